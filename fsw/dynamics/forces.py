"""The accelerations that the flight side believes in.

Kernels take the environment as one flat array, the field, and vectors as tuples, so that they
allocate nothing.
"""

import math

import numpy as np

from fsw.dynamics.atmosphere import standard_density_kg_m3
from interfaces.astro import constants
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import inlined, kernel, subroutine
from interfaces.astro.constants import (
    AU_M,
    EARTH_RADIUS_M,
    EARTH_RATE_RAD_S,
    MU_M3_S2,
    SUN_RADIUS_M,
)
from interfaces.astro.gravity_fields import MAX_DEGREE
from interfaces.astro.sky import MOON, POLE, SUN, rotation_at, vector_at
from interfaces.config.environment import Environment

Three = tuple[float, float, float]
Six = tuple[float, float, float, float, float, float]

DEGREE, ORDER, J2, TRUE_POLE, TIDES, SUN_MU, MOON_MU, PRESSURE = range(8)
AIR, DENSITY, BASE_RADIUS, SCALE_HEIGHT, _TERMS = range(8, 13)
NO_AIR, EXPONENTIAL_AIR, STANDARD_AIR = range(3)
_LOVE_NUMBER = 0.30  # k2 of the solid Earth
_LEAST_FALL_OFF = math.log(1e-7)  # Terms are 1e-5 of gravity, times (R/r)^n: this leaves 1e-12.
GCRF_POLE = 0.0, 0.0, 1.0
_ROW = MAX_DEGREE + 1
_INVERSES = 1 / np.maximum(np.arange(_ROW + 1), 1)


def pack_field(environment: Environment) -> Array:
    """The field: the values named above, then C and S, unnormalised, by order and degree."""
    field = np.zeros(_TERMS + 2 * _ROW * _ROW)
    field[[DEGREE, ORDER, J2]] = (
        environment.gravity_degree,
        environment.gravity_order,
        environment.j2,
    )
    field[TRUE_POLE] = environment.earth_orientation
    field[TIDES] = environment.solid_tides
    field[SUN_MU] = constants.SUN_MU_M3_S2 * ("sun" in environment.third_bodies)
    field[MOON_MU] = constants.MOON_MU_M3_S2 * ("moon" in environment.third_bodies)
    field[PRESSURE] = constants.SOLAR_PRESSURE_PA * environment.solar_pressure
    if environment.atmosphere == "standard":
        field[AIR] = STANDARD_AIR
    elif air := environment.exponential_atmosphere:
        field[AIR] = EXPONENTIAL_AIR
        field[DENSITY] = air.density_kg_m3
        field[BASE_RADIUS] = EARTH_RADIUS_M + air.altitude_km * 1e3
        field[SCALE_HEIGHT] = air.scale_height_km * 1e3
    cosine, sine = environment.coefficients
    terms = field[_TERMS:].reshape(_ROW, _ROW, 2)
    for n in range(environment.gravity_degree + 1):
        for m in range(n + 1):
            norm = math.sqrt((2 if m else 1) * (2 * n + 1) / math.perm(n + m, 2 * m))
            terms[m, n] = norm * cosine[n, m], norm * sine[n, m]
    return field


@subroutine
def felt_degree(field: Array, radius_m: float) -> int:
    """The highest degree of the field that matters at this distance."""
    if field[DEGREE] <= 6 or not radius_m > 1.25 * EARTH_RADIUS_M:
        return int(field[DEGREE])
    return int(min(field[DEGREE], max(_LEAST_FALL_OFF / math.log(EARTH_RADIUS_M / radius_m), 6)))


