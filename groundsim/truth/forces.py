"""The sum of the forces, and the arrays in which compiled code is told about them.

A large gravity field, the tides and NRLMSISE-00 are costly and hardly change when a position moves
by a metre. So the integrator holds them in the scene, and refreshes them twice in a step.
"""

import math
from datetime import datetime

import numpy as np

from groundsim.truth.attitude import (
    Quaternion,
    on_axes,
    product,
    rtn_axes,
    shown,
    sun_pointing,
    turned,
)
from groundsim.truth.drag import airspeed_of, drag
from groundsim.truth.gravity import LANES, X, Y, Z, harmonics
from groundsim.truth.solar_pressure import solar_pressure
from groundsim.truth.thermosphere import clock_s, density
from groundsim.truth.third_body import third_body
from groundsim.truth.thrust import thrust
from groundsim.truth.tides import solid_tide
from groundsim.truth.vectors import Vector, add, combined, dot, norm, scaled
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.compiled import inlined, subroutine
from interfaces.astro.constants import EARTH_RADIUS_M, MOON_MU_M3_S2, MU_M3_S2, SUN_MU_M3_S2
from interfaces.astro.sky import MOON, SUN, rotation_at, vector_at
from interfaces.config.environment import Environment, Nrlmsise

# The columns of `settings`. Mission time is ORIGIN_S + DIRECTION times the arc's time.
_SUN_MU, _MOON_MU, _SUNLIGHT, _AIR, ORIGIN_S, DIRECTION = 0, 1, 2, 3, 6, 7
_TURNS, _TIDES, _THERMOSPHERE, _CLOCK_S, HOLDS_FORCES, _SETTINGS = range(8, 14)
# The columns of a `body`. MASS holds when the arc starts. FORCE and PUSH are vectors in RTN.
MASS, FLOW, FORCE, PUSH, DENSITY_SCALE, DRAG_AREA, SUNLIT_AREA = 0, 1, 2, 5, 8, 9, 10
# A box has its largest areas there, and goes on with its `Box.faces` and its `AttitudeLeg`.
IS_BOX, FACES, LEG_START_S, FOLLOWS_SUN, QUATERNION, _RATE, BODY = 11, 12, 15, 16, 17, 21, 24
# The columns of `scene`: what the iterations of a step share.
_MASS, _SUN, _MOON, _X_AXIS, _Y_AXIS, _Z_AXIS = 0, 1, 4, 7, 10, 13
_TIME_S, _ARC_TIME_S, _HELD_DENSITY, _HELD_PULL, SCENE = 16, 17, 18, 19, 22

COARSE_DEGREE = 20
"""A field up to this degree is summed in every iteration. Of a larger one, only J2 is."""


def settings_for(environment: Environment, epoch: datetime) -> Array:
    settings = np.zeros(_SETTINGS)
    settings[_SUN_MU] = SUN_MU_M3_S2 * ("sun" in environment.third_bodies)
    settings[_MOON_MU] = MOON_MU_M3_S2 * ("moon" in environment.third_bodies)
    settings[_SUNLIGHT] = environment.solar_pressure
    if air := environment.exponential_atmosphere:
        settings[_AIR : _AIR + 3] = (
            air.density_kg_m3,
            air.altitude_km * 1e3,
            air.scale_height_km * 1e3,
        )
    settings[DIRECTION] = 1.0
    settings[_TURNS] = environment.gravity_order > 0 or environment.earth_orientation
    settings[_TIDES] = environment.solid_tides
    settings[_THERMOSPHERE] = isinstance(environment.atmosphere, Nrlmsise)
    settings[_CLOCK_S] = clock_s(epoch)
    is_large = environment.gravity_degree > COARSE_DEGREE
    settings[HOLDS_FORCES] = is_large or settings[_TIDES] or settings[_THERMOSPHERE]
    return settings


@subroutine
def set_scene(
    settings: Array, sky: Array, body: Array, start_s: float, elapsed_s: float, scene: Array
) -> None:
    scene[_MASS] = body[MASS] - body[FLOW] * elapsed_s
    scene[_ARC_TIME_S] = start_s + elapsed_s
    for column in range(_HELD_DENSITY, SCENE):
        scene[column] = 0.0
    if len(sky):
        time_s = scene[_TIME_S] = settings[ORIGIN_S] + settings[DIRECTION] * (start_s + elapsed_s)
        values = vector_at(sky, SUN, time_s) + vector_at(sky, MOON, time_s)
        for column, value in enumerate(values + rotation_at(sky, time_s)):
            scene[_SUN + column] = value


@subroutine
def refresh_held(
    settings: Array,
    gravity: Array,
    degree: int,
    densities: Array,
    extent: IntArray,
    body: Array,
    scenes: Array,
    states: Array,
    work: Array,
) -> float:
    """Work out the costly forces, with gravity up to a degree. Returns the highest density.

    It follows a call of `accelerations` with the same states and `work`.
    """
    for k in range(len(states)):
        for axis in range(3):
            scenes[k, _HELD_PULL + axis] = -work[axis * LANES + k]
    _earth_gravity(settings, gravity, degree, degree, scenes, states, work)

    highest_kg_m3 = 0.0
    for k in range(len(states)):
        position, total = _vector(states, k, 0), (work[X + k], work[Y + k], work[Z + k])
        if settings[_TIDES]:
            total = add(total, solid_tide(SUN_MU_M3_S2, _vector(scenes, k, _SUN), position))
            total = add(total, solid_tide(MOON_MU_M3_S2, _vector(scenes, k, _MOON), position))
        for axis in range(3):
            scenes[k, _HELD_PULL + axis] += total[axis]
        if settings[_THERMOSPHERE] and body[DRAG_AREA]:
            time_s, fixed = settings[_CLOCK_S] + scenes[k, _TIME_S], _fixed(scenes, k, position)
            scenes[k, _HELD_DENSITY] = density(densities, extent, time_s, fixed)
            highest_kg_m3 = max(highest_kg_m3, scenes[k, _HELD_DENSITY])
    return highest_kg_m3


