"""The pull of the bulge that the Sun or the Moon raises in the solid Earth."""

from groundsim.truth.vectors import Vector, add, dot, norm, scaled
from interfaces.astro.compiled import subroutine
from interfaces.astro.constants import EARTH_RADIUS_M

LOVE_NUMBER = 0.30  # k2. The IERS Conventions (2010) have 0.298 to 0.302, by order.


@subroutine
def solid_tide(mu_m3_s2: float, body: Vector, position: Vector) -> Vector:
    """Of degree 2, for an elastic Earth. It includes the permanent tide."""
    distance, radius = norm(body), norm(position)
    cosine = dot(body, position) / (distance * radius)
    size = 1.5 * LOVE_NUMBER * mu_m3_s2 * EARTH_RADIUS_M**5 / (distance**3 * radius**4)
    outward = scaled(position, size * (1 - 5 * cosine * cosine) / radius)
    return add(outward, scaled(body, size * 2 * cosine / distance))
