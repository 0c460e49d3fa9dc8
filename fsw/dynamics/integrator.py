"""Propagation by Gragg's midpoint rule with Richardson extrapolation.

The order follows the length of the step, so one routine serves a 0.1 s cycle and a week's plan.
A large gravity field is split off, and acts as two kicks in a step (Laskar and Robutel's SABA2).
"""

import math

import numpy as np

from fsw.dynamics.forces import (
    AIR,
    DEGREE,
    GCRF_POLE,
    J2,
    ORDER,
    PRESSURE,
    Six,
    beyond_zonals,
    drag,
    felt_degree,
    from_rtn,
    shadow_margin_m,
    sky_forces,
    zonal_gravity,
)
from interfaces.astro.arrays import Array, State
from interfaces.astro.averaging import average, averaging_window
from interfaces.astro.compiled import kernel, subroutine
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.sky import SUN, vector_at

Areas = tuple[float, float]
"""Drag and sunlit area for a kilogram, in m², each times its coefficient."""

Thrust = tuple[float, float, float, float, float]
"""The force on the RTN axes in N, the mass in kg at the start of the step, and its flow in kg/s."""

NO_THRUST = (0.0, 0.0, 0.0, 1.0, 0.0)
START, DURATION, FORCE, MASS, FLOW, FIRING_COLUMNS = 0, 1, 2, 5, 6, 7

_STEP_RAD = 0.21
_ECLIPSE_STEP_S = 40.0
_MOST_UNSPLIT_ORDER = 4  # Above it, gravity costs more than the three short drifts of a split step.
_GAUSS_NODE = 0.5 - math.sqrt(3) / 6
ROUGH, FINE = 4, 5  # The most extrapolations: order 8 for averaging, 10 for all else.
_WEIGHTS = np.array(
    [
        [math.prod(j * j / (j * j - k * k) for k in range(1, rows + 1) if k != j) for j in range(6)]
        for rows in range(6)
    ]
)


@subroutine
def as_six(state: State) -> Six:
    return state[0], state[1], state[2], state[3], state[4], state[5]


@subroutine
def _plus(a: Six, scale: float, b: Six) -> Six:
    return (
        a[0] + scale * b[0],
        a[1] + scale * b[1],
        a[2] + scale * b[2],
        a[3] + scale * b[3],
        a[4] + scale * b[4],
        a[5] + scale * b[5],
    )


@subroutine
def time_scale_s(state: Six) -> float:
    """The time in which a circular orbit at this height turns by a radian."""
    radius = math.sqrt(state[0] ** 2 + state[1] ** 2 + state[2] ** 2)
    return radius * math.sqrt(radius / MU_M3_S2)


@subroutine
def step(
    field: Array,
    sky: Array,
    time_s: float,
    state: Six,
    step_s: float,
    areas: Areas,
    thrust: Thrust,
    most_rows: int,
) -> Six:
    """One step, no longer than `next_step_s` allows."""
    is_split = field[ORDER] > _MOST_UNSPLIT_ORDER
    degree = 2 if is_split else int(field[DEGREE])
    drift_sky, drift_areas = (sky[:0], (0.0, 0.0)) if is_split else (sky, areas)
    for stage in range(3 if is_split else 1):
        if stage:
            x, y, z = beyond_zonals(field, sky, time_s, state, areas[1], degree)
            state = _plus(state, step_s / 2, (0.0, 0.0, 0.0, x, y, z))
            if field[AIR] and areas[0]:
                x, y, z = drag(field, sky, time_s, state, areas[0])
                state = _plus(state, step_s / 2, (0.0, 0.0, 0.0, x, y, z))
        drift_s = step_s
        if is_split:
            drift_s *= 1 - 2 * _GAUSS_NODE if stage == 1 else _GAUSS_NODE
        state = extrapolate(
            field, degree, drift_sky, time_s, state, drift_s, drift_areas, thrust, most_rows
        )
        time_s += drift_s
        thrust = thrust[0], thrust[1], thrust[2], thrust[3] - thrust[4] * drift_s, thrust[4]
    return state


@subroutine
def extrapolate(
    field: Array,
    degree: int,
    sky: Array,
    time_s: float,
    state: Six,
    step_s: float,
    areas: Areas,
    thrust: Thrust,
    most_rows: int,
) -> Six:
    """A step of the rule itself. With an empty sky, gravity is the zonals up to `degree`."""
    angle = abs(step_s) / time_scale_s(state)
    rows = min(2 if angle < 0.003 else 3 if angle < 0.03 else 4 if angle < 0.1 else 5, most_rows)
    zero = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    total = first_rate = zero
    for row in range(1, rows + 1):
        # Changes, not states, are summed: it keeps rounding out of the extrapolation.
        stride_s = step_s / (2 * row)
        behind, change = zero, _plus(zero, stride_s, first_rate)
        for k in range(0 if row == 1 else 1, 2 * row):
            at = _plus(state, 1.0, change)
            if len(sky):
                x, y, z = sky_forces(field, sky, time_s + k * stride_s, at, areas[1])
            else:
                x, y, z = zonal_gravity(field, degree, at[0], at[1], at[2], GCRF_POLE)
            if field[AIR] and areas[0]:
                p, q, r = drag(field, sky, time_s + k * stride_s, at, areas[0])
                x, y, z = x + p, y + q, z + r
            if thrust[0] or thrust[1] or thrust[2]:
                p, q, r = from_rtn(at, thrust[:3])
                mass_kg = thrust[3] - thrust[4] * k * stride_s
                x, y, z = x + p / mass_kg, y + q / mass_kg, z + r / mass_kg
            rate = at[3], at[4], at[5], x, y, z
            if k == 0:
                first_rate, change = rate, _plus(zero, stride_s, rate)
            else:
                behind, change = change, _plus(behind, 2 * stride_s, rate)
        total = _plus(total, _WEIGHTS[rows, row], change)
    return _plus(state, 1.0, total)


