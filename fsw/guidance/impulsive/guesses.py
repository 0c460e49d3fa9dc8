"""Starting guesses from the grid program, linearised again and again about its own answer."""

import math
from collections.abc import Sequence

import numpy as np

from fsw.guidance.constraints.half_spaces import WayOut
from fsw.guidance.impulsive.grid_program import GridSolution, solve_grid
from fsw.guidance.impulsive.window import Window
from fsw.guidance.plan import Burn
from fsw.guidance.solver.convexification import Schedule, Step, Subproblem, convexify

_SCHEDULE = Schedule(iterations=8, growth=1.0)  # What has not settled by then is too large.
_NEARLY_LINEAR_SHARE = 0.03  # of the miss: the finite burns can close what is left
_SETTLED_SHARE = 0.02  # of its merit: a detour that changes by less has settled


def direct_guess(window: Window, first: GridSolution) -> Sequence[Burn]:
    """The answer with the least miss, on the way to one for which the linear model holds."""
    terminal, misses_m = window.terminal, [math.inf]
    near_m = first.left_m + _NEARLY_LINEAR_SHARE * first.required_m + terminal.band_m

    def linearise(about: Sequence[Burn], iteration: int) -> Subproblem[Sequence[Burn]]:
        answer = solve_grid(window, about).burns if iteration else about

        def step(weight: float) -> Step[Sequence[Burn]]:
            # A step is rejected if it opens the orbit, and each rejection halves it.
            burns = [burn.with_dv(burn.dv_rtn_m_s / np.cbrt(weight)) for burn in answer]
            miss_m = terminal.error_m(terminal.miss_m(window.problem.aim(burns, window.end_s)))
            has_diverged = miss_m > 2 * min(misses_m)
            misses_m.append(miss_m)
            return Step(burns, miss_m, miss_m <= near_m or has_diverged)

        return step

    return convexify(linearise, first.burns, _SCHEDULE).iterate


def detour(
    window: Window, direct: Sequence[Burn], way_out: WayOut | None, to_beat_m_s: float
) -> Step[GridSolution]:
    """Round the neighbours on this side: the half-spaces follow the path until its cost settles."""

    def linearise(about: GridSolution, iteration: int) -> Subproblem[GridSolution]:
        def step(_: float) -> Step[GridSolution]:
            new = solve_grid(window, about.burns, None if iteration else way_out, about.binding)
            assert window.steering
            true_m_s = new.cost_m_s + window.steering.penalty_m_s(new.burns, window.end_s)
            merit_m_s = max(new.merit_m_s, true_m_s)
            is_settled = abs(merit_m_s - about.merit_m_s) < _SETTLED_SHARE * merit_m_s
            is_beaten = iteration > 0 and new.merit_m_s > to_beat_m_s
            return Step(new, merit_m_s, is_settled or is_beaten)

        return step

    return convexify(linearise, GridSolution(direct), _SCHEDULE)
