"""What drag alone cannot do, in the user's terms."""

import math

import numpy as np

from fsw.guidance.drag.ability import is_steered, why_no_drag
from fsw.guidance.drag.program import SAME_DRAG_SHARE
from fsw.guidance.drag.survey import Survey, place_by
from fsw.guidance.law import Law
from fsw.guidance.plan import Axis
from fsw.guidance.problem import Problem
from interfaces import wording
from interfaces.astro.relative import relative_elements
from interfaces.messages.targets import ElementsTarget, chief_of

_NOISE_SIGMAS = 3
_NO_USE = "drag flies only phasing, a place along the track from a chief, and a descent to an a_km"


def is_descent(problem: Problem) -> bool:
    is_size = isinstance(problem.target, ElementsTarget) and problem.target_model.axes == Axis.A
    return is_size and not (problem.request.vehicle.thruster or problem.goal.keep)


def unfit(law: Law, problem: Problem) -> str | None:
    """The law's own reason, unless the goal is for a spacecraft that has no thruster."""
    vehicle, goal = problem.request.vehicle, problem.request.goal
    if vehicle.thruster or not goal:
        return law.unfit(problem)
    if reason := why_no_drag(vehicle):
        return f"{vehicle.name} has no thruster, and {reason}"
    if goal.law != "optimal":
        return f"{vehicle.name} has no thruster, and only optimal steers by drag; drop law"
    if not problem.model.environment.atmosphere:
        return f"{vehicle.name} has no thruster, and the onboard model has no air to steer by"
    if goal.target.kind == "phasing" or problem.request.has_begun:
        return None
    reason = _NO_USE
    if is_steered(vehicle, goal):
        reason = beyond_the_track(problem, 1.0)
    elif problem.orbit_target:
        reason = _beyond_drag(problem)
    return f"{vehicle.name} has no thruster, and {reason}" if reason else None


def beyond_the_track(problem: Problem, share: float) -> str:
    """What no motion along the track can bring within this share of a follower's tolerance."""
    goal, request, model = problem.goal, problem.request, problem.model
    assert request.reference
    own, chief = model.mean(request.own), model.mean(request.reference)
    wanted = place_by(goal, own, chief, model.environment.j2)
    now_m, then_m = (relative_elements(each, chief, 0.0).along_track_m for each in (own, wanted))
    if (keep_out_m := problem.limits.keep_out_m) and (
        abs(then_m) < keep_out_m or now_m * then_m < 0
    ):
        return "drag cannot take it up to the chief, or past, and stay outside keep_out_m"
    miss = relative_elements(own, wanted, 0.0)
    shape_m, plane_m, above_m = abs(miss.eccentricity_m), abs(miss.inclination_m), 0.0
    if (point := problem.target_model.relative_state) is not None:
        above_m = abs(math.hypot(chief.a_m + point[0], point[1]) - chief.a_m)
        plane_m += abs(point[2])
        if math.hypot(*point[3:]) > goal.allowed_velocity_error_m_s:
            return "drag cannot give it that velocity"
    radial_m, _, normal_m = goal.axis_tolerances_m if goal.keep else (goal.tolerance_m,) * 3
    noise_m = _NOISE_SIGMAS * max(request.position_sigma_m, request.a_sigma_m)
    for size_m, allowed_m, text in (
        (plane_m, normal_m, "drag cannot change the plane, which is {} off"),
        (above_m, radial_m, "drag cannot hold it {} off the chief's orbit"),
        (shape_m + above_m, radial_m, "drag cannot change the orbit's shape, which is {} off"),
    ):
        if size_m > share * allowed_m + noise_m:
            return text.format(wording.length(size_m))
    return ""


def _beyond_drag(problem: Problem) -> str:
    miss_m, axes = problem.aim((), problem.earliest_s).miss_m, problem.target_model.axes
    allowed_m = problem.goal.tolerance_m + _NOISE_SIGMAS * problem.request.a_sigma_m
    if axes & (Axis.INCLINATION | Axis.NODE) and math.hypot(*miss_m[4:]) > allowed_m:
        return "drag cannot change the plane"
    if axes & Axis.A and miss_m[0] < -allowed_m:
        return "drag cannot raise the orbit"
    if axes & Axis.A and problem.goal.keep and not chief_of(problem.target):
        return "drag cannot raise the orbit, which it must to keep a height"
    return "" if is_descent(problem) else _NO_USE


def out_of_reach(found: Survey, tolerance_m: float) -> str:
    """Why no air would let a group take its places, if none would. Equals may stay as they are."""
    fleet, (least, most) = found.fleet, found.fleet.range_m_s2
    is_even = least.max() <= (1 + SAME_DRAG_SHARE) * most.min()
    if fleet.can_reverse or (is_even and np.ptp(fleet.errors_m) <= tolerance_m):
        return ""
    excesses = np.where(np.eye(len(least)), -np.inf, least[:, None] - most)
    heavy, light = (found.members[k] for k in divmod(int(excesses.argmax()), len(least)))
    return (
        f"the least drag of {heavy.craft.name} is no less than the greatest of {light.craft.name},"
        " so drag can move the two apart one way only; let both steer by drag"
    )
