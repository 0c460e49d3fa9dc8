"""The filter's states for burns: what the thruster delivers, when, and whether it then stops.

The filter runs on a prior so wide that a dead thruster or a stuck valve is measured instead of
gated. An estimate is read out with the calibration put back in, unless the readings speak against
it. Burns that are too small to weigh one by one share their states, so that evidence adds up.
"""

import math

from fsw.dynamics.forces import Three, from_rtn
from fsw.dynamics.integrator import Thrust, as_six
from fsw.navigation.attitude import turned
from fsw.navigation.kalman import add_along, fade, forget, observe
from fsw.navigation.state import (
    BIAS,
    BURN_SEEN,
    DELAY,
    DRAG,
    FIRING,
    IDLE,
    IMPULSE,
    LEAK,
    LEAKING,
    SCALE,
    STUCK,
    TILT,
    WATCHED,
    WEIGHED,
    FilterState,
)
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel, subroutine

WIDE_SIGMAS = 0.3, 0.1, 0.1, 0.1  # of the scale, and of the tilt in rad
FIRST_SIGMAS = 0.07, 0.05, 0.05, 0.05  # The same for a thruster that has never been seen to fire.
IGNITION_SIGMA_S = 0.05  # A pulse's length is off by this much, so a short one scatters more.
LONGEST_DELAY_S = 3.0
_DELAY_SIGMA_S = 1.0
_CUT_OFF_SIGMA_S = 0.005
_LEAK_SIGMA = 0.5  # of the thrust
_LEAST_LEAK = 0.3  # of the thrust
_SURE_SIGMAS = 6.0
_PLAUSIBLE_SIGMAS = 3.5  # Readings further than this from the calibration overrule it.
_LONGEST_WATCH_S = 6 * 3600.0  # Electric thrust takes an hour to show.
_LONGEST_WEIGHING_S = 3000.0  # By then other forces have blurred a burn's drift.
_SHARP_SIGMA = 0.003  # of the scale: well under the scatter, so there is no more to learn
_TELLING_SIGMA = 0.1  # of the scale: the next burn gets states of its own


@subroutine
def delivered_direction(state: FilterState, scale: float) -> Three:
    """The force on the RTN axes, over the size of the force ordered."""
    x, u = state.x, state.direction
    r, t, n = turned(state.tilt_axes, (x[TILT], x[TILT + 1], x[TILT + 2]), 1.0)
    return (
        scale * u[0] + t * u[2] - n * u[1],
        scale * u[1] + n * u[0] - r * u[2],
        scale * u[2] + r * u[1] - t * u[0],
    )


@subroutine
def open_burn(state: FilterState, thrust: Thrust, end_s: float) -> None:
    if state.phase == FIRING:
        end_burn(state)
    if state.phase != IDLE:
        stop_watching(state)
        if state.p[SCALE, SCALE] < _TELLING_SIGMA**2 or state.phase == STUCK:
            close_burns(state)
    force_n = state.force_n = math.sqrt(thrust[0] ** 2 + thrust[1] ** 2 + thrust[2] ** 2)
    state.flow_kg_s, state.burn_start_s, state.burn_end_s = thrust[4], state.time_s, end_s
    for i in range(3):
        state.direction[i] = thrust[i] / force_n
    if state.phase == IDLE:
        state.start_mass_kg, state.rated_propellant_kg = state.mass_kg, 0.0
        for i in range(4):
            state.assumed[i] = state.calibration[i]
        for i in range(3):
            state.burn_totals[i] = 0.0
        doubt_thrust(state)
    else:  # Its own scatter has no state.
        scatter_m_s = state.scatter_sigmas[0] * force_n / state.mass_kg * (end_s - state.time_s)
        for i in range(3, 6):
            state.p[i, i] += scatter_m_s**2
    state.phase, state.leak_count = FIRING, 0
    state.burn_totals[0] += 1
    fade(state.x, state.p, state.signatures, DELAY, 0.0, _DELAY_SIGMA_S**2)
    _shift_by_delay(state, -1.0)


@kernel
def doubt_thrust(state: FilterState) -> None:
    """Give the thrust states their first, wide prior."""
    for i in range(4):
        fade(state.x, state.p, state.signatures, SCALE + i, 0.0, WIDE_SIGMAS[i] ** 2)
        state.x[SCALE + i] = state.assumed[i]
    if state.phase in (WATCHED, STUCK):
        fade(state.x, state.p, state.signatures, LEAK, 0.0, _LEAK_SIGMA**2)


@subroutine
def end_burn(state: FilterState) -> None:
    # What a burn lacked at its start it may make up now, if it was late, or never.
    delay_s, variance_s2 = state.x[DELAY], state.p[DELAY, DELAY]
    is_late = delay_s**2 > _PLAUSIBLE_SIGMAS**2 * variance_s2
    if not is_late and _PLAUSIBLE_SIGMAS**2 * variance_s2 < _DELAY_SIGMA_S**2:  # Seen on time.
        for i in range(BIAS):
            state.correction[i] -= state.p[DELAY, i] / variance_s2 * delay_s
        observe(state.x, state.p, DELAY, 0.0, _CUT_OFF_SIGMA_S**2)
    slack_s = min(_CUT_OFF_SIGMA_S, 0.01 * (state.time_s - state.burn_start_s))
    slack_m_s = (slack_s + abs(delay_s) * is_late) * state.force_n / state.mass_kg
    _shift_by_delay(state, 1.0)
    add_along(state.p, 3, from_rtn(as_six(state.x), delivered_direction(state, 1.0)), slack_m_s**2)
    forget(state.x, state.p, state.signatures, DELAY, DELAY + 1)
    state.phase, state.burn_end_s = WATCHED, state.time_s
    state.p[LEAK, LEAK] = _LEAK_SIGMA**2


