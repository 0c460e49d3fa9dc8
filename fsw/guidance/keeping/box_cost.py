"""The part of the keeping program that no choice of burns changes: what a miss costs."""

import math

import numpy as np

from fsw.guidance.keeping.control_box import LEAST_RESERVE_SHARE
from fsw.guidance.keeping.dynamics import BIAS, MISS
from fsw.guidance.keeping.horizon import Horizon
from fsw.guidance.solver.cone_program import ConeProgram, Term
from fsw.guidance.targets.box import Bound
from interfaces.astro.arrays import Array, IntArray

# Of two ways that cost the same, the later is better, since the forecast may not come true.
LATER_PRICE, LAST_PRICE = 0.997, 0.99

# A metre outside a limit for one time scale costs so many times the fuel that moves it a metre:
_VIOLATION_RATIO = 3.0
_FREE_RATIO = 0.05  # A bound on what the goal leaves free gives way to all the others.
_TIME_SCALES_LEFT = 4  # at least, however soon the goal lapses: it is never cheap to give up.
# In a tight formation a metre along the track is cheap to mend. Beyond the limit it still counts
# like one across the track, and within it for this much of one:
_ALONG_TRACK_SHARE = 0.25
_SPARSE_S = 4 * 86400.0  # Samples so far apart miss the peaks of the Moon's fortnight.
_TIE_RATIO = 0.01  # In a wide box the pull to the centre only settles ties, and is not counted.
# An overshoot on the far side must be braked, so the first coast must also hold with less drag:
_DRAG_ERROR_SHARES = 0.2, 0.6


