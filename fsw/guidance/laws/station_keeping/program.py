"""The cone program: the least fuel that holds the miss within its walls over a horizon."""

import math
from typing import NamedTuple

import numpy as np

from fsw.guidance.laws.station_keeping.dynamics import BIAS, MISS
from fsw.guidance.laws.station_keeping.horizon import Horizon
from fsw.guidance.targeting.fuel_program import FuelProgram
from fsw.guidance.targeting.impulse_grid import Grid
from fsw.guidance.targeting.thrust_authority import usable_duty
from fsw.guidance.targets.box import Bound
from interfaces.astro.arrays import Array, IntArray

# Of two ways that cost the same, the later is better, since the forecast may not come true.
_LATER_PRICE, _LAST_PRICE = 0.997, 0.99
# A metre outside a wall for one time scale costs so many times the fuel that moves it a metre:
_TRESPASS_RATIO = 3.0
_LEAST_RESERVE_SHARE = 0.1  # of a wall that noise has pushed out to the limit or beyond
# The pull to the centre from a wall, likewise. A tight box was asked for accuracy, and pays for it.
_ACCURACY_RATIO = 1.0
# In a formation a metre along the track counts too, though it is cheap to mend: for this share of
# one across it with a sharp estimate, and for less as noise fills the box.
_SHARP_SHARE, _NOISY_SHARE = 0.4, 0.1
_NOISY_WALLS = 0.1, 0.25
_TIE_RATIO = 0.01  # In a wide one, the pull only settles ties, and is no part of the merit.
# An overshoot on the far side must be braked, so the first coast must also hold with less drag:
_LEAST_DRAG_DOUBT, _MOST_DRAG_DOUBT = 0.2, 0.6
_ACCURACY = 1e-6
_LARGEST_CAP_UNITS = 1e3  # A larger cap on a node cannot bind, and would only slow the solver.


class Solution(NamedTuple):
    parts_m_s: list[Array]
    """For each real opportunity, [direction, node, 3]."""

    fuel_m_s: float
    """Of the real opportunities."""

    merit_m_s: float
    """All the fuel, and the price of all trespassing and inaccuracy."""


class FixedBurns(NamedTuple):
    """Burns whose times are settled, with their rough Δv and the bounds on their loads."""

    times_s: Array
    dv_m_s: Array
    least_m_s: Array
    most_m_s: Array


def solved(horizon: Horizon, fixed: FixedBurns | None = None) -> Solution:
    """`fixed` takes the place of the first opportunity. Raises SolverError if there is none."""
    return _KeepingProgram(horizon, fixed).solution()


