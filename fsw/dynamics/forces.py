"""The accelerations that the flight side believes in.

Kernels take the environment as one flat array, the field, and vectors as tuples, so that they
allocate nothing.
"""

import math

import numpy as np

from interfaces.astro import constants
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel
from interfaces.astro.constants import (
    AU_M,
    EARTH_RADIUS_M,
    EARTH_RATE_RAD_S,
    MU_M3_S2,
    SUN_RADIUS_M,
)
from interfaces.astro.egm96 import MAX_DEGREE, normalised_coefficients
from interfaces.astro.sky import MOON, SUN, rotation_at, vector_at
from interfaces.config.environment import Environment

Three = tuple[float, float, float]
Six = tuple[float, float, float, float, float, float]

DEGREE, ORDER, J2, SUN_MU, MOON_MU, PRESSURE, DENSITY, BASE_RADIUS, SCALE_HEIGHT, _TERMS = range(10)
_ROW = MAX_DEGREE + 1
_INVERSES = 1 / np.maximum(np.arange(_ROW), 1)


def pack_field(environment: Environment) -> Array:
    """The field: the values named above, then C and S, unnormalised, by order and degree."""
    field = np.zeros(_TERMS + 2 * _ROW * _ROW)
    field[[DEGREE, ORDER, J2]] = (
        environment.gravity_degree,
        environment.gravity_order,
        environment.j2,
    )
    field[SUN_MU] = constants.SUN_MU_M3_S2 * ("sun" in environment.third_bodies)
    field[MOON_MU] = constants.MOON_MU_M3_S2 * ("moon" in environment.third_bodies)
    field[PRESSURE] = constants.SOLAR_PRESSURE_PA * environment.solar_pressure
    if air := environment.exponential_atmosphere:
        field[DENSITY] = air.density_kg_m3
        field[BASE_RADIUS] = EARTH_RADIUS_M + air.altitude_km * 1e3
        field[SCALE_HEIGHT] = air.scale_height_km * 1e3
    cosine, sine = normalised_coefficients()
    terms = field[_TERMS:].reshape(_ROW, _ROW, 2)
    for n in range(_ROW):
        for m in range(n + 1):
            norm = math.sqrt((2 if m else 1) * (2 * n + 1) / math.perm(n + m, 2 * m))
            terms[m, n] = norm * cosine[n, m], norm * sine[n, m]
    return field


@kernel
def gravity(field: Array, x: float, y: float, z: float) -> Three:
    """The Earth's pull on its own axes, in the form of Pines (1973), which is regular at a pole."""
    inverse = 1 / math.sqrt(x * x + y * y + z * z)
    s, t, u, ratio = x * inverse, y * inverse, z * inverse, EARTH_RADIUS_M * inverse
    along_s = along_t = along_u = 0.0
    inward = 1.0
    wave, lower_wave, diagonal = 1 + 0j, 0j, 1.0
    for m in range(int(field[ORDER]) + 1):
        # The m-th derivative of Legendre's polynomial and its slope, each times (R/r)^n.
        value, slope, last_value, last_slope = diagonal, 0.0, 0.0, 0.0
        for n in range(m, int(field[DEGREE]) + 1):
            at = _TERMS + 2 * (m * _ROW + n)
            cosine, sine = field[at], field[at + 1]
            term = cosine * wave.real + sine * wave.imag
            along_u += slope * term
            inward += (n + m + 1) * value * term
            if m:
                along_s += m * value * (cosine * lower_wave.real + sine * lower_wave.imag)
                along_t += m * value * (sine * lower_wave.real - cosine * lower_wave.imag)
            step = ratio / (n + 1 - m)
            up, back = (2 * n + 1) * step, (n + m) * ratio * step
            slope, last_slope = up * (value + u * slope) - back * last_slope, slope
            value, last_value = up * u * value - back * last_value, value
        wave, lower_wave = wave * complex(s, t), wave
        diagonal *= (2 * m + 1) * ratio
    inward += u * along_u
    pull = MU_M3_S2 * inverse * inverse
    return (
        pull * (along_s - s * inward),
        pull * (along_t - t * inward),
        pull * (along_u - u * inward),
    )


