"""Reading an estimate and its uncertainty out of a filter."""

import math

import numpy as np

from fsw.dynamics.forces import rtn_axes
from fsw.dynamics.integrator import as_six
from fsw.navigation.state import FilterStates
from fsw.navigation.thrust_states import narrow
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel
from interfaces.astro.constants import MU_M3_S2


@kernel
def read_out(states: FilterStates, index: int) -> tuple[Array, Array, Array]:
    """The states, their covariance, and the variances of a and of the position on the RTN axes."""
    state = states[index]
    x, p, variances = state.x.copy(), state.p.copy(), np.zeros(4)
    narrow(state, x, p, True)
    radius = math.sqrt(x[0] ** 2 + x[1] ** 2 + x[2] ** 2)
    a = 1 / (2 / radius - (x[3] ** 2 + x[4] ** 2 + x[5] ** 2) / MU_M3_S2)
    for i in range(6):
        for j in range(6):
            per_i, per_j = radius**3 if i < 3 else MU_M3_S2, radius**3 if j < 3 else MU_M3_S2
            variances[0] += 4 * a**4 * x[i] / per_i * p[i, j] * x[j] / per_j
    for axis, unit in enumerate(rtn_axes(as_six(x))):
        for i in range(3):
            for j in range(3):
                variances[1 + axis] += unit[i] * p[i, j] * unit[j]
    for i in range(4):
        variances[i] = abs(variances[i])
    return x, p, variances
