"""Exactly when and how hard to burn: successive cone programs on the onboard model.

The burns are finite here, and leave the grid. Each program may move them less than the last, so
the sequence ends.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.guidance.laws.optimal.program import FuelProgram, busiest_of, costs_m_s, loads_m_s
from fsw.guidance.laws.optimal.response import Response, respond
from fsw.guidance.laws.optimal.task import Task, Trial
from fsw.guidance.plan import Burn, Plan
from fsw.guidance.targeting.cone_program import SolverError
from fsw.guidance.targeting.scheduling import keep_in_place
from interfaces.astro.arrays import Array, IntArray

_ROUNDS, _ROUNDS_FOR_FUEL = 14, 8  # The last ones only close the miss.
_FIRST_REACH_RAD, _SHRINK = 0.3, 0.65
_STIFFNESS = 0.5  # The primer vector falls off about as this times the square of the angle.
_WILD, _MOST_CAUTION = 0.03, 500.0
_CLOSE_ENOUGH = 0.004  # of the band
_WORTHWHILE = 2e-4  # of the cost
_SPARE, _SPARE_S = 2e-4, 1e-3  # inside the limits of time, for the mass that falls


class _Step(NamedTuple):
    burns: list[Burn]
    expected_m: Array
    """The miss that the linear model says they leave."""

    moved: float
    """The mean square of the angles by which the burns moved; about the share of fuel saved."""


def polish(task: Task, burns: Sequence[Burn], arrival_s: float, floors: bool = False) -> Trial:
    """The best that these burns can be made; with `floors`, none goes under the minimum impulse."""
    if not burns:
        return task.judge((), arrival_s)
    burns = keep_in_place(task.problem, Plan(tuple(burns), min(arrival_s, task.burns_end_s)), burns)
    trials: list[Trial] = []
    caution = 1.0
    for age in range(_ROUNDS):
        response = respond(task, burns, arrival_s, task.clearance.walls(burns, arrival_s))
        try:
            while True:
                step = _step(task, burns, arrival_s, response, age, caution, floors)
                trial = task.judge(step.burns, arrival_s)
                surprises_m = np.abs(trial.miss_m - step.expected_m)
                if caution >= _MOST_CAUTION or not _is_wild(task, response, surprises_m):
                    break
                caution *= 8
        except (SolverError, ValueError):
            if trials:
                break
            raise
        burns = step.burns
        if _fits(task, burns, arrival_s):
            trials.append(trial)
            is_exact = (surprises_m < _CLOSE_ENOUGH * task.demands.band_m).all()
            if is_exact and step.moved < _WORTHWHILE and (trial.is_clear or age):
                break
        if not burns:
            break
    if not trials:
        raise SolverError("the burns do not fit in the time that is open")
    return min(trials, key=lambda trial: trial.merit_m_s)


def _is_wild(task: Task, response: Response, surprises_m: Array) -> bool:
    """Whether a step went so far that it made more of a miss than it mended."""
    miss_m = np.abs(response.lengths_m[: len(task.rows)]).max()
    moved_m = costs_m_s(task.problem, response.dv_m_s).sum() / task.rate_rad_s
    return bool(surprises_m.max() > max(miss_m, _WILD * moved_m))


def _step(
    task: Task,
    burns: Sequence[Burn],
    arrival_s: float,
    response: Response,
    age: int,
    caution: float,
    floors: bool,
) -> _Step:
    problem, dv_m_s = task.problem, response.dv_m_s
    costs, loads = costs_m_s(problem, dv_m_s), loads_m_s(problem, dv_m_s)
    unit_m_s = max(float(costs.max()), 0.1 * task.unit_m_s(response.lengths_m[: len(task.rows)]))
    # The model bends in two ways: a change of speed shifts the later burns along the orbit, and a
    # long burn does less and less as it grows.
    speed_m_s = problem.mean.a_m * problem.mean.rate_rad_s
    arcs_rad = response.durations_s * response.rates_rad_s
    bends = 20 * max(task.orbits, 1.0) / speed_m_s + arcs_rad**2 / 4 / loads
    damping = (1e-3 + bends[:, None] * unit_m_s) * 2 ** min(age, _ROUNDS_FOR_FUEL) * caution
    thrift = 0.1 ** min(max(age + 1 - _ROUNDS_FOR_FUEL, 0), 4)
    prices = np.full(len(burns), thrift)
    program = FuelProgram(problem, unit_m_s, task.rate_rad_s, prices, dv_m_s, damping)

    shifts = program.variables(len(burns), 0.0, _STIFFNESS * caution * (costs / unit_m_s + 1e-3))
    reach = np.full(len(burns), _FIRST_REACH_RAD * _SHRINK**age)
    program.at_most(reach, (shifts, 1.0))
    program.at_most(reach, (shifts, -1.0))
    _limit_times(program, task, burns, arrival_s, response, shifts)

    busiest = busiest_of(problem, dv_m_s)
    if floors and problem.propulsion.least_dv_m_s:
        least = np.full(len(burns), problem.propulsion.least_dv_m_s / unit_m_s)
        masses_kg = np.array([firing.final_mass_kg for firing in problem.propulsion.firings(burns)])
        least *= (1 + _SPARE) * problem.propulsion.mass_kg / masses_kg
        program.at_most(-least, (program.dv, -busiest[:, program.axes]))

    first_m, last_m = np.einsum("beij,bj->ebi", response.by_end, dv_m_s)
    by_shift = (last_m - first_m) / arcs_rad[:, None]
    # A larger burn is a longer one, so what is added acts at its ends.
    at_ends_m = (first_m + last_m) / 2 - np.einsum("bij,bj->bi", response.by_burn, dv_m_s)
    gains = response.by_burn + at_ends_m[:, :, None] * (busiest / loads[:, None])[:, None]
    offsets_m = response.unburnt_m - at_ends_m.sum(axis=0)
    inside = response.demands.inside.copy()
    inside[np.flatnonzero(~task.is_set)] *= thrift
    answer = program.meet(
        replace(response.demands, inside=inside), offsets_m, gains, (shifts, by_shift.T)
    )

    times_s = [burn.time_s for burn in burns] + answer.solution.values[
        shifts
    ] / response.rates_rad_s
    new_costs = costs_m_s(problem, answer.dv_m_s)
    answer.dv_m_s[np.abs(answer.dv_m_s) < 1e-8 * unit_m_s] = 0.0
    better = [
        Burn(time_s, tuple(dv))
        for time_s, dv, cost in zip(
            times_s.tolist(), answer.dv_m_s.tolist(), new_costs, strict=True
        )
        if cost > 1e-6 * unit_m_s
    ]
    moved = costs @ answer.solution.values[shifts] ** 2 / max(costs.sum(), 1e-300)
    return _Step(better, answer.lengths_m[: len(task.rows)], float(moved))


def _limit_times(
    program: FuelProgram,
    task: Task,
    burns: Sequence[Burn],
    arrival_s: float,
    response: Response,
    shifts: IntArray,
) -> None:
    """Each burn stays in its open span, in order, apart from the next and short enough."""
    problem, rate = task.problem, task.rate_rad_s
    times_s = np.array([burn.time_s for burn in burns])
    opens_s, closes_s = _homes_s(task, times_s, arrival_s).T
    masses_kg = np.array(
        [(f.mass_kg + f.final_mass_kg) / 2 for f in problem.propulsion.firings(burns)]
    )
    paces = (
        masses_kg / problem.propulsion.mass_kg / problem.propulsion.acceleration_m_s2 * (1 + _SPARE)
    )
    halves, moves = paces * program.unit_m_s / 2 * rate, rate / response.rates_rad_s
    load = program.load

    program.at_most((times_s - opens_s - _SPARE_S) * rate, (load, halves), (shifts, -moves))
    program.at_most((closes_s - times_s - _SPARE_S) * rate, (load, halves), (shifts, moves))
    program.at_most(
        (np.diff(times_s) - problem.thruster.min_gap_s - _SPARE_S) * rate,
        (load[:-1], halves[:-1]),
        (load[1:], halves[1:]),
        (shifts[:-1], moves[:-1]),
        (shifts[1:], -moves[1:]),
    )
    most = problem.propulsion.longest_burn_s / paces / program.unit_m_s
    program.at_most(most[most < 1e3], (load[most < 1e3], 1.0))


def _homes_s(task: Task, times_s: Array, arrival_s: float) -> Array:
    """The open span that each time is in, or nearest to."""
    spans_s = np.array([(a, min(b, arrival_s)) for a, b in task.spans_s if a < arrival_s])
    outside_s = np.maximum(spans_s[:, 0] - times_s[:, None], times_s[:, None] - spans_s[:, 1])
    return spans_s[outside_s.argmin(axis=1)]


def _fits(task: Task, burns: Sequence[Burn], arrival_s: float) -> bool:
    """Whether the burns keep the limits of time, with the masses that they really have."""
    if not burns:
        return True
    problem = task.problem
    starts_s, ends_s = np.array([(f.start_s, f.end_s) for f in problem.propulsion.firings(burns)]).T
    opens_s, closes_s = _homes_s(task, (starts_s + ends_s) / 2, arrival_s).T
    return bool(
        (starts_s >= opens_s).all()
        and (ends_s <= closes_s).all()
        and (ends_s - starts_s <= problem.propulsion.longest_burn_s).all()
        and (starts_s[1:] - ends_s[:-1] >= problem.thruster.min_gap_s).all()
    )
