"""The pull of the Sun or the Moon, less their pull on the Earth."""

from groundsim.truth.vectors import Vector, add, norm, scaled
from interfaces.astro.compiled import subroutine


@subroutine
def third_body(mu_m3_s2: float, body: Vector, position: Vector) -> Vector:
    towards = add(body, scaled(position, -1.0))
    direct = scaled(towards, mu_m3_s2 / norm(towards) ** 3)
    return add(direct, scaled(body, -mu_m3_s2 / norm(body) ** 3))
