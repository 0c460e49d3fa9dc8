"""From a law's ideal impulses to burns that this thruster can fly."""

import math
from dataclasses import replace

from fsw.guidance.constraints import limits_in_force
from fsw.guidance.constraints.fuel import check_fuel
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.differential_correction import differentially_corrected
from fsw.guidance.targeting.scheduling import spread
from interfaces.astro.arrays import Array

_MOST_ROUNDS = 6  # Correction may lengthen a burn past its limit, which is then split again.
_RUNAWAY_COST_RATIO = 2.0  # Splitting takes time; a cost that grows so much will not settle.
_ROUNDING_M = 1e-5  # A burn that does less than this is no burn at all, and is not reported.


def flyable(problem: Problem, plan: Plan, prices: Array | None = None) -> Plan:
    """Spread the burns to suit the limits, correct them, and leave out those that are too small.

    Raises NoPlanError if they do not fit.
    """
    check_fuel(problem, plan.burns)
    most_m_s = _RUNAWAY_COST_RATIO * problem.propulsion.cost_m_s(plan.burns)
    for _ in range(_MOST_ROUNDS):
        plan = differentially_corrected(problem, _spread(problem, plan), prices)
        plan, refined = without_small_burns(problem, plan), plan
        durations_s = [firing.duration_s for firing in problem.propulsion.firings(plan.burns)]
        fits = max(durations_s, default=0) <= problem.propulsion.longest_burn_s
        if fits and plan is refined:
            return plan
        if not fits and problem.propulsion.cost_m_s(plan.burns) > most_m_s:
            limits = limits_in_force(problem, "max_burn_s", "min_gap_s")
            raise NoPlanError(f"the target drifts away faster than burns of {limits} can follow")
    return without_small_burns(problem, _spread(problem, plan))


def without_small_burns(problem: Problem, plan: Plan) -> Plan:
    """Move the burns under the minimum impulse to `too_small`; the same plan if there are none."""
    small = [
        problem.propulsion.is_too_small(firing) for firing in problem.propulsion.firings(plan.burns)
    ]
    if not any(small):
        return plan
    kept = tuple(burn for burn, is_small in zip(plan.burns, small, strict=True) if not is_small)
    too_small = tuple(burn for burn, is_small in zip(plan.burns, small, strict=True) if is_small)
    nothing_m_s = _ROUNDING_M * problem.mean.rate_rad_s
    too_small = tuple(burn for burn in too_small if math.hypot(*burn.dv_rtn_m_s) > nothing_m_s)
    return replace(plan, burns=kept, too_small=plan.too_small + too_small)


def _spread(problem: Problem, plan: Plan) -> Plan:
    plan = replace(plan, burns=spread(problem, plan.burns))
    if plan.arrival_s is None or not plan.burns:
        return plan
    last_end_s = problem.propulsion.firings(plan.burns)[-1].end_s
    return replace(plan, arrival_s=max(plan.arrival_s, last_end_s))
