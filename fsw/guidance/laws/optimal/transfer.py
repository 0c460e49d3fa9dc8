"""The cheapest safe burns in one window: sketch, polish and thin, until the bound says stop."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from fsw.guidance.laws.optimal.bound import lower_bound_m_s
from fsw.guidance.laws.optimal.clearance import Wall
from fsw.guidance.laws.optimal.cone import SolverError
from fsw.guidance.laws.optimal.polish import polish
from fsw.guidance.laws.optimal.sketch import Sketch, sketch
from fsw.guidance.laws.optimal.task import Task, Trial
from fsw.guidance.laws.optimal.thin import thin
from fsw.guidance.plan import Burn

_RELINEARISATIONS = 8
_NEARLY_LINEAR = 0.03  # the miss that a sketch leaves, as a share of the one that it removes
_IMPROVEMENTS = 6
_GOOD_ENOUGH = 1.003  # times the bound
_DETOUR_ROUNDS = 8
_WAYS_ROUND = (1, -1, 1j, -1j)
_ROOM_TO_MOVE = 1 / 24  # of an orbit, after the last burn


class Transfer(NamedTuple):
    task: Task
    trial: Trial
    too_small: tuple[Burn, ...] = ()
    bound_m_s: float | None = None

    @property
    def succeeds(self) -> bool:
        """It arrives, or would but for the minimum impulse."""
        return self.trial.is_clear and (self.trial.arrives or bool(self.too_small))


def transfer(task: Task, first: Sketch) -> Transfer:
    """The best that was found, which may not succeed."""
    unbounded = task.ignoring_neighbours()
    best = _finished(unbounded, _settled(unbounded, first))
    for _ in range(_IMPROVEMENTS):
        best = _bounded(best)
        if not best.trial.burns or best.trial.merit_m_s <= _good_enough_m_s(best):
            break
        better = _improved(best)
        if better is None:
            break
        best = better
    best = _bounded(best)
    if unbounded is task or not best.succeeds:
        return best
    return _round_neighbours(task, best)


def _bounded(found: Transfer) -> Transfer:
    if found.bound_m_s is not None or not found.trial.burns:
        return found
    return found._replace(bound_m_s=lower_bound_m_s(found.task, found.trial))


def _good_enough_m_s(found: Transfer) -> float:
    demands = found.task.demands
    return _GOOD_ENOUGH * (found.bound_m_s or 0.0) + demands.price_m_s(0.1 * demands.band_m)


def _improved(found: Transfer) -> Transfer | None:
    """Choose the burns again about the path found, or else polish them further."""
    task, trial = found.task, found.trial
    again = sketch(task, trial.burns)
    if _GOOD_ENOUGH * again.merit_m_s > trial.merit_m_s:
        return None
    for burns in (again.burns, trial.burns):
        with suppress(SolverError, ValueError):
            other = _finished(task, burns)
            if _rank(other) < (not found.succeeds, trial.merit_m_s / _GOOD_ENOUGH):
                return other
    return None


def _settled(task: Task, draft: Sketch) -> list[Burn]:
    """Sketch again about the last sketch's burns, until the linear model holds."""
    best_m, best, burns = float("inf"), draft.burns, draft.burns
    for _ in range(_RELINEARISATIONS):
        try:
            miss_m = task.error_m(task.miss_of(task.problem.aim(burns, task.end_s)))
            if miss_m > 2 * best_m:
                break
            if miss_m < best_m:
                best_m, best = miss_m, burns
            if miss_m <= draft.left_m + _NEARLY_LINEAR * draft.need_m + task.demands.band_m.max():
                break
            burns = sketch(task, burns).burns
        except ValueError:  # The orbit opened.
            burns = [burn.with_dv([dv / 2 for dv in burn.dv_rtn_m_s]) for burn in burns]
    return best


def _finished(task: Task, burns: Sequence[Burn]) -> Transfer:
    trial = polish(task, burns, _arrival_s(task, burns))
    if not trial.succeeds and trial.arrival_s < task.end_s:
        trial = min(trial, polish(task, burns, task.end_s), key=lambda trial: trial.merit_m_s)
    if not trial.succeeds:
        return Transfer(task, trial)
    trial, too_small = thin(task, trial)
    sooner_s = _arrival_s(task, trial.burns)
    if trial.burns and sooner_s < trial.arrival_s - task.problem.period_s / 4:
        sooner = polish(task, trial.burns, sooner_s, floors=True)
        trial = sooner if sooner.merit_m_s < _GOOD_ENOUGH * trial.merit_m_s else trial
    return Transfer(task, trial, too_small)


def _arrival_s(task: Task, burns: Sequence[Burn]) -> float:
    problem = task.problem
    if not task.may_arrive_early:
        return task.end_s
    last_s = problem.engine.firings(burns)[-1].end_s if burns else task.end_s
    return min(last_s + _ROOM_TO_MOVE * problem.period_s, task.end_s)


def _round_neighbours(task: Task, direct: Transfer) -> Transfer:
    """The direct transfer if it is safe; otherwise the best of several ways round."""
    burns, arrival_s = direct.trial.burns, direct.trial.arrival_s
    found = [direct._replace(task=task, trial=task.judge(burns, arrival_s))]
    if task.clearance.margin_left(burns, arrival_s) >= 0.9:
        return found[0]
    for turn in _WAYS_ROUND:
        try:
            found.append(_finished(task, _detour(task, burns, turn)))
        except (SolverError, ValueError):
            continue
        if found[-1].succeeds and found[-1].trial.merit_m_s < 1.02 * direct.trial.merit_m_s:
            break
    return _bounded(min(found, key=_rank))


def _detour(task: Task, burns: Sequence[Burn], turn: complex) -> Sequence[Burn]:
    walls: list[Wall] = []
    last_m_s = float("inf")
    for attempt in range(_DETOUR_ROUNDS):
        walls = task.clearance.walls(burns, task.end_s, walls, 1 if attempt else turn)
        draft = sketch(task, burns, walls)
        burns, gain_m_s, last_m_s = draft.burns, last_m_s - draft.merit_m_s, draft.merit_m_s
        if abs(gain_m_s) < 0.01 * last_m_s and task.clearance.margin_left(burns, task.end_s) > 0:
            break
    return burns


def _rank(found: Transfer) -> tuple[bool, float]:
    return not found.succeeds, found.trial.merit_m_s
