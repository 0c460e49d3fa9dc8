"""Which goals ask for a re-entry."""

import math

from groundsim.scenario.model import ScheduledGoal
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.messages.targets import ElementsTarget

_DIRECT_M = 200e3  # Below this perigee a spacecraft may come down before it reaches its target.
_DECAY_M = 350e3  # From this perigee, drag brings most spacecraft down within a year.


def is_direct_disposal(goal: ScheduledGoal) -> bool:
    return final_perigee_altitude_m(goal) <= _DIRECT_M


def is_disposal(goal: ScheduledGoal) -> bool:
    return final_perigee_altitude_m(goal) <= _DECAY_M


def final_perigee_altitude_m(goal: ScheduledGoal) -> float:
    """Of the orbit in which the goal leaves the spacecraft to itself, if it names one."""
    if goal.keep or not isinstance(target := goal.target, ElementsTarget):
        return math.inf
    if target.a_km:
        return 1e3 * target.a_km * (1 - (target.e or 0.0)) - EARTH_RADIUS_M
    return 1e3 * (target.perigee_altitude_km or math.inf)
