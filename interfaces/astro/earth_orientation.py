"""The Earth's measured orientation, UT1 and polar motion, and the Earth-fixed frame (ITRF).

The IERS tables come with the package astropy-iers-data: from 1962 to a year after its release.
Outside them the nearest day's values hold, and one warning is logged.
"""

import logging
import math
import warnings
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from functools import cache
from pathlib import Path

import astropy_iers_data
import erfa
import numpy as np
from numpy.typing import ArrayLike

from interfaces.astro.arrays import Array

JulianDate = tuple[Array, Array]
"""In two parts, as ERFA takes it. Here it is always in TT, with a row for each time."""

_DAY_S = 86400.0
_SPIN_RAD_S = np.array([0.0, 0.0, math.tau * 1.00273781191135448 / _DAY_S])
_NUTATION_STEP_DAYS = 1 / 48
_MJD_ORIGIN = date(1858, 11, 17)
# Where each fixed-width table has the MJD, UT1 − UTC in s, and the pole's x and y in arcseconds.
_FINAL_COLUMNS = (16, 26), (50, 62), (26, 38), (38, 50)
_RAPID_COLUMNS = (7, 15), (58, 68), (18, 27), (37, 46)

_log = logging.getLogger(__name__)


def tt_since(epoch: datetime, times_s: ArrayLike) -> JulianDate:
    """The dates that lie so many seconds after an epoch."""
    moment = epoch.astimezone(UTC)
    second = moment.second + moment.microsecond * 1e-6
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # Leap seconds to come are unknown.
        day, fraction = erfa.taitt(
            *erfa.utctai(*erfa.dtf2d("UTC", *moment.timetuple()[:5], second))
        )
    days, rest_s = np.divmod(np.atleast_1d(np.asarray(times_s, dtype=np.float64)), _DAY_S)
    return day + days, fraction + rest_s / _DAY_S


def to_itrf(tt: JulianDate, states: Array) -> Array:
    """GCRF states, a row for each date, as Earth-fixed ones. Rows of three are positions alone."""
    spun, wobble = _rotations(tt)
    vectors = states.reshape(len(states), -1, 3) @ spun.mT
    vectors[:, 1:] -= np.cross(_SPIN_RAD_S, vectors[:, :1])
    return (vectors @ wobble.mT).reshape(states.shape)


def from_itrf(tt: JulianDate, states: Array) -> Array:
    """The inverse of `to_itrf`."""
    spun, wobble = _rotations(tt)
    vectors = states.reshape(len(states), -1, 3) @ wobble
    vectors[:, 1:] += np.cross(_SPIN_RAD_S, vectors[:, :1])
    return (vectors @ spun).reshape(states.shape)


def ut1(tt: JulianDate) -> JulianDate:
    warn_if_outside(tt)
    return tt[0], tt[1] + parameters(tt)[0] / _DAY_S


def parameters(tt: JulianDate) -> tuple[Array, Array, Array]:
    """UT1 − TT in s, and the pole's x and y in rad. This alone never warns."""
    days, *columns = _table()
    ut1_s, x_rad, y_rad = (np.interp(_mjd(tt), days, column) for column in columns)
    return ut1_s, x_rad, y_rad


def warn_if_outside(tt: JulianDate) -> None:
    days, wanted = _table()[0], _mjd(tt)
    if np.any((wanted < days[0]) | (wanted > days[-1])):
        _warn_once()


def slowly_turning(matrix_at: Callable[[Array, Array], Array], tt: JulianDate) -> Array:
    """A precession-nutation matrix for each date. Dense dates interpolate it, to under 1 mm."""
    steps = _mjd(tt) / _NUTATION_STEP_DAYS
    if not steps.size or np.ptp(steps) + 2 >= steps.size:
        return matrix_at(*tt)
    before = np.floor(steps).astype(np.int64)
    nodes = np.arange(before.min(), before.max() + 2)
    matrices = matrix_at(np.full(len(nodes), erfa.DJM0), nodes * _NUTATION_STEP_DAYS)
    share, row = (steps - before)[:, None, None], before - nodes[0]
    return (1 - share) * matrices[row] + share * matrices[row + 1]


def _rotations(tt: JulianDate) -> tuple[Array, Array]:
    """From GCRF to axes that spin about the true pole, and from those to ITRF."""
    _, x_rad, y_rad = parameters(tt)
    spun = erfa.rz(erfa.era00(*ut1(tt)), slowly_turning(erfa.c2i06a, tt))
    return spun, erfa.pom00(x_rad, y_rad, erfa.sp00(*tt))


def _mjd(tt: JulianDate) -> Array:
    return np.asarray(tt[0] - erfa.DJM0 + tt[1])


@cache
def _warn_once() -> None:
    first, last = (_MJD_ORIGIN + timedelta(int(day)) for day in _table()[0][[0, -1]])
    _log.warning(
        f"the Earth's orientation is known from {first} to {last}, so UT1 and the pole are held"
        " at the nearest day's values; a newer astropy-iers-data reaches further"
    )


@cache
def _table() -> Array:
    """Rows: MJD in TT; UT1 − TT, which no leap second breaks; and the pole's x and y."""
    final = _read(astropy_iers_data.IERS_B_FILE, _FINAL_COLUMNS)
    rapid = _read(astropy_iers_data.IERS_A_FILE, _RAPID_COLUMNS)
    days, ut1_s, x_arcsec, y_arcsec = np.hstack([final, rapid[:, rapid[0] > final[0, -1]]])
    leap_s, _ = erfa.ufunc.dat(*erfa.jd2cal(erfa.DJM0, days)[:3], 0.0)
    ahead_s = leap_s + erfa.TTMTAI
    return np.array(
        [days + ahead_s / _DAY_S, ut1_s - ahead_s, x_arcsec * erfa.DAS2R, y_arcsec * erfa.DAS2R]
    )


def _read(path: str, columns: tuple[tuple[int, int], ...]) -> Array:
    first, last = columns[1]
    lines = Path(path).read_bytes().splitlines()
    filled = [line for line in lines if line[:1] != b"#" and line[first:last].strip()]
    return np.array([[float(line[first:last]) for line in filled] for first, last in columns])
