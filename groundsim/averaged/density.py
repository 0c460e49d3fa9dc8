"""NRLMSISE-00 for any weather, in two tables that serve every draw of the future.

One has the logarithm of density, averaged over longitude, on a day of usual weather. The other has
what ap and the day's own flux add to that. Both are linear between nodes that splines fill in.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from groundsim.truth.solar_cycle import AP, FLUX, MEAN_FLUX, YEAR_DAYS
from groundsim.truth.space_weather import Weather
from groundsim.truth.thermosphere import msis
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import inlined, subroutine

NO_TABLES: tuple[Any, Any] = (np.zeros((0,) * 5, np.float32),) * 2
BASE_M, TOP_M = 60e3, 3400e3

# Each axis runs from 0 to 1: in the logarithm of height above the base and of the mean flux, in
# the root of ap, and in the day's flux over the mean.
_FIRST_RISE_M, _LEAST_FLUX, _MOST_FLUX, _MOST_AP = 20e3, 50.0, 400.0, 400.0
_LEAST_RATIO, _MOST_RATIO = 0.5, 1.75
_HEIGHT_SPAN, _FLUX_SPAN = math.log((TOP_M - BASE_M) / _FIRST_RISE_M), math.log(8.0)
_USUAL_AP = 12.0
_AP_POWER = 0.8  # Density is nearly linear in this power of ap, so its mean stands for a span.
_AP_LAG_SLOTS = 3  # The air answers a storm some nine hours late.

Conditions = tuple[float, float, float, float]
"""The places on the axes of the mean flux, the season, ap and the day's flux."""


def weather_sums(weather: Weather, first_day: int, days: int) -> Array:
    """Sums up to each midnight, from which `conditions` takes the mean over any span."""
    rows = weather.between(first_day - 1, first_day + days - 1)
    slots = rows[:, AP].ravel()[8 - _AP_LAG_SLOTS : -_AP_LAG_SLOTS].reshape(-1, 8)
    mean_flux = rows[1:, MEAN_FLUX]
    daily = mean_flux, (slots**_AP_POWER).mean(axis=1), rows[:-1, FLUX] / mean_flux
    return np.vstack([np.zeros(3), np.cumsum(np.column_stack(daily), axis=0)])


@subroutine
def conditions(sums: Array, first_day: float, last_day: float, season: float) -> Conditions:
    """Days count from the start of `sums`. `season` is the share of the year that has passed."""
    ap = max(_mean(sums, 1, first_day, last_day), 0.0) ** (1 / _AP_POWER)
    return (
        math.log(_mean(sums, 0, first_day, last_day) / _LEAST_FLUX) / _FLUX_SPAN,
        season,
        math.sqrt(ap / _MOST_AP),
        (_mean(sums, 2, first_day, last_day) - _LEAST_RATIO) / (_MOST_RATIO - _LEAST_RATIO),
    )


@subroutine
def density(
    usual: Array, change: Array, now: Conditions, height_m: float, north_rad: float, hour: float
) -> float:
    """In kg/m³. `hour` is the mean local time, as a share of the day."""
    if height_m > TOP_M:
        return 0.0
    flux, season, ap, ratio = now
    height = math.log(max((height_m - BASE_M) / _FIRST_RISE_M, 1.0)) / _HEIGHT_SPAN
    north = north_rad / math.pi
    logarithm = _interpolated(usual, flux, season, height, north + 0.5, hour)
    return math.exp(logarithm + _interpolated(change, flux, ap, ratio, height, 2 * abs(north)))


