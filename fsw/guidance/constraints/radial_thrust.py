"""`radial_thrust = false`: no burn may have a radial part."""

from collections.abc import Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem


class RadialThrust(Constraint):
    def check(self, problem: Problem, plan: Plan, firings: Sequence[FiniteBurn]) -> None:
        if not problem.limits.radial_thrust and any(burn.dv_rtn_m_s[0] for burn in plan.burns):
            raise NoPlanError("the plan needs radial thrust, and radial_thrust is false")

    def relaxations(self, problem: Problem) -> dict[str, object]:
        return {} if problem.limits.radial_thrust else {"radial_thrust": True}
