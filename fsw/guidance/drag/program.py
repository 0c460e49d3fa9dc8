"""One convex program for a whole fleet's motion along the track (after Sin, Arcak and Packard).

Each member is a double integrator: a braking force f lowers its orbit, and it gains on the others
at 3f. Only differences count, so the pattern's own place is free at every time.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fsw.guidance.solver.cone_program import ConeProgram, Term
from interfaces.astro.arrays import Array, IntArray, Mask

MORE_DRAG, LESS_DRAG, BRAKING, BOOSTING = range(4)
"""The controls. The first two take turns, and so do the last two."""

LONGEST_S = 30 * 365.25 * 86400
SAME_DRAG_SHARE = 0.05  # Two stated drags that differ by less may well be equal.

SIGNS = np.array([1.0, -1.0, 1.0, -1.0])
_IS_AIR = np.array([True, True, False, False])
# Of each control's Δv. Less drag loses no height, but takes time off pointing.
_PRICES = np.array([1.0, 0.25, 8.0, 8.0])
_EVENING = 0.05  # The price of a control grows so much with its use, so there is one optimum.
_STIFFNESS = 0.5  # A member that is one `slack_m` too far out is brought back in a few steps.
_FLOOR_SHARE = 0.7  # of a line's median gap: a smaller one is opened
_TRANSFER_NODES = 10
_CLOSING_STEPS = np.array([1.0, 3.0])  # A gap is looked at after so many of the first step.
_KEEPING_STEPS = np.array([1, 2, 4, 10, 30])
_TIMES, _DRIFTS = 24, 17  # that the search for the least time tries in each round
_ROUNDS = 3
_ACCURACY, _SPARE_SHARE = 1e-6, 1e-3


@dataclass(frozen=True)
class Fleet:
    """Arrays are by member, from the rear of the pattern to its front. Forward is positive."""

    places_m: Array
    errors_m: Array
    """From its place. A part that all share does not matter, here or in the next two."""

    drifts_m_s: Array
    natural_m_s2: Array
    """From drag in its own pointing."""

    controls_m_s2: Array
    """[member, control]: the size of each one's effect, when it is used as much as is allowed."""

    def in_air(self, scale: float) -> "Fleet":
        controls_m_s2 = self.controls_m_s2 * np.where(_IS_AIR, scale, 1.0)
        return replace(self, natural_m_s2=scale * self.natural_m_s2, controls_m_s2=controls_m_s2)

    def by_drag(self) -> "Fleet":
        """Without the thrusters of those that can steer by drag."""
        steers = self.controls_m_s2[:, _IS_AIR].any(axis=1, keepdims=True)
        return replace(self, controls_m_s2=self.controls_m_s2 * (_IS_AIR | ~steers))

    @property
    def has_thrust(self) -> bool:
        return bool(self.controls_m_s2[:, ~_IS_AIR].any())

    @property
    def can_reverse(self) -> bool:
        """Whether every member can both gain on every other and fall back."""
        least, most = self.range_m_s2
        return bool(least.max() < most.min() - SAME_DRAG_SHARE * abs(self.natural_m_s2.min()))

    @property
    def range_m_s2(self) -> tuple[Array, Array]:
        """Each member's least and greatest acceleration."""
        more, less, braking, boosting = self.controls_m_s2.T
        return self.natural_m_s2 - less - boosting, self.natural_m_s2 + more + braking


class Course(NamedTuple):
    times_s: Array
    """[step]: from now to the end of each."""

    shares: Array
    """[member, step, control]: how much of each control is used."""

    gains_m_s: Array
    """[member, step, control]: the size of the drift that this gives."""

    errors_m: Array
    """[member, step]: at the end of each, less the fleet's mean."""


