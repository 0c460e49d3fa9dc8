"""Navigation's work in every cycle, for one cycle or a run of them."""

import math

import numpy as np

from fsw.dynamics.forces import DEGREE, Six
from fsw.dynamics.integrator import as_six, time_scale_s
from fsw.navigation.attitude import take_attitude
from fsw.navigation.impulse_test import renew
from fsw.navigation.kalman import add_white_acceleration
from fsw.navigation.measurement_update import WORK_ROWS, update
from fsw.navigation.receiver_errors import assume_sigmas
from fsw.navigation.state import (
    BIAS,
    DRAG,
    EARTH_FIXED,
    FIELD_SHARE,
    FROZEN,
    IDLE,
    LAG,
    LOST,
    NO_BASE,
    POSITION_ONLY,
    POSITION_SIGMA,
    PRESENT,
    QUALITY_COLUMNS,
    RECOVERED,
    RELATIVE_POSITION,
    SIZING,
    STATES,
    UNSTARTED,
    VELOCITY_SIGMA,
    WENT_STALE,
    FilterState,
    FilterStates,
)
from fsw.navigation.thrust_states import WIDE_SIGMAS, judge_burns, resume_watch
from fsw.navigation.time_update import FORCE_LASTS_RAD, predict
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel, subroutine
from interfaces.astro.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S, MU_M3_S2
from interfaces.astro.sky import POLE, rotation_at, vector_at

Tuning = tuple[float, float, float, int, int]
"""Model error in m/s², gate in σ, age in s that is stale, `stuck_after`, integrator rows."""

LEAST_PROCESS_NOISE_M2_S3 = 2e-15  # It keeps an exact model's covariance above its rounding.
FORCE_SCALE_M = 500e3  # How far apart two spacecraft must be to feel quite different errors.
TIDE_M_S2 = 5e-7  # of the solid Earth, at its surface
_KAULA = 1e-5  # A normalised coefficient of degree n is about this over n².
_SMOOTHEST_SHARE = 0.2  # The process noise may sink to this share of those forces' mean power.
_BENDING_SCALE_M = 15e3  # At this distance a base's error bends the difference by the least noise.
_LEAST_TICK_S = 10.0  # of the impulse test, whose oldest hypothesis then spans a low orbit
_LONGEST_GAP_S = 30 * 86400.0
_MEAN_DRAG_S = 5 * 86400.0  # Longer than a storm, and shorter than the Sun's rotation.
_GAP_SLACK = 1.25  # Gaps within this ratio are the same, and one this much longer is an outage.


@kernel
def run_cycles(
    states: FilterStates,
    firings: Array,
    field: Array,
    sky: Array,
    earth: Array,
    tuning: Tuning,
    first_ns: int,
    cycle_ns: int,
    readings: Array,
    quality: Array,
    attitudes: Array,
) -> tuple[int, bool]:
    """Filter readings [cycle, spacecraft, 6] until an alert. Returns the count, and if one came.

    `earth` is the sky table that turns Earth-fixed readings. `attitudes` is like `readings`, or
    empty if no spacecraft has a body.
    """
    model_error_m_s2, gate_sigmas, stale_s, stuck_after, rows = tuning
    slopes, work = np.zeros((3, STATES)), np.zeros((WORK_ROWS, STATES))
    cycle_s = cycle_ns / 1e9
    for cycle in range(len(readings)):
        now_s = (first_ns + cycle * cycle_ns) / 1e9
        alerts = 0
        for turn in range(2 * len(states)):  # Bases first, then those that depend on them.
            index = turn % len(states)
            state = states[index]
            is_base = state.base_index == NO_BASE
            if is_base != (turn < len(states)):
                continue
            base = state if is_base else states[state.base_index]
            state.alerts, state.is_accepted, state.doubtful_dv_m_s = 0, False, 0.0
            for i in range(BIAS):
                state.correction[i] = 0.0
            last_s = state.reading_s
            has_reading = _receive(state, readings[cycle, index], quality[index], earth, now_s)

            # The filter keeps to the receiver's time, so that a late reading is not in its past.
            until_s = state.reading_s if has_reading else now_s - state.latency_s
            elapsed_s = until_s - state.time_s
            if state.is_tracked and 0 < elapsed_s <= _LONGEST_GAP_S:
                drag_m2_kg = _set_least_noise(state, base, model_error_m_s2, field[DEGREE])
                renew(state, until_s, max(cycle_s, _LEAST_TICK_S))
                burns = firings[index, : state.firing_count]
                predict(state, burns, field, sky, until_s, stale_s, drag_m2_kg, rows, slopes)
            if state.is_tracked and not is_base:
                _follow(state, base, elapsed_s)
            is_sound = state.is_tracked and elapsed_s <= _LONGEST_GAP_S and _is_sound(state)
            if has_reading and is_sound:
                resume_watch(state)
                variances, is_usual = _set_residual(state, base)
                update(state, variances, is_usual, state.reading_s - last_s, gate_sigmas, work)
                is_sound = _is_sound(state)
            if state.is_tracked and not is_sound:
                state.is_tracked = state.is_accepted = False
                state.alerts |= LOST
            elif has_reading and not state.is_tracked:
                state.alerts |= UNSTARTED
            if state.is_accepted:
                _note_reading(state, last_s, stale_s)
                if state.phase != IDLE:
                    judge_burns(state, stuck_after)

            longest_s = max(stale_s, _GAP_SLACK * state.usual_gap_s)
            if state.is_tracked and not state.is_stale and now_s - state.accepted_s > longest_s:
                state.is_stale = True
                state.alerts |= WENT_STALE
            if len(attitudes):
                take_attitude(state, attitudes[cycle, index], now_s, stale_s)
            alerts |= state.alerts
        if alerts:
            return cycle + 1, True
    return len(readings), False


