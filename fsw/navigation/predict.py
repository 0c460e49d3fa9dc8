"""The filter's time update."""

import math

from fsw.dynamics.forces import AIR, J2, Six, drag, from_rtn
from fsw.dynamics.integrator import NO_THRUST, Thrust, as_six, step, thrust_arc, time_scale_s
from fsw.navigation.kalman import add_white_acceleration, carry, set_gravity_gradient
from fsw.navigation.thrust_states import ALONG_SIGMA, close_burn, open_burn, watch_valve, weigh
from fsw.navigation.track import (
    COASTING_STATES,
    DRAG,
    FIRING,
    GAIN,
    IDLE,
    LEAK,
    NEVER_S,
    STATES,
    Track,
)
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel

_STEP_RAD = 0.012
_DRAG_WANDER_S = 0.05**2 / 86400  # 5 % in a day
_GAIN_WANDER_S = 3e-4**2


@kernel
def predict(
    track: Track,
    firings: Array,
    field: Array,
    sky: Array,
    until_s: float,
    process_m2_s3: float,
    most_rows: int,
    slopes: Array,
) -> None:
    """Move a track on to `until_s`, through whatever burns fall in the way."""
    track.unsure_dv_m_s = 0.0
    while track.time_s < until_s:
        end_s = min(_follow_thruster(track, firings), until_s)
        before, left_s = as_six(track.x), end_s - track.time_s
        longest_s = _STEP_RAD * time_scale_s(before)
        if not longest_s > 1:  # Deep under the ground, or not a number. The caller drops it.
            track.x[0], track.time_s = math.nan, until_s
            return
        count = math.ceil(left_s / longest_s)
        next_s = end_s if count == 1 else track.time_s + left_s / count
        step_s = next_s - track.time_s

        areas = track.x[DRAG], track.solar_m2_kg
        after = step(field, sky, track.time_s, before, step_s, areas, _thrust(track), most_rows)
        for i in range(6):
            track.x[i] = after[i]
        _set_slopes(slopes, track, field, sky, _midway(before, after, step_s))
        carry(track.p, COASTING_STATES if track.phase == IDLE else STATES, slopes, step_s)
        add_white_acceleration(track.p, process_m2_s3, step_s)
        track.p[DRAG, DRAG] += _DRAG_WANDER_S * track.rated_drag_m2_kg**2 * step_s
        track.time_s = next_s

        if track.phase != IDLE:
            if track.phase == FIRING or track.p[LEAK, LEAK]:  # The valve may be open.
                track.unsure_dv_m_s += ALONG_SIGMA * track.force_n / track.mass_kg * step_s
            if track.phase == FIRING:
                track.rated_propellant_kg += track.flow_kg_s * step_s
                for i in range(GAIN, LEAK):
                    track.p[i, i] += _GAIN_WANDER_S * step_s
            weigh(track)


@kernel
def _follow_thruster(track: Track, firings: Array) -> float:
    """Enter the phase that the thruster is now in, and return when that ends."""
    if track.time_s >= track.valve_closed_s:
        close_burn(track)
        return NEVER_S
    end_s, ordered = thrust_arc(firings, track.time_s, NEVER_S)
    if ordered[0] or ordered[1] or ordered[2]:
        if track.phase != FIRING or track.time_s >= track.burn_end_s:
            open_burn(track, ordered)
        track.burn_end_s = end_s
    elif track.phase == FIRING:
        watch_valve(track)
    return min(end_s, track.valve_closed_s)


@kernel
def _thrust(track: Track) -> Thrust:
    if track.phase == IDLE:
        return NO_THRUST
    x, force_n, at = track.x, track.force_n, GAIN if track.phase == FIRING else LEAK
    flow_kg_s = track.flow_kg_s * math.sqrt(x[at] ** 2 + x[at + 1] ** 2 + x[at + 2] ** 2)
    return force_n * x[at], force_n * x[at + 1], force_n * x[at + 2], track.mass_kg, flow_kg_s


@kernel
def _midway(a: Six, b: Six, step_s: float) -> Six:
    return (
        (a[0] + b[0]) / 2 + (a[3] - b[3]) * step_s / 8,
        (a[1] + b[1]) / 2 + (a[4] - b[4]) * step_s / 8,
        (a[2] + b[2]) / 2 + (a[5] - b[5]) * step_s / 8,
        (a[3] + b[3]) / 2,
        (a[4] + b[4]) / 2,
        (a[5] + b[5]) / 2,
    )


@kernel
def _set_slopes(slopes: Array, track: Track, field: Array, sky: Array, state: Six) -> None:
    """The acceleration's derivative by each of the filter's states."""
    set_gravity_gradient(slopes, state[:3], field[J2])
    by_drag = drag(field, sky, track.time_s, state, 1.0) if field[AIR] else (0.0, 0.0, 0.0)
    for i in range(3):
        slopes[i, DRAG] = by_drag[i]
    if track.phase == IDLE:
        return
    full_m_s2 = track.force_n / track.mass_kg
    firing_m_s2 = full_m_s2 * (track.phase == FIRING)
    for axis in range(3):
        unit = from_rtn(state, (1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)))
        for i in range(3):
            slopes[i, GAIN + axis] = firing_m_s2 * unit[i]
            slopes[i, LEAK + axis] = (full_m_s2 - firing_m_s2) * unit[i]
