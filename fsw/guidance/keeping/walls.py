"""The part of the keeping program that no choice of burns changes: what a miss costs."""

import math

import numpy as np

from fsw.guidance.keeping.dynamics import BIAS, MISS
from fsw.guidance.keeping.horizon import Horizon
from fsw.guidance.solver.cone_program import ConeProgram
from fsw.guidance.targets.box import Bound
from interfaces.astro.arrays import Array, IntArray

# Of two ways that cost the same, the later is better, since the forecast may not come true.
LATER_PRICE, LAST_PRICE = 0.997, 0.99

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


class Walls(ConeProgram):
    """Its prices are in `unit_m_s`."""

    def __init__(self, horizon: Horizon) -> None:
        super().__init__()
        self.horizon, self._prediction = horizon, horizon.prediction
        prediction = self._prediction
        self.scales_m, self.rate_rad_s = self._units_m(), math.tau / prediction.period_s
        self.unit_m_s = self.rate_rad_s * self.scales_m[0]
        self.moved = self.variables((len(horizon.ahead_s), 6))
        """What the burns add to the miss at each sample, in `scales_m`."""

        self._penalties: list[tuple[IntArray, Array, int]] = []  # variables, prices, power
        rooms_m = prediction.walls_m, prediction.headrooms_m, prediction.noises_m
        for each in zip(prediction.box, *rooms_m, strict=True):
            self._hold_within(*each)
        if horizon.goes_on and any(bound.holds_the_place for bound in prediction.box):
            self._price_the_last_drift()

    def penalty_m_s(self, values: Array) -> float:
        """The price of all trespassing and inaccuracy in a solution."""
        each = (np.maximum(values[at], 0) ** power * price for at, price, power in self._penalties)
        return float(sum(part.sum() for part in each) * self.unit_m_s)

    def _units_m(self) -> Array:
        """The least change of a that matters, or the drift to come if that is more."""
        horizon, prediction = self.horizon, self._prediction
        carried = prediction.dynamics.transition(horizon.apart_s)[MISS, MISS]
        reaches = np.maximum(prediction.spreads_m(carried.T).max(axis=0), 1e-9)
        soon_m = horizon.misses_m[horizon.ahead_s < horizon.real_s + 1]
        unit_m = max((prediction.walls_m / reaches).min(), np.abs(np.delete(soon_m, 1, 1)).max())
        return unit_m * np.where(np.arange(6) == 1, max(abs(carried[1, 0]) / 4, 1.0), 1.0)

    def _hold_within(self, bound: Bound, wall_m: float, headroom_m: float, noise_m: float) -> None:
        """In units of the wall. Going beyond it is allowed, at a price."""
        horizon, prediction = self.horizon, self._prediction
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
        metres = shares[:, None] * share * wall_m / self.scales_m[0]
        accuracy = _ACCURACY_RATIO * bound.tightness * np.maximum(prices, metres)
        ties = _TIE_RATIO * centring * self._wall_prices(bound, wall_m, horizon.apart_s).min()
        lengths = self.variables((len(samples), len(bound.terms)), 0.0, accuracy + ties[:, None])
        self._penalties.append((lengths, accuracy / 2, 2))
        for term, length in zip(bound.terms, lengths.T, strict=True):
            offsets = (misses_m - bound.centre_m) @ term.T / wall_m
            self.images_within(self.moved[samples], term * self.scales_m / wall_m, offsets, length)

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
        effects_s = carried @ self.horizon.gains
        reaches_s = [math.sqrt(((term @ effects_s) ** 2).sum(axis=1).max()) for term in bound.terms]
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
        horizon, unit_m = self.horizon, self.scales_m[0]
        price = np.array([LAST_PRICE * unit_m / np.abs(horizon.gains[:, 0]).max() / self.unit_m_s])
        left = self.variables(1, price)
        for sign in (1.0, -1.0):
            side = -sign * horizon.misses_m[-1:, 0] / unit_m
            self.at_most(side, (self.moved[-1:, 0], sign), (left, -1.0))
        self._penalties.append((left, price / LAST_PRICE, 1))
