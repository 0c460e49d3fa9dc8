"""When a goal is judged, and whether it was met."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

from groundsim.scenario.disposal import final_perigee_altitude_m, is_direct_disposal
from groundsim.scenario.model import ScheduledGoal, goal_id
from groundsim.scoring.groups import assigned_target, group_score
from groundsim.scoring.keeping import keeping_figures
from groundsim.scoring.log import FlightLog
from groundsim.scoring.parallel import answers_to
from groundsim.scoring.summary import GoalScore, MemberScore
from groundsim.scoring.targets import judge_of
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.truth_metrics import TruthMetrics
from interfaces.astro.constants import REENTRY_ALTITUDE_M
from interfaces.astro.elements import Orbit
from interfaces.messages.targets import chief_of
from interfaces.messages.telemetry import GoalStatus, PlanReport
from interfaces.timebase import NEVER_NS, to_ns, to_s
from interfaces.wording import date, length, percent, speed

_ENDED_BY_AN_OPERATOR = "aborted", "replaced"


def score_goals(truth: TruthMetrics, log: FlightLog, end_ns: int) -> list[GoalScore]:
    statuses: dict[tuple[str, str], list[GoalStatus]] = defaultdict(list)
    for status in log.goals:
        statuses[status.goal, status.spacecraft].append(status)
    first_plans = {(plan.goal, plan.spacecraft): plan for plan in reversed(log.plans)}
    rejections = {result.id: result.reason or "refused" for result in log.rejections}
    avoidances_ns = log.avoidances_ns()

    tasks = []
    for index, goal in enumerate(truth.scenario.goals):
        given_ns = min(to_ns(goal.at_s), end_ns)
        for name in goal.members:
            key = goal_id(index), name
            target = assigned_target(goal, statuses[key])
            judge = judge_of(target)(target, truth, name, given_ns, statuses[key], goal)
            stops_ns = (s.time_ns for s in statuses[key] if s.state in _ENDED_BY_AN_OPERATOR)
            lapse_ns = min(truth.scenario.lapse_ns(goal, name), end_ns, *stops_ns)
            said = first_plans.get(key), rejections.get(key[0]), avoidances_ns[name]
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
    avoidances_ns: Sequence[tuple[int, int]],
) -> MemberScore:
    truth, name, statuses, given_ns = judge.truth, judge.name, judge.statuses, judge.given_ns
    fallen = min(name, chief_of(goal.target) or name, key=truth.reentry_ns)
    reentry_ns = truth.reentry_ns(fallen)
    lapse_ns = max(min(lapse_ns, reentry_ns), given_ns)

    arrivals_ns = judge.arrivals_ns()
    arrival_ns = arrivals_ns[0 if goal.keep else -1] if arrivals_ns else None
    # The flight side says when it arrived, but not later than the deadline or the goal's end.
    due_ns = last_chance_ns = min(NEVER_NS if goal.by_s is None else to_ns(goal.by_s), lapse_ns)
    if arrival_ns is not None and not (judge.holds_at_deadline and goal.by_s):
        due_ns = min(due_ns, max(arrival_ns, given_ns))
    judged_ns = lapse_ns if goal.keep else due_ns

    def avoiding_m_s(first_ns: int, last_ns: int) -> float:
        spans_ns = ((max(start, first_ns), min(end, last_ns)) for start, end in avoidances_ns)
        return sum(truth.dv_m_s(name, start, end) for start, end in spans_ns if start < end)

    def own_m_s(first_ns: int, last_ns: int) -> float:
        return max(truth.dv_m_s(name, first_ns, last_ns) - avoiding_m_s(first_ns, last_ns), 0.0)

    figures: dict[str, Any] = {"error_m": None, "tolerance_m": goal.tolerance_m}
    try:
        if lapse_ns == given_ns:
            reason = "it never started"
        elif goal.keep:
            spent_m_s = own_m_s(due_ns, lapse_ns)
            figures |= keeping_figures(judge, goal.tolerance_m, due_ns, lapse_ns, spent_m_s)
            reason = _lateness(judge, figures["tolerance_m"], arrival_ns, due_ns, lapse_ns)
        else:
            reason = ""
            figures["error_m"] = float(judge.errors_m([due_ns])[0])
            if (error_m_s := judge.velocity_error_m_s(due_ns)) is not None:
                figures["velocity_error_m_s"] = error_m_s
                figures["velocity_tolerance_m_s"] = goal.allowed_velocity_error_m_s
        reason = reason or _shortfall(goal, figures) or judge.shortfall(due_ns, judged_ns)
        figures["remark"] = judge.remark() if lapse_ns > given_ns else ""
    except ValueError as error:
        reason = str(error)

    outcome = "missed" if reason else "met"
    failed = next((s for s in statuses if s.state in ("refused", "missed")), None)
    dv_m_s = truth.dv_m_s(name, given_ns, lapse_ns)
    stopped_ns = failed.time_ns if failed else None if dv_m_s else given_ns
    if failed and failed.state == "refused":
        outcome, reason = "refused", failed.reason or reason
    elif rejection:
        outcome, reason = "refused", rejection
    elif given_ns < reentry_ns <= last_chance_ns and _is_disposed_of(goal, judge, stopped_ns):
        outcome, reason, figures["error_m"] = "met", "it re-entered", None
    elif failed:
        outcome, reason = "missed", failed.reason or reason or "the flight side gave it up"
    elif reentry_ns <= judged_ns:
        when = date(truth.scenario.epoch, to_s(reentry_ns))
        outcome, reason = "missed", f"{fallen} re-entered at {when}"
    elif reason and statuses and (state := statuses[-1].state) in ("flying", "aborted"):
        reason += "; it was still under way" if state == "flying" else "; it was aborted"

    return MemberScore(
        spacecraft=name,
        met=outcome == "met",
        outcome=outcome,
        reason=reason,
        dv_m_s=dv_m_s,
        transfer_dv_m_s=own_m_s(given_ns, due_ns),
        avoidance_dv_m_s=avoiding_m_s(given_ns, lapse_ns),
        bound_m_s=first_plan.bound_m_s if first_plan else None,
        passes=max((status.passes for status in statuses), default=0),
        arrival_s=None if arrival_ns is None else to_s(arrival_ns),
        judged_s=to_s(judged_ns),
        until_s=to_s(lapse_ns),
        target=judge.target,
        **figures,
    )


def _is_disposed_of(goal: ScheduledGoal, judge: TargetJudge[Any], stopped_ns: int | None) -> bool:
    """Whether a re-entry in time meets the goal.

    If it was given up, or had no thrust at all, the perigee must have been low enough by then.
    """
    if not is_direct_disposal(goal) or stopped_ns is None:
        return is_direct_disposal(goal)
    orbit = Orbit.from_state(judge.truth.body_at(judge.name, stopped_ns).state)
    enough_m = max(final_perigee_altitude_m(goal) + goal.tolerance_m, REENTRY_ALTITUDE_M)
    return orbit.perigee_altitude_m <= enough_m


def _lateness(
    judge: TargetJudge[Any], tolerance_m: float, arrival_ns: int | None, due_ns: int, lapse_ns: int
) -> str:
    """Why a kept goal was not reached in time; empty if it was."""
    if due_ns >= lapse_ns:
        return "it never arrived, so there was no time in which it was kept"
    is_late = arrival_ns is None or arrival_ns > due_ns
    if is_late and (error_m := judge.kept_errors_m([due_ns])[0]) > tolerance_m:
        return f"at its deadline it was {length(error_m)} off, over {length(tolerance_m)}"
    return ""


def _shortfall(goal: ScheduledGoal, figures: dict[str, Any]) -> str:
    """Why these figures do not meet the goal; empty if they do."""
    error_m, tolerance_m = figures["error_m"], figures["tolerance_m"]
    if goal.keep:
        if (share := figures["time_in_tolerance"]) >= goal.min_time_in_tolerance:
            return ""
        return (
            f"it was within {length(tolerance_m)} for {percent(share)} of the time, under"
            f" {percent(goal.min_time_in_tolerance)},"
            f" and strayed {length(figures['worst_error_m'])}"
        )
    if not error_m <= tolerance_m:
        return f"the error is {length(error_m)}, over {length(tolerance_m)}"
    error_m_s, allowed_m_s = figures.get("velocity_error_m_s", 0), goal.allowed_velocity_error_m_s
    if not error_m_s <= allowed_m_s:
        return f"the error in velocity is {speed(error_m_s)}, over {speed(allowed_m_s)}"
    return ""
