"""Pruning: join or drop the burns not worth firing, and mend those under the minimum impulse."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fsw.guidance.impulsive.finite_burns import optimised
from fsw.guidance.impulsive.window import Iterate
from fsw.guidance.plan import Burn, as_rows
from fsw.guidance.solver.cone_program import SolverError
from interfaces.astro.arrays import Array

_MOST_ROUNDS = 10  # bounds the work, since each round solves the burns again
_MINOR_BURN_SHARE = 0.05  # of the largest burn: the others can likely stand in for one so small
_BURN_FEE_COST_SHARE = 4e-4  # One burn fewer is worth this share of the fuel,
_BURN_FEE_BANDS = 0.3  # and the fuel that would mend a miss of this size.
_JOIN_WITHIN_ORBITS = 1 / 30  # Burns about a grid step apart act nearly as one.


def pruned(found: Iterate) -> Iterate:
    """With no burn under the minimum impulse. Needed ones that it leaves out are `too_small`."""
    window, problem = found.window, found.window.problem
    if _loads_m_s(found).sum() < problem.propulsion.least_dv_m_s:
        flyable, small = window.evaluate((), found.arrival_s), found.burns
    else:
        found = _fewest(found)
        flyable, small = _without_small(found), _small(found)
    request = problem.request
    is_asked_for = problem.target_model.origin(request.own) and not request.reference
    is_missed = flyable.error_m - found.error_m > window.terminal.prices.band_m.min()
    return replace(
        flyable, too_small=small if is_missed or (is_asked_for and not flyable.burns) else ()
    )


def _fewest(found: Iterate) -> Iterate:
    """Drop what the other burns can make up for at next to no cost."""
    for simplified in _joined, _without_minor:
        for _ in range(_MOST_ROUNDS):
            burns = simplified(found)
            fewer = len(burns) < len(found.burns) and _again(found, burns)
            if not fewer or fewer.merit_m_s > found.merit_m_s + _fee_m_s(found):
                break
            if found.succeeds and not fewer.succeeds:
                break
            found = fewer
    return found


def _joined(found: Iterate) -> list[Burn]:
    problem, burns = found.window.problem, list(found.burns[:1])
    for burn in found.burns[1:]:
        pair = np.array([burns[-1].dv_rtn_m_s, burn.dv_rtn_m_s])
        times_s, sizes_m_s = (burns[-1].time_s, burn.time_s), np.linalg.norm(pair, axis=1)
        both = Burn(float(np.average(times_s, weights=sizes_m_s)), (0, 0, 0)).with_dv(sum(pair))
        is_near = times_s[1] - times_s[0] < _JOIN_WITHIN_ORBITS * problem.period_s
        is_one_way = np.linalg.norm(sum(pair)) > (1 - 1e-12) * sizes_m_s.sum()
        fits = (
            0 < problem.propulsion.firings([both])[0].duration_s < problem.propulsion.longest_burn_s
        )
        if is_near and fits and (is_one_way or problem.controls.directions is None):
            burns[-1] = both
        else:
            burns.append(burn)
    return burns


def _without_minor(found: Iterate) -> list[Burn]:
    return _less_the_smallest(found, _MINOR_BURN_SHARE * _loads_m_s(found).max(initial=0.0))


def _without_small(found: Iterate) -> Iterate:
    """Raise the small burns to the minimum impulse, after dropping as many as it pays to."""
    window, options = found.window, []
    for _ in range(_MOST_ROUNDS):
        if not (small := _small(found)):
            options.append(found)
            break
        options.append(window.evaluate([b for b in found.burns if b not in small], found.arrival_s))
        raised = _again(found, found.burns, floors=True)
        options += [raised] if raised else []
        # The minimum impulse, as a Δv, grows as the mass falls.
        fewer = _again(
            found, _less_the_smallest(found, 1.01 * window.problem.propulsion.least_dv_m_s)
        )
        if not fewer or (raised and raised.merit_m_s < fewer.merit_m_s - _fee_m_s(found)):
            break
        found = fewer
    options = [option for option in options if not _small(option)]
    return min(
        options or [window.evaluate((), found.arrival_s)],
        key=lambda option: option.merit_m_s + len(option.burns) * _fee_m_s(found),
    )


def _less_the_smallest(found: Iterate, below_m_s: float) -> list[Burn]:
    """Up to an eighth go at a time, so that a long train thins in few rounds."""
    loads_m_s = _loads_m_s(found)
    going = np.argsort(loads_m_s, kind="stable")[: 1 + len(loads_m_s) // 8]
    going = going[loads_m_s[going] < below_m_s]
    return [burn for index, burn in enumerate(found.burns) if index not in going]


def _fee_m_s(found: Iterate) -> float:
    """What it is worth to have one burn fewer."""
    band_m_s = found.window.rate_rad_s * found.window.terminal.band_m
    return _BURN_FEE_COST_SHARE * found.cost_m_s + min(
        _BURN_FEE_BANDS * band_m_s, found.cost_m_s / 2
    )


def _loads_m_s(found: Iterate) -> Array:
    return found.window.problem.propulsion.loads_m_s(as_rows(found.burns)[:, 1:])


def _small(found: Iterate) -> tuple[Burn, ...]:
    propulsion = found.window.problem.propulsion
    pairs = zip(found.burns, propulsion.firings(found.burns), strict=True)
    return tuple(burn for burn, firing in pairs if propulsion.is_too_small(firing))


def _again(found: Iterate, burns: Sequence[Burn], floors: bool = False) -> Iterate | None:
    try:
        return optimised(found.window, burns, found.arrival_s, floors)
    except SolverError:
        return None
