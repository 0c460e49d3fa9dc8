"""What a `track` telecommand says of an object's orbit, as a state and a covariance of now."""

import math
import re

import numpy as np

from fsw.dynamics.integrator import as_six
from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.dynamics.rough_transition import rough_linear_path
from fsw.dynamics.transition import by_area
from fsw.navigation.starting import is_an_orbit
from interfaces.astro.arrays import Array, State
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.frames import rtn_basis
from interfaces.config.vehicle import Vehicle
from interfaces.messages.telecommands import TYPICAL_SIGMAS_RTN_M, Track
from interfaces.timebase import NS_PER_S, to_ns, to_s

_DAY_S = 86400.0
_OLDEST_S = 30 * _DAY_S
_AGEING_RTN_M = 50.0, 2000.0, 30.0  # What an element set's error grows by in a day.
_LEAST_SIGMA_M = 1.0
_DRAG_SIGMA = 1.0  # of the rated drag, on the way from an old state


def prior_of(
    action: Track, vehicle: Vehicle, model: OnboardModel, now_s: float
) -> tuple[State, Array]:
    """Raises ValueError, with words for the operator."""
    sigmas_m, time_s = np.array(action.sigma_rtn_m or TYPICAL_SIGMAS_RTN_M), now_s
    if action.tle is not None:
        state, age_s = _from_tle(action.tle, model, now_s)
        if action.sigma_rtn_m is None:
            sigmas_m = sigmas_m + np.multiply(_AGEING_RTN_M, abs(age_s) / _DAY_S)
    else:
        state = np.array([action.position_m, action.velocity_m_s]).ravel()
        time_s = now_s if action.time_ns is None else to_s(action.time_ns)
    if not is_an_orbit(state):
        raise ValueError("its state is on no orbit of the Earth; give it in m and m/s, in GCRF")
    if abs(now_s - time_s) > _OLDEST_S:
        raise ValueError("its time is over 30 days from now; send a newer state")
    errors = _errors(state, np.maximum(sigmas_m, _LEAST_SIGMA_M))
    if time_s != now_s:
        craft = SpacecraftState("", time_s, as_six(state), vehicle.drag_m2_kg, vehicle.solar_m2_kg)
        path = rough_linear_path(model, craft, [now_s])
        if not (np.isfinite(path.transitions).all() and is_an_orbit(state := path.states[0])):
            raise ValueError("its orbit meets the ground before now; check the state and its time")
        by_drag = by_area(model, craft, np.array([now_s]), path.states, "drag_m2_kg")
        errors = np.vstack(
            [errors @ path.transitions[0].T, _DRAG_SIGMA * craft.drag_m2_kg * by_drag]
        )
    return state, errors.T @ errors


def _errors(state: State, sigmas_m: Array) -> Array:
    """[error, 6]: independent errors of 1σ. Each leaves an orbit, and only one another period."""
    (up_m, along_m, across_m), (radial, _, normal) = sigmas_m, rtn_basis(state)
    radius_m, speed_m_s, none = math.hypot(*state[:3]), math.hypot(*state[3:]), np.zeros(3)
    rate_rad_s, gravity_m_s2 = math.sqrt(MU_M3_S2 / radius_m**3), MU_M3_S2 / radius_m**2
    climb_m_s = gravity_m_s2 * up_m * state[3:] / speed_m_s**2  # What that height is worth.
    turned = np.cross(normal, state.reshape(2, 3)).ravel() * along_m / radius_m
    later = np.append(state[3:], -gravity_m_s2 * radial) * along_m / speed_m_s
    return np.array(
        [
            np.append(up_m * radial, -climb_m_s),
            np.append(none, rate_rad_s * up_m * radial),
            np.append(none, climb_m_s / 2),
            turned,
            later - turned,  # On an ellipse, an error along the track may be either.
            np.append(across_m * normal, none),
            np.append(none, rate_rad_s * across_m * normal),
        ]
    )


def _from_tle(text: str, model: OnboardModel, now_s: float) -> tuple[State, float]:
    """The state now, and the set's age."""
    from interfaces.ephemeris.timescales import instant_of  # Only a TLE pays for these imports.
    from interfaces.ephemeris.tle import tle_entries

    first, *others = tle_entries(re.sub(r"(1 .{67}) +(?=2 )", "\\1\n", text))
    if others:
        raise ValueError("tle holds several element sets; send one")
    elements, now_ns = first.read(), instant_of(model.epoch) + to_ns(now_s)
    state = elements.state_at(now_ns, None, model.environment)  # type: ignore[arg-type]
    return state, (now_ns - elements.first_ns) / NS_PER_S
