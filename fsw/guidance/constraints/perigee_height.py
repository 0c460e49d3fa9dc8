"""No burn may take the perigee into the air, in case the next one fails."""

import math
from collections.abc import Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces.astro.constants import EARTH_RADIUS_M, REENTRY_ALTITUDE_M
from interfaces.astro.elements import Orbit
from interfaces.messages.targets import asks_for_reentry

_OSCULATION_M = 100e3  # No osculating perigee is this far from the mean, which is slow to find.


class PerigeeHeight(Constraint):
    def check(self, problem: Problem, plan: Plan, firings: Sequence[FiniteBurn]) -> None:
        if (goal := problem.request.goal) and asks_for_reentry(goal.target):
            return
        if problem.mean.perigee_altitude_m - REENTRY_ALTITUDE_M > _reach_m(problem, firings):
            return
        own = problem.request.own
        ends_s = [firing.end_s for firing in firings]
        for end_s, state in zip(ends_s, problem.model.path(own, ends_s, firings), strict=True):
            try:
                if Orbit.from_state(state).perigee_altitude_m > REENTRY_ALTITUDE_M + _OSCULATION_M:
                    continue
                height_m = problem.model.mean_of(state, end_s, own.solar_m2_kg).perigee_altitude_m
            except ValueError as error:
                burn = f"the burn that ends at {problem.date(end_s)}"
                raise NoPlanError(f"after {burn}, {error}") from error
            if height_m < min(REENTRY_ALTITUDE_M, problem.mean.perigee_altitude_m):
                raise NoPlanError(f"it takes the perigee down to {height_m / 1e3:.0f} km")


def _reach_m(problem: Problem, firings: Sequence[FiniteBurn]) -> float:
    """More than these firings can move the perigee by."""
    spent = math.log(firings[0].mass_kg / firings[-1].final_mass_kg)
    share = spent * problem.thruster.exhaust_speed_m_s / (problem.mean.rate_rad_s * EARTH_RADIUS_M)
    return 10 * EARTH_RADIUS_M * share
