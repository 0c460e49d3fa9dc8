"""`propellant_kg` and `dv_budget_m_s`."""

from collections.abc import Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import Constraint
from fsw.guidance.disposal import disposal_reserve_m_s
from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces.astro.elements import Orbit
from interfaces.wording import speed


class NoFuelError(NoPlanError):
    """The plan would do, but for the budget or the propellant."""


class Fuel(Constraint):
    def check(self, problem: Problem, plan: Plan, firings: Sequence[FiniteBurn]) -> None:
        check_fuel(problem, plan.burns)


def check_fuel(problem: Problem, burns: Sequence[Burn]) -> None:
    check_cost(problem, problem.propulsion.cost_m_s(burns))


def check_cost(problem: Problem, cost_m_s: float, end: Orbit | None = None) -> None:
    """`end` is the orbit that it leads to, if that is far from the present one."""
    reserve_m_s = disposal_reserve_m_s(problem, end)
    for key, left_m_s in (
        ("propellant_kg", problem.propellant_left_m_s),
        ("dv_budget_m_s", problem.budget_left_m_s),
    ):
        if not cost_m_s <= max(left_m_s - reserve_m_s, 0.0):
            text = f"it takes {speed(cost_m_s)}, and {key} leaves {speed(left_m_s)}"
            kept = f", of which {speed(reserve_m_s)} is kept for the disposal"
            raise NoFuelError(text + kept * bool(reserve_m_s))


def usable_m_s(problem: Problem, end: Orbit | None = None) -> float:
    left_m_s = min(problem.propellant_left_m_s, problem.budget_left_m_s)
    return max(left_m_s - disposal_reserve_m_s(problem, end), 0.0)
