"""Pruning: join or drop those not worth firing, and mend those under the minimum impulse."""

from collections.abc import Sequence

import numpy as np

from fsw.guidance.impulsive.convexification import convexify
from fsw.guidance.impulsive.task import Task, Trial
from fsw.guidance.plan import Burn
from fsw.guidance.solver.cone_program import SolverError
from interfaces.astro.arrays import Array

_MOST_ROUNDS = 10  # bounds the work, since each round solves the burns again
_MINOR_BURN_SHARE = 0.05  # of the largest burn: the others can likely stand in for one so small
_BURN_FEE_COST_SHARE = 4e-4  # One burn fewer is worth this share of the fuel,
_BURN_FEE_BANDS = 0.3  # and the fuel that would mend a miss of this size.
_JOIN_WITHIN_ORBITS = 1 / 30  # Burns about a grid step apart act nearly as one.
_NEARLY_TOO_SMALL_RATIO = 1.01  # to the minimum impulse, which grows as the mass falls
_BURNS_FOR_ONE_DROPPED = 8  # in a round, so that a long train thins in few rounds


def pruned(task: Task, trial: Trial) -> tuple[Trial, tuple[Burn, ...]]:
    """A trial with no burn under the minimum impulse, and any needed burns that it leaves out."""
    problem = task.problem
    if _loads_m_s(task, trial).sum() < problem.propulsion.least_dv_m_s:
        flyable, small = task.judge((), trial.arrival_s), trial.burns
    else:
        trial = _fewest(task, trial)
        flyable, small = _without_small(task, trial), _small(task, trial)
    loss_m = task.error_m(flyable.miss_m) - task.error_m(trial.miss_m)
    is_asked_for = task.target.origin(problem.request.own) and not problem.request.reference
    is_missed = loss_m > task.demands.band_m.min() or (is_asked_for and not flyable.burns)
    return flyable, small if is_missed else ()


def _fewest(task: Task, trial: Trial) -> Trial:
    """Drop what the other burns can make up for at next to no cost."""
    for simplify in (_joined, _without_minor):
        for _ in range(_MOST_ROUNDS):
            burns = simplify(task, trial)
            fewer = len(burns) < len(trial.burns) and _convexified(task, burns, trial.arrival_s)
            if not fewer or fewer.merit_m_s > trial.merit_m_s + _fee_m_s(task, trial):
                break
            if trial.succeeds and not fewer.succeeds:
                break
            trial = fewer
    return trial


def _joined(task: Task, trial: Trial) -> list[Burn]:
    propulsion, burns = task.problem.propulsion, list(trial.burns[:1])
    for burn in trial.burns[1:]:
        pair = np.array([burns[-1].dv_rtn_m_s, burn.dv_rtn_m_s])
        times_s = burns[-1].time_s, burn.time_s
        middle_s = float(np.average(times_s, weights=np.linalg.norm(pair, axis=1)))
        both = Burn(middle_s, burn.dv_rtn_m_s).with_dv(pair.sum(axis=0))
        is_near = times_s[1] - times_s[0] < _JOIN_WITHIN_ORBITS * task.problem.period_s
        is_near &= task.problem.controls.directions is None or _is_one_way(pair)
        if is_near and 0 < propulsion.firings([both])[0].duration_s < propulsion.longest_burn_s:
            burns[-1] = both
        else:
            burns.append(burn)
    return burns


def _is_one_way(pair: Array) -> bool:
    return bool(np.linalg.norm(pair.sum(axis=0)) > (1 - 1e-12) * np.linalg.norm(pair, axis=1).sum())


def _without_minor(task: Task, trial: Trial) -> list[Burn]:
    loads_m_s = _loads_m_s(task, trial)
    return _less_the_smallest(trial, loads_m_s, _MINOR_BURN_SHARE * loads_m_s.max(initial=0.0))


def _without_small(task: Task, trial: Trial) -> Trial:
    """Raise the small burns to the minimum impulse, after dropping as many as it pays to."""
    options = []
    for _ in range(_MOST_ROUNDS):
        small = _small(task, trial)
        if not small:
            options.append(trial)
            break
        options.append(task.judge([b for b in trial.burns if b not in small], trial.arrival_s))
        raised = _convexified(task, trial.burns, trial.arrival_s, floors=True)
        options += [raised] if raised else []
        least_m_s = _NEARLY_TOO_SMALL_RATIO * task.problem.propulsion.least_dv_m_s
        burns = _less_the_smallest(trial, _loads_m_s(task, trial), least_m_s)
        fewer = _convexified(task, burns, trial.arrival_s)
        if not fewer or (raised and raised.merit_m_s < fewer.merit_m_s - _fee_m_s(task, trial)):
            break
        trial = fewer
    options = [option for option in options if not _small(task, option)]
    fee_m_s = _fee_m_s(task, trial)
    return min(
        options or [task.judge((), trial.arrival_s)],
        key=lambda option: option.merit_m_s + len(option.burns) * fee_m_s,
    )


def _less_the_smallest(trial: Trial, loads_m_s: Array, below_m_s: float) -> list[Burn]:
    """In a long train of burns, several go at a time."""
    going = np.argsort(loads_m_s, kind="stable")[: 1 + len(loads_m_s) // _BURNS_FOR_ONE_DROPPED]
    going = going[loads_m_s[going] < below_m_s]
    return [burn for index, burn in enumerate(trial.burns) if index not in going]


def _fee_m_s(task: Task, trial: Trial) -> float:
    """What it is worth to have one burn fewer."""
    band_m = float(task.demands.band_m[task.is_set].max())
    for_band_m_s = min(_BURN_FEE_BANDS * task.rate_rad_s * band_m, trial.cost_m_s / 2)
    return _BURN_FEE_COST_SHARE * trial.cost_m_s + for_band_m_s


def _loads_m_s(task: Task, trial: Trial) -> Array:
    return np.array([task.problem.thruster.load(burn.dv_rtn_m_s) for burn in trial.burns])


def _small(task: Task, trial: Trial) -> tuple[Burn, ...]:
    propulsion = task.problem.propulsion
    pairs = zip(trial.burns, propulsion.firings(trial.burns), strict=True)
    return tuple(burn for burn, firing in pairs if propulsion.is_too_small(firing))


def _convexified(
    task: Task, burns: Sequence[Burn], arrival_s: float, floors: bool = False
) -> Trial | None:
    try:
        return convexify(task, burns, arrival_s, floors)
    except SolverError:
        return None
