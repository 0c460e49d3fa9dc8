"""Time held back before a deadline, to clean up after a large last burn."""

from contextlib import suppress

from fsw.guidance.constraints import check_plan
from fsw.guidance.impulsive.grid_program import solve_grid
from fsw.guidance.impulsive.risk import MOST_RISK_GROWTH
from fsw.guidance.impulsive.task import Task
from fsw.guidance.impulsive.transfer import Transfer, transfer
from fsw.guidance.plan import NoPlanError, Plan

_HILL_RESERVE_LEADS = 3  # time to see the error, plan and order one more burn
_ELEMENT_RESERVE_ORBITS = 0.75  # time to see it and fly a pair of burns
_MOST_COST_RATIO = 1.08  # A reserve that costs more than this is done without,
_MOST_RESCUE_RATIO = 1.5  # unless a rendezvous, which has no second chance, would probably miss.


def with_reserve(found: Transfer) -> Transfer:
    """The same transfer ended sooner, if its last burn's error alone could miss the target."""
    task, trial, problem = found.task, found.trial, found.task.problem
    if not trial.burns or not problem.propulsion.error_share:
        return found
    last, limit_s = trial.burns[-1], min(problem.deadline_s, problem.lapse_s)
    if task.target.due_s is not None:
        reserve_s, lever_s = _HILL_RESERVE_LEADS * problem.request.lead_s, task.end_s - last.time_s
        limit_s = min(limit_s, task.spans_s[-1][1])  # An eclipse may end the time to burn sooner.
    else:
        reserve_s, lever_s = _ELEMENT_RESERVE_ORBITS * problem.period_s, 1 / problem.mean.rate_rad_s
    error_m = problem.propulsion.error_share * problem.thruster.cost(last.dv_rtn_m_s) * lever_s
    if error_m < task.tolerance_m / 2 or last.time_s < limit_s - reserve_s:
        return found
    is_rescue = task.target.due_s is not None and error_m > task.tolerance_m
    most_m_s = trial.merit_m_s * (_MOST_RESCUE_RATIO if is_rescue else _MOST_COST_RATIO)
    with suppress(NoPlanError, ValueError):
        sooner = Task(problem, task.end_s, limit_s - reserve_s, safety=task.safety)
        other = transfer(sooner, solve_grid(sooner), is_first=False)
        check_plan(problem, Plan(other.trial.burns, other.trial.arrival_s))
        is_as_safe = other.safety == found.safety and other.risk <= found.risk + MOST_RISK_GROWTH
        if is_as_safe and other.succeeds and other.trial.merit_m_s < most_m_s:
            return other._replace(bound_m_s=min(found.bound_m_s or 0.0, other.trial.cost_m_s))
    return found
