"""Screening: a law is told only of the neighbours that matter, so its cost stays flat."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from fsw.conjunction.closest_approach import nearest_points, orbits_apart_m, sample_times_s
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
    if not others:
        return ()
    model, own = problem.model, problem.request.own
    reach_m = _WIDER * problem.limits.keep_out_m + _WIDER_M
    coasts = list(coasts_to_check(problem, firings, arrival_s))
    plans, end_s = [firings[:flown] for flown, *_ in coasts], max(coast[2] for coast in coasts)
    if not (near := may_come_near(model, own, plans, others, end_s, reach_m)):
        return ()
    # Every coast is sampled at the same times, so that each neighbour is propagated once.
    times_s = sample_times_s(own, own.time_s, end_s, firings)
    near_m = np.array([model.path(other, times_s)[:, :3] for other in near])
    is_far = np.ones(len(near), bool)
    for flown, first_s, last_s, _ in coasts:
        first, last = np.searchsorted(times_s, [first_s, last_s])
        span = slice(max(min(first, last - 1), 0), max(last, 1) + 1)
        own_m = model.path(own, times_s[span], firings[:flown])[:, :3]
        is_far &= nearest_points(times_s[span], near_m[:, span] - own_m)[1] > reach_m
    return tuple(other for other, far in zip(near, is_far, strict=True) if not far)
