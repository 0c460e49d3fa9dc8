"""Choosing among the ways in which a law could start its manoeuvre."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from fsw.guidance.constraints import check_plan
from fsw.guidance.plan import NoPlanError, Plan, rows_of
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.finite_burns import flyable
from fsw.guidance.targeting.scheduling import spread

_STARTS = ((0, 1), (2, 3), (4, 5))  # The later ones are for clearing a window or a neighbour.
_WORTH_WAITING_FOR = 0.02  # the share of the fuel that a later start must save
_ARRIVED_M = 0.2


def best_of(problem: Problem, sketches_after: Callable[[int], Iterable[Plan]]) -> Plan:
    """Make flyable the soonest of the cheapest sketches that arrives and keeps the limits.

    `sketches_after` gives the impulsive plans that let so many half orbits go by. If none arrives
    it is the one that comes nearest. If none keeps the limits, the first one's error is raised.
    """
    errors: list[NoPlanError] = []
    nearest: tuple[float, Plan] | None = None
    for sketch in _in_order(problem, sketches_after):
        try:
            plan = flyable(problem, sketch)
            check_plan(problem, plan)
        except NoPlanError as error:
            errors.append(error)
            continue
        aim = problem.aim(plan.burns, problem.arrival_s(plan))
        miss_m = float(np.linalg.norm(aim.miss_m[rows_of(plan.axes)]))
        if miss_m < min(_ARRIVED_M, problem.goal.tolerance_m / 2):
            return plan
        if nearest is None or miss_m < nearest[0] / 2:
            nearest = miss_m, plan
    if nearest is None:
        reason = str(errors[0])
        raise NoPlanError(reason if "optimal" in reason else f"{reason}; optimal may find a way")
    return nearest[1]


def _in_order(problem: Problem, sketches_after: Callable[[int], Iterable[Plan]]) -> Iterator[Plan]:
    for starts in _STARTS:
        yield from _ranked(problem, [plan for start in starts for plan in sketches_after(start)])


def _ranked(problem: Problem, sketches: list[Plan]) -> list[Plan]:
    least_m_s = min(problem.propulsion.cost_m_s(sketch.burns) for sketch in sketches)

    def rank(sketch: Plan) -> tuple[bool, float, float]:
        try:
            end_s = problem.arrival_s(replace(sketch, burns=spread(problem, sketch.burns)))
        except NoPlanError:
            return True, math.inf, math.inf
        if end_s > problem.lapse_s:
            return True, end_s, 0.0
        cost_m_s = problem.propulsion.cost_m_s(sketch.burns)
        return False, max(cost_m_s, least_m_s * (1 + _WORTH_WAITING_FOR)), end_s

    return sorted(sketches, key=rank)
