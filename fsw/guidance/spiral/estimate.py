"""A transfer's size in closed form, which says whether it is a long one."""

import math
from typing import NamedTuple, Self

import numpy as np

from fsw.dynamics.forces import Three
from fsw.guidance.plan import Axis, rows_of
from fsw.guidance.problem import Problem
from fsw.vehicle.time_away import DAY_S

_E_EFFORT = 0.65  # Δv for a change of e under steady thrust, in speeds (Pollard's 2/3, optimised)
_SUNLIT_SHARE = 0.62  # of a low orbit, at the least
# Of firing. Planned burn by burn, a longer train takes seconds at each check point; but only that
# planner steers round a neighbour, and it waits for the best places to turn the orbit.
_LONG_CLIMB_ORBITS, _LONG_ORBITS = 10, 32
_PATIENT_ORBITS = 128  # With a deadline further off, the burn-by-burn planner leaves time unused.
_LOOSE_RATION_SHARE = 0.7  # A body that may fire this much of the time is hardly held up.
_WORTH_ROUND_TRIPS, _MOST_RATIONED_ORBITS = 12, 48
LAST_LEGS = 1.5  # With so many of the shortest legs to go, it is planned burn by burn.
_WORTH_A_DRIFT_M_S = 1.0  # A node or a place that costs less is not worth weeks.


class ClosedForm(NamedTuple):
    spiral_m_s: float
    """For all but the place along the track, with no help from J2."""

    climb_m_s: float
    node_m_s: float
    along_m: float
    acceleration_m_s2: float
    shortest_leg_s: float
    """If the body must turn for it and that is rationed by the day; otherwise 0."""

    way: Three
    """Of the thrust that changes the height."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        error, axes = problem.element_aim((), problem.earliest_s), problem.target_model.axes
        own, desired = error.own, error.desired
        miss = error.miss_m / desired.a_m * np.isin(range(6), rows_of(axes))
        first_m_s, last_m_s = (orbit.a_m * orbit.rate_rad_s for orbit in (own, desired))
        if not axes & Axis.A:
            last_m_s = first_m_s
        turn_rad = min(math.pi / 2 * math.hypot(*miss[4:]), math.pi)
        edelbaum_m_s = abs(first_m_s - last_m_s * complex(math.cos(turn_rad), math.sin(turn_rad)))
        shape_m_s = _E_EFFORT * min(first_m_s, last_m_s) * math.hypot(*miss[2:4])
        way = 0.0, math.copysign(1.0, first_m_s - last_m_s), 0.0
        is_climb = abs(first_m_s - last_m_s) > math.hypot(edelbaum_m_s, shape_m_s) / 2
        duty = problem.controls.duty_along(way) if is_climb else problem.controls.turned_duty
        share = min(duty, _SUNLIT_SHARE if problem.limits.sunlit_only else 1.0)
        return cls(
            math.hypot(edelbaum_m_s, shape_m_s),
            abs(first_m_s - last_m_s),
            last_m_s * abs(miss[5]) * bool(problem.model.environment.j2),
            desired.a_m * abs(miss[1]),
            share * problem.propulsion.acceleration_m_s2,
            _rationed_leg_s(problem, duty),
            way,
        )

    @property
    def spiral_s(self) -> float:
        return self.spiral_m_s / self.acceleration_m_s2

    @property
    def phasing_s(self) -> float:
        """With thrust one way for half the time, and then the other way."""
        return math.sqrt(4 * self.along_m / (3 * self.acceleration_m_s2))

    @property
    def time_s(self) -> float:
        return max(self.spiral_s, self.phasing_s)

    def phasing_m_s(self, span_s: float) -> float:
        return 2 * self.along_m / (3 * span_s)


def _rationed_leg_s(problem: Problem, duty: float) -> float:
    """It takes in a whole day's allowance, and enough thrust to be worth its turns."""
    controls = problem.controls
    if not controls.is_rationed or duty > _LOOSE_RATION_SHARE * controls.firing_duty:
        return 0.0
    worth_s = min(problem.period_s, _WORTH_ROUND_TRIPS * controls.round_trip_s) / duty
    return max(DAY_S, min(worth_s, _MOST_RATIONED_ORBITS * problem.period_s))


def is_long(problem: Problem, orbits: float | None = None) -> bool:
    """Whether it takes so many orbits of thrust, or has the time for a long and cheap drift."""
    if not problem.orbit_target:
        return False
    size, patient_s = ClosedForm.of(problem), _PATIENT_ORBITS * problem.period_s
    is_climb = size.climb_m_s > size.spiral_m_s / 2 or size.phasing_s > size.spiral_s
    is_simple = is_climb and not problem.request.neighbours
    orbits = orbits or (_LONG_CLIMB_ORBITS if is_simple else _LONG_ORBITS)
    if size.time_s > max(orbits * problem.period_s, LAST_LEGS * size.shortest_leg_s):
        return True
    has_time = problem.earliest_s + patient_s < problem.deadline_s < math.inf
    return has_time and size.node_m_s + size.phasing_m_s(patient_s) > _WORTH_A_DRIFT_M_S