@subroutine
def _receive(state: FilterState, sent: Array, quality: Array, earth: Array, now_s: float) -> bool:
    """Store a reading in GCRF, if there is a fresh one."""
    if not quality[PRESENT]:
        return False
    last, reading = state.as_sent_m, state.reading
    if sent[0] == last[0] and sent[1] == last[1] and sent[2] == last[2]:
        if not state.is_frozen:  # No real fix repeats exactly.
            state.alerts |= FROZEN
        state.is_frozen = True
        return False
    for i in range(3):
        last[i], state.last_fix[i] = sent[i], reading[i]
    state.last_fix[3], state.reading_s = state.reading_s, now_s - quality[LAG]
    state.latency_s = max(quality[LAG], 0.99 * state.latency_s, 0.0)
    for i in range(QUALITY_COLUMNS):
        state.quality[i] = quality[i]
    assume_sigmas(state)
    for i in range(6):
        reading[i] = sent[i]
    if quality[EARTH_FIXED]:
        turn = rotation_at(earth, state.reading_s)
        for i in range(3):
            for at in (0, 3):
                reading[at + i] = turn[i] * sent[at] + turn[3 + i] * sent[at + 1]
                reading[at + i] += turn[6 + i] * sent[at + 2]
        pole = vector_at(earth, POLE + 6, state.reading_s)
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            reading[3 + i] += EARTH_RATE_RAD_S * (pole[j] * reading[k] - pole[k] * reading[j])
    return True


@subroutine
def _set_least_noise(
    state: FilterState, base: FilterState, model_error_m_s2: float, degree: float
) -> float:
    """Returns the part of the drag that this filter estimates: all, or about the difference."""
    told_m2_s3 = 2 * model_error_m_s2**2 * FORCE_LASTS_RAD * time_scale_s(as_six(state.x))
    drag_m2_kg = max(abs(state.x[DRAG]), 0.2 * state.rated_drag_m2_kg)
    if state.base_index == NO_BASE:
        state.least_process_noise_m2_s3 = LEAST_PROCESS_NOISE_M2_S3 + told_m2_s3
        if state.p[FIELD_SHARE, FIELD_SHARE] and not state.has_zonals_only:  # The real Earth
            state.least_process_noise_m2_s3 += _earth_noise_m2_s3(as_six(state.x), degree)
        return drag_m2_kg
    share = min(state.separation_m / FORCE_SCALE_M, 1.4) ** 2
    bending = 0.01 + (state.separation_m / _BENDING_SCALE_M) ** 2
    shared_m2_s3 = share * max(told_m2_s3, base.process_noise_m2_s3)
    state.least_process_noise_m2_s3 = bending * LEAST_PROCESS_NOISE_M2_S3 + shared_m2_s3
    return abs(state.x[DRAG] - base.x[DRAG]) + 0.2 * drag_m2_kg


@subroutine
def _earth_noise_m2_s3(state: Six, degree: float) -> float:
    """What the solid tides and, by Kaula's rule, the harmonics above a degree add at the least."""
    ratio2 = min(EARTH_RADIUS_M**2 / (state[0] ** 2 + state[1] ** 2 + state[2] ** 2), 0.97)
    power = 4 * _KAULA**2 / degree * ratio2 ** (degree + 1) / (1 - ratio2)
    harmonics_m2_s4 = power * (MU_M3_S2 * ratio2 / EARTH_RADIUS_M**2) ** 2
    tides_m2_s4 = (TIDE_M_S2 * ratio2**2) ** 2
    return _SMOOTHEST_SHARE * (harmonics_m2_s4 / degree + tides_m2_s4 / 4) * time_scale_s(state)


