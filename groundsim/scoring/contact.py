"""Which contacts between spacecraft are collisions: all but the dockings that goals ask for."""

import math
from collections.abc import Sequence

from groundsim.scenario.model import ScheduledGoal
from groundsim.scoring.geometry import Sets, miss
from groundsim.scoring.proximity import Contact
from groundsim.scoring.summary import BrokenLimit, GoalScore, MemberScore
from groundsim.scoring.targets import judge_of
from groundsim.scoring.truth_metrics import TruthMetrics
from interfaces.messages.targets import HillTarget, chief_of
from interfaces.timebase import to_ns
from interfaces.wording import date, length


def judge_contacts(
    truth: TruthMetrics, contacts: Sequence[Contact], goals: Sequence[GoalScore]
) -> tuple[list[BrokenLimit], list[str]]:
    """Each spacecraft's first collision; and of envelopes that only overlapped, the closest."""
    scenario, near_misses = truth.scenario, []
    collisions: dict[str, BrokenLimit] = {}
    for contact in contacts:
        one, other = (scenario.spacecraft[index] for index in contact.pair)
        hard_m = one.hard_body_radius_m + other.hard_body_radius_m
        is_hit = contact.distance_m < hard_m
        reach_m = hard_m if is_hit else one.envelope_radius_m + other.envelope_radius_m
        has_only_started_close = not is_hit and contact.first_s == 0
        if has_only_started_close or any(
            _is_docking(truth, goal, member, contact, reach_m)
            for goal, score in zip(scenario.goals, goals, strict=True)
            for member in score.members
            if {member.spacecraft, chief_of(member.target)} == {one.name, other.name}
        ):
            continue
        figures = f"their centres came within {length(contact.distance_m)}"
        if not is_hit:
            when = date(scenario.epoch, contact.t_s)
            text = f"{one.name} may have touched {other.name} at {when}: {figures}"
            near_misses.append((contact.distance_m, f"{text}; radius_m gives a spacecraft's size"))
            continue
        for name, struck in (one.name, other.name), (other.name, one.name):
            text = f"collided with {struck}: {figures}, and their radii add up to {length(hard_m)}"
            hit = BrokenLimit(spacecraft=name, limit="collision", t_s=contact.t_s, text=text)
            collisions.setdefault(name, hit)
    return list(collisions.values()), [text for _, text in sorted(near_misses)[:1]]


def _is_docking(
    truth: TruthMetrics, goal: ScheduledGoal, score: MemberScore, contact: Contact, reach_m: float
) -> bool:
    """A goal at the chief covers its arrival, what follows, and any gentle touch before."""
    if contact.last_s < goal.at_s or contact.first_s > (score.until_s or 0.0):
        return False
    arrival_s = min(score.judged_s, math.inf if score.arrival_s is None else score.arrival_s)
    asked_m_s = math.hypot(*getattr(score.target, "velocity_m_s", ()))
    is_gentle = contact.speed_m_s <= asked_m_s + goal.allowed_velocity_error_m_s
    is_in_time = is_gentle or contact.last_s >= arrival_s
    return is_in_time and _asked_distance_m(truth, score, to_ns(contact.t_s)) <= reach_m


def _asked_distance_m(truth: TruthMetrics, score: MemberScore, time_ns: int) -> float:
    """From the chief to the target."""
    target, name = score.target, score.spacecraft
    if isinstance(target, HillTarget):
        return math.hypot(*target.position_m)
    judge, times_ns = judge_of(target)(target, truth, name, time_ns), [time_ns]
    try:
        desired = judge.desired(judge.mean(name, times_ns), times_ns)
        return float(miss(desired, judge.mean(str(chief_of(target)), times_ns), Sets()).error_m[0])
    except ValueError:
        return math.inf
