"""The closest approach of each pair of spacecraft, between samples too."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from groundsim.truth.vectors import Vector, add, dot, norm, scaled
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.compiled import kernel, subroutine

# A pair's record has three least distances, each followed by its time: of all, of those since it
# was first outside the keep-out distance, and of those inside the distance then in force. So a
# pair that starts inside, as at a separation, is held to it from when it first leaves.
EVER, ONCE_OUTSIDE, IN_BREACH = 0, 2, 4
_HAS_LEFT, _TOUCHING_SINCE = 6, 7
_APART, _NOT_YET_PARTED = -1.0, -2.0


class Contact(NamedTuple):
    """A span in which two spacecraft's envelopes overlap, and its closest moment."""

    distance_m: float
    t_s: float
    speed_m_s: float
    pair: tuple[int, int]
    first_s: float
    last_s: float


class Proximity:
    def __init__(self, radii_m: Sequence[tuple[float, float]]) -> None:
        """Of each spacecraft's hard body, and of its envelope."""
        self._radii_m = np.array(radii_m, dtype=float)
        record = [math.inf, 0.0] * 3 + [0.0, _NOT_YET_PARTED]
        self._pairs = np.tile(record, (len(radii_m), len(radii_m), 1))
        self._last: list[Array] = []
        self._contacts: dict[tuple[int, int, float], Contact] = {}

    def add(self, times_ns: IntArray, states: Array, keep_out_m: ArrayLike) -> None:
        """The last two are indexed [time, spacecraft]. A state of NaN is near nothing."""
        rows = [times_ns / 1e9, states, np.full(states.shape[:2], keep_out_m, dtype=float)]
        if self._last:
            rows = [np.concatenate(parts) for parts in zip(self._last, rows, strict=True)]
        self._last = [part[-1:] for part in rows]
        if len(self._radii_m) < 2:
            return
        by_craft, limits_m = (np.ascontiguousarray(part.swapaxes(0, 1)) for part in rows[1:])
        touches = _scan(rows[0], by_craft, limits_m, self._radii_m, self._pairs)
        for first, second, first_s, last_s, distance_m, time_s, speed_m_s in touches:
            now = Contact(distance_m, time_s, speed_m_s, (first, second), first_s, last_s)
            before = self._contacts.get((first, second, first_s), now)
            self._contacts[first, second, first_s] = min(before, now)._replace(last_s=last_s)

    def closest(
        self, craft: int, record: int = EVER, but: Sequence[int] = ()
    ) -> tuple[int, float, float]:
        """The nearest neighbour, its distance in m (infinite if there is none) and the time."""
        rows = self._pairs[craft, :, record : record + 2].copy()
        rows[list(but), 0] = math.inf
        other = int(rows[:, 0].argmin())
        distance_m, time_s = rows[other].tolist()
        return other, distance_m, time_s

    def contacts(self) -> list[Contact]:
        """In order of time. Hard bodies that start together count from when they part."""
        return sorted(self._contacts.values(), key=lambda contact: contact.first_s)


@kernel
def _scan(
    times_s: Array, states: Array, keep_out_m: Array, radii_m: Array, pairs: Array
) -> list[tuple[int, int, float, float, float, float, float]]:
    """Updates `pairs`, and returns a row for each step that a pair spends in contact."""
    touches = []
    for first in range(len(states)):
        for second in range(first):
            position_before = velocity_before = (0.0, 0.0, 0.0)
            hard_m = radii_m[first, 0] + radii_m[second, 0]
            contact_m = radii_m[first, 1] + radii_m[second, 1]
            for k in range(len(times_s)):
                position = (
                    states[first, k, 0] - states[second, k, 0],
                    states[first, k, 1] - states[second, k, 1],
                    states[first, k, 2] - states[second, k, 2],
                )
                velocity = (
                    states[first, k, 3] - states[second, k, 3],
                    states[first, k, 4] - states[second, k, 4],
                    states[first, k, 5] - states[second, k, 5],
                )
                now_m = norm(position)
                least_m, time_s, row = now_m, times_s[k], k
                if dot(position_before, velocity_before) < 0 < dot(position, velocity):
                    step_s = times_s[k] - times_s[k - 1]
                    ends = scaled(velocity_before, step_s), scaled(velocity, step_s)
                    least_m, share = _nearest(position_before, position, *ends)
                    time_s, row = time_s - (1 - share) * step_s, k - 1
                position_before, velocity_before = position, velocity

                for own, other in ((first, second), (second, first)):
                    has_left = pairs[own, other, _HAS_LEFT] > 0
                    for record, counts in (
                        (EVER, True),
                        (ONCE_OUTSIDE, has_left),
                        (IN_BREACH, has_left and least_m < keep_out_m[own, row]),
                    ):
                        if counts and least_m < pairs[own, other, record]:
                            pairs[own, other, record] = least_m
                            pairs[own, other, record + 1] = time_s
                    if not has_left:
                        pairs[own, other, _HAS_LEFT] = now_m >= keep_out_m[own, k]

                since_s = pairs[first, second, _TOUCHING_SINCE]
                if since_s == _NOT_YET_PARTED:
                    since_s = _NOT_YET_PARTED if now_m < hard_m else 0.0
                elif least_m < contact_m:
                    since_s = time_s if since_s == _APART else since_s
                    speed_m_s = norm(velocity)
                    touches.append((first, second, since_s, times_s[k], least_m, time_s, speed_m_s))
                pairs[first, second, _TOUCHING_SINCE] = since_s if now_m < contact_m else _APART
    return touches


@subroutine
def _nearest(start: Vector, end: Vector, leaving: Vector, arriving: Vector) -> tuple[float, float]:
    """The least distance on a Hermite cubic, and how far along it that is, by bisection."""
    chord = add(end, scaled(start, -1.0))
    cubic = add(add(leaving, arriving), scaled(chord, -2.0))
    square = add(chord, scaled(add(leaving, cubic), -1.0))
    low, high, position = 0.0, 1.0, start
    for _ in range(32):
        u = (low + high) / 2
        position = add(start, scaled(add(leaving, scaled(add(square, scaled(cubic, u)), u)), u))
        slope = add(leaving, scaled(add(scaled(square, 2.0), scaled(cubic, 3 * u)), u))
        low, high = (u, high) if dot(position, slope) < 0 else (low, u)
    return norm(position), low
