"""How long to coast: the longest interval between manoeuvres that costs next to no more fuel."""

import math
from functools import cache

import numpy as np

from fsw.guidance.keeping.box_cost import BoxCost
from fsw.guidance.keeping.horizon import DENSE_ORBITS, Horizon, span_orbits
from fsw.guidance.keeping.prediction import Prediction
from fsw.guidance.keeping.program import (
    Execution,
    FirstBurns,
    KeepingProgram,
    Optimum,
    error_shares,
)
from fsw.guidance.keeping.state import NEVER_S
from fsw.guidance.solver.impulse_grid import Grid

LONGEST_COAST_S = 120 * 86400.0  # No forecast of drag is worth more.

_RUNGS = sorted({round(2 ** (k / 3)) for k in range(40)})  # the intervals to try, in orbits
_BURN_WORTH_SHARE = 0.02  # of the fuel,
_MOST_WORTH_M_S2 = 0.2 / (365.25 * 86400)  # but no more than this however dear the keeping,
_GRID_SHARE = 0.004  # unless the grid of nodes cannot tell costs so finely apart.


def burn_worth_m_s(fuel_m_s: float, span_s: float) -> float:
    """What may be added to this much fuel, spent in this time, to save burns."""
    return min(_BURN_WORTH_SHARE * fuel_m_s, max(_MOST_WORTH_M_S2 * span_s, _GRID_SHARE * fuel_m_s))


def usual_orbits(prediction: Prediction) -> int:
    """The last interval, or a guess at it."""
    coast_s = min(2 * prediction.box.crossing_s, LONGEST_COAST_S)
    return prediction.memory.interval_orbits or max(round(coast_s / prediction.period_s), 1)


def longest_interval(
    prediction: Prediction, grid: Grid, start_s: float, least_orbits: int
) -> tuple[int, Execution]:
    """The orbits to the next manoeuvre, and how to treat the errors of this one.

    A large burn's error cuts its coast short, and its trim then starts a full one. Burns that need
    no trim are the better if they outlast the mean of those two. So Δv out of the plane gathers in
    a few large burns.
    """
    problem, period_s = prediction.problem, prediction.period_s
    most = math.ceil(min(LONGEST_COAST_S, problem.lapse_s - start_s) / period_s)
    rungs = sorted({least_orbits, *(max(min(rung, most), least_orbits) for rung in _RUNGS)})

    @cache
    def cost(orbits: int, span: int) -> BoxCost:
        return BoxCost(Horizon(prediction, grid, start_s, orbits, span, problem.lapse_s))

    @cache
    def optimum(orbits: int, span: int, execution: Execution) -> Optimum:
        return KeepingProgram(cost(orbits, span), FirstBurns(execution=execution)).optimum()

    def is_cheap(orbits: int, execution: Execution) -> bool:
        """Beside a manoeuvre on every orbit, unless those are smaller than can be fired."""
        span = span_orbits(prediction, orbits)
        found, best = optimum(orbits, span, execution), optimum(least_orbits, span, Execution.EXACT)
        unfired_m_s = problem.propulsion.least_dv_m_s - found.fuel_m_s / 2
        worth_m_s = max(burn_worth_m_s(found.fuel_m_s, 2 * orbits * period_s), unfired_m_s)
        return found.merit_m_s - best.merit_m_s <= worth_m_s + 1e-6 * (best.merit_m_s + 1e-3)

    # Strides that double from the guess, then bisection. `cheap` is known so, and `dear` is not.
    cheap, dear, stride = 0, len(rungs), 1
    rung = max(int(np.abs(np.log(np.divide(rungs, usual_orbits(prediction)))).argmin()), 1)
    while dear - cheap > 1:
        rung = rung if cheap < rung < dear else (cheap + dear) // 2
        if is_cheap(rungs[rung], Execution.EXACT):
            cheap, rung = rung, min(rung + stride, len(rungs) - 1)
        else:
            dear, rung = rung, max(rung - stride, 1)
        stride *= 2

    if (longest := rungs[cheap]) <= max(2 * DENSE_ORBITS, least_orbits):
        return longest, Execution.EXACT
    span = span_orbits(prediction, longest)
    dv_m_s = optimum(longest, span, Execution.EXACT).parts_m_s[0]
    error_m_s = np.linalg.norm(dv_m_s * error_shares(problem), axis=-1).sum()
    strays_m = error_m_s * cost(longest, span).horizon.error_growths_s.max(axis=0)
    cut_short = longest / max((strays_m / prediction.box.control_limits_m).max(), 1e-9)
    chosen = longest, Execution.TRIMMED if cut_short < longest / 3 else Execution.EXACT
    # A trim that needed a trim would have been wasted.
    is_trim = prediction.memory.trim_s < NEVER_S
    shortest = min(cut_short, longest) if is_trim else (cut_short + longest) / 2
    for orbits in (rung for rung in rungs if max(shortest, longest / 4) <= rung <= longest):
        if not is_cheap(orbits, Execution.UNTRIMMED):
            break
        chosen = orbits, Execution.UNTRIMMED
    return chosen