def least_time_s(fleet: Fleet, slack_m: float, step_s: float) -> float:
    """Until all can be at rest within `slack_m` of their places. Infinite if they never can.

    For a given final drift, a member gets furthest by accelerating first, and least far by
    accelerating last. The fleet can arrive when all those spans share a point.
    """
    least, most = fleet.range_m_s2
    width = np.maximum(most - least, 1e-30)
    rest_m_s = slack_m / (step_s * _KEEPING_STEPS[-1])
    first_s, last_s = step_s / 16, LONGEST_S
    for _ in range(_ROUNDS):
        times_s = np.geomspace(first_s, last_s, _TIMES)
        t = times_s[:, None, None]
        slowest, fastest = fleet.drifts_m_s + least * t, fleet.drifts_m_s + most * t
        low, high = slowest.max(axis=2, keepdims=True), fastest.min(axis=2, keepdims=True)
        finals = low + (high - low) * np.linspace(0, 1, _DRIFTS)[:, None]
        on_s = np.clip((finals - slowest) / width, 0, t)
        coasted_m = fleet.errors_m + (fleet.drifts_m_s + slowest) * t / 2
        nearest_m = (coasted_m + width * on_s**2 / 2).max(axis=2)
        furthest_m = (coasted_m + width * on_s * (t - on_s / 2)).min(axis=2)
        can = (nearest_m - furthest_m).min(axis=1) <= 2 * slack_m
        can &= (low - high).ravel() <= 2 * rest_m_s
        if not can.any():
            return math.inf
        found = int(can.argmax())
        first_s, last_s = times_s[max(found - 1, 0)], times_s[found]
    return float(last_s)


def course(
    fleet: Fleet,
    first: Fleet,
    first_s: float,
    step_s: float,
    arrival_s: float,
    slack_m: float,
    is_kept: Mask,
) -> Course:
    """The cheapest way to be within `slack_m` from `arrival_s` on, or as near to that as can be.

    `first` is the fleet in the air of the first step, and `fleet` in that of the later ones. A
    member that `is_kept` stays near its place all the time. None closes in on its neighbour.
    """
    times_s = _nodes_s(first_s, step_s, arrival_s, bool(is_kept.any()))
    spans_s, count = np.diff(times_s, prepend=0.0), len(fleet.errors_m)
    levers_s2 = np.tril(spans_s * (times_s[:, None] - times_s + spans_s / 2))  # [node, step]
    is_first = np.arange(len(times_s)) == 0
    natural = np.where(is_first, first.natural_m_s2[:, None], fleet.natural_m_s2[:, None])
    sizes = np.where(is_first[:, None], first.controls_m_s2[:, None], fleet.controls_m_s2[:, None])
    free_m = fleet.errors_m[:, None] + fleet.drifts_m_s[:, None] * times_s + natural @ levers_s2.T
    free_m -= free_m.mean(axis=0)

    # Lengths are in a unit between the slack and the way to go, so that the solver sees both.
    unit_m = math.sqrt(slack_m * max(slack_m, np.ptp(fleet.errors_m)))
    used = np.flatnonzero(sizes.any(axis=(0, 1)))
    program = ConeProgram()
    prices = (sizes * _PRICES * spans_s[:, None] * step_s / unit_m)[..., used]
    prices = np.where(prices > 0, prices, 1.0).reshape(-1, len(used))
    shares = _shares(program, prices, used)
    by_member = shares.reshape(count, -1)
    effects_m = levers_s2[:, :, None] * (sizes * SIGNS)[:, None, :, used]  # [member, node, ...]
    effects = effects_m.reshape(count, len(times_s), -1) / unit_m

    members, nodes = np.nonzero(is_kept[:, None] | (times_s >= arrival_s))
    stiffness = unit_m / slack_m * _PRICES[BRAKING if fleet.has_thrust else MORE_DRAG]
    weights = _STIFFNESS * stiffness * np.minimum(spans_s / step_s, _KEEPING_STEPS[-1])
    outside = program.variables(len(nodes), curvature=2 * weights[nodes])
    judged, node_places = np.unique(nodes, return_inverse=True)
    centres = program.variables(len(judged))[node_places]
    inside = program.variables(len(nodes))
    for sign in (1.0, -1.0):
        program.at_most(np.ones(len(nodes)), (inside, sign))
    program.equal(
        -free_m[members, nodes] / unit_m,
        (by_member[members], effects[members, nodes]),
        (centres, -1.0),
        (inside, -slack_m / unit_m),
        (outside, -1.0),
    )

    if not is_kept.all():
        _keep_apart(program, shares.reshape(count, len(times_s), -1)[:, 0], used, first, first_s)
    values = program.solve(_ACCURACY).values
    found = np.zeros(sizes.shape)
    found[..., used] = values[shares].reshape(count, len(times_s), -1).clip(0, 1)
    found *= sizes > 0
    errors_m = free_m + (found * sizes) @ SIGNS @ levers_s2.T
    gains_m_s = found * sizes * spans_s[:, None]
    return Course(times_s, found, gains_m_s, errors_m - errors_m.mean(axis=0))


