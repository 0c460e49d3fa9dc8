"""Successive convexification: exactly when and how hard to burn, on the onboard model.

The burns are finite here, and leave the grid. Each program may move them less than the last, so
the sequence ends.
"""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.guidance.constraints import is_timely
from fsw.guidance.impulsive.sensitivities import Sensitivities, sensitivities_of
from fsw.guidance.impulsive.task import Task, Trial
from fsw.guidance.plan import Burn, Plan
from fsw.guidance.solver.cone_program import SolverError, Term
from fsw.guidance.solver.fuel_program import FuelProgram
from fsw.guidance.targeting.scheduling import gaps_before_s, keep_in_place
from fsw.vehicle.control_set import Allowance
from interfaces.astro.arrays import Array, IntArray

_MOST_ROUNDS = 14  # By then the trust region has shrunk to a thousandth of a radian.
_ROUNDS_FOR_FUEL = 8  # The later ones only close the miss.
_FIRST_GENTLE_ROUND = 10
_FIRST_TRUST_REGION_RAD = 0.3  # A burn may move a step or two of the grid at first,
_TRUST_REGION_RATIO = 0.65  # and less each round, so that the sequence ends.
_PRIMER_FALL_PER_RAD2 = 0.5  # The primer vector falls off as a cosine about its peak.
_MOST_NONLINEARITY_SHARE = 0.03  # of what the burns do: a step that errs by more is damped,
_MOST_DAMPING_RATIO = 500.0  # eightfold at a time, up to three times.
_CONVERGED_BANDS = 0.004  # The linear model is then as good as exact.
_LEAST_SAVING_SHARE = 2e-4  # of the cost: less is not worth another round
_SPARE_SHARE = 2e-4  # of a burn's length, inside its limits, for the mass that falls
_SPARE_S = 1e-3  # inside the limits of time, for the solver's rounding
_SPARE_TURN_DEG = 2.0  # in a slew, so that a step can turn the burns without moving them
_LEAST_UNIT_SHARE = 0.1  # of what the miss calls for, so that tiny burns can grow
_PHASE_BEND_PER_ORBIT = 20  # about 6π: the drift in radians for a Δv of the whole speed
_LEAST_DAMPING = 1e-3  # in the program's units: it makes the answer unique
_FUEL_FADE_RATIO = 0.1  # In each of the later rounds fuel counts this much less,
_MOST_FADES = 4  # until it hardly counts.
_ROUNDING_UNITS = 1e-8  # of the program's Δv: a smaller component is the solver's rounding,
_IDLE_UNITS = 1e-6  # and a smaller burn has gone.
_DAMPING_STEP_RATIO = 8  # so that three steps reach the most damping


class _Step(NamedTuple):
    burns: list[Burn]
    expected_m: Array
    """The miss that the linear model says they leave."""

    moved: float
    """The mean square of the angles by which the burns moved; about the share of fuel saved."""


def convexify(
    task: Task, burns: Sequence[Burn], arrival_s: float, floors: bool = False, gently: bool = False
) -> Trial:
    """The best that these burns can be made.

    With `floors`, none goes under the minimum impulse. `gently` takes only the late
    rounds, which close the miss and hardly move the burns.
    """
    if not burns:
        return task.judge((), arrival_s)
    burns = keep_in_place(task.problem, Plan(tuple(burns), min(arrival_s, task.burns_end_s)), burns)
    trials: list[Trial] = []
    damping_ratio = 1.0
    for iteration in range(_FIRST_GENTLE_ROUND * gently, _MOST_ROUNDS):
        sensitivities = sensitivities_of(
            task, burns, arrival_s, task.clearance.half_spaces(burns, arrival_s)
        )
        try:
            while True:
                step = _step(
                    task, burns, arrival_s, sensitivities, iteration, damping_ratio, floors
                )
                trial = task.judge(step.burns, arrival_s)
                model_errors_m = np.abs(trial.miss_m - step.expected_m)
                if damping_ratio >= _MOST_DAMPING_RATIO or not _is_nonlinear(
                    task, sensitivities, model_errors_m
                ):
                    break
                damping_ratio *= _DAMPING_STEP_RATIO
        except (SolverError, ValueError):
            if trials:
                break
            raise
        burns = step.burns
        if _fits(task, burns, arrival_s):
            trials.append(trial)
            is_exact = (model_errors_m < _CONVERGED_BANDS * task.demands.band_m).all()
            if is_exact and step.moved < _LEAST_SAVING_SHARE and (trial.is_clear or iteration):
                break
        if not burns:
            break
    if not trials:
        raise SolverError("the burns do not fit in the time that is open")
    return min(trials, key=lambda trial: trial.merit_m_s)


