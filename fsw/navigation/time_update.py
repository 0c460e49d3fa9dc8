"""The filter's time update: reduced dynamics, with the burns that the thrusters have reported."""

import math

from fsw.dynamics.forces import AIR, DEGREE, J2, STANDARD_AIR, Three, beyond_zonals, drag, rtn_axes
from fsw.dynamics.integrator import as_six, extrapolate, thrust_arc, time_scale_s
from fsw.navigation.attitude import aim_thrust, choose_nozzle, shown, turned
from fsw.navigation.kalman import (
    add_white_acceleration,
    carry,
    fade,
    set_gravity_gradient,
    transition,
)
from fsw.navigation.state import (
    BIAS,
    DRAG,
    EMPIRICAL,
    FIELD_SHARE,
    FIRING,
    HYPOTHESES,
    IDLE,
    IMPULSE,
    LEAK,
    NEVER_S,
    NO_BASE,
    SCALE,
    STATES,
    STUCK,
    TILT,
    WATCHED,
    FilterState,
)
from fsw.navigation.thrust_states import (
    close_burns,
    delivered_direction,
    end_burn,
    open_burn,
    pause_watch,
    stop_watching,
    weigh,
)
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import subroutine
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.sky import SUN, vector_at

ZONAL_DEGREE = 6  # Forces beyond these zonals are weak enough to take once, in mid-step.
FORCE_LASTS_RAD = 1 / 3  # How far the orbit turns while an unmodelled force keeps its direction.
WHITE_FORCE_SHARE = 0.15  # Of the process noise: the part for forces too brief for a state.
_STEP_RAD = 0.012
_DAY_S = 86400.0
# How far the drag wanders in a day, as a share of itself: on a stated atmosphere; in real weather;
# and at most for a difference of two drags, which is sharp enough to follow a storm.
_STEADY_WANDER, _WEATHER_WANDER, _STORM_WANDER = 0.05, 0.5, 1.5
_SCALE_WANDER_S = 3e-4**2  # The variance that the thrust scale gains in each second of firing.
_BLIND_WATCH_M_S = 0.05  # Unseen, a leak of more than this would swamp the covariance.


@subroutine
def states_in_use(state: FilterState) -> int:
    if state.is_sizing:
        return STATES
    if state.phase != IDLE:
        return IMPULSE
    # A slow error that is no longer believed in is carried until a reading takes it out of use.
    is_carried = state.p[BIAS, BIAS] or state.p[BIAS + 3, BIAS + 3]
    return SCALE if is_carried or state.slow_share[0] or state.slow_share[1] else BIAS


