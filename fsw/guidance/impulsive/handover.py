"""From an iterate to the plan that the sequencer flies, with its extra check points."""

from dataclasses import replace

from fsw.guidance.impulsive.state import TransferState
from fsw.guidance.impulsive.window import Iterate, Window
from fsw.guidance.plan import Plan

LONG_TRAIN_BURNS = 12  # With so many check points, a plan needs no extra ones.
_REVIEW_AFTER_SHARE = 1 / 3  # of a coast: the error has shown, and there is time to mend it
_SOONEST_REVIEW_ORBITS = 1 / 16  # A coast too short for this is left to the next check point.
_REVIEWS_IN_AN_ORBIT = 6  # An error is then caught while it is still cheap to mend,
_MOST_REVIEWS = 30  # but a long window has no more than this.


def as_plan(found: Iterate) -> Plan:
    window, problem, arrival_s = found.window, found.window.problem, found.arrival_s
    if not found.burns:
        sooner = window.evaluate((), problem.target_model.arrival_s(problem.earliest_s, arrival_s))
        if sooner.arrives or found.too_small:
            arrival_s = sooner.arrival_s
    cost_m_s = window.cost_m_s or found.cost_m_s
    plan = Plan(
        found.burns,
        arrival_s,
        window.terminal.axes,
        found.bound_m_s,
        too_small=found.too_small,
        transfer=TransferState(window.end_s, window.last_burn_s, cost_m_s, found.intrusion_m_s),
    )
    return with_review(window, plan)


def with_review(window: Window, plan: Plan) -> Plan:
    """Look again during the next long coast, since an error left to grow is dear or unsafe."""
    problem = window.problem
    if len(plan.burns) >= LONG_TRAIN_BURNS and not problem.request.neighbours:
        return replace(plan, review_s=None)
    firings = problem.propulsion.firings(plan.burns)
    starts_s = [problem.earliest_s, *(firing.end_s for firing in firings)]
    ends_s = [*(firing.start_s for firing in firings), problem.arrival_s(plan)]
    longest_s = problem.period_s * max(1 / _REVIEWS_IN_AN_ORBIT, window.orbits / _MOST_REVIEWS)
    soonest_s = problem.period_s * _SOONEST_REVIEW_ORBITS
    if problem.target_model.due_s is None:
        longest_s, soonest_s = 2 * longest_s, soonest_s * (2 if window.steering else 1)
    else:  # A rendezvous has no second chance.
        soonest_s = min(soonest_s, problem.request.lead_s * _REVIEW_AFTER_SHARE)
    for start_s, end_s in zip(starts_s, ends_s, strict=True):
        wait_s = min((end_s - start_s) * _REVIEW_AFTER_SHARE, longest_s)
        if wait_s > soonest_s:
            return replace(plan, review_s=start_s + wait_s)
    return replace(plan, review_s=None)
