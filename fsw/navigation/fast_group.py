"""Navigation's work in every cycle, for one cycle or a run of them."""

import math

import numpy as np

from fsw.navigation.kalman import add_white_acceleration
from fsw.navigation.predict import predict
from fsw.navigation.thrust_states import judge_valve
from fsw.navigation.track import (
    COASTING_STATES,
    FROZEN,
    IMPOSSIBLE,
    LAG,
    LOST,
    NO_BASE,
    POSITION_SIGMA,
    PRESENT,
    SHARED_POSITION,
    SHARED_VELOCITY,
    STARTED,
    STATES,
    VELOCITY_SIGMA,
    WATCHED,
    WENT_STALE,
    Track,
    Tracks,
)
from fsw.navigation.update import LEAST_PROCESS_M2_S3, is_an_orbit, start, update
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel
from interfaces.astro.constants import EARTH_RADIUS_M

Tuning = tuple[float, float, float, int, int]
"""Model error in m/s², gate in σ, age in s that is stale, `stuck_after`, integrator rows."""

_ERROR_LASTS_S = 600.0  # How long an unmodelled force keeps its direction.
_ERROR_SCALE_M = 500e3  # How far apart two spacecraft must be to feel quite different ones.
_BENDING_SCALE_M = 15e3
_LONGEST_GAP_S = 30 * 86400.0


@kernel
def run_cycles(
    tracks: Tracks,
    firings: Array,
    field: Array,
    sky: Array,
    tuning: Tuning,
    first_ns: int,
    cycle_ns: int,
    readings: Array,
    as_sent: Array,
    quality: Array,
) -> tuple[int, bool]:
    """Filter readings [cycle, track, 6] until a track has news. Returns the count, and if one has.

    `as_sent` holds the readings before any were moved to their cycle's time.
    """
    model_error_m_s2, gate_sigmas, stale_s, stuck_after, rows = tuning
    slopes, trial_x, trial_p = np.zeros((3, STATES)), np.zeros(STATES), np.zeros((STATES, STATES))
    for cycle in range(len(readings)):
        time_s = (first_ns + cycle * cycle_ns) / 1e9
        news = 0
        for turn in range(2 * len(tracks)):  # Bases first, then those that depend on them.
            index = turn % len(tracks)
            track = tracks[index]
            if (track.base == NO_BASE) != (turn < len(tracks)):
                continue
            track.news = 0
            if track.alive and time_s - track.time_s <= _LONGEST_GAP_S:
                elapsed_s = time_s - track.time_s
                own_firings = firings[index, : track.firing_count]
                process_m2_s3 = _process_m2_s3(track, model_error_m_s2)
                predict(track, own_firings, field, sky, time_s, process_m2_s3, rows, slopes)
                if track.base != NO_BASE:
                    _follow(track, tracks[track.base], elapsed_s)
            if track.alive and not (track.time_s == time_s and _is_sound(track)):
                track.alive, track.news = False, LOST
            for i in range(COASTING_STATES):
                track.correction[i] = -track.x[i]

            if quality[index, PRESENT] and _is_fresh(track, as_sent[cycle, index]):
                track.shares_noise = _shares_noise(quality[index])
                if track.alive:
                    _set_residual(tracks, index, readings[cycle], quality)
                    update(track, gate_sigmas, trial_x, trial_p)
                    if track.phase == WATCHED and track.accepted_s == time_s:
                        judge_valve(track, stuck_after)
                elif not is_an_orbit(readings[cycle, index]):
                    track.news |= IMPOSSIBLE
                elif not track.news & LOST:
                    start(track, time_s, readings[cycle, index], quality[index])
                    track.news |= STARTED

            for i in range(COASTING_STATES):
                track.correction[i] += track.x[i]
            if track.alive and not track.stale and time_s - track.accepted_s > stale_s:
                track.stale = True
                track.news |= WENT_STALE
            news |= track.news
        if news:
            return cycle + 1, True
    return len(readings), False


@kernel
def _process_m2_s3(track: Track, model_error_m_s2: float) -> float:
    least_m2_s3 = LEAST_PROCESS_M2_S3
    if track.base != NO_BASE:
        model_error_m_s2 *= min(track.separation_m / _ERROR_SCALE_M, 1.4)
        # The base's own error bends the difference, by more the further apart the two are.
        least_m2_s3 *= 0.01 + (track.separation_m / _BENDING_SCALE_M) ** 2
    return model_error_m_s2**2 * _ERROR_LASTS_S + least_m2_s3 + track.extra_process_m2_s3


@kernel
def _follow(track: Track, base: Track, elapsed_s: float) -> None:
    """Move with the base's correction, so that the difference stays as it was predicted."""
    square_m2 = 0.0
    for i in range(COASTING_STATES):
        track.x[i] += base.correction[i] if base.alive else 0.0
        square_m2 += (track.x[i] - base.x[i]) ** 2 if i < 3 else 0.0
    track.separation_m = math.sqrt(square_m2)
    if base.unsure_dv_m_s and elapsed_s:
        add_white_acceleration(track.p, base.unsure_dv_m_s**2 / elapsed_s, elapsed_s)


@kernel
def _is_sound(track: Track) -> bool:
    x, least = track.x, math.inf
    for i in range(6):
        least = min(least, track.p[i, i]) if math.isfinite(track.p[i, i] + x[i]) else -1.0
    return least > 0 and x[0] ** 2 + x[1] ** 2 + x[2] ** 2 > EARTH_RADIUS_M**2


@kernel
def _is_fresh(track: Track, reading: Array) -> bool:
    """Nothing in orbit stands still, so a position that repeats exactly is a frozen one."""
    last = track.last_reading_m
    if reading[0] == last[0] and reading[1] == last[1] and reading[2] == last[2]:
        if not track.frozen:
            track.news |= FROZEN
        track.frozen = True
        return False
    last[0], last[1], last[2] = reading[0], reading[1], reading[2]
    return True


@kernel
def _shares_noise(quality: Array) -> bool:
    """Whether a difference is known so much better than either state that it is worth filtering."""
    return (
        quality[SHARED_POSITION] < quality[POSITION_SIGMA]
        or quality[SHARED_VELOCITY] < quality[VELOCITY_SIGMA]
    )


@kernel
def _set_residual(tracks: Tracks, index: int, readings: Array, quality: Array) -> None:
    track = tracks[index]
    for i in range(6):
        track.residual[i] = readings[index, i] - track.x[i]
    for kind in range(2):
        track.variances[kind] = quality[index, POSITION_SIGMA + kind] ** 2
    if track.base == NO_BASE:
        return
    base = tracks[track.base]
    together = quality[index, LAG] == quality[track.base, LAG] and track.shares_noise
    if together and base.alive and base.accepted_s == track.time_s:
        for i in range(6):
            track.residual[i] -= readings[track.base, i] - base.x[i]
        for kind in range(2):
            track.variances[kind] = quality[index, SHARED_POSITION + kind] ** 2
    else:  # The base's error lasts from one reading to the next, so it counts many times over.
        for i in range(6):
            track.variances[i // 3] += 10 * base.p[i, i]
