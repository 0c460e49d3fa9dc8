"""`no_burn_s`: the windows that the operator has closed."""

from collections.abc import Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint, Spans
from fsw.guidance.problem import Problem


class NoBurnWindows(Constraint):
    window_name = "no_burn_s [{:g}, {:g}]"

    def closed_spans_s(
        self, problem: Problem, until_s: float, firings: Sequence[FiniteBurn], spare: bool
    ) -> Spans:
        return problem.limits.no_burn_s

    def relaxations(self, problem: Problem) -> dict[str, object]:
        return {"no_burn_s": ()} if problem.limits.no_burn_s else {}
