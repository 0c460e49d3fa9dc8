"""Keeping out from neighbours, as half-spaces that a cone program can respect.

The outside of a sphere is not convex, so each close pass gets a plane that touches the sphere,
and the planes are laid again as the path moves.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fsw.guidance.constraints.abort import allowed_distances_m, safe_for_s
from fsw.guidance.impulsive.passages import Passage, Passages, overrun
from fsw.guidance.plan import Burn
from fsw.guidance.problem import Problem
from fsw.guidance.solver.fuel_program import SoftConstraints
from interfaces.astro.arrays import Array, IntArray, State
from interfaces.astro.frames import rtn_basis

_MARGIN_SHARE = 0.18  # of the keep-out distance, for errors of thrust between check points
_LEAST_MARGIN_SHARE = 0.01  # so that the last check, which samples differently, agrees
_NEAR_RATIO = 1.15  # times the distance to keep: a path so near gets planes all along it,
_IN_SIGHT_RATIO = 4.0  # and one so near gets a plane at its closest approach.
_SAME_PASS_ORBITS = 1 / 24  # A new plane this near an old one in time takes its place.
_MOST_ON_A_COAST = 8  # Its passes repeat each orbit, so the nearest few stand for the rest.
_MOST_HALF_SPACES = 120  # bounds the size of a program
_MARGIN_PRICE = 3.0  # in the units of `task`'s prices: the margin is worth a fair detour,
_BREACH_PRICE = 100.0  # and the distance itself any.
_MARGIN_SIGMAS = 3  # of the relative position, which the margin also holds
_PRESENT_ROOM_SHARE = 0.5  # of the room that it has now: the most margin that is asked for
_DEEP_PASS_SHARE = 0.8  # of the distance: a nearer pass is moved to one side as a whole

WayOut = Callable[[Array, Array, State], Array]
"""A unit vector, from the deepest point of a pass, its direction there and the neighbour."""


class HalfSpace(NamedTuple):
    """At this time, be on the far side of a plane from this neighbour."""

    neighbour: int
    time_s: float
    normal: Array
    lost_s: float
    """For passive safety: the burns after this time fail. Otherwise infinite."""

    dispersion_m: float
    """How far errors of thrust may have carried the spacecraft towards the plane by then."""

    stuck_share: float
    """The share of its overrun for which the last burn before `lost_s` goes on."""


class Clearance:
    def __init__(self, problem: Problem, rate_rad_s: float, error_share: float) -> None:
        """A coast after a lost burn allows for an error of `error_share` in each one before."""
        self._problem, self._rate_rad_s = problem, rate_rad_s
        request = problem.request
        self._neighbours = request.neighbours if problem.limits.keep_out_m else ()
        if not self._neighbours:
            return
        self._passages = Passages(problem, error_share)
        self._least_m = allowed_distances_m(problem) * (1 + _LEAST_MARGIN_SHARE)
        wanted_m = (
            _MARGIN_SHARE * problem.limits.keep_out_m + _MARGIN_SIGMAS * request.position_sigma_m
        )
        # No margin can be had that the spacecraft has not got to begin with.
        now_m = [math.dist(request.own.state[:3], other.state[:3]) for other in self._neighbours]
        self._margins_m = np.clip(_PRESENT_ROOM_SHARE * (now_m - self._least_m), 1e-3, wanted_m)

    def judge(self, burns: Sequence[Burn], arrival_s: float) -> tuple[float, bool]:
        """The price in m/s of the closest passes, and whether they are all allowed."""
        if not self._neighbours:
            return 0.0, True
        spare_m = self._closest_m(burns, arrival_s) - self._least_m
        least_m = self._least_m * (1 - 0.5 * _LEAST_MARGIN_SHARE)
        is_clear = all(
            p.nominal_m > least_m[p.neighbour] for p in self._passages.of(burns, arrival_s)
        )
        price_m_s = self._priced(self._margins_m).price_m_s(spare_m - self._margins_m)
        return price_m_s, is_clear

    def margin_left(self, burns: Sequence[Burn], arrival_s: float) -> float:
        """The least share of its margin that a pass keeps; below 0 it breaks the limit."""
        if not self._neighbours:
            return math.inf
        return float(((self._closest_m(burns, arrival_s) - self._least_m) / self._margins_m).min())

    def ways_out(self) -> list[WayOut | None]:
        """The sides on which to lead a path round a sphere; None is the side that it is on."""
        sides: list[WayOut | None] = [None, *(partial(_beside, turn) for turn in (-1, 1j, -1j))]
        if not safe_for_s(self._problem):
            return sides
        origins = rtn_basis(np.array(self._problem.request.own.state))[:2]
        return [*sides[:2], *(partial(_spiral, origin) for origin in (*origins, *-origins))]

    def half_spaces(
        self,
        burns: Sequence[Burn],
        arrival_s: float,
        old: Sequence[HalfSpace] = (),
        way_out: WayOut | None = None,
    ) -> list[HalfSpace]:
        """Half-spaces at this path's close passes, then the old ones that they do not replace."""
        if not self._neighbours:
            return []
        found = [
            ranked_plane
            for passage in self._passages.of(burns, arrival_s)
            for ranked_plane in self._planes_along(passage, way_out)
        ]
        new = [plane for _, plane in sorted(found, key=lambda pair: pair[0])][:_MOST_HALF_SPACES]
        if not (new and old):
            return new or list(old[:_MOST_HALF_SPACES])
        apart = np.abs(self._places(old)[:, None] - self._places(new)).max(axis=2).min(axis=1)
        kept = [plane for plane, distance in zip(old, apart, strict=True) if distance >= 1]
        return new + kept[:_MOST_HALF_SPACES]

    def _places(self, planes: Sequence[HalfSpace]) -> Array:
        """Two planes stand for the same pass if these all differ by less than 1."""
        reach_s = _SAME_PASS_ORBITS * self._problem.period_s
        rows = [(w.neighbour, w.time_s / reach_s, min(w.lost_s, 1e12) / reach_s) for w in planes]
        return np.array(rows)

    def demands(
        self, burns: Sequence[Burn], half_spaces: Sequence[HalfSpace]
    ) -> tuple[Array, SoftConstraints]:
        """How far beyond each plane and its margin these burns pass, and the price of less."""
        problem = self._problem
        firings = problem.propulsion.firings(burns)
        whom = np.array([plane.neighbour for plane in half_spaces])
        times_s = np.array([plane.time_s for plane in half_spaces])
        flown, shares = (
            burns_flown(burns, half_spaces),
            np.array([w.stuck_share for w in half_spaces]),
        )
        gaps_m = np.empty((len(half_spaces), 3))
        order = np.argsort(times_s)
        for count in set(flown.tolist()):
            some = order[flown[order] == count]
            path = problem.model.path(problem.request.own, times_s[some], firings[:count])
            if count and shares[some].any():
                stuck = overrun(problem, firings[:count])
                sweep = problem.model.path(problem.request.own, times_s[some], stuck) - path
                path += shares[some, None] * sweep
            gaps_m[some] = path[:, :3]
        for index in set(whom.tolist()):
            some = order[whom[order] == index]
            gaps_m[some] -= problem.model.path(self._neighbours[index], times_s[some])[:, :3]
        beyond_m = (gaps_m * [plane.normal for plane in half_spaces]).sum(axis=1)
        beyond_m -= [plane.dispersion_m for plane in half_spaces]
        margins_m = self._margins_m[whom]
        return beyond_m - self._least_m[whom] - margins_m, self._priced(margins_m)

    def _priced(self, margins_m: Array) -> SoftConstraints:
        rates = np.full(len(margins_m), self._rate_rad_s)
        return SoftConstraints(margins_m, _MARGIN_PRICE * rates, _BREACH_PRICE * rates, 0 * rates)

    def _closest_m(self, burns: Sequence[Burn], arrival_s: float) -> Array:
        closest_m = np.full(len(self._neighbours), np.inf)
        for passage in self._passages.of(burns, arrival_s):
            whom = passage.neighbour
            closest_m[whom] = min(closest_m[whom], passage.distances_m.min())
        return closest_m

    def _planes_along(
        self, passage: Passage, way_out: WayOut | None
    ) -> Iterator[tuple[float, HalfSpace]]:
        whom, distances_m = passage.neighbour, passage.distances_m
        keep_m = self._least_m[whom] + self._margins_m[whom]
        padded_m = np.concatenate([[np.inf], distances_m, [np.inf]])
        dips = (distances_m < padded_m[:-2]) & (distances_m <= padded_m[2:])
        dips &= distances_m < _IN_SIGHT_RATIO * keep_m
        if not dips.any():
            return
        sparse = np.arange(len(dips)) % 2 == 0
        bottoms = np.flatnonzero(dips)
        pieces = np.flatnonzero(dips | sparse & (distances_m < _NEAR_RATIO * keep_m))
        ranks = distances_m / keep_m - dips
        if passage.is_coast:
            pieces = pieces[np.argsort(ranks[pieces], kind="stable")[:_MOST_ON_A_COAST]]
        for piece in pieces.tolist():
            gap_m, bottom = passage.gaps_m[piece], bottoms[np.abs(bottoms - piece).argmin()]
            if distances_m[bottom] < (1.0 if way_out else _DEEP_PASS_SHARE) * self._least_m[whom]:
                # The way in and the way out face each other; move the whole pass to one side.
                at_bottom = passage.gaps_m[bottom], passage.steps_m[bottom], passage.states[bottom]
                out = (way_out or partial(_beside, 1))(*at_bottom)
                gap_m = gap_m + keep_m * out - passage.gaps_m[bottom]
            normal = gap_m / max(float(np.linalg.norm(gap_m)), 1e-12)
            time_s, drift_m = float(passage.times_s[piece]), passage.drifts_m[piece]
            errors = (
                abs(float(normal @ drift_m)),
                float(passage.stuck_shares[piece : piece + 2].mean()),
            )
            yield ranks[piece], HalfSpace(whom, time_s, normal, passage.lost_s, *errors)


def burns_flown(burns: Sequence[Burn], half_spaces: Sequence[HalfSpace]) -> IntArray:
    """How many of the burns come before each plane's loss."""
    return np.searchsorted([b.time_s for b in burns], [w.lost_s for w in half_spaces], side="right")


def _beside(turn: complex, gap_m: Array, step_m: Array, _: State) -> Array:
    """Across the path, rolled by `turn` from the side that the path passes on."""
    out = gap_m + np.array([1e-9, 2e-9, 3e-9])  # A path dead through the centre has no side.
    across = np.cross(step_m, out)
    out = turn.real * out / np.linalg.norm(out)
    return out + turn.imag * across / max(float(np.linalg.norm(across)), 1e-30)


def _spiral(origin: Array, gap_m: Array, step_m: Array, neighbour: State) -> Array:
    """Round the neighbour's track once an orbit, as parallel e and i vectors go (D'Amico 2010)."""
    radial, transverse, normal = rtn_basis(neighbour)
    return (origin @ radial) * radial + (origin @ transverse) * normal
