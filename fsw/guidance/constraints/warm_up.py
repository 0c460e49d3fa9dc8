"""`warm_up_s`: a burn is ordered at least this long before its ignition."""

import math
from collections.abc import Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint, Spans
from fsw.guidance.problem import Problem


class WarmUp(Constraint):
    window_name = "the warm-up, warm_up_s, which lasts until {1}"

    def closed_spans_s(
        self, problem: Problem, until_s: float, firings: Sequence[FiniteBurn], spare: bool
    ) -> Spans:
        warm_up_s = problem.thruster.warm_up_s
        return [(-math.inf, problem.request.own.time_s + warm_up_s)] if warm_up_s else ()

    def relaxations(self, problem: Problem) -> dict[str, object]:
        return {"warm_up_s": 0.0} if problem.thruster.warm_up_s else {}
