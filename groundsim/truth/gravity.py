"""The Earth's gravity beyond the point mass, in Pines' (1973) form, which has no pole."""

import math
from functools import cache

import numpy as np

from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.astro.gravity_fields import FieldName, normalised_coefficients

# The work array is flat, with `LANES` values of each quantity side by side. The compiler can then
# see that the lanes are independent, and uses vector instructions.
LANES = 12
X, Y, Z, _S, _T, _U, _RATIO, _FIRST_SCALE, _OUTWARD = range(0, 9 * LANES, LANES)
_REAL, _IMAGINARY, _LAST_REAL, _LAST_IMAGINARY = range(9 * LANES, 13 * LANES, LANES)
_LEGENDRE, _BEFORE, _SLOPE, _SCALE, _C_SUM, _S_SUM, WORK = range(13 * LANES, 20 * LANES, LANES)


@cache
def harmonics_table(
    degree: int, order: int, field: FieldName = "egm96", tide_free: bool = False
) -> Array:
    """Indexed [order, degree]: C and S unnormalised, then two factors of the Legendre recursion."""
    cosine, sine = normalised_coefficients(field, tide_free)
    table = np.zeros((order + 1, degree + 1, 4))
    for m in range(order + 1):
        for n in range(m, degree + 1):
            size = math.sqrt((2 if m else 1) * (2 * n + 1) / math.perm(n + m, 2 * m))
            recursion = (2 * n + 1) / (n + 1 - m), (n + m) / (n + 1 - m)
            table[m, n] = size * cosine[n, m], size * sine[n, m], *recursion
    return table


@kernel
def harmonics(table: Array, degree: int, order: int, work: Array) -> None:
    """Sum the table, up to a degree and order, at `LANES` Earth-fixed positions at once.

    `work` has the positions at X, Y and Z, and gets the accelerations in m/s² there.
    """
    lanes = len(work) * LANES // WORK  # Loops of a constant length get unrolled, not vectorised.
    for k in range(lanes):
        x, y, z = work[X + k], work[Y + k], work[Z + k]
        radius = math.sqrt(x * x + y * y + z * z)
        inverse = 1 / radius
        work[_S + k], work[_T + k], work[_U + k] = x * inverse, y * inverse, z * inverse
        work[_RATIO + k] = EARTH_RADIUS_M / radius
        work[_FIRST_SCALE + k] = MU_M3_S2 / (radius * radius)
        work[X + k] = work[Y + k] = work[Z + k] = work[_OUTWARD + k] = 0.0
        work[_REAL + k], work[_IMAGINARY + k] = 1.0, 0.0  # (s + it)^m
        work[_LAST_REAL + k] = work[_LAST_IMAGINARY + k] = 0.0

    diagonal = 1.0
    for m in range(min(table.shape[0], order + 1)):
        for k in range(lanes):
            work[_LEGENDRE + k], work[_SCALE + k] = diagonal, work[_FIRST_SCALE + k]
            work[_BEFORE + k] = work[_SLOPE + k] = work[_C_SUM + k] = work[_S_SUM + k] = 0.0
        for n in range(m, min(table.shape[1], degree + 1)):
            c, s, rise, fall = table[m, n, 0], table[m, n, 1], table[m, n, 2], table[m, n, 3]
            for k in range(lanes):
                # `legendre` is the m-th derivative of P_n(u), and `slope` the next.
                legendre, slope, u = work[_LEGENDRE + k], work[_SLOPE + k], work[_U + k]
                cosine, sine = work[_SCALE + k] * c, work[_SCALE + k] * s
                wave = cosine * work[_REAL + k] + sine * work[_IMAGINARY + k]
                work[_C_SUM + k] += legendre * cosine
                work[_S_SUM + k] += legendre * sine
                work[Z + k] += slope * wave
                work[_SLOPE + k] = slope = (n + m + 1) * legendre + u * slope
                work[_OUTWARD + k] -= slope * wave
                work[_LEGENDRE + k] = rise * u * legendre - fall * work[_BEFORE + k]
                work[_BEFORE + k] = legendre
                work[_SCALE + k] *= work[_RATIO + k]
        for k in range(lanes):
            real, imaginary = work[_LAST_REAL + k], work[_LAST_IMAGINARY + k]
            work[X + k] += m * (work[_C_SUM + k] * real + work[_S_SUM + k] * imaginary)
            work[Y + k] += m * (work[_S_SUM + k] * real - work[_C_SUM + k] * imaginary)
            real, imaginary = work[_REAL + k], work[_IMAGINARY + k]
            work[_LAST_REAL + k], work[_LAST_IMAGINARY + k] = real, imaginary
            work[_REAL + k] = work[_S + k] * real - work[_T + k] * imaginary
            work[_IMAGINARY + k] = work[_S + k] * imaginary + work[_T + k] * real
            work[_FIRST_SCALE + k] *= work[_RATIO + k]
        diagonal *= 2 * m + 1

    for k in range(3 * lanes):
        work[X + k] += work[_S + k] * work[_OUTWARD + k % LANES]
