"""How long a leg is, and how much time is kept in reserve."""

from functools import lru_cache

import numpy as np

from fsw.guidance.problem import Problem
from fsw.guidance.spiral.estimate import ClosedForm
from fsw.vehicle.time_away import DAY_S
from interfaces.astro.arrays import Array

_MOST_LEG_ORBITS = 16  # about a day in a low orbit
_CROWDED_LEG_ORBITS = 4  # Each check point screens the whole leg against the neighbours.
_LEG_SHARE = 0.15  # of the time to go, so that legs shorten as errors have less time to be mended
_LEG_NOTICES = 4  # The thruster idles through each leg's notice, so a leg is worth several.
_RESERVE_ORBITS = 8
_LOST_ORBITS = 1.25  # to find a failed burn and plan again, or to sit out an outage


def longest_leg_s(problem: Problem, to_go_s: Array | float) -> Array:
    most_orbits = _CROWDED_LEG_ORBITS if problem.request.neighbours else _MOST_LEG_ORBITS
    noticed_s = np.minimum(_LEG_NOTICES * problem.goal.notice_s, to_go_s / 2)
    wanted_s = np.maximum(_LEG_SHARE * to_go_s, noticed_s)
    longest_s = np.clip(wanted_s, problem.period_s, most_orbits * problem.period_s)
    # A leg is a whole number of orbits, rounded down.
    return np.maximum(
        longest_s, rationed_leg_s(problem) and rationed_leg_s(problem) + problem.period_s
    )


@lru_cache(maxsize=4)
def rationed_leg_s(problem: Problem) -> float:
    return ClosedForm.of(problem).shortest_leg_s if problem.controls.is_rationed else 0.0


def ration_wait_s(problem: Problem) -> float:
    """The longest wait for the day's time off pointing to come free."""
    return (1 - problem.limits.max_off_pointing) * DAY_S * problem.controls.is_rationed


def reserve_s(problem: Problem, period_s: float) -> float:
    """Before a deadline, for another pass to mend the last leg's errors."""
    return min(_RESERVE_ORBITS * period_s, DAY_S) + problem.goal.notice_s


def lost_s(problem: Problem) -> float:
    """The thrusting time that one upset may cost."""
    return min(_LOST_ORBITS * problem.period_s, DAY_S / 4) + problem.goal.notice_s