def _shares(program: ConeProgram, prices: Array, used: IntArray) -> IntArray:
    """A row of variables for each row of prices, and a column for each control that is used."""
    shares = program.variables(prices.shape, prices, _EVENING * prices)
    program.at_most(np.zeros(shares.size), (shares.ravel(), -1.0))
    for kind in (_IS_AIR[used], ~_IS_AIR[used]):
        if kind.any():
            program.at_most(np.ones(len(shares)), (shares[:, kind], 1.0))
    return shares


def _keep_apart(
    program: ConeProgram, shares: IntArray, used: IntArray, fleet: Fleet, span_s: float
) -> None:
    """Limit the first step's shares. If not every gap can be served, the narrowest come first."""
    ahead_s = span_s * _CLOSING_STEPS
    pushes_s2, most_m_s2 = span_s * (ahead_s - span_s / 2), fleet.controls_m_s2.max()
    room_m = _room_m(fleet, ahead_s, pushes_s2)
    rears, looks = np.nonzero(np.isfinite(room_m))
    room = room_m[rears, looks] / (most_m_s2 * pushes_s2[looks])
    pushes = (fleet.controls_m_s2 * SIGNS)[:, used] / most_m_s2

    def closing(shares: IntArray) -> tuple[Term, Term]:
        return (shares[rears], pushes[rears]), (shares[rears + 1], -pushes[rears + 1])

    if (room < 0).any():
        gaps_m, trial = np.diff(fleet.places_m + fleet.errors_m)[rears], ConeProgram()
        short = trial.variables(
            len(rears), curvature=(np.median(gaps_m) / gaps_m).clip(0.1, 10) ** 2
        )
        trial.at_most(room, *closing(_shares(trial, np.zeros(shares.shape), used)), (short, -1.0))
        room += trial.solve().values[short] + _SPARE_SHARE
    program.at_most(room, *closing(shares))


def _room_m(fleet: Fleet, ahead_s: Array, pushes_s2: Array) -> Array:
    """[gap, time]: how far the first step may close each gap. Infinite if it need not be guarded.

    A gap under half its due size has to open with the rest, since no two drags are quite as stated.
    """
    wanted_m = np.diff(fleet.places_m)[:, None]
    gaps_m = wanted_m + np.diff(fleet.errors_m)[:, None]
    coasted_m = gaps_m + np.diff(fleet.drifts_m_s)[:, None] * ahead_s
    coasted_m += np.diff(fleet.natural_m_s2)[:, None] * ahead_s**2 / 2
    least, most = fleet.range_m_s2
    opening_m_s2 = (most - fleet.natural_m_s2)[1:] + (fleet.natural_m_s2 - least)[:-1]
    reach_m = opening_m_s2[:, None] * pushes_s2
    usual = np.clip(np.median(coasted_m / np.maximum(wanted_m, 1.0), axis=0), 0, 1)
    controls_m_s2 = fleet.controls_m_s2  # No thrust is spent on opening a gap sooner.
    by_drag_m = (controls_m_s2[1:, MORE_DRAG] + controls_m_s2[:-1, LESS_DRAG])[:, None] * pushes_s2
    floor_m = np.minimum(_FLOOR_SHARE * usual * wanted_m, gaps_m + by_drag_m / 4)
    least_m = np.minimum(np.maximum(gaps_m + by_drag_m / (2 * len(least)), floor_m), wanted_m / 2)
    room_m = np.maximum(coasted_m - least_m, -reach_m / 2)
    is_guarded = (gaps_m > 0) & (room_m < np.ptp([least, most]) * pushes_s2)
    return np.where(is_guarded, room_m, np.inf)


def _nodes_s(first_s: float, step_s: float, arrival_s: float, is_any_kept: bool) -> Array:
    """The first step, even ones up to the arrival, and ever longer ones after it."""
    arrival_s = max(arrival_s, first_s)
    count = min(math.ceil((arrival_s - first_s) / step_s), _TRANSFER_NODES)
    on_the_way_s = np.linspace(first_s, arrival_s, count + 1)
    soon_s = first_s + step_s * _KEEPING_STEPS
    soon_s = soon_s[is_any_kept & (soon_s + step_s < on_the_way_s[min(count, 1)])]
    return np.sort(np.r_[on_the_way_s, soon_s, arrival_s + step_s * _KEEPING_STEPS])