@subroutine
def _shift_by_delay(state: FilterState, sign: float) -> None:
    """A late burn is one that loses velocity at its start, and has it back at its end."""
    x, p, signatures = state.x, state.p, state.signatures
    along = from_rtn(as_six(x), delivered_direction(state, 1.0))
    for i in range(3):
        slope = sign * along[i] * state.force_n / state.mass_kg
        x[3 + i] += slope * x[DELAY]
        for j in range(len(p)):
            p[3 + i, j] += slope * p[DELAY, j]
        for j in range(len(p)):
            p[j, 3 + i] += slope * p[j, DELAY]
        for j in range(signatures.shape[1]):
            signatures[3 + i, j] += slope * signatures[DELAY, j]


@subroutine
def judge_burns(state: FilterState, stuck_after: int) -> None:
    """After a reading: decide on the valve, and then on the burns' size, if they are now plain."""
    x, p, since_s = state.x, state.p, state.time_s - state.burn_end_s
    heard_s = state.time_s - state.heard_since_s
    if state.phase == WATCHED and since_s > LONGEST_DELAY_S:
        margin = _SURE_SIGMAS * math.sqrt(abs(p[LEAK, LEAK]))
        # A storm can triple the drag and a lull can end it, and either looks like weak thrust.
        drag_n = abs(x[DRAG]) * state.dynamic_pressure_pa * state.mass_kg
        least = _LEAST_LEAK * min(state.assumed[0], 1.0)
        least += (3.0 if state.direction[1] < 0 else 0.7) * drag_n / state.force_n
        if x[LEAK] > max(margin, least):
            state.leak_count += 1
            if state.leak_count >= stuck_after:
                state.phase = STUCK
                state.alerts |= LEAKING
        elif x[LEAK] + margin < 2 * least or min(since_s, heard_s) > _LONGEST_WATCH_S:
            stop_watching(state)
        else:
            state.leak_count = 0
    if state.phase == WEIGHED and not state.alerts & BURN_SEEN:
        error, sigma = abs(x[SCALE] - state.assumed[0]), math.sqrt(abs(p[SCALE, SCALE]))
        is_plain = sigma < max(_SHARP_SIGMA, error / 12)
        if is_plain or min(since_s, 10 * heard_s) > _LONGEST_WEIGHING_S:
            close_burns(state)


@subroutine
def pause_watch(state: FilterState) -> None:
    """With no readings, take the valve to have shut. `resume_watch` then asks if it is open."""
    _narrow_in_place(state, False)
    forget(state.x, state.p, state.signatures, LEAK, LEAK + 1)


@subroutine
def resume_watch(state: FilterState) -> None:
    if state.phase == WATCHED and not state.p[LEAK, LEAK]:
        state.p[LEAK, LEAK] = _LEAK_SIGMA**2


@subroutine
def stop_watching(state: FilterState) -> None:
    if state.phase == WATCHED:
        pause_watch(state)
        state.phase = WEIGHED


@subroutine
def close_burns(state: FilterState) -> None:
    """Drop the thrust states, and leave what they showed for the thrust monitor."""
    stop_watching(state)
    for i in range(4):  # Take the prior back out, to leave a plain measurement.
        variance = max(state.p[SCALE + i, SCALE + i], 1e-12)
        information = max(1 / variance - 1 / WIDE_SIGMAS[i] ** 2, 1e-6)
        surprise = state.x[SCALE + i] - state.assumed[i]
        state.seen[i] = state.assumed[i] + surprise / (variance * information)
        state.seen_variances[i] = 1 / information
    for i in range(3):
        state.seen_totals[i] = state.burn_totals[i]
    state.alerts |= BURN_SEEN
    _narrow_in_place(state, True)
    weigh(state)
    forget(state.x, state.p, state.signatures, SCALE, IMPULSE)
    state.phase = IDLE


@subroutine
def _narrow_in_place(state: FilterState, with_calibration: bool) -> None:
    for i in range(BIAS):
        state.correction[i] -= state.x[i]
    narrow(state, state.x, state.p, with_calibration)
    for i in range(BIAS):
        state.correction[i] += state.x[i]


@subroutine
def narrow(state: FilterState, x: Array, p: Array, with_calibration: bool) -> None:
    """Make an estimate as if it had never doubted what no reading has spoken against."""
    if state.phase == WATCHED and x[LEAK] ** 2 < 25 * p[LEAK, LEAK]:
        observe(x, p, LEAK, 0.0, 1e-30)
    if state.phase == IDLE or not with_calibration:
        return
    ignition = IGNITION_SIGMA_S * state.burn_totals[0] / max(state.burn_totals[1], 1e-3)
    for i in range(4):
        at, wanted = SCALE + i, state.calibration_variances[i] + state.scatter_sigmas[i] ** 2
        wanted += ignition**2 * (i == 0)
        information = 1 / wanted - 1 / WIDE_SIGMAS[i] ** 2
        is_plausible = (x[at] - state.assumed[i]) ** 2 < _PLAUSIBLE_SIGMAS**2 * (p[at, at] + wanted)
        if information > 0 and is_plausible:
            observe(x, p, at, state.assumed[i], 1 / information)


@subroutine
def weigh(state: FilterState) -> None:
    """Set the mass from what the burns in hand are now thought to have delivered."""
    used_kg = state.rated_propellant_kg * max(state.x[SCALE], 0.0)
    if state.phase == STUCK:
        open_s = max(min(state.time_s, state.valve_closed_s) - state.burn_end_s, 0.0)
        used_kg += state.flow_kg_s * open_s * max(state.x[LEAK], 0.0)
    state.mass_kg = max(state.start_mass_kg - used_kg, 0.01 * state.start_mass_kg)
