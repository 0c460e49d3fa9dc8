"""The limits of time on finite burns, as rows of a cone program: spans, gaps, length and duty."""

from bisect import bisect
from collections.abc import Sequence

import numpy as np

from fsw.guidance.constraints import is_timely
from fsw.guidance.constraints.off_pointing import away_s, unturned_ways
from fsw.guidance.impulsive.window import Window
from fsw.guidance.plan import Burn
from fsw.guidance.solver.cone_program import SolverError, Term
from fsw.guidance.solver.fuel_program import FuelProgram
from fsw.guidance.targeting.scheduling import gaps_before_s
from fsw.vehicle.control_set import Allowance
from fsw.vehicle.time_away import away_in_the_day_s
from interfaces.astro.arrays import Array, IntArray

SPARE_SHARE = 2e-4  # of a burn's length, inside its limits, for the mass that falls
_SPARE_S = 1e-3  # inside the limits of time, for the solver's rounding
_SPARE_TURN_DEG = 2.0  # in a slew, so that a step can turn the burns without moving them


def limit_times(
    program: FuelProgram,
    window: Window,
    burns: Sequence[Burn],
    arrival_s: float,
    rates_rad_s: Array,
    shifts: IntArray,
) -> None:
    """Each burn stays in its open span, in order, apart from the next and short enough.

    `shifts` are the variables by which the burns move, in radians at `rates_rad_s`.
    """
    problem, rate = window.problem, window.rate_rad_s
    times_s = np.array([burn.time_s for burn in burns])
    opens_s, closes_s = _homes_s(window, burns, arrival_s).T
    gaps_s = np.array(gaps_before_s(problem, burns))
    if problem.propulsion.slew_deg_s and problem.controls.directions is None:
        gaps_s += _SPARE_TURN_DEG / problem.propulsion.slew_deg_s
    if problem.fired:
        opens_s[0] = max(opens_s[0], problem.fired[-1].end_s + gaps_s[0])
    masses_kg = np.array([f.mean_mass_kg for f in problem.propulsion.firings(burns)])
    thrust_n = problem.propulsion.mass_kg * problem.propulsion.acceleration_m_s2
    paces = (1 + SPARE_SHARE) * masses_kg / thrust_n  # s for a m/s
    halves, moves = paces * program.unit_m_s / 2 * rate, rate / rates_rad_s
    load = program.load

    program.at_most((times_s - opens_s - _SPARE_S) * rate, (load, halves), (shifts, -moves))
    program.at_most((closes_s - times_s - _SPARE_S) * rate, (load, halves), (shifts, moves))
    program.at_most(
        (np.diff(times_s) - gaps_s[1:] - _SPARE_S) * rate,
        (load[:-1], halves[:-1]),
        (load[1:], halves[1:]),
        (shifts[:-1], moves[:-1]),
        (shifts[1:], -moves[1:]),
    )
    most = problem.propulsion.longest_burn_s / paces / program.unit_m_s
    program.at_most(most[most < 1e3], (load[most < 1e3], 1.0))
    if allowed := problem.controls.allowance():
        _limit_duty(program, window, burns, allowed, 2 * halves, (shifts, moves))
    if problem.controls.is_rationed and (allowed := problem.controls.off_pointing()):
        _limit_time_away(program, window, burns, allowed, 2 * halves)


