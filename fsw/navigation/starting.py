"""Starting a filter: from one whole state, or from two fixes of the position."""

import math

import numpy as np

from fsw.dynamics.integrator import as_six
from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.navigation.receiver_errors import FLOORS
from fsw.navigation.state import (
    DRAG,
    FIELD_SHARE,
    IDLE,
    NO_BASE,
    POSITION_ONLY,
    POSITION_SIGMA,
    VELOCITY_SIGMA,
    FilterState,
)
from fsw.navigation.thrust_states import doubt_thrust
from interfaces.astro.arrays import Array, State
from interfaces.astro.averaging import averaging_window
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.config.onboard import DEFAULT_ONBOARD

_WEATHER_SIGMA = 1.5  # Of the drag in the standard air: the solar cycle changes it tenfold.
_WIDEST_ARC_RAD = 2.0  # Between two fixes that give a velocity; near π the plane is undefined.
_SHOTS = 6  # Newton's method needs three or four.


def first_estimate(state: FilterState, model: OnboardModel) -> tuple[State, Array] | None:
    """The newest reading as a state and its variances; None if it has yet to show a velocity."""
    sigmas = state.quality[POSITION_SIGMA], state.quality[VELOCITY_SIGMA]
    shares = np.maximum(state.white_share + state.slow_share, 1.0)
    variances = (np.square(sigmas) + np.square(FLOORS)) * shares
    if not state.quality[POSITION_ONLY]:
        return state.reading.copy(), np.repeat(variances, 3)
    now_m, then_m, then_s = state.reading[:3], state.last_fix[:3], float(state.last_fix[3])
    radius_m, span_s = math.hypot(*now_m), state.reading_s - then_s
    if not radius_m > EARTH_RADIUS_M:
        return np.append(now_m, np.zeros(3)), np.repeat(variances, 3)
    rate_rad_s = math.sqrt(MU_M3_S2 / radius_m**3)
    if not 0 < (arc_rad := rate_rad_s * span_s) < _WIDEST_ARC_RAD:
        return None
    guess = np.append(now_m, (now_m * math.cos(arc_rad) - then_m) * rate_rad_s / math.sin(arc_rad))
    nudges = np.vstack([np.zeros(6), 1e-3 * np.eye(6)[3:]])
    for _ in range(_SHOTS):
        if not is_an_orbit(guess):
            break
        craft = SpacecraftState("", state.reading_s, as_six(guess))
        ends_m = model.paths(craft, guess + nudges, [then_s])[0, :, :3]
        if not np.isfinite(ends_m).all():
            break
        guess[3:] += 1e-3 * np.linalg.lstsq((ends_m[1:] - ends_m[0]).T, then_m - ends_m[0])[0]
    variances[1] = 4 * variances[0] / span_s**2 + (roughness_m_s2(radius_m, model) * span_s) ** 2
    return guess, np.repeat(variances, 3)


def is_an_orbit(state: State) -> bool:
    return math.hypot(*state[:3]) > EARTH_RADIUS_M and averaging_window(state, 0.0)[1] > 0


def roughness_m_s2(radius_m: float, model: OnboardModel) -> float:
    """How far any world may differ from this model: by harmonics, tides and sunlight."""
    harmonics = 2e-5 if model.environment.j2 else 2e-3  # of gravity at the surface
    gravity_m_s2 = harmonics * MU_M3_S2 * EARTH_RADIUS_M**2 / radius_m**4
    return gravity_m_s2 + 2.5e-13 * radius_m + 2e-7


def start(state: FilterState, model: OnboardModel, estimate: State, variances: Array) -> None:
    """Begin again. What is known of the vehicle, the receiver and the forces stays."""
    x, p, environment = state.x, state.p, model.environment
    rated_m2_kg, radius_m = state.rated_drag_m2_kg, math.hypot(*estimate[:3])
    drag_m2_kg, field_share = (x[DRAG], x[FIELD_SHARE]) if state.updates else (rated_m2_kg, 1.0)
    if not state.updates:
        state.mean_drag_m2_kg = rated_m2_kg
        state.process_noise_m2_s3 = _first_process_noise_m2_s3(model, radius_m)
    elif state.updates < 10 or not math.isfinite(drag_m2_kg + field_share):
        drag_m2_kg, field_share = rated_m2_kg, 1.0
    x[:], p[:] = 0.0, 0.0
    x[:6], x[DRAG], x[FIELD_SHARE] = estimate, drag_m2_kg, field_share
    p[:6, :6] = np.diag(variances)
    weather_m2_kg = _WEATHER_SIGMA * (rated_m2_kg or abs(state.mean_drag_m2_kg))
    weather_m2_kg *= environment.atmosphere == "standard"
    p[DRAG, DRAG] = max(state.rated_drag_sigma_m2_kg, weather_m2_kg) ** 2
    p[FIELD_SHARE, FIELD_SHARE] = environment == DEFAULT_ONBOARD  # A stated model is believed.
    if state.phase != IDLE:
        doubt_thrust(state)
    clear_hypotheses(state)
    state.time_s = state.accepted_s = state.heard_since_s = state.retuned_s = state.reading_s
    state.is_tracked, state.base_index, state.updates = True, NO_BASE, 1
    state.rejections = state.is_stale = state.is_frozen = state.is_sizing = 0
    state.spacing_s = 0.0


def clear_hypotheses(state: FilterState) -> None:
    """Each sleeps until it is next renewed."""
    state.signatures[:] = state.evidence[:] = state.information[:] = 0.0
    state.statistics[:] = state.onset_readings[:] = 0.0


def _first_process_noise_m2_s3(model: OnboardModel, radius_m: float) -> float:
    """A model of the real Earth lacks the harmonics above its degree, whose waves are short."""
    environment = model.environment
    if not environment.earth_orientation:
        return 0.0
    lasts_s = math.sqrt(radius_m**3 / MU_M3_S2) / max(environment.gravity_degree, 2)
    return model.omitted_gravity_m_s2(radius_m) ** 2 * lasts_s
