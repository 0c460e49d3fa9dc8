"""At a check point: leave the plan alone, correct its burns, or choose new ones."""

import math
from dataclasses import replace

import numpy as np

from fsw.guidance.laws.optimal.polish import polish
from fsw.guidance.laws.optimal.sketch import sketch
from fsw.guidance.laws.optimal.task import Task, Trial
from fsw.guidance.laws.optimal.thin import thin
from fsw.guidance.laws.optimal.transfer import Transfer, transfer
from fsw.guidance.limits import check_plan
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem

_ON_COURSE = 0.02  # of the band
_LIGHT = 1.02  # A correction that raises the cost by more than this factor may have a rival.
_MARGIN_TO_KEEP = 0.4
_CLEAN_UP_ORBITS = 1.05


def as_plan(found: Transfer) -> Plan:
    task, trial = found.task, found.trial
    plan = Plan(
        trial.burns,
        trial.arrival_s,
        task.axes,
        found.bound_m_s,
        too_small=found.too_small,
        memory=(task.end_s,),
    )
    if not trial.burns and task.may_arrive_early:
        sooner = task.judge((), task.problem.earliest_s)
        if sooner.arrives or found.too_small:
            plan = replace(plan, arrival_s=sooner.arrival_s)
    return _with_review(task, plan)


def revised(problem: Problem, plan: Plan) -> Plan:
    arrival_s = problem.arrival_s(plan)
    task = Task(problem, max(arrival_s, *plan.memory))
    if not task.spans_s or arrival_s <= problem.earliest_s:
        return plan
    flown = task.judge(plan.burns, arrival_s)
    is_allowed = _is_allowed(problem, flown)
    is_safe = task.clearance.margin_left(plan.burns, arrival_s) >= _MARGIN_TO_KEEP
    if is_allowed and is_safe and _is_within(task, flown, _ON_COURSE, 0.0):
        return _with_review(task, plan)

    options = [Transfer(task, flown)] if is_allowed else []
    try:
        options.append(Transfer(task, *thin(task, polish(task, plan.burns, arrival_s))))
    except (NoPlanError, ValueError):
        pass
    options = [option for option in options if _is_allowed(problem, option.trial)]
    best = min(options, key=lambda option: option.trial.merit_m_s, default=None)
    if best is None or not _will_do(task, best.trial, flown):
        options += _afresh(task)
        best = min(options, key=lambda option: option.trial.merit_m_s, default=None)
    if best is None:
        raise NoPlanError("the burns that are left cannot be corrected within the limits")
    return as_plan(best._replace(bound_m_s=None))


def _will_do(task: Task, trial: Trial, flown: Trial) -> bool:
    extra_m_s = task.rate_rad_s * task.demands.band_m.max()
    is_light = trial.cost_m_s <= _LIGHT * flown.cost_m_s + extra_m_s
    is_safe = task.clearance.margin_left(trial.burns, trial.arrival_s) >= _MARGIN_TO_KEEP
    return is_light and is_safe and _is_within(task, trial, 1.0, 3.0)


def _is_within(task: Task, trial: Trial, bands: float, sigmas: float) -> bool:
    """Whether the miss is inside this share of the bands, or lost in the estimate's noise."""
    situation = task.problem.situation
    turn_rad = task.problem.mean.rate_rad_s * (trial.arrival_s - situation.own.time_s)
    noise_m = situation.a_sigma_m * np.array([1.0, 1 + 1.5 * turn_rad, 1, 1, 1, 1])[task.rows]
    limits_m = np.maximum(bands * task.demands.band_m, sigmas * noise_m)
    limits_m = np.where(task.is_set, limits_m, task.demands.band_m)
    return bool((np.abs(trial.miss_m) <= limits_m).all())


def _afresh(task: Task) -> list[Transfer]:
    """A new choice of burns, with time enough after this one to clean up if the goal has it."""
    problem = task.problem
    if task.may_arrive_early:
        room_s = problem.earliest_s + _CLEAN_UP_ORBITS * problem.period_s
        last_s = min(problem.deadline_s, problem.lapse_s - problem.period_s / 20)
        task = Task(problem, max(task.end_s, min(room_s, last_s)))
    try:
        found = transfer(task, sketch(task))
        if not found.succeeds:
            found = Transfer(task, *thin(task, found.trial))
    except (NoPlanError, ValueError):
        return []
    return [found] if _is_allowed(problem, found.trial) else []


def _is_allowed(problem: Problem, trial: Trial) -> bool:
    try:
        check_plan(problem, Plan(trial.burns, trial.arrival_s))
    except NoPlanError:
        return False
    return True


def _with_review(task: Task, plan: Plan) -> Plan:
    """Look again during a long coast, where an error left to grow would be dear or unsafe."""
    problem = task.problem
    if not (task.is_hill or problem.situation.neighbours) or plan.arrival_s is None:
        return plan
    lead_s = problem.situation.lead_s
    starts_s = [firing.start_s for firing in problem.engine.firings(plan.burns)]
    coast_s = min([*starts_s, plan.arrival_s]) - problem.earliest_s
    wait_s = min(coast_s / 2, problem.period_s / 6 * max(1.0, math.sqrt(task.orbits / 4)))
    return replace(plan, review_s=problem.earliest_s + wait_s if wait_s > 2 * lead_s else None)
