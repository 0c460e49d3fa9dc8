"""Space weather to come, built from the recorded solar cycles.

An outlook gives the smoothed F10.7 and Ap at 5, 50 and 95 %. A future follows one percentile
through each cycle. Its storms and solar rotations are those of a recorded year at the same phase.
"""

import random
from dataclasses import dataclass
from datetime import date
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from interfaces.astro.arrays import Array, IntArray

AP, FLUX, MEAN_FLUX = slice(0, 8), 8, 9  # the columns of a day's row
MEAN_DAYS = 81
ANCHOR_DAYS = 183  # The outlook starts from the mean of so many known days.
YEAR_DAYS = 365.25

# The minima that start cycles 19 to 25, in the 13-month mean. The record starts within the first.
_MONTHS = (1954, 4), (1964, 10), (1976, 6), (1986, 9), (1996, 5), (2008, 10), (2019, 12)
_MINIMA = np.array([date(*month, 15).toordinal() for month in _MONTHS])
_LENGTHS = np.diff(_MINIMA)
CYCLE_DAYS = float(_LENGTHS.mean())

_PERCENTILES = 5, 50, 95
_Z_95, _LARGEST_Z = NormalDist().inv_cdf(0.95), 2.5
_Z_OF = {"low": -_Z_95, "median": 0.0, "high": _Z_95}
_SMOOTHING_DAYS = 395  # 13 months
_PHASES = (np.arange(132) + 0.5) / 132
_MEMORY_DAYS = 2 * YEAR_DAYS  # for which a cycle stays above or below the median one
_KNOT_DAYS = 16
_SMOOTH_FLUXES, _DAILY_FLUXES, _SMOOTH_APS = (67.0, 270.0), (64.0, 400.0), (2.0, 60.0)


class Forecast(NamedTuple):
    """`values` is indexed [day, F10.7 or Ap, percentile], with NaN for what it does not say."""

    days: Array
    values: Array


@dataclass(frozen=True, eq=False)
class Cycles:
    """The record, split into the smooth cycles and what the single days add to them."""

    first_day: int
    curves: Array  # indexed [phase, F10.7 or Ap, percentile]
    ap_ratios: Array  # to the 13-month mean
    flux_ratios: Array  # to the 13-month mean, and to that of 81 days

    @classmethod
    def of(cls, first_day: int, rows: Array) -> Self:
        flux, ap = (running_mean(each, _SMOOTHING_DAYS) for each in _flux_and_ap(rows))
        days = _day_at(_PHASES + np.arange(len(_MINIMA), dtype=np.float64)[:, None]) - first_day
        seen = [np.interp(days, range(len(rows)), each, np.nan, np.nan) for each in (flux, ap)]
        curves = np.nanpercentile(seen, _PERCENTILES, axis=1).T
        # The cycles that the record cuts short would leave steps.
        curves = np.mean([np.roll(curves, months, axis=0) for months in range(-4, 5)], axis=0)
        flux_ratios = rows[:, FLUX] / np.array([flux, rows[:, MEAN_FLUX]])
        return cls(first_day, curves, rows[:, AP] / ap[:, None], flux_ratios)

    def outlook(self, days: Array) -> Array:
        columns = self.curves.reshape(len(_PHASES), -1).T
        phases = _cycle_at(days) % 1
        values = [np.interp(phases, _PHASES, column, period=1) for column in columns]
        return np.transpose(values).reshape(-1, 2, len(_PERCENTILES))


