"""Candidate search: choosing among the places at which a law could start its manoeuvre."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from fsw.guidance.constraints import check_plan
from fsw.guidance.constraints.passive_safety import Safety, graded
from fsw.guidance.plan import NoPlanError, Plan, rows_of
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.finite_burns import flyable
from fsw.guidance.targeting.scheduling import spread

_HALF_ORBITS_TO_SKIP = ((0, 1), (2, 3), (4, 5))  # Later starts clear a window or a neighbour.
_SAVING_TO_WAIT_SHARE = 0.02  # of the fuel: less is not worth a later start
_MOST_TRIED_FOR_SAFETY = 12  # candidates that arrive, which bounds the work
_ARRIVED_M = 0.2  # A miss under this ends the search, since navigation could not show it.


def best_candidate(problem: Problem, candidates_after: Callable[[int], Iterable[Plan]]) -> Plan:
    """Make flyable the soonest of the cheapest candidates that arrives and keeps the limits.

    `candidates_after` gives the impulsive plans that let so many half orbits go by. One that has
    the preferred safety comes first. If none arrives it is the one that comes nearest. If none
    keeps the limits, the first one's error is raised.
    """
    refusals: list[NoPlanError] = []
    nearest: tuple[float, Plan] | None = None
    arrived: list[tuple[Safety, Plan]] = []
    for candidate in _in_order(problem, candidates_after):
        try:
            plan = flyable(problem, candidate)
            check_plan(problem, plan)
        except NoPlanError as refusal:
            refusals.append(refusal)
            continue
        error = problem.aim(plan.burns, problem.arrival_s(plan))
        miss_m = float(np.linalg.norm(error.miss_m[rows_of(plan.axes)]))
        if miss_m < min(_ARRIVED_M, problem.goal.tolerance_m / 2):
            arrived.append((graded(problem, plan.burns)[0], plan))
            if arrived[-1][0] is Safety.STUCK_VALVE or len(arrived) == _MOST_TRIED_FOR_SAFETY:
                break
        if nearest is None or miss_m < nearest[0] / 2:
            nearest = miss_m, plan
    if arrived:
        return max(arrived, key=lambda pair: pair[0])[1]
    if nearest is None:
        reason = str(refusals[0])
        raise NoPlanError(reason if "optimal" in reason else f"{reason}; optimal may find a way")
    return nearest[1]


def _in_order(
    problem: Problem, candidates_after: Callable[[int], Iterable[Plan]]
) -> Iterator[Plan]:
    for starts in _HALF_ORBITS_TO_SKIP:
        yield from _ranked(problem, [plan for start in starts for plan in candidates_after(start)])


def _ranked(problem: Problem, candidates: list[Plan]) -> list[Plan]:
    least_m_s = min(problem.propulsion.cost_m_s(candidate.burns) for candidate in candidates)

    def rank(candidate: Plan) -> tuple[bool, float, float]:
        try:
            end_s = problem.arrival_s(replace(candidate, burns=spread(problem, candidate.burns)))
        except NoPlanError:
            return True, math.inf, math.inf
        if end_s > problem.lapse_s:
            return True, end_s, 0.0
        cost_m_s = problem.propulsion.cost_m_s(candidate.burns)
        return False, max(cost_m_s, least_m_s * (1 + _SAVING_TO_WAIT_SHARE)), end_s

    return sorted(candidates, key=rank)
