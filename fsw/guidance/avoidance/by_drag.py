"""Avoiding a collision by drag: one attitude hold, early enough to work if the air is thinner."""

import math
from dataclasses import replace

import numpy as np

from fsw.conjunction.trade_space import least_size
from fsw.dynamics.onboard import Hold
from fsw.guidance.constraints.conjunction_forecast import PLAN_SIGMAS, ConjunctionForecast
from fsw.guidance.constraints.off_pointing import away_s
from fsw.guidance.drag.ability import member
from fsw.guidance.drag.holds import hold_for
from fsw.guidance.drag.state import DragShare
from fsw.guidance.plan import NoPlanError
from fsw.vehicle.time_away import DAY_S

Holds = tuple[Hold, ...]

_AIRS = 0.6, 1.0  # A hold clears its events in air that is this share of the estimate, and in that.
_ROOM_SHARE = 0.5  # of the time to go. A hold that needs more leaves no time for a second one.
_LEADS_S = DAY_S * np.array([1.0, 1.5, 2.0, 3.0, 5.0, 7.0])  # The latest that leaves room is taken.
_WORTHWHILE_GAIN = 3.0  # A hold that cannot reach the limit must divide the probability by this.


def avoiding_holds(
    forecast: ConjunctionForecast, dangerous: list[int], may_wait: bool
) -> tuple[Holds, str]:
    """Like `avoiding_burns`. With a thruster too, it gives none unless drag does it with room."""
    problem = forecast.problem
    closest_s = float(forecast.closest_s[dangerous].min())
    starts_s = [t for t in closest_s - _LEADS_S * may_wait if problem.earliest_s < t < closest_s]
    trials: list[_Trial] = []
    for start_s in (*starts_s, problem.earliest_s):
        trials = [_Trial(forecast, dangerous, start_s, closest_s, sign) for sign in (1, -1)]
        trials = [trial for trial in trials if trial.holds(1.0)]
        if found := list(filter(None, (trial.least(_ROOM_SHARE) for trial in trials))):
            return min(found, key=lambda holds: sum(h.end_s - h.start_s for h in holds)), ""
    if problem.request.vehicle.thruster:
        return (), ""
    if holds := next(filter(None, (trial.least(1.0) for trial in trials)), ()):
        return holds, ""
    if problem.limits.max_off_pointing < 1:  # No budget stands in an avoidance's way.
        unlimited = ConjunctionForecast(problem.without(max_off_pointing=1.0))
        return avoiding_holds(unlimited, dangerous, may_wait=False)
    cause = "the air is too thin for drag, or the time too short"
    best = min(trials, key=lambda trial: trial.worst(1.0), default=None)
    if best and _WORTHWHILE_GAIN * best.worst(1.0) < best.worst(0.0):
        return best.holds(1.0), f"no hold reaches max_collision_probability: {cause}"
    raise NoPlanError(f"no hold lowers the probability enough: {cause}")


class _Trial:
    """Holds at the greatest or the least area. A size is a share of the time to go."""

    def __init__(
        self,
        forecast: ConjunctionForecast,
        events: list[int],
        start_s: float,
        closest_s: float,
        sign: int,
    ) -> None:
        self._forecast, self._events, self._start_s = forecast, events, start_s
        self._to_go_s, request = closest_s - start_s, forecast.problem.request
        able = member(request.vehicle, request.own, by_drag=True, by_thrust=False)
        ratio = able.most_drag_ratio if sign > 0 else able.least_drag_ratio
        self._share, self._turn_s = sign * (ratio != 1), able.turn_s

    def holds(self, size: float) -> Holds:
        """From the start, as far as `max_off_pointing` allows, and on again each day."""
        problem, holds = self._forecast.problem, list[Hold]()
        end_s = self._start_s + size * self._to_go_s
        share = problem.limits.max_off_pointing
        for start_s in np.arange(self._start_s, end_s, DAY_S if share < 1 else math.inf).tolist():
            until_s = min(start_s + share * DAY_S, end_s) if share < 1 else end_s
            spans_s = away_s(problem.with_holds(holds), problem.fired)
            asked = DragShare(start_s, until_s, self._share)
            found = hold_for(problem.request.vehicle, asked, spans_s)
            holds += (replace(hold, end_s=min(hold.end_s, until_s)) for hold in found)
        return tuple(holds)

    def worst(self, size: float) -> float:
        forecast, coasting = self._forecast, self._forecast.coasting
        if not (holds := self.holds(size)):
            return max(forecast.worst(e, coasting[e], PLAN_SIGMAS) for e in self._events)
        states = forecast.held_states(holds, self._events)
        return max(
            forecast.worst(event, coasting[event] + air * (state - coasting[event]), PLAN_SIGMAS)
            for event, state in zip(self._events, states, strict=True)
            for air in _AIRS
        )

    def least(self, most: float) -> Holds:
        """Empty unless a size up to this clears the events and endangers no other."""
        guess = min(2 * self._turn_s / self._to_go_s, most)
        size = least_size(lambda size: self.worst(size) <= self._forecast.limit, guess, most)
        holds = self.holds(size) if size else ()
        return () if not holds or self._forecast.is_endangered_by(holds) else holds
