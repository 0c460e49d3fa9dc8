"""Screening: a law is told only of the neighbours that matter, so its cost stays flat."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice

from fsw.conjunction.closest_approach import closest_approach, orbits_apart_m
from fsw.conjunction.sieve import may_come_near
from fsw.dynamics.onboard import FiniteBurn, SpacecraftState
from fsw.guidance.constraints.keep_out import coasts_to_check
from fsw.guidance.problem import Problem
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets import target_model

_ALWAYS_HEEDED = 4  # The nearest neighbours; a small formation is thus planned in one go.
_WIDER, _WIDER_M = 2.0, 20.0  # More than any law's margin on the keep-out distance.


def with_nearest_only(
    request: PlanningRequest, counts: Callable[[SpacecraftState], bool] = lambda other: True
) -> PlanningRequest:
    """Of those that count. That may be dear to tell, so it is asked of few."""
    has_rivals = request.goal and target_model(request.goal).rivals(request.neighbours)
    if len(request.neighbours) <= _ALWAYS_HEEDED or has_rivals:
        return replace(request, neighbours=tuple(filter(counts, request.neighbours)))
    here_m = request.own.state[:3]
    nearest = sorted(request.neighbours, key=lambda other: math.dist(here_m, other.state[:3]))
    return replace(request, neighbours=tuple(islice(filter(counts, nearest), _ALWAYS_HEEDED)))


def staying(request: PlanningRequest) -> Callable[[SpacecraftState], bool]:
    """False for a neighbour that sits on the target but is about to go. It will plan round this."""
    problem, now_s = Problem(request), request.own.time_s
    desired = cache(lambda: problem.element_aim((), now_s).desired)

    def stays(other: SpacecraftState) -> bool:
        if not (other.is_leaving and request.goal and problem.orbit_target):
            return True
        orbit = problem.model.mean(problem.model.advanced(other, now_s))
        (gap_m,) = orbits_apart_m(desired(), [orbit])
        return not gap_m < _WIDER * problem.limits.keep_out_m

    return stays


def in_the_way(
    problem: Problem,
    firings: Sequence[FiniteBurn],
    arrival_s: float,
    everyone: Sequence[SpacecraftState],
) -> tuple[SpacecraftState, ...]:
    """Those neighbours that the problem leaves out and that these firings pass close to."""
    heeded = {other.name for other in problem.request.neighbours}
    others = [other for other in everyone if other.name not in heeded]
    reach_m = _WIDER * problem.limits.keep_out_m + _WIDER_M
    close: set[str] = set()
    model, own = problem.model, problem.request.own
    for flown, first_s, last_s, _ in coasts_to_check(problem, firings, arrival_s) if others else ():
        if not (near := may_come_near(model, own, firings[:flown], others, last_s, reach_m)):
            continue
        approaches = closest_approach(model, own, firings[:flown], near, first_s, last_s)
        close.update(approach.name for approach in approaches if not approach.distance_m > reach_m)
    return tuple(other for other in others if other.name in close)
