"""How the keep-out steers: as half-spaces that a cone program can respect.

The outside of a sphere is not convex, so each close pass gets a plane that touches the sphere, and
the planes are laid again as the path moves. They are soft: each trajectory pays for its deepest
intrusion, at a price that says how much it matters.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from fsw.conjunction.closest_approach import nearest_in_pieces, nearest_points
from fsw.dynamics.rough_transition import rough_linear_path
from fsw.guidance.constraints.abort import Failure, Trajectory, aborts_of, safe_for_s, stuck_s
from fsw.guidance.plan import Burn
from fsw.guidance.problem import Problem
from fsw.guidance.solver.cone_program import ConeProgram, Term
from interfaces.astro.arrays import Array, IntArray, Mask
from interfaces.astro.frames import rtn_basis

SPARE_SHARE = 0.01  # of the keep-out distance, so that a check at other sample times agrees
_NEAR_RATIO = 1.15  # times the distance to keep: a path so near gets planes all along it,
_IN_SIGHT_RATIO = 2.5  # and one so near gets a plane at its closest approach.
_MOST_ON_A_COAST = 8  # Its passes repeat each orbit, so the nearest few stand for the rest.
_MOST_HALF_SPACES = 120  # bounds the size of a program
_DEEP_PASS_SHARE = 0.8  # of the distance: a nearer pass is moved to one side as a whole
_MOST_ORBITS_HEEDED = 4  # after arrival, of a neighbour's plan that is longer than this one
_ONE_BURN_ORBITS = 1 / 12  # Impulses this soon after a burn are flown or lost with it.

WayOut = Callable[[Array, Array, Array], Array]
"""A unit vector, from the deepest point of a pass, its direction there, and the state there."""


class Prices(NamedTuple):
    """The Δv that a metre of intrusion is worth, over the mean motion. Mending one takes near 1."""

    limit: float = 100.0
    lost_burn: float = 20.0
    """Where passive safety is only preferred."""

    margin: float = 3.0
    """For a path that intrudes only through errors of navigation or execution."""

    stuck_valve: float = 0.3
    stalled_neighbour: float = 0.0
    """For the planned path, against a neighbour that loses its next burn."""


class Intrusion(NamedTuple):
    coasts_m_s: float
    """The penalty of the planned path and of the coasts after a lost burn."""

    stuck_valve_m_s: float
    is_clear: bool
    """Whether it keeps the limits."""


@dataclass(frozen=True)
class HalfSpaces:
    """Rows of `clearances_m + Σ gains · (Δv - the Δv linearised about) ≥ 0`."""

    clearances_m: Array
    gains: Array
    """[impulse, row, RTN], in m for a m/s. Zero for an impulse that the row's trajectory loses."""

    trajectories: IntArray
    """[row]: those with the same number share one slack variable."""

    prices: Array
    """[row], in m/s for a metre."""

    last_burns: IntArray
    """[row]: which burn was the last before it; -1 if none."""

    dispersions_m: Array
    """[row]: the clearance that the errors of that burn take, in proportion to its size."""

    overruns_s: Array
    """[row]: for how long that burn runs on."""

    is_limit: Mask
    """[row]: else it is only preferred."""

    def __len__(self) -> int:
        return len(self.clearances_m)

    def only(self, kept: Mask) -> Self:
        parts = vars(self).items()
        return type(self)(*(rows.compress(kept, axis=int(key == "gains")) for key, rows in parts))

    def joined(self, other: Self) -> Self:
        """With the rows of another, which has the same impulses."""
        theirs = vars(other) | {"trajectories": other.trajectories + self.trajectories.max() + 1}
        parts = vars(self).items()
        return type(self)(
            *(np.concatenate([a, theirs[key]], int(key == "gains")) for key, a in parts)
        )

    def with_preferences(self, weight: float) -> Self:
        """The prices of all but the limits are multiplied by this."""
        return replace(self, prices=self.prices * np.where(self.is_limit, 1.0, weight))

    def add_to(
        self, program: ConeProgram, unit_m_s: float, offsets_m: Array, *terms_m: Term
    ) -> None:
        """Ask `offsets_m` plus the terms to be positive. The objective counts in `unit_m_s`."""
        if not len(offsets_m):
            return
        _, firsts, owners = np.unique(self.trajectories, return_index=True, return_inverse=True)
        per_m = 1 / max(float(np.abs(self.gains).max()) * unit_m_s / 10, 1e-9)
        slacks = program.variables(len(firsts), self.prices[firsts] / per_m / unit_m_s)
        program.at_most(np.zeros(len(slacks)), (slacks, -1.0))
        scaled = ((columns, -per_m * np.asarray(values)) for columns, values in terms_m)
        program.at_most(per_m * offsets_m, (slacks[owners], -1.0), *scaled)

    def penalty_m_s(self, clearances_m: Array) -> float:
        """What the program pays for these."""
        penalties_m_s = np.zeros(self.trajectories.max(initial=0) + 1)
        np.maximum.at(penalties_m_s, self.trajectories, -self.prices * clearances_m)
        return float(penalties_m_s.sum())


