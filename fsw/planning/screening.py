"""Planning in a crowd. A law is told only of the neighbours that matter, so its cost stays flat."""

import math
from collections.abc import Sequence
from dataclasses import replace

from fsw.conjunction.closest_approach import closest_approach, orbits_apart_m
from fsw.dynamics.onboard import FiniteBurn, SpacecraftState
from fsw.guidance.constraints.checks import coasts_to_check
from fsw.guidance.problem import Problem
from fsw.guidance.request import PlanningRequest
from interfaces.messages.targets import HillTarget

_ALWAYS_HEEDED = 4
_WIDER, _WIDER_M = 2.0, 20.0  # More than any law's margin on the keep-out distance.


def with_nearest_only(situation: PlanningRequest) -> PlanningRequest:
    if len(situation.neighbours) <= _ALWAYS_HEEDED:
        return situation
    here_m = situation.own.state[:3]
    nearest = sorted(situation.neighbours, key=lambda other: math.dist(here_m, other.state[:3]))
    return replace(situation, neighbours=tuple(nearest[:_ALWAYS_HEEDED]))


def without_those_making_way(situation: PlanningRequest) -> PlanningRequest:
    """Leave out any that sits on the target but is about to go. It will plan round this one."""
    leaving = [other for other in situation.neighbours if other.is_leaving]
    if not leaving or isinstance(situation.goal.target, HillTarget):
        return situation
    problem, now_s = Problem(situation), situation.own.time_s
    orbits = [problem.model.mean(problem.model.advanced(other, now_s)) for other in leaving]
    gaps_m = orbits_apart_m(problem.element_aim((), now_s).desired, orbits)
    reach_m = _WIDER * problem.limits.keep_out_m
    gone = [other for other, gap_m in zip(leaving, gaps_m, strict=True) if gap_m < reach_m]
    return replace(situation, neighbours=tuple(n for n in situation.neighbours if n not in gone))


def in_the_way(
    problem: Problem,
    firings: Sequence[FiniteBurn],
    arrival_s: float,
    crowd: Sequence[SpacecraftState],
) -> tuple[SpacecraftState, ...]:
    """Those of the crowd that the problem leaves out and that these firings pass close to."""
    heeded = {other.name for other in problem.situation.neighbours}
    others = [other for other in crowd if other.name not in heeded]
    reach_m = _WIDER * problem.limits.keep_out_m + _WIDER_M
    close: set[str] = set()
    for flown, first_s, last_s, _ in coasts_to_check(problem, firings, arrival_s) if others else ():
        approaches = closest_approach(
            problem.model, problem.situation.own, firings[:flown], others, first_s, last_s
        )
        close.update(approach.name for approach in approaches if not approach.distance_m > reach_m)
    return tuple(other for other in others if other.name in close)
