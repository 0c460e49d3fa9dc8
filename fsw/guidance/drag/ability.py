"""Which goals are steered along the track, and what each spacecraft brings to that."""

import math

from fsw.dynamics.onboard import SpacecraftState
from fsw.dynamics.turning import Turning
from fsw.guidance.drag.state import Member
from fsw.vehicle.time_away import DAY_S
from interfaces.config.vehicle import Vehicle
from interfaces.messages.targets import DifferencesTarget, chief_of
from interfaces.messages.telecommands import Goal

AWAY_SHARE = 0.975  # of `max_off_pointing`, to stay clear of the limit itself

_ALIKE_SHARE = 0.01
_TIGHTEST_M = 250.0  # Beside a thruster, drag keeps no tighter tolerance.
_ALONG_PER_RADIAL = 100.0  # Keeping by drag moves a by less than the tolerance over this.
_FIRING_SHARE = 0.25  # of the time that a thruster may fire: the rest is for turns and delays


def why_no_drag(vehicle: Vehicle) -> str:
    """Why it cannot steer by drag; empty if it can."""
    if not ((body := vehicle.body) and body.steer_drag and (turning := Turning.of(vehicle))):
        return "body.steer_drag is not set"
    if min(body.faces_m2) >= (1 - _ALIKE_SHARE) * max(body.faces_m2):
        return "the faces of its body are all alike, so it cannot steer by drag"
    if not vehicle.drag_coefficient:
        return "its drag_coefficient is 0, so it cannot steer by drag"
    if AWAY_SHARE * vehicle.limits.max_off_pointing * DAY_S <= 2 * turn_s(turning):
        return "max_off_pointing leaves it no time to turn, so it cannot steer by drag"
    return ""


def is_steered(vehicle: Vehicle, goal: Goal) -> bool:
    """Whether the goal is flown as part of a group's motion along the track."""
    if goal.target.kind == "phasing":
        return True
    if not (vehicle.body and goal.law == "optimal" and chief_of(goal.target)):
        return False
    is_drifting = isinstance(goal.target, DifferencesTarget) and goal.target.da_km
    if is_drifting or goal.corridor or why_no_drag(vehicle):
        return False
    is_loose = goal.target.kind != "hill" and along_tolerance_m(goal) >= _TIGHTEST_M
    return is_loose or not vehicle.thruster


def along_tolerance_m(goal: Goal) -> float:
    radial_m, along_m, _ = goal.axis_tolerances_m if goal.keep else (goal.tolerance_m,) * 3
    return min(along_m, _ALONG_PER_RADIAL * radial_m)


def turn_s(turning: Turning) -> float:
    return max(turning.turn_s(q, None) for q in (turning.greatest_area, turning.least_area))


def member(
    vehicle: Vehicle,
    craft: SpacecraftState,
    by_drag: bool,
    by_thrust: bool,
    goal: Goal | None = None,
    is_kept: bool = False,
) -> Member:
    """With those of its controls that it has and may use."""
    area_m2 = craft.area_m2 if vehicle.body else vehicle.drag_area_m2
    rated_m2_kg = area_m2 * vehicle.drag_coefficient / vehicle.mass_kg
    terms: dict[str, float] = {}
    if by_drag and not why_no_drag(vehicle) and (turning := Turning.of(vehicle)):
        least, share = turning.least_area, vehicle.limits.max_off_pointing
        terms["most_drag_ratio"] = max(craft.drag_ratio(turning.greatest_area), 1.0)
        if not turning.is_own(least):
            terms["least_drag_ratio"] = min(craft.drag_ratio(least), 1.0)
        terms["away_share"] = 1.0 if share == 1 else AWAY_SHARE * share
        terms["turn_s"] = turn_s(turning)
    if by_thrust and (thruster := vehicle.thruster):
        limits, longest_s = vehicle.limits, thruster.max_burn_s or DAY_S
        duty = min(limits.max_duty, longest_s / (longest_s + thruster.min_gap_s))
        full_m_s2 = _FIRING_SHARE * thruster.thrust_n / vehicle.mass_kg
        terms["braking_m_s2"] = full_m_s2 * _thrust_share(vehicle, duty, -1.0)
        terms["boosting_m_s2"] = full_m_s2 * _thrust_share(vehicle, duty, 1.0)
    rated = rated_m2_kg if vehicle.is_drag_known else None
    return Member(craft, rated, goal=goal, is_kept=is_kept, **terms)


def _thrust_share(vehicle: Vehicle, duty: float, sign: float) -> float:
    """The mean thrust one way along the track, over the full thrust."""
    assert vehicle.thruster
    ways, share = vehicle.thruster.directions, vehicle.limits.max_off_pointing
    turning = Turning.of(vehicle)
    if share < 1 and turning and (aim := turning.for_burn((0.0, sign, 0.0))):
        spare = AWAY_SHARE * share - 2 * turning.time_s(aim.angle_rad) / DAY_S
        if turning.is_own(aim.attitude):
            return duty
        if AWAY_SHARE * share * DAY_S > 2 * turning.time_s(math.pi / 2):
            return min(duty, max(spare, 0.0))
        ways = tuple(turning.own_directions)  # It thrusts only as it lies.
    alongs = [1.0] if ways is None else [sign * way[1] / math.hypot(*way) for way in ways]
    return duty * max([0.0, *alongs])
