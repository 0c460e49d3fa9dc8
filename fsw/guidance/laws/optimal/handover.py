"""From a transfer to the plan that the sequencer flies, with its extra check points."""

from dataclasses import replace
from typing import NamedTuple

from fsw.guidance.constraints.passive_safety import Safety
from fsw.guidance.laws.optimal.task import Task
from fsw.guidance.laws.optimal.transfer import Transfer
from fsw.guidance.plan import Plan

LONG_TRAIN_BURNS = 12  # With so many check points, a plan needs no extra ones.
_REVIEWS_IN_AN_ORBIT = 6  # An error is then caught while it is still cheap to mend.
_REVIEW_AFTER_SHARE = 1 / 3  # of a coast: the error has shown, and there is time to mend it
_SOONEST_REVIEW_ORBITS = 1 / 16  # A coast too short for this is left to the next check point.
_NOTABLE_RISK = 0.05
_MOST_REVIEWS = 30  # in a window, which bounds the work of a long one


class Memory(NamedTuple):
    """What a plan carries from one check point to the next."""

    end_s: float
    burns_end_s: float
    cost_m_s: float
    """Of the manoeuvre as first planned."""

    safety: float = Safety.STUCK_VALVE
    """The preferences that it keeps. Check points hold on to these, and try for no more."""

    margin: float = 1.0
    """The share of the keep-out margin that could be had."""

    risk: float = 0.0
    """As `RiskModel` found it; 0 if it was not weighed."""


def as_plan(found: Transfer, first_cost_m_s: float = 0.0) -> Plan:
    task, trial = found.task, found.trial
    memory = Memory(
        task.end_s,
        task.burns_end_s,
        first_cost_m_s or trial.cost_m_s,
        found.safety,
        min(task.preferring(found.safety).clearance.margin_left(trial.burns, trial.arrival_s), 1.0),
        found.risk,
    )
    arrival_s = trial.arrival_s
    if not trial.burns and task.target.may_arrive_early:
        sooner = task.judge((), task.problem.earliest_s)
        if sooner.arrives or found.too_small:
            arrival_s = sooner.arrival_s
    plan = Plan(trial.burns, arrival_s, task.axes, found.bound_m_s, None, found.too_small, memory)
    if found.risk > _NOTABLE_RISK:
        chance = f"{min(found.risk, 1.0):.0%}"
        plan = replace(plan, remark=f"after a thruster fault, the risk to keep_out_m is {chance}")
    return with_review(task, plan)


def with_review(task: Task, plan: Plan) -> Plan:
    """Look again during the next long coast, since an error left to grow is dear or unsafe."""
    problem = task.problem
    if len(plan.burns) >= LONG_TRAIN_BURNS and not problem.request.neighbours:
        return replace(plan, review_s=None)
    firings = problem.propulsion.firings(plan.burns)
    starts_s = [problem.earliest_s, *(firing.end_s for firing in firings)]
    ends_s = [*(firing.start_s for firing in firings), problem.arrival_s(plan)]
    longest_s = problem.period_s * max(1 / _REVIEWS_IN_AN_ORBIT, task.orbits / _MOST_REVIEWS)
    if not (task.target.is_timed or problem.request.neighbours):
        longest_s *= 2
    for start_s, end_s in zip(starts_s, ends_s, strict=True):
        wait_s = min((end_s - start_s) * _REVIEW_AFTER_SHARE, longest_s)
        is_hurried = task.target.is_timed and wait_s > problem.request.lead_s * _REVIEW_AFTER_SHARE
        if is_hurried or wait_s > problem.period_s * _SOONEST_REVIEW_ORBITS:
            return replace(plan, review_s=start_s + wait_s)
    return replace(plan, review_s=None)