@subroutine
def predict(
    state: FilterState,
    firings: Array,
    field: Array,
    sky: Array,
    until_s: float,
    blind_after_s: float,
    drag_m2_kg: float,
    most_rows: int,
    slopes: Array,
) -> None:
    """Move a filter on to `until_s`. `drag_m2_kg` is the part of the drag that it estimates."""
    x, p, degree = state.x, state.p, min(int(field[DEGREE]), ZONAL_DEGREE)
    while state.time_s < until_s:
        end_s = min(_follow_thruster(state, firings, blind_after_s), until_s)
        aim_thrust(state)
        before, left_s = as_six(x), end_s - state.time_s
        radian_s = time_scale_s(before)
        if not radian_s > 100:  # Deep under the ground, or not a number. The caller drops it.
            x[0], state.time_s = math.nan, until_s
            return
        count = math.ceil(left_s / (_STEP_RAD * radian_s))
        next_s = end_s if count == 1 else state.time_s + left_s / count
        step_s = next_s - state.time_s

        r, t, n = _acceleration(state, field, sky, step_s, degree, slopes)
        mass_kg, flow_kg_s = state.mass_kg, 0.0
        r, t, n = r * mass_kg, t * mass_kg, n * mass_kg
        if state.phase == FIRING or p[LEAK, LEAK]:
            share = x[SCALE] if state.phase == FIRING else x[LEAK]
            along = delivered_direction(state, x[SCALE] if state.phase == FIRING else 1.0)
            force_n = state.force_n * (1.0 if state.phase == FIRING else share)
            r, t, n = r + force_n * along[0], t + force_n * along[1], n + force_n * along[2]
            flow_kg_s = state.flow_kg_s * abs(share)
            state.doubtful_dv_m_s += state.force_n / mass_kg * step_s
        thrust, areas = (r, t, n, mass_kg, flow_kg_s), (0.0, 0.0)
        after = extrapolate(field, degree, sky[:0], 0.0, before, step_s, areas, thrust, most_rows)
        for i in range(6):
            x[i] = after[i]
        state.time_s = next_s

        size = states_in_use(state)
        carry(p, size, slopes, step_s)
        transition(state.signatures, min(size, IMPULSE), 3 * HYPOTHESES, slopes, step_s)
        _add_process_noise(state, field, step_s, radian_s, drag_m2_kg)
        if state.phase == FIRING:
            state.rated_propellant_kg += state.flow_kg_s * step_s
            state.burn_totals[1] += step_s
            state.burn_totals[2] += state.force_n / mass_kg * step_s
            p[SCALE, SCALE] += _SCALE_WANDER_S * step_s
        if state.phase != IDLE:
            weigh(state)


@subroutine
def _follow_thruster(state: FilterState, firings: Array, blind_after_s: float) -> float:
    """Enter the phase that the thruster is now in, and return when that ends."""
    if state.time_s >= state.valve_closed_s:
        if state.phase == FIRING:
            end_burn(state)
        if state.phase == STUCK:
            close_burns(state)
        stop_watching(state)  # Later readings may yet show what the burn did.
        return NEVER_S
    end_s, ordered = thrust_arc(firings, state.time_s, NEVER_S)
    if ordered[0] or ordered[1] or ordered[2]:
        if state.phase != FIRING or state.time_s >= state.burn_end_s:
            open_burn(state, ordered, end_s)
            choose_nozzle(state, firings, end_s)
        state.burn_end_s = end_s
    elif state.phase == FIRING:
        end_burn(state)
    elif state.phase == WATCHED and state.p[LEAK, LEAK]:
        blind_s = state.time_s - max(state.accepted_s, state.burn_end_s)
        if blind_s > blind_after_s and blind_s * state.force_n > _BLIND_WATCH_M_S * state.mass_kg:
            pause_watch(state)
    return min(end_s, state.valve_closed_s)


