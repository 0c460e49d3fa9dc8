"""The density of NRLMSISE-00, tabulated for the kernels, which cannot call the model.

The logarithm of density is cubic in height, latitude and local time, and linear over 3 h. Heights
are tabulated only once a spacecraft reaches them.
"""

import math
from datetime import UTC, date, datetime
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from groundsim.truth.space_weather import weather_of
from groundsim.truth.vectors import Vector, norm
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.compiled import kernel, subroutine
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.config.environment import Nrlmsise
from interfaces.files.errors import InputError

# The columns of `extent`: the table's first slot of 3 h and its first level, then the lowest and
# highest levels that lookups have asked for.
_FIRST_SLOT, _FIRST_LEVEL, _LOWEST, _HIGHEST = range(4)
NO_DENSITIES = np.zeros((0, 0, 0, 0))

_ORIGIN = datetime(2000, 1, 1, tzinfo=UTC)
_DAY_S, _SLOTS = 86400.0, 8
FLATTENING = 1 / 298.257223563
# Levels widen with the scale height. They run from 80 km to 3,000 km, above which is a vacuum.
_BASE_M, _FIRST_RISE_M, _LEVEL_STEP, _LEVELS = 60e3, 20e3, 0.16, 34
_BANDS, _SECTORS = 12, 16  # of latitude, and of local time
# Beyond these the model breaks down: its air thickens with height, then turns negative and prints.
_LOW_AIR_KM, _MOST_LOW_AP = 120.0, 50.0
_FLUXES, _MEAN_FLUXES, _MOST_FLUX_BELOW_MEAN = (50, 450), (50, 400), 250


def clock_s(epoch: datetime) -> float:
    """An epoch on the clock of `density`, which counts days of UTC from 2000."""
    return (epoch - _ORIGIN).total_seconds()


def empty_extent() -> IntArray:
    return np.array([0, 0, _LEVELS, -1], dtype=np.int64)


def density_table(
    air: Nrlmsise, epoch: datetime, span_s: tuple[float, float], extent: IntArray
) -> Array:
    """For this span of mission time and the levels asked for so far. It updates `extent`."""
    if extent[_HIGHEST] < 0:
        return NO_DENSITIES
    half_slot_s = _DAY_S / _SLOTS / 2
    ends_s = span_s[0] - half_slot_s, span_s[1] + half_slot_s
    first, last = (math.floor((clock_s(epoch) + end_s) / _DAY_S) for end_s in ends_s)
    extent[_FIRST_SLOT], extent[_FIRST_LEVEL] = first * _SLOTS, extent[_LOWEST]
    return _joined(air, range(first, last + 1), range(extent[_LOWEST], extent[_HIGHEST] + 1))


@kernel
def has_sufficed(table: Array, extent: IntArray) -> bool:
    """False if a lookup missed. Then make the table again, and repeat the work that used it."""
    return extent[_HIGHEST] - extent[_LOWEST] < table.shape[1]


@kernel
def density(table: Array, extent: IntArray, time_s: float, fixed: Vector) -> float:
    """In kg/m³, at an Earth-fixed position."""
    radius_m = norm(fixed)
    sine = fixed[2] / radius_m
    rise_m = radius_m - EARTH_RADIUS_M * (1 - FLATTENING * sine * sine) - _BASE_M
    height = math.log(max(rise_m / _FIRST_RISE_M, 1.0)) / _LEVEL_STEP
    if not height < _LEVELS - 2:
        return 0.0
    level = max(int(height) - 1, 0)
    extent[_LOWEST], extent[_HIGHEST] = (
        min(extent[_LOWEST], level),
        max(extent[_HIGHEST], level + 3),
    )
    layer = level - extent[_FIRST_LEVEL]
    if layer < 0 or layer + 4 > table.shape[1]:
        return 0.0

    days = time_s / _DAY_S
    slot = math.floor(days * _SLOTS - 0.5)
    later = days * _SLOTS - 0.5 - slot
    slot -= extent[_FIRST_SLOT]
    north = (math.asin(sine) / math.pi + 0.5) * _BANDS
    east = (math.atan2(fixed[1], fixed[0]) / math.tau + days) % 1 * _SECTORS
    band, sector = min(int(north), _BANDS - 1), min(int(east), _SECTORS - 1)
    by_level = cubic_weights(height - level - 1)
    by_band, by_sector = cubic_weights(north - band), cubic_weights(east - sector)
    total = 0.0
    for i in range(4):
        for j in range(4):
            for k in range(4):
                before = table[slot, layer + i, band + j, sector + k]
                after = table[slot + 1, layer + i, band + j, sector + k]
                total += (
                    by_level[i] * by_band[j] * by_sector[k] * (before + later * (after - before))
                )
    return math.exp(total)