@cache
def tables() -> tuple[Array, Array]:
    """Indexed [flux, season, height, latitude, hour] and [flux, ap, ratio, height, |latitude|]."""
    fluxes = _LEAST_FLUX * np.exp(_FLUX_SPAN * np.linspace(0, 1, 6))
    kms = (BASE_M + _FIRST_RISE_M * np.exp(_HEIGHT_SPAN * np.linspace(0, 1, 33))) / 1e3
    by_flux, by_height = _spline(len(fluxes), 16), _spline(len(kms), 65)

    # Five seasons and seven hours hold all the model's harmonics.
    flux, season, km, north, hour, turn = np.ix_(
        fluxes, _around(5), kms, np.linspace(-90, 90, 11), _around(7), _around(3)
    )
    usual = np.log(_sampled(flux, 1.0, _USUAL_AP, km, north, season, hour, turn).mean(axis=-1))
    usual = _refined(usual, by_flux, _fourier(5, 16), by_height, _spline(11, 15), _fourier(7, 16))

    def mean_log(aps: Array, ratios: Array) -> Array:
        norths, samples = np.linspace(0, 90, 4), np.arange(6.0)  # of seasons, hours and hemispheres
        flux, ap, ratio, km, north, k = np.ix_(fluxes, aps, ratios, kms, norths, samples)
        places = north * (-1) ** k, 0.3 + k // 2 / 3, k / 6, 0.4 * k
        return np.log(_sampled(flux, ratio, ap, km, *places).mean(axis=-1))

    usual_ap, usual_ratio = np.array([_USUAL_AP]), np.ones(1)
    storms = mean_log(_MOST_AP * np.linspace(0, 1, 9) ** 2, usual_ratio)
    rotation = mean_log(usual_ap, np.linspace(_LEAST_RATIO, _MOST_RATIO, 6))
    change = storms + rotation - 2 * mean_log(usual_ap, usual_ratio)
    return usual, _refined(change, by_flux, _spline(9, 25), _spline(6, 11), by_height, np.eye(4))


def _sampled(*arguments: Array | float) -> Array:
    """The season, the local time and the time of day at Greenwich are shares of their periods."""
    grids = np.broadcast_arrays(*arguments)
    flux, ratio, ap, km, north_deg, season, hour, turn = (grid.ravel() for grid in grids)
    seconds = 86400 * (np.rint(season % 1 * YEAR_DAYS) + turn % 1)
    moments = np.datetime64("2001-01-01") + np.rint(seconds).astype("timedelta64[s]")
    daily, history = np.clip(flux * ratio, _LEAST_FLUX, _MOST_FLUX), np.tile(ap[:, None], 7)
    found = msis(moments, 360 * ((hour - turn) % 1), north_deg, km, daily, flux, history)
    return found.reshape(grids[0].shape)


def _around(count: int) -> Array:
    return np.arange(count) / count


def _spline(count: int, finer: int) -> Array:
    """The matrix that takes values at even nodes to more of them."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(np.linspace(0, 1, count), np.eye(count))(np.linspace(0, 1, finer))


def _fourier(count: int, finer: int) -> Array:
    """Likewise around a circle, with the first node again at the end."""
    matrix = np.fft.irfft(np.fft.rfft(np.eye(count), axis=0), finer, axis=0) * finer / count
    return np.vstack([matrix, matrix[0]])


def _refined(table: Array, *matrices: Array) -> Array:
    table = table.astype(np.float32)
    for matrix in matrices:
        table = np.tensordot(table, matrix.astype(np.float32), axes=(0, 1))
    return np.ascontiguousarray(table)


@inlined
def _mean(sums: Array, column: int, first_day: float, last_day: float) -> float:
    total = 0.0
    for sign, day in ((-1.0, first_day), (1.0, last_day)):
        row = min(int(day), len(sums) - 2)
        total += sign * (
            sums[row, column] + (day - row) * (sums[row + 1, column] - sums[row, column])
        )
    return total / (last_day - first_day)


@inlined
def _cell(place: float, count: int) -> tuple[int, tuple[float, float]]:
    place = min(place, 1.0) * (count - 1) if place > 0 else 0.0
    node = min(int(place), count - 2)
    return node, (1 - (place - node), place - node)


@subroutine
def _interpolated(table: Array, u: float, v: float, x: float, y: float, z: float) -> float:
    (i, by_u), (j, by_v) = _cell(u, table.shape[0]), _cell(v, table.shape[1])
    (k, by_x), (m, by_y) = _cell(x, table.shape[2]), _cell(y, table.shape[3])
    n, by_z = _cell(z, table.shape[4])
    total = 0.0
    for di in range(2):
        for dj in range(2):
            for dk in range(2):
                for dm in range(2):
                    edge = by_z[0] * table[i + di, j + dj, k + dk, m + dm, n]
                    edge += by_z[1] * table[i + di, j + dj, k + dk, m + dm, n + 1]
                    total += by_u[di] * by_v[dj] * by_x[dk] * by_y[dm] * edge
    return total
