"""The safety that a plan prefers: to keep out after a lost burn, and after a stuck valve too.

Unlike a limit, a preference gives way where no plan keeps it, and that is then said.
"""

from collections.abc import Sequence
from enum import IntEnum

from fsw.guidance.constraints.abort import Failure, aborts_of, safe_for_s, stuck_s
from fsw.guidance.constraints.base import burn_at
from fsw.guidance.plan import Burn
from fsw.guidance.problem import Problem
from interfaces import wording


class Safety(IntEnum):
    """How many of its preferences a plan keeps. One that is not set counts as kept."""

    LIMITS_ONLY = 0
    LOST_BURN = 1
    STUCK_VALVE = 2


def graded(problem: Problem, burns: Sequence[Burn]) -> tuple[Safety, str]:
    """The safety of these burns, and if it is not the highest, what would go wrong."""
    grade = Safety.STUCK_VALVE, ""
    is_preferred = problem.limits.prefer_passive_safety_orbits or stuck_s(problem)
    if not (is_preferred and problem.limits.keep_out_m and problem.request.neighbours):
        return grade
    aborts, firings = aborts_of(problem), problem.propulsion.firings(burns)
    for abort in aborts.after_each(firings, safe_for_s(problem), stuck_s(problem)):
        if not (breach := aborts.breach(abort)):
            continue
        burn = burn_at(problem, firings[abort.flown - 1])
        outcome = (
            f"it can pass {wording.length(breach.distance_m)} from {breach.name}"
            f" at {problem.date(breach.time_s)}, inside keep_out_m"
        )
        if abort.failure is Failure.LOST_BURN:
            return Safety.LIMITS_ONLY, f"if all thrust is lost after {burn}, {outcome}"
        if not grade[1]:
            grade = Safety.LOST_BURN, f"if the valve sticks in {burn}, {outcome}"
    return grade
