"""A Kalman filter of the miss and of its drift, over weeks.

Navigation knows the orbit now. This filter learns what only days can show, the mean rate of decay
above all, and averages out the wobble that the onboard model cannot predict.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fsw.guidance.keeping.dynamics import BIAS, GUST, GUST_LIFE_S, MISS, STATES
from interfaces.astro.arrays import Array, IntArray

_DAY_S = 86400.0
_FINEST_SIGMA_M = 0.02  # Mean elements are defined no better than this.
_WOBBLE_MEMORY_S = 4 * 3600.0  # Samples nearer together than this see the same wobble.


# A rate changes by its `_rate_sigmas_m_s` in about a turn of the Sun, which drives the weather.
_RATE_LIFE_S = 27 * _DAY_S
_BIAS_SHARE, _FORECAST_SHARE, _GUST_SHARE = 0.5, 0.03, 0.3  # of each rate: how uncertain it is
_DIFFERENTIAL_GUST_SHARE = 1.0  # Beside a chief δa is sharp enough to follow a storm as it comes.
_UNSEEN_ORBITS = 20  # A rate that adds up to navigation's noise in so many orbits is not ruled out.
# What the gravity beyond the onboard model, with the tides, does to a low orbit, for a metre of
# wobble along the track:
_RATES_FOR_WOBBLE_PER_S = np.array([1e-3, 0.1, 0.04, 0.04, 0.02, 0.02]) / _DAY_S

_JUMP_SIGMAS = 4.0  # A larger innovation is a real step, such as an unannounced burn.
# Innovations that keep one sign show a wrong rate. Two at the cap pass the threshold; one cannot.
_RUN_FADE, _RUN_CAP_SIGMAS, _RUN_SIGMAS = 0.7, 3.0, 3.0
# Innovations that change sign more often than not show more noise than was expected.
_SCATTER_FADE, _SCATTER_GAIN = 0.97, 0.1
_SCATTER = 2


@dataclass(frozen=True)
class Noise:
    """The errors of one measurement of the miss, 1σ."""

    navigation_m: Array
    wobble_m: Array
    period_s: float
    is_lone: bool

    @property
    def walk_m2_s(self) -> Array:
        """Where its own noise is all there is, navigation has done the averaging: follow it."""
        variances_m2 = np.maximum(self.navigation_m, _FINEST_SIGMA_M) ** 2
        return variances_m2**2 / (variances_m2 + self.wobble_m**2) / self.period_s

    def variances_m2(self, since_s: float = _WOBBLE_MEMORY_S) -> Array:
        repeats = max(_WOBBLE_MEMORY_S / max(since_s, 1.0), 1.0)
        return np.maximum(self.navigation_m, _FINEST_SIGMA_M) ** 2 + repeats * self.wobble_m**2


@dataclass
class DriftFilter:
    state: Array
    covariance: Array
    innovations: Array
    """[3, 6]: each component's last innovation, their run, and the variance that they add."""

    @classmethod
    def start(cls, miss_m: Array, bias_m_s: Array, decay_m_s: float, noise: Noise) -> Self:
        """`decay_m_s` is the spacecraft's own, of which a chief's cancels an uncertain share."""
        new = cls(np.r_[miss_m, bias_m_s, 0.0], np.zeros((STATES, STATES)), np.zeros((3, 6)))
        sigmas_m_s = 2 * new._rate_sigmas_m_s(noise, np.zeros(6))
        sigmas_m_s[0] += _GUST_SHARE * abs(decay_m_s)
        new.covariance[:GUST, :GUST] = np.diag(np.r_[noise.variances_m2(), sigmas_m_s**2])
        return new

    def predict(self, transition: Array, drift_m: Array, span_s: float, noise: Noise) -> None:
        """`drift_m` is what the forecast adds to the miss in this span."""
        gust_share = _GUST_SHARE if noise.is_lone else _DIFFERENTIAL_GUST_SHARE
        gust_m_s = gust_share * (self.state[BIAS][0] + self.state[GUST])
        sigmas_m_s = self._rate_sigmas_m_s(noise, drift_m / max(span_s, noise.period_s))
        walk = np.r_[noise.walk_m2_s, sigmas_m_s**2 / _RATE_LIFE_S, 2 * gust_m_s**2 / GUST_LIFE_S]
        half = np.diag(walk * span_s / 2)
        self.state = transition @ self.state
        self.state[MISS] += drift_m
        self.covariance = transition @ (self.covariance + half) @ transition.T + half

    def kick(self, effects: Array, dv_m_s: Array, error_share: float) -> None:
        """A burn, whose `effects` [6, 3] are on the miss now."""
        self.state[MISS] += effects @ dv_m_s
        self.doubt(effects, error_share * float(np.linalg.norm(dv_m_s)))

    def doubt(self, effects: Array, sigma_m_s: float) -> None:
        self.covariance[MISS, MISS] += sigma_m_s**2 * effects @ effects.T

    def update(self, miss_m: Array, rows: list[int], span_s: float, noise: Noise) -> None:
        variances_m2 = noise.variances_m2(span_s) + self.innovations[_SCATTER]
        for row in rows:
            innovation_m = miss_m[row] - self.state[row]
            sigmas = innovation_m / np.sqrt(self.covariance[row, row] + variances_m2[row])
            self._adapt(row, innovation_m, sigmas, max(span_s, noise.period_s / 2))
            gain = self.covariance[:, row] / (self.covariance[row, row] + variances_m2[row])
            self.state = self.state + gain * innovation_m
            self.covariance = self.covariance - np.outer(gain, self.covariance[row])
        self.covariance = (self.covariance + self.covariance.T) / 2

    def forget(self, rows: IntArray) -> None:
        """These components of the miss are known to be 0, and do not drift."""
        states = np.r_[rows, rows + BIAS.start]
        self.state[states] = self.covariance[states] = self.covariance[:, states] = 0.0

    def _adapt(self, row: int, innovation_m: float, sigmas: float, span_s: float) -> None:
        capped = np.clip(sigmas, -_RUN_CAP_SIGMAS, _RUN_CAP_SIGMAS)
        last_m, run, scatter_m2 = self.innovations[:, row]
        capped_m = innovation_m * capped / sigmas if sigmas else 0.0
        run = _RUN_FADE * run + np.sqrt(1 - _RUN_FADE**2) * capped
        scatter_m2 = max(_SCATTER_FADE * scatter_m2 - _SCATTER_GAIN * last_m * capped_m, 0.0)
        self.innovations[:, row] = capped_m, run, scatter_m2
        if abs(run) > _RUN_SIGMAS:
            cause = 0 if row == 1 else row  # A slip along the track comes from δa.
            for state in (cause, cause + BIAS.start):
                self.covariance[state, state] *= 2
            if row == 0:  # A rate shows in both innovations; what only one has is a burn.
                step_m = min(abs(innovation_m), 2 * abs(last_m))
                self.covariance[GUST, GUST] += (step_m / span_s) ** 2 / 2
        if abs(sigmas) > _JUMP_SIGMAS:
            self.covariance[row, row] += innovation_m**2

    def _rate_sigmas_m_s(self, noise: Noise, forecast_m_s: Array) -> Array:
        return (
            _BIAS_SHARE * np.abs(self.state[BIAS])
            + _FORECAST_SHARE * np.abs(forecast_m_s)
            + np.sqrt(noise.walk_m2_s / noise.period_s) / _UNSEEN_ORBITS
            + _RATES_FOR_WOBBLE_PER_S * noise.wobble_m[1]
        )
