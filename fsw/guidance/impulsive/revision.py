"""At a check point: leave the plan alone, correct its burns, or choose new ones."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from fsw.guidance.constraints import check_plan
from fsw.guidance.constraints.passive_safety import Safety, graded
from fsw.guidance.impulsive.convexification import convexify
from fsw.guidance.impulsive.grid_program import solve_grid
from fsw.guidance.impulsive.handover import LONG_TRAIN_BURNS, as_plan, with_review
from fsw.guidance.impulsive.pruning import pruned
from fsw.guidance.impulsive.risk import MOST_RISK_GROWTH, RISK_PRICE_COSTS, RiskModel
from fsw.guidance.impulsive.task import Task, Trial
from fsw.guidance.impulsive.transfer import Transfer, transfer
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem

_ON_COURSE_BANDS = 0.02  # A plan that misses by less is left as it is.
_MARGIN_TO_LOSE_SHARE = 0.6  # of the keep-out margin: with more gone, the plan is corrected
_SEARCH_SCATTER_SHARE = 0.04  # of the manoeuvre: a new search is unlikely to save less
_NOISE_SIGMAS = 3.0  # A miss under this may be navigation's alone.
_CLEAN_UP_ORBITS = 1.05  # Every place on the orbit comes round once more.
_MINOR_COST_SHARE = 0.004  # of the manoeuvre: a correction that adds less needs no rival
_DELAY_COST_SHARE = 0.01  # of the manoeuvre: what it is worth to arrive an orbit sooner


def revised(problem: Problem, plan: Plan) -> Plan:
    assert plan.transfer
    memory, arrival_s = plan.transfer, problem.arrival_s(plan)
    # The time held in reserve is for what is left after the planned burns.
    is_reserved = bool(plan.burns) and plan.burns[0].time_s < memory.burns_end_s
    burns_end_s = memory.burns_end_s if is_reserved else memory.end_s
    task = Task(problem, memory.end_s, burns_end_s, safety=Safety(int(memory.safety)))
    least_margin = memory.margin - _MARGIN_TO_LOSE_SHARE
    if not task.spans_s or arrival_s <= problem.earliest_s:
        return plan
    risks = RiskModel(task, plan.burns) if RiskModel.suits(task, plan.burns) else None

    def weighed(option: Transfer) -> Transfer:
        return option._replace(risk=risks.of(option.trial.burns)) if risks else option

    def will_do(option: Transfer, bands: float, sigmas: float) -> bool:
        is_as_safe = option.risk <= memory.risk + MOST_RISK_GROWTH
        return is_as_safe and _will_do(option, bands, sigmas, least_margin)

    flown = weighed(Transfer(task, task.judge(plan.burns, arrival_s)))
    options = [flown] if _is_allowed(flown) else []
    # A small miss can wait for the next burn's own check point.
    starts_s = [firing.start_s for firing in problem.propulsion.firings(plan.burns[:1])]
    is_due = min(starts_s, default=0.0) < problem.earliest_s + problem.request.lead_s
    near = (_ON_COURSE_BANDS, 0.0) if is_due else (1.0, _NOISE_SIGMAS)
    if options and will_do(flown, *near):
        return with_review(task, plan)

    def regret_m_s(option: Transfer) -> float:
        orbits = (option.trial.arrival_s - arrival_s) / problem.period_s
        shares = _DELAY_COST_SHARE * max(orbits, 0.0) + RISK_PRICE_COSTS * option.risk
        return option.trial.merit_m_s + shares * memory.cost_m_s

    extra_m_s = (_SEARCH_SCATTER_SHARE if risks else _MINOR_COST_SHARE) * memory.cost_m_s
    extra_m_s += task.rate_rad_s * task.demands.band_m.min()
    for option in map(weighed, filter(_is_allowed, _corrections(task, flown.trial))):
        options.append(option)
        is_cheap = option.trial.cost_m_s <= flown.trial.cost_m_s + extra_m_s
        if is_cheap and option.safety == task.safety and will_do(option, 1.0, _NOISE_SIGMAS):
            break
    if not options:
        raise NoPlanError("the burns that are left cannot be corrected within the limits")
    # Where risk is weighed, only the safety after a lost burn comes before the regret.
    grades = [
        min(graded(problem, o.trial.burns)[0], Safety.LOST_BURN) if risks else o.safety
        for o in options
    ]
    ranked = list(zip(grades, options, strict=True))
    safety = max((grade for grade, o in ranked if o.trial.arrives), default=Safety.LIMITS_ONLY)
    best = min((option for grade, option in ranked if grade >= safety), key=regret_m_s)
    if task.error_m(best.trial.miss_m) > task.tolerance_m and not best.too_small:
        best = _best_effort(task, flown.trial) or best
    return as_plan(best._replace(bound_m_s=None), memory.cost_m_s)


def _corrections(task: Task, flown: Trial) -> Iterator[Transfer]:
    """The same burns corrected, then new ones, then new ones with more time if the goal has it."""
    problem = task.problem
    with suppress(NoPlanError, ValueError):
        if RiskModel.suits(task, flown.burns):  # To save fuel would be to lose the safety.
            gentle = convexify(task, flown.burns, flown.arrival_s, floors=True, gently=True)
            yield Transfer(task, gentle)
        else:
            yield Transfer(task, *pruned(task, convexify(task, flown.burns, flown.arrival_s)))
    yield from _afresh(task)
    last_s = min(problem.deadline_s, problem.lapse_s - 2 * problem.request.lead_s)
    end_s = min(problem.earliest_s + _CLEAN_UP_ORBITS * problem.period_s, last_s)
    end_s = task.target.arrival_s(end_s, task.end_s)
    if end_s > task.end_s:
        yield from _afresh(Task(problem, end_s, safety=task.safety))


def _afresh(task: Task) -> Iterator[Transfer]:
    with suppress(NoPlanError, ValueError):
        found = transfer(task, solve_grid(task), is_first=False)
        yield found if found.succeeds else Transfer(task, *pruned(task, found.trial))


def _best_effort(task: Task, flown: Trial) -> Transfer | None:
    """The target is out of reach: use any reserve, and else pay only a fair price to get near."""
    problem = task.problem
    if task.burns_end_s < task.end_s:
        for option in filter(_is_allowed, _afresh(Task(problem, task.end_s, safety=task.safety))):
            if option.succeeds:
                return option
    modest = Task(problem, task.end_s, at_any_cost=False, safety=task.safety)
    options = filter(_is_allowed, _corrections(modest, flown))
    return min(options, key=lambda option: option.trial.merit_m_s, default=None)


def _will_do(option: Transfer, bands: float, sigmas: float, least_margin: float) -> bool:
    """Whether it is safe, with a miss inside this share of the bands or lost in the noise."""
    task, trial, request = option.task, option.trial, option.task.problem.request
    turn_rad = task.problem.mean.rate_rad_s * (trial.arrival_s - request.own.time_s)
    growth = np.array([1.0, 1 + 1.5 * turn_rad, 1, 1, 1, 1])[task.rows]
    limits_m = np.maximum(bands * task.demands.band_m, sigmas * request.a_sigma_m * growth)
    if len(trial.burns) >= LONG_TRAIN_BURNS:  # There are burns enough to come to make up a little.
        limits_m = np.maximum(limits_m, _MINOR_COST_SHARE * trial.cost_m_s / task.rate_rad_s)
    is_near = np.abs(trial.miss_m) <= np.where(task.is_set, limits_m, task.demands.band_m)
    margin = task.clearance.margin_left(trial.burns, trial.arrival_s)
    return bool(is_near.all()) and margin >= least_margin and trial.is_clear


def _is_allowed(option: Transfer) -> bool:
    try:
        check_plan(option.task.problem, Plan(option.trial.burns, option.trial.arrival_s))
    except NoPlanError:
        return False
    return True