@kernel
def zonal_gravity(field: Array, x: float, y: float, z: float) -> Three:
    """`gravity` at order 0, where most of the flight side's time goes."""
    inverse = 1 / math.sqrt(x * x + y * y + z * z)
    u, ratio = z * inverse, EARTH_RADIUS_M * inverse
    value, last_value, slope, power = u, 1.0, 1.0, ratio  # Legendre's polynomial of degree 1
    along_u, inward = 0.0, 1.0
    for n in range(2, int(field[DEGREE]) + 1):
        slope = n * value + u * slope
        value, last_value = (2 - _INVERSES[n]) * u * value - (1 - _INVERSES[n]) * last_value, value
        power *= ratio
        term = field[_TERMS + 2 * n] * power
        along_u += term * slope
        inward += term * ((n + 1) * value + u * slope)
    pull = MU_M3_S2 * inverse * inverse
    inward *= pull * inverse
    return -x * inward, -y * inward, pull * along_u - z * inward


@kernel
def drag(field: Array, state: Six, drag_m2_kg: float) -> Three:
    x, y, z, vx, vy, vz = state
    height = (math.sqrt(x * x + y * y + z * z) - field[BASE_RADIUS]) / field[SCALE_HEIGHT]
    vx, vy = vx + EARTH_RATE_RAD_S * y, vy - EARTH_RATE_RAD_S * x
    speed = math.sqrt(vx * vx + vy * vy + vz * vz)
    scale = -0.5 * field[DENSITY] * math.exp(-height) * drag_m2_kg * speed
    return scale * vx, scale * vy, scale * vz


@kernel
def from_rtn(state: Six, vector: Three) -> Three:
    """A vector on the spacecraft's radial, transverse and normal axes, in GCRF."""
    x, y, z, vx, vy, vz = state
    nx, ny, nz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
    per_radius = 1 / math.sqrt(x * x + y * y + z * z)
    per_momentum = 1 / math.sqrt(nx * nx + ny * ny + nz * nz)
    r, t, n = (
        vector[0] * per_radius,
        vector[1] * per_radius * per_momentum,
        vector[2] * per_momentum,
    )
    return (
        r * x + t * (ny * z - nz * y) + n * nx,
        r * y + t * (nz * x - nx * z) + n * ny,
        r * z + t * (nx * y - ny * x) + n * nz,
    )


@kernel
def shadow_margin_m(sun: Three, state: Six) -> tuple[float, float]:
    """How far outside the Earth's shadow the spacecraft is, and how wide the penumbra is there."""
    x, y, z = state[:3]
    distance = math.sqrt(sun[0] ** 2 + sun[1] ** 2 + sun[2] ** 2)
    behind = max(-(x * sun[0] + y * sun[1] + z * sun[2]) / distance, 0.0)
    off_axis = math.sqrt(max(x * x + y * y + z * z - behind * behind, 0.0))
    return off_axis - EARTH_RADIUS_M, 1.0 + 2 * behind * SUN_RADIUS_M / distance


@kernel
def sky_forces(field: Array, sky: Array, time_s: float, state: Six, solar_m2_kg: float) -> Three:
    """Gravity with all that needs the sky: the Earth's turning, the tides and sunlight."""
    x, y, z = state[:3]
    if field[ORDER]:
        a, b, c, d, e, f, g, h, i = rotation_at(sky, time_s)
        p, q, r = gravity(
            field, a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z
        )
        total = a * p + d * q + g * r, b * p + e * q + h * r, c * p + f * q + i * r
    else:
        total = zonal_gravity(field, x, y, z)
    if field[MOON_MU]:
        total = _with_body(total, vector_at(sky, MOON, time_s), state, field[MOON_MU], 0.0)
    if field[SUN_MU] or field[PRESSURE]:
        sun = vector_at(sky, SUN, time_s)
        margin_m, penumbra_m = shadow_margin_m(sun, state)
        lit = min(max(0.5 + margin_m / penumbra_m, 0.0), 1.0)
        push = lit * field[PRESSURE] * solar_m2_kg * AU_M**2
        total = _with_body(total, sun, state, field[SUN_MU], push)
    return total


@kernel
def _with_body(total: Three, body: Three, state: Six, mu: float, push: float) -> Three:
    """Add a body's tide, and its light, which also falls off with the square of the distance."""
    x, y, z = body[0] - state[0], body[1] - state[1], body[2] - state[2]
    here, there = x * x + y * y + z * z, body[0] ** 2 + body[1] ** 2 + body[2] ** 2
    on_craft, on_earth = (mu - push) / (here * math.sqrt(here)), mu / (there * math.sqrt(there))
    return (
        total[0] + (on_craft * x - on_earth * body[0]),
        total[1] + (on_craft * y - on_earth * body[1]),
        total[2] + (on_craft * z - on_earth * body[2]),
    )
