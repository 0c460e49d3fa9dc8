"""From a law's ideal impulses to burns that this thruster can fly."""

from dataclasses import replace

from fsw.guidance.limits import check_fuel
from fsw.guidance.plan import Plan
from fsw.guidance.problem import Problem
from fsw.guidance.refine import refine
from fsw.guidance.timing import spread
from interfaces.arrays import Array

_ROUNDS = 6


def flyable(problem: Problem, plan: Plan, prices: Array | None = None) -> Plan:
    """Spread the burns to suit the limits, refine them, and leave out those that are too small.

    Raises NoPlanError if they do not fit.
    """
    check_fuel(problem, plan.burns)
    for _ in range(_ROUNDS):
        plan = refine(problem, _spread(problem, plan), prices)
        plan, refined = without_dust(problem, plan), plan
        durations_s = [firing.duration_s for firing in problem.engine.firings(plan.burns)]
        if plan is refined and max(durations_s, default=0) <= problem.engine.longest_burn_s:
            return plan
    return without_dust(problem, _spread(problem, plan))


def without_dust(problem: Problem, plan: Plan) -> Plan:
    """Move the burns under the minimum impulse to `too_small`; the same plan if there are none."""
    small = [problem.engine.is_too_small(firing) for firing in problem.engine.firings(plan.burns)]
    if not any(small):
        return plan
    kept = tuple(burn for burn, is_small in zip(plan.burns, small, strict=True) if not is_small)
    dust = tuple(burn for burn, is_small in zip(plan.burns, small, strict=True) if is_small)
    return replace(plan, burns=kept, too_small=plan.too_small + dust)


def _spread(problem: Problem, plan: Plan) -> Plan:
    plan = replace(plan, burns=spread(problem, plan.burns))
    if plan.arrival_s is None or not plan.burns:
        return plan
    last_end_s = problem.engine.firings(plan.burns)[-1].end_s
    return replace(plan, arrival_s=max(plan.arrival_s, last_end_s))
