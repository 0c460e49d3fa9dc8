"""A Kalman filter of the miss and of its drift, over weeks.

Navigation knows the orbit and the drag of this hour, and both are measurements here. This filter
learns what only days can show, and averages out the periodic terms that the onboard model lacks.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fsw.guidance.keeping.dynamics import BIAS, MISS, STATES, TRANSIENT, TRANSIENT_LIFE_S
from interfaces.astro.arrays import Array, IntArray

_FINEST_SIGMA_M = 0.02  # Mean elements are defined no better than this.
_TESSERAL_CORRELATION_S = 4 * 3600.0
_LEAST_SHARE = 1e-3  # of their variance
_IN_PLANE = np.arange(6) < 4
_DRAG_MODEL_SHARE = 0.1  # The averaged model turns navigation's drag into a decay this well.

# A rate changes by its `_rate_sigmas_m_s` in about a turn of the Sun, which drives the weather.
_RATE_LIFE_S = 27 * 86400.0
_BIAS_SHARE, _FORECAST_SHARE, _TRANSIENT_SHARE = 0.5, 0.03, 0.3  # of each rate: its 1σ
_UNSEEN_ORBITS = 20  # A rate that adds up to navigation's noise in so many orbits is not ruled out.
# What the gravity beyond the onboard model, with the tides, does to a low orbit, for a metre of
# tesseral terms along the track:
_UNMODELLED_RATES_PER_S = np.array([1e-3, 0.1, 0.04, 0.04, 0.02, 0.02]) / 86400

_JUMP_SIGMAS = 4.0  # A larger innovation is a real step, such as an unannounced burn.
_RUN_FADE, _RUN_SIGMAS = 0.7, 3.0  # Two innovations at the cap pass the threshold; one cannot.
_SCATTER_FADE, _SCATTER_GAIN = 0.97, 0.1


@dataclass(frozen=True)
class Measurement:
    """What one review is told, with its errors at 1σ."""

    miss_m: Array
    navigation_m: Array
    tesserals_m: Array
    decay_m_s: float
    """The rate of δa that navigation's drag gives, less that of any chief."""

    own_decay_m_s: float
    drag_error_share: float
    period_s: float
    is_lone: bool
    perigee_step_m: float
    """How much of an orbit's decay comes at once, where the model has a steady rate."""

    @property
    def walk_m2_s(self) -> Array:
        """Where its own noise is all there is, navigation has done the averaging: follow it."""
        variances_m2 = np.maximum(self.navigation_m, _FINEST_SIGMA_M) ** 2
        return variances_m2**2 / (variances_m2 + self.tesserals_m**2) / self.period_s

    def variances_m2(self, since_s: float = _TESSERAL_CORRELATION_S) -> Array:
        repeats = max(_TESSERAL_CORRELATION_S / max(since_s, 1.0), 1.0)
        periodic_m2 = repeats * self.tesserals_m**2 + _IN_PLANE * self.perigee_step_m**2 / 12
        return np.maximum(self.navigation_m, _FINEST_SIGMA_M) ** 2 + periodic_m2

    @property
    def decay_sigma_m_s(self) -> float:
        """Navigation can tell no decay that an orbit does not show in a."""
        unseen_m_s = math.sqrt(self.variances_m2()[0]) / self.period_s
        share = math.hypot(_DRAG_MODEL_SHARE, self.drag_error_share)
        return math.hypot(unseen_m_s, share * self.decay_m_s)


