"""`propellant_kg` and `dv_budget_m_s`."""

from collections.abc import Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint
from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.problem import Problem


class NoFuelError(NoPlanError):
    """The plan would do, but for the budget or the propellant."""


class Fuel(Constraint):
    def check(self, problem: Problem, plan: Plan, firings: Sequence[FiniteBurn]) -> None:
        check_fuel(problem, plan.burns)


def check_fuel(problem: Problem, burns: Sequence[Burn]) -> None:
    cost_m_s = problem.propulsion.cost_m_s(burns)
    for key, left_m_s in (
        ("propellant_kg", problem.propellant_left_m_s),
        ("dv_budget_m_s", problem.budget_left_m_s),
    ):
        if not cost_m_s <= left_m_s:
            raise NoFuelError(f"it takes {cost_m_s:.4g} m/s, and {key} leaves {left_m_s:.4g} m/s")
