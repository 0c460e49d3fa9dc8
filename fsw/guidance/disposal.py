"""The propellant that is kept back for a disposal that is still to come."""

import math

from fsw.guidance.problem import Problem
from fsw.guidance.targets.elements import Elements
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.elements import Orbit

_MARGIN = 1.1  # for finite burns and their errors


def disposal_reserve_m_s(problem: Problem, orbit: Orbit | None = None) -> float:
    """From this orbit or the present one: two burns that set the apsides, and no drag."""
    if (goal := problem.request.disposal) is None:
        return 0.0
    orbit = orbit or problem.mean
    last = Elements(goal).desired(orbit, orbit, 0.0)
    (low_m, high_m), (last_low_m, last_high_m) = (
        (each.a_m * (1 - each.e), each.a_m * (1 + each.e)) for each in (orbit, last)
    )
    first_m_s = _speed_m_s(high_m, last_low_m) - _speed_m_s(high_m, low_m)
    second_m_s = _speed_m_s(last_low_m, last_high_m) - _speed_m_s(last_low_m, high_m)
    return _MARGIN * (abs(first_m_s) + abs(second_m_s))


def _speed_m_s(here_m: float, opposite_m: float) -> float:
    """At an apsis."""
    return math.sqrt(2 * MU_M3_S2 * opposite_m / (here_m * (here_m + opposite_m)))
