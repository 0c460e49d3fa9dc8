"""Batch least squares: the orbit, with its burns, that passes nearest to a table of fixes."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from interfaces.astro.arrays import Array, IntArray, Mask, State
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.astro.frames import rtn_basis
from interfaces.config.environment import Environment
from interfaces.ephemeris import fitting
from interfaces.timebase import NS_PER_S

FINE_FORCES = Environment(preset="real", atmosphere=False)
NO_ORBIT = "no orbit passes through its positions; check their frame and units"

_STATE_SIGMAS = np.repeat([1e6, 1e3], 3)  # m and m/s: the first guess counts for nothing
_FIX_SIGMAS = np.repeat([1.0, 1e-2], 3)  # Only their ratio matters much.
_NODES_A_RADIAN = 8
_FEWEST_FOR_POSITIONS = 40  # With so many, positions give the velocity better than a receiver.
_ROUGH_STEP_M, _LAST_STEP_M = 300.0, 10.0  # The last is taken linearly.
_MOST_ITERATIONS = 12
_OUTLIER_MEDIANS = 10.0
_FEWEST_FOR_OUTLIERS, _NEIGHBOURS = 12, 10
_ASTRAY_SIGMAS = 1e3
_PREFERENCE = 1.15  # A model gives way only to one whose residuals are this much smaller.


class Burn(NamedTuple):
    """A steady push on the RTN axes."""

    start_ns: int
    duration_ns: int
    dv_rtn_m_s: Array
    sigmas: Sequence[float] = ()
    """For a first guess: how far each part of the Δv may be off, and then the time in s."""


Path = Callable[[Environment, State, Sequence[Burn], IntArray], Array]
"""The states at rising instants, from the state at the first of them."""


@dataclass(frozen=True)
class Trajectory:
    """States at nodes, and the transition matrix from the first node to each."""

    nodes_ns: IntArray
    states: Array
    transitions: Array

    @cached_property
    def kicks(self) -> Array:
        """[node, 6, 3]: the change of the first state that does as 1 m/s on each RTN axis there."""
        return np.linalg.inv(self.transitions)[:, :, 3:] @ rtn_basis(self.states).mT

    def responses(self, spans_ns: Sequence[tuple[int, int]] | IntArray, rows: IntArray) -> Array:
        """[row, 6, span, 3]: what 1 m/s on each RTN axis, spread over a span, does to a state."""
        kicks = self.kicks
        starts_ns, ends_ns = np.reshape(spans_ns, (-1, 2)).T
        done = np.clip((self.nodes_ns[:, None] - starts_ns) / (ends_ns - starts_ns), 0, 1)
        steps = np.diff(done, axis=0)[:, None, :, None] * (kicks[1:] + kicks[:-1])[:, :, None] / 2
        sums = np.concatenate([np.zeros_like(steps[:1]), np.cumsum(steps, axis=0)])[rows]
        return (self.transitions[rows] @ sums.reshape(len(rows), 6, -1)).reshape(sums.shape)

    def slopes(self, burns: Sequence[Burn], rows: IntArray) -> Array:
        """[row, 6, parameter]: by the first state, and then each burn's Δv and its delay in s."""
        spans_ns = [(burn.start_ns, burn.start_ns + burn.duration_ns) for burn in burns]
        columns, by_dv = [self.transitions[rows]], self.responses(spans_ns, rows)
        for k, (burn, span_ns) in enumerate(zip(burns, spans_ns, strict=True)):
            # A late burn lacks its push at the start, and makes up for that at the end.
            nodes = np.searchsorted(self.nodes_ns[:-1], span_ns)
            pushes = self.kicks[nodes] @ burn.dv_rtn_m_s / (burn.duration_ns / NS_PER_S)
            signs = (self.nodes_ns[rows, None] > span_ns) * [-1, 1] * (nodes > 0)
            columns += by_dv[:, :, k], self.transitions[rows] @ (signs @ pushes)[..., None]
        return np.concatenate(columns, axis=2)


class Fit(NamedTuple):
    forces: Environment
    trajectory: Trajectory
    burns: tuple[Burn, ...]
    rows: IntArray
    """The node of each fix."""

    residuals: Array
    slopes: Array
    """At every node."""

    priors: tuple[Array, Array]
    """For each parameter of `Trajectory.slopes`: the first guess less the fit, and its σ."""

    @property
    def noise_m(self) -> float:
        """The RMS residual on an axis, outliers apart."""
        kept = self.residuals[inliers(self.residuals), :3]
        return float(np.sqrt(np.sum(kept**2) / max(kept.size - 6, 1)))


