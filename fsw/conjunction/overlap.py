"""Where and when two curved uncertainties overlap most (Hall, JSR 58(3), 2021).

Gauss-Newton iteration finds the likeliest pair of orbits that meet, at a given time or at any.
Linearised about that pair, the relative state is a Gaussian that is right just where a collision
would happen.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fsw.conjunction.element_gaussian import ElementGaussian
from fsw.conjunction.encounter import Encounter
from fsw.conjunction.plane import EncounterPlane, projected
from interfaces.astro.arrays import Array, IntArray, Mask

FAR_SIGMAS = 9.0  # Orbits that are less likely than this, 1e-18, are not followed.
# The event reaches this far on either side. Half an orbit away, two planes cross again, and that
# is another event, with a message of its own.
OWN_SHARE_OF_ORBIT = 3 / 8

_ITERATIONS = 15
_SETTLED_SIGMAS = 1e-3
_ROUNDING = 1e-14  # of the variance, added so that a placeholder's vast axis leaves it invertible
_SAMPLES_IN_AN_ORBIT = 128
_REFINEMENTS = 10
_SPLIT = 6
_MOST_TIMES = 3000
_LIVE_DISTANCE_SQUARED = 30.0  # A time matters if its density is within e^-15 of the peak's.
_FAST_SHARE_OF_ORBIT = 0.03  # Objects that part within this time can meet only once.
_FAST_SHARE_OF_SPEED = 0.01  # Objects that cross faster leave a screening volume between nodes.
_BRIEF_RAD = 0.002  # of the orbit, for one sigma of the crossing: motion is straight so long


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

    def joined(self, more: "Overlaps") -> "Overlaps":
        """In order of time."""
        rows = Overlaps._make(map(np.concatenate, zip(self, more, strict=True)))
        return rows.take(np.argsort(rows.times_s))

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
        self.step_s = encounter.period_s / _SAMPLES_IN_AN_ORBIT

    @cached_property
    def meetings(self) -> Overlaps:
        """A row for each time at which the overlap peaks, the likeliest first.

        A long uncertainty puts these far from the stated time, and may make them too brief for any
        grid of times to see. So the search starts all over the event, and lets the time go free.
        """
        period_s = self.encounter.period_s
        own_s, stride_s = OWN_SHARE_OF_ORBIT * period_s, _FAST_SHARE_OF_ORBIT * period_s
        reach_s = self._parting_s if self._parting_s < stride_s else own_s
        starts_s = np.linspace(-reach_s, reach_s, 2 * math.ceil(reach_s / stride_s / 2) + 1)
        rows = self.at(starts_s, is_time_free=True)
        squares, durations_s = rows.distances_squared, rows.durations_s
        is_other = np.abs(rows.times_s) > own_s
        is_lost = ~rows.is_settled & (squares > FAR_SIGMAS**2)
        first, *others = np.lexsort((squares, ~rows.is_settled, is_lost, is_other))
        kept = [first]
        for row in others:
            is_new = (np.abs(rows.times_s[kept] - rows.times_s[row]) > durations_s[kept]).all()
            if is_new and not (is_other[row] or is_lost[row]):
                kept.append(row)
        return rows.take(np.array(kept))

    @property
    def is_fast(self) -> bool:
        """Whether the objects part, so that their next node is another event."""
        own_m_s = np.linalg.norm(self.encounter.primary.state[3:])
        return bool(
            self._parting_s < _FAST_SHARE_OF_ORBIT * self.encounter.period_s
            or np.linalg.norm(self.meetings.velocities_m_s[0]) > _FAST_SHARE_OF_SPEED * own_m_s
        )

    @property
    def is_brief(self) -> bool:
        """Whether `meetings` are all that there is to it, each a straight pass."""
        rows, longest_s = self.meetings, _BRIEF_RAD * self.encounter.period_s / math.tau
        return self.is_fast and bool((rows.is_settled & (rows.durations_s < longest_s)).all())

    @cached_property
    def outline(self) -> Overlaps:
        """The meetings, and unless they are brief a row for each `step_s` of the event."""
        return self.meetings if self.is_brief else self.meetings.joined(self.at(self._span_s()))

    def resolved(self, steps_in_a_sigma: float) -> Overlaps:
        """Over the whole span, at times that are close together wherever the overlap matters."""
        span_s, meetings = self._span_s(), self.meetings
        peaks = meetings.take(
            (meetings.distances_squared < FAR_SIGMAS**2) & (meetings.durations_s < self.step_s)
        )
        sigmas = np.arange(-FAR_SIGMAS, FAR_SIGMAS, 0.9 / steps_in_a_sigma)
        about_s = (peaks.times_s[:, None] + peaks.durations_s[:, None] * sigmas).ravel()
        rows = self.at(np.union1d(span_s, about_s.clip(span_s[0], span_s[-1])))
        for _ in range(_REFINEMENTS):
            steps_s, durations_s = np.diff(rows.times_s), rows.durations_s
            is_coarse = steps_s * steps_in_a_sigma > np.minimum(durations_s[:-1], durations_s[1:])
            chosen = np.flatnonzero(is_coarse & _is_live(rows))
            if not 0 < len(chosen) * _SPLIT < _MOST_TIMES - len(steps_s):
                break
            shares = np.arange(1, _SPLIT) / _SPLIT
            more_s = rows.times_s[chosen, None] + steps_s[chosen, None] * shares
            rows = rows.joined(self.at(more_s.ravel()))
        return rows

    def at(self, times_s: Array, is_time_free: bool = False) -> Overlaps:
        primary, secondary = self._primary, self._secondary
        blur_m2 = self.encounter.radius_m**2 / 4 * np.eye(3)  # a disc's variance on each axis
        stride_s = _FAST_SHARE_OF_ORBIT * self.encounter.period_s
        normals = np.zeros((len(times_s), 12))
        for _ in range(_ITERATIONS):
            own, own_slopes = primary.at(normals[:, :6], times_s)
            other, other_slopes = secondary.at(normals[:, 6:], times_s)
            slopes = np.concatenate([-own_slopes @ primary.root, other_slopes @ secondary.root], 2)
            covariances = slopes @ slopes.swapaxes(1, 2)
            rounding_m2 = _ROUNDING * np.trace(covariances[:, :3, :3], axis1=1, axis2=2)
            rows = Overlaps(
                times_s,
                other - own - (slopes @ normals[..., None])[..., 0],
                covariances,
                (other - own)[:, 3:],
                covariances[:, :3, :3] + blur_m2 + rounding_m2[:, None, None] * np.eye(3),
                -own_slopes[:, :3] @ primary.from_state,
                np.zeros(len(times_s), bool),
            )
            gaps_m, slopes_m = rows.means[:, :3, None], slopes[:, :3]
            if is_time_free:  # Waiting closes any gap along the relative velocity.
                closing_m_s = rows.velocities_m_s[..., None]
                squares = np.maximum((closing_m_s**2).sum(axis=1, keepdims=True), 1e-30)
                waits_s_m = closing_m_s.swapaxes(1, 2) / squares
                across = np.eye(3) - closing_m_s @ waits_s_m
                likeliest, is_far = _likeliest(across @ gaps_m, across @ slopes_m, blur_m2)
                delays_s = -(waits_s_m @ (gaps_m + slopes_m @ likeliest[..., None]))[:, 0, 0]
                times_s = times_s + delays_s.clip(-stride_s, stride_s)
                moved = np.abs(delays_s) / np.minimum(rows.durations_s, stride_s)
            else:
                (likeliest, is_far), moved = _likeliest(gaps_m, slopes_m, blur_m2), np.zeros(1)
            moved = moved + np.linalg.norm(likeliest - normals, axis=1)
            rows.is_settled[:], normals = moved < np.where(is_far, 1.0, _SETTLED_SIGMAS), likeliest
            if rows.is_settled.all():
                break
        return rows

    @cached_property
    def _parting_s(self) -> float:
        """In straight motion, how long it takes until no likely pair of orbits can touch."""
        encounter, relative = self.encounter, self.encounter.relative_state
        spread_m2 = sum(
            np.trace(body.covariance_rtn[:3, :3])
            for body in (encounter.primary, encounter.secondary)
        )
        reach_m = math.hypot(*relative[:3]) + FAR_SIGMAS * spread_m2**0.5 + encounter.radius_m
        return reach_m / max(math.hypot(*relative[3:]), 1e-12)

    def _span_s(self) -> Array:
        steps = round(_SAMPLES_IN_AN_ORBIT * (OWN_SHARE_OF_ORBIT if self.is_fast else 0.5))
        return self.step_s * np.arange(-steps, steps + 1, dtype=np.float64)


def _likeliest(gaps_m: Array, slopes_m: Array, blur_m2: Array) -> tuple[Array, Mask]:
    """The least unit normals [row, 12] that close each gap, and whether that is far beyond reach.

    Each principal axis is held to `FAR_SIGMAS` by itself. A gap that curvature has opened on a thin
    axis then cannot hold back the slide along the track that will close it.
    """
    variances_m2, axes = np.linalg.eigh(slopes_m @ slopes_m.swapaxes(1, 2) + blur_m2)
    whiten = (axes / np.sqrt(np.maximum(variances_m2, blur_m2[0, 0]))[:, None]).swapaxes(1, 2)
    sigmas = whiten @ gaps_m
    normals = -(whiten @ slopes_m * sigmas.clip(-FAR_SIGMAS, FAR_SIGMAS)).sum(axis=1)
    return normals, np.abs(sigmas).max(axis=(1, 2)) > 3 * FAR_SIGMAS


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
