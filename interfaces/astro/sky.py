"""Where the Sun and Moon are and how the Earth is turned, tabulated for compiled kernels.

Earth orientation is IAU 2006/2000A. An `oriented` table has the measured UT1 and polar motion;
any other has UT1 = UTC at the epoch and no polar motion.
"""

import math
import warnings
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from interfaces.astro.arrays import Array
from interfaces.astro.compiled import inlined, kernel, subroutine
from interfaces.astro.constants import AU_M

# The columns of a table. POLE starts the nine elements of the GCRF-to-intermediate rotation.
TIME, SUN, MOON, POLE, ROTATION_ANGLE, COLUMNS = 0, 1, 4, 7, 16, 17
# An oriented table has three more, in rad: the lead on a steady rotation, and the pole's x and y.
_MEASURED = COLUMNS
NO_SKY = np.zeros((0, COLUMNS))

_ROW_S = 3 * 3600.0
_ROWS_IN_A_BLOCK = 64
_DAY_S = 86400.0
_ROTATION_RAD_S = math.tau * 1.00273781191135448 / _DAY_S


def sky_table(epoch: datetime, first_s: float, last_s: float, oriented: bool = False) -> Array:
    """A table that covers these times since the epoch. Its rows do not depend on the span."""
    block_s = _ROW_S * _ROWS_IN_A_BLOCK
    first = math.floor((first_s - 2 * _ROW_S) / block_s)
    return _joined_blocks(epoch, first, math.floor((last_s + 3 * _ROW_S) / block_s), oriented)


def earth_rotation(epoch: datetime, time_s: float, oriented: bool = False) -> Array:
    """The matrix that takes GCRF to Earth-fixed axes."""
    table = sky_table(epoch, time_s, time_s, oriented)
    return np.array(rotation_at(table, float(time_s))).reshape(3, 3)


@inlined
def vector_at(table: Array, column: int, time_s: float) -> tuple[float, float, float]:
    """Three columns, interpolated by a cubic: `SUN` or `MOON` gives a GCRF position in m."""
    return _interpolated(table, np.int64(column), time_s)  # Else each constant compiles it anew.


@subroutine
def _interpolated(table: Array, column: np.int64, time_s: float) -> tuple[float, float, float]:
    row = min(max(int((time_s - table[0, TIME]) / _ROW_S), 1), len(table) - 3)
    u = (time_s - table[row, TIME]) / _ROW_S
    weights = (
        -u * (u - 1) * (u - 2) / 6,
        (u + 1) * (u - 1) * (u - 2) / 2,
        -(u + 1) * u * (u - 2) / 2,
        (u + 1) * u * (u - 1) / 6,
    )
    x = y = z = 0.0
    for k in range(4):
        x += weights[k] * table[row - 1 + k, column]
        y += weights[k] * table[row - 1 + k, column + 1]
        z += weights[k] * table[row - 1 + k, column + 2]
    return x, y, z


@kernel
def rotation_at(table: Array, time_s: float) -> tuple[float, ...]:
    """The nine elements, row by row, of the matrix that takes GCRF to Earth-fixed axes."""
    lead = x = y = 0.0
    if table.shape[1] > _MEASURED:
        lead, x, y = vector_at(table, _MEASURED, time_s)
    angle = table[0, ROTATION_ANGLE] + _ROTATION_RAD_S * time_s + lead
    c, s = math.cos(angle), math.sin(angle)
    ax, ay, az = vector_at(table, POLE, time_s)
    bx, by, bz = vector_at(table, POLE + 3, time_s)
    cx, cy, cz = vector_at(table, POLE + 6, time_s)
    ax, bx = c * ax + s * bx, c * bx - s * ax
    ay, by = c * ay + s * by, c * by - s * ay
    az, bz = c * az + s * bz, c * bz - s * az
    # Polar motion is a few microradians, so its square is nothing.
    first = (ax + x * cx, ay + x * cy, az + x * cz)
    second = (bx - y * cx, by - y * cy, bz - y * cz)
    return first + second + (cx - x * ax + y * bx, cy - x * ay + y * by, cz - x * az + y * bz)


@lru_cache(maxsize=8)
def _joined_blocks(epoch: datetime, first: int, last: int, oriented: bool) -> Array:
    return np.concatenate([_block(epoch, index, oriented) for index in range(first, last + 1)])


@lru_cache(maxsize=512)
def _block(epoch: datetime, index: int, oriented: bool) -> Array:
    import erfa  # Only runs with a sky pay for this import.

    times_s = _ROW_S * (index * _ROWS_IN_A_BLOCK + np.arange(_ROWS_IN_A_BLOCK))
    moment = epoch.astimezone(UTC)
    second = moment.second + moment.microsecond * 1e-6
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # Leap seconds to come are unknown.
        utc = erfa.dtf2d("UTC", *moment.timetuple()[:5], second)
        tt_day, tt_fraction = erfa.taitt(*erfa.utctai(*utc))
        tt = (tt_day, tt_fraction + times_s / _DAY_S)
        table = np.empty((_ROWS_IN_A_BLOCK, COLUMNS))
        table[:, TIME] = times_s
        table[:, SUN : SUN + 3] = -AU_M * erfa.epv00(*tt)[0]["p"]
        table[:, MOON : MOON + 3] = AU_M * erfa.moon98(*tt)["p"]
        table[:, POLE : POLE + 9] = erfa.c2i06a(*tt).reshape(-1, 9)
        ut1_day, ut1_fraction = erfa.utcut1(*utc, 0.0)
        table[:, ROTATION_ANGLE] = erfa.era00(ut1_day, ut1_fraction)  # at the epoch
    if not oriented:
        return table
    from interfaces.astro.earth_orientation import parameters

    ut1_less_tt_s, x_rad, y_rad = parameters(tt)
    lead_s = ut1_less_tt_s + (tt_day - ut1_day + tt_fraction - ut1_fraction) * _DAY_S
    return np.column_stack([table, _ROTATION_RAD_S * lead_s, x_rad, y_rad])
