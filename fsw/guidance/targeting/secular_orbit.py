"""Waiting times: when the mean orbit, turning under J2, comes to a place."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from fsw.guidance.plan import Burn, NoPlanError
from fsw.guidance.problem import Problem
from interfaces import wording
from interfaces.astro.averaging import secular_rates
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.elements import mean_anomaly, true_anomaly


@dataclass(frozen=True)
class SecularOrbit:
    """The mean orbit in its own plane, on axes that turn with its apsides.

    A place is an angle on those axes, with whole revolutions counted. At `origin_s` they are the
    axes of `Problem.mean`.
    """

    origin_s: float
    time_s: float
    a_m: float
    e: float
    perigee_rad: float
    anomaly_rad: float
    cos_i: float
    j2: float

    @classmethod
    def of(cls, problem: Problem) -> Self:
        orbit, time_s = problem.mean, problem.earliest_s
        anomaly_rad = orbit.mean_longitude_rad - orbit.perigee_rad
        shape = orbit.a_m, orbit.e, orbit.perigee_rad, anomaly_rad
        return cls(time_s, time_s, *shape, math.cos(orbit.i_rad), problem.model.environment.j2)

    @cached_property
    def rates_rad_s(self) -> tuple[float, float, float]:
        """Of the node, the perigee and the mean anomaly."""
        return secular_rates(self.a_m, self.e, self.cos_i, self.j2)

    @property
    def momentum_m2_s(self) -> float:
        return math.sqrt(MU_M3_S2 * self.a_m * (1 - self.e**2))

    def radius_m(self, place_rad: float) -> float:
        return self.a_m * (1 - self.e**2) / (1 + self.e * math.cos(place_rad - self.perigee_rad))

    def place_at(self, time_s: float) -> float:
        anomaly_rad = self.anomaly_rad + self.rates_rad_s[2] * (time_s - self.time_s)
        return self.perigee_rad + true_anomaly(anomaly_rad, self.e)

    def time_at(self, place_rad: float) -> float:
        anomaly_rad = mean_anomaly(place_rad - self.perigee_rad, self.e)
        return self.time_s + (anomaly_rad - self.anomaly_rad) / self.rates_rad_s[2]

    def with_node(self, direction_rad: float, time_s: float) -> float:
        """Where a direction that turns with the node, not the apsides, has gone by this time."""
        return direction_rad - self.rates_rad_s[1] * (time_s - self.origin_s)

    def next_on_line(self, direction_rad: float, time_s: float) -> float:
        """The first place after this time that lies in this direction or opposite to it."""
        half_turns = math.ceil((self.place_at(time_s) - direction_rad) / math.pi - 1e-9)
        return direction_rad + math.pi * half_turns

    def after(self, burn: Burn) -> Self:
        """The orbit once this burn has been flown, as an impulse."""
        place_rad = self.place_at(burn.time_s)
        radius_m, momentum_m2_s = self.radius_m(place_rad), self.momentum_m2_s
        radial_m_s = MU_M3_S2 / momentum_m2_s * self.e * math.sin(place_rad - self.perigee_rad)
        radial_m_s += burn.dv_rtn_m_s[0]
        momentum_m2_s += radius_m * burn.dv_rtn_m_s[1]
        latus_m = momentum_m2_s**2 / MU_M3_S2
        e, true_rad = cmath.polar(
            complex(latus_m / radius_m - 1, radial_m_s * momentum_m2_s / MU_M3_S2)
        )
        if not (e < 1 and momentum_m2_s > 0):
            size = wording.speed(math.hypot(*burn.dv_rtn_m_s))
            raise NoPlanError(f"a burn of {size} would leave no closed orbit")
        return replace(
            self,
            time_s=burn.time_s,
            a_m=latus_m / (1 - e * e),
            e=e,
            perigee_rad=place_rad - true_rad,
            anomaly_rad=mean_anomaly(true_rad, e),
        )
