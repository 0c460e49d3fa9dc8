"""`max_duty`: the share of any one orbit in which the thruster may fire."""

import math
from collections.abc import Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint, burn_at
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem
from interfaces import wording


class Duty(Constraint):
    def ready_s(
        self, problem: Problem, earlier: Sequence[FiniteBurn], firing: FiniteBurn, spare: bool
    ) -> float:
        """Burns that together exceed the allowance must hold the rest of a window idle."""
        if not (allowed := problem.controls.allowance(spare)):
            return -math.inf
        fired_s = 0.0
        for first in reversed(earlier):
            fired_s += first.duration_s
            if fired_s + firing.duration_s > allowed.firing_s:
                return first.start_s + fired_s + allowed.window_s - allowed.firing_s
        return -math.inf

    def waits_for(self, problem: Problem) -> str:
        return "max_duty allows"

    def check_times(self, problem: Problem, firings: Sequence[FiniteBurn]) -> None:
        if not (allowed := problem.controls.allowance(spare=False)):
            return
        for firing in firings:
            if firing.duration_s > allowed.firing_s:
                lasts = f"lasts {wording.span(firing.duration_s)}"
                raise NoPlanError(f"{burn_at(problem, firing)} {lasts}, more than max_duty allows")
        super().check_times(problem, firings)

    def relaxations(self, problem: Problem) -> dict[str, object]:
        return {"max_duty": 1.0} if problem.limits.max_duty < 1 else {}
