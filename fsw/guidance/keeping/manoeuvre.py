"""Choosing a manoeuvre: the fewest burns that cost next to no more than the program's impulses."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fsw.guidance.constraints import check_plan, is_timely
from fsw.guidance.keeping.box_cost import BoxCost
from fsw.guidance.keeping.horizon import Horizon
from fsw.guidance.keeping.interval import burn_worth_m_s
from fsw.guidance.keeping.program import FirstBurns, FixedBurns, KeepingProgram, Optimum
from fsw.guidance.plan import Burn, NoPlanError, Plan, as_burns, as_rows
from fsw.guidance.problem import Problem
from fsw.guidance.solver.merge_impulses import merged_burns, runs_of
from fsw.guidance.targeting.scheduling import along_directions, keep_in_place
from interfaces.astro.arrays import Array

_TIGHT_WORTH_SHARE = 0.12  # of the fuel. A tight box's merit is mostly accuracy, which can give.
_IDLE_SHARE = 3e-4  # of the fuel: less is what the solver leaves on an idle node
_MOST_BURNS = 6
_GROWTH_RATIO = 1.5  # A burn whose time is settled may grow by this much.
_LONGEST_BURN_ORBITS = 0.6


class Choice(NamedTuple):
    burns: tuple[Burn, ...]
    optimum: Optimum
    """With those burns as its first opportunity."""


def fewest_burns(cost: BoxCost, first: FirstBurns) -> Choice:
    """Raises NoPlanError if every choice breaks a limit of the vehicle."""
    horizon, problem = cost.horizon, cost.horizon.prediction.problem
    ideal = KeepingProgram(cost, first).optimum()
    if not (candidates := rough_burns(horizon, ideal, 0)):
        return Choice((), ideal)
    fuel_m_s = max(ideal.fuel_m_s / len(ideal.parts_m_s), problem.propulsion.cost_m_s(candidates))
    worth_m_s = burn_worth_m_s(fuel_m_s, horizon.interval_s)
    worth_m_s += _TIGHT_WORTH_SHARE * horizon.prediction.box.tightness * fuel_m_s
    best, failure = None, NoPlanError("no burns keep the target")
    for burns in _subsets(problem, candidates, worth_m_s):
        try:
            choice = _resized(cost, first, burns)
        except NoPlanError as error:
            failure = error
            continue
        if best is None or choice.optimum.merit_m_s < best.optimum.merit_m_s - worth_m_s / 2:
            best = choice
        if best.optimum.merit_m_s <= ideal.merit_m_s + worth_m_s:
            break
    if best is None:
        raise failure
    return best


def _resized(cost: BoxCost, first: FirstBurns, burns: Array) -> Choice:
    """The best Δv at the times of these rows of burns. Raises NoPlanError if it breaks a limit."""
    problem = cost.horizon.prediction.problem
    propulsion = problem.propulsion
    times_s, loads_m_s = burns[:, 0], propulsion.loads_m_s(burns[:, 1:])
    ways, least_m_s = burns[:, 1:] / loads_m_s[:, None], 1.002 * propulsion.least_dv_m_s
    caps_m_s = np.minimum(_GROWTH_RATIO * np.maximum(loads_m_s, least_m_s), _largest_m_s(problem))
    caps_m_s = _fitting_m_s(problem, times_s, ways, np.minimum(loads_m_s, caps_m_s), caps_m_s)
    dv_m_s = ways * np.minimum(loads_m_s, caps_m_s)[:, None]
    fixed = FixedBurns(times_s, dv_m_s, np.minimum(least_m_s, caps_m_s), caps_m_s)
    optimum = KeepingProgram(cost, first._replace(fixed=fixed)).optimum()

    rows = np.column_stack([times_s, optimum.parts_m_s[0].sum(axis=0)])
    idle_m_s = max(propulsion.least_dv_m_s, _IDLE_SHARE * optimum.fuel_m_s)
    fired = as_burns(rows[propulsion.loads_m_s(rows[:, 1:]) > idle_m_s])
    return Choice(checked(problem, fired, keep_out=False), optimum)


def rough_burns(horizon: Horizon, optimum: Optimum, opportunity: int) -> list[Burn]:
    """The impulses of one opportunity, merged where they are neighbours."""
    problem, grid = horizon.prediction.problem, horizon.grids[opportunity]
    idle_m_s, burns = _IDLE_SHARE * optimum.fuel_m_s + 1e-7, []
    for dv_m_s in optimum.parts_m_s[opportunity]:
        if problem.propulsion.costs_m_s(dv_m_s).sum() > idle_m_s:
            runs = runs_of(problem, grid, dv_m_s, idle_m_s / 10, aligned=0.5)
            burns += merged_burns(problem, grid, dv_m_s, runs)
    return burns


def checked(problem: Problem, burns: tuple[Burn, ...], keep_out: bool = True) -> tuple[Burn, ...]:
    """Moved apart and into the open spans. Raises NoPlanError if they still break a limit."""
    if burns:
        burns = _placed(problem, burns)
        check_plan(problem, Plan(burns, burns[-1].time_s + problem.period_s), keep_out)
    return burns


def _placed(problem: Problem, burns: tuple[Burn, ...]) -> tuple[Burn, ...]:
    burns = tuple(along_directions(problem, burns))
    return keep_in_place(problem, Plan(burns, burns[-1].time_s + problem.period_s), burns)


def _subsets(problem: Problem, burns: list[Burn], worth_m_s: float) -> Iterator[Array]:
    """The largest burn alone, then the largest two, and so on; first none, if they are small.

    Each has the Δv of them all.
    """
    total_m_s = problem.propulsion.cost_m_s(burns)
    full_burns = total_m_s / _largest_m_s(problem)
    ranked = _apart(problem, burns)[: _MOST_BURNS + math.ceil(full_burns)]
    if total_m_s < max(problem.propulsion.least_dv_m_s, 3 * worth_m_s):
        yield as_rows(())
    for count in range(max(int(full_burns / 2), 1), len(ranked) + 1):
        rows = as_rows(sorted(ranked[:count], key=lambda burn: burn.time_s))
        rows[:, 1:] *= total_m_s / problem.propulsion.cost_m_s(ranked[:count])
        yield rows


def _largest_m_s(problem: Problem) -> float:
    longest_s = min(problem.controls.longest_burn_s, _LONGEST_BURN_ORBITS * problem.period_s)
    return 0.999 * problem.propulsion.acceleration_m_s2 * longest_s


def _fitting_m_s(
    problem: Problem, times_s: Array, ways: Array, loads_m_s: Array, caps_m_s: Array
) -> Array:
    """The largest loads, up to the caps, that the duty and the open spans have room for."""

    def sized_m_s(size: float) -> Array:
        """From next to nothing at 0, through the loads at 1, to the caps at 2."""
        return loads_m_s * min(size, 1.0) + (caps_m_s - loads_m_s) * max(size - 1.0, 0.0)

    def fits(size: float) -> bool:
        burns = as_burns(np.column_stack([times_s, ways * sized_m_s(size)[:, None]]))
        placed = _placed(problem, burns)
        firings = problem.propulsion.firings(placed)
        return firings[0].start_s >= problem.earliest_s and is_timely(problem, firings)

    if not len(times_s) or fits(2.0):
        return caps_m_s
    size = 0.0
    for step in 0.5 ** np.arange(7):
        size += step * fits(size + step)
    return sized_m_s(size or step)


def _apart(problem: Problem, burns: list[Burn]) -> list[Burn]:
    """Largest first, less any burn that is far inside the gap around a larger one."""
    gap_s, slack_s = problem.propulsion.gap_s, problem.period_s / 12
    kept: list[Burn] = []
    for burn in sorted(burns, key=lambda burn: -problem.thruster.cost(burn.dv_rtn_m_s)):
        if all(
            abs(burn.time_s - other.time_s) + slack_s >= gap_s(burn.dv_rtn_m_s, other.dv_rtn_m_s)
            for other in kept
        ):
            kept.append(burn)
    return kept
