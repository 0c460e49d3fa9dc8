"""The cheapest safe burns in one window: sketch, polish and thin, and go round the neighbours."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from fsw.guidance.laws.optimal.bound import lower_bound_m_s
from fsw.guidance.laws.optimal.clearance import WayOut
from fsw.guidance.laws.optimal.polish import polish
from fsw.guidance.laws.optimal.sketch import Sketch, sketch
from fsw.guidance.laws.optimal.task import Task, Trial
from fsw.guidance.laws.optimal.thin import thin
from fsw.guidance.plan import Burn
from fsw.guidance.targeting.cone_program import SolverError

_RELINEARISATIONS = 8
_NEARLY_LINEAR = 0.03  # the miss that a sketch leaves, as a share of the one that it removes
_IMPROVEMENTS, _MANY_BURNS = 6, 40
_GOOD_ENOUGH = 1.002  # times the least
_DETOUR_ROUNDS = 7
_SLIGHT_DETOUR = 1.03
_HOPELESS = 4.0  # A sketch whose merit is this many times its cost goes through a wall.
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


def transfer(task: Task, first: Sketch, needs_bound: bool = True) -> Transfer:
    """The best that was found, which may not succeed."""
    unbounded = task.ignoring_neighbours()
    best = _finished(unbounded, _settled(unbounded, first))
    for _ in range(_IMPROVEMENTS if len(first.burns) < _MANY_BURNS else 1):
        if not best.trial.burns or _is_borne_out(best, first):
            break
        better = _improved(best)
        if better is None:
            break
        best = better
    if unbounded is not task:
        best = _round_neighbours(task, best)
    if needs_bound and best.succeeds and best.trial.burns:
        return best._replace(bound_m_s=lower_bound_m_s(task, best.trial))
    return best


def _is_borne_out(found: Transfer, draft: Sketch) -> bool:
    """Whether the burns cost what the sketch said, which is then the least they can."""
    demands, merit_m_s = found.task.demands, found.trial.merit_m_s
    slack_m_s = (_GOOD_ENOUGH - 1) * merit_m_s + demands.price_m_s(0.1 * demands.band_m)
    return -3 * slack_m_s <= merit_m_s - draft.merit_m_s <= slack_m_s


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


def _settled(task: Task, draft: Sketch) -> Sequence[Burn]:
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
    if not trial.succeeds and trial.arrival_s < task.end_s and len(burns) < _MANY_BURNS:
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
    if not task.target.may_arrive_early:
        return task.end_s
    last_s = problem.propulsion.firings(burns)[-1].end_s if burns else task.end_s
    return min(last_s + _ROOM_TO_MOVE * problem.period_s, task.end_s)


def _round_neighbours(task: Task, direct: Transfer) -> Transfer:
    """The direct transfer if it is safe; otherwise the best of several ways round."""
    burns, arrival_s = direct.trial.burns, direct.trial.arrival_s
    found = [direct._replace(task=task, trial=task.judge(burns, arrival_s))]
    if not direct.succeeds or task.clearance.margin_left(burns, arrival_s) >= 0.9:
        return found[0]
    with suppress(SolverError, ValueError):
        found.append(_finished(task, burns))
        if (
            found[-1].succeeds
            and found[-1].trial.merit_m_s < _SLIGHT_DETOUR * direct.trial.merit_m_s
        ):
            return found[-1]
    drafts: list[Sketch] = []
    for way_out in task.clearance.ways_out():
        with suppress(SolverError, ValueError):
            drafts.append(_detour(task, burns, way_out))
        if drafts and drafts[-1].merit_m_s < _SLIGHT_DETOUR * direct.trial.merit_m_s:
            break
    for draft in sorted(drafts, key=lambda draft: draft.merit_m_s)[:2]:
        if draft.merit_m_s < _HOPELESS * draft.cost_m_s:
            with suppress(SolverError, ValueError):
                found.append(_finished(task, draft.burns))
                if found[-1].succeeds and found[-1].trial.merit_m_s < 1.2 * draft.merit_m_s:
                    break
    return min(found, key=_rank)


def _detour(task: Task, burns: Sequence[Burn], way_out: WayOut | None) -> Sketch:
    """Sketch against the walls, and move the walls to the new path, until the cost settles."""
    walls = task.clearance.walls(burns, task.end_s, (), way_out)
    draft = sketch(task, burns, walls)
    for _ in range(_DETOUR_ROUNDS):
        walls = task.clearance.walls(draft.burns, task.end_s, walls)
        last, draft = draft, sketch(task, draft.burns, walls)
        if abs(last.merit_m_s - draft.merit_m_s) < 0.02 * draft.merit_m_s:
            is_stuck = draft.merit_m_s > _HOPELESS * draft.cost_m_s
            if is_stuck or task.clearance.margin_left(draft.burns, task.end_s) > -1:
                break
    return draft


def _rank(found: Transfer) -> tuple[bool, float]:
    return not found.succeeds, found.trial.merit_m_s