@subroutine
def accelerations(
    settings: Array,
    gravity: Array,
    body: Array,
    scenes: Array,
    states: Array,
    work: Array,
    out: Array,
) -> float:
    """Fill `out` with the acceleration at each state, and return the sum of the changes to it."""
    is_large = gravity.shape[1] > COARSE_DEGREE + 1
    degree, order = (2, 0) if is_large else (COARSE_DEGREE, COARSE_DEGREE)
    _earth_gravity(settings, gravity, degree, order, scenes, states, work)
    change = 0.0
    for k in range(len(states)):
        position, velocity = _vector(states, k, 0), _vector(states, k, 3)
        sun, mass_kg = _vector(scenes, k, _SUN), scenes[k, _MASS]
        total = add((work[X + k], work[Y + k], work[Z + k]), _vector(scenes, k, _HELD_PULL))
        forwards, drag_share, sunlit_share = scaled(velocity, settings[DIRECTION]), 1.0, 1.0
        if body[IS_BOX]:
            _, drag_share, sunlit_share = facing(
                body, scenes[k, _ARC_TIME_S], sun, position, forwards
            )
        if settings[_SUN_MU]:
            total = add(total, third_body(settings[_SUN_MU], sun, position))
        if settings[_MOON_MU]:
            total = add(total, third_body(settings[_MOON_MU], _vector(scenes, k, _MOON), position))
        if settings[_SUNLIGHT] and body[SUNLIT_AREA]:
            total = add(
                total, solar_pressure(sunlit_share * body[SUNLIT_AREA] / mass_kg, sun, position)
            )
        if body[DRAG_AREA]:
            density_kg_m3 = scenes[k, _HELD_DENSITY]
            if settings[_AIR]:
                depth_m = settings[_AIR + 1] + EARTH_RADIUS_M - norm(position)
                density_kg_m3 = settings[_AIR] * math.exp(depth_m / settings[_AIR + 2])
            density_kg_m3 *= body[DENSITY_SCALE]
            area_m2_kg = drag_share * body[DRAG_AREA] / mass_kg
            total = add(total, drag(area_m2_kg, density_kg_m3, position, forwards))
        push = body[PUSH], body[PUSH + 1], body[PUSH + 2]
        if body[FLOW] or dot(push, push):
            force = body[FORCE], body[FORCE + 1], body[FORCE + 2]
            total = add(total, thrust(add(scaled(force, 1 / mass_kg), push), position, velocity))
        total = add(total, scaled(position, -MU_M3_S2 / norm(position) ** 3))

        for axis in range(3):
            change += abs(total[axis] - out[k, axis])
            out[k, axis] = total[axis]
    return change


@subroutine
def facing(
    body: Array, time_s: float, sun: Vector, position: Vector, velocity: Vector
) -> tuple[Quaternion, float, float]:
    """A box's attitude in RTN, and the shares of its largest area that the air and the Sun see."""
    first = body[QUATERNION], body[QUATERNION + 1], body[QUATERNION + 2], body[QUATERNION + 3]
    rate_rad_s = body[_RATE], body[_RATE + 1], body[_RATE + 2]
    attitude = turned(first, scaled(rate_rad_s, time_s - body[LEG_START_S]))
    axes, faces = rtn_axes(position, velocity), (body[FACES], body[FACES + 1], body[FACES + 2])
    sun_rtn = on_axes(axes, add(sun, scaled(position, -1.0)))
    if body[FOLLOWS_SUN]:
        attitude = product(sun_pointing(sun_rtn), attitude)
    wind_rtn = on_axes(axes, airspeed_of(position, velocity))
    return attitude, shown(faces, attitude, wind_rtn), shown(faces, attitude, sun_rtn)


@subroutine
def _earth_gravity(
    settings: Array,
    gravity: Array,
    degree: int,
    order: int,
    scenes: Array,
    states: Array,
    work: Array,
) -> None:
    """Leave in `work` the pull of the harmonics at each state, in GCRF."""
    for k in range(len(states)):
        position = _vector(states, k, 0)
        fixed = _fixed(scenes, k, position) if settings[_TURNS] else position
        work[X + k], work[Y + k], work[Z + k] = fixed
    harmonics(gravity, degree, order, work)
    for k in range(len(states) if settings[_TURNS] else 0):
        work[X + k], work[Y + k], work[Z + k] = combined(
            (work[X + k], work[Y + k], work[Z + k]),
            _vector(scenes, k, _X_AXIS),
            _vector(scenes, k, _Y_AXIS),
            _vector(scenes, k, _Z_AXIS),
        )


@subroutine
def _fixed(scenes: Array, k: int, position: Vector) -> Vector:
    return (
        dot(_vector(scenes, k, _X_AXIS), position),
        dot(_vector(scenes, k, _Y_AXIS), position),
        dot(_vector(scenes, k, _Z_AXIS), position),
    )


@inlined
def _vector(table: Array, row: int, column: int) -> Vector:
    return table[row, column], table[row, column + 1], table[row, column + 2]
