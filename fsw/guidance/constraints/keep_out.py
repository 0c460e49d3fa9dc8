"""`keep_out_m` and `passive_safety_s`: the distance from neighbours, even if a burn is lost."""

from collections.abc import Iterator, Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.abort import Failure, aborts_of, safe_for_s
from fsw.guidance.constraints.base import Constraint
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces import wording


class KeepOut(Constraint):
    def check(self, problem: Problem, plan: Plan, firings: Sequence[FiniteBurn]) -> None:
        if not (problem.limits.keep_out_m and problem.request.neighbours):
            return
        aborts = aborts_of(problem)
        planned = aborts.planned(firings, problem.arrival_s(plan))
        for path in planned, *aborts.after_each(firings, problem.limits.passive_safety_s):
            if breach := aborts.breach(path):
                key = "keep_out_m" if path.failure is Failure.NONE else "passive_safety_s"
                raise NoPlanError(
                    f"it passes {wording.length(breach.distance_m)} from {breach.name}"
                    f" at {problem.date(breach.time_s)}, which breaks {key}"
                )

    def relaxations(self, problem: Problem) -> dict[str, object]:
        keys = "passive_safety_s", "keep_out_m"
        return {key: 0.0 for key in keys if getattr(problem.limits, key)}


def coasts_to_check(
    problem: Problem, firings: Sequence[FiniteBurn], arrival_s: float
) -> Iterator[tuple[int, float, float, str]]:
    """How many of the firings are flown, the span in which to keep out, and the key that asks."""
    yield len(firings), problem.request.own.time_s, arrival_s, "keep_out_m"
    if safe_s := safe_for_s(problem):
        for flown, firing in enumerate(firings, start=1):
            lost_s = firings[flown].start_s if flown < len(firings) else firing.end_s
            yield flown, firing.end_s, lost_s + safe_s, "passive_safety_s"