@subroutine
def next_step_s(field: Array, sky: Array, time_s: float, state: Six, left_s: float) -> float:
    """An even share of the time that is left, which may be negative."""
    degree = felt_degree(field, math.sqrt(state[0] ** 2 + state[1] ** 2 + state[2] ** 2))
    longest_s = _STEP_RAD * time_scale_s(state) * 10 / max(degree, 10)
    if field[PRESSURE]:
        margin_m, penumbra_m = shadow_margin_m(vector_at(sky, SUN, time_s), state)
        speed = math.sqrt(state[3] ** 2 + state[4] ** 2 + state[5] ** 2)
        longest_s = min(longest_s, max((abs(margin_m) - penumbra_m) / speed, _ECLIPSE_STEP_S))
    if not longest_s > 10:  # Under the ground or not a number: nothing is left to get right.
        return left_s
    return left_s / max(math.ceil(abs(left_s) / longest_s), 1)


@subroutine
def thrust_arc(firings: Array, now_s: float, until_s: float) -> tuple[float, Thrust]:
    """How far towards `until_s` the thrust stays as it is, and that thrust. Rows are in order."""
    forwards = until_s >= now_s
    for index in range(len(firings)):
        row = index if forwards else len(firings) - 1 - index
        start_s = firings[row, START]
        end_s = start_s + firings[row, DURATION]
        near_s, far_s = (start_s, end_s) if forwards else (end_s, start_s)
        if far_s <= now_s if forwards else far_s >= now_s:
            continue
        if near_s > now_s if forwards else near_s < now_s:
            return min(near_s, until_s) if forwards else max(near_s, until_s), NO_THRUST
        mass_kg = firings[row, MASS] - firings[row, FLOW] * (now_s - start_s)
        force = firings[row, FORCE], firings[row, FORCE + 1], firings[row, FORCE + 2]
        thrust = force[0], force[1], force[2], mass_kg, firings[row, FLOW]
        return min(far_s, until_s) if forwards else max(far_s, until_s), thrust
    return until_s, NO_THRUST


@subroutine
def _drag_arc(edges_s: Array, ratios: Array, now_s: float, until_s: float) -> tuple[float, float]:
    """How far towards `until_s` the drag's ratio stays as it is, and that ratio."""
    forwards, low, high = until_s >= now_s, 0, len(edges_s)
    while low < high:
        middle = (low + high) // 2
        if edges_s[middle] <= now_s if forwards else edges_s[middle] < now_s:
            low = middle + 1
        else:
            high = middle
    if forwards and low < len(edges_s):
        until_s = min(until_s, edges_s[low])
    elif not forwards and low:
        until_s = max(until_s, edges_s[low - 1])
    return until_s, ratios[low]


@kernel
def propagate(
    field: Array,
    sky: Array,
    origin_s: float,
    states: Array,
    times_s: Array,
    areas: Areas,
    firings: Array,
    most_rows: int,
    edges_s: Array,
    drag_ratios: Array,
) -> Array:
    """The states at each time in turn, indexed [time, state]. Times count from `origin_s`.

    All the states take the steps of the first, so that their differences are smooth. The drag is
    scaled by one ratio before the first of `edges_s`, and by the next after each.
    """
    path = np.empty((len(times_s), len(states), 6))
    states = states.copy()
    now_s = 0.0
    for index in range(len(times_s)):
        while now_s != times_s[index]:
            end_s, thrust = thrust_arc(firings, now_s, times_s[index])
            end_s, ratio = _drag_arc(edges_s, drag_ratios, now_s, end_s)
            time_s, shown = origin_s + now_s, (ratio * areas[0], areas[1])
            step_s = next_step_s(field, sky, time_s, as_six(states[0]), end_s - now_s)
            for k in range(len(states)):
                after = step(
                    field, sky, time_s, as_six(states[k]), step_s, shown, thrust, most_rows
                )
                for axis in range(6):
                    states[k, axis] = after[axis]
            now_s = end_s if step_s == end_s - now_s else now_s + step_s
        for k in range(len(states)):
            for axis in range(6):
                path[index, k, axis] = states[k, axis]
    return path


@kernel
def mean_elements(
    field: Array, sky: Array, time_s: float, state: State, solar_m2_kg: float, most_rows: int
) -> tuple[float, float, float, float, float, float, float]:
    """The fields of the mean `Orbit`; all zero unless the orbit is closed."""
    spacing_s, count = averaging_window(state, field[J2])
    if count == 0:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    sides = np.empty((2, count, 6))
    areas = 0.0, solar_m2_kg
    for side in range(2):
        at, now_s = as_six(state), time_s
        for k in range(count):
            left_s = (2 * side - 1) * spacing_s if k else 0.0
            while abs(left_s) > 0:
                step_s = next_step_s(field, sky, now_s, at, left_s)
                if field[ORDER] > _MOST_UNSPLIT_ORDER:  # Longer steps move the mean by centimetres.
                    step_s = left_s / np.ceil(abs(left_s) / max(_STEP_RAD * time_scale_s(at), 10.0))
                at = step(field, sky, now_s, at, step_s, areas, NO_THRUST, most_rows)
                now_s, left_s = now_s + step_s, left_s - step_s
            for axis in range(6):
                sides[side, k, axis] = at[axis]
    return average(sides[0], sides[1], spacing_s, field[J2])
