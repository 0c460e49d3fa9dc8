"""The trajectories that must keep out from the neighbours: a plan's own, and its aborts.

An abort trajectory is the coast that follows if a burn is the last one: because the next is lost,
or because its valve sticks. Checking, grading and steering all read them from here.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, lru_cache

import numpy as np

from fsw.conjunction.closest_approach import Approach, nearest_points, sample_times_s
from fsw.conjunction.intrusion import SOONEST_CATCH_SHARE
from fsw.dynamics.onboard import FiniteBurn, SpacecraftState
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array
from interfaces.astro.frames import rtn_basis

CONFIDENCE_SIGMAS = 3.0
"""A margin holds the errors of navigation and of execution to this many σ."""

_HOLD_OFF_SHARE = 0.9  # of the present distance, which a neighbour that is inside must keep
_SAMPLES_IN_AN_ORBIT = 64  # A chord then strays from a relative ellipse by 0.1 % of its size.
_MODEL_ERROR_SHARE = 0.01  # of a separation: the 1σ error of predicting it, from forces left out
_REPLANNING_SHARE = 0.07  # and from the corrections that a neighbour with burns to come will make
_SEEN_KEEP_OUTS = 6.0  # From this far, a burn that passes the keep-out is last corrected.
_FEEDBACK_ORBITS = 0.5  # While the thruster works, an error is seen and mended in this time.


class Failure(Enum):
    NONE = 0
    LOST_BURN = 1
    STUCK_VALVE = 2


@dataclass(frozen=True)
class Trajectory:
    """A family of paths, `nominal_m` plus a share of `sweep_m`.

    The axes are inertial, on which even a fast crossing is straight between samples.
    """

    failure: Failure
    flown: int
    """How many of the plan's burns fire."""

    times_s: Array
    states: Array
    """The spacecraft's own."""

    nominal_m: Array
    """[neighbour, time, 3]: from each neighbour to the spacecraft."""

    sweep_m: Array
    """[time, 3]: what the longest overrun adds, or else the largest error along the track."""

    least_share: float = 0.0
    """The share is between this and 1."""

    margins_m: Array | None = None
    """[time]: a radius for the other errors. None if every burn is flown exactly."""

    @cached_property
    def shares(self) -> Array:
        """[neighbour, time]: the share of the sweep that brings it nearest."""
        lengths_m2 = np.maximum(np.einsum("ti,ti->t", self.sweep_m, self.sweep_m), 1e-18)
        shares = -np.einsum("nti,ti->nt", self.nominal_m, self.sweep_m) / lengths_m2
        return np.asarray(np.clip(shares, self.least_share, 1.0))

    @cached_property
    def gaps_m(self) -> Array:
        """[neighbour, time, 3]: the nearest of the family at each time."""
        if not self.sweep_m.any():
            return self.nominal_m
        return self.nominal_m + self.shares[..., None] * self.sweep_m