def _limit_time_away(
    program: FuelProgram, window: Window, burns: Sequence[Burn], allowed: Allowance, lengths: Array
) -> None:
    """The burns in the day up to each turn back may grow by what that day has left."""
    problem = window.problem
    firings = problem.propulsion.firings(burns)
    spans_s = away_s(problem, [*problem.fired, *firings])
    turns_s = [problem.propulsion.away_s(firing) for firing in firings]
    ends_s = np.array([span_s[1] if span_s else -np.inf for span_s in turns_s])
    durations_s = np.array([firing.duration_s for firing in firings])
    if (ways := unturned_ways(problem, problem.propulsion.cost_m_s(burns))) is not None:
        for k in np.flatnonzero(np.isinf(ends_s)).tolist():  # These must go on needing no turn.
            way = ways[np.argmax(ways @ burns[k].dv_rtn_m_s), program.axes]
            program.equal(
                np.zeros(len(way)), (program.dv[k], 1.0), (program.load[[k] * len(way)], -way)
            )
    for end_s in ends_s[np.isfinite(ends_s)].tolist():
        inside = np.flatnonzero((end_s - allowed.window_s < ends_s) & (ends_s <= end_s))
        firing_s, left_s = (
            durations_s[inside].sum(),
            allowed.firing_s - away_in_the_day_s(spans_s, end_s),
        )
        if left_s < firing_s:  # Else they could double.
            most = np.array([max(firing_s + left_s, 0.0) * window.rate_rad_s])
            program.at_most(most, (program.load[None, inside], lengths[None, inside]))


def _limit_duty(
    program: FuelProgram,
    window: Window,
    burns: Sequence[Burn],
    allowed: Allowance,
    lengths: Array,
    shifted: tuple[IntArray, Array],
) -> None:
    """Hold the window that starts with each burn, fired or planned, to the allowance.

    The burns that end inside it fit the allowance, and the next waits until the rest of it has
    been idle. Times are in radians; `lengths` is each burn's for a unit of load.
    """
    problem, rate, (shifts, moves) = window.problem, window.rate_rad_s, shifted
    old = len(problem.fired)
    firings = [*problem.fired, *problem.propulsion.firings(burns)]
    ends_s = [firing.end_s for firing in firings]
    for index, first in enumerate(firings):
        beyond = max(bisect(ends_s, first.start_s + allowed.window_s), index + 1)
        if beyond < old:
            continue
        inside = slice(max(index - old, 0), beyond - old)
        fired_s = sum(firing.duration_s for firing in firings[index:old])
        firing_time = program.load[None, inside], lengths[None, inside]
        program.at_most(np.array([max(allowed.firing_s - fired_s, 0.0) * rate]), firing_time)
        if beyond == len(firings):
            continue
        between = slice(max(index + 1 - old, 0), beyond - old)
        terms: list[Term] = [(program.load[None, between], lengths[None, between])]
        idle_s = -fired_s - first.start_s * (index < old)
        for k, sign in [(beyond - old, 1)] + [(index - old, -1)] * (index >= old):
            idle_s += sign * burns[k].time_s
            terms += [(shifts[[k]], -sign * moves[k]), (program.load[[k]], lengths[k] / 2)]
        program.at_most(np.array([(idle_s - allowed.window_s + allowed.firing_s) * rate]), *terms)


def _homes_s(window: Window, burns: Sequence[Burn], arrival_s: float) -> Array:
    """The open span that each burn is in, or nearest to."""
    times_s, open_s = np.array([burn.time_s for burn in burns]), window.spans_about_s(burns)
    spans_s = np.array([(a, min(b, arrival_s)) for a, b in open_s if a < arrival_s])
    if not len(spans_s):
        raise SolverError("there is no time to burn in")
    outside_s = np.maximum(spans_s[:, 0] - times_s[:, None], times_s[:, None] - spans_s[:, 1])
    return spans_s[outside_s.argmin(axis=1)]


def fits(window: Window, burns: Sequence[Burn], arrival_s: float) -> bool:
    """Whether the burns keep the limits of time, with the masses that they really have."""
    if not burns:
        return True
    problem = window.problem
    firings = problem.propulsion.firings(burns)
    return (
        firings[0].start_s >= problem.earliest_s
        and firings[-1].end_s <= min(arrival_s, window.last_burn_s)
        and max(firing.duration_s for firing in firings) <= problem.propulsion.longest_burn_s
        and is_timely(problem, firings)
    )
