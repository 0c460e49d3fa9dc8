"""From a transfer to the plan that the sequencer flies, with its extra check points."""

from dataclasses import replace

from fsw.guidance.impulsive.state import TransferState
from fsw.guidance.impulsive.task import Task
from fsw.guidance.impulsive.transfer import Transfer
from fsw.guidance.plan import Plan

LONG_TRAIN_BURNS = 12  # With so many check points, a plan needs no extra ones.
_REVIEWS_IN_AN_ORBIT = 6  # An error is then caught while it is still cheap to mend.
_REVIEW_AFTER_SHARE = 1 / 3  # of a coast: the error has shown, and there is time to mend it
_SOONEST_REVIEW_ORBITS = 1 / 16  # A coast too short for this is left to the next check point.
_NOTABLE_RISK = 0.05
_MOST_REVIEWS = 30  # in a window, which bounds the work of a long one


def as_plan(found: Transfer, first_cost_m_s: float = 0.0) -> Plan:
    task, trial = found.task, found.trial
    state = TransferState(
        task.end_s,
        task.burns_end_s,
        first_cost_m_s or trial.cost_m_s,
        int(found.safety),
        min(task.preferring(found.safety).clearance.margin_left(trial.burns, trial.arrival_s), 1.0),
        found.risk,
    )
    arrival_s = trial.arrival_s
    if not trial.burns:
        sooner = task.judge((), task.target.arrival_s(task.problem.earliest_s, arrival_s))
        if sooner.arrives or found.too_small:
            arrival_s = sooner.arrival_s
    plan = Plan(trial.burns, arrival_s, task.axes, found.bound_m_s, None, found.too_small)
    plan = replace(plan, transfer=state)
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
    if not (task.target.due_s is not None or problem.request.neighbours):
        longest_s *= 2
    for start_s, end_s in zip(starts_s, ends_s, strict=True):
        wait_s = min((end_s - start_s) * _REVIEW_AFTER_SHARE, longest_s)
        is_hurried = (
            task.target.due_s is not None and wait_s > problem.request.lead_s * _REVIEW_AFTER_SHARE
        )
        if is_hurried or wait_s > problem.period_s * _SOONEST_REVIEW_ORBITS:
            return replace(plan, review_s=start_s + wait_s)
    return replace(plan, review_s=None)
