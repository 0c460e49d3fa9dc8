"""Steps of days: J2 turns the orbit exactly, around a midpoint step of the other forces."""

import math

from groundsim.averaged.density import conditions
from groundsim.averaged.rates import (
    ZONALS,
    Ellipse,
    Pair,
    drag_rates,
    earth_rates,
    ellipse_of,
    lift_m,
    precession,
    scale_height_m,
    sky_rates,
)
from groundsim.truth.thermosphere import cubic_weights
from groundsim.truth.vectors import Vector, add, cross, dot, scaled
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel, subroutine
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2, REENTRY_ALTITUDE_M

# The columns of a path. BRAKING is the mean drag along the track in the step that ends there.
TIME, H, E, BRAKING, COLUMNS = 0, 1, 4, 7, 8

_DAY_S = 86400.0
_LONGEST_S, _SHORTEST_S = 10 * _DAY_S, 1.0
_LUNAR_S, _LUNAR_APOGEE_M = 2 * _DAY_S, 12e6  # Above this the Moon's fortnightly terms matter.
_MOST_TURN_RAD = 0.6
_MOST_SINK = 0.12  # of a scale height
_MOST_SHRINK = 0.02  # of a·e
_TROPICAL_DAYS, _NOON_RAD = 365.2422, math.radians(279.967)  # the mean Sun at the start of 2000


@kernel
def advance(
    settings: Array,
    usual: Array,
    change: Array,
    sums: Array,
    sky: Array,
    first_day: int,
    end_s: float,
    is_held: bool,
    path: Array,
) -> tuple[int, bool]:
    """Goes on from the first row until `end_s`, or the last row. Gives the rows, and if it is down.

    Times count from `first_day` since 2000, as the days of `sums` do. `sky` starts a day before.
    An orbit that `is_held` only precesses.
    """
    j2, time_s, row = settings[ZONALS + 2], path[0, TIME], 1
    world = settings, usual, change, sums, sky, first_day
    state = _vector(path, 0, H), _vector(path, 0, E)
    clearance_m, allowed_s = _clearance_m(state, j2), _LONGEST_S
    while time_s < end_s and row < len(path) and clearance_m > 0:
        step_s = min(allowed_s, _longest_s(ellipse_of(*state), j2))
        step_s = max(min(step_s, end_s - time_s), 1e-3)
        turned = trial = _precessed(state, j2, step_s / 2)
        braking_m_s2 = 0.0
        for share in (0.5, 1.0):
            orbit = ellipse_of(*trial)
            rates, braking_m_s2 = _rates(*world, time_s, step_s, orbit)
            if is_held:
                break
            allowed_s = _allowed_s(settings, orbit, rates)
            if step_s > 1.5 * allowed_s:
                break
            trial = (
                add(turned[0], scaled(rates[0], share * step_s)),
                add(turned[1], scaled(rates[1], share * step_s)),
            )
        if step_s > 1.5 * allowed_s:
            continue

        state, before_m = _precessed(trial, j2, step_s / 2), clearance_m
        clearance_m = _clearance_m(state, j2)
        time_s += step_s if clearance_m > 0 else step_s * before_m / (before_m - clearance_m)
        for column, value in enumerate((time_s,) + state[0] + state[1] + (braking_m_s2,)):
            path[row, column] = value
        row += 1
    return row, not clearance_m > 0


@kernel
def differentiate(
    settings: Array,
    usual: Array,
    change: Array,
    sums: Array,
    sky: Array,
    first_day: int,
    span_s: float,
    rows: Array,
) -> None:
    """Replaces the vectors of each row by their rates, in the span that starts at its time."""
    world, pole = (settings, usual, change, sums, sky, first_day), (0.0, 0.0, 1.0)
    for row in range(len(rows)):
        h, e_vector = _vector(rows, row, H), _vector(rows, row, E)
        orbit = ellipse_of(h, e_vector)
        rates, braking_m_s2 = _rates(*world, rows[row, TIME], span_s, orbit)
        node, perigee = precession(orbit, settings[ZONALS + 2])
        spin = add(scaled(pole, node), scaled(orbit.normal, perigee))
        h_rate, e_rate = add(rates[0], cross(spin, h)), add(rates[1], cross(spin, e_vector))
        for column, value in enumerate(h_rate + e_rate + (braking_m_s2,)):
            rows[row, H + column] = value