class BoxCost(ConeProgram):
    """Its prices are in `unit_m_s`."""

    def __init__(self, horizon: Horizon) -> None:
        super().__init__()
        self.horizon, prediction = horizon, horizon.prediction
        self._prediction, self._box = prediction, prediction.box
        left_s = max(horizon.left_s / _TIME_SCALES_LEFT, prediction.period_s)
        self._time_scale_s = min(self._box.time_scale_s, left_s)
        self.scales_m, self.rate_rad_s = self._units_m(), math.tau / prediction.period_s
        self.unit_m_s = self.rate_rad_s * self.scales_m[0]
        self.moved = self.variables((len(horizon.ahead_s), 6))
        """What the burns add to the miss at each sample, in `scales_m`."""

        self.error = self.variables(1)
        """The first burns' 1σ error along the track, if the first coast is to hold with it."""

        self.at_most(np.zeros(1), (self.error, -1.0))
        self._penalties: list[tuple[IntArray, Array, int]] = []  # variables, prices, power
        for index, bound in enumerate(self._box.bounds):
            self._hold_within(index, bound)
        holds_the_place = any(bound.holds_the_place for bound in self._box.bounds)
        if holds_the_place and horizon.left_s > horizon.span_s:
            self._price_the_last_drift()

    def penalty_m_s(self, values: Array) -> float:
        """The price of all violations and inaccuracy in a solution."""
        each = (np.maximum(values[at], 0) ** power * price for at, price, power in self._penalties)
        return float(sum(part.sum() for part in each) * self.unit_m_s)

    def _units_m(self) -> Array:
        """The least change of a that matters, or the drift to come if that is more."""
        horizon, box = self.horizon, self._box
        carried = self._prediction.dynamics.transition(horizon.interval_s)[MISS, MISS]
        reaches = np.maximum(box.spreads_m(carried.T).max(axis=0), 1e-9)
        soon_m = np.delete(horizon.misses_m[horizon.ahead_s < horizon.real_s + 1], 1, axis=1)
        unit_m = max((box.control_limits_m / reaches).min(), np.abs(soon_m).max())
        return unit_m * np.where(np.arange(6) == 1, max(abs(carried[1, 0]) / 4, 1.0), 1.0)

    def _hold_within(self, index: int, bound: Bound) -> None:
        """In units of its control limit. Going beyond that is allowed, at a price."""
        horizon, limit_m = self.horizon, self._box.control_limits_m[index]
        ahead_s, misses_m, period_s = horizon.ahead_s, horizon.misses_m, self._prediction.period_s
        samples = np.arange(len(ahead_s))
        centring = (ahead_s < horizon.real_s + 1) * horizon.widths_s / horizon.interval_s
        if bound.holds_the_place and not horizon.is_dense:
            coast = samples[(ahead_s > 1.01 * period_s) & (ahead_s < horizon.interval_s)]
            misses_m = np.vstack([misses_m, misses_m[coast] + self._less_drag_m(ahead_s[coast])])
            samples, centring = np.append(samples, coast), np.append(centring, 0.0 * coast)

        shares = np.minimum(horizon.widths_s[samples] / self._time_scale_s, _VIOLATION_RATIO)
        prices = self._moving_costs(bound, self._time_scale_s) * limit_m
        across = limit_m / self.scales_m[0] * (not self._prediction.is_lone)
        accuracy = bound.tightness * np.outer(shares, prices.clip(_ALONG_TRACK_SHARE * across))
        ties = _TIE_RATIO * centring * self._moving_costs(bound, horizon.interval_s).min() * limit_m
        lengths = self.variables((len(samples), len(bound.terms)), 0.0, accuracy + ties[:, None])
        self._penalties.append((lengths, accuracy / 2, 2))
        for term, length in zip(bound.terms, lengths.T, strict=True):
            offsets = (misses_m - bound.centre_m) @ term.T / limit_m
            self.images_within(self.moved[samples], term * self.scales_m / limit_m, offsets, length)

        # The narrower the reserve beyond the limit, the harder the limit.
        reserve_m = max(bound.limit_m - limit_m, LEAST_RESERVE_SHARE * limit_m)
        hardness = _VIOLATION_RATIO * limit_m / (2 * reserve_m)
        if not self._prediction.is_set(bound):
            hardness = _FREE_RATIO
        prices = shares * max(prices.max(), bound.tightness * across)
        limits = self._limits_m(index, samples) / limit_m
        growths = horizon.error_growths_s[samples, index] * self.unit_m_s / limit_m
        self._soft_limit(limits, hardness * prices, (lengths, 1.0), (self.error, growths))
        if bound.tightness and self._prediction.is_set(bound):
            # Most of a tight box is reserve, so its edge needs a hard limit of its own.
            edge = max((1 - LEAST_RESERVE_SHARE) * bound.limit_m / limit_m, 1.0)
            hardest = _VIOLATION_RATIO / (2 * LEAST_RESERVE_SHARE)
            self._soft_limit(np.maximum(limits, edge), hardest * prices, (lengths, 1.0))

    def _soft_limit(self, limits: Array, prices: Array, *terms: Term) -> None:
        beyond = self.variables(len(limits), prices)
        self.at_most(limits, *terms, (beyond, -1.0))
        self.at_most(np.zeros(len(limits)), (beyond, -1.0))
        self._penalties.append((beyond, prices, 1))

    def _limits_m(self, index: int, samples: IntArray) -> Array:
        """A bound's control limit at each sample."""
        horizon, box, period_s = self.horizon, self._box, self._prediction.period_s
        bound, limit_m = box.bounds[index], box.control_limits_m[index]
        ahead_s = horizon.ahead_s[samples]
        # It cannot be back inside before the first burns have had their turn.
        is_first = ahead_s < period_s + (not horizon.is_dense)
        first_m = max(float(bound.sizes_m(horizon.first_miss_m)), limit_m)
        # Samples far apart miss the peaks of the long-period terms, so they leave room for those.
        peak_m = box.long_period_m[index]
        is_far = (ahead_s > horizon.real_s + 1.5 * period_s) | (
            horizon.widths_s[samples] > _SPARSE_S
        )
        room_m = min(max(limit_m - 2 * peak_m, 0.0), peak_m)
        return np.where(is_first, first_m, limit_m - is_far * room_m)

    def _moving_costs(self, bound: Bound, span_s: float) -> Array:
        """The Δv, in units, that moves each term of a bound by a metre in this time."""
        effects_s = self._prediction.dynamics.transition(span_s)[MISS, MISS] @ self.horizon.gains
        reaches_s = [math.sqrt(((term @ effects_s) ** 2).sum(axis=1).max()) for term in bound.terms]
        return 1 / np.maximum(reaches_s, 1.0) / self.unit_m_s

    def _less_drag_m(self, spans_s: Array) -> Array:
        """What one σ less of the steady decay adds to the miss."""
        estimate, decay = self._prediction.filter, BIAS.start
        decay_m_s, sigma_m_s = estimate.state[decay], abs(estimate.covariance[decay, decay]) ** 0.5
        share = np.clip(sigma_m_s / max(abs(decay_m_s), 1e-15), *_DRAG_ERROR_SHARES)
        return -share * decay_m_s * self._prediction.dynamics.transitions(spans_s)[:, MISS, decay]

    def _price_the_last_drift(self) -> None:
        """A δa that is left at the end must be taken out later."""
        horizon, unit_m = self.horizon, self.scales_m[0]
        price = np.array([LAST_PRICE * unit_m / np.abs(horizon.gains[:, 0]).max() / self.unit_m_s])
        left = self.variables(1, price)
        for sign in (1.0, -1.0):
            side = -sign * horizon.misses_m[-1:, 0] / unit_m
            self.at_most(side, (self.moved[-1:, 0], sign), (left, -1.0))
        self._penalties.append((left, price / LAST_PRICE, 1))
