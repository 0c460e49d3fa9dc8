"""Which goals ask for a re-entry."""

import math

from groundsim.scenario.model import ScheduledGoal
from interfaces.astro.arrays import State
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.elements import Orbit
from interfaces.messages.targets import ElementsTarget

_DIRECT_M = 200e3  # Below this perigee a spacecraft may come down before it reaches its target.
_DECAY_M = 350e3  # From this perigee, drag brings most spacecraft down within a year.


def is_direct_disposal(goal: ScheduledGoal) -> bool:
    return _perigee_altitude_m(goal) <= _DIRECT_M


def may_be_disposal(goal: ScheduledGoal) -> bool:
    return _perigee_altitude_m(goal) <= _DECAY_M


def is_disposal(goal: ScheduledGoal, start: State) -> bool:
    """A goal that raises the spacecraft to a low orbit is none."""
    orbit = Orbit.from_state(start)
    start_m = orbit.a_m * (1 - orbit.e) - EARTH_RADIUS_M
    return is_direct_disposal(goal) or _perigee_altitude_m(goal) <= min(_DECAY_M, start_m)


def _perigee_altitude_m(goal: ScheduledGoal) -> float:
    """Of the orbit in which the goal leaves the spacecraft to itself, if it names one."""
    if goal.keep or not isinstance(target := goal.target, ElementsTarget):
        return math.inf
    if target.a_km:
        return 1e3 * target.a_km * (1 - (target.e or 0.0)) - EARTH_RADIUS_M
    return 1e3 * (target.perigee_altitude_km or math.inf)
