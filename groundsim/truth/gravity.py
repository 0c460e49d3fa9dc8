"""The Earth's gravity beyond the point mass, in Pines' (1973) form, which has no pole."""

import math
from functools import cache

import numpy as np

from groundsim.truth.vectors import Vector, norm, scaled
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.astro.gravity_fields import normalised_coefficients


@cache
def harmonics_table(degree: int, order: int) -> Array:
    """Indexed [order, degree]: C and S unnormalised, then two factors of the Legendre recursion."""
    cosine, sine = normalised_coefficients()
    table = np.zeros((order + 1, degree + 1, 4))
    for m in range(order + 1):
        for n in range(m, degree + 1):
            size = math.sqrt((2 if m else 1) * (2 * n + 1) / math.perm(n + m, 2 * m))
            recursion = (2 * n + 1) / (n + 1 - m), (n + m) / (n + 1 - m)
            table[m, n] = size * cosine[n, m], size * sine[n, m], *recursion
    return table


@kernel
def harmonics(table: Array, position: Vector) -> Vector:
    """The acceleration in m/s², on the Earth-fixed axes of the position."""
    radius = norm(position)
    s, t, u = scaled(position, 1 / radius)
    ratio = EARTH_RADIUS_M / radius
    along_x = along_y = along_z = outward = 0.0
    real, imaginary, real_before, imaginary_before = 1.0, 0.0, 0.0, 0.0  # (s + it)^m
    diagonal, diagonal_scale = 1.0, MU_M3_S2 / (radius * radius)
    for m in range(table.shape[0]):
        # `legendre` is the m-th derivative of P_n(u), and `slope` the next.
        legendre, before, slope, scale = diagonal, 0.0, 0.0, diagonal_scale
        c_sum = s_sum = 0.0
        for n in range(m, table.shape[1]):
            cosine, sine = scale * table[m, n, 0], scale * table[m, n, 1]
            wave = cosine * real + sine * imaginary
            c_sum += legendre * cosine
            s_sum += legendre * sine
            along_z += slope * wave
            slope = (n + m + 1) * legendre + u * slope
            outward -= slope * wave
            legendre, before = table[m, n, 2] * u * legendre - table[m, n, 3] * before, legendre
            scale *= ratio
        along_x += m * (c_sum * real_before + s_sum * imaginary_before)
        along_y += m * (s_sum * real_before - c_sum * imaginary_before)
        real_before, imaginary_before = real, imaginary
        real, imaginary = s * real - t * imaginary, s * imaginary + t * real
        diagonal *= 2 * m + 1
        diagonal_scale *= ratio
    return along_x + s * outward, along_y + t * outward, along_z + u * outward
