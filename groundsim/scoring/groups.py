"""What the flight side may choose of a target, and the score of a group."""

from collections.abc import Callable, Sequence
from typing import Any

from groundsim.scenario.model import ScheduledGoal
from groundsim.scoring.summary import GoalScore, MemberScore
from groundsim.scoring.targets import judge_of
from interfaces.messages.targets import Target
from interfaces.messages.telemetry import GoalStatus

_COMBINED: dict[Callable[[list[float]], float], tuple[str, ...]] = {
    sum: (
        *("dv_m_s", "transfer_dv_m_s", "avoidance_dv_m_s", "bound_m_s"),
        *("keeping_dv_m_s", "needed_dv_m_s", "dv_per_day_m_s"),
    ),
    max: (
        *("error_m", "velocity_error_m_s", "worst_error_m", "rms_error_m", "slot_rms_m"),
        *("passes", "arrival_s", "judged_s", "until_s"),
    ),
    min: ("time_in_tolerance", "time_kept"),
}


def assigned_target(goal: ScheduledGoal, statuses: Sequence[GoalStatus]) -> Target:
    """The scenario's target, with only what it leaves open taken from the flight side."""
    target = goal.target
    if not statuses or statuses[-1].target.kind != target.kind:
        return target
    keys = judge_of(target).open_keys(target, len(goal.members))
    return target.model_copy(update={key: getattr(statuses[-1].target, key) for key in keys})


def group_score(identifier: str, goal: ScheduledGoal, members: Sequence[MemberScore]) -> GoalScore:
    worst = max(members, key=lambda member: (member.outcome == "refused", not member.met))
    fields: dict[str, Any] = dict(worst)
    for combine, keys in _COMBINED.items():
        for key in keys:
            values = [getattr(member, key) for member in members]
            fields[key] = None if None in values else combine(values)
    if len(members) > 1:
        fields["target"] = goal.target
        fields["reason"] = worst.reason and f"{worst.spacecraft}: {worst.reason}"
        targets = [member.target for member in members]
        if worst.met and (reason := judge_of(goal.target).unfair_share(goal.target, targets)):
            fields |= {"met": False, "outcome": "missed", "reason": reason}
    fields["spacecraft"] = goal.spacecraft
    return GoalScore(
        id=identifier,
        law=goal.law,
        keep=goal.keep,
        at_s=goal.at_s,
        members=tuple(members),
        **fields,
    )
