"""The filter's states for a burn: what the thruster delivers, and whether it then stops."""

import math

from fsw.dynamics.integrator import Thrust
from fsw.navigation.kalman import forget, observe
from fsw.navigation.track import (
    BURN_SEEN,
    FIRING,
    GAIN,
    IDLE,
    LEAK,
    LEAKING,
    STATES,
    STUCK,
    WATCHED,
    Track,
)
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel

# Wide enough that a dead thruster or a stuck valve is measured instead of gated.
ALONG_SIGMA, _ACROSS_SIGMA, _LEAK_SIGMA = 0.3, 0.05, 0.5
_SURE_SIGMAS = 6.0
_LEAST_LEAK = 0.3  # of the thrust
_LONGEST_WATCH_S = 1800.0
_LONGEST_WEIGHING_S, _SHARP_SIGMA, _GROSS_ERROR = 900.0, 1e-3, 0.1


@kernel
def open_burn(track: Track, thrust: Thrust) -> None:
    close_burn(track)
    track.force_n = math.sqrt(thrust[0] ** 2 + thrust[1] ** 2 + thrust[2] ** 2)
    track.flow_kg_s, track.start_mass_kg, track.rated_propellant_kg = thrust[4], track.mass_kg, 0.0
    track.phase, track.assumed_scale, track.leak_count = FIRING, track.thrust_scale, 0
    for i in range(3):
        track.direction[i] = thrust[i] / track.force_n
        track.x[GAIN + i] = track.thrust_scale * track.direction[i]
    doubt_thrust(track)


@kernel
def doubt_thrust(track: Track) -> None:
    """Give the thrust states that are in use their first, wide covariance."""
    forget(track.p, GAIN, STATES)
    if track.phase == IDLE:
        return
    _set_prior(track, GAIN, ALONG_SIGMA)
    if track.phase != FIRING:
        _set_prior(track, LEAK, _LEAK_SIGMA)


@kernel
def watch_valve(track: Track) -> None:
    track.phase, track.burn_end_s = WATCHED, track.time_s
    _set_prior(track, LEAK, _LEAK_SIGMA)


@kernel
def _set_prior(track: Track, first: int, along_sigma: float) -> None:
    for i in range(3):
        for j in range(3):
            along = track.direction[i] * track.direction[j]
            across = (i == j) - along
            track.p[first + i, first + j] = along_sigma**2 * along + _ACROSS_SIGMA**2 * across


@kernel
def _along(track: Track, first: int) -> tuple[float, float]:
    """The value and variance of the gain or the leak in the burn's direction."""
    value = variance = 0.0
    for i in range(3):
        value += track.direction[i] * track.x[first + i]
        for j in range(3):
            variance += track.direction[i] * track.p[first + i, first + j] * track.direction[j]
    return value, max(variance, 1e-12)


@kernel
def judge_valve(track: Track, stuck_after: int) -> None:
    """After a reading: decide whether the valve has shut or is stuck, if that is now plain."""
    leak, variance = _along(track, LEAK)
    margin = _SURE_SIGMAS * math.sqrt(variance)
    least = _LEAST_LEAK * min(track.assumed_scale, 1.0)
    if leak > max(margin, least):
        track.leak_count += 1
        if track.leak_count >= stuck_after:
            track.phase = STUCK
            track.news |= LEAKING
    elif leak + margin < 2 * least or track.time_s - track.burn_end_s > _LONGEST_WATCH_S:
        rule_out_leak(track, track.x, track.p)
        _drop(track, LEAK)
        if _is_gain_plain(track):
            close_burn(track)
    else:
        track.leak_count = 0


@kernel
def _is_gain_plain(track: Track) -> bool:
    """Velocity readings give a small burn's size poorly; the drift after it gives it well."""
    scale, variance = _along(track, GAIN)
    error, sigma = abs(scale - track.assumed_scale), math.sqrt(variance)
    return (
        sigma < max(_SHARP_SIGMA, error / 10)
        or error > max(_SURE_SIGMAS * sigma, _GROSS_ERROR)
        or track.time_s - track.burn_end_s > _LONGEST_WEIGHING_S
    )


@kernel
def _drop(track: Track, first: int) -> None:
    forget(track.p, first, STATES)
    for i in range(first, STATES):
        track.x[i] = 0.0


@kernel
def rule_out_leak(track: Track, x: Array, p: Array) -> None:
    """Unless there is a sign of a leak, make an estimate as if it had never doubted the valve."""
    leak, variance = _along(track, LEAK)
    if track.phase == WATCHED and leak * leak < 25 * variance:
        for i in range(LEAK, STATES):
            observe(x, p, STATES, i, 0.0, 1e-30)


@kernel
def close_burn(track: Track) -> None:
    """Drop the thrust states, and leave what they showed for the thrust monitor."""
    if track.phase == IDLE:
        return
    rule_out_leak(track, track.x, track.p)
    weigh(track)
    scale, variance = _along(track, GAIN)
    information = 1 / variance - 1 / ALONG_SIGMA**2
    if information > 0.1:  # Take the prior back out, to leave a plain measurement.
        surprise = (scale - track.assumed_scale) / variance
        track.seen_information += information
        track.seen_weighted_scale += information * track.assumed_scale + surprise
        track.news |= BURN_SEEN
    _drop(track, GAIN)
    track.phase = IDLE


@kernel
def weigh(track: Track) -> None:
    """Set the mass from what the burn in hand is now thought to have delivered."""
    used_kg = track.rated_propellant_kg * max(_along(track, GAIN)[0], 0.0)
    if track.phase == STUCK:
        open_s = max(min(track.time_s, track.valve_closed_s) - track.burn_end_s, 0.0)
        used_kg += track.flow_kg_s * open_s * max(_along(track, LEAK)[0], 0.0)
    track.mass_kg = max(track.start_mass_kg - used_kg, 0.01 * track.start_mass_kg)
