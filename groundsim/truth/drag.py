"""Drag in air that turns with the Earth."""

from groundsim.truth.vectors import Vector, add, norm, scaled
from interfaces.astro.compiled import subroutine
from interfaces.astro.constants import EARTH_RATE_RAD_S

_SEA_LEVEL_KG_M3 = 1.225  # Far below its reference altitude, an exponential has no bound.


@subroutine
def airspeed_of(position: Vector, velocity: Vector) -> Vector:
    return add(velocity, scaled((position[1], -position[0], 0.0), EARTH_RATE_RAD_S))


@subroutine
def drag(
    area_per_mass_m2_kg: float, density_kg_m3: float, position: Vector, velocity: Vector
) -> Vector:
    """The area includes the coefficient."""
    airspeed = airspeed_of(position, velocity)
    resistance = 0.5 * min(density_kg_m3, _SEA_LEVEL_KG_M3) * area_per_mass_m2_kg
    return scaled(airspeed, -resistance * norm(airspeed))