class _Pass(NamedTuple):
    """One trajectory past one neighbour, by the nearest point of each straight piece."""

    number: int
    trajectory: Trajectory
    neighbour: int
    price: float
    times_s: Array
    gaps_m: Array
    distances_m: Array
    radii_m: Array
    """What the distances should be."""


class KeepOutSteering:
    """The keep-out's terms in a cone program, for the limits and preferences of one problem."""

    def __init__(self, problem: Problem, prices: Prices = Prices()) -> None:  # noqa: B008
        if problem.request.is_to_gate:  # It aims near the chief, so errors count like a lost burn.
            prices = prices._replace(margin=max(prices.margin, prices.lost_burn))
        self._problem, self._aborts, self.prices = problem, aborts_of(problem), prices
        self._last: tuple[object, list[_Pass]] = None, []

    def penalty_m_s(self, burns: Sequence[Burn], arrival_s: float) -> float:
        """The price of the deepest intrusion of each trajectory, summed. 0 if all keep out."""
        intrusion = self.intrusion(burns, arrival_s)
        return intrusion.coasts_m_s + intrusion.stuck_valve_m_s

    def intrusion(self, burns: Sequence[Burn], arrival_s: float) -> Intrusion:
        penalties_m_s: list[dict[int, float]] = [{}, {}]
        is_clear, limit = True, self.prices.limit * self._problem.mean.rate_rad_s
        for each in self._passes(burns, arrival_s):
            depth_m = float((each.radii_m - each.distances_m).max())
            own = penalties_m_s[each.trajectory.failure is Failure.STUCK_VALVE]
            own[each.number] = max(own.get(each.number, 0.0), each.price * depth_m)
            is_clear &= each.price < limit or depth_m < SPARE_SHARE / 2 * float(each.radii_m[0])
        coasts_m_s, stuck_valve_m_s = (sum(own.values()) for own in penalties_m_s)
        return Intrusion(coasts_m_s, stuck_valve_m_s, is_clear)

    def half_spaces(
        self,
        burns: Sequence[Burn],
        arrival_s: float,
        impulses_s: Array,
        way_out: WayOut | None = None,
    ) -> HalfSpaces:
        """At the close passes of these burns, with the gains of an impulse at each of these times.

        A pass that is deep inside is led out by `way_out`, or else on the side that it is on.
        """
        problem = self._problem
        close = [(*c, each) for each in self._passes(burns, arrival_s) for c in _close_pieces(each)]
        close = sorted(close, key=lambda entry: entry[0])[:_MOST_HALF_SPACES]
        rows = np.array([self._row(*entry[1:], way_out) for entry in close]).reshape(-1, 10)
        times_s, clearances_m, dispersions_m, overruns_s, prices, numbers, flown = rows.T[:7]
        burns_s = np.array([burn.time_s for burn in burns])
        last_burns = np.minimum(np.searchsorted(burns_s, times_s), flown).astype(np.int64) - 1
        gains = np.zeros((len(impulses_s), len(rows), 3))
        if close:
            own, firings = problem.request.own, problem.propulsion.firings(burns)
            all_s = np.append(times_s, impulses_s)
            linear = rough_linear_path(problem.model, own, all_s, firings)
            outwards = np.einsum("ri,rij->rj", rows[:, 7:], linear.transitions[: len(rows), :3])
            until_s = np.minimum(times_s, self._losses_s(burns)[flown.astype(np.int64)])
            is_felt = impulses_s[:, None] <= until_s
            gains = outwards @ linear.impulses()[len(rows) :] * is_felt[..., None]
        return HalfSpaces(
            clearances_m,
            gains,
            numbers.astype(np.int64),
            prices,
            last_burns,
            dispersions_m,
            overruns_s,
            prices >= self.prices.limit * problem.mean.rate_rad_s,
        )

    def ways_out(self) -> list[WayOut | None]:
        """The sides on which to lead a path round a sphere."""
        sides: list[WayOut | None] = [None, *(partial(_beside, turn) for turn in (-1, 1j, -1j))]
        if not safe_for_s(self._problem):
            return sides
        origins = rtn_basis(np.array(self._problem.request.own.state))[:2]
        return [*sides[:2], *(partial(_helix, origin) for origin in (*origins, *-origins))]

    def _losses_s(self, burns: Sequence[Burn]) -> Array:
        """[burns flown]: the time after which impulses are lost."""
        firings = self._problem.propulsion.firings(burns)
        ends_s = np.array([-math.inf] + [firing.end_s for firing in firings])
        starts_s = np.array([firing.start_s for firing in firings] + [math.inf])
        losses_s = ends_s + _ONE_BURN_ORBITS * self._problem.period_s
        return np.append(np.minimum(losses_s[:-1], (ends_s + starts_s)[:-1] / 2), math.inf)

    def _passes(self, burns: Sequence[Burn], arrival_s: float) -> list[_Pass]:
        """Those that come in sight. The last answer is remembered."""
        if self._aborts.neighbours and self._last[0] != (key := (tuple(burns), arrival_s)):
            numbered = enumerate(self._trajectories(burns, arrival_s))
            self._last = key, [p for k, each in numbered for p in self._in_sight(k, *each)]
        return self._last[1]

    def _trajectories(
        self, burns: Sequence[Burn], arrival_s: float
    ) -> Iterator[tuple[Trajectory, float]]:
        problem, aborts, prices = self._problem, self._aborts, self.prices
        firings = problem.propulsion.firings(burns)
        # Neighbours that have planned already count on this one to keep out of their way.
        ends_s = [firing.end_s for other in aborts.neighbours for firing in other.firings]
        heeded_s = min(max(ends_s, default=0), arrival_s + _MOST_ORBITS_HEEDED * problem.period_s)
        planned = aborts.planned(firings, max(arrival_s, heeded_s))
        yield planned, prices.limit
        yield aborts.dispersed(planned, firings), prices.margin
        placed_s = firings[-1].end_s if firings else -math.inf
        if prices.stalled_neighbour and (
            stalled := aborts.with_neighbours_stalled(planned, placed_s)
        ):
            yield aborts.dispersed(stalled, firings), prices.stalled_neighbour
        required_s, preferred_s = problem.limits.passive_safety_s, safe_for_s(problem)
        if required_s < preferred_s:
            yield from ((each, prices.limit) for each in aborts.after_each(firings, required_s))
        overrun_s = stuck_s(problem) if prices.stuck_valve else 0.0
        for abort in aborts.after_each(firings, preferred_s, overrun_s):
            if abort.failure is Failure.STUCK_VALVE:
                yield aborts.dispersed(abort, firings), prices.stuck_valve
            else:
                yield abort, prices.lost_burn if required_s < preferred_s else prices.limit
                yield aborts.dispersed(abort, firings), prices.margin

    def _in_sight(self, number: int, trajectory: Trajectory, price: float) -> Iterator[_Pass]:
        price *= self._problem.mean.rate_rad_s
        spheres_m = (1 + SPARE_SHARE) * self._aborts.allowed_m
        margins_m = np.zeros(len(trajectory.times_s))
        if trajectory.margins_m is not None:
            spheres_m, margins_m = spheres_m + self._aborts.margins_m, trajectory.margins_m
        _, nearest_m = nearest_points(trajectory.times_s, trajectory.gaps_m)
        for k in np.flatnonzero(
            nearest_m < _IN_SIGHT_RATIO * (spheres_m + margins_m.max())
        ).tolist():
            times_s, gaps_m = nearest_in_pieces(trajectory.times_s, trajectory.gaps_m[k])
            distances_m = np.sqrt(np.einsum("ti,ti->t", gaps_m, gaps_m))
            pieces = times_s, gaps_m, distances_m, spheres_m[k] + margins_m[1:]
            yield _Pass(number, trajectory, k, price, *pieces)

    def _row(self, piece: int, bottom: int, each: _Pass, way_out: WayOut | None) -> list[float]:
        problem, trajectory = self._problem, each.trajectory
        gap_m, radius_m, sweep_m = (
            each.gaps_m[piece],
            each.radii_m[piece],
            trajectory.sweep_m[piece],
        )
        share = float(trajectory.shares[each.neighbour, piece : piece + 2].mean())
        normal = gap_m
        if each.distances_m[bottom] < (1.0 if way_out else _DEEP_PASS_SHARE) * radius_m:
            # The way in and the way out face each other; move the whole pass to one side.
            step_m = np.diff(trajectory.gaps_m[each.neighbour, bottom : bottom + 2], axis=0)[0]
            lead = way_out or partial(_beside, 1)
            out = lead(each.gaps_m[bottom], step_m, trajectory.states[bottom])
            normal = gap_m + radius_m * out - each.gaps_m[bottom]
            if trajectory.least_share < share < 1 and sweep_m @ sweep_m > radius_m**2:
                normal = normal - sweep_m * (normal @ sweep_m) / (sweep_m @ sweep_m)
        normal = normal / max(float(np.linalg.norm(normal)), 1e-12)
        dispersion_m = overrun_s = 0.0
        if trajectory.failure is Failure.STUCK_VALVE:
            overrun_s = share * stuck_s(problem)
        elif trajectory.margins_m is not None:
            dispersion_m = max(trajectory.margins_m[piece] - share * normal @ sweep_m, 0.0)
        time_s, clearance_m = each.times_s[piece], normal @ gap_m - radius_m
        kind = each.price, each.number, trajectory.flown
        return [time_s, clearance_m, dispersion_m, overrun_s, *kind, *normal]


