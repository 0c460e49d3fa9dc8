"""`keep_out_m` and `passive_safety_s`: the distance from neighbours, even if a burn is lost."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fsw.conjunction.closest_approach import closest_approach
from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array

_HOLD_OFF_SHARE = 0.9  # of the present distance, which a neighbour that is inside must keep


class KeepOut(Constraint):
    def check(self, problem: Problem, plan: Plan, firings: Sequence[FiniteBurn]) -> None:
        own, neighbours = problem.request.own, problem.request.neighbours
        if not (problem.limits.keep_out_m and neighbours):
            return
        allowed_m, arrival_s = allowed_distances_m(problem), problem.arrival_s(plan)
        for flown, first_s, last_s, key in coasts_to_check(problem, firings, arrival_s):
            if key == "passive_safety_s":  # The span may be longer, for a preference.
                if not problem.limits.passive_safety_s:
                    return
                last_s -= safe_for_s(problem) - problem.limits.passive_safety_s
            approaches = closest_approach(
                problem.model, own, firings[:flown], neighbours, first_s, last_s
            )
            for approach, least_m in zip(approaches, allowed_m, strict=True):
                if not approach.distance_m >= least_m:
                    raise NoPlanError(
                        f"it passes {approach.distance_m:.1f} m from {approach.name}"
                        f" at {approach.time_s:.0f} s, which breaks {key}"
                    )

    def relaxations(self, problem: Problem) -> dict[str, object]:
        keys = "passive_safety_s", "keep_out_m"
        return {key: 0.0 for key in keys if getattr(problem.limits, key)}


def allowed_distances_m(problem: Problem) -> Array:
    """How near each neighbour may be. One that is inside already may leave, but not close in."""
    own = problem.request.own
    gaps_m = [math.dist(own.state[:3], other.state[:3]) for other in problem.request.neighbours]
    keep_out_m = problem.limits.keep_out_m
    return np.where(np.less(gaps_m, keep_out_m), np.multiply(_HOLD_OFF_SHARE, gaps_m), keep_out_m)


def safe_for_s(problem: Problem) -> float:
    """How long a coast must keep out after a lost burn, or is preferred to."""
    orbits = problem.limits.prefer_passive_safety_orbits
    return max(problem.limits.passive_safety_s, orbits and orbits * problem.period_s)


def coasts_to_check(
    problem: Problem, firings: Sequence[FiniteBurn], arrival_s: float
) -> Iterator[tuple[int, float, float, str]]:
    """How many of the firings are flown, the span in which to keep out, and the key that asks."""
    yield len(firings), problem.request.own.time_s, arrival_s, "keep_out_m"
    if safe_s := safe_for_s(problem):
        for flown, firing in enumerate(firings, start=1):
            lost_s = firings[flown].start_s if flown < len(firings) else firing.end_s
            yield flown, firing.end_s, lost_s + safe_s, "passive_safety_s"
