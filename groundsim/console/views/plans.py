"""The plans in hand, those that await a decision first."""

import math
from collections.abc import Iterator, Sequence

from groundsim.console.forms import Json
from groundsim.console.moment import Moment
from groundsim.console.paths import height_changes_m, thrusts
from groundsim.console.views.places import box_charts
from groundsim.console.views.query import Query
from groundsim.console.views.states import Level
from groundsim.console.wording import target_text
from interfaces import wording
from interfaces.messages.telemetry import ListedBurn, PlanInHand
from interfaces.timebase import NEVER_NS, to_s


def view(moment: Moment, query: Query) -> Json:
    plans = sorted(
        moment.status.in_hand,
        key=lambda plan: (not plan.awaits_approval, plan.decide_by_ns or NEVER_NS),
    )
    picked = moment.plans.get(query.item) or next(iter(plans), None)
    return {
        "list": [_summary(moment, plan) for plan in plans],
        "picked": picked and _summary(moment, picked) | _detail(moment, picked),
    }


def is_open(moment: Moment, plan: PlanInHand) -> bool:
    """Whether the operator has been given notice, and can still decide."""
    return plan.awaits_approval or (plan.decide_by_ns or 0) > moment.now_ns


def burn_rows(moment: Moment, burns: Sequence[ListedBurn]) -> list[Json]:
    return [
        {
            "date": moment.date(burn.start_ns),
            "toGo": wording.NONE if burn.start_ns is None else moment.to_go(burn.start_ns),
            "length": wording.span(burn.end_ns and to_s(burn.end_ns - (burn.start_ns or 0))),
            "rtn": [f"{1e3 * part:z,.1f}".replace("-", "−") for part in burn.dv_rtn_m_s],
            "state": burn.state + ", manual" * burn.is_manual,
        }
        for burn in burns
    ]


def _summary(moment: Moment, plan: PlanInHand) -> Json:
    burns, by_ns = moment.burns(plan.spacecraft), plan.decide_by_ns
    dv_m_s = sum(math.hypot(*burn.dv_rtn_m_s) for burn in burns)
    stage = "Flies unless vetoed" if is_open(moment, plan) else "Under way"
    return {
        "id": plan.spacecraft,
        "number": plan.number,
        "title": plan.spacecraft + (f", plan {plan.number}" if plan.number else ""),
        "level": Level.NOTICE if is_open(moment, plan) else Level.NOMINAL,
        "stage": "Awaits approval" if plan.awaits_approval else stage,
        "awaitsApproval": plan.awaits_approval,
        "size": f"{wording.counted(len(burns), 'burn')}, {wording.speed(dv_m_s)}",
        "toGo": moment.to_go(by_ns) if by_ns and is_open(moment, plan) else None,
    }


def _detail(moment: Moment, plan: PlanInHand) -> Json:
    telemetry = moment.telemetry.get(plan.spacecraft)
    return {
        "decideBy": moment.date(plan.decide_by_ns),
        "achieves": list(_achievements(moment, plan)),
        "burns": burn_rows(moment, moment.burns(plan.spacecraft)),
        "boxes": box_charts(moment, telemetry) if telemetry else [],
    }


def _achievements(moment: Moment, plan: PlanInHand) -> Iterator[tuple[str, str]]:
    name = plan.spacecraft
    goal, report, telemetry = (
        moment.goals.get(name),
        moment.reports.get(name),
        moment.telemetry.get(name),
    )
    if plan.goal == "avoidance":
        threats = [c.other for c in telemetry.conjunctions if c.is_dangerous] if telemetry else []
        yield "Avoids", ", ".join(threats) or "a close approach"
    elif goal and plan.goal:
        yield "Keeps" if goal.state == "holding" else "Reaches", target_text(goal.target)
    if report:
        yield "Arrives", moment.date(report.arrival_ns)
        least = f"; none can cost under {wording.speed(report.bound_m_s)}" * bool(report.bound_m_s)
        yield "Costs", f"{wording.speed(report.dv_m_s)} by the law {report.law}{least}"
        if report.end_ns:
            rest = f"{wording.speed(report.rest_m_s)} more, until {moment.date(report.end_ns)}"
            yield "Then", rest
    if telemetry:
        change_m = sum(height_changes_m(telemetry, thrusts(moment.burns(name))))
        yield "Mean height", f"{'up' if change_m >= 0 else 'down'} {wording.length(abs(change_m))}"
