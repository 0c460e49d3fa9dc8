"""A thruster's or a body's `slew_deg_s`: between two burns the spacecraft must turn."""

import math
from collections.abc import Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint
from fsw.guidance.problem import Problem


class Slew(Constraint):
    def ready_s(
        self, problem: Problem, earlier: Sequence[FiniteBurn], firing: FiniteBurn, spare: bool
    ) -> float:
        if not (earlier and problem.propulsion.slew_deg_s):
            return -math.inf
        last = earlier[-1]
        return last.end_s + problem.propulsion.turn_s(last.force_rtn_n, firing.force_rtn_n)

    def waits_for(self, problem: Problem) -> str:
        return "slew_deg_s allows"

    def relaxations(self, problem: Problem) -> dict[str, object]:
        if problem.propulsion.turning:
            return {"body_directions": None}
        return {"slew_deg_s": None} if problem.thruster.slew_deg_s else {}
