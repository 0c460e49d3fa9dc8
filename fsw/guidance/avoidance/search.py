"""The choice of an avoidance burn: when, which way, and how large, with the return counted."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from fsw.conjunction.margin import worst_probability
from fsw.conjunction.trade_space import least_size
from fsw.guidance.avoidance.burn_map import BurnMap, burn_times_s
from fsw.guidance.constraints import check_plan
from fsw.guidance.constraints.conjunction_forecast import (
    PLAN_SIGMAS,
    ConjunctionForecast,
    error_axes,
)
from fsw.guidance.keeping.return_cost import ReturnCost
from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array

Burns = tuple[Burn, ...]

MOST_EVENTS = 8  # One avoidance clears so many conjunctions, and makes later ones no worse.

# Waiting for better data is cheap while it adds no more than this share to the cost. Until the last
# day, when the data are still poor and most warnings go away, it is worth this much more.
_WAITING_SHARE = 0.03
_LAST_DAY_S, _EARLY_WAITING_M_S = 86400.0, 0.05

_COUNTS = (1, 2, 4, 8, 16)  # of burns an orbit apart, where one cannot do enough
_MOST_ROUNDS = 6  # of searching again, as the burn found endangers another event or breaks a limit
_REFUSED_ORBITS = 1 / 8  # No other burn is tried this near to one that broke a limit.
_MOVED_PRICE = 0.97  # Of two ways that cost about the same, moving a keeping burn takes one fewer.
_KEEPING_FAULTS = NoPlanError, ValueError, ArithmeticError  # None may hold up an avoidance.
_TRIM_SHARE = 0.5  # A burn within a day of another at least halves the probability, or more follow.
_WORTHWHILE_GAIN = 3.0  # A burn that cannot reach the limit must divide the probability by this.


def avoiding_burns(
    forecast: ConjunctionForecast, dangerous: list[int], may_wait: bool
) -> tuple[Burns, str]:
    """Burns that clear these events and endanger no other, or else why they fall short.

    They come by the intervention's `until_ns`. If they `may_wait`, they can be later still, but
    only to save fuel. Raises NoPlanError if no burn helps.
    """
    events, trouble = sorted(dangerous, key=forecast.closest_s.__getitem__)[:MOST_EVENTS], ""
    while events:
        if len(events) > 1:
            with suppress(NoPlanError):
                burns, shortfall = _found(forecast, events, may_wait)
                if not shortfall:
                    return burns, trouble
        try:  # An event that cannot be cleared must not hold up another.
            burns, shortfall = _found(forecast, events[:1], may_wait)
            return burns, trouble or shortfall
        except NoPlanError as error:
            events, trouble = events[1:], trouble or str(error)
    if trouble:
        raise NoPlanError(trouble)
    return (), ""


def _found(forecast: ConjunctionForecast, events: list[int], may_wait: bool) -> tuple[Burns, str]:
    problem = forecast.problem
    if forecast.closest_s[events[0]] <= problem.earliest_s:
        raise NoPlanError(f"no burn can start before {problem.date(problem.earliest_s)}")
    if problem.limits.keep_out_m and problem.request.neighbours:
        with suppress(NoPlanError):
            burns, shortfall = _Search(forecast, events, may_wait).run()
            if not shortfall:
                return burns, ""
        # A collision outranks the keep-out, whose own monitor then sees to the neighbour.
        forecast = ConjunctionForecast(problem.without(keep_out_m=0.0, passive_safety_s=0.0))
    return _Search(forecast, events, may_wait).run()


class _Search:
    def __init__(self, forecast: ConjunctionForecast, dangerous: list[int], may_wait: bool) -> None:
        self._forecast, self._problem = forecast, forecast.problem
        self._dangerous, problem = dangerous, forecast.problem
        self._closest_s = float(forecast.closest_s[dangerous].min())
        commit_s = min(forecast.commit_s[dangerous].min(), self._closest_s)
        self._may_wait = may_wait
        if not may_wait:
            commit_s = min(commit_s, problem.lapse_s)
        self._now = max(forecast.worst(e, forecast.coasting[e], PLAN_SIGMAS) for e in dangerous)
        is_a_trim = any(problem.request.own.time_s - f.end_s < _LAST_DAY_S for f in problem.fired)
        self._aim = min(forecast.limit, _TRIM_SHARE * self._now if is_a_trim else 1.0)
        self._times_s = burn_times_s(forecast, self._closest_s, commit_s)
        self._is_late = not len(self._times_s)
        self._refusal = "the thrust, the fuel or the open time is too little"

    def run(self) -> tuple[Burns, str]:
        """By the commit time if it can be done, or else as soon as is cheap."""
        forecast, problem = self._forecast, self._problem
        if not self._is_late and (burns := self._clearing()):
            return burns, ""
        self._is_late = True
        # Half of the time that is left is kept for a second try, if the first can do without it.
        halfway_s = (problem.earliest_s + self._closest_s) / 2
        is_fixed = problem.earliest_s < problem.lapse_s < self._closest_s
        for last_s in problem.lapse_s if is_fixed else halfway_s, self._closest_s:
            self._times_s = burn_times_s(forecast, self._closest_s, last_s)
            if burns := self._clearing():
                return burns, ""
        if not len(self._times_s):
            raise NoPlanError(f"no burn can start before {problem.date(problem.earliest_s)}")
        if burns := self._best_effort():
            return burns, f"no burn reaches max_collision_probability: {self._refusal}"
        raise NoPlanError(f"no burn lowers the probability enough: {self._refusal}")

    def _clearing(self) -> Burns:
        for count in _COUNTS:
            last_s = self._closest_s - (count - 1) * self._problem.period_s
            if not len(times_s := self._times_s[self._times_s < last_s]):
                break
            events = list(self._dangerous)
            for _ in range(_MOST_ROUNDS):
                burn_map = BurnMap(self._forecast, events, times_s, count, self._aim)
                found = [self._sized(burn_map, *entry) for entry in self._entries(burn_map)]
                found = self._ranked(burn_map, [burns for burns in found if burns])
                if not found:
                    break
                firings = self._problem.propulsion.firings(found[0])
                endangered = self._forecast.endangered(firings, if_cut_short=False)
                if more := endangered.keys() - set(events):
                    events += sorted(more)
                elif burns := next(filter(self._is_allowed, found), ()):
                    return burns
                else:  # A limit that the map does not know, such as a slew, may allow other times.
                    gaps_s = np.abs(times_s[:, None] - [burns[0].time_s for burns in found])
                    times_s = times_s[gaps_s.min(axis=1) > _REFUSED_ORBITS * self._problem.period_s]
                    if not len(times_s):
                        break
        return ()

    def _entries(self, burn_map: BurnMap) -> list[tuple[int, int]]:
        """A time and a direction that speeds the spacecraft up, and a pair that slows it."""
        entries, times_s = [], burn_map.times_s
        for half in (burn_map.units[:, 1] >= 0, burn_map.units[:, 1] < 0):
            all_m_s = np.where(half, burn_map.costs_m_s, np.inf)
            if not np.isfinite(costs_m_s := all_m_s.min(axis=1)).any():
                continue
            if self._is_late:  # There is no more waiting, but for the best place on the orbit.
                is_open = times_s < times_s[np.isfinite(costs_m_s)][0] + self._problem.period_s
            else:
                is_open = times_s >= self._closest_s - _LAST_DAY_S
                if not (costs_m_s[is_open] <= costs_m_s.min() + _EARLY_WAITING_M_S).any():
                    is_open = np.ones_like(is_open)
            least_m_s = costs_m_s[is_open].min()
            is_tolerated = self._may_wait & (self._is_late | (times_s <= self._problem.lapse_s))
            is_cheap = costs_m_s <= (1 + _WAITING_SHARE * is_tolerated) * least_m_s
            when = int(np.flatnonzero(is_open & is_cheap)[0 if self._is_late else -1])
            entries.append((when, int(all_m_s[when].argmin())))
        return entries

    def _sized(self, burn_map: BurnMap, when: int, way: int) -> Burns:
        """The map's size, corrected with the whole onboard model and the true probability."""
        least_m_s = float(burn_map.least_m_s[way])
        size_m_s = least_size(
            lambda size: size >= least_m_s and self._worst(burn_map, when, way, size) <= self._aim,
            float(burn_map.sizes_m_s[when, way]),
            float(burn_map.most_m_s[when, way]),
        )
        return () if size_m_s is None else burn_map.burns(when, way, size_m_s)

    def _worst(self, burn_map: BurnMap, when: int, way: int, size_m_s: float) -> float:
        """The highest probability of the map's events, with errors of prediction and execution."""
        forecast, time_s = self._forecast, burn_map.times_s[when]
        firings = self._problem.propulsion.firings(burn_map.burns(when, way, size_m_s))
        states, highest = forecast.states(firings, burn_map.events), 0.0
        for event, state, effects in zip(burn_map.events, states, burn_map.effects, strict=True):
            predicted = PLAN_SIGMAS * forecast.sigmas_m(event, time_s) * error_axes(state)
            errors = np.hstack([predicted, burn_map.error_share * size_m_s * effects[when]])
            highest = max(highest, worst_probability(forecast.encounter(event, state), errors))
        return highest

    def _ranked(self, burn_map: BurnMap, found: list[Burns]) -> list[Burns]:
        """Cheapest first. While a target is kept, the cost is that of all the keeping to come."""
        costs_m_s = {burns: self._problem.propulsion.cost_m_s(burns) for burns in found}
        if found and (return_cost := self._return_cost):
            with suppress(*_KEEPING_FAULTS):
                own_m_s = dict(costs_m_s)
                if moved := self._moved_keeping_burn(burn_map, return_cost, found):
                    own_m_s[moved] = _MOVED_PRICE * self._problem.propulsion.cost_m_s(moved)
                costs_m_s = {
                    burns: cost_m_s + return_cost.cost_m_s(burns, self._closest_s)
                    for burns, cost_m_s in own_m_s.items()
                }
        return sorted(costs_m_s, key=costs_m_s.__getitem__)

    @cached_property
    def _return_cost(self) -> ReturnCost | None:
        with suppress(*_KEEPING_FAULTS):
            return ReturnCost(self._problem.request)
        return None

    def _moved_keeping_burn(
        self, burn_map: BurnMap, return_cost: ReturnCost, found: list[Burns]
    ) -> Burns:
        """A keeping burn that is due, at the last time at which it clears the events."""
        due_m_s = return_cost.due_m_s(max(burns[0].time_s for burns in found), self._closest_s)
        along_m_s = burn_map.units[:, 1] * due_m_s
        way, size_m_s = int(along_m_s.argmax()), float(along_m_s.max())
        places = burn_map.clearing_times(way, size_m_s)
        if burn_map.count > 1 or not (size_m_s > 0 and len(places)):
            return ()
        when = int(places[0 if self._is_late else -1])
        is_safe = self._worst(burn_map, when, way, size_m_s) <= self._aim
        return burn_map.burns(when, way, size_m_s) if is_safe else ()

    def _best_effort(self) -> Burns:
        """The largest burn that can be flown, where it comes nearest to being enough."""
        burn_map = BurnMap(self._forecast, self._dangerous, self._times_s, 1, self._aim)
        shares: Array = burn_map.most_m_s / np.maximum(burn_map.sizes_m_s, 1e-12)
        shares[burn_map.most_m_s <= burn_map.least_m_s] = -math.inf
        when, way = map(int, np.unravel_index(shares.argmax(), shares.shape))
        if not 0 < shares[when, way] < 1:
            return ()
        size_m_s = float(burn_map.most_m_s[when, way])
        burns = burn_map.burns(when, way, size_m_s)
        is_worthwhile = _WORTHWHILE_GAIN * self._worst(burn_map, when, way, size_m_s) < self._now
        return burns if is_worthwhile and self._is_allowed(burns) else ()

    def _is_allowed(self, burns: Burns) -> bool:
        try:
            check_plan(self._blind, Plan(burns, axes=0))
        except NoPlanError as error:
            self._refusal = str(error)
            return False
        firings = self._problem.propulsion.firings(burns)
        if self._forecast.endangered(firings, if_cut_short=False):
            self._refusal = "it would make another conjunction dangerous"
            return False
        return True

    @cached_property
    def _blind(self) -> Problem:
        """A series of burns may pass through the danger on its way out, so only its end counts."""
        return Problem(replace(self._problem.request, conjunctions=()))