@kernel
def gravity(field: Array, x: float, y: float, z: float) -> Three:
    """The Earth's pull on its own axes, in the form of Pines (1973), which is regular at a pole."""
    inverse = 1 / math.sqrt(x * x + y * y + z * z)
    s, t, u, ratio = x * inverse, y * inverse, z * inverse, EARTH_RADIUS_M * inverse
    along_s = along_t = along_u = 0.0
    inward = 1.0
    wave, lower_wave, diagonal = 1 + 0j, 0j, 1.0
    degree = felt_degree(field, 1 / inverse)
    for m in range(min(int(field[ORDER]), degree) + 1):
        # The m-th derivative of Legendre's polynomial and its slope, each times (R/r)^n.
        value, slope, last_value, last_slope = diagonal, 0.0, 0.0, 0.0
        c_value = s_value = c_slope = s_slope = c_radial = s_radial = 0.0
        for n in range(m, degree + 1):
            at = np.uint64(_TERMS + 2 * (m * _ROW + n))  # Unsigned, it needs no check for wrapping.
            cosine, sine = field[at], field[at + np.uint64(1)]
            c_value, s_value = c_value + cosine * value, s_value + sine * value
            c_slope, s_slope = c_slope + cosine * slope, s_slope + sine * slope
            c_radial, s_radial = c_radial + c_value, s_radial + s_value  # summed by parts
            step = ratio * _INVERSES[np.uint64(n + 1 - m)]
            up, back = (2 * n + 1) * step, (n + m) * ratio * step
            slope, last_slope = up * u * slope + (up * value - back * last_slope), slope
            value, last_value = up * u * value - back * last_value, value
        along_u += c_slope * wave.real + s_slope * wave.imag
        inward += ((degree + m + 2) * c_value - c_radial) * wave.real
        inward += ((degree + m + 2) * s_value - s_radial) * wave.imag
        along_s += m * (c_value * lower_wave.real + s_value * lower_wave.imag)
        along_t += m * (s_value * lower_wave.real - c_value * lower_wave.imag)
        wave, lower_wave = wave * complex(s, t), wave
        diagonal *= (2 * m + 1) * ratio
    inward += u * along_u
    pull = MU_M3_S2 * inverse * inverse
    return (
        pull * (along_s - s * inward),
        pull * (along_t - t * inward),
        pull * (along_u - u * inward),
    )


@inlined
def zonal_gravity(field: Array, degree: int, x: float, y: float, z: float, pole: Three) -> Three:
    """`gravity` at order 0, where most of the flight side's time goes."""
    inverse = 1 / math.sqrt(x * x + y * y + z * z)
    u, ratio = (x * pole[0] + y * pole[1] + z * pole[2]) * inverse, EARTH_RADIUS_M * inverse
    value, last_value, slope, power = u, 1.0, 1.0, ratio  # Legendre's polynomial of degree 1
    along_u, inward = 0.0, 1.0
    for n in range(2, degree + 1):
        slope = n * value + u * slope
        value, last_value = (2 - _INVERSES[n]) * u * value - (1 - _INVERSES[n]) * last_value, value
        power *= ratio
        term = field[_TERMS + 2 * n] * power
        along_u += term * slope
        inward += term * ((n + 1) * value + u * slope)
    pull = MU_M3_S2 * inverse * inverse
    inward *= pull * inverse
    along_u *= pull
    return (
        along_u * pole[0] - x * inward,
        along_u * pole[1] - y * inward,
        along_u * pole[2] - z * inward,
    )


@subroutine
def drag(field: Array, sky: Array, time_s: float, state: Six, drag_m2_kg: float) -> Three:
    x, y, z, vx, vy, vz = state
    if field[AIR] == STANDARD_AIR:
        density_kg_m3 = standard_density_kg_m3(x, y, z, vector_at(sky, SUN, time_s))
    else:
        height = (math.sqrt(x * x + y * y + z * z) - field[BASE_RADIUS]) / field[SCALE_HEIGHT]
        density_kg_m3 = field[DENSITY] * math.exp(-height)
    vx, vy = vx + EARTH_RATE_RAD_S * y, vy - EARTH_RATE_RAD_S * x
    speed = math.sqrt(vx * vx + vy * vy + vz * vz)
    scale = -0.5 * density_kg_m3 * drag_m2_kg * speed
    return scale * vx, scale * vy, scale * vz


