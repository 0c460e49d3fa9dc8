"""The judge's own closest approach and probability of collision.

Each orbit is a Gaussian in its elements. Linearised about the likeliest pair of orbits that meet,
the miss is a Gaussian in the encounter plane, and is integrated over the hard body's disc.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from interfaces.astro.arrays import Array, State
from interfaces.astro.elements import Orbit, equinoctial
from interfaces.astro.frames import rtn_basis
from interfaces.messages.conjunctions import ConjunctionObject

_ITERATIONS = 20
_SETTLED = 1e-4  # in σ, and in seconds
_MOST_SIGMAS = 10.0
_STARTS_RAD = (0.6, -0.6, 1.2, -1.2)  # of the orbit: where else a slow pair may meet
_MOST_RAD = 1.0  # from a start: a closest approach that is further off is another encounter
_STEPS = np.repeat([1.0, 1e-3], 3)  # m and m/s, for derivatives
_MOST_DEFECT = 0.05  # An eigenvalue of the correlations further below zero is no rounding.
_BLUR_M2 = np.eye(2)  # lets a singular covariance be inverted
_STRIPS = 2000  # across the disc


class Pass(NamedTuple):
    """The other object from the spacecraft in the encounter plane: sideways, then upwards."""

    miss_m: Array
    covariance_m2: Array

    def probability(self, radius_m: float) -> float:
        """The disc is cut into strips along the Gaussian's major axis."""
        variances_m2, axes = np.linalg.eigh(self.covariance_m2)
        thin_m, wide_m = np.sqrt(np.maximum(variances_m2, 1e-12))
        across_m, along_m = np.abs(self.miss_m @ axes)
        angles_rad = np.linspace(-math.pi / 2, math.pi / 2, 2 * _STRIPS + 1)
        strips = np.diff(ndtr((radius_m * np.sin(angles_rad[::2]) - across_m) / thin_m))
        halves_m = radius_m * np.cos(angles_rad[1::2])
        shares = ndtr((halves_m - along_m) / wide_m) - ndtr((-halves_m - along_m) / wide_m)
        return float(strips @ shares)

    @property
    def sigmas(self) -> float:
        """The size of the miss."""
        return math.sqrt(self.miss_m @ np.linalg.solve(self.covariance_m2 + _BLUR_M2, self.miss_m))


def state_of(given: ConjunctionObject) -> State:
    return np.array(given.position_m + given.velocity_m_s)


def error_root(given: ConjunctionObject) -> Array:
    """L, with L Lᵀ the covariance on the RTN axes. Raises ValueError if that is not positive."""
    covariance = np.zeros((6, 6))
    covariance[np.tril_indices(6)] = given.covariance_rtn
    covariance += np.tril(covariance, -1).T
    if (covariance.diagonal() < 0).any():
        raise ValueError("a variance is negative")
    sigmas = np.sqrt(covariance.diagonal()) + 1e-15
    correlations = covariance / np.outer(sigmas, sigmas)
    if np.linalg.eigvalsh(correlations[:3, :3])[0] < -_MOST_DEFECT:
        raise ValueError("the covariance is not positive")
    if np.linalg.eigvalsh(correlations)[0] < -_MOST_DEFECT:
        correlations[3:], correlations[:, 3:] = 0.0, 0.0
    values, vectors = np.linalg.eigh(correlations)
    root = sigmas[:, None] * vectors * np.sqrt(values.clip(0))
    if not correlations[3:].any():  # An error along the track is then taken as one of timing.
        state = state_of(given)
        root[3] = -root[1] * np.linalg.norm(state[3:]) / np.linalg.norm(state[:3])
    return root