@subroutine
def _acceleration(
    state: FilterState, field: Array, sky: Array, step_s: float, degree: int, slopes: Array
) -> Three:
    """The weak forces in mid-step, on the RTN axes. Sets every slope of the acceleration."""
    x, half_s = state.x, step_s / 2
    fall = -MU_M3_S2 / (x[0] ** 2 + x[1] ** 2 + x[2] ** 2) ** 1.5 * half_s
    vx, vy, vz = x[3] + fall * x[0], x[4] + fall * x[1], x[5] + fall * x[2]
    quarter_s, time_s = half_s / 2, state.time_s + half_s
    position = (
        x[0] + (x[3] + vx) * quarter_s,
        x[1] + (x[4] + vy) * quarter_s,
        x[2] + (x[5] + vz) * quarter_s,
    )
    midway = position[0], position[1], position[2], vx, vy, vz
    axes = rtn_axes(midway)
    beyond = by_drag = 0.0, 0.0, 0.0
    if len(sky) or degree < field[DEGREE]:
        solar_m2_kg = state.solar_m2_kg
        if len(sky) and state.measured_s > -NEVER_S:
            solar_m2_kg *= shown(state, state.solar_faces, axes, vector_at(sky, SUN, time_s))
        beyond = beyond_zonals(field, sky, time_s, midway, solar_m2_kg, degree)
    if field[AIR]:
        by_drag = drag(field, sky, time_s, midway, 1.0)
        ratio = shown(state, state.drag_faces, axes, by_drag)
        by_drag = ratio * by_drag[0], ratio * by_drag[1], ratio * by_drag[2]
        pressure_pa = math.sqrt(by_drag[0] ** 2 + by_drag[1] ** 2 + by_drag[2] ** 2)
        weight = max(step_s / (math.tau * time_scale_s(midway)), 1 / (state.updates + 1))
        state.dynamic_pressure_pa += (pressure_pa - state.dynamic_pressure_pa) * weight

    set_gravity_gradient(slopes, position, field[J2])
    r, t, n = x[EMPIRICAL], x[EMPIRICAL + 1], x[EMPIRICAL + 2]
    u, full_m_s2 = state.direction, state.force_n / state.mass_kg
    w = delivered_direction(state, 1.0)
    firing_m_s2 = full_m_s2 * (state.phase == FIRING)
    leaking_m_s2 = full_m_s2 * (state.phase in (WATCHED, STUCK))
    # A leak that is only noise would pass for a long burn, whose false tilt a body would then fly.
    is_fixed = state.nozzle[0] != 0 or state.nozzle[1] != 0 or state.nozzle[2] != 0
    tilting_m_s2 = firing_m_s2 + leaking_m_s2 * x[LEAK] * (state.phase == STUCK or not is_fixed)
    for i in range(3):
        radial, transverse, normal = axes[0][i], axes[1][i], axes[2][i]
        weak = x[FIELD_SHARE] * beyond[i] + x[DRAG] * by_drag[i]
        r, t, n = r + weak * radial, t + weak * transverse, n + weak * normal
        slopes[i, DRAG], slopes[i, FIELD_SHARE] = by_drag[i], beyond[i]
        for axis in range(3):
            slopes[i, EMPIRICAL + axis] = axes[axis][i]
        along = u[0] * radial + u[1] * transverse + u[2] * normal
        slopes[i, SCALE] = firing_m_s2 * along
        slopes[i, LEAK] = leaking_m_s2 * (w[0] * radial + w[1] * transverse + w[2] * normal)
        by_tilt = (
            tilting_m_s2 * (u[1] * normal - u[2] * transverse),
            tilting_m_s2 * (u[2] * radial - u[0] * normal),
            tilting_m_s2 * (u[0] * transverse - u[1] * radial),
        )
        by_tilt = turned(state.tilt_axes, by_tilt, -1.0)
        slopes[i, TILT], slopes[i, TILT + 1], slopes[i, TILT + 2] = by_tilt
    return r, t, n


@subroutine
def _add_process_noise(
    state: FilterState, field: Array, step_s: float, radian_s: float, drag_m2_kg: float
) -> None:
    noise = max(state.process_noise_m2_s3, state.least_process_noise_m2_s3)
    state.process_noise_m2_s3, lasts_s = noise, FORCE_LASTS_RAD * radian_s
    add_white_acceleration(state.p, WHITE_FORCE_SHARE * noise, step_s)
    kept, variance = math.exp(-step_s / lasts_s), (1 - WHITE_FORCE_SHARE) * noise / (2 * lasts_s)
    for index in range(EMPIRICAL, BIAS):
        fade(state.x, state.p, state.signatures, index, kept, variance)
    if state.dynamic_pressure_pa:  # The poorer the model has proved, the less steady its air.
        is_whole = state.base_index == NO_BASE
        least = _WEATHER_WANDER if is_whole and field[AIR] == STANDARD_AIR else _STEADY_WANDER
        most = _WEATHER_WANDER if is_whole else _STORM_WANDER
        wander_m2_kg = min(math.sqrt(variance) / state.dynamic_pressure_pa, most * drag_m2_kg)
        wander_m2_kg = max(wander_m2_kg, least * drag_m2_kg)
        state.p[DRAG, DRAG] += wander_m2_kg**2 * step_s / _DAY_S
