"""What "mean elements" means: the elements of a coast, averaged over a revolution each way.

Triangular weights remove the short-period terms of any force model and keep the long-period ones.
Each side supplies its own coast, without drag, which has no short-period terms to speak of.
"""

import math
from collections.abc import Callable

import numpy as np

from interfaces.astro.arrays import Array, State
from interfaces.astro.compiled import kernel, subroutine
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.astro.elements import Orbit, equinoctial, sense_of

MAX_ECCENTRICITY = 0.95
_SAMPLES_ON_A_CIRCLE = 32


def mean_orbit(state: State, coast: Callable[[Array], Array], j2: float) -> Orbit:
    """The mean orbit at `state`. Raises ValueError unless the orbit is closed.

    `coast` maps times from now (in s, starting at 0 and running either forwards or backwards) to
    states. `j2` is that of the coast's model: 0 for a point mass.
    """
    step_s, count = averaging_window(state, j2)
    if count == 0:
        raise ValueError(f"the state is not on a closed orbit with e below {MAX_ECCENTRICITY}")
    times_s = np.arange(count, dtype=np.float64) * step_s
    return Orbit(*average(coast(-times_s), coast(times_s), step_s, j2))


def osculating_state(mean: Orbit, mean_of: Callable[[State], Orbit]) -> State:
    """The state whose mean orbit is `mean`, by fixed-point iteration."""
    wanted = mean.to_state()
    state = wanted.copy()
    for _ in range(40):
        correction = wanted - mean_of(state).to_state()
        state += correction
        if np.abs(correction[:3]).max() < 1e-6 and np.abs(correction[3:]).max() < 1e-9:
            break
    return state


@kernel
def secular_rates(a_m: float, e: float, cos_i: float, j2: float) -> tuple[float, float, float]:
    """The first-order J2 rates of the node, the perigee and the mean anomaly, in rad/s."""
    rate = math.sqrt(MU_M3_S2 / a_m**3)
    scale = 0.75 * j2 * rate * (EARTH_RADIUS_M / (a_m * (1 - e * e))) ** 2
    anomaly_rate = rate + scale * math.sqrt(1 - e * e) * (3 * cos_i**2 - 1)
    return -2 * scale * cos_i, scale * (5 * cos_i**2 - 1), anomaly_rate


@kernel
def averaging_window(state: State, j2: float) -> tuple[float, int]:
    """The spacing in s and number of samples that span one revolution; none if it is not closed."""
    a, e, cos_i = _rough_mean(state, j2)
    if not (a > 0 and e < MAX_ECCENTRICITY):
        return 0.0, 0
    _, perigee_rate, anomaly_rate = secular_rates(a, e, cos_i, j2)
    # The short-period terms repeat with the latitude on a circle and with the anomaly otherwise.
    period_s = 2 * math.pi / (anomaly_rate + perigee_rate * (1 - e) ** 4)
    count = 4 * round(_SAMPLES_ON_A_CIRCLE / 4 / (1 - e) ** 1.6)
    return period_s / count, count


@kernel
def average(
    behind: Array, ahead: Array, step_s: float, j2: float
) -> tuple[float, float, float, float, float, float, float]:
    """The fields of the mean `Orbit`, from states `step_s` apart that both start at now."""
    count, sense = len(ahead), sense_of(ahead[0])
    a, e, cos_i = _rough_mean(ahead[0], j2)
    node_rate, perigee_rate, anomaly_rate = secular_rates(a, e, cos_i, j2)
    apse_rate = node_rate + perigee_rate
    a_now, _, _, _, _, longitude_now = equinoctial(ahead[0], sense)

    a_sum, longitude_sum, perigee_sum, node_sum = 0.0, 0.0, 0j, 0j
    for side, states in ((-1.0, behind), (1.0, ahead)):
        # Turning the vectors back by their steady rates keeps the average from shrinking them.
        perigee_turn = np.exp(-1j * apse_rate * side * step_s)
        node_turn = np.exp(-1j * node_rate * side * step_s)
        perigee_back, node_back = 1 + 0j, 1 + 0j
        for k in range(count):
            weight = (count - k) / count**2 * (0.5 if k == 0 else 1.0)
            a, ex, ey, hx, hy, longitude = equinoctial(states[k], sense)
            lead = longitude - longitude_now - (apse_rate + anomaly_rate) * side * k * step_s
            a_sum += weight * (a - a_now)
            longitude_sum += weight * (lead - 2 * math.pi * round(lead / (2 * math.pi)))
            perigee_sum += weight * complex(ex, ey) * perigee_back
            node_sum += weight * complex(hx, hy) * node_back
            perigee_back *= perigee_turn
            node_back *= node_turn
    return (
        a_now + a_sum,
        perigee_sum.real,
        perigee_sum.imag,
        node_sum.real,
        node_sum.imag,
        longitude_now + longitude_sum,
        sense,
    )


@subroutine
def _rough_mean(state: State, j2: float) -> tuple[float, float, float]:
    """Mean a to first order in J2, from the energy, with osculating e and |cos i|."""
    a, ex, ey, hx, hy, _ = equinoctial(state, sense_of(state))
    e = math.hypot(ex, ey)
    cos_i = (1 - hx * hx - hy * hy) / (1 + hx * hx + hy * hy)
    radius = math.sqrt(state[0] ** 2 + state[1] ** 2 + state[2] ** 2)
    here = (1 - 3 * (state[2] / radius) ** 2) / radius**3
    on_average = (1.5 * cos_i**2 - 0.5) / (a**3 * (1 - e * e) ** 1.5)
    return 1 / (1 / a + j2 * EARTH_RADIUS_M**2 * (here - on_average)), e, cos_i