def _close_pieces(each: _Pass) -> list[tuple[float, int, int]]:
    """The pieces that get a plane: the rank of each, its index, and that of its pass's nearest."""
    ratios = each.distances_m / each.radii_m
    padded = np.concatenate([[np.inf], ratios, [np.inf]])
    dips = (ratios < padded[:-2]) & (ratios <= padded[2:]) & (ratios < _IN_SIGHT_RATIO)
    if not dips.any():
        return []
    bottoms, ranks = np.flatnonzero(dips), ratios - dips
    pieces = np.flatnonzero(dips | (np.arange(len(dips)) % 2 == 0) & (ratios < _NEAR_RATIO))
    if each.trajectory.failure is not Failure.NONE:
        pieces = pieces[np.argsort(ranks[pieces], kind="stable")[:_MOST_ON_A_COAST]]
    nearest = bottoms[np.abs(bottoms - pieces[:, None]).argmin(axis=1)]
    return list(zip(ranks[pieces].tolist(), pieces.tolist(), nearest.tolist(), strict=True))


def _beside(turn: complex, gap_m: Array, step_m: Array, _: Array) -> Array:
    """Across the path, rolled by `turn` from the side that the path passes on."""
    out = gap_m + np.array([1e-9, 2e-9, 3e-9])  # A path dead through the centre has no side.
    if not turn.imag:
        return turn.real * out / float(np.linalg.norm(out))
    across = np.cross(step_m, out)
    return turn.imag * across / max(float(np.linalg.norm(across)), 1e-30)


def _helix(origin: Array, gap_m: Array, step_m: Array, state: Array) -> Array:
    """Round the neighbour's track once an orbit, as parallel e and i vectors go (D'Amico 2010)."""
    radial, transverse, normal = rtn_basis(state)
    return np.asarray((origin @ radial) * radial + (origin @ transverse) * normal)
