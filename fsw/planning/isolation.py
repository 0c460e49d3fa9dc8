"""Where a stuck valve would lead inside the keep-out, the isolation valve shuts behind each burn.

Navigation takes some cycles to find a stuck valve. An order to isolate needs only the next cycle,
so a small burn is moved to end just before one.
"""

import math
from contextlib import suppress
from dataclasses import replace

from fsw.guidance.constraints import check_plan
from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.navigation.thrust_states import LONGEST_DELAY_S

_HARMLESS_TOLERANCES = 0.05  # A burn is moved only if that shifts its path by less.
_SPARE_S = 0.01  # before the cycle, for rounding


def overrun_s(problem: Problem, plan: Plan) -> float:
    """The longest that a stuck valve can then run on."""
    is_aligned = all(_may_move(problem, burn) for burn in plan.burns)
    return LONGEST_DELAY_S + (_SPARE_S if is_aligned else problem.request.cycle_s)


def outruns_a_retreat(problem: Problem) -> bool:
    """Whether a stuck valve could cover half the range to the chief before it is turned back."""
    request, stuck_s = problem.request, problem.limits.stuck_valve_s
    assert request.reference
    speed_m_s = problem.propulsion.acceleration_m_s2 * stuck_s
    unbraked_s = stuck_s + 2 * request.cycle_s + problem.earliest_s - request.own.time_s
    return (
        speed_m_s * unbraked_s > math.dist(request.own.state[:3], request.reference.state[:3]) / 2
    )


def aligned(problem: Problem, plan: Plan) -> Plan:
    """With a burn that is about to be ordered moved to its nearest cycle, if the limits allow."""
    request, (first, *rest) = problem.request, plan.burns
    (firing,) = problem.propulsion.firings([first])
    is_due = firing.start_s < problem.earliest_s + request.lead_s + request.cycle_s
    if not (is_due and _may_move(problem, first)):
        return plan
    shift_s = -math.remainder(firing.end_s + LONGEST_DELAY_S + _SPARE_S, request.cycle_s)
    for each_s in shift_s, shift_s - math.copysign(request.cycle_s, shift_s):
        moved = replace(plan, burns=(replace(first, time_s=first.time_s + each_s), *rest))
        with suppress(NoPlanError):
            check_plan(problem, moved)
            return moved
    return plan


def _may_move(problem: Problem, burn: Burn) -> bool:
    moved_m = math.hypot(*burn.dv_rtn_m_s) * problem.request.cycle_s
    return moved_m < _HARMLESS_TOLERANCES * problem.goal.tolerance_m
