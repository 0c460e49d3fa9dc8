"""What the thruster can do in time: `min_impulse_n_s`, `max_burn_s` and `min_gap_s`."""

from collections.abc import Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import ROUNDING_S, Constraint, burn_at
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem


class BurnTiming(Constraint):
    def check(self, problem: Problem, plan: Plan, firings: Sequence[FiniteBurn]) -> None:
        free_s, why = problem.earliest_s, "can be ordered"
        for firing in firings:
            burn = burn_at(firing)
            if firing.start_s < free_s - ROUNDING_S:
                raise NoPlanError(f"{burn} starts sooner than {why}")
            if firing.duration_s > problem.propulsion.longest_burn_s * (1 + 1e-12):
                raise NoPlanError(f"{burn} lasts {firing.duration_s:.1f} s, more than max_burn_s")
            if problem.propulsion.is_too_small(firing):
                least = "min_impulse_n_s" if problem.thruster.min_impulse_n_s else "a microsecond"
                raise NoPlanError(f"{burn} is under {least}")
            free_s = firing.end_s + problem.thruster.min_gap_s
            why = "min_gap_s allows" if problem.thruster.min_gap_s else "the one before it ends"

    def relaxations(self, problem: Problem) -> dict[str, object]:
        lifted = {"min_gap_s": 0.0, "max_burn_s": None, "min_impulse_n_s": 0.0}
        return {key: value for key, value in lifted.items() if getattr(problem.thruster, key)}
