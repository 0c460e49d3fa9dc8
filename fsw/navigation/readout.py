"""Reading an estimate and its uncertainty out of a track."""

import math

import numpy as np

from fsw.dynamics.forces import from_rtn
from fsw.dynamics.integrator import as_six
from fsw.navigation.kalman import copy_estimate
from fsw.navigation.thrust_states import rule_out_leak
from fsw.navigation.track import STATES, Tracks
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel
from interfaces.astro.constants import MU_M3_S2

# After the state and the drag: variances of a and of the position on the RTN axes.
A_VARIANCE, POSITION_VARIANCES, COLUMNS = 7, 8, 11


@kernel
def read_out(tracks: Tracks, index: int) -> Array:
    """The estimate, taking a valve to have shut unless there is a sign that it has not."""
    track = tracks[index]
    x, p = np.empty(STATES), np.empty((STATES, STATES))
    copy_estimate(track.x, track.p, STATES, x, p)
    rule_out_leak(track, x, p)

    row = np.zeros(COLUMNS)
    for i in range(A_VARIANCE):
        row[i] = x[i]
    radius = math.sqrt(x[0] ** 2 + x[1] ** 2 + x[2] ** 2)
    a = 1 / (2 / radius - (x[3] ** 2 + x[4] ** 2 + x[5] ** 2) / MU_M3_S2)
    for i in range(6):
        for j in range(6):
            per_i, per_j = radius**3 if i < 3 else MU_M3_S2, radius**3 if j < 3 else MU_M3_S2
            row[A_VARIANCE] += 4 * a**4 * x[i] / per_i * p[i, j] * x[j] / per_j
    for axis in range(3):
        unit = from_rtn(as_six(x), (1.0 * (axis == 0), 1.0 * (axis == 1), 1.0 * (axis == 2)))
        for i in range(3):
            for j in range(3):
                row[POSITION_VARIANCES + axis] += unit[i] * p[i, j] * unit[j]
    for i in range(A_VARIANCE, COLUMNS):
        row[i] = abs(row[i])
    return row
