"""The algebra of the filter, in place and without allocation."""

import math

from fsw.dynamics.forces import Three
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2

_ROUNDING = 1e-14  # of a variance, added back so that cancellation cannot make it negative


@kernel
def set_gravity_gradient(slopes: Array, position: Three, j2: float) -> None:
    """Fill the first three columns. Without J2 here, the covariance drifts within a few orbits."""
    radius = math.sqrt(position[0] ** 2 + position[1] ** 2 + position[2] ** 2)
    u = position[2] / radius
    central = MU_M3_S2 / radius**3
    oblate = 1.5 * j2 * central * (EARTH_RADIUS_M / radius) ** 2
    for i in range(3):
        for j in range(3):
            r_i, r_j, z_i, z_j = position[i] / radius, position[j] / radius, i == 2, j == 2
            slopes[i, j] = (
                (3 * central - oblate * (35 * u * u - 5)) * r_i * r_j
                + oblate * (10 * u * (r_i * z_j + z_i * r_j) - 2 * z_i * z_j)
                - (central + oblate * (1 - 5 * u * u)) * (i == j)
            )


@kernel
def carry(p: Array, size: int, slopes: Array, step_s: float) -> None:
    """Move a covariance on by drift, kick and drift. `slopes` is the acceleration's Jacobian."""
    half_s = step_s / 2
    for _ in range(2):
        for column in range(size):
            for i in range(3):
                p[i, column] += half_s * p[i + 3, column]
            for i in range(3):
                kick = 0.0
                for j in range(3):
                    kick += slopes[i, j] * p[j, column]
                for j in range(6, size):
                    kick += slopes[i, j] * p[j, column]
                p[i + 3, column] += step_s * kick
            for i in range(3):
                p[i, column] += half_s * p[i + 3, column]
        for i in range(size):
            for j in range(i):
                p[i, j], p[j, i] = p[j, i], p[i, j]


@kernel
def add_white_acceleration(p: Array, density_m2_s3: float, step_s: float) -> None:
    for i in range(3):
        p[i, i] += density_m2_s3 * step_s**3 / 3
        p[i, i + 3] += density_m2_s3 * step_s**2 / 2
        p[i + 3, i] += density_m2_s3 * step_s**2 / 2
        p[i + 3, i + 3] += density_m2_s3 * step_s


@kernel
def observe(x: Array, p: Array, size: int, index: int, value: float, variance: float) -> float:
    """Take in a reading of one state. Returns its squared residual in units of its variance."""
    per_total = 1 / (p[index, index] + variance)
    residual = value - x[index]
    for i in range(size):
        gain = p[i, index] * per_total
        x[i] += gain * residual
        if i != index:
            p[i, i] *= 1 + _ROUNDING
            for j in range(i + 1):
                if j != index:
                    p[i, j] -= gain * p[j, index]
                    p[j, i] = p[i, j]
    for i in range(size):
        p[i, index] *= variance * per_total
        p[index, i] = p[i, index]
    return residual * residual * per_total


@kernel
def forget(p: Array, first: int, end: int) -> None:
    """Zero these states' rows and columns."""
    for i in range(first, end):
        for j in range(len(p)):
            p[i, j] = p[j, i] = 0.0


@kernel
def copy_estimate(x: Array, p: Array, size: int, to_x: Array, to_p: Array) -> None:
    for i in range(size):
        to_x[i] = x[i]
        for j in range(size):
            to_p[i, j] = p[i, j]
