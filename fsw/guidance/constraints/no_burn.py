"""`no_burn_s`: the windows that the operator has closed."""

from collections.abc import Iterable, Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint, burn_at
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem


class NoBurnWindows(Constraint):
    def closed_spans_s(self, problem: Problem, until_s: float) -> Iterable[tuple[float, float]]:
        return problem.limits.no_burn_s

    def check(self, problem: Problem, plan: Plan, firings: Sequence[FiniteBurn]) -> None:
        for firing in firings:
            for closes_s, opens_s in problem.limits.no_burn_s:
                if firing.start_s < opens_s and firing.end_s > closes_s:
                    window = f"[{closes_s:g}, {opens_s:g}]"
                    raise NoPlanError(f"{burn_at(firing)} falls in no_burn_s {window}")

    def relaxations(self, problem: Problem) -> dict[str, object]:
        return {"no_burn_s": ()} if problem.limits.no_burn_s else {}
