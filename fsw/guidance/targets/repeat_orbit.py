"""The orbit whose ground track repeats, found by shooting through the zonal harmonics."""

import cmath
import math
from functools import lru_cache

from fsw.dynamics.onboard import OnboardModel, SpacecraftState, onboard_model
from fsw.guidance.plan import NoPlanError
from interfaces.astro.averaging import osculating_state, secular_rates
from interfaces.astro.constants import EARTH_RADIUS_M, J2, MU_M3_S2
from interfaces.astro.elements import Classical, Orbit, mean_anomaly, wrap
from interfaces.config.environment import Environment
from interfaces.messages.targets import GroundTrackTarget

# The Earth's rate is needed to more digits here: a sun-synchronous node gets 0.3 % of it.
MEAN_SUN_RAD_S = math.tau * 0.00273781191135448 / 86400
_SPIN_RAD_S = math.tau / 86400 + MEAN_SUN_RAD_S
_LOWEST_M = 150e3  # With a perigee below this, an orbit lasts for hours.
_LEAST_INCLINATION_DEG = 1.0
_ROUNDED_DEG = 0.05  # A published inclination may be this far from the mean sun-synchronous one.
_MOST_FROZEN_E = 0.005  # Near the critical inclination e would be unbounded, and is as good as any.
_E_NUDGE = 1e-4
_SHOTS = 3  # Each takes all but a few thousandths off the error.


@lru_cache(maxsize=256)
def repeat_orbit(model: OnboardModel, track: GroundTrackTarget) -> Classical:
    """Mean elements on the equator of date, at the node. With no `e` the perigee is frozen."""
    i_deg, argp_rad = track.i_deg, math.radians(track.argp_deg or 0.0)
    i_rad = math.radians(i_deg) if i_deg is not None and track.local_time_h is None else None
    if i_deg is not None and abs(i_deg - 90) > 90 - _LEAST_INCLINATION_DEG:
        raise NoPlanError(
            f"an orbit within {_LEAST_INCLINATION_DEG:g}° of the equator has too vague a node for"
            " a ground track; keep its elements, or a geo-slot"
        )
    if i_rad is None and not model.environment.j2:
        raise NoPlanError(
            "with no J2 in the onboard model, no orbit is sun-synchronous; give i_deg"
        )
    orbit = _shot(model, track.orbits, track.days, i_rad, cmath.rect(track.e or 0.0, argp_rad))
    if i_deg is not None and abs(i_deg - math.degrees(orbit.i_rad)) > _ROUNDED_DEG:
        raise NoPlanError(
            f"the local time drifts at i_deg = {i_deg:g}; the nearest track that holds it has"
            f" i_deg = {math.degrees(orbit.i_rad):.3f}, so drop i_deg or local_time_h"
        )
    return orbit


@lru_cache(maxsize=32)
def _shot(
    model: OnboardModel, orbits: int, days: int, i_rad: float | None, given: complex
) -> Classical:
    """`given` is the eccentricity vector from the node, or 0 to find the frozen one."""
    forces, shape = model.environment, given
    try:
        a_m, tilt_rad = _rough(orbits / days, abs(shape), i_rad, forces.j2)
    except ValueError as error:
        remedy = _nearest_track(orbits, days, abs(shape), i_rad, forces.j2)
        raise NoPlanError(f"a track of {_words(orbits, days)} {error}; {remedy}") from None

    keys = forces.model_dump(include={"gravity_field", "gravity_degree"})
    zonal = onboard_model(Environment(**keys), model.epoch)
    for _ in range(_SHOTS if forces.j2 else 0):
        node_rad_s, latitude_rad_s, off = _one_revolution(zonal, _at_node(a_m, shape, tilt_rad))
        if not given:
            nudged = _one_revolution(zonal, _at_node(a_m, shape + 1j * _E_NUDGE, tilt_rad))[2]
            north = shape.imag - off * _E_NUDGE / (nudged - off)
            shape = 1j * min(max(north, -_MOST_FROZEN_E), _MOST_FROZEN_E)
        if i_rad is None:
            tilt_rad = math.acos(max(math.cos(tilt_rad) * MEAN_SUN_RAD_S / node_rad_s, -1.0))
        a_m *= (latitude_rad_s * days / orbits / (_SPIN_RAD_S - node_rad_s)) ** (2 / 3)
    return _at_node(a_m, shape, tilt_rad)


def _at_node(a_m: float, shape: complex, i_rad: float) -> Classical:
    e, argp_rad = cmath.polar(shape)
    return Classical(a_m, e, i_rad, 0.0, argp_rad, mean_anomaly(-argp_rad, e))


def _rough(orbits_a_day: float, e: float, i_rad: float | None, j2: float) -> tuple[float, float]:
    """a and i to first order in J2; sun-synchronous if no i is given. Raises ValueError if none."""
    a_m = (MU_M3_S2 / (orbits_a_day * _SPIN_RAD_S) ** 2) ** (1 / 3)
    cos_i = 0.0 if i_rad is None else math.cos(i_rad)
    for _ in range(8):
        if a_m * (1 - e) < EARTH_RADIUS_M / 2:
            break
        if i_rad is None:
            if not (fastest_rad_s := -secular_rates(a_m, e, 1.0, j2)[0]) > MEAN_SUN_RAD_S:
                raise ValueError("is too high for its node to follow the Sun")
            cos_i = -MEAN_SUN_RAD_S / fastest_rad_s
        node, perigee, anomaly = secular_rates(a_m, e, cos_i, j2)
        a_m *= ((perigee + anomaly) / (orbits_a_day * (_SPIN_RAD_S - node))) ** (2 / 3)
    if a_m * (1 - e) < EARTH_RADIUS_M + _LOWEST_M:
        raise ValueError(f"would {'come' if e else 'be'} under {_LOWEST_M / 1e3:g} km high")
    return a_m, math.acos(cos_i)


def _one_revolution(model: OnboardModel, orbit: Classical) -> tuple[float, float, float]:
    """The rates of the node and of the latitude, and the e that it then has towards the node."""
    state = osculating_state(Orbit.from_classical(orbit), lambda at: model.mean_of(at, 0.0, 0.0))
    period_s = math.tau / sum(secular_rates(orbit.a_m, orbit.e, math.cos(orbit.i_rad), J2)[1:])
    after = model.mean(model.advanced(SpacecraftState("", 0.0, tuple(state)), period_s))
    _, e, _, node_rad, argp_rad, anomaly_rad = after.to_classical()
    latitude_rad = math.tau + wrap(argp_rad + anomaly_rad - sum(orbit[4:]))
    return wrap(node_rad) / period_s, latitude_rad / period_s, e * math.cos(argp_rad)


def _nearest_track(orbits: int, days: int, e: float, i_rad: float | None, j2: float) -> str:
    for count in sorted(range(1, 17 * days), key=lambda count: abs(count - orbits)):
        try:
            height_km = (_rough(count / days, e, i_rad, j2)[0] - EARTH_RADIUS_M) / 1e3
        except ValueError:
            continue
        return f"the nearest that can be flown is {_words(count, days)}, {height_km:.0f} km high"
    return "lower e"


def _words(orbits: int, days: int) -> str:
    return f"{orbits} orbit{'s' * (orbits > 1)} in {days} day{'s' * (days > 1)}"
