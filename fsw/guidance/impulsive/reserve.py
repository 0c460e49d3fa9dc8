"""What is held back to clean up after a large last burn: time, or a part of the burn."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fsw.guidance.constraints.abort import CONFIDENCE_SIGMAS
from fsw.guidance.impulsive.grid_program import first_grid_solution
from fsw.guidance.impulsive.search import QUICK, best_in
from fsw.guidance.impulsive.window import Iterate
from fsw.guidance.plan import ORBITS_FOR_A_PASS, Axis, NoPlanError, Plan
from fsw.guidance.problem import Problem

_HILL_RESERVE_LEADS = 3  # time to see the error, plan and order one more burn
_ELEMENT_RESERVE_ORBITS = 0.75  # time to see it and fly a pair of burns
_MOST_COST_RATIO = 1.08  # A reserve that costs more than this is done without,
_MOST_RESCUE_RATIO = 1.5  # unless a rendezvous, which has no second chance, would probably miss.


def with_reserve(found: Iterate) -> Iterate:
    """The same transfer ended sooner, if its last burn's error alone could miss the target."""
    window, problem = found.window, found.window.problem
    if not found.burns:
        return found
    last, limit_s = found.burns[-1], min(problem.deadline_s, problem.lapse_s)
    is_rendezvous = problem.target_model.due_s is not None
    if is_rendezvous:
        reserve_s, lever_s = (
            _HILL_RESERVE_LEADS * problem.request.lead_s,
            window.end_s - last.time_s,
        )
        limit_s = min(limit_s, window.spans_s[-1][1])  # An eclipse may end the time to burn sooner.
    else:
        reserve_s, lever_s = _ELEMENT_RESERVE_ORBITS * problem.period_s, 1 / problem.mean.rate_rad_s
    error_m = problem.propulsion.error_share * problem.thruster.cost(last.dv_rtn_m_s) * lever_s
    tolerances = error_m / window.terminal.tolerance_m
    if tolerances < 1 / 2 or last.time_s < limit_s - reserve_s:
        return found
    ratio = _MOST_RESCUE_RATIO if is_rendezvous and tolerances > 1 else _MOST_COST_RATIO
    with suppress(NoPlanError, ValueError):
        sooner = replace(window, burns_end_s=limit_s - reserve_s)
        other = best_in(sooner, first_grid_solution(sooner), QUICK)
        if other.succeeds and other.is_allowed and other.merit_m_s < ratio * found.merit_m_s:
            return replace(other, bound_m_s=min(found.bound_m_s or 0.0, other.cost_m_s))
    return found


def without_overshoot(problem: Problem, plan: Plan) -> Plan:
    """A burn that cannot be taken back stops short by its own error, if a later one can finish."""
    goal, target = problem.goal, problem.orbit_target
    if not (plan.burns and plan.transfer and target) or Axis.ALONG_TRACK in target.axes:
        return plan
    first, *later = plan.burns
    dv_m_s = np.array(first.dv_rtn_m_s)
    size_m_s = float(np.linalg.norm(dv_m_s))
    if -problem.controls.parts_m_s(-dv_m_s).sum(axis=0) @ dv_m_s > size_m_s**2 / 2:
        return plan
    room_m_s = problem.propulsion.cost_m_s(later) + goal.tolerance_m * problem.mean.rate_rad_s / 2
    short_m_s = min(CONFIDENCE_SIGMAS * problem.propulsion.error_share, 1 / 2) * size_m_s - room_m_s
    left_s = min(problem.deadline_s, problem.lapse_s) - plan.burns[-1].time_s - goal.notice_s
    is_last_pass = goal.passes == problem.request.passes_flown + 1
    if short_m_s < problem.propulsion.least_dv_m_s or is_last_pass:
        return plan
    if left_s < ORBITS_FOR_A_PASS * problem.period_s:
        return plan
    return replace(plan, burns=(first.with_dv(dv_m_s * (1 - short_m_s / size_m_s)), *later))
