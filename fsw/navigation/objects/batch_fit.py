"""The fit that starts the filter: relative orbital elements, from a prior and a few sightings.

A short arc of bearings says nothing of the range. So the fit is made at each of several ranges,
where it is nearly linear, and the prior chooses among them. That finds the object even if the
prior has it on the wrong side.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.dynamics.integrator import as_six
from fsw.dynamics.onboard import SpacecraftState
from fsw.dynamics.transition import linear_path
from fsw.navigation.objects.measurements import across, noise, unit
from fsw.navigation.objects.relative_filter import Models
from interfaces.astro.arrays import Array, Mask, State
from interfaces.astro.elements import Orbit
from interfaces.astro.frames import rtn_basis
from interfaces.astro.relative import RelativeElements, displaced, relative_elements
from interfaces.messages.sightings import Bearing, Sighting
from interfaces.timebase import to_s

_FALSE_SIGMAS, _MOST_FALSE_SHARE = 4.5, 0.3
_WEAK_PRIOR = 1e-3  # Its weight while false sightings are sought, so that a wrong one hides none.
_RANGES_M = np.geomspace(50.0, 2e6, 31)
_PLAUSIBLE_SIGMAS, _WIDE_RATIO = 3.0, 1.6
_ANCHOR_SHARE = 1e-4  # of a trial range: how tightly the fit is held to it
_FORCE_ERROR_M_S2, _BURN_ERROR_SHARE = 3e-7, 0.05  # The fit has no state for either.


class Fit(NamedTuple):
    motion: State  # The object's less the observer's, now.
    covariance: Array
    range_share: float | None  # With no ranger: the σ that the prior leaves, and the above lacks.
    conflict_sigmas: float  # How far the prior is from what the sightings allow.


class _Solution(NamedTuple):
    change: Array  # of the elements
    information: Array
    misfits: Array  # [sighting], in σ
    cost: float  # Twice the negative logarithm of its likelihood, less a constant.


def fitted(
    models: Models,
    own: SpacecraftState,
    prior: SpacecraftState,
    covariance: Array,
    reach_m: float,
    sightings: Sequence[Sighting],
    camera_bias_rad: float,
) -> Fit | None:
    """None unless most of the sightings lie on one orbit. `own` has the burns made meanwhile.

    Ranges are tried within `reach_m` of the prior's.
    """
    reference = Orbit.from_state(np.array(own.state))
    a_m, along_m, *vectors = relative_elements(
        Orbit.from_state(np.array(prior.state)), reference, 0
    )
    believed = np.array([a_m, along_m, *(part for v in vectors for part in (v.real, v.imag))])
    to_elements = np.linalg.inv(_state_and_slopes(reference, believed)[1])
    root = np.linalg.inv(np.linalg.cholesky(to_elements @ covariance @ to_elements.T))
    arc, elements = _Arc(models, own, sightings, camera_bias_rad), believed
    told_m = math.dist(prior.state[:3], own.state[:3])
    trials_m = [arc.measured_range_m]
    for _ in range(2):  # The second time, about an orbit that is near the truth.
        state, slopes = _state_and_slopes(reference, elements)
        arc.linearise(replace(prior, state=as_six(state)), slopes, root, believed - elements)
        if not arc.is_ranged:
            trials_m = [arc.middle_range_m, *_RANGES_M[abs(_RANGES_M - told_m) < reach_m]]
        if (sound := arc.sound(trials_m[0])) is None:
            return None
        kept, alone = sound
        costs = np.array([arc.solved(range_m, kept, 1.0).cost for range_m in trials_m])
        # The filter is linear in the inverse range, so in a wide doubt it starts from the middle.
        plausible_m = np.array(trials_m)[costs < costs.min() + _PLAUSIBLE_SIGMAS**2]
        ratio = math.sqrt(plausible_m.max() / plausible_m.min())
        range_m = ratio * plausible_m.min() if ratio > _WIDE_RATIO else trials_m[costs.argmin()]
        best = arc.solved(range_m, kept, 1.0)
        elements = elements + best.change
    state, slopes = _state_and_slopes(reference, elements)
    return Fit(
        state - own.state,
        slopes @ np.linalg.solve(best.information, slopes.T),
        None if arc.is_ranged else (ratio - 1) / _PLAUSIBLE_SIGMAS,
        math.sqrt(max(costs.min() - alone.cost, 0.0)),
    )


def _state_and_slopes(reference: Orbit, elements: Array) -> tuple[State, Array]:
    states = np.array(
        [
            displaced(reference, RelativeElements(a, u, ex + 1j * ey, ix + 1j * iy), 0).to_state()
            for a, u, ex, ey, ix, iy in (elements + np.eye(7, 6, -1)).tolist()
        ]
    )
    return states[0], (states[1:] - states[0]).T


class _Arc:
    """The sightings as linear equations in the elements."""

    def __init__(
        self, models: Models, own: SpacecraftState, sightings: Sequence[Sighting], bias_rad: float
    ) -> None:
        self._models, self._times_s = models, np.array([to_s(s.time_ns) for s in sightings])
        self._own = models.whole.path(own, self._times_s)
        self._is_bearing = np.array([isinstance(each, Bearing) for each in sightings])
        bearings = [each for each in sightings if isinstance(each, Bearing)]
        nearest = abs(self._times_s[:, None] - self._times_s[self._is_bearing]).argmin(axis=1)
        nearest[self._is_bearing] = range(len(bearings))
        self._directions = np.array([unit(np.array(b.direction)) for b in bearings])[nearest]
        self._axes = np.array([*map(across, self._directions, rtn_basis(self._own)[:, 2])])
        self._ranges_m = np.array([getattr(each, "range_m", 0.0) for each in sightings])
        self._middle = int(np.flatnonzero(self._is_bearing)[len(bearings) // 2])
        self.is_ranged = 2 * (len(sightings) - len(bearings)) >= len(bearings)
        self.measured_range_m = 1.0
        if self.is_ranged:
            self.measured_range_m = max(float(np.median(self._ranges_m[~self._is_bearing])), 1.0)
        self._sigmas = np.array([*map(noise, sightings)])
        if len({bearing.sensor for bearing in bearings}) > 1:  # Only then does a bias show.
            is_biased = [getattr(each, "sensor", "") == "camera" for each in sightings]
            self._sigmas = np.hypot(self._sigmas, np.multiply(bias_rad, is_biased))
        self._floors_m = _FORCE_ERROR_M_S2 / 2 * (own.time_s - self._times_s) ** 2
        for firing in own.firings:
            dv_m_s = math.hypot(*firing.force_rtn_n) * firing.duration_s / firing.mass_kg
            before_s = np.maximum(min(firing.end_s, own.time_s) - self._times_s, 0.0)
            self._floors_m += _BURN_ERROR_SHARE * dv_m_s * before_s * (firing.start_s < own.time_s)

    def linearise(self, other: SpacecraftState, slopes: Array, root: Array, prior: Array) -> None:
        """`root` whitens the prior, which lies at `prior` from the elements of `other`."""
        self._gaps_m = (self._models.whole.path(other, self._times_s) - self._own)[:, :3]
        moved = linear_path(self._models.oblate, other, self._times_s).transitions
        self._slopes, self._root, self._prior = moved[:, :3] @ slopes, root, prior
        self.middle_range_m = max(math.hypot(*self._gaps_m[self._middle]), 1.0)

    def sound(self, range_m: float) -> tuple[Mask, _Solution] | None:
        """The sightings that agree with each other, and what they alone make of the orbit."""
        kept = self._is_bearing | self.is_ranged
        for _ in range(int(_MOST_FALSE_SHARE * kept.sum()) + 1):
            alone = self.solved(range_m, kept, _WEAK_PRIOR)
            if alone.misfits.max() < _FALSE_SIGMAS:
                return kept, alone
            kept[alone.misfits.argmax()] = False
        return None

    def solved(self, range_m: float, kept: Mask, prior_weight: float) -> _Solution:
        """With no ranger, at this range in mid-arc."""
        ranges_m, ahead = np.full(len(kept), range_m), self._directions
        is_bearing, middle, root = self._is_bearing, self._middle, prior_weight * self._root
        for _ in range(3):
            sigmas_m = np.hypot(self._sigmas * np.where(is_bearing, ranges_m, 1), self._floors_m)
            axes = np.where(is_bearing[:, None, None], self._axes, ahead[:, None] * [[1], [0]])
            wanted_m = self._ranges_m[:, None] * [1, 0] - np.einsum(
                "kij,kj->ki", axes, self._gaps_m
            )
            weights = (kept / sigmas_m)[:, None]
            hold = (not self.is_ranged) / (_ANCHOR_SHARE * range_m)
            rows = (weights[..., None] * axes @ self._slopes).reshape(-1, 6)
            rows = np.vstack([rows, root, hold * ahead[middle] @ self._slopes[middle]])
            anchor = hold * (range_m - ahead[middle] @ self._gaps_m[middle])
            wanted = np.concatenate([(weights * wanted_m).ravel(), root @ self._prior, [anchor]])
            change = np.linalg.lstsq(rows, wanted)[0]
            gaps_m = self._gaps_m + self._slopes @ change
            ranges_m = np.maximum(np.linalg.norm(gaps_m, axis=1), 0.1)
            ahead = gaps_m / ranges_m[:, None]
        left = rows @ change - wanted
        misfits = np.linalg.norm(left[: 2 * len(kept)].reshape(-1, 2), axis=1)
        is_behind = kept & is_bearing & ((ahead * self._directions).sum(axis=1) < 0)
        misfits = misfits + 2 * _FALSE_SIGMAS * is_behind
        # Up close the floors outweigh the noise, and would let any orbit fit.
        widening = np.log(sigmas_m / (self._sigmas * ranges_m))[kept & is_bearing].clip(0).sum()
        cost = left @ left + 4 * widening + 1e3 * is_behind.sum()
        return _Solution(change, rows.T @ rows, misfits, float(cost))
