"""When a goal is judged, by which measure, and whether it was met."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from groundsim.scenario.model import Scenario, ScheduledGoal, goal_id
from groundsim.scoring.gauge import Gauge, Start
from groundsim.scoring.groups import assigned_target, group_score
from groundsim.scoring.log import FlightLog
from groundsim.scoring.summary import GoalScore, MemberScore
from interfaces.astro.elements import Orbit
from interfaces.astro.goal_error import drifts
from interfaces.messages.targets import (
    FormationTarget,
    GeoSlotTarget,
    HillTarget,
    Target,
    VectorsTarget,
)
from interfaces.messages.telemetry import GoalStatus, PlanReport
from interfaces.timebase import NEVER_NS, to_ns, to_s

_DAY_S = 86400.0
_GEO_RADIUS_M = 42_164e3
_BOX_STEP_NS = to_ns(600)
_SAMPLES_IN_THE_LAST_ORBIT = 12
_SLOT_SAMPLES = 200
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class _Attempt:
    """One spacecraft's part in a goal."""

    goal: ScheduledGoal
    name: str
    target: Target
    given_ns: int
    arrival_ns: int | None
    lapse_ns: int

    @property
    def due_ns(self) -> int:
        """The arrival, but never after the deadline or the next goal."""
        by_ns = NEVER_NS if self.goal.by_s is None else to_ns(self.goal.by_s)
        if self.arrival_ns is None or isinstance(self.target, HillTarget):
            return min(by_ns, self.lapse_ns)
        return min(by_ns, self.lapse_ns, max(self.arrival_ns, self.given_ns))


def score_goals(scenario: Scenario, gauge: Gauge, log: FlightLog, end_ns: int) -> list[GoalScore]:
    statuses: dict[tuple[str, str], list[GoalStatus]] = defaultdict(list)
    for status in log.goals:
        statuses[status.goal, status.spacecraft].append(status)
    first_plans = {(plan.goal, plan.spacecraft): plan for plan in reversed(log.plans)}
    rejections = {result.id: result.reason or "refused" for result in log.rejections}

    scores = []
    for index, goal in enumerate(scenario.goals):
        members = []
        for name in goal.members:
            key = goal_id(index), name
            # A target that drifts also reports its first pass, which need not be the end.
            ends = [s for s in statuses[key] if s.state != "flying" or not drifts(s.target)]
            arrivals_ns = [status.arrival_ns for status in ends if status.arrival_ns is not None]
            attempt = _Attempt(
                goal,
                name,
                assigned_target(goal, statuses[key]),
                given_ns=min(to_ns(goal.at_s), end_ns),
                arrival_ns=arrivals_ns[0 if goal.keep else -1] if arrivals_ns else None,
                lapse_ns=min(scenario.lapse_ns(goal, name), end_ns),
            )
            said = statuses[key], first_plans.get(key), rejections.get(key[0])
            members.append(_member_score(attempt, gauge, *said))
        scores.append(group_score(goal_id(index), goal, members))
    return scores


def _member_score(
    attempt: _Attempt,
    gauge: Gauge,
    statuses: Sequence[GoalStatus],
    first_plan: PlanReport | None,
    rejection: str | None,
) -> MemberScore:
    figures: dict[str, Any] = {
        "error_m": None,
        "tolerance_m": attempt.goal.tolerance_m,
        "judged_s": to_s(attempt.lapse_ns if attempt.goal.keep else attempt.due_ns),
    }
    try:
        figures |= _measure(attempt, gauge, Start.of(attempt.given_ns, statuses))
        is_within = figures["error_m"] <= figures["tolerance_m"]
        reason = f"the error is {figures['error_m']:.4g} m, over {figures['tolerance_m']:.4g} m"
    except ValueError as error:
        is_within, reason = False, str(error)

    last = statuses[-1] if statuses else None
    outcome, reason = ("met", "") if is_within else ("missed", reason)
    if failed := next((s for s in statuses if s.state in ("refused", "missed")), None):
        outcome, reason = failed.state, failed.reason or reason or "the flight side gave it up"
    elif rejection:
        outcome, reason = "refused", rejection
    elif attempt.lapse_ns <= attempt.given_ns:
        outcome, reason = "missed", "the run ended before the goal was sent"
    elif not is_within and last and last.state in ("flying", "aborted"):
        reason += "; it was still under way" if last.state == "flying" else "; it was aborted"

    return MemberScore(
        spacecraft=attempt.name,
        met=outcome == "met",
        outcome=outcome,
        reason=reason,
        dv_m_s=gauge.dv_m_s(attempt.name, attempt.given_ns, attempt.lapse_ns),
        transfer_dv_m_s=gauge.dv_m_s(attempt.name, attempt.given_ns, attempt.due_ns),
        bound_m_s=first_plan.bound_m_s if first_plan else None,
        passes=max((status.passes for status in statuses), default=0),
        arrival_s=None if attempt.arrival_ns is None else to_s(attempt.arrival_ns),
        target=attempt.target,
        **figures,
    )


def _measure(attempt: _Attempt, gauge: Gauge, start: Start) -> dict[str, float]:
    name, target, due_ns, end_ns = attempt.name, attempt.target, attempt.due_ns, attempt.lapse_ns
    if isinstance(target, HillTarget):
        position_m, velocity_m_s = gauge.hill_misses(name, target, [due_ns])[0].tolist()
        return {"error_m": position_m, "velocity_error_m_s": velocity_m_s}
    if not attempt.goal.keep:
        return {"error_m": gauge.errors_m(name, target, start, [due_ns])[0]}

    figures = {}
    if due_ns < end_ns:
        days = to_s(end_ns - due_ns) / _DAY_S
        figures["dv_per_day_m_s"] = gauge.dv_m_s(name, due_ns, end_ns) / days
    if isinstance(target, GeoSlotTarget):
        misses_rad = gauge.box_misses_rad(
            name, target, [*range(due_ns, end_ns, _BOX_STEP_NS), end_ns]
        )
        half_width_m = _GEO_RADIUS_M * math.radians(target.half_width_deg)
        return figures | {"error_m": _GEO_RADIUS_M * misses_rad.max(), "tolerance_m": half_width_m}

    period_ns = to_ns(Orbit.from_state(gauge.states(name, [end_ns])[0, :6]).period_s)
    last_orbit_ns = _spread(max(due_ns, end_ns - period_ns), end_ns, _SAMPLES_IN_THE_LAST_ORBIT)
    figures["error_m"] = _rms(gauge.errors_m(name, target, start, last_orbit_ns))
    if isinstance(target, FormationTarget | VectorsTarget):
        held_ns = _spread(due_ns, end_ns, _SLOT_SAMPLES)
        figures["slot_rms_m"] = _rms(gauge.slot_misses_m(name, target, held_ns).tolist())
    return figures


def _spread(first_ns: int, last_ns: int, count: int) -> list[int]:
    """One time in each equal part of a span, placed so as not to keep step with the orbit."""
    shares = (np.arange(count) + (np.arange(count) * _GOLDEN + 0.5) % 1) / count
    return [first_ns + int(share * (last_ns - first_ns)) for share in shares.tolist()]


def _rms(values: Sequence[float]) -> float:
    return math.hypot(*values) / math.sqrt(len(values))
