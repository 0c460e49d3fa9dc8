"""Which contacts between spacecraft are collisions: all but the dockings that goals ask for."""

import math
from collections.abc import Iterator, Sequence

from groundsim.scenario.model import ScheduledGoal
from groundsim.scoring.geometry import Sets, miss
from groundsim.scoring.proximity import Contact
from groundsim.scoring.summary import BrokenLimit, GoalScore, MemberScore
from groundsim.scoring.targets import judge_of
from groundsim.scoring.truth_metrics import TruthMetrics
from interfaces.messages.targets import HillTarget, chief_of
from interfaces.timebase import to_ns


def collisions(
    truth: TruthMetrics, contacts: Sequence[Contact], goals: Sequence[GoalScore]
) -> Iterator[BrokenLimit]:
    """The first of each spacecraft."""
    scenario, struck = truth.scenario, set[str]()
    for contact in contacts:
        pair = [scenario.names[index] for index in contact.pair]
        reach_m = sum(truth.spacecraft(name).hard_body_radius_m for name in pair)
        if struck.issuperset(pair) or any(
            _is_docking(truth, goal, member, contact, reach_m)
            for goal, score in zip(scenario.goals, goals, strict=True)
            for member in score.members
            if {member.spacecraft, chief_of(member.target)} == set(pair)
        ):
            continue
        for name, other in pair, pair[::-1]:
            text = (
                f"collided with {other}: their centres came within {contact.distance_m:.3g} m, and"
                f" their radii add up to {reach_m:.3g} m"
            )
            if name not in struck:
                yield BrokenLimit(spacecraft=name, limit="collision", t_s=contact.t_s, text=text)
        struck.update(pair)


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
