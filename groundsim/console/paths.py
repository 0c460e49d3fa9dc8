"""Where the planned burns lead: a sketch under J2, which asks nothing of the service."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M, J2, MU_M3_S2
from interfaces.astro.elements import Classical, Orbit
from interfaces.astro.frames import rtn_basis
from interfaces.messages.telemetry import ListedBurn, Telemetry
from interfaces.timebase import to_s

_POINTS_IN_AN_ORBIT = 72
_MOST_ORBITS, _LONGEST_S = 6, 86400.0  # Beyond these, drag and third bodies would show.


class Thrust(NamedTuple):
    start_s: float
    end_s: float
    dv_rtn_m_s: tuple[float, float, float]


def thrusts(burns: Sequence[ListedBurn]) -> tuple[Thrust, ...]:
    """Those that have a time. One whose length is not known yet takes a second."""
    timed = ((to_s(b.start_ns), to_s(b.end_ns or 0), b) for b in burns if b.start_ns is not None)
    return tuple(Thrust(start, max(end, start + 1), b.dv_rtn_m_s) for start, end, b in timed)


def mean_orbit(telemetry: Telemetry) -> Orbit:
    return Orbit.from_classical(Classical(**dict(telemetry.mean)))


def horizon_s(telemetry: Telemetry, burns: Sequence[Thrust]) -> float:
    """An orbit past the last burn, as far as a sketch can be trusted."""
    now_s, period_s = to_s(telemetry.time_ns), mean_orbit(telemetry).period_s
    furthest_s = now_s + max(min(_MOST_ORBITS * period_s, _LONGEST_S), period_s)
    ends_s = (burn.end_s for burn in burns if burn.start_s < furthest_s)
    return min(max([now_s, *ends_s]) + period_s, furthest_s)


@lru_cache(maxsize=32)
def path(
    telemetry: Telemetry, burns: tuple[Thrust, ...], end_s: float, count: int = 0
) -> tuple[Array, Array]:
    """Times, and GCRF states [time, 6], from the telemetry's time to one before or after it."""
    start_s, orbit = to_s(telemetry.time_ns), mean_orbit(telemetry)
    orbits = abs(end_s - start_s) / orbit.period_s
    count = count or math.ceil(_POINTS_IN_AN_ORBIT * orbits / max(1 - orbit.e, 0.1)) + 1
    times_s = np.linspace(start_s, end_s, count)
    velocity_m_s = telemetry.velocity_m_s or orbit.to_state()[3:]
    state, states = np.array([*telemetry.position_m, *velocity_m_s]), np.empty((count, 6))
    edges_s = sorted({t for burn in burns for t in burn[:2] if start_s < t < end_s})
    for span_s in pairwise([start_s, *edges_s, end_s]):
        firing = (burn for burn in burns if burn.start_s < sum(span_s) / 2 < burn.end_s)
        push = sum((np.divide(b.dv_rtn_m_s, b.end_s - b.start_s) for b in firing), np.zeros(3))
        terms = {"args": (push,), "rtol": 1e-9, "atol": 1e-6, "dense_output": True}
        arc = solve_ivp(_rates, span_s, state, "DOP853", **terms)
        if (is_inside := (min(span_s) <= times_s) & (times_s <= max(span_s))).any():
            states[is_inside] = arc.sol(times_s[is_inside]).T
        state = arc.y[:, -1]
    return times_s, states


def height_changes_m(telemetry: Telemetry, burns: Sequence[Thrust]) -> list[float]:
    """What each burn adds to the mean semi-major axis, from the work that it does."""
    orbit, changes_m = mean_orbit(telemetry), []
    for start_s, end_s, dv_rtn_m_s in burns:
        turn_rad = orbit.rate_rad_s * ((start_s + end_s) / 2 - to_s(telemetry.time_ns))
        state = orbit._replace(mean_longitude_rad=orbit.mean_longitude_rad + turn_rad).to_state()
        work_m2_s2 = float(rtn_basis(state) @ state[3:] @ dv_rtn_m_s)
        changes_m.append(2 * orbit.a_m**2 / MU_M3_S2 * work_m2_s2)
    return changes_m


def _rates(_: float, state: Array, push_rtn_m_s2: Array) -> Array:
    x, y, z, *velocity = state.tolist()
    square_m2 = x * x + y * y + z * z
    pull, bulge = -MU_M3_S2 / square_m2**1.5, 1.5 * J2 * EARTH_RADIUS_M**2 / square_m2
    level = pull * (1 + bulge * (1 - 5 * z * z / square_m2))
    rates = np.array([*velocity, level * x, level * y, (level + 2 * pull * bulge) * z])
    if push_rtn_m_s2.any():
        rates[3:] += push_rtn_m_s2 @ rtn_basis(state)
    return rates