@subroutine
def rtn_axes(state: Six) -> tuple[Three, Three, Three]:
    x, y, z, vx, vy, vz = state
    nx, ny, nz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
    per_radius = 1 / math.sqrt(x * x + y * y + z * z)
    per_momentum = 1 / math.sqrt(nx * nx + ny * ny + nz * nz)
    x, y, z = x * per_radius, y * per_radius, z * per_radius
    nx, ny, nz = nx * per_momentum, ny * per_momentum, nz * per_momentum
    return (x, y, z), (ny * z - nz * y, nz * x - nx * z, nx * y - ny * x), (nx, ny, nz)


@subroutine
def from_rtn(state: Six, vector: Three) -> Three:
    """A vector on the spacecraft's radial, transverse and normal axes, in GCRF."""
    radial, transverse, normal = rtn_axes(state)
    r, t, n = vector
    return (
        r * radial[0] + t * transverse[0] + n * normal[0],
        r * radial[1] + t * transverse[1] + n * normal[1],
        r * radial[2] + t * transverse[2] + n * normal[2],
    )


@subroutine
def shadow_margin_m(sun: Three, state: Six) -> tuple[float, float]:
    """How far outside the Earth's shadow the spacecraft is, and how wide the penumbra is there."""
    x, y, z = state[:3]
    distance = math.sqrt(sun[0] ** 2 + sun[1] ** 2 + sun[2] ** 2)
    behind = max(-(x * sun[0] + y * sun[1] + z * sun[2]) / distance, 0.0)
    off_axis = math.sqrt(max(x * x + y * y + z * z - behind * behind, 0.0))
    return off_axis - EARTH_RADIUS_M, 1.0 + 2 * behind * SUN_RADIUS_M / distance


@subroutine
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
        pole = vector_at(sky, POLE + 6, time_s) if field[TRUE_POLE] else GCRF_POLE
        total = zonal_gravity(field, int(field[DEGREE]), x, y, z, pole)
    if field[TIDES]:
        for column, mu in (SUN, constants.SUN_MU_M3_S2), (MOON, constants.MOON_MU_M3_S2):
            total = _with_tide(total, vector_at(sky, column, time_s), state, mu * _LOVE_NUMBER)
    if field[MOON_MU]:
        total = _with_body(total, vector_at(sky, MOON, time_s), state, field[MOON_MU], 0.0)
    if field[SUN_MU] or field[PRESSURE]:
        sun = vector_at(sky, SUN, time_s)
        margin_m, penumbra_m = shadow_margin_m(sun, state)
        lit = min(max(0.5 + margin_m / penumbra_m, 0.0), 1.0)
        push = lit * field[PRESSURE] * solar_m2_kg * AU_M**2
        total = _with_body(total, sun, state, field[SUN_MU], push)
    return total


@subroutine
def beyond_zonals(
    field: Array, sky: Array, time_s: float, state: Six, solar_m2_kg: float, degree: int
) -> Three:
    """What `sky_forces` has that the zonals up to a degree, about the GCRF pole, do not."""
    x, y, z = sky_forces(field, sky, time_s, state, solar_m2_kg)
    p, q, r = zonal_gravity(field, degree, state[0], state[1], state[2], GCRF_POLE)
    return x - p, y - q, z - r


@subroutine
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


@subroutine
def _with_tide(total: Three, body: Three, state: Six, mu: float) -> Three:
    """Add the pull of the bulge that a body raises. `mu` is the body's, times the Love number."""
    x, y, z = state[:3]
    radius = math.sqrt(x * x + y * y + z * z)
    distance = math.sqrt(body[0] ** 2 + body[1] ** 2 + body[2] ** 2)
    cosine = (x * body[0] + y * body[1] + z * body[2]) / (radius * distance)
    size = 1.5 * mu * EARTH_RADIUS_M**5 / (distance**3 * radius**4)
    outward, toward = size * (1 - 5 * cosine**2) / radius, size * 2 * cosine / distance
    return (
        total[0] + outward * x + toward * body[0],
        total[1] + outward * y + toward * body[1],
        total[2] + outward * z + toward * body[2],
    )