class _KeepingProgram(FuelProgram):
    """Besides the Δv, its variables are what the burns add to the miss at each sample."""

    def __init__(self, horizon: Horizon, fixed: FixedBurns | None) -> None:
        self._horizon, self._prediction = horizon, horizon.prediction
        problem = self._problem = horizon.prediction.problem
        times_s = [grid.times_s for grid in horizon.grids]
        gains = [horizon.gains] * len(times_s)
        prices = [1.0, *np.linspace(_LATER_PRICE, _LAST_PRICE, len(times_s) - 1)]
        order = list(range(len(times_s)))
        if fixed:  # They go last, since `Grid.limit` counts its nodes from the first.
            lengths_s = (
                problem.propulsion.loads_m_s(fixed.dv_m_s) / problem.propulsion.acceleration_m_s2
            )
            times_s[0], gains[0] = fixed.times_s, horizon.prediction.gains(fixed.times_s, lengths_s)
            order = [*order[1:], 0]
        owners = np.repeat(order, [len(times_s[k]) for k in order])
        self._nodes = [np.flatnonzero(owners == k) for k in range(len(order))]

        self._scales_m, rate_rad_s = self._units_m(), math.tau / horizon.prediction.period_s
        super().__init__(
            problem, rate_rad_s * self._scales_m[0], rate_rad_s, np.take(prices, owners)
        )
        self._penalties: list[tuple[IntArray, Array, int]] = []  # variables, prices, power
        self._moved = self.variables((len(horizon.ahead_s), 6))
        self._limit_thrust(fixed)
        self._carry(*(np.concatenate([each[k] for k in order]) for each in (times_s, gains)))
        prediction = self._prediction
        for each in zip(
            prediction.box,
            prediction.walls_m,
            prediction.headrooms_m,
            prediction.noises_m,
            strict=True,
        ):
            self._hold_within(*each)
        if horizon.goes_on and any(bound.holds_the_place for bound in self._prediction.box):
            self._price_the_last_drift()

    def solution(self) -> Solution:
        solution = self.solve(_ACCURACY)
        parts_m_s = self._parts_m_s(solution)
        costs_m_s = self._problem.propulsion.costs_m_s(parts_m_s).sum(axis=0)
        real = self._nodes[: self._horizon.real_count]
        penalty = sum(
            (np.maximum(solution.values[at], 0) ** power * prices).sum()
            for at, prices, power in self._penalties
        )
        return Solution(
            [parts_m_s[:, nodes] for nodes in real],
            float(costs_m_s[np.concatenate(real)].sum()),
            float(costs_m_s.sum() + penalty * self.unit_m_s),
        )

    def _units_m(self) -> Array:
        """The least change of a that matters, or the drift to come if that is more."""
        horizon, prediction = self._horizon, self._prediction
        carried = prediction.dynamics.transition(horizon.apart_s)[MISS, MISS]
        reaches = np.maximum(prediction.spreads_m(carried.T).max(axis=0), 1e-9)
        soon_m = horizon.misses_m[horizon.ahead_s < horizon.real_s + 1]
        unit_m = max((prediction.walls_m / reaches).min(), np.abs(np.delete(soon_m, 1, 1)).max())
        return unit_m * np.where(np.arange(6) == 1, max(abs(carried[1, 0]) / 4, 1.0), 1.0)

    def _limit_thrust(self, fixed: FixedBurns | None) -> None:
        horizon, propulsion = self._horizon, self._problem.propulsion
        if whole := horizon.grids[bool(fixed) : horizon.real_count]:
            Grid.of(whole).limit(self, self._problem)
        duty = usable_duty(self._problem)
        for k in range(horizon.real_count, len(horizon.grids)):
            firing_s = duty * horizon.orbits[k] * horizon.grids[k].widths_s
            self._cap(self._nodes[k], propulsion.acceleration_m_s2 * firing_s)
        if fixed:
            self.hold_directions(self._nodes[0], fixed.dv_m_s)
            self._cap(self._nodes[0], fixed.most_m_s)
            ways = propulsion.load_gradients(fixed.dv_m_s)[:, self.axes]
            self.at_most(-fixed.least_m_s / self.unit_m_s, (self.dv[self._nodes[0]], -ways))

    def _cap(self, nodes: IntArray, most_m_s: Array) -> None:
        binding = most_m_s < _LARGEST_CAP_UNITS * self.unit_m_s
        self.at_most(most_m_s[binding] / self.unit_m_s, (self.load[nodes[binding]], 1.0))

    def _carry(self, times_s: Array, gains: Array) -> None:
        """Tie the miss at each sample to the one before, and to the nodes between them."""
        horizon, scales_m = self._horizon, self._scales_m
        samples_s, count = horizon.start_s + horizon.ahead_s, len(horizon.ahead_s)
        nodes = np.argsort(times_s, kind="stable")[: (times_s <= samples_s[-1]).sum()]
        slots = np.searchsorted(samples_s, times_s[nodes])
        carried = self._prediction.dynamics.transitions(samples_s[slots] - times_s[nodes])
        effects_m = carried[:, MISS, MISS] @ gains[nodes][:, :, self.axes] * self.unit_m_s

        ranks = np.arange(len(nodes)) - np.searchsorted(slots, slots)
        shape = count, 6, ranks.max(initial=0) + 1, self.dv.shape[1]
        columns, values = np.zeros(shape, dtype=np.int64), np.zeros(shape)
        columns[slots, :, ranks] = self.dv[nodes][:, None]
        values[slots, :, ranks] = effects_m / scales_m[:, None]
        steps = horizon.steps * scales_m / scales_m[:, None]
        steps[0] = 0.0
        self.equal(
            np.zeros(6 * count),
            (self._moved.ravel(), -1.0),
            (np.roll(self._moved, 1, axis=0).repeat(6, axis=0), steps.reshape(-1, 6)),
            (columns.reshape(6 * count, -1), values.reshape(6 * count, -1)),
        )

    def _hold_within(self, bound: Bound, wall_m: float, headroom_m: float, noise_m: float) -> None:
        """In units of the wall. Going beyond it is allowed, at a price."""
        horizon, prediction = self._horizon, self._prediction
        ahead_s, samples, misses_m = (
            horizon.ahead_s,
            np.arange(len(horizon.ahead_s)),
            horizon.misses_m,
        )
        centring = (ahead_s < horizon.real_s + 1) * horizon.widths_s / horizon.apart_s
        coast = samples[(ahead_s > 1.01 * prediction.period_s) & (ahead_s < horizon.apart_s)]
        if not horizon.is_close and len(coast) and bound.holds_the_place:
            misses_m = np.vstack([misses_m, misses_m[coast] + self._less_drag_m(ahead_s[coast])])
            samples, centring = np.r_[samples, coast], np.r_[centring, np.zeros(len(coast))]

        shares = np.minimum(horizon.widths_s[samples] / prediction.time_scale_s, _TRESPASS_RATIO)
        prices = shares[:, None] * self._wall_prices(bound, wall_m, prediction.time_scale_s)
        share = (
            0.0
            if prediction.is_lone
            else np.interp(noise_m / wall_m, _NOISY_WALLS, (_SHARP_SHARE, _NOISY_SHARE))
        )
        metres = shares[:, None] * share * wall_m / self._scales_m[0]
        accuracy = _ACCURACY_RATIO * bound.tightness * np.maximum(prices, metres)
        ties = _TIE_RATIO * centring * self._wall_prices(bound, wall_m, horizon.apart_s).min()
        lengths = self.variables((len(samples), len(bound.terms)), 0.0, accuracy + ties[:, None])
        self._penalties.append((lengths, accuracy / 2, 2))
        for term, length in zip(bound.terms, lengths.T, strict=True):
            offsets = ((misses_m - bound.centre_m) @ term.T / wall_m).ravel()
            moved = self._moved[samples].repeat(len(term), axis=0)
            weights = np.tile(term * self._scales_m / wall_m, (len(samples), 1))
            if len(term) == 1:
                for sign in (1.0, -1.0):
                    self.at_most(-sign * offsets, (moved, sign * weights), (length, -1.0))
            else:
                parts = self.variables((len(samples), len(term)))
                self.equal(-offsets, (moved, weights), (parts.ravel(), -1.0))
                self.norms_within(parts, length)

        # The narrower the reserve beyond a wall, the harder the wall.
        reserve_m = max(bound.limit_m - wall_m, _LEAST_RESERVE_SHARE * wall_m)
        hardness = _TRESPASS_RATIO * wall_m / (2 * reserve_m)
        prices = hardness * prices.max(axis=1)
        beyond = self.variables(len(samples), prices)
        # It cannot be back inside before the first burns have had their turn.
        at_first_m = max(float(bound.sizes_m(horizon.first_miss_m)), wall_m)
        is_first = ahead_s[samples] < prediction.period_s + (not horizon.is_close)
        if not horizon.is_close:
            coasting_m = bound.sizes_m(misses_m[is_first]).max()
            at_first_m = max(at_first_m, min(coasting_m, (wall_m + bound.limit_m) / 2))
        walls = np.where(is_first, at_first_m / wall_m, 1.0)
        # Samples far apart miss the peaks of the wobble, so they leave room for those.
        is_far = ahead_s[samples] > horizon.real_s + 1.5 * prediction.period_s
        walls -= is_far * headroom_m / wall_m
        self.at_most(walls, (lengths, 1.0), (beyond, -1.0))
        self.at_most(np.zeros(len(samples)), (beyond, -1.0))
        self._penalties.append((beyond, prices, 1))

    def _wall_prices(self, bound: Bound, wall_m: float, span_s: float) -> Array:
        """The Δv, in units, that moves each term of a bound by a wall's width in this time."""
        carried = self._prediction.dynamics.transition(span_s)[MISS, MISS]
        effects_s = carried @ self._horizon.gains
        reaches_s = [np.linalg.norm(term @ effects_s, axis=1).max() for term in bound.terms]
        return wall_m / np.maximum(reaches_s, 1.0) / self.unit_m_s

    def _less_drag_m(self, spans_s: Array) -> Array:
        estimate = self._prediction.filter
        decay_m_s, variance_m2_s2 = estimate.state[BIAS][0], estimate.covariance[BIAS, BIAS][0, 0]
        doubt = math.sqrt(abs(variance_m2_s2)) / max(abs(decay_m_s), 1e-15)
        doubt = min(max(doubt, _LEAST_DRAG_DOUBT), _MOST_DRAG_DOUBT)
        return (
            -doubt * decay_m_s * self._prediction.dynamics.transitions(spans_s)[:, MISS, BIAS.start]
        )

    def _price_the_last_drift(self) -> None:
        """A δa that is left at the end must be taken out later."""
        horizon, unit_m = self._horizon, self._scales_m[0]
        price = np.array([_LAST_PRICE * unit_m / np.abs(horizon.gains[:, 0]).max() / self.unit_m_s])
        left = self.variables(1, price)
        for sign in (1.0, -1.0):
            side = -sign * horizon.misses_m[-1:, 0] / unit_m
            self.at_most(side, (self._moved[-1:, 0], sign), (left, -1.0))
        self._penalties.append((left, price / _LAST_PRICE, 1))
