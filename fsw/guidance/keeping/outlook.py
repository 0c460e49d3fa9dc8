"""The outlook: the next manoeuvre, as telemetry tells of it weeks ahead. It is never flown."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fsw.guidance.keeping.box_cost import BoxCost
from fsw.guidance.keeping.horizon import Horizon, span_orbits
from fsw.guidance.keeping.interval import LONGEST_COAST_S, usual_orbits
from fsw.guidance.keeping.manoeuvre import rough_burns
from fsw.guidance.keeping.prediction import Prediction
from fsw.guidance.keeping.program import KeepingProgram, Optimum
from fsw.guidance.plan import NoPlanError, as_rows
from fsw.guidance.solver.impulse_grid import lay_grid
from interfaces.astro.arrays import Array

_REACH_TIME_SCALES = 30
_NODES_AN_ORBIT = 12


def foreseen(horizon: Horizon, optimum: Optimum, opportunity: int) -> Array:
    """Rows of burns. A smear of thrust that any place would serve is shown as one or two."""
    is_real = opportunity < horizon.real_count
    rows = as_rows(rough_burns(horizon, optimum, opportunity) if is_real else ())
    sizes_m_s = np.linalg.norm(rows[:, 1:], axis=1)
    shown = np.flatnonzero(sizes_m_s >= sizes_m_s.max(initial=0) / 2)[:2]
    rows[:, 1:] *= sizes_m_s.sum() / (sizes_m_s[shown].sum() or 1.0)
    return rows[shown]


def renewed_outlook(prediction: Prediction, least_orbits: int) -> tuple[Array, float]:
    """The foreseen burns, moved to when the miss will reach a limit; and how long that holds."""
    problem, memory, period_s = prediction.problem, prediction.memory, prediction.period_s
    start_s, rows = problem.earliest_s, memory.outlook.copy()
    reach_s = min(_REACH_TIME_SCALES * prediction.box.time_scale_s, problem.lapse_s - start_s)
    if (exit_s := _exit_s(prediction, min(reach_s, LONGEST_COAST_S))) is None:
        return as_rows(()), reach_s / 2
    due_s = max(start_s + exit_s - period_s, memory.last_burn_s + problem.goal.min_interval_s)
    due_s = max(due_s, start_s)
    if not len(rows):
        grid = lay_grid(problem, [(start_s, start_s + period_s)], _NODES_AN_ORBIT)
        shift_s = math.floor((due_s - start_s) / period_s) * period_s
        grid = replace(grid, times_s=grid.times_s + shift_s)
        orbits = max(usual_orbits(prediction), least_orbits)
        span = span_orbits(prediction, orbits)
        horizon = Horizon(prediction, grid, start_s + shift_s, orbits, span, problem.lapse_s)
        with suppress(NoPlanError):
            rows = foreseen(horizon, KeepingProgram(BoxCost(horizon)).optimum(), 0)
    if len(rows):
        rows[:, 0] += math.ceil((due_s - rows[0, 0]) / period_s) * period_s
    return rows, exit_s / 2


def _exit_s(prediction: Prediction, reach_s: float) -> float | None:
    """How long until the miss next crosses a control limit outwards, if that is within reach."""
    box, first_s = prediction.box, 0.0
    while first_s < reach_s:
        last_s = min(max(1.5 * first_s, 4 * prediction.period_s), reach_s)
        spans_s = np.linspace(first_s, last_s, 24)
        sizes_m = box.sizes_m(prediction.misses_m(prediction.problem.earliest_s + spans_s))
        is_out = (sizes_m[1:] > np.maximum(1.02 * box.control_limits_m, sizes_m[:-1])).any(axis=1)
        if is_out.any():
            return float(spans_s[is_out.argmax()])
        first_s = last_s
    return None
