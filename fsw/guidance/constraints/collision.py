"""`max_collision_probability`: no plan makes a known conjunction dangerous, or more so."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint
from fsw.guidance.constraints.conjunction_forecast import ConjunctionForecast
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces import wording

T = TypeVar("T")

# Half an orbit turns a burn's effect on the height over, and more orbits change that along the
# track. If none of these delays will do, the plan waits until the conjunction has passed.
_DELAYS_IN_ORBITS = (0.5, 2.0, float("inf"), float("inf"), float("inf"))


class CollisionRiskError(NoPlanError):
    def __init__(self, reason: str, first_burn_s: float, closest_s: float) -> None:
        super().__init__(reason)
        self.first_burn_s, self.closest_s = first_burn_s, closest_s


class CollisionProbability(Constraint):
    def check(self, problem: Problem, plan: Plan, firings: Sequence[FiniteBurn]) -> None:
        if not problem.request.conjunctions:
            return
        forecast = ConjunctionForecast(problem)
        if endangered := forecast.endangered(firings):
            event = min(endangered, key=forecast.closest_s.__getitem__)
            closest_s = float(forecast.closest_s[event])
            raise CollisionRiskError(
                f"it raises the probability of hitting {forecast.messages[event].secondary.label}"
                f" at {problem.date(closest_s)} to {wording.probability(endangered[event])},"
                " over max_collision_probability",
                firings[0].start_s,
                closest_s,
            )


def around_conjunctions(problem: Problem, planned: Callable[[Problem], T]) -> T:
    """Ask for a checked plan, and for a later one each time that a conjunction is in its way."""
    for delay_orbits in _DELAYS_IN_ORBITS:
        try:
            return planned(problem)
        except CollisionRiskError as error:
            later_s = min(error.first_burn_s + delay_orbits * problem.period_s, error.closest_s)
            if later_s >= problem.deadline_s:
                raise
            problem = Problem(replace(problem.request, earliest_s=later_s))
    return planned(problem)
