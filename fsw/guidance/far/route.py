"""Where a drift ends and when, and whether a goal needs one."""

import math

import numpy as np

from fsw.guidance.far.elements import ALONG, E_VECTOR, I_VECTOR, RelativeOrbit
from fsw.guidance.far.safety import radius_m, winding
from fsw.guidance.far.state import DriftState
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array
from interfaces.messages.targets import HillTarget

NEAR_M = 1000.0  # Within this of its target, a goal's own law is quick and needs no help.
PROBING_ORBITS = 3.0  # About what it takes to learn the range.

_ELLIPSE_RADII, _LEAST_ELLIPSE_M = 1.8, 40.0
_CLEAR_RADII = 4.0  # along the track, for a target that is safe without a spiral
_NEAR_ELLIPSES = 4.0
_DRIFT_M_S, _LEAST_ORBITS = 0.2, 3.0  # What a drift with no deadline spends, and takes at least.
_RESERVE_ORBITS, _MOST_RESERVE_SHARE = 2.0, 0.3  # for the goal's own law
_SHORTEST_ORBITS = 1.1
_SLOWEST_GLIDE_SHARE = 0.3  # of a corridor's closing speed, over a keep-out distance


def usual_span_s(distance_m: float, period_s: float) -> float:
    """Of a drift with no deadline, and the time that it leaves after it."""
    orbits = max(2 / 3 * distance_m / period_s / _DRIFT_M_S, _LEAST_ORBITS)
    return (orbits + _RESERVE_ORBITS) * period_s


def route_of(problem: Problem, orbit: RelativeOrbit) -> DriftState | None:
    """To the target, if a coast on it is safe; else to a safe ellipse beside it."""
    goal, radius = problem.goal, radius_m(problem)
    if isinstance(goal.target, HillTarget):
        wanted_m = np.eye(6)[ALONG] * goal.target.position_m[1]
    elif target := problem.orbit_target:
        desired = target.desired(problem.mean, orbit.chief, problem.model.environment.j2)
        wanted_m = orbit.elements_m(desired, orbit.chief)
    else:
        return None
    side = math.copysign(1.0, orbit.now_m[ALONG])
    clear_m = side * wanted_m[ALONG] - 2 * math.hypot(*wanted_m[E_VECTOR])
    is_safe = clear_m > max(_CLEAR_RADII * radius, NEAR_M / 2)
    is_safe |= (winding(wanted_m) @ wanted_m).min() >= radius
    size_m = 0.0 if is_safe else max(_ELLIPSE_RADII * radius, _LEAST_ELLIPSE_M)
    if not is_safe:
        along_m = wanted_m[ALONG] if abs(wanted_m[ALONG]) > NEAR_M else side * 2 * size_m
        wanted_m = safe_ellipse_m(orbit.now_m, size_m, along_m)
    distance_m = abs(orbit.now_m[ALONG] - wanted_m[ALONG])
    end_s = _end_s(problem, distance_m)
    is_near = distance_m < max(NEAR_M, _NEAR_ELLIPSES * size_m)
    if is_near or end_s < problem.earliest_s + _SHORTEST_ORBITS * problem.period_s:
        return None
    is_final = bool(is_safe and problem.orbit_target)
    return DriftState(end_s=end_s, wanted_m=tuple(wanted_m.tolist()), is_final=is_final)


def safe_ellipse_m(now_m: Array, size_m: float, along_m: float) -> Array:
    """The one that is cheapest from these elements, or else the one that J2 leaves alone."""
    way = now_m[I_VECTOR] + np.array([0.0, 0.1 * size_m])
    way *= size_m / max(math.hypot(*way), 1e-9)
    return np.concatenate([[0.0, along_m], math.copysign(1.0, way @ now_m[E_VECTOR]) * way, way])


def _end_s(problem: Problem, distance_m: float) -> float:
    first_s, last_s = problem.earliest_s, problem.deadline_s
    if math.isinf(last_s):
        last_s = min(first_s + usual_span_s(distance_m, problem.period_s), problem.lapse_s)
    if corridor := problem.goal.corridor:
        last_s -= problem.limits.keep_out_m / (_SLOWEST_GLIDE_SHARE * corridor.max_closing_m_s)
    reserve_s = _RESERVE_ORBITS * problem.period_s + problem.goal.notice_s
    return last_s - min(reserve_s, _MOST_RESERVE_SHARE * (last_s - first_s))
