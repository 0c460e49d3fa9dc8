"""Thrust that holds its direction in the spacecraft's own RTN frame."""

import math
from typing import NamedTuple

from groundsim.truth.attitude import rtn_axes
from groundsim.truth.vectors import Vector, combined
from interfaces.astro.compiled import subroutine
from interfaces.timebase import to_s


class ThrustSegment(NamedTuple):
    """A span of constant thrust, as delivered."""

    start_ns: int
    end_ns: int
    craft: int
    force_rtn_n: Vector
    flow_kg_s: float
    start_mass_kg: float
    order: int = 0
    ordered_rtn_n: Vector = (0.0, 0.0, 0.0)

    @property
    def propellant_kg(self) -> float:
        return self.flow_kg_s * to_s(self.end_ns - self.start_ns)

    @property
    def log_mass_ratio(self) -> float:
        """Times the exhaust speed, this is the Δv that was paid for."""
        return -math.log1p(-self.propellant_kg / self.start_mass_kg)

    @property
    def dv_rtn_m_s(self) -> Vector:
        radial, transverse, normal = self.force_rtn_n
        per_newton = self.log_mass_ratio / self.flow_kg_s
        return radial * per_newton, transverse * per_newton, normal * per_newton

    def within(self, first_ns: int, last_ns: int) -> "ThrustSegment | None":
        """The part between two times, if there is one."""
        start_ns, end_ns = max(self.start_ns, first_ns), min(self.end_ns, last_ns)
        if end_ns <= start_ns:
            return None
        mass_kg = self.start_mass_kg - self.flow_kg_s * to_s(start_ns - self.start_ns)
        return self._replace(start_ns=start_ns, end_ns=end_ns, start_mass_kg=mass_kg)


@subroutine
def thrust(acceleration_rtn: Vector, position: Vector, velocity: Vector) -> Vector:
    radial, transverse, normal = rtn_axes(position, velocity)
    return combined(acceleration_rtn, radial, transverse, normal)