class Aborts:
    """The trajectories of one problem, which share the neighbours' paths."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._own = problem, problem.request.own
        self.neighbours = problem.request.neighbours if problem.limits.keep_out_m else ()
        self.allowed_m = allowed_distances_m(problem)
        self.margins_m = neighbour_margins_m(problem)
        self._step_s = problem.period_s / _SAMPLES_IN_AN_ORBIT
        self._last: tuple[object, list[Trajectory]] = None, []
        self._others_m = np.empty((len(self.neighbours), 0, 3))

    def planned(self, firings: Sequence[FiniteBurn], arrival_s: float) -> Trajectory:
        model, own = self._problem.model, self._own
        times_s = sample_times_s(own, own.time_s, arrival_s, firings)
        others_m = np.array([model.path(other, times_s)[:, :3] for other in self.neighbours])
        states = model.path(own, times_s, firings)
        gaps_m = states[:, :3] - others_m
        return Trajectory(Failure.NONE, len(firings), times_s, states, gaps_m, 0 * gaps_m[0])

    def with_neighbours_stalled(self, planned: Trajectory, placed_s: float) -> Trajectory | None:
        """The same path, if the neighbours lose the burns that they have not begun.

        They are on those coasts already, so it is for this spacecraft to keep clear of them. One
        that is in the way after `placed_s` is on the target itself, where no steering helps.
        """
        now_s, nominal_m, stalled = self._own.time_s, planned.nominal_m.copy(), None
        for k, other in enumerate(self.neighbours):
            if (begun := tuple(f for f in other.firings if f.start_s <= now_s)) == other.firings:
                continue
            coast = self._problem.model.path(replace(other, firings=begun), planned.times_s)
            gaps_m = (planned.states - coast)[:, :3]
            placed_m = np.linalg.norm(gaps_m[planned.times_s >= placed_s], axis=1)
            if (placed_m > self.allowed_m[k]).all():
                nominal_m[k], stalled = gaps_m, replace(planned, nominal_m=nominal_m)
        return stalled

    def after_each(
        self, firings: Sequence[FiniteBurn], span_s: float, overrun_s: float = 0.0
    ) -> list[Trajectory]:
        """For each burn: the coast until `span_s` after the next is lost, then its stuck valve."""
        if not span_s:
            return []
        if self._last[0] != (key := (tuple(firings), span_s, overrun_s)):
            self._last = key, list(self._aborts(firings, span_s, overrun_s))
        return self._last[1]

    def _aborts(
        self, firings: Sequence[FiniteBurn], span_s: float, overrun_s: float
    ) -> Iterator[Trajectory]:
        model, own = self._problem.model, self._own
        ends = model.path(own, [firing.end_s for firing in firings], firings) if firings else ()
        for flown, (last, state) in enumerate(zip(firings, ends, strict=True), start=1):
            is_moot = self._problem.request.is_to_gate and not self._problem.limits.passive_safety_s
            if flown == len(firings) and is_moot:
                return
            lost_s = firings[flown].start_s if flown < len(firings) else last.end_s
            times_s, others_m = self._samples(last.end_s, lost_s + span_s)
            craft = replace(own, time_s=last.end_s, state=tuple(state.tolist()), firings=())
            states = model.path(craft, times_s)
            gaps_m = states[:, :3] - others_m
            coast = Trajectory(Failure.LOST_BURN, flown, times_s, states, gaps_m, 0 * gaps_m[0])
            yield coast
            if overrun_s and last.duration_s:
                sweep_m = self._overrun(craft, last, overrun_s, times_s) - states[:, :3]
                stuck = replace(coast, failure=Failure.STUCK_VALVE, sweep_m=sweep_m)
                yield replace(stuck, least_share=SOONEST_CATCH_SHARE)

    def dispersed(self, exact: Trajectory, firings: Sequence[FiniteBurn]) -> Trajectory:
        """With the errors of navigation and of the last burn. Check points mend earlier ones."""
        problem, now_s, is_planned = self._problem, self._own.time_s, exact.failure is Failure.NONE
        flown = (*self._own.firings, *firings[: exact.flown])
        burns_s = np.array([now_s] + [max(f.start_s + f.duration_s / 2, now_s) for f in flown])
        dv_m_s = [np.multiply(f.force_rtn_n, f.duration_s / f.mean_mass_kg) for f in flown]
        along_m, across_m = dispersions_m(problem, burns_s, np.array([np.zeros(3), *dv_m_s]))
        last = np.searchsorted(burns_s, exact.times_s, "right") - 1 if is_planned else [-1]
        turns_rad = problem.mean.rate_rad_s * (exact.times_s - burns_s[last])
        turns_rad = np.clip(turns_rad, 0.0, math.tau * _FEEDBACK_ORBITS if is_planned else math.inf)
        margins_m = np.hypot(
            across_m[last] * np.minimum(turns_rad, 1.0), position_margin_m(problem)
        )
        if exact.failure is Failure.STUCK_VALVE:  # Its sweep is far longer than any error's.
            return replace(exact, margins_m=margins_m)
        sweep_rtn_m = _hill_response(turns_rad) * along_m[last, None]
        sweep_m = np.einsum("ti,tij->tj", sweep_rtn_m, rtn_basis(exact.states))
        return replace(exact, sweep_m=sweep_m, least_share=-1.0, margins_m=margins_m)

    def breach(self, trajectory: Trajectory) -> Approach | None:
        """Its deepest pass inside the keep-out distance, if it has one."""
        when_s, distances_m = nearest_points(trajectory.times_s, trajectory.gaps_m)
        k = int((distances_m - self.allowed_m).argmin())
        if distances_m[k] >= self.allowed_m[k]:
            return None
        return Approach(self.neighbours[k].name, float(when_s[k]), float(distances_m[k]))

    def _overrun(
        self, craft: SpacecraftState, last: FiniteBurn, overrun_s: float, times_s: Array
    ) -> Array:
        left_kg = max(last.final_mass_kg - self._problem.request.vehicle.dry_mass_kg, 0.0)
        duration_s = min(overrun_s, left_kg / last.flow_kg_s)
        stuck = replace(last, start_s=last.end_s, duration_s=duration_s, mass_kg=last.final_mass_kg)
        return self._problem.model.path(craft, times_s, [stuck])[:, :3]

    def _samples(self, first_s: float, last_s: float) -> tuple[Array, Array]:
        """Times that cover this span, and the neighbours' positions then."""
        now_s, step_s = self._own.time_s, self._step_s
        first, last = int((first_s - now_s) / step_s), math.ceil((last_s - now_s) / step_s)
        if last >= self._others_m.shape[1]:
            times_s = now_s + step_s * np.arange(last + 2 * _SAMPLES_IN_AN_ORBIT)
            paths = [self._problem.model.path(other, times_s) for other in self.neighbours]
            self._others_m = np.array(paths)[..., :3]
        return now_s + step_s * np.arange(first, last + 1), self._others_m[:, first : last + 1]


