"""Passive safety: the keep-out steers a keeping manoeuvre, by successive convexification."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fsw.guidance.constraints.half_spaces import HalfSpaces, KeepOutSteering, Prices
from fsw.guidance.keeping.box_cost import BoxCost
from fsw.guidance.keeping.manoeuvre import Choice, checked, fewest_burns
from fsw.guidance.keeping.program import FirstBurns
from fsw.guidance.plan import NoPlanError, as_rows
from fsw.guidance.solver.convexification import Schedule, Step, Subproblem, convexify
from interfaces.astro.arrays import Array

_SCHEDULE = Schedule(iterations=4, growth=1.0)


def safest_burns(cost: BoxCost, first: FirstBurns) -> Choice:
    """A limit is kept at any price. A preference may cost as much again as the fuel in view.

    Raises NoPlanError if no burns keep the limits.
    """
    problem, choice = cost.horizon.prediction.problem, fewest_burns(cost, first)
    if not (choice.burns and problem.request.neighbours):
        return choice
    until_s = cost.horizon.start_s + 2 * problem.period_s
    fair_m_s = max(choice.optimum.fuel_m_s, problem.propulsion.cost_m_s(choice.burns))
    steering = KeepOutSteering(problem)
    penalty_m_s, stuck_m_s, is_clear = steering.intrusion(choice.burns, until_s)
    if stuck_m_s > fair_m_s:  # Too dear. The isolation valve is shut behind the burn instead.
        steering = KeepOutSteering(problem, Prices(stuck_valve=0.0))
    else:
        penalty_m_s += stuck_m_s
    if not penalty_m_s:
        return choice

    def linearise(about: Choice, _: int) -> Subproblem[Choice]:
        burns = as_rows(about.burns)

        def rows_at(times_s: Array) -> tuple[HalfSpaces, Array]:
            rows = steering.half_spaces(about.burns, until_s, np.append(burns[:, 0], times_s))
            own_m = np.einsum("bri,bi->r", rows.gains[: len(burns)], burns[:, 1:])
            return replace(rows, gains=rows.gains[len(burns) :]), rows.clearances_m - own_m

        def solve(_: float) -> Step[Choice]:
            new = fewest_burns(cost, first._replace(keep_out=rows_at))
            left_m_s = steering.penalty_m_s(new.burns, until_s)
            return Step(new, new.optimum.merit_m_s + left_m_s, has_converged=not left_m_s)

        return solve

    most_m_s = fair_m_s if is_clear else math.inf
    with suppress(NoPlanError):
        step = convexify(linearise, choice, _SCHEDULE)
        added_m_s = step.iterate.optimum.merit_m_s - choice.optimum.merit_m_s
        if added_m_s <= most_m_s and step.merit < choice.optimum.merit_m_s + penalty_m_s:
            choice = step.iterate
    return choice._replace(burns=checked(problem, choice.burns))