@subroutine
def _rates(
    settings: Array,
    usual: Array,
    change: Array,
    sums: Array,
    sky: Array,
    first_day: int,
    start_s: float,
    span_s: float,
    orbit: Ellipse,
) -> tuple[Pair, float]:
    """Of all but J2, in the span's mean weather and under the sky of its middle; and the drag."""
    day = (start_s + span_s / 2) / _DAY_S
    season = (first_day + day) / _TROPICAL_DAYS % 1
    now = conditions(sums, start_s / _DAY_S, (start_s + span_s) / _DAY_S, season)
    sun, moon = _in_the_sky(sky, 0, day), _in_the_sky(sky, 3, day)
    noon_rad = _NOON_RAD + math.tau * season
    rates, braking_m_s2 = drag_rates(settings, usual, change, now, noon_rad, orbit)
    rates = sky_rates(rates, settings, sun, moon, orbit)
    return earth_rates(rates, settings, sun, moon, orbit), braking_m_s2


@subroutine
def _clearance_m(state: Pair, j2: float) -> float:
    orbit = ellipse_of(*state)
    perigee_m = orbit.a_m * (1 - orbit.e)
    perigee_m += lift_m(orbit, j2, scaled(orbit.towards_perigee, perigee_m))
    return perigee_m - EARTH_RADIUS_M - REENTRY_ALTITUDE_M


@subroutine
def _longest_s(orbit: Ellipse, j2: float) -> float:
    node, perigee = precession(orbit, j2)
    longest_s = _LUNAR_S if orbit.a_m * (1 + orbit.e) > _LUNAR_APOGEE_M else _LONGEST_S
    return min(longest_s, _MOST_TURN_RAD / max(abs(node), abs(perigee)))


@subroutine
def _allowed_s(settings: Array, orbit: Ellipse, rates: Pair) -> float:
    """The step in which the air that it meets changes little."""
    a_m, e = orbit.a_m, orbit.e
    p_m = a_m * orbit.eta**2
    p_rate = 2 * math.sqrt(p_m / MU_M3_S2) * dot(rates[0], orbit.normal)
    e_rate = dot(rates[1], orbit.towards_perigee)
    perigee_rate = (p_rate - p_m * e_rate / (1 + e)) / (1 + e)
    a_rate = (p_rate + 2 * a_m * e * e_rate) / orbit.eta**2
    sink_m = _MOST_SINK * scale_height_m(settings, orbit)
    allowed_s = min(sink_m / abs(perigee_rate), (sink_m + _MOST_SHRINK * a_m * e) / abs(a_rate))
    return max(allowed_s, _SHORTEST_S)


@subroutine
def _precessed(state: Pair, j2: float, span_s: float) -> Pair:
    orbit, pole = ellipse_of(*state), (0.0, 0.0, 1.0)
    node, perigee = precession(orbit, j2)
    e_vector = _turned(scaled(orbit.towards_perigee, orbit.e), orbit.normal, perigee * span_s)
    return _turned(state[0], pole, node * span_s), _turned(e_vector, pole, node * span_s)


@subroutine
def _turned(vector: Vector, axis: Vector, angle_rad: float) -> Vector:
    """Rodrigues' formula."""
    cosine, sine = math.cos(angle_rad), math.sin(angle_rad)
    along = scaled(axis, dot(axis, vector) * (1 - cosine))
    return add(add(scaled(vector, cosine), scaled(cross(axis, vector), sine)), along)


@subroutine
def _in_the_sky(sky: Array, column: int, day: float) -> Vector:
    total, row = (0.0, 0.0, 0.0), int(day)
    for k, weight in enumerate(cubic_weights(day - row)):
        total = add(total, scaled(_vector(sky, row + k, column), weight))
    return total


@subroutine
def _vector(table: Array, row: int, column: int) -> Vector:
    return table[row, column], table[row, column + 1], table[row, column + 2]
