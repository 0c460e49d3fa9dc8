"""A body's measured attitude: the areas and the thrust that it gives, and the watch on it."""

import math

from fsw.dynamics.forces import Three
from fsw.navigation.state import ATTITUDE_NEWS, FIRING, NOZZLE, FilterState
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import subroutine

QUATERNION_LAG, ATTITUDE_COLUMNS = 4, 5  # A reading is its quaternion, or zeros, and its age in s.


@subroutine
def turned(quaternion: Array, vector: Three, sense: float) -> Three:
    """From the body's axes into RTN; with a `sense` of −1, back."""
    w, x, y, z = sense * quaternion[0], quaternion[1], quaternion[2], quaternion[3]
    a, b, c = vector
    p, q, r = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * p + y * r - z * q, b + w * q + z * p - x * r, c + w * r + x * q - y * p


@subroutine
def shown(
    state: FilterState, faces: Array, axes: tuple[Three, Three, Three], towards: Three
) -> float:
    """Σ faces·|u| along a vector in GCRF, given the RTN axes. It is 1 with no attitude."""
    size = math.sqrt(towards[0] ** 2 + towards[1] ** 2 + towards[2] ** 2)
    if not (size and _is_known(state.attitude)):
        return 1.0
    r = axes[0][0] * towards[0] + axes[0][1] * towards[1] + axes[0][2] * towards[2]
    t = axes[1][0] * towards[0] + axes[1][1] * towards[1] + axes[1][2] * towards[2]
    n = axes[2][0] * towards[0] + axes[2][1] * towards[1] + axes[2][2] * towards[2]
    x, y, z = turned(state.attitude, (r, t, n), -1.0)
    return float(faces[0] * abs(x) + faces[1] * abs(y) + faces[2] * abs(z)) / size


@subroutine
def choose_nozzle(state: FilterState, firings: Array, end_s: float) -> None:
    """That of the burn that ends then."""
    for row in range(len(firings)):
        if firings[row, 0] + firings[row, 1] == end_s:
            for i in range(3):
                state.nozzle[i] = firings[row, NOZZLE + i]


@subroutine
def aim_thrust(state: FilterState) -> None:
    """A nozzle that is fixed in the body turns with it, and so does its misalignment."""
    nozzle = state.nozzle[0], state.nozzle[1], state.nozzle[2]
    if (nozzle[0] or nozzle[1] or nozzle[2]) and _is_known(state.attitude):
        along = turned(state.attitude, nozzle, 1.0)
        for i in range(3):
            state.direction[i] = along[i]
        for i in range(4):
            state.tilt_axes[i] = state.attitude[i]


@subroutine
def take_attitude(state: FilterState, reading: Array, now_s: float, stale_s: float) -> None:
    """After the time update, which must not see the turn back from a burn before the burn's end."""
    is_off, time_s = state.is_off_attitude, now_s - reading[QUATERNION_LAG]
    if _is_known(reading) and time_s > state.measured_s:
        size = math.sqrt(reading[0] ** 2 + reading[1] ** 2 + reading[2] ** 2 + reading[3] ** 2)
        turn_rad = _angle_rad(state.measured, reading) if _is_known(state.measured) else 0.0
        state.turn_rad_s, state.measured_s = turn_rad / (time_s - state.measured_s), time_s
        is_ahead = state.phase == FIRING and time_s > state.burn_end_s
        for i in range(4):
            state.measured[i] = reading[i] / size
            if not is_ahead:
                state.attitude[i] = state.measured[i]
        if state.watch_from_s <= time_s <= state.watch_until_s:
            is_off = _angle_rad(state.measured, state.watched) > state.watch_rad
    is_stale = now_s - state.measured_s > stale_s
    if is_off != state.is_off_attitude or is_stale != state.is_attitude_stale:
        state.is_off_attitude, state.is_attitude_stale = is_off, is_stale
        state.alerts |= ATTITUDE_NEWS


@subroutine
def _is_known(quaternion: Array) -> bool:
    return bool(quaternion[0] or quaternion[1] or quaternion[2] or quaternion[3])


@subroutine
def _angle_rad(unit: Array, other: Array) -> float:
    size = math.sqrt(other[0] ** 2 + other[1] ** 2 + other[2] ** 2 + other[3] ** 2)
    cosine = unit[0] * other[0] + unit[1] * other[1] + unit[2] * other[2] + unit[3] * other[3]
    return 2 * math.acos(min(abs(cosine) / size, 1.0))