def _is_nonlinear(task: Task, sensitivities: Sensitivities, model_errors_m: Array) -> bool:
    """Whether a step went so far that it made more of a miss than it mended."""
    miss_m = np.abs(sensitivities.lengths_m[: len(task.rows)]).max()
    moved_m = task.problem.propulsion.costs_m_s(sensitivities.dv_m_s).sum() / task.rate_rad_s
    return bool(model_errors_m.max() > max(miss_m, _MOST_NONLINEARITY_SHARE * moved_m))


def _step(
    task: Task,
    burns: Sequence[Burn],
    arrival_s: float,
    sensitivities: Sensitivities,
    iteration: int,
    damping_ratio: float,
    floors: bool,
) -> _Step:
    problem, dv_m_s = task.problem, sensitivities.dv_m_s
    costs, loads = problem.propulsion.costs_m_s(dv_m_s), problem.propulsion.loads_m_s(dv_m_s)
    unit_m_s = max(
        float(costs.max()),
        _LEAST_UNIT_SHARE * task.unit_m_s(sensitivities.lengths_m[: len(task.rows)]),
    )
    # The model bends in two ways: a change of speed shifts the later burns along the orbit, and a
    # long burn does less and less as it grows.
    speed_m_s = problem.mean.a_m * problem.mean.rate_rad_s
    arcs_rad = sensitivities.durations_s * sensitivities.rates_rad_s
    bends = _PHASE_BEND_PER_ORBIT * max(task.orbits, 1.0) / speed_m_s + arcs_rad**2 / 4 / loads
    damping = (
        (_LEAST_DAMPING + bends[:, None] * unit_m_s)
        * 2 ** min(iteration, _ROUNDS_FOR_FUEL)
        * damping_ratio
    )
    fuel_weight = _FUEL_FADE_RATIO ** min(max(iteration + 1 - _ROUNDS_FOR_FUEL, 0), _MOST_FADES)
    prices = np.full(len(burns), fuel_weight)
    program = FuelProgram(problem, unit_m_s, task.rate_rad_s, prices, dv_m_s, damping)

    shifts = program.variables(
        len(burns), 0.0, _PRIMER_FALL_PER_RAD2 * damping_ratio * (costs / unit_m_s + _LEAST_DAMPING)
    )
    trust_region = np.full(len(burns), _FIRST_TRUST_REGION_RAD * _TRUST_REGION_RATIO**iteration)
    program.at_most(trust_region, (shifts, 1.0))
    program.at_most(trust_region, (shifts, -1.0))
    _limit_times(program, task, burns, arrival_s, sensitivities, shifts)

    busiest = problem.propulsion.load_gradients(dv_m_s)
    if floors and problem.propulsion.least_dv_m_s:
        least = np.full(len(burns), problem.propulsion.least_dv_m_s / unit_m_s)
        masses_kg = np.array([firing.final_mass_kg for firing in problem.propulsion.firings(burns)])
        least *= (1 + _SPARE_SHARE) * problem.propulsion.mass_kg / masses_kg
        program.at_most(-least, (program.dv, -busiest[:, program.axes]))

    first_m, last_m = np.einsum("beij,bj->ebi", sensitivities.by_end, dv_m_s)
    by_shift = (last_m - first_m) / arcs_rad[:, None]
    # A larger burn is a longer one, so what is added acts at its ends.
    at_ends_m = (first_m + last_m) / 2 - np.einsum("bij,bj->bi", sensitivities.by_burn, dv_m_s)
    gains = sensitivities.by_burn + at_ends_m[:, :, None] * (busiest / loads[:, None])[:, None]
    offsets_m = sensitivities.unburnt_m - at_ends_m.sum(axis=0)
    # A stuck valve goes on in the burn's direction, so turning or moving the burn steers that too.
    overruns = sensitivities.overruns_m_s / loads[:, None]
    across = sensitivities.by_end[:, 1] - last_m[:, :, None] * (busiest / loads[:, None])[:, None]
    gains, by_shift = gains + overruns[:, :, None] * across, by_shift * (1 + overruns)
    inside = sensitivities.demands.inside.copy()
    inside[np.flatnonzero(~task.is_set)] *= fuel_weight
    answer = program.meet(
        replace(sensitivities.demands, inside=inside), offsets_m, gains, (shifts, by_shift.T)
    )

    times_s = [burn.time_s for burn in burns] + answer.solution.values[
        shifts
    ] / sensitivities.rates_rad_s
    new_costs = problem.propulsion.costs_m_s(answer.dv_m_s)
    if problem.controls.directions is None:
        answer.dv_m_s[np.abs(answer.dv_m_s) < _ROUNDING_UNITS * unit_m_s] = 0.0
    better = [
        Burn(time_s, tuple(dv))
        for time_s, dv, cost in zip(
            times_s.tolist(), answer.dv_m_s.tolist(), new_costs, strict=True
        )
        if cost > _IDLE_UNITS * unit_m_s
    ]
    if problem.thruster.slew_deg_s:  # The program held each turn as it was.
        open_until = Plan(tuple(better), min(arrival_s, task.burns_end_s))
        better = list(keep_in_place(problem, open_until, better))
    moved = costs @ answer.solution.values[shifts] ** 2 / max(costs.sum(), 1e-300)
    return _Step(better, answer.lengths_m[: len(task.rows)], float(moved))