@dataclass
class DriftFilter:
    state: Array
    covariance: Array
    innovations: Array
    """[3, 6]: each component's last innovation, their running sum, and the variance they add."""

    tesseral_share: float = 1.0
    """How much of the tesserals' presumed variance the innovations bear out."""

    @classmethod
    def start(cls, seen: Measurement, bias_m_s: Array) -> Self:
        state = np.r_[seen.miss_m, bias_m_s, 0.0]
        new = cls(state, np.zeros((STATES, STATES)), np.zeros((3, 6)))
        sigmas_m_s = 2 * new._rate_sigmas_m_s(seen, np.zeros(6))
        sigmas_m_s[0] += _TRANSIENT_SHARE * abs(seen.own_decay_m_s)  # A chief's may not cancel it.
        new.covariance[:TRANSIENT, :TRANSIENT] = np.diag(np.r_[seen.variances_m2(), sigmas_m_s**2])
        return new

    @property
    def rates_m_s(self) -> Array:
        """The steady rates, with the transient."""
        return self.state[BIAS] + self.state[TRANSIENT] * (np.arange(6) == 0)

    def predict(self, transition: Array, drift_m: Array, span_s: float, seen: Measurement) -> None:
        """`drift_m` is what the forecast adds to the miss in this span."""
        seen = self._scaled(seen)
        # Beside a chief δa is sharp enough to follow a storm as it comes.
        transient_m_s = self.rates_m_s[0] * (_TRANSIENT_SHARE if seen.is_lone else 1.0)
        sigmas_m_s = self._rate_sigmas_m_s(seen, drift_m / max(span_s, seen.period_s))
        walks = sigmas_m_s**2 / _RATE_LIFE_S, [2 * transient_m_s**2 / TRANSIENT_LIFE_S]
        half = np.diag(np.concatenate([seen.walk_m2_s, *walks]) * span_s / 2)
        self.state = transition @ self.state
        self.state[MISS] += drift_m
        self.covariance = transition @ (self.covariance + half) @ transition.T + half

    def add_burn(self, effects: Array, dv_m_s: Array, sigma_m_s: float) -> None:
        """`effects` [6, 3] are on the miss now."""
        self.state[MISS] += effects @ dv_m_s
        self.covariance[MISS, MISS] += sigma_m_s**2 * effects @ effects.T

    def update(self, seen: Measurement, rows: IntArray, span_s: float) -> None:
        # A storm in δa, or along the track, would pass for noise.
        self._match_tesserals(seen, rows[rows > 1] if rows[-1] > 1 else rows[:1])
        seen = self._scaled(seen)
        if abs(seen.own_decay_m_s) > seen.decay_sigma_m_s:
            self._update_decay(seen)
        variances_m2 = seen.variances_m2(span_s) + self.innovations[2]
        for row in rows.tolist():
            innovation_m = seen.miss_m[row] - self.state[row]
            self._adapt(row, innovation_m, math.sqrt(self.covariance[row, row] + variances_m2[row]))
            self._correct([row], innovation_m, variances_m2[row])
        self.covariance = (self.covariance + self.covariance.T) / 2

    def forget(self, rows: IntArray) -> None:
        """These components of the miss are known to be 0, and do not drift."""
        states = np.concatenate([rows, rows + BIAS.start])
        self.state[states] = self.covariance[states] = self.covariance[:, states] = 0.0

    def _scaled(self, seen: Measurement) -> Measurement:
        return replace(seen, tesserals_m=seen.tesserals_m * math.sqrt(self.tesseral_share))

    def _match_tesserals(self, seen: Measurement, rows: IntArray) -> None:
        """Covariance matching. Noise that is not there would widen the control limits."""
        squares = (seen.miss_m - self.state[MISS]) ** 2 / self._scaled(seen).variances_m2()
        ratio = min(squares[rows].mean(), _JUMP_SIGMAS)
        factor = min(math.exp(ratio - 1), _JUMP_SIGMAS**2 * ratio)
        self.tesseral_share = min(max(self.tesseral_share * factor, _LEAST_SHARE), 1.0)

    def _update_decay(self, seen: Measurement) -> None:
        both, variance = [BIAS.start, TRANSIENT], seen.decay_sigma_m_s**2
        innovation_m_s = seen.decay_m_s - self.rates_m_s[0]
        expected = self.covariance[np.ix_(both, both)].sum() + variance
        if innovation_m_s**2 > _JUMP_SIGMAS**2 * expected:  # A storm has come or gone.
            self.covariance[TRANSIENT, TRANSIENT] += innovation_m_s**2
        self._correct(both, innovation_m_s, variance)

    def _correct(self, states: list[int], innovation: float, variance: float) -> None:
        """Kalman's update, for a measurement of the sum of these states."""
        cross = self.covariance[states].sum(axis=0)
        gain = cross / (cross[states].sum() + variance)
        self.state = self.state + gain * innovation
        self.covariance = self.covariance - np.outer(gain, cross)

    def _adapt(self, row: int, innovation_m: float, sigma_m: float) -> None:
        """Innovations that keep one sign show a wrong rate; those that alternate, more noise."""
        capped_m = min(max(innovation_m, -_RUN_SIGMAS * sigma_m), _RUN_SIGMAS * sigma_m)
        last_m, run, scatter_m2 = self.innovations[:, row].tolist()
        run = _RUN_FADE * run + math.sqrt(1 - _RUN_FADE**2) * capped_m / sigma_m
        scatter_m2 = max(_SCATTER_FADE * scatter_m2 - _SCATTER_GAIN * last_m * capped_m, 0.0)
        self.innovations[:, row] = capped_m, run, scatter_m2
        if abs(run) > _RUN_SIGMAS:
            cause = 0 if row == 1 else row  # A slip along the track comes from δa.
            for state in (cause, cause + BIAS.start):
                self.covariance[state, state] *= 2
        if abs(innovation_m) > _JUMP_SIGMAS * sigma_m:
            self.covariance[row, row] += innovation_m**2

    def _rate_sigmas_m_s(self, seen: Measurement, forecast_m_s: Array) -> Array:
        return (
            _BIAS_SHARE * np.abs(self.state[BIAS])
            + _FORECAST_SHARE * np.abs(forecast_m_s)
            + np.sqrt(seen.walk_m2_s / seen.period_s) / _UNSEEN_ORBITS
            + _UNMODELLED_RATES_PER_S * seen.tesserals_m[1]
        )