@dataclass(frozen=True, eq=False)
class Future:
    """A level of activity, or with a `seed` a draw. No day depends on the span that is asked for.

    `known` has the last rows of what is known, up to the day before `start`.
    """

    cycles: Cycles
    start: int
    known: Array
    forecast: Forecast | None
    activity: str
    seed: int | None

    def __call__(self, first_day: int, last_day: int) -> Array:
        margin = MEAN_DAYS // 2
        days = np.arange(first_day - margin, last_day + margin + 1)
        knots = _KNOT_DAYS * np.arange(days[0] // _KNOT_DAYS, days[-1] // _KNOT_DAYS + 2.0)
        flux, ap = (np.interp(days, knots, each) for each in self._smooth(knots).T)
        sources = self._sources(days) - self.cycles.first_day
        rows = np.empty((len(days), MEAN_FLUX + 1))
        rows[:, AP] = np.minimum(
            ap.clip(*_SMOOTH_APS)[:, None] * self.cycles.ap_ratios[sources], 400
        )
        # A level keeps to its percentile from month to month. A draw strays as the record does.
        ratios = self.cycles.flux_ratios[int(self.seed is None), sources]
        rows[:, FLUX] = (flux.clip(*_SMOOTH_FLUXES) * ratios).clip(*_DAILY_FLUXES)
        rows[:, MEAN_FLUX] = running_mean(rows[:, FLUX], MEAN_DAYS)
        return rows[margin:-margin]

    def _smooth(self, days: Array) -> Array:
        """Indexed [day, F10.7 or Ap]."""
        days = self._on_schedule(days)
        low, median, high = self._outlook(days).transpose(2, 0, 1)
        cycles, of_day = np.unique(np.floor(_cycle_at(days)), return_inverse=True)
        z = np.array([self._z(f"height {cycle:.0f}") for cycle in cycles])[of_day, None]
        return median + z / _Z_95 * np.where(z > 0, high - median, median - low)

    def _outlook(self, days: Array) -> Array:
        """It starts where the record ends and widens from there, as McNish and Lincoln's does."""
        usual = self.cycles.outlook(days)
        ago_days = np.arange(1, len(self.known) + 1, dtype=np.float64)
        lately = self.cycles.outlook(self.start - ago_days)[:, :, 1]
        departure = np.mean(_flux_and_ap(self.known), axis=1) / lately.mean(axis=0)
        memory = np.exp(-np.abs(days - self.start) / _MEMORY_DAYS)[:, None, None]
        median = usual[:, :, [1]] * (1 + (departure[:, None] - 1) * memory)
        spread = (usual / usual[:, :, [1]]) ** np.sqrt(1 - memory**2)
        if self.forecast is None:
            return median * spread
        columns = self.forecast.values.reshape(len(self.forecast.days), -1).T
        ends = self.forecast.days[[0, -1]] + [-_KNOT_DAYS, _KNOT_DAYS]
        given = np.array([np.interp(days, self.forecast.days, column) for column in columns]).T
        given[(days < ends[0]) | (days > ends[1])] = np.nan
        given = given.reshape(usual.shape)
        median = np.where(np.isnan(given[:, :, [1]]), median, given[:, :, [1]])
        return np.where(np.isnan(given), median * spread, given)

    def _on_schedule(self, days: Array) -> Array:
        """The days at which cycles of the mean length reach the phases that a draw's have."""
        if self.seed is None or days[-1] <= self.start:
            return days
        now = float(_cycle_at(np.array(self.start)))
        drawn, usual, cycle = [float(self.start)], [float(self.start)], int(now + 0.25)
        while drawn[-1] < days[-1]:
            cycle += 1
            usual.append(float(_day_at(np.array(cycle))))
            late_days = _LENGTHS.std(ddof=1) * self._z(f"length {cycle}")
            drawn.append(drawn[-1] + usual[-1] - usual[-2] + late_days)
        return np.where(days > self.start, np.interp(days, drawn, usual), days)

    def _sources(self, days: IntArray) -> IntArray:
        """Recorded days, whole years earlier, since storms and the flux follow the seasons."""
        years, of_day = np.unique((days // YEAR_DAYS).astype(int), return_inverse=True)
        whole = len(_MINIMA) - 2
        picks = years % whole
        if self.seed is not None:
            picks = np.array([int(whole * self._share(f"year {year}")) for year in years])
        middles = (years + 0.5) * YEAR_DAYS
        alike = _day_at(1 + picks + _cycle_at(self._on_schedule(middles)) % 1)
        shifts = np.rint(np.rint((middles - alike) / YEAR_DAYS) * YEAR_DAYS).astype(int)
        return days - shifts[of_day]

    def _z(self, key: str) -> float:
        if self.seed is None:
            return _Z_OF[self.activity]
        return min(max(NormalDist().inv_cdf(self._share(key)), -_LARGEST_Z), _LARGEST_Z)

    def _share(self, key: str) -> float:
        """Python keeps this stream the same in every version, which numpy does not promise."""
        return random.Random(f"{self.seed}/{key}").random()


def running_mean(values: Array, count: int) -> Array:
    """Centred on each value, over as many of an odd `count` as there are."""
    places, sums = np.arange(len(values)), np.r_[0.0, np.cumsum(values)]
    first, end = (np.clip(places + k, 0, len(values)) for k in (-(count // 2), count // 2 + 1))
    return (sums[end] - sums[first]) / (end - first)


def _flux_and_ap(rows: Array) -> tuple[Array, Array]:
    return rows[:, FLUX], rows[:, AP].mean(axis=1)


def _cycle_at(days: Array) -> Array:
    """Cycles since the first minimum. Beyond the record they have the mean length."""
    within = np.clip(days, _MINIMA[0], _MINIMA[-1])
    return np.interp(within, _MINIMA, range(len(_MINIMA))) + (days - within) / CYCLE_DAYS


def _day_at(cycles: Array) -> Array:
    within = np.clip(cycles, 0, len(_MINIMA) - 1)
    return np.interp(within, range(len(_MINIMA)), _MINIMA) + (cycles - within) * CYCLE_DAYS