def closest_pass(
    own: State, other: State, own_root: Array | None = None, other_root: Array | None = None
) -> Pass:
    """With no errors, it is the plain closest approach in two-body motion."""
    first, second = _Uncertain(own, own_root), _Uncertain(other, other_root)
    found, _ = _likeliest_pass(first, second, 0.0)
    roots_m = [root[:3] for root in (own_root, other_root) if root is not None]
    reach_m = _MOST_SIGMAS * float(np.linalg.norm(roots_m))
    for start_rad in _STARTS_RAD:
        start_s = start_rad / first.orbit.rate_rad_s
        if math.dist(own[3:], other[3:]) * abs(start_s) < reach_m:
            rival, is_settled = _likeliest_pass(first, second, start_s)
            if is_settled and rival.sigmas < found.sigmas:
                found = rival
    return found


def _likeliest_pass(first: "_Uncertain", second: "_Uncertain", start_s: float) -> tuple[Pass, bool]:
    """The one that a search from this time leads to, and whether the search settled."""
    normals, time_s, most_s = np.zeros(12), start_s, _MOST_RAD / first.orbit.rate_rad_s
    for _ in range(_ITERATIONS):
        here, own_slopes = first.at(normals[:6], time_s)
        there, other_slopes = second.at(normals[6:], time_s)
        gap_m, closing_m_s = np.split(there - here, 2)
        plane = _plane(here, closing_m_s)
        slopes_m = np.hstack([-own_slopes, other_slopes])
        spread_m = plane @ slopes_m
        found = Pass(plane @ gap_m - spread_m @ normals, spread_m @ spread_m.T)
        # Each axis has its own bound, or a miss on the thin one would halt the step on the long.
        variances_m2, axes = np.linalg.eigh(found.covariance_m2 + _BLUR_M2)
        bounds_m = _MOST_SIGMAS * np.sqrt(variances_m2)
        likeliest = (
            -spread_m.T @ axes @ ((found.miss_m @ axes).clip(-bounds_m, bounds_m) / variances_m2)
        )
        left_m = gap_m + slopes_m @ (likeliest - normals)
        delay_s = -left_m @ closing_m_s / max(closing_m_s @ closing_m_s, 1e-12)
        if np.abs(likeliest - normals).max() + abs(delay_s) < _SETTLED:
            return found, True
        normals = likeliest
        time_s = float(np.clip(time_s + delay_s, start_s - most_s, start_s + most_s))
    return found, False


def _plane(own: State, closing_m_s: Array) -> Array:
    sideways = np.cross(closing_m_s, own[:3])
    sideways = sideways / np.linalg.norm(sideways) if sideways.any() else rtn_basis(own)[1]
    upwards = np.cross(sideways, closing_m_s) if closing_m_s.any() else own[:3]
    return np.array([sideways, upwards / np.linalg.norm(upwards)])


class _Uncertain:
    def __init__(self, state: State, root_rtn: Array | None) -> None:
        self.orbit = Orbit.from_state(state)
        self._mean = np.array(self.orbit[:6])
        self._root = np.zeros((6, 6))
        if root_rtn is not None:
            nudges = np.kron(np.eye(2), rtn_basis(state)) * _STEPS[:, None]
            gaps = np.array([self._gap(state + d) - self._gap(state - d) for d in nudges])
            self._root = gaps.T / (2 * _STEPS) @ root_rtn

    def at(self, normals: Array, time_s: float) -> tuple[State, Array]:
        """The state for these draws of unit normals, and the position's derivative by them."""
        step = 0.001
        ahead, behind = (
            np.array([self._state(normals + side * nudge, time_s)[:3] for nudge in np.eye(6)])
            for side in (step, -step)
        )
        return self._state(normals, time_s), (ahead - behind).T / (2 * step)

    def _gap(self, state: State) -> Array:
        gap = np.array(equinoctial(state, self.orbit.sense)) - self._mean
        gap[5] = math.remainder(gap[5], math.tau)
        return gap

    def _state(self, normals: Array, time_s: float) -> State:
        orbit = Orbit._make([*(self._mean + self._root @ normals), self.orbit.sense])
        longitude_rad = orbit.mean_longitude_rad + orbit.rate_rad_s * time_s
        return orbit._replace(mean_longitude_rad=longitude_rad).to_state()
