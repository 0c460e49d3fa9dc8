"""The paths that must keep out from the neighbours: the plan's own, and those if it fails."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.conjunction.closest_approach import nearest_in_pieces, sample_times_s
from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.abort import SOONEST_CATCH_SHARE, stuck_s
from fsw.guidance.constraints.keep_out import coasts_to_check
from fsw.guidance.plan import Burn
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array
from interfaces.astro.frames import rtn_basis

_DISPERSION_RATIO = 2.0  # times the expected error of a burn: about 3σ of its along-track part
_SAMPLES_IN_AN_ORBIT = 96  # as the last check has
_MOST_ORBITS_HEEDED = 4  # after arrival, of a neighbour's plan that is longer than this one
_LOST_AFTER_ORBITS = 1 / 12  # A grid's impulses this soon after a burn count as part of it.


class Passage(NamedTuple):
    """One path past one neighbour, with the nearest point of each straight piece."""

    neighbour: int
    lost_s: float
    """The burns after this time fail. Infinite if none does."""

    times_s: Array
    gaps_m: Array
    steps_m: Array
    distances_m: Array
    states: Array
    """The neighbour's."""

    drifts_m: Array
    """[time, 3]: how far errors of thrust may move it either way. The gaps are the least then."""

    stuck_shares: Array
    """[time]: the share of the last burn's overrun that the gaps hold."""

    nominal_m: float
    """The closest approach with no errors of thrust."""

    is_coast: bool


class Passages:
    """It remembers the last answer, and the neighbours' paths at the times that coasts share."""

    def __init__(self, problem: Problem, error_share: float) -> None:
        self._error_share = error_share
        self._problem, self._step_s = problem, problem.period_s / _SAMPLES_IN_AN_ORBIT
        self._last: tuple[object, list[Passage]] = None, []
        self._others = np.empty((0, 0, 6))

    def of(self, burns: Sequence[Burn], arrival_s: float) -> list[Passage]:
        if self._last[0] != (key := (tuple(burns), arrival_s)):
            self._last = key, list(self._all(burns, arrival_s))
        return self._last[1]

    def _all(self, burns: Sequence[Burn], arrival_s: float) -> Iterator[Passage]:
        problem, request = self._problem, self._problem.request
        firings = problem.propulsion.firings(burns)
        # Neighbours that have planned already count on this one to keep out of their way.
        ends_s = [firing.end_s for other in request.neighbours for firing in other.firings]
        heeded_s = min(max(ends_s, default=0), arrival_s + _MOST_ORBITS_HEEDED * problem.period_s)
        whole, *coasts = coasts_to_check(problem, firings, max(arrival_s, heeded_s))
        times_s = sample_times_s(request.own, whole[1], whole[2], firings)
        own_m = problem.model.path(request.own, times_s, firings)[:, :3]
        for index, other in enumerate(request.neighbours):
            flying = _passage(index, math.inf, times_s, own_m, problem.model.path(other, times_s))
            yield flying._replace(is_coast=False)
        for flown, first_s, last_s, _ in coasts:
            lost_s = math.inf
            if flown < len(burns):
                after_s, before_s = burns[flown - 1].time_s, burns[flown].time_s
                soon_s = after_s + _LOST_AFTER_ORBITS * problem.period_s
                lost_s = min(soon_s, (after_s + before_s) / 2)
            yield from self._coasts(firings[:flown], first_s, last_s, lost_s)

    def _coasts(
        self, firings: Sequence[FiniteBurn], first_s: float, last_s: float, lost_s: float
    ) -> Iterator[Passage]:
        problem, own = self._problem, self._problem.request.own
        first, last = (math.ceil((t - own.time_s) / self._step_s) for t in (first_s, last_s))
        first = max(first - 1, 0)
        times_s = own.time_s + self._step_s * np.arange(first, last + 1)
        own_m = problem.model.path(own, times_s, firings)[:, :3]
        # Feedback mends the errors of a plan that goes on, but not of one that has failed.
        drift_m = _DISPERSION_RATIO * self._error_share * _drift_m(firings, times_s)
        sweeps_m = None
        if stuck_s(problem) and firings[-1].duration_s:
            sweeps_m = problem.model.path(own, times_s, overrun(problem, firings))[:, :3] - own_m
        for index, states in enumerate(self._others_up_to(last)[:, first : last + 1]):
            yield _passage(index, lost_s, times_s, own_m, states, drift_m)
            if sweeps_m is not None:
                shares = worst_shares(own_m - states[:, :3], sweeps_m)
                stuck = _passage(index, lost_s, times_s, own_m + shares[:, None] * sweeps_m, states)
                yield stuck._replace(stuck_shares=shares)

    def _others_up_to(self, sample: int) -> Array:
        if sample >= self._others.shape[1]:
            request, model = self._problem.request, self._problem.model
            times_s = request.own.time_s + self._step_s * np.arange(sample + _SAMPLES_IN_AN_ORBIT)
            self._others = np.array([model.path(other, times_s) for other in request.neighbours])
        return self._others


def _passage(
    neighbour: int,
    lost_s: float,
    times_s: Array,
    own_m: Array,
    states: Array,
    drift_m: Array | None = None,
) -> Passage:
    gaps_m, drifts_m = own_m - states[:, :3], np.zeros_like(own_m)
    when_s, nearest_m = nearest_in_pieces(times_s, gaps_m)
    nominal_m = float(np.linalg.norm(nearest_m, axis=1).min())
    if drift_m is not None and drift_m.any():
        along = rtn_basis(states)[:, 1]
        ahead_m = np.clip((gaps_m * along).sum(axis=1), -drift_m, drift_m)
        gaps_m, drifts_m = gaps_m - ahead_m[:, None] * along, drift_m[:, None] * along
        when_s, nearest_m = nearest_in_pieces(times_s, gaps_m)
    pieces = when_s, nearest_m, np.diff(gaps_m, axis=0), np.linalg.norm(nearest_m, axis=1)
    return Passage(neighbour, lost_s, *pieces, states, drifts_m, 0 * times_s, nominal_m, True)


def _drift_m(firings: Sequence[FiniteBurn], times_s: Array) -> Array:
    """The root sum square of the drifts 3·Δv·t that these burns would start if along the track."""
    squares_m2 = np.zeros(len(times_s))
    for firing in firings:
        dv_m_s = math.hypot(*firing.force_rtn_n) * firing.duration_s / firing.mass_kg
        squares_m2 += (3 * dv_m_s * np.maximum(times_s - firing.end_s, 0.0)) ** 2
    return np.sqrt(squares_m2)


def overrun(problem: Problem, firings: Sequence[FiniteBurn]) -> list[FiniteBurn]:
    """These firings, with the last one's valve stuck until it is caught."""
    last = firings[-1]
    most_s = (last.mass_kg - problem.request.vehicle.dry_mass_kg) / last.flow_kg_s
    duration_s = max(min(last.duration_s + stuck_s(problem), most_s), last.duration_s)
    return [*firings[:-1], replace(last, duration_s=duration_s)]


def worst_shares(gaps_m: Array, sweeps_m: Array) -> Array:
    """[time]: the share of the longest overrun that brings it nearest at each time."""
    lengths_m2 = np.maximum((sweeps_m * sweeps_m).sum(axis=-1), 1e-18)
    return np.asarray(
        np.clip(-(gaps_m * sweeps_m).sum(axis=-1) / lengths_m2, SOONEST_CATCH_SHARE, 1.0)
    )
