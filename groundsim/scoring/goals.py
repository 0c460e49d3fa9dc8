"""When a goal is judged, and whether it was met."""

from collections import defaultdict
from functools import partial
from typing import Any

from groundsim.scenario.model import ScheduledGoal, goal_id
from groundsim.scoring.groups import assigned_target, group_score
from groundsim.scoring.keeping import keeping_figures
from groundsim.scoring.log import FlightLog
from groundsim.scoring.parallel import answers_to
from groundsim.scoring.summary import GoalScore, MemberScore
from groundsim.scoring.targets import judge_of
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.truth_metrics import TruthMetrics
from interfaces.messages.telemetry import GoalStatus, PlanReport
from interfaces.timebase import NEVER_NS, to_ns, to_s


def score_goals(truth: TruthMetrics, log: FlightLog, end_ns: int) -> list[GoalScore]:
    statuses: dict[tuple[str, str], list[GoalStatus]] = defaultdict(list)
    for status in log.goals:
        statuses[status.goal, status.spacecraft].append(status)
    first_plans = {(plan.goal, plan.spacecraft): plan for plan in reversed(log.plans)}
    rejections = {result.id: result.reason or "refused" for result in log.rejections}

    tasks = []
    for index, goal in enumerate(truth.scenario.goals):
        given_ns = min(to_ns(goal.at_s), end_ns)
        for name in goal.members:
            key = goal_id(index), name
            target = assigned_target(goal, statuses[key])
            judge = judge_of(target)(target, truth, name, given_ns, statuses[key], goal)
            lapse_ns = min(truth.scenario.lapse_ns(goal, name), end_ns)
            said = first_plans.get(key), rejections.get(key[0])
            tasks.append(partial(_member_score, goal, judge, lapse_ns, *said))
    members = iter(answers_to(tasks))
    return [
        group_score(goal_id(index), goal, [next(members) for _ in goal.members])
        for index, goal in enumerate(truth.scenario.goals)
    ]


def _member_score(
    goal: ScheduledGoal,
    judge: TargetJudge[Any],
    lapse_ns: int,
    first_plan: PlanReport | None,
    rejection: str | None,
) -> MemberScore:
    statuses, given_ns, arrivals_ns = judge.statuses, judge.given_ns, judge.arrivals_ns()
    arrival_ns = arrivals_ns[0 if goal.keep else -1] if arrivals_ns else None
    # The flight side says when it arrived, but not later than the deadline or the next goal.
    due_ns = min(NEVER_NS if goal.by_s is None else to_ns(goal.by_s), lapse_ns)
    if arrival_ns is not None and not (judge.holds_at_deadline and goal.by_s):
        due_ns = min(due_ns, max(arrival_ns, given_ns))

    judged_ns = lapse_ns if goal.keep else due_ns
    figures: dict[str, Any] = {"error_m": None, "tolerance_m": goal.tolerance_m}
    try:
        if goal.keep:
            figures |= keeping_figures(judge, goal.tolerance_m, due_ns, lapse_ns)
        else:
            figures["error_m"] = float(judge.errors_m([due_ns])[0])
            if (error_m_s := judge.velocity_error_m_s(due_ns)) is not None:
                figures["velocity_error_m_s"] = error_m_s
                figures["velocity_tolerance_m_s"] = goal.allowed_velocity_error_m_s
        reason = _shortfall(goal, figures) or judge.shortfall(due_ns, judged_ns)
        figures["remark"] = judge.remark()
        if goal.keep and due_ns >= lapse_ns:
            reason = "it never arrived, so there was no time in which it was kept"
    except ValueError as error:
        reason = str(error)

    outcome = "missed" if reason else "met"
    if failed := next((s for s in statuses if s.state in ("refused", "missed")), None):
        outcome, reason = failed.state, failed.reason or reason or "the flight side gave it up"
    elif rejection:
        outcome, reason = "refused", rejection
    elif lapse_ns <= given_ns:
        outcome, reason = "missed", "the run ended before the goal started"
    elif reason and statuses and (state := statuses[-1].state) in ("flying", "aborted"):
        reason += "; it was still under way" if state == "flying" else "; it was aborted"

    return MemberScore(
        spacecraft=judge.name,
        met=outcome == "met",
        outcome=outcome,
        reason=reason,
        dv_m_s=judge.truth.dv_m_s(judge.name, given_ns, lapse_ns),
        transfer_dv_m_s=judge.truth.dv_m_s(judge.name, given_ns, due_ns),
        bound_m_s=first_plan.bound_m_s if first_plan else None,
        passes=max((status.passes for status in statuses), default=0),
        arrival_s=None if arrival_ns is None else to_s(arrival_ns),
        judged_s=to_s(judged_ns),
        target=judge.target,
        **figures,
    )


def _shortfall(goal: ScheduledGoal, figures: dict[str, Any]) -> str:
    """Why these figures do not meet the goal; empty if they do."""
    error_m, tolerance_m = figures["error_m"], figures["tolerance_m"]
    if goal.keep:
        if (share := figures["time_in_tolerance"]) >= goal.min_time_in_tolerance:
            return ""
        return (
            f"it was within {tolerance_m:.4g} m for {100 * share:.4g} % of the time, under"
            f" {100 * goal.min_time_in_tolerance:g} %, and strayed {figures['worst_error_m']:.4g} m"
        )
    if not error_m <= tolerance_m:
        return f"the error is {error_m:.4g} m, over {tolerance_m:.4g} m"
    error_m_s, allowed_m_s = figures.get("velocity_error_m_s", 0), goal.allowed_velocity_error_m_s
    if not error_m_s <= allowed_m_s:
        return f"the error in velocity is {error_m_s:.3g} m/s, over {allowed_m_s:.3g} m/s"
    return ""