def _limit_times(
    program: FuelProgram,
    task: Task,
    burns: Sequence[Burn],
    arrival_s: float,
    sensitivities: Sensitivities,
    shifts: IntArray,
) -> None:
    """Each burn stays in its open span, in order, apart from the next and short enough."""
    problem, rate = task.problem, task.rate_rad_s
    times_s = np.array([burn.time_s for burn in burns])
    opens_s, closes_s = _homes_s(task, burns, arrival_s).T
    gaps_s = np.array(gaps_before_s(problem, burns))
    if problem.thruster.slew_deg_s and problem.controls.directions is None:
        gaps_s += _SPARE_TURN_DEG / problem.thruster.slew_deg_s
    if problem.fired:
        opens_s[0] = max(opens_s[0], problem.fired[-1].end_s + gaps_s[0])
    masses_kg = np.array([f.mean_mass_kg for f in problem.propulsion.firings(burns)])
    paces = (
        masses_kg
        / problem.propulsion.mass_kg
        / problem.propulsion.acceleration_m_s2
        * (1 + _SPARE_SHARE)
    )
    halves, moves = paces * program.unit_m_s / 2 * rate, rate / sensitivities.rates_rad_s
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
        _limit_duty(program, task, burns, allowed, 2 * halves, (shifts, moves))


def _limit_duty(
    program: FuelProgram,
    task: Task,
    burns: Sequence[Burn],
    allowed: Allowance,
    lengths: Array,
    shifted: tuple[IntArray, Array],
) -> None:
    """Hold the window that starts with each burn, fired or planned, to the allowance.

    The burns that end inside it fit the allowance, and the next waits until the rest of it has
    been idle. Times are in radians; `lengths` is each burn's for a unit of load.
    """
    problem, rate, (shifts, moves) = task.problem, task.rate_rad_s, shifted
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


def _homes_s(task: Task, burns: Sequence[Burn], arrival_s: float) -> Array:
    """The open span that each burn is in, or nearest to."""
    times_s, open_s = np.array([burn.time_s for burn in burns]), task.spans_about_s(burns)
    spans_s = np.array([(a, min(b, arrival_s)) for a, b in open_s if a < arrival_s])
    if not len(spans_s):
        raise SolverError("there is no time to burn in")
    outside_s = np.maximum(spans_s[:, 0] - times_s[:, None], times_s[:, None] - spans_s[:, 1])
    return spans_s[outside_s.argmin(axis=1)]


def _fits(task: Task, burns: Sequence[Burn], arrival_s: float) -> bool:
    """Whether the burns keep the limits of time, with the masses that they really have."""
    if not burns:
        return True
    problem = task.problem
    firings = problem.propulsion.firings(burns)
    return (
        firings[0].start_s >= problem.earliest_s
        and firings[-1].end_s <= min(arrival_s, task.burns_end_s)
        and max(firing.duration_s for firing in firings) <= problem.propulsion.longest_burn_s
        and is_timely(problem, firings)
    )