def model_density(
    air: Nrlmsise, day: date, times_s: Array, longitude_deg: Array, latitude_deg: Array, km: Array
) -> Array:
    """NRLMSISE-00 itself, at times of one day and at geodetic places."""
    flux, mean_flux, histories = weather_of(air).indices(day.toordinal())
    if not (
        _MEAN_FLUXES[0] <= mean_flux <= _MEAN_FLUXES[1]
        and max(_FLUXES[0], mean_flux - _MOST_FLUX_BELOW_MEAN) <= flux <= _FLUXES[1]
    ):
        raise InputError(
            f"NRLMSISE-00 has no density for {day}, with an F10.7 of {flux:.0f} the day before and"
            f" a mean of {mean_flux:.0f}; the Sun gives 60 to 400, so mend the space weather"
        )
    moments = np.datetime64(day) + np.rint(times_s).astype("timedelta64[s]")
    fluxes = np.full(len(km), flux), np.full(len(km), mean_flux)
    ap = histories[(times_s * _SLOTS // _DAY_S).astype(int)]
    return msis(moments, longitude_deg, latitude_deg, km, *fluxes, ap)


def msis(
    moments: NDArray[np.datetime64],
    longitude_deg: Array,
    latitude_deg: Array,
    km: Array,
    flux: Array,
    mean_flux: Array,
    ap: Array,
) -> Array:
    """The density for given indices, with a row of ap's history for each place."""
    import pymsis  # Only runs with this atmosphere pay for this import.

    ap = np.where(km[:, None] < _LOW_AIR_KM, np.minimum(ap, _MOST_LOW_AP), ap)
    # Given all its indices it downloads nothing. Its later versions are not free for all uses.
    places = moments, longitude_deg, latitude_deg, km
    found = pymsis.calculate(*places, flux, mean_flux, ap, version=0, geomagnetic_activity=-1)
    return found[:, pymsis.Variable.MASS_DENSITY].astype(np.float64)


@subroutine
def cubic_weights(u: float) -> tuple[float, float, float, float]:
    """Lagrange's, for points at −1, 0, 1 and 2."""
    outer, inner = u * (u - 1) / 6, (u + 1) * (u - 2) / 2
    return -outer * (u - 2), inner * (u - 1), -inner * u, outer * (u + 1)


@lru_cache(maxsize=4)
def _joined(air: Nrlmsise, days: range, levels: range) -> Array:
    """Indexed [slot, level, latitude, local time]."""
    blocks = [np.stack([_block(air, day, level) for level in levels], axis=1) for day in days]
    return np.concatenate(blocks, dtype=np.float64)


@lru_cache(maxsize=2048)  # 20 MB, which holds a year of a low orbit
def _block(air: Nrlmsise, day: int, level: int) -> Array:
    """A day at one level, in the middle of each 3 h, with a margin for the cubics all round."""
    import erfa

    days, latitudes, hour_angles = np.meshgrid(
        (np.arange(_SLOTS) + 0.5) / _SLOTS,
        np.linspace(-math.pi / 2, math.pi / 2, _BANDS + 1),
        np.arange(_SECTORS) / _SECTORS,
        indexing="ij",
    )
    radii_m = EARTH_RADIUS_M * (1 - FLATTENING * np.sin(latitudes) ** 2)
    radii_m += _BASE_M + _FIRST_RISE_M * math.exp(level * _LEVEL_STEP)
    positions = erfa.s2p(math.tau * (hour_angles - days), latitudes, radii_m).reshape(-1, 3)
    longitudes, latitudes, heights_m = erfa.gc2gd(erfa.WGS84, positions)
    places = np.degrees(longitudes), np.degrees(latitudes), heights_m / 1e3
    found = model_density(
        air, date.fromordinal(_ORIGIN.toordinal() + day), days.ravel() * _DAY_S, *places
    )
    grid = np.log(found).reshape(days.shape)
    over_the_pole = np.roll(grid, _SECTORS // 2, axis=2)
    grid = np.concatenate([over_the_pole[:, [1]], grid, over_the_pole[:, [-2]]], axis=1)
    return np.pad(grid, ((0, 0), (0, 0), (1, 2)), mode="wrap").astype(np.float32)
