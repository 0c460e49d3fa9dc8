"""A re-entry under weak thrust: the air finishes what the thruster begins."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.dynamics.averaged import DRAG_CELLS, Averaged, lasting_drag_m2_kg
from fsw.guidance.plan import Axis
from fsw.guidance.problem import Problem
from fsw.guidance.targets.elements import Elements
from interfaces.astro.constants import EARTH_RADIUS_M, REENTRY_ALTITUDE_M
from interfaces.astro.elements import Classical, Orbit
from interfaces.messages.targets import ElementsTarget, asks_for_reentry
from interfaces.timebase import to_ns

_DRAG_THRUSTS = 4.0  # Once drag is this many times the thrust, firing gains little time.
_STEP_M = 4e3  # in the search for that height
_SCALE_HEIGHT_M = 50e3  # of the air there, at the most
_THIN_AIR_FACTOR = 2.0  # The fall is to end by the deadline even if it takes this much longer.


class Descent(NamedTuple):
    problem: Problem
    """With the orbit on which the air takes over as its target."""

    fall_s: float
    """From there to the re-entry, roughly."""

    is_falling: bool


class _Perigee(Elements):
    """Only the perigee's height counts: to hold the apogee would be to fight the air."""

    @property
    def elements_set(self) -> tuple[bool, ...]:
        return False, *super().elements_set[1:]

    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        wanted = super().desired(own, reference, j2).to_classical()
        e = max(1 - wanted.a_m * (1 - wanted.e) / own.a_m, 0.0)
        return Orbit.from_classical(wanted._replace(a_m=own.a_m, e=e))


def descent(problem: Problem) -> Descent | None:
    """None unless a re-entry is asked for, at a target where the thruster is no match for drag."""
    if not asks_for_reentry(problem.target):
        return None
    own, desired = problem.mean, problem.element_aim((), problem.earliest_s).desired
    dynamics = Averaged(
        problem.model, own.sense, DRAG_CELLS, lasting_drag_m2_kg(problem.request.own)
    )
    most_m_s2 = _DRAG_THRUSTS * problem.controls.mean_acceleration_m_s2
    apogee_m = min(each.a_m * (1 + each.e) for each in (own, desired)) - EARTH_RADIUS_M

    def drag_m_s2(low_m: float) -> float:
        high_m = max(apogee_m, low_m)
        a_m = EARTH_RADIUS_M + (low_m + high_m) / 2
        shape = Classical(a_m, (high_m - low_m) / (2 * a_m), own.i_rad, 0.0, 0.0, 0.0)
        return dynamics.drag_m_s2(dynamics.state(Orbit.from_classical(shape)))

    heights_m = np.arange(max(desired.perigee_altitude_m, REENTRY_ALTITUDE_M), 1e6, _STEP_M)
    if drag_m_s2(heights_m[0]) < most_m_s2:
        return None
    low_m = next((float(m) for m in heights_m if drag_m_s2(m) < most_m_s2), 1e6)
    high_m = max(apogee_m, low_m)
    fall_s = own.rate_rad_s * (_SCALE_HEIGHT_M / 2 + (high_m - low_m) / 4) / most_m_s2

    i_deg = math.degrees(desired.i_rad) if problem.target_model.axes & Axis.INCLINATION else None
    shape = {"perigee_altitude_km": low_m / 1e3, "apogee_altitude_km": high_m / 1e3}
    changes: dict[str, object] = {"target": ElementsTarget(**shape, i_deg=i_deg)}
    for key, end_s in ("by_ns", problem.deadline_s), ("until_ns", problem.lapse_s):
        if math.isfinite(end_s):
            changes[key] = to_ns(max(end_s - _THIN_AIR_FACTOR * fall_s, problem.earliest_s))
    goal = problem.goal.model_copy(update=changes)
    is_falling = own.perigee_altitude_m < low_m + 2 * _STEP_M and (
        dynamics.drag_m_s2(dynamics.state(own)) > most_m_s2 / 2
    )
    lower = Problem(replace(problem.request, goal=goal, disposal=None))
    if high_m > low_m:
        lower.target_model = _Perigee(goal)
    return Descent(lower, fall_s, is_falling)
