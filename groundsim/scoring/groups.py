"""What the flight side may choose of a target, and the score of a group."""

from collections.abc import Sequence
from typing import Any

from groundsim.scenario.model import ScheduledGoal
from groundsim.scoring.summary import GoalScore, MemberScore
from interfaces.messages.targets import FormationTarget, Target
from interfaces.messages.telemetry import GoalStatus

_SPACING_DEG = 0.01
_SUMMED = ("dv_m_s", "transfer_dv_m_s", "bound_m_s", "dv_per_day_m_s")
_WORST = ("error_m", "velocity_error_m_s", "slot_rms_m", "passes", "arrival_s", "judged_s")


def assigned_target(goal: ScheduledGoal, statuses: Sequence[GoalStatus]) -> Target:
    """The scenario's target, with only what it leaves open taken from the flight side."""
    target = goal.target
    if not statuses or statuses[-1].target.kind != target.kind:
        return target
    keys = [key for key in ("phase_deg", "phase_origin") if getattr(target, key, 0) is None]
    if isinstance(target, FormationTarget) and len(goal.members) > 1:
        keys += ["radius_m", "offset_m"] if target.shape == "along-track" else ["phase_deg"]
    return target.model_copy(update={key: getattr(statuses[-1].target, key) for key in keys})


def group_score(identifier: str, goal: ScheduledGoal, members: Sequence[MemberScore]) -> GoalScore:
    worst = max(members, key=lambda member: (member.outcome == "refused", not member.met))
    fields: dict[str, Any] = dict(worst)
    for keys, combine in ((_SUMMED, sum), (_WORST, max)):
        for key in keys:
            values = [getattr(member, key) for member in members]
            fields[key] = None if None in values else combine(values)
    if len(members) > 1:
        fields["target"] = goal.target
        fields["reason"] = worst.reason and f"{worst.spacecraft}: {worst.reason}"
        if worst.met and not _is_evenly_spaced([member.target for member in members]):
            fields |= {"met": False, "outcome": "missed", "reason": "the slots are unevenly spaced"}
    fields["spacecraft"] = goal.spacecraft
    return GoalScore(
        id=identifier,
        law=goal.law,
        keep=goal.keep,
        at_s=goal.at_s,
        members=tuple(members),
        **fields,
    )


def _is_evenly_spaced(targets: Sequence[Target]) -> bool:
    phases_deg = sorted(
        (target.phase_deg or 0.0) % 360
        for target in targets
        if isinstance(target, FormationTarget) and target.shape != "along-track"
    )
    return all(
        abs(phase_deg - phases_deg[0] - k * 360 / len(phases_deg)) < _SPACING_DEG
        for k, phase_deg in enumerate(phases_deg)
    )
