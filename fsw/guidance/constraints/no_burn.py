"""`no_burn_s`: the windows that the operator has closed."""

from collections.abc import Iterable

from fsw.guidance.constraints.base import Constraint
from fsw.guidance.problem import Problem


class NoBurnWindows(Constraint):
    window_name = "no_burn_s"

    def closed_spans_s(self, problem: Problem, until_s: float) -> Iterable[tuple[float, float]]:
        return problem.limits.no_burn_s

    def relaxations(self, problem: Problem) -> dict[str, object]:
        return {"no_burn_s": ()} if problem.limits.no_burn_s else {}
