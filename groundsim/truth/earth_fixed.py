"""States as seen from the turning Earth, in ITRF."""

from datetime import datetime

from groundsim.truth.vectors import add, cross, dot, scaled
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel
from interfaces.astro.constants import EARTH_RATE_RAD_S
from interfaces.astro.sky import POLE, rotation_at, sky_table, vector_at


def earth_fixed(epoch: datetime, times_s: Array, states: Array) -> Array:
    """GCRF states, indexed [time, spacecraft], by the measured orientation. Times are rising."""
    states = states.copy()
    _make_earth_fixed(sky_table(epoch, times_s[0], times_s[-1], oriented=True), times_s, states)
    return states


@kernel
def _make_earth_fixed(sky: Array, times_s: Array, states: Array) -> None:
    """State by state, so that the result cannot depend on the batch."""
    for k in range(len(times_s)):
        axes, pole = rotation_at(sky, times_s[k]), vector_at(sky, POLE + 6, times_s[k])
        for state in states[k]:
            position = state[0], state[1], state[2]
            ground = scaled(cross(pole, position), -EARTH_RATE_RAD_S)
            velocity = add((state[3], state[4], state[5]), ground)
            for row in range(3):
                axis = axes[3 * row], axes[3 * row + 1], axes[3 * row + 2]
                state[row], state[3 + row] = dot(axis, position), dot(axis, velocity)
