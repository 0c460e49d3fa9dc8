"""`no_burn_s`: the windows that the operator has closed."""

from collections.abc import Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import ROUNDING_S, Constraint, Spans
from fsw.guidance.problem import Problem
from fsw.navigation.thrust_states import LONGEST_DELAY_S


class NoBurnWindows(Constraint):
    window_name = "no_burn_s [{}, {}]"

    def closed_spans_s(
        self, problem: Problem, until_s: float, firings: Sequence[FiniteBurn], spare: bool
    ) -> Spans:
        # A valve may close late, and an order is rounded to nanoseconds.
        early_s = LONGEST_DELAY_S if spare else 10 * ROUNDING_S
        return [(start_s - early_s, end_s) for start_s, end_s in problem.limits.no_burn_s]

    def relaxations(self, problem: Problem) -> dict[str, object]:
        return {"no_burn_s": ()} if problem.limits.no_burn_s else {}
