"""Where and when two curved uncertainties overlap most (Hall, JSR 58(3), 2021).

At each time, Gauss-Newton iteration finds the likeliest pair of orbits that meet. Linearised about
that pair, the relative state is a Gaussian that is right just where a collision would happen.
"""

from typing import NamedTuple

import numpy as np

from fsw.conjunction.element_gaussian import ElementGaussian
from fsw.conjunction.encounter import Encounter
from fsw.conjunction.plane import EncounterPlane, projected
from interfaces.astro.arrays import Array, IntArray, Mask

FAR_SIGMAS = 9.0  # Orbits that are less likely than this, 1e-18, are not followed.

_ITERATIONS = 15
_SETTLED_SIGMAS = 1e-3
_SAMPLES_IN_AN_ORBIT = 128
_REFINEMENTS = 10
_SPLIT = 6
_MOST_TIMES = 3000
_LIVE_DISTANCE_SQUARED = 30.0  # A time matters if its density is within e^-15 of the peak's.
_FAST_SHARE_OF_ORBIT = 0.03  # Objects that part within this time can meet only once.


class Overlaps(NamedTuple):
    """A row for each time."""

    times_s: Array
    means: Array  # [time, 6], of the linearised relative state
    covariances: Array  # [time, 6, 6]
    velocities_m_s: Array  # the relative velocity of the likeliest pair
    blurred_m2: Array  # the position's covariance, with the hard body's own spread added
    sensitivities: Array  # [time, 3, 6]: of the mean position, to the primary's state at time 0
    is_settled: Mask

    def take(self, index: IntArray | Mask) -> "Overlaps":
        return Overlaps._make(column[index] for column in self)

    def product(self, left: Array, right: Array) -> Array:
        """The inner product that makes a length a Mahalanobis distance."""
        return (left * np.linalg.solve(self.blurred_m2, right[..., None])[..., 0]).sum(axis=1)

    @property
    def distances_squared(self) -> Array:
        return self.product(self.means[:, :3], self.means[:, :3])

    @property
    def durations_s(self) -> Array:
        """The time in which the relative motion crosses one sigma."""
        return np.maximum(self.product(self.velocities_m_s, self.velocities_m_s), 1e-30) ** -0.5

    @property
    def delays_s(self) -> Array:
        """Until the overlap is greatest, if the motion were straight."""
        return -self.product(self.means[:, :3], self.velocities_m_s) * self.durations_s**2

    def plane(self, row: int) -> EncounterPlane:
        return projected(
            self.means[row, :3], self.covariances[row, :3, :3], self.velocities_m_s[row]
        )


class CurvedEncounter:
    def __init__(self, encounter: Encounter) -> None:
        self.encounter = encounter
        self._primary = ElementGaussian(encounter.primary)
        self._secondary = ElementGaussian(encounter.secondary)

    @property
    def is_fast(self) -> bool:
        encounter, relative = self.encounter, self.encounter.relative_state
        spread_m2 = sum(
            np.trace(body.covariance_rtn[:3, :3])
            for body in (encounter.primary, encounter.secondary)
        )
        reach_m = np.linalg.norm(relative[:3]) + FAR_SIGMAS * spread_m2**0.5 + encounter.radius_m
        parted_m = np.linalg.norm(relative[3:]) * _FAST_SHARE_OF_ORBIT * encounter.period_s
        return bool(reach_m < parted_m)

    def peak(self, near_s: float = 0.0) -> Overlaps:
        """One row: the greatest overlap near this time."""
        return self.at(np.array([near_s]), is_time_free=True)

    def span_s(self) -> Array:
        """Even times, for half an orbit on either side."""
        return np.linspace(-0.5, 0.5, _SAMPLES_IN_AN_ORBIT + 1) * self.encounter.period_s

    def resolved(self, steps_in_a_sigma: float) -> Overlaps:
        """Over the whole span, at times that are close together wherever the overlap matters."""
        rows = self.at(self.span_s())
        for _ in range(_REFINEMENTS):
            steps_s, durations_s = np.diff(rows.times_s), rows.durations_s
            is_coarse = steps_s * steps_in_a_sigma > np.minimum(durations_s[:-1], durations_s[1:])
            chosen = np.flatnonzero(is_coarse & _is_live(rows))
            if not 0 < len(chosen) * _SPLIT < _MOST_TIMES - len(steps_s):
                break
            shares = np.arange(1, _SPLIT) / _SPLIT
            more = self.at((rows.times_s[chosen, None] + steps_s[chosen, None] * shares).ravel())
            rows = Overlaps._make(map(np.concatenate, zip(rows, more, strict=True)))
            rows = rows.take(np.argsort(rows.times_s))
        return rows

    def at(self, times_s: Array, is_time_free: bool = False) -> Overlaps:
        primary, secondary = self._primary, self._secondary
        blur_m2 = self.encounter.radius_m**2 / 4 * np.eye(3)  # a disc's variance on each axis
        longest_step_s = _FAST_SHARE_OF_ORBIT * self.encounter.period_s
        normals = np.zeros((len(times_s), 12))
        for _ in range(_ITERATIONS):
            own, own_slopes = primary.at(normals[:, :6], times_s)
            other, other_slopes = secondary.at(normals[:, 6:], times_s)
            slopes = np.concatenate([-own_slopes @ primary.root, other_slopes @ secondary.root], 2)
            covariances = slopes @ slopes.swapaxes(1, 2)
            rows = Overlaps(
                times_s,
                other - own - (slopes @ normals[..., None])[..., 0],
                covariances,
                (other - own)[:, 3:],
                covariances[:, :3, :3] + blur_m2,
                -own_slopes[:, :3] @ primary.from_state,
                np.zeros(len(times_s), bool),
            )
            gaps_m, moved = rows.means[:, :3], np.zeros(len(times_s))
            if is_time_free:
                delays_s = np.clip(rows.delays_s, -longest_step_s, longest_step_s)
                gaps_m = gaps_m + rows.velocities_m_s * delays_s[:, None]
                times_s, moved = times_s + delays_s, np.abs(delays_s) / rows.durations_s
            pulls = np.linalg.solve(rows.blurred_m2, gaps_m[..., None])
            likeliest = -(slopes[:, :3] * pulls).sum(axis=1)
            sizes = np.linalg.norm(likeliest, axis=1)
            likeliest /= np.maximum(sizes / FAR_SIGMAS, 1.0)[:, None]
            moved = moved + np.linalg.norm(likeliest - normals, axis=1)
            rows.is_settled[:], normals = moved < _SETTLED_SIGMAS, likeliest
            if (rows.is_settled | (sizes > 3 * FAR_SIGMAS) & (moved < 1)).all():
                break
        return rows


def _is_live(rows: Overlaps) -> Mask:
    """For each step between two rows: whether the overlap may come near its peak in it."""
    steps_s, squares = np.diff(rows.times_s), rows.distances_squared
    delays_s, durations_s = rows.delays_s, rows.durations_s
    least = np.minimum(squares[:-1], squares[1:])
    for end, reached_s in (
        (slice(None, -1), np.clip(delays_s[:-1], 0, steps_s)),
        (slice(1, None), np.clip(delays_s[1:], -steps_s, 0)),
    ):
        fall = reached_s * (2 * delays_s[end] - reached_s) / durations_s[end] ** 2
        least = np.minimum(least, squares[end] - fall)
    is_turning = (delays_s[:-1] > 0) & (delays_s[1:] < 0)
    return is_turning | (least < min(squares.min(), FAR_SIGMAS**2) + _LIVE_DISTANCE_SQUARED)
