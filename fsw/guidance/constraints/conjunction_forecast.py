"""The known conjunctions on the spacecraft's own predicted path, and how far that may be off."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fsw.conjunction.encounter import Encounter, encounter_of
from fsw.conjunction.margin import Sieve, worst_probability
from fsw.dynamics.onboard import FiniteBurn, Hold
from fsw.guidance.problem import Problem
from fsw.vehicle.propulsion import delta_v_m_s
from interfaces.astro.arrays import Array
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.frames import rtn_basis
from interfaces.timebase import to_s

# A conjunction is dangerous if it is over the limit with the prediction this many σ off. Plans
# leave more, so that what they have just cleared is not dangerous again at the next estimate.
DANGER_SIGMAS, PLAN_SIGMAS = 1.0, 1.5

_SAME_RISK_RATIO = 1.01  # The same path, integrated in other steps, differs by less.
_DRAG_ERROR_SHARE = 0.1  # 1σ of the drag over the coming day or so
_DRAG_LEAD_S = 43200.0  # Drag alone can mend little of what shows later than this before an event.
_DRIFTING_SHARE = 0.5  # of an unmodelled force over the mean motion, as a drift along the track


class ConjunctionForecast:
    """An event is a place in the request's conjunctions."""

    def __init__(self, problem: Problem) -> None:
        self.problem, request = problem, problem.request
        self.messages, self.limit = request.conjunctions, problem.limits.max_collision_probability
        self.encounters = [encounter_of(message)[0] for message in self.messages]
        self.closest_s = np.array([to_s(message.closest_ns) for message in self.messages])
        given_s = np.array([to_s(m.commit_ns) if m.commit_ns else np.nan for m in self.messages])
        self.commit_s = np.where(np.isnan(given_s), self.closest_s - request.commit_lead_s, given_s)
        if not request.vehicle.thruster:
            self.commit_s = np.minimum(self.commit_s, self.closest_s - _DRAG_LEAD_S)
        self._sieve = Sieve(self.encounters)

    def states(self, firings: Sequence[FiniteBurn] = (), events: ArrayLike | None = None) -> Array:
        """[event, 6]: the spacecraft at each closest approach, if it adds these firings."""
        times_s = self.closest_s if events is None else self.closest_s[np.asarray(events)]
        times_s, places = np.unique(times_s, return_inverse=True)
        return self.problem.model.path(self.problem.request.own, times_s, firings)[places]

    def held_states(self, holds: Sequence[Hold], events: ArrayLike | None = None) -> Array:
        """Likewise, if it adds these attitude holds."""
        times_s = self.closest_s if events is None else self.closest_s[np.asarray(events)]
        times_s, places = np.unique(times_s, return_inverse=True)
        return self.problem.with_holds(holds).path((), times_s)[places]

    @cached_property
    def coasting(self) -> Array:
        return self.states()

    def encounter(self, event: int, state: Array) -> Encounter:
        return self.encounters[event].with_primary_at(state)

    def near(self, states: Array, reach_m: Array | float = 0.0) -> list[int]:
        """The events that may matter if the spacecraft is within reach of these states."""
        errors_m = PLAN_SIGMAS * np.linalg.norm(self._last_sigmas_m, axis=1) + reach_m
        return np.flatnonzero(self._sieve.may_matter(states, errors_m)).tolist()

    def paths(self, firings: Sequence[FiniteBurn], whole: Array) -> dict[int, list[Array]]:
        """For each event that may matter, the states on every path that these firings may give.

        A burn that is lost before the commit time leaves time to avoid. Any later one may be the
        first that is lost, so each starts a path of its own. The last path has them all: its
        states are `whole`.
        """
        starts_s, ends_s, sizes_m_s = np.reshape(
            [(each.start_s, each.end_s, delta_v_m_s(each)) for each in firings], (-1, 3)
        ).T
        leads_s = np.maximum(self.closest_s[:, None] - starts_s, 0.0)
        is_late = (ends_s > self.commit_s[:, None]) & (leads_s > 0)
        # By Hill's equations no burn moves it by more than (3t + 5/n) Δv, with e to spare.
        mean = self.problem.mean
        levers_s = (3 * leads_s + 5 / mean.rate_rad_s) * (1 + mean.e) / (1 - mean.e)
        model = self.problem.model
        found: dict[int, list[Array]] = {}
        for event in self.near(whole, (is_late * levers_s) @ sizes_m_s):
            found[event], late = [], np.flatnonzero(is_late[event]).tolist()
            if late:
                own = self.problem.request.own
                own = model.advanced(own, max(starts_s[late[0]], own.time_s), firings[: late[0]])
                time_s = [self.closest_s[event]]
                found[event] = [model.path(own, time_s, firings[late[0] : k])[0] for k in late]
            found[event].append(whole[event])
        return found

    def worst(self, event: int, state: Array, sigmas: float) -> float:
        """The probability, allowing for what will still be unknown at the commit time.

        An error that shows before then can be mended. Negative `sigmas` give the best case.
        """
        errors = sigmas * self._last_sigmas_m[event] * error_axes(state)
        return worst_probability(self.encounter(event, state), errors, is_best=sigmas < 0)

    def endangered(
        self, firings: Sequence[FiniteBurn], if_cut_short: bool = True
    ) -> dict[int, float]:
        """The events that these firings make dangerous, or more so, with their probabilities."""
        whole = self.states(firings)
        if if_cut_short:
            paths = self.paths(firings, whole)
        else:
            paths = {event: [whole[event]] for event in self.near(whole)}
        return self._worsened(paths, firings[0].start_s)

    def is_endangered_by(self, holds: Sequence[Hold]) -> bool:
        states = self.held_states(holds)
        return bool(self._worsened({k: [states[k]] for k in self.near(states)}, holds[0].start_s))

    def _worsened(self, paths: dict[int, list[Array]], from_s: float) -> dict[int, float]:
        found = {}
        for event, states in paths.items():
            if self.closest_s[event] <= from_s:
                continue
            after = max(self.worst(event, state, PLAN_SIGMAS) for state in states)
            if after > self.limit:
                before = self.worst(event, self.coasting[event], PLAN_SIGMAS)
                if after > _SAME_RISK_RATIO * before:
                    found[event] = after
        return found

    def sigmas_m(self, events: ArrayLike, from_s: ArrayLike) -> Array:
        """[..., 3]: on the RTN axes, the error of a prediction for each event made at each time."""
        request, rate_rad_s = self.problem.request, self.problem.mean.rate_rad_s
        closest_s = self.closest_s[np.asarray(events)]
        ahead_s = np.maximum(closest_s - np.asarray(from_s), 0.0)
        unmodelled_m = request.model_error_m_s2 / rate_rad_s**2
        radial_m, along_m, across_m = np.hypot(
            request.sigmas_rtn_m or (request.position_sigma_m,) * 3, unmodelled_m
        )
        drift_m = np.hypot(1.5 * request.a_sigma_m, _DRIFTING_SHARE * unmodelled_m)
        drag_m = 1.5 * self._drag_error_m_s2 * ahead_s**2
        along_m = np.sqrt(along_m**2 + (drift_m * rate_rad_s * ahead_s) ** 2 + drag_m**2)
        # An error in a is twice as large in height, half an orbit on.
        up_m = np.hypot(radial_m, request.a_sigma_m * np.minimum(rate_rad_s * ahead_s, 2.0))
        return np.stack(np.broadcast_arrays(up_m, along_m, across_m), axis=-1)

    @cached_property
    def _last_sigmas_m(self) -> Array:
        last_s = np.maximum(self.commit_s, self.problem.request.own.time_s)
        return self.sigmas_m(np.arange(len(last_s)), last_s)

    @cached_property
    def _drag_error_m_s2(self) -> float:
        """From what more drag does along the track in one orbit."""
        own, model, span_s = self.problem.request.own, self.problem.model, self.problem.period_s
        heavier = replace(own, drag_m2_kg=(1 + _DRAG_ERROR_SHARE) * own.drag_m2_kg)
        ends_m = [model.path(craft, [own.time_s + span_s])[0, :3] for craft in (own, heavier)]
        return float(np.linalg.norm(np.subtract(*ends_m))) / (1.5 * span_s**2)


def error_axes(state: Array) -> Array:
    """[6, 3]: the change of the state for 1 m radially, along the path, and across the plane."""
    axes, position_m = np.zeros((6, 3)), state[:3]
    axes[:3] = rtn_basis(state).T
    gravity_m_s2 = -MU_M3_S2 * position_m / np.linalg.norm(position_m) ** 3
    axes[:, 1] = np.append(state[3:], gravity_m_s2) / np.linalg.norm(state[3:])
    return axes
