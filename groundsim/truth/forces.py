"""The sum of the forces, and the arrays in which compiled code is told about them."""

import numpy as np

from groundsim.truth.drag import drag
from groundsim.truth.gravity import harmonics
from groundsim.truth.solar_pressure import solar_pressure
from groundsim.truth.third_body import third_body
from groundsim.truth.thrust import thrust
from groundsim.truth.vectors import add, combined, dot, norm, scaled
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel
from interfaces.astro.constants import MOON_MU_M3_S2, MU_M3_S2, SUN_MU_M3_S2
from interfaces.astro.sky import MOON, SUN, rotation_at, vector_at
from interfaces.config.environment import Environment

# The columns of `settings`. Mission time is ORIGIN_S + DIRECTION times the arc's time.
SUN_MU, MOON_MU, SUNLIGHT, AIR, ORIGIN_S, DIRECTION, SETTINGS = 0, 1, 2, 3, 6, 7, 8
# The columns of a `body`. MASS holds when the arc starts. FORCE and PUSH are vectors in RTN.
MASS, FLOW, FORCE, PUSH, DENSITY_SCALE, DRAG_AREA, SUNLIT_AREA, BODY = 0, 1, 2, 5, 8, 9, 10, 11
# The columns of `scene`: what depends on time alone, so that iterations can share it.
_MASS, _SUN, _MOON, _AXES, SCENE = 0, 1, 4, 7, 16


def settings_for(environment: Environment) -> Array:
    settings = np.zeros(SETTINGS)
    settings[SUN_MU] = SUN_MU_M3_S2 * ("sun" in environment.third_bodies)
    settings[MOON_MU] = MOON_MU_M3_S2 * ("moon" in environment.third_bodies)
    settings[SUNLIGHT] = environment.solar_pressure
    if air := environment.exponential_atmosphere:
        settings[AIR : AIR + 3] = (
            air.density_kg_m3,
            air.altitude_km * 1e3,
            air.scale_height_km * 1e3,
        )
    settings[DIRECTION] = 1.0
    return settings


@kernel
def set_scene(
    settings: Array, sky: Array, body: Array, start_s: float, elapsed_s: float, scene: Array
) -> None:
    scene[_MASS] = body[MASS] - body[FLOW] * elapsed_s
    if len(sky):
        time_s = settings[ORIGIN_S] + settings[DIRECTION] * (start_s + elapsed_s)
        values = vector_at(sky, SUN, time_s) + vector_at(sky, MOON, time_s)
        for column, value in enumerate(values + rotation_at(sky, time_s)):
            scene[_SUN + column] = value


@kernel
def accelerations(
    settings: Array, gravity: Array, body: Array, scenes: Array, states: Array, out: Array
) -> float:
    """Fill `out` with the acceleration at each state, and return the sum of the changes to it."""
    change = 0.0
    for k in range(len(states)):
        position = states[k, 0], states[k, 1], states[k, 2]
        velocity = states[k, 3], states[k, 4], states[k, 5]
        sun = scenes[k, _SUN], scenes[k, _SUN + 1], scenes[k, _SUN + 2]
        mass_kg = scenes[k, _MASS]

        x_axis, y_axis, z_axis = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
        if len(gravity) > 1:
            x_axis = scenes[k, _AXES], scenes[k, _AXES + 1], scenes[k, _AXES + 2]
            y_axis = scenes[k, _AXES + 3], scenes[k, _AXES + 4], scenes[k, _AXES + 5]
            z_axis = scenes[k, _AXES + 6], scenes[k, _AXES + 7], scenes[k, _AXES + 8]
        fixed = dot(x_axis, position), dot(y_axis, position), dot(z_axis, position)
        total = combined(harmonics(gravity, fixed), x_axis, y_axis, z_axis)

        if settings[SUN_MU]:
            total = add(total, third_body(settings[SUN_MU], sun, position))
        if settings[MOON_MU]:
            moon = scenes[k, _MOON], scenes[k, _MOON + 1], scenes[k, _MOON + 2]
            total = add(total, third_body(settings[MOON_MU], moon, position))
        if settings[SUNLIGHT] and body[SUNLIT_AREA]:
            total = add(total, solar_pressure(body[SUNLIT_AREA] / mass_kg, sun, position))
        if settings[AIR] and body[DRAG_AREA]:
            air = settings[AIR] * body[DENSITY_SCALE], settings[AIR + 1], settings[AIR + 2]
            forwards = scaled(velocity, settings[DIRECTION])
            total = add(total, drag(body[DRAG_AREA] / mass_kg, air, position, forwards))
        if body[FLOW]:
            force = body[FORCE], body[FORCE + 1], body[FORCE + 2]
            total = add(total, thrust(scaled(force, 1 / mass_kg), position, velocity))
        push = body[PUSH], body[PUSH + 1], body[PUSH + 2]
        if dot(push, push):
            total = add(total, thrust(push, position, velocity))
        total = add(total, scaled(position, -MU_M3_S2 / norm(position) ** 3))

        for axis in range(3):
            change += abs(total[axis] - out[k, axis])
            out[k, axis] = total[axis]
    return change
