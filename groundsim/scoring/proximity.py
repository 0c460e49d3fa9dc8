"""The closest approach of each pair of spacecraft, between samples too."""

import math

import numpy as np

from groundsim.truth.vectors import Vector, add, dot, norm, scaled
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.compiled import kernel, subroutine

# The columns of a pair's record. A pair that starts inside its keep-out distance, as at a
# separation, is held to that distance from when it first leaves it.
DISTANCE, TIME, HAS_LEFT, DISTANCE_SINCE, TIME_SINCE = range(5)


class Proximity:
    def __init__(self, keep_out_m: list[float]) -> None:
        self._keep_out_m = np.array(keep_out_m, dtype=float)
        self._pairs = np.tile([math.inf, 0.0, 0.0, math.inf, 0.0], (len(keep_out_m),) * 2 + (1,))
        self._last: tuple[Array, Array] | None = None

    def add(self, times_ns: IntArray, states: Array) -> None:
        times_s = times_ns / 1e9
        if self._last is not None:
            times_s = np.concatenate([self._last[0], times_s])
            states = np.concatenate([self._last[1], states])
        self._last = times_s[-1:], states[-1:]
        if len(self._keep_out_m) > 1:
            by_craft = np.ascontiguousarray(states.transpose(1, 0, 2))
            _scan(times_s, by_craft, self._keep_out_m, self._pairs)

    def closest(self, craft: int, *, once_outside: bool = False) -> tuple[int, float, float]:
        """The nearest neighbour, its distance in m (infinite if there is none) and the time."""
        column = DISTANCE_SINCE if once_outside else DISTANCE
        other = int(self._pairs[craft, :, column].argmin())
        distance_m, time_s = self._pairs[craft, other, column : column + 2].tolist()
        return other, distance_m, time_s


@kernel
def _scan(times_s: Array, states: Array, keep_out_m: Array, pairs: Array) -> None:
    for first in range(len(states)):
        for second in range(first):
            position_before = velocity_before = (0.0, 0.0, 0.0)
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
                least_m, time_s = now_m, times_s[k]
                if dot(position_before, velocity_before) < 0 < dot(position, velocity):
                    step_s = times_s[k] - times_s[k - 1]
                    ends = scaled(velocity_before, step_s), scaled(velocity, step_s)
                    least_m, share = _nearest(position_before, position, *ends)
                    time_s -= (1 - share) * step_s
                position_before, velocity_before = position, velocity

                for own, other in ((first, second), (second, first)):
                    if least_m < pairs[own, other, DISTANCE]:
                        pairs[own, other, DISTANCE], pairs[own, other, TIME] = least_m, time_s
                    if not pairs[own, other, HAS_LEFT]:
                        pairs[own, other, HAS_LEFT] = now_m >= keep_out_m[own]
                    elif least_m < pairs[own, other, DISTANCE_SINCE]:
                        pairs[own, other, DISTANCE_SINCE] = least_m
                        pairs[own, other, TIME_SINCE] = time_s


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