@subroutine
def _follow(state: FilterState, base: FilterState, elapsed_s: float) -> None:
    """Move with the base's correction, so that the difference stays as it was predicted."""
    if not base.is_tracked:
        return
    x, other = state.x, base.x
    for i in range(BIAS):
        x[i] += base.correction[i]
    if state.time_s == base.time_s:
        square_m2 = (x[0] - other[0]) ** 2 + (x[1] - other[1]) ** 2 + (x[2] - other[2]) ** 2
        state.separation_m = math.sqrt(square_m2)
    if base.doubtful_dv_m_s and elapsed_s > 0:
        doubt_m_s = WIDE_SIGMAS[0] * base.doubtful_dv_m_s
        add_white_acceleration(state.p, doubt_m_s**2 / elapsed_s, elapsed_s)


@subroutine
def _is_sound(state: FilterState) -> bool:
    x, least = state.x, math.inf
    for i in range(6):
        least = min(least, state.p[i, i]) if math.isfinite(state.p[i, i] + x[i]) else -1.0
    radius_m = math.sqrt(x[0] ** 2 + x[1] ** 2 + x[2] ** 2)
    is_bound = (x[3] ** 2 + x[4] ** 2 + x[5] ** 2) * radius_m < 2 * MU_M3_S2
    return least > 0 and radius_m > EARTH_RADIUS_M and is_bound


@subroutine
def _set_residual(state: FilterState, base: FilterState) -> tuple[tuple[float, float], bool]:
    """Returns its stated variances, and whether it is of the kind that this filter usually has."""
    x, quality = state.x, state.quality
    for i in range(6):
        state.residual[i] = state.reading[i] - x[i]
    if state.reading_s < state.time_s:  # The latency has just grown.
        early_s = state.time_s - state.reading_s
        fall = -early_s / time_scale_s(as_six(x)) ** 2
        for i in range(3):
            state.residual[i] += early_s * (x[3 + i] - fall * x[i] / 2)
            state.residual[3 + i] += fall * x[i]
        doubt_m_s = 0.03 * early_s * (1 + early_s / 10)  # J2, and the turning of gravity
        own = quality[POSITION_SIGMA] + doubt_m_s * early_s, quality[VELOCITY_SIGMA] + doubt_m_s
        return (own[0] ** 2, own[1] ** 2), False
    own = quality[POSITION_SIGMA] ** 2, quality[VELOCITY_SIGMA] ** 2
    if state.base_index == NO_BASE:
        return own, True
    if not (base.is_accepted and base.quality[POSITION_ONLY] <= quality[POSITION_ONLY]):
        return (_lone_variance(base, own[0], 0), _lone_variance(base, own[1], 1)), False
    for i in range(6):
        state.residual[i] -= base.reading[i] - base.x[i]
    variances = _difference_variance(state, base, 0), _difference_variance(state, base, 1)
    return variances, base.time_s == base.reading_s


@subroutine
def _difference_variance(state: FilterState, base: FilterState, kind: int) -> float:
    relative, column = float(state.quality[RELATIVE_POSITION + kind]), POSITION_SIGMA + kind
    if state.reading_s == base.reading_s and relative >= 0:
        return relative**2
    return float(state.quality[column] ** 2 + base.quality[column] ** 2)


@subroutine
def _lone_variance(base: FilterState, stated: float, kind: int) -> float:
    """Without the base's reading, errors last from one to the next and count many times over."""
    lasting = base.slow_share[kind] * 2 * base.correlation_s[kind] / max(base.spacing_s, 1.0)
    variance = stated * (base.white_share[kind] + lasting)
    for i in range(3 * kind, 3 * kind + 3):
        variance += 10 * base.p[i, i]
    return variance


@subroutine
def _note_reading(state: FilterState, last_s: float, stale_s: float) -> None:
    """Keep the books of an accepted reading. `last_s` is the time of the one before it."""
    if state.is_stale or state.is_frozen:
        state.alerts |= RECOVERED
    if state.is_sizing:
        state.alerts |= SIZING
    # A receiver that comes back after two like gaps is switched off by design.
    gap_s = state.time_s - last_s
    if gap_s > stale_s:
        is_alike = state.last_gap_s / _GAP_SLACK < gap_s < state.last_gap_s * _GAP_SLACK
        state.usual_gap_s = max(gap_s, state.last_gap_s) if is_alike else state.usual_gap_s
        state.last_gap_s, state.heard_since_s = gap_s, state.time_s
    elif state.time_s - state.heard_since_s > 2 * state.last_gap_s:
        state.last_gap_s = state.usual_gap_s = 0.0
    # The mean drag's memory grows with its age, so that the first rough hours soon drop out.
    span_s = max(state.time_s - state.accepted_s, 0.0)
    state.mean_drag_span_s = min(state.mean_drag_span_s + span_s / 2, _MEAN_DRAG_S)
    weight = min(span_s / max(state.mean_drag_span_s, 1.0), 1.0)
    state.mean_drag_m2_kg += (state.x[DRAG] - state.mean_drag_m2_kg) * weight
    state.updates += 1
    state.accepted_s, state.is_stale, state.is_frozen = state.time_s, False, False
