"""The frozen orbit whose ground track repeats, found by shooting through the zonal harmonics."""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

from fsw.dynamics.onboard import OnboardModel, SpacecraftState, onboard_model
from interfaces.astro.averaging import osculating_state, secular_rates
from interfaces.astro.constants import EARTH_RADIUS_M, J2, MU_M3_S2
from interfaces.astro.elements import Classical, Orbit, wrap
from interfaces.config.environment import Environment

# The Earth's rate is needed to more digits here: a sun-synchronous node gets 0.3 % of it.
MEAN_SUN_RAD_S = math.tau * 0.00273781191135448 / 86400
_SPIN_RAD_S = math.tau / 86400 + MEAN_SUN_RAD_S
_LOWEST_M = EARTH_RADIUS_M + 150e3  # Below this an orbit lasts for hours.
_MOST_FROZEN_E = 0.005  # Near the critical inclination e would be unbounded, and is as good as any.
_E_NUDGE = 1e-4
_SHOTS = 3  # Each takes all but a few thousandths off the error.


class RepeatOrbit(NamedTuple):
    """Mean elements on the equator of date."""

    a_m: float
    e: float
    """Towards the northernmost point; negative if the perigee is the southernmost."""

    i_rad: float


def rough_repeat_orbit(orbits_a_day: float, i_rad: float | None, j2: float) -> RepeatOrbit:
    """To first order in J2; sun-synchronous if no i is given. Raises ValueError if none exists."""
    a_m = (MU_M3_S2 / (orbits_a_day * _SPIN_RAD_S) ** 2) ** (1 / 3)
    cos_i = 0.0 if i_rad is None else math.cos(i_rad)
    for _ in range(8):
        if a_m < EARTH_RADIUS_M / 2:
            break
        if i_rad is None:
            if not (fastest_rad_s := -secular_rates(a_m, 0.0, 1.0, j2)[0]) > MEAN_SUN_RAD_S:
                raise ValueError("is too high for its node to follow the Sun")
            cos_i = -MEAN_SUN_RAD_S / fastest_rad_s
        node, perigee, anomaly = secular_rates(a_m, 0.0, cos_i, j2)
        a_m *= ((perigee + anomaly) / (orbits_a_day * (_SPIN_RAD_S - node))) ** (2 / 3)
    if a_m < _LOWEST_M:
        raise ValueError(f"would be under {(_LOWEST_M - EARTH_RADIUS_M) / 1e3:g} km high")
    return RepeatOrbit(a_m, 0.0, math.acos(cos_i))


@lru_cache(maxsize=32)
def repeat_orbit(model: OnboardModel, orbits: int, days: int, i_rad: float | None) -> RepeatOrbit:
    """Raises ValueError, with the nearest track that can exist, if this one cannot."""
    forces = model.environment
    if i_rad is None and not forces.j2:
        raise ValueError("with no J2 in the onboard model, no orbit is sun-synchronous; give i_deg")
    try:
        a_m, e, tilt_rad = rough_repeat_orbit(orbits / days, i_rad, forces.j2)
    except ValueError as error:
        nearest = _nearest_track(orbits, days, i_rad, forces.j2)
        raise ValueError(f"a track of {_words(orbits, days)} {error}; {nearest}") from None

    keys = forces.model_dump(include={"gravity_field", "gravity_degree"})
    zonal = onboard_model(Environment(**keys), model.epoch)
    for _ in range(_SHOTS if forces.j2 else 0):
        node_rad_s, latitude_rad_s, off = _one_revolution(zonal, RepeatOrbit(a_m, e, tilt_rad))
        nudged = _one_revolution(zonal, RepeatOrbit(a_m, e + _E_NUDGE, tilt_rad))[2]
        e = min(max(e - off * _E_NUDGE / (nudged - off), -_MOST_FROZEN_E), _MOST_FROZEN_E)
        if i_rad is None:
            tilt_rad = math.acos(max(math.cos(tilt_rad) * MEAN_SUN_RAD_S / node_rad_s, -1.0))
        a_m *= (latitude_rad_s * days / orbits / (_SPIN_RAD_S - node_rad_s)) ** (2 / 3)
    return RepeatOrbit(a_m, e, tilt_rad)


def _one_revolution(model: OnboardModel, orbit: RepeatOrbit) -> tuple[float, float, float]:
    """The rates of the node and of the latitude, and the e that is gained towards the node."""
    a_m, e, i_rad = orbit
    mean = Orbit.from_classical(Classical(a_m, e, i_rad, 0.0, math.pi / 2, -math.pi / 2))
    state = osculating_state(mean, lambda state: model.mean_of(state, 0.0, 0.0))
    period_s = math.tau / sum(secular_rates(a_m, e, math.cos(i_rad), J2)[1:])
    after = model.mean(model.advanced(SpacecraftState("", 0.0, tuple(state)), period_s))
    _, e, _, node_rad, argp_rad, anomaly_rad = after.to_classical()
    latitude_rad = math.tau + wrap(argp_rad + anomaly_rad)
    return wrap(node_rad) / period_s, latitude_rad / period_s, cmath.rect(e, argp_rad).real


def _nearest_track(orbits: int, days: int, i_rad: float | None, j2: float) -> str:
    """Bisects between this number of orbits and one that can surely be flown."""
    possible = 12 * days
    while abs(orbits - possible) > 1:
        middle = (orbits + possible) // 2
        try:
            rough_repeat_orbit(middle / days, i_rad, j2)
            possible = middle
        except ValueError:
            orbits = middle
    height_km = (rough_repeat_orbit(possible / days, i_rad, j2).a_m - EARTH_RADIUS_M) / 1e3
    return f"the nearest that can be flown is {_words(possible, days)}, {height_km:.0f} km high"


def _words(orbits: int, days: int) -> str:
    return f"{orbits} orbit{'s' * (orbits > 1)} in {days} day{'s' * (days > 1)}"
