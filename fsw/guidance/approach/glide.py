"""The glideslope: a straight line on the chief's Hill axes, flown at a speed that falls with range.

The speed is min(cruise, range / time constant), with a ramp at each end. So whenever control is
lost, contact is at least the time constant away.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.forces import Three
from interfaces.astro.arrays import Array

USUAL_TIME_CONSTANT_S = 1000.0  # The rule of crewed approaches: close at a thousandth of the range.
_LONGEST_TIME_CONSTANT_S = 1e9
_SHARES = (1 - np.cos(np.linspace(0, math.pi, 129))) / 2  # of the line, dense on the ramps


@dataclass(frozen=True)
class Glide:
    origin_m: Three
    point_m: Three
    start_s: float
    cruise_m_s: float
    ramp_m_s2: float
    braking_m_s2: float
    time_constant_s: float = USUAL_TIME_CONSTANT_S
    has_go: bool = True
    """Until it has, the spacecraft holds at the origin."""

    start_m_s: float = 0.0

    @property
    def end_s(self) -> float:
        return float(self._times_s[-1])

    def positions_m(self, times_s: ArrayLike) -> Array:
        """[time, 3]"""
        return self._at(np.interp(np.asarray(times_s), self._times_s, _SHARES) * self.has_go)

    def joined_at(self, velocity_m_s: ArrayLike) -> Self:
        """For a spacecraft that is already moving at the origin."""
        line_m = np.subtract(self.point_m, self.origin_m)
        along_m_s = np.dot(velocity_m_s, line_m) / max(math.hypot(*line_m), 1e-9)
        return replace(self, start_m_s=max(float(along_m_s), 0.0))

    def ending_at(self, end_s: float) -> Self:
        """The slowest that ends by then, or else this one."""
        low_s, high_s = self.time_constant_s, _LONGEST_TIME_CONSTANT_S
        while high_s > 1.001 * low_s:
            middle_s = math.sqrt(low_s * high_s)
            is_late = replace(self, time_constant_s=middle_s).end_s > end_s
            low_s, high_s = (low_s, middle_s) if is_late else (middle_s, high_s)
        return replace(self, time_constant_s=low_s)

    def _at(self, shares: Array) -> Array:
        return self.origin_m + shares[:, None] * np.subtract(self.point_m, self.origin_m)

    @cached_property
    def _times_s(self) -> Array:
        length_m = max(math.dist(self.origin_m, self.point_m), 1e-9)
        middles = (_SHARES[1:] + _SHARES[:-1]) / 2
        rising_m2_s2 = self.start_m_s**2 + 2 * self.ramp_m_s2 * length_m * middles
        falling_m2_s2 = 2 * self.braking_m_s2 * length_m * (1 - middles)
        ramps_m_s = np.sqrt(np.minimum(rising_m2_s2, falling_m2_s2))
        slope_m_s = np.linalg.norm(self._at(middles), axis=1) / self.time_constant_s
        speeds_m_s = np.minimum(np.minimum(ramps_m_s, slope_m_s), self.cruise_m_s)
        return self.start_s + np.append(0.0, np.cumsum(length_m * np.diff(_SHARES) / speeds_m_s))
