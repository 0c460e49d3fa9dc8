"""What the thruster can do in time: `min_impulse_n_s`, `max_burn_s` and `min_gap_s`."""

import math
from collections.abc import Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import ROUNDING_S, Constraint, burn_at
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces import wording


class BurnTiming(Constraint):
    def ready_s(
        self, problem: Problem, earlier: Sequence[FiniteBurn], firing: FiniteBurn, spare: bool
    ) -> float:
        return earlier[-1].end_s + problem.thruster.min_gap_s if earlier else -math.inf

    def waits_for(self, problem: Problem) -> str:
        return "min_gap_s allows" if problem.thruster.min_gap_s else "the one before it ends"

    def check(self, problem: Problem, plan: Plan, firings: Sequence[FiniteBurn]) -> None:
        if firings[0].start_s < problem.earliest_s - ROUNDING_S:
            raise NoPlanError(f"{burn_at(problem, firings[0])} starts sooner than can be ordered")
        for firing in firings:
            if firing.duration_s > problem.propulsion.longest_burn_s * (1 + 1e-12):
                lasts = f"lasts {wording.span(firing.duration_s)}"
                raise NoPlanError(f"{burn_at(problem, firing)} {lasts}, more than max_burn_s")
            if problem.propulsion.is_too_small(firing):
                least = "min_impulse_n_s" if problem.thruster.min_impulse_n_s else "a microsecond"
                raise NoPlanError(f"{burn_at(problem, firing)} is under {least}")

    def relaxations(self, problem: Problem) -> dict[str, object]:
        lifted = {"min_gap_s": 0.0, "max_burn_s": None, "min_impulse_n_s": 0.0}
        return {key: value for key, value in lifted.items() if getattr(problem.thruster, key)}
