"""Choosing a manoeuvre: the longest coast and the fewest burns that cost next to no more fuel."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from fsw.guidance.constraints import check_plan
from fsw.guidance.keeping.horizon import Horizon, span_orbits
from fsw.guidance.keeping.prediction import Prediction
from fsw.guidance.keeping.program import FixedBurns, Solution, solved
from fsw.guidance.keeping.walls import Walls
from fsw.guidance.plan import Burn, NoPlanError, Plan, as_burns, as_rows
from fsw.guidance.problem import Problem
from fsw.guidance.solver.impulse_grid import Grid
from fsw.guidance.solver.merge_impulses import merged_burns, runs_of
from fsw.guidance.targeting.scheduling import along_directions, keep_in_place
from interfaces.astro.arrays import Array

LONGEST_COAST_S = 120 * 86400.0  # No forecast of drag is worth more.

_RUNGS = sorted({round(2 ** (k / 3)) for k in range(40)})  # the orbits between manoeuvres to try
# What a longer coast, or a burn fewer, may add to the merit, as a share of the fuel. In a tight box
# most of that is accuracy, which the reserve can spare.
_SPARE_SHARE, _TIGHT_SPARE_SHARE = 0.02, 0.12
_MOST_SPARE_M_S2 = 0.2 / (365.25 * 86400)  # However dear the keeping, no more than this is spared.
_GRID_SHARE = 0.004  # The grid of nodes tells costs no finer apart.
_IDLE_SHARE = 1e-3  # of the real fuel: less is what the solver leaves on an idle node
_NOTHING_M_S = 1e-7
_MOST_BURNS = 6
_GROWTH_RATIO = 1.5  # A burn whose time is settled may grow by this much.
_LONGEST_BURN_ORBITS = 0.45


def longest_interval(
    prediction: Prediction, grid: Grid, start_s: float, least_orbits: int, guess_orbits: float
) -> int:
    """The most orbits between manoeuvres that cost little more than a manoeuvre on every orbit."""
    most = max(LONGEST_COAST_S / prediction.period_s, least_orbits)
    rungs = [least_orbits, *(rung for rung in _RUNGS if least_orbits < rung <= most)]
    least_m_s = prediction.problem.propulsion.least_dv_m_s

    @cache
    def cost(orbits: int, span: int) -> Solution:
        return solved(Walls(Horizon(prediction, grid, start_s, orbits, span)))

    def is_cheap(rung: int) -> bool:
        span = span_orbits(prediction, rungs[rung])
        solution, best = cost(rungs[rung], span), cost(least_orbits, span)
        excess_m_s = solution.merit_m_s - best.merit_m_s
        # Manoeuvres smaller than the thruster can fire are no alternative.
        spare_m_s = spare_for_m_s(solution.fuel_m_s, 2 * rungs[rung] * prediction.period_s)
        spare_m_s = max(spare_m_s, prediction.memory.spare_m_s, least_m_s - solution.fuel_m_s / 2)
        return excess_m_s <= spare_m_s + 1e-6 * (best.merit_m_s + 1e-3)

    # Strides that double from the guess, then bisection. `cheap` is known so, and `dear` is not.
    cheap, dear, stride = 0, len(rungs), 1
    rung = int(np.abs(np.log(np.divide(rungs, max(guess_orbits, 1.0)))).argmin())
    while dear - cheap > 1:
        if not cheap < rung < dear:
            rung = max(rung, 1) if (cheap, dear) == (0, len(rungs)) else (cheap + dear) // 2
        if is_cheap(rung):
            cheap, rung = rung, min(rung + stride, len(rungs) - 1)
        else:
            dear, rung = rung, max(rung - stride, 1)
        stride *= 2
    return rungs[cheap]


def fewest_burns(horizon: Horizon) -> tuple[tuple[Burn, ...], tuple[Burn, ...]]:
    """The burns of the first opportunity, and those foreseen for the second.

    Raises NoPlanError if every choice breaks a limit.
    """
    prediction, walls = horizon.prediction, Walls(horizon)
    ideal = solved(walls)
    problem, candidates = prediction.problem, rough_burns(horizon, ideal, 0)
    fuel_m_s = max(ideal.fuel_m_s / len(ideal.parts_m_s), problem.propulsion.cost_m_s(candidates))
    tightness = max(bound.tightness for bound in prediction.box)
    spare_m_s = max(spare_for_m_s(fuel_m_s, horizon.apart_s), prediction.memory.spare_m_s)
    spare_m_s += _TIGHT_SPARE_SHARE * tightness * fuel_m_s
    best: tuple[Solution, tuple[Burn, ...]] | None = None if candidates else (ideal, ())
    failure = NoPlanError("no burns keep the target")
    for fixed in _choices(problem, candidates, spare_m_s):
        try:
            solution = solved(walls, fixed)
            burns = _flyable(
                problem,
                fixed.times_s,
                solution.parts_m_s[0].sum(axis=0),
                _IDLE_SHARE * solution.fuel_m_s,
            )
        except NoPlanError as error:
            failure = error
            continue
        if best is None or solution.merit_m_s < best[0].merit_m_s - spare_m_s / 2:
            best = solution, burns
        if best[0].merit_m_s <= ideal.merit_m_s + spare_m_s:
            break
    if best is None:
        raise failure
    return best[1], foreseen(horizon, best[0], 1)


def foreseen(horizon: Horizon, solution: Solution, opportunity: int) -> tuple[Burn, ...]:
    """For the outlook. A smear of thrust that any place would serve is shown as one burn."""
    if opportunity >= len(solution.parts_m_s):
        return ()
    burns = rough_burns(horizon, solution, opportunity)
    sizes_m_s = [math.hypot(*burn.dv_rtn_m_s) for burn in burns]
    shown = [
        (b, size) for b, size in zip(burns, sizes_m_s, strict=True) if size >= max(sizes_m_s) / 2
    ][:2]
    growth = sum(sizes_m_s) / sum(size for _, size in shown) if shown else 0.0
    rows = as_rows(burn for burn, _ in shown) * [1.0, growth, growth, growth]
    return as_burns(rows)


def rough_burns(horizon: Horizon, solution: Solution, opportunity: int) -> list[Burn]:
    problem, grid = horizon.prediction.problem, horizon.grids[opportunity]
    idle_m_s, burns = _IDLE_SHARE * solution.fuel_m_s + _NOTHING_M_S, []
    for dv_m_s in solution.parts_m_s[opportunity]:
        if problem.propulsion.costs_m_s(dv_m_s).sum() > idle_m_s:
            runs = runs_of(problem, grid, dv_m_s, idle_m_s / 10, aligned=0.5)
            burns += merged_burns(problem, grid, dv_m_s, runs)
    return burns


def spare_for_m_s(fuel_m_s: float, span_s: float) -> float:
    """What may be added to this much fuel, spent in this time, to save burns."""
    return min(_SPARE_SHARE * fuel_m_s, max(_MOST_SPARE_M_S2 * span_s, _GRID_SHARE * fuel_m_s))


def _choices(problem: Problem, burns: list[Burn], spare_m_s: float) -> Iterator[FixedBurns]:
    """The largest burn alone, then the largest two, and so on; first none, if they are small."""
    propulsion = problem.propulsion
    total_m_s, least_m_s = propulsion.cost_m_s(burns), 1.002 * propulsion.least_dv_m_s
    longest_s = min(propulsion.longest_burn_s, _LONGEST_BURN_ORBITS * problem.period_s)
    most_m_s = 0.999 * propulsion.acceleration_m_s2 * longest_s
    ranked = _apart(problem, burns)[: _MOST_BURNS + math.ceil(total_m_s / most_m_s)]
    first = (
        0 if total_m_s < max(least_m_s, 3 * spare_m_s) else max(int(total_m_s / most_m_s / 2), 1)
    )
    for count in range(first, len(ranked) + 1) if burns else ():
        chosen = sorted(ranked[:count], key=lambda burn: burn.time_s)
        rows = as_rows(chosen)
        dv_m_s = rows[:, 1:] * (total_m_s / propulsion.cost_m_s(chosen) if chosen else 1.0)
        loads_m_s = propulsion.loads_m_s(dv_m_s)
        dv_m_s *= np.minimum(most_m_s / loads_m_s, 1.0)[:, None]
        caps_m_s = np.minimum(_GROWTH_RATIO * np.maximum(loads_m_s, least_m_s), most_m_s)
        if count > 1:  # Burns may not run into one another.
            gaps_s = np.diff(rows[:, 0]) - problem.thruster.min_gap_s
            rooms_s = np.minimum(np.r_[gaps_s, np.inf], np.r_[np.inf, gaps_s])
            caps_m_s = np.minimum(
                caps_m_s,
                np.maximum(
                    propulsion.acceleration_m_s2 * rooms_s, np.maximum(loads_m_s, least_m_s)
                ),
            )
        if chosen:
            caps_m_s *= min(_duty_left_m_s(problem, rows[0, 0]) / caps_m_s.sum(), 1.0)
        yield FixedBurns(rows[:, 0], dv_m_s, np.minimum(least_m_s, caps_m_s), caps_m_s)


def _duty_left_m_s(problem: Problem, time_s: float) -> float:
    """The load that `max_duty` leaves for burns that start about this time."""
    if not (allowed := problem.controls.allowance()):
        return math.inf
    since_s = time_s - allowed.window_s - allowed.firing_s / 2
    fired_s = sum(firing.duration_s for firing in problem.fired if firing.end_s > since_s)
    return 0.999 * max(allowed.firing_s - fired_s, 1e-3) * problem.propulsion.acceleration_m_s2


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


def _flyable(problem: Problem, times_s: Array, dv_m_s: Array, idle_m_s: float) -> tuple[Burn, ...]:
    fires = problem.propulsion.loads_m_s(dv_m_s) > max(problem.propulsion.least_dv_m_s, idle_m_s)
    return checked(problem, as_burns(np.column_stack([times_s, dv_m_s])[fires]))


def checked(problem: Problem, burns: tuple[Burn, ...]) -> tuple[Burn, ...]:
    """Moved apart and into the open spans. Raises NoPlanError if they still break a limit."""
    if burns:
        burns = tuple(along_directions(problem, burns))
        end_s = burns[-1].time_s + problem.period_s
        burns = keep_in_place(problem, Plan(burns, end_s), burns)
        check_plan(problem, Plan(burns, end_s))
    return burns
