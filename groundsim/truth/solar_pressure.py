"""Sunlight that pushes straight from the Sun, with the conical shadow of a spherical Earth."""

import math

from groundsim.truth.vectors import Vector, add, dot, norm, scaled
from interfaces.astro.compiled import subroutine
from interfaces.astro.constants import AU_M, EARTH_RADIUS_M, SOLAR_PRESSURE_PA, SUN_RADIUS_M


@subroutine
def solar_pressure(area_per_mass_m2_kg: float, sun: Vector, position: Vector) -> Vector:
    """The area includes the reflectivity."""
    from_sun = add(position, scaled(sun, -1.0))
    distance = norm(from_sun)
    pressure_pa = SOLAR_PRESSURE_PA * (AU_M / distance) ** 2 * sunlit_share(from_sun, position)
    return scaled(from_sun, pressure_pa * area_per_mass_m2_kg / distance)


@subroutine
def sunlit_share(from_sun: Vector, position: Vector) -> float:
    """How much of the Sun's disc the Earth's leaves open (Montenbruck and Gill 2000, 3.4.2)."""
    cos_apart = dot(from_sun, position) / (norm(from_sun) * norm(position))
    if cos_apart < 0:
        return 1.0
    sun = math.asin(SUN_RADIUS_M / norm(from_sun))
    earth = math.asin(min(EARTH_RADIUS_M / norm(position), 1.0))
    apart = math.acos(min(cos_apart, 1.0))
    if apart >= sun + earth:
        return 1.0
    if apart <= abs(earth - sun):
        return max(1 - (earth / sun) ** 2, 0.0)
    to_chord = (apart**2 + sun**2 - earth**2) / (2 * apart)
    half_chord = math.sqrt(max(sun**2 - to_chord**2, 0.0))
    sectors = sun**2 * math.atan2(half_chord, to_chord)
    sectors += earth**2 * math.atan2(half_chord, apart - to_chord)
    return 1 - (sectors - apart * half_chord) / (math.pi * sun**2)
