"""At a check point: leave the plan alone, correct its burns, or choose new ones."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fsw.guidance.constraints.abort import CONFIDENCE_SIGMAS
from fsw.guidance.impulsive.duration import PATIENT_ORBITS
from fsw.guidance.impulsive.finite_burns import optimised
from fsw.guidance.impulsive.grid_program import solve_grid
from fsw.guidance.impulsive.handover import LONG_TRAIN_BURNS, as_plan, with_review
from fsw.guidance.impulsive.pruning import pruned
from fsw.guidance.impulsive.search import QUICK, best_in
from fsw.guidance.impulsive.window import Iterate, Window
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targets.tesserals import tesseral_sigmas_m
from interfaces.astro.arrays import Array

_ON_COURSE_BANDS = 0.02  # A burn that is due is flown as it is if the plan misses by less.
_MINOR_COST_SHARE = 0.004  # of the manoeuvre: a correction that adds less needs no rival,
_STEERED_COST_SHARE = 0.04  # or among neighbours, where a new search is unlikely to save it
_DELAY_COST_SHARE = 0.01  # of the manoeuvre: what it is worth to arrive an orbit sooner
_CLEAN_UP_ORBITS = 1.05  # Every place on the orbit comes round once more.


def revised(problem: Problem, plan: Plan) -> Plan:
    assert plan.transfer
    state, arrival_s = plan.transfer, problem.arrival_s(plan)
    # The time held in reserve is for what is left after the planned burns.
    is_reserved = bool(plan.burns) and plan.burns[0].time_s < state.burns_end_s
    burns_end_s = state.burns_end_s if is_reserved else state.end_s
    window = Window(problem, state.end_s, burns_end_s, state.cost_m_s)
    if not window.spans_s or arrival_s <= problem.earliest_s:
        return plan

    flown = window.evaluate(plan.burns, arrival_s)
    slack_m_s = (_STEERED_COST_SHARE if window.steering else _MINOR_COST_SHARE) * state.cost_m_s
    slack_m_s += window.rate_rad_s * window.terminal.prices.band_m.min()
    is_as_safe = flown.is_clear and flown.intrusion_m_s <= state.intrusion_m_s + slack_m_s
    if is_as_safe and _is_on_course(flown, _is_due(flown)) and flown.is_allowed:
        state = replace(state, intrusion_m_s=min(state.intrusion_m_s, flown.intrusion_m_s))
        return with_review(window, replace(plan, transfer=state))

    def regret(option: Iterate) -> tuple[bool, float]:
        orbits = max(option.arrival_s - arrival_s, 0.0) / problem.period_s
        is_given_up = bool(window.steering) and not option.succeeds  # for the sake of a preference
        return is_given_up, option.merit_m_s + _DELAY_COST_SHARE * orbits * state.cost_m_s

    options = [flown] if flown.is_allowed else []
    enough_m_s = flown.cost_m_s + state.intrusion_m_s + slack_m_s
    for option in _corrections(window, flown):
        options.append(option)
        if option.cost_m_s + option.intrusion_m_s <= enough_m_s and _is_on_course(option):
            break
    if not options:
        raise NoPlanError("the burns that are left cannot be corrected within the limits")
    best = min(options, key=regret)
    is_left_to_keeping = problem.goal.keep and _is_on_course(best)
    if best.error_m > window.terminal.tolerance_m and not (best.too_small or is_left_to_keeping):
        best = _best_effort(window, flown) or best
    return as_plan(replace(best, bound_m_s=None))


def within_tolerance(problem: Problem) -> Iterate | None:
    """If time or the thruster's directions rule out the target itself: as near as it can get."""
    end_s = min(problem.deadline_s, problem.earliest_s + PATIENT_ORBITS * problem.period_s)
    for option in _afresh(Window(problem, end_s, must_arrive=False)):
        if problem.aim(option.burns, option.arrival_s).error_m < problem.goal.tolerance_m:
            return option
    return None


def _corrections(window: Window, flown: Iterate) -> Iterator[Iterate]:
    """The same burns corrected, then new ones, then new ones with more time if the goal has it."""
    problem = window.problem
    with suppress(NoPlanError, ValueError):
        if window.steering:  # Among neighbours, the small burns are what makes a plan safe.
            option = optimised(window, flown.burns, flown.arrival_s, floors=True)
        else:
            option = pruned(optimised(window, flown.burns, flown.arrival_s))
        if option.is_allowed:
            yield option
    yield from _afresh(window)
    last_s = min(problem.deadline_s, problem.lapse_s - 2 * problem.request.lead_s)
    end_s = min(problem.earliest_s + _CLEAN_UP_ORBITS * problem.period_s, last_s)
    end_s = problem.target_model.arrival_s(end_s, window.end_s)
    if end_s > window.end_s:
        yield from _afresh(Window(problem, end_s, cost_m_s=window.cost_m_s))


def _afresh(window: Window) -> Iterator[Iterate]:
    with suppress(NoPlanError, ValueError):
        found = best_in(window, solve_grid(replace(window, heeds_neighbours=False)), QUICK)
        if (option := found if found.succeeds else pruned(found)).is_allowed:
            yield option


def _best_effort(window: Window, flown: Iterate) -> Iterate | None:
    """The target is out of reach: use any reserve, and else pay only a fair price to get near."""
    whole = replace(window, burns_end_s=window.end_s)
    for option in _afresh(whole) if window.burns_end_s < window.end_s else ():
        if option.succeeds:
            return option
    options = _corrections(replace(whole, must_arrive=False), flown)
    return min(options, key=lambda option: option.merit_m_s, default=None)


def _is_due(found: Iterate) -> bool:
    """Whether this is the last check point before the next burn, or there is no burn left."""
    problem = found.window.problem
    firings = problem.propulsion.firings(found.burns[:1])
    return not firings or firings[0].start_s < problem.earliest_s + problem.request.lead_s


def _is_on_course(found: Iterate, is_strict: bool = False) -> bool:
    """Unless it `is_strict`, a miss may be anywhere in its band, or lost in the noise.

    An axis that is only held then does not count: the best plan may leave it beyond its band.
    """
    window, terminal = found.window, found.window.terminal
    bands_m = terminal.prices.band_m
    limits_m = np.maximum(bands_m, CONFIDENCE_SIGMAS * _miss_sigmas_m(found)[terminal.rows])
    if is_strict:
        limits_m = _ON_COURSE_BANDS * bands_m
    if len(found.burns) >= LONG_TRAIN_BURNS:  # There are burns enough to come to make up a little.
        limits_m = np.maximum(limits_m, _MINOR_COST_SHARE * found.cost_m_s / window.rate_rad_s)
    held_m = bands_m if is_strict else np.inf
    return bool((np.abs(found.miss_m) <= np.where(terminal.is_set, limits_m, held_m)).all())


def _miss_sigmas_m(found: Iterate) -> Array:
    """From the estimate; and if the goal is kept, from the tesseral terms that are left in."""
    problem, request = found.window.problem, found.window.problem.request
    turn_rad = problem.mean.rate_rad_s * (found.arrival_s - request.own.time_s)
    sigmas_m = request.a_sigma_m * np.array([1.0, 1 + 1.5 * turn_rad, 1, 1, 1, 1])
    if not (problem.goal.keep and problem.orbit_target):
        return sigmas_m
    now = problem.element_aim((), request.own.time_s)
    return np.hypot(sigmas_m, tesseral_sigmas_m(problem.model, request, now.own, now.reference))