@lru_cache(maxsize=2)
def aborts_of(problem: Problem) -> Aborts:
    return Aborts(problem)


def allowed_distances_m(problem: Problem) -> Array:
    """How near each neighbour may be. One that is inside already may leave, but not close in."""
    own = problem.request.own
    gaps_m = [math.dist(own.state[:3], other.state[:3]) for other in problem.request.neighbours]
    keep_out_m = problem.limits.keep_out_m
    return np.where(np.less(gaps_m, keep_out_m), np.multiply(_HOLD_OFF_SHARE, gaps_m), keep_out_m)


def safe_for_s(problem: Problem) -> float:
    """How long a coast must keep out after a lost burn, or is preferred to."""
    orbits = problem.limits.prefer_passive_safety_orbits
    return max(problem.limits.passive_safety_s, orbits and orbits * problem.period_s)


def stuck_s(problem: Problem) -> float:
    """How long a burn is taken to run on if its valve sticks."""
    return problem.limits.stuck_valve_s if safe_for_s(problem) else 0.0


def position_margin_m(problem: Problem) -> float:
    model_m = _MODEL_ERROR_SHARE * problem.limits.keep_out_m
    request, sigma_m = problem.request, problem.request.position_sigma_m
    if request.sighted and request.reference:  # A bearing's error shrinks with the range.
        range_m = math.dist(request.own.state[:3], request.reference.state[:3])
        sigma_m *= min(_SEEN_KEEP_OUTS * problem.limits.keep_out_m / max(range_m, 1.0), 1.0)
    return CONFIDENCE_SIGMAS * math.hypot(sigma_m, model_m)


def neighbour_margins_m(problem: Problem) -> Array:
    """[neighbour]: for one that has burns to come, and so will not fly quite as it now plans."""
    now_s, neighbours = problem.request.own.time_s, problem.request.neighbours
    is_moving = [any(firing.end_s > now_s for firing in other.firings) for other in neighbours]
    return np.multiply(is_moving, CONFIDENCE_SIGMAS * _REPLANNING_SHARE * problem.limits.keep_out_m)


def dispersions_m(problem: Problem, times_s: Array, dv_m_s: Array) -> tuple[Array, Array]:
    """The largest error of each burn's Δv over the mean motion: along the track, and across it.

    The error of the estimate counts for a burn that is due. A later one gets a newer estimate.
    """
    request, thruster, squares = problem.request, problem.thruster, dv_m_s**2
    aside = squares.sum(axis=-1, keepdims=True) - squares
    pointing_rad = math.radians(thruster.pointing_sigma_deg)
    sigmas_m_s = np.sqrt(thruster.thrust_sigma**2 * squares + pointing_rad**2 * aside)
    sigmas_m = sigmas_m_s / problem.mean.rate_rad_s
    # Only a filter that has just started knows a far worse than it knows the position. A receiver's
    # has settled before the burn is ordered; that of an object that is only seen may not have.
    a_m = request.a_sigma_m if request.sighted else min(request.a_sigma_m, request.position_sigma_m)
    lengths_s = problem.propulsion.loads_m_s(dv_m_s) / problem.propulsion.acceleration_m_s2
    is_due = times_s - lengths_s / 2 < problem.earliest_s + request.lead_s
    along_m, across_m = (
        np.hypot(sigmas_m[..., 1], is_due * a_m / 2),
        sigmas_m[..., ::2].max(axis=-1),
    )
    return CONFIDENCE_SIGMAS * along_m, CONFIDENCE_SIGMAS * across_m


def _hill_response(turn_rad: Array) -> Array:
    """[time, RTN]: where a Δv along the track has led by Hill's equations, in Δv over n."""
    return np.stack(
        [2 - 2 * np.cos(turn_rad), 4 * np.sin(turn_rad) - 3 * turn_rad, 0 * turn_rad], axis=-1
    )
