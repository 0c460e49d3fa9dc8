"""`directions`: each burn is along one of them."""

from collections.abc import Sequence

import numpy as np

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint, burn_at
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces import wording

_ROUNDING_RAD = 1e-6  # far under any error of pointing


class Directions(Constraint):
    def check(self, problem: Problem, plan: Plan, firings: Sequence[FiniteBurn]) -> None:
        if problem.controls.directions is None:
            return
        for firing in firings:
            unit = np.divide(firing.force_rtn_n, np.linalg.norm(firing.force_rtn_n))
            misses_rad = np.linalg.norm(problem.controls.directions - unit, axis=1)
            if misses_rad.min(initial=np.inf) > _ROUNDING_RAD:
                burn, way = burn_at(problem, firing), wording.vector(unit, 3)
                raise NoPlanError(f"{burn} points along {way}, not one of directions")

    def relaxations(self, problem: Problem) -> dict[str, object]:
        return {"directions": None} if problem.thruster.directions else {}
