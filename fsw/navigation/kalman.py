"""The algebra of the filter, in place and without allocation."""

import math

from fsw.dynamics.forces import Three
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import subroutine
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2

_ROUNDING = 1e-14  # of a variance, added back so that cancellation cannot make it negative


@subroutine
def set_gravity_gradient(slopes: Array, position: Three, j2: float) -> None:
    """Fill the first three columns. Without J2 here, the covariance drifts within a few orbits."""
    radius = math.sqrt(position[0] ** 2 + position[1] ** 2 + position[2] ** 2)
    unit = position[0] / radius, position[1] / radius, position[2] / radius
    u = unit[2]
    central = MU_M3_S2 / radius**3
    oblate = 1.5 * j2 * central * (EARTH_RADIUS_M / radius) ** 2
    for i in range(3):
        for j in range(3):
            r_i, r_j, z_i, z_j = unit[i], unit[j], i == 2, j == 2
            slopes[i, j] = (
                (3 * central - oblate * (35 * u * u - 5)) * r_i * r_j
                + oblate * (10 * u * (r_i * z_j + z_i * r_j) - 2 * z_i * z_j)
                - (central + oblate * (1 - 5 * u * u)) * (i == j)
            )


@subroutine
def transition(matrix: Array, rows: int, columns: int, slopes: Array, step_s: float) -> None:
    """Move each column on by drift, kick and drift. `slopes` is the acceleration's Jacobian."""
    for i in range(3):
        for column in range(columns):
            matrix[i, column] += step_s / 2 * matrix[i + 3, column]
    for j in range(rows):
        x, y, z = step_s * slopes[0, j], step_s * slopes[1, j], step_s * slopes[2, j]
        if x or y or z:
            for column in range(columns):
                value = matrix[j, column]
                matrix[3, column] += x * value
                matrix[4, column] += y * value
                matrix[5, column] += z * value
    for i in range(3):
        for column in range(columns):
            matrix[i, column] += step_s / 2 * matrix[i + 3, column]


@subroutine
def carry(p: Array, size: int, slopes: Array, step_s: float) -> None:
    """Move a covariance through the `transition`."""
    transition(p, size, size, slopes, step_s)
    for i in range(6):
        for j in range(6, size):
            p[j, i] = p[i, j]
        for j in range(i):
            p[i, j], p[j, i] = p[j, i], p[i, j]
    transition(p, size, 6, slopes, step_s)
    for i in range(6):
        for j in range(i):
            p[i, j] = p[j, i]


@subroutine
def add_white_acceleration(p: Array, density_m2_s3: float, step_s: float) -> None:
    for i in range(3):
        p[i, i] += density_m2_s3 * step_s**3 / 3
        p[i, i + 3] += density_m2_s3 * step_s**2 / 2
        p[i + 3, i] += density_m2_s3 * step_s**2 / 2
        p[i + 3, i + 3] += density_m2_s3 * step_s


@subroutine
def add_along(p: Array, first: int, direction: Three, variance: float) -> None:
    """Widen the position or the velocity in one direction."""
    for i in range(3):
        for j in range(3):
            p[first + i, first + j] += variance * (direction[i] * direction[j])


@subroutine
def fade(x: Array, p: Array, signatures: Array, index: int, kept: float, variance: float) -> None:
    """One step of a first-order Gauss-Markov state, whose steady variance is given."""
    x[index] *= kept
    for i in range(len(p)):
        p[index, i] *= kept
        p[i, index] *= kept
    p[index, index] += variance * (1 - kept * kept)
    for column in range(signatures.shape[1]):
        signatures[index, column] *= kept


@subroutine
def correct(x: Array, p: Array, size: int, cross: Array, innovation: float, total: float) -> None:
    """Take in one number, of variance `total`, whose covariance with the states is `cross`."""
    per_total = 1 / total
    for i in range(size):
        own = cross[i]
        x[i] += own * per_total * innovation
        p[i, i] *= 1 + _ROUNDING
        for j in range(size if own else 0):  # A state that is out of use has a row of zeros.
            p[i, j] -= own * cross[j] * per_total  # In this order it stays exactly symmetric.


@subroutine
def observe(x: Array, p: Array, index: int, value: float, variance: float) -> None:
    """Take in a reading of one state."""
    correct(x, p, len(x), p[index].copy(), value - x[index], p[index, index] + variance)


@subroutine
def forget(x: Array, p: Array, signatures: Array, first: int, end: int) -> None:
    """Take these states out of use."""
    for index in range(first, end):
        fade(x, p, signatures, index, 0.0, 0.0)