def coasting(propagate: fitting.Propagator) -> Path:
    """For a fit with no burns."""

    def path(forces: Environment, state: State, _: Sequence[Burn], instants_ns: IntArray) -> Array:
        later = fitting.coast(propagate, forces, int(instants_ns[0]), state, instants_ns[1:])
        return np.vstack([state, later])

    return path


def fit_orbit(
    path: Path,
    forces: Environment,
    instants_ns: IntArray,
    fixes: Array,
    burns: Sequence[Burn] = (),
    wanted_ns: Sequence[int] = (),
) -> Fit:
    """Takes two or more states or positions, and first guesses of any burns among them.

    The trajectory also has a node at each wanted instant. Raises ValueError if no orbit fits.
    """
    state = _first_guess(instants_ns, fixes)
    lowest = fixes[[np.linalg.norm(fixes[:, :3], axis=1).argmin()]]
    regular_ns = np.arange(instants_ns[0], instants_ns[-1], radian_of(lowest) // _NODES_A_RADIAN)
    steady_ns = np.unique(np.r_[instants_ns, regular_ns, np.array(wanted_ns, dtype=np.int64)])
    sigmas = np.concatenate([_STATE_SIGMAS, *(burn.sigmas for burn in burns)])
    offsets, width = np.zeros(len(sigmas)), useful_width(fixes)

    # The arc grows by stages, so that a poor first guess does not lead it astray.
    elapsed_ns, reaches_ns = instants_ns - instants_ns[0], radian_of(fixes) * 4 ** np.arange(6)
    counts = np.searchsorted(elapsed_ns, reaches_ns[reaches_ns < elapsed_ns[-1] / 2], "right")
    for count in np.unique(np.r_[np.maximum(counts, 2), len(fixes)]).tolist():
        for _ in range(_MOST_ITERATIONS):
            flown = moved(burns, offsets)
            edges_ns = [ns for b in flown for ns in (b.start_ns, b.start_ns + b.duration_ns)]
            nodes_ns = np.union1d(steady_ns, np.array(edges_ns, dtype=np.int64))
            nodes_ns = nodes_ns[(nodes_ns >= instants_ns[0]) & (nodes_ns <= instants_ns[count - 1])]
            states = path(forces, state + offsets[:6], flown, nodes_ns)
            if not np.isfinite(states).all():
                raise ValueError(NO_ORBIT)
            trajectory = Trajectory(nodes_ns, states, _transitions(nodes_ns, states, forces.j2))
            rows = np.searchsorted(nodes_ns, instants_ns[:count])
            residuals = fixes[:count] - states[rows, : fixes.shape[1]]
            slopes, kept = trajectory.slopes(flown, rows), inliers(residuals)
            # Forces that the model lacks count as noise, or they would overrule the first guesses.
            noise = _FIX_SIGMAS[:width] * max(float(np.median(np.abs(residuals[:, :3]))), 1.0)
            weighted = (slopes[kept, :width] / noise[:, None]).reshape(-1, len(sigmas))
            design = np.vstack([weighted * sigmas, np.eye(len(sigmas))])
            misses = np.r_[(residuals[kept, :width] / noise).ravel(), -offsets / sigmas]
            step = sigmas * np.linalg.lstsq(design, misses)[0]
            offsets += step
            if np.abs(offsets / sigmas).max() > _ASTRAY_SIGMAS:
                raise ValueError(NO_ORBIT)
            largest_m = np.abs(slopes[:, :3] @ step).max()
            if largest_m < (_LAST_STEP_M if count == len(fixes) else _ROUGH_STEP_M):
                break
    if not largest_m < _LAST_STEP_M:
        raise ValueError(NO_ORBIT)
    slopes = trajectory.slopes(flown, np.arange(len(nodes_ns)))
    change = slopes @ step
    trajectory = replace(trajectory, states=trajectory.states + change)
    residuals -= change[rows, : fixes.shape[1]]
    return Fit(
        forces, trajectory, moved(burns, offsets), rows, residuals, slopes, (-offsets, sigmas)
    )


def best_fit(path: Path, models: Iterable[Environment], instants_ns: IntArray, fixes: Array) -> Fit:
    """With the model that fits best; or with one of the first two, if that fits about as well."""
    fits = []
    for model in dict.fromkeys(models):
        with suppress(ValueError):
            fits.append(fit_orbit(path, model, instants_ns, fixes))
    if not fits:
        _first_guess(instants_ns, fixes)  # It may know a better reason.
        raise ValueError(NO_ORBIT)
    best = min(fits, key=lambda fit: fit.noise_m)
    return next((f for f in fits[:2] if f.noise_m <= _PREFERENCE * best.noise_m + 1e-4), best)


def radian_of(fixes: Array) -> int:
    """The time in ns in which a circular orbit at their mean height turns by a radian."""
    radius_m = np.linalg.norm(fixes[:, :3], axis=1).mean()
    return round(NS_PER_S * np.sqrt(radius_m**3 / MU_M3_S2))


def useful_width(fixes: Array) -> int:
    """How many of their columns a fit takes."""
    return 3 if len(fixes) >= _FEWEST_FOR_POSITIONS else fixes.shape[1]


def inliers(residuals: Array) -> Mask:
    """Those that do not stand out from the rest, nor from their neighbours."""
    sizes_m = np.linalg.norm(residuals[:, :3], axis=1)
    if len(sizes_m) < _FEWEST_FOR_OUTLIERS:
        return np.ones(len(sizes_m), dtype=np.bool_)
    nearby_m = sliding_window_view(np.pad(sizes_m, _NEIGHBOURS, "symmetric"), 2 * _NEIGHBOURS + 1)
    usual_m = np.maximum(np.median(nearby_m, axis=1), np.median(sizes_m))
    return np.asarray(sizes_m <= _OUTLIER_MEDIANS * usual_m + 1e-3)


def moved(burns: Sequence[Burn], change: Array) -> tuple[Burn, ...]:
    """After this change in the parameters of `Trajectory.slopes`."""
    return tuple(
        burn._replace(
            start_ns=burn.start_ns + round(own[3] * NS_PER_S), dv_rtn_m_s=burn.dv_rtn_m_s + own[:3]
        )
        for burn, own in zip(burns, change[6:].reshape(-1, 4), strict=True)
    )


def _transitions(nodes_ns: IntArray, states: Array, j2: float) -> Array:
    """The variational equations along those states, by one Runge-Kutta step between nodes."""
    steps_s, unit = np.diff(nodes_ns)[:, None] / NS_PER_S, np.eye(6)
    before, after = states[:-1], states[1:]
    middles_m = (before + after)[:, :3] / 2 + (before - after)[:, 3:] * steps_s / 8  # by Hermite
    first, middle, last = (
        _rates(places_m, j2) * steps_s[..., None]
        for places_m in (before[:, :3], middles_m, after[:, :3])
    )
    second = middle @ (unit + first / 2)
    third = middle @ (unit + second / 2)
    steps = unit + (first + 2 * second + 2 * third + last @ (unit + third)) / 6
    return np.array(list(accumulate(steps, lambda so_far, step: step @ so_far, initial=unit)))


def _rates(places_m: Array, j2: float) -> Array:
    """[place, 6, 6]: how the rate of a state depends on the state, under gravity as far as J2."""
    nudged_m = places_m[:, None] + np.vstack([np.eye(3), -np.eye(3)])
    squares_m2 = (nudged_m**2).sum(axis=-1, keepdims=True)
    bulge = 1.5 * j2 * EARTH_RADIUS_M**2 / squares_m2
    shape = np.array([1, 1, 3]) - 5 * nudged_m[..., 2:] ** 2 / squares_m2
    pulls_m_s2 = -MU_M3_S2 * nudged_m / squares_m2**1.5 * (1 + bulge * shape)
    rates = np.zeros((len(places_m), 6, 6))
    rates[:, :3, 3:], rates[:, 3:, :3] = np.eye(3), (pulls_m_s2[:, :3] - pulls_m_s2[:, 3:]) / 2
    return rates


def _first_guess(instants_ns: IntArray, fixes: Array) -> State:
    """With no velocity, from the first two positions, by the f and g functions of a circle."""
    if fixes.shape[1] == 6:
        return fixes[0]
    first, second = fixes[:2]
    rate_rad_s = np.sqrt(MU_M3_S2 / np.linalg.norm(first) ** 3)
    turn_rad = rate_rad_s * (instants_ns[1] - instants_ns[0]) / NS_PER_S
    if turn_rad > np.pi / 2:
        raise ValueError(
            "it has no velocities, and its positions are over a quarter of an orbit apart"
        )
    return np.r_[first, (second - np.cos(turn_rad) * first) * rate_rad_s / np.sin(turn_rad)]
