"""`by_s`: the last burn must have ended by the deadline."""

import math
from collections.abc import Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import ROUNDING_S, Constraint, Spans, burn_at
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem


class Deadline(Constraint):
    def closed_spans_s(
        self, problem: Problem, until_s: float, firings: Sequence[FiniteBurn], spare: bool
    ) -> Spans:
        return [(problem.deadline_s, math.inf)]

    def check_times(self, problem: Problem, firings: Sequence[FiniteBurn]) -> None:
        for firing in firings:
            if firing.end_s > problem.deadline_s + ROUNDING_S:
                raise NoPlanError(f"{burn_at(problem, firing)} ends after the deadline, by_s")
