"""Fewer burns: drop those that are not worth firing, and mend those under the minimum impulse."""

from collections.abc import Sequence

import numpy as np

from fsw.guidance.laws.optimal.cone import SolverError
from fsw.guidance.laws.optimal.polish import polish
from fsw.guidance.laws.optimal.task import Task, Trial
from fsw.guidance.plan import Burn

_ROUNDS = 10
_MINOR = 0.05  # of the largest burn
_WORTH_A_BURN = 4e-4  # of the cost


def thin(task: Task, trial: Trial) -> tuple[Trial, tuple[Burn, ...]]:
    """A trial with no burn under the minimum impulse, and any needed burns that it leaves out."""
    engine, load = task.problem.engine, task.problem.thruster.load
    if trial.burns and sum(load(burn.dv_rtn_m_s) for burn in trial.burns) < engine.least_dv_m_s:
        return task.judge((), trial.arrival_s), trial.burns
    whole, left_out = trial, []
    for _ in range(_ROUNDS):
        if not trial.burns:
            break
        loads = np.array([load(burn.dv_rtn_m_s) for burn in trial.burns])
        smallest = trial.burns[loads.argmin()]
        too_small = _has_small(task, trial)
        if not too_small and loads.min() > _MINOR * loads.max():
            break
        # In a long train of burns they go several at a time.
        limit = np.sort(loads)[len(loads) // 8]
        limit = max(min(limit, max(_MINOR * loads.max(), engine.least_dv_m_s)), loads.min())
        rest = [burn for burn, size in zip(trial.burns, loads, strict=True) if size > limit]
        fewer = _polished(task, rest, trial.arrival_s, floors=False)
        fee_m_s = _WORTH_A_BURN * trial.cost_m_s + 0.1 * task.demands.price_m_s(_specks_m(task))
        if not too_small:
            if not fewer or fewer.merit_m_s > trial.merit_m_s + fee_m_s or _spoils(fewer, trial):
                break
        elif not fewer or fewer.merit_m_s > trial.merit_m_s + fee_m_s:
            raised = _polished(task, trial.burns, trial.arrival_s, floors=True)
            if raised and fewer and _has_small(task, fewer):
                floored = _polished(task, fewer.burns, trial.arrival_s, floors=True) or fewer
            else:
                floored = fewer or raised or trial
            if raised and (not fewer or raised.merit_m_s + fee_m_s < floored.merit_m_s):
                trial = raised
                break
            left_out.append(smallest)
        trial = fewer or task.judge(rest, trial.arrival_s)
    if _has_small(task, trial):
        trial = _polished(task, trial.burns, trial.arrival_s, floors=True) or trial
    if _has_small(task, trial):
        flags = [engine.is_too_small(firing) for firing in engine.firings(trial.burns)]
        left_out += [burn for burn, small in zip(trial.burns, flags, strict=True) if small]
        trial = task.judge([b for b in trial.burns if b not in left_out], trial.arrival_s)
    missed = task.error_m(trial.miss_m) > task.error_m(whole.miss_m) + task.demands.band_m.min()
    return trial, tuple(left_out) if missed else ()


def _specks_m(task: Task) -> np.ndarray:
    return 0.1 * task.demands.band_m * task.is_set


def _spoils(fewer: Trial, trial: Trial) -> bool:
    return trial.succeeds and not fewer.succeeds


def _has_small(task: Task, trial: Trial) -> bool:
    engine = task.problem.engine
    return any(map(engine.is_too_small, engine.firings(trial.burns)))


def _polished(task: Task, burns: Sequence[Burn], arrival_s: float, floors: bool) -> Trial | None:
    try:
        return polish(task, burns, arrival_s, floors)
    except SolverError:
        return None
