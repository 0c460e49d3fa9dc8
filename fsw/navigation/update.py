"""The filter's measurement update, with its gate."""

from fsw.navigation.kalman import copy_estimate, forget, observe
from fsw.navigation.thrust_states import doubt_thrust
from fsw.navigation.track import (
    COASTING_STATES,
    DRAG,
    GATED,
    IDLE,
    NO_BASE,
    POSITION_SIGMA,
    RECOVERED,
    STATES,
    VELOCITY_SIGMA,
    Track,
)
from interfaces.astro.arrays import Array, State
from interfaces.astro.averaging import averaging_window
from interfaces.astro.compiled import kernel
from interfaces.astro.constants import EARTH_RADIUS_M

# No reading is trusted further than this, so that exact navigation needs no case of its own.
POSITION_FLOOR_M, VELOCITY_FLOOR_M_S = 2e-3, 5e-6
LEAST_PROCESS_M2_S3 = 2e-15
_DRAG_SIGMA = 0.3  # of the rated drag
_USUAL_SURPRISE = 6.0  # the mean of χ² for six readings
_MOST_PROCESS_M2_S3 = 1.0


@kernel
def is_an_orbit(state: State) -> bool:
    above_ground = state[0] ** 2 + state[1] ** 2 + state[2] ** 2 > EARTH_RADIUS_M**2
    return above_ground and averaging_window(state, 0.0)[1] > 0


@kernel
def start(track: Track, time_s: float, reading: State, quality: Array) -> None:
    """Begin again from one reading. What is known of the vehicle stays."""
    forget(track.p, 0, STATES)
    for i in range(3):
        track.x[i], track.x[i + 3] = reading[i], reading[i + 3]
        track.p[i, i] = quality[POSITION_SIGMA] ** 2 + POSITION_FLOOR_M**2
        track.p[i + 3, i + 3] = quality[VELOCITY_SIGMA] ** 2 + VELOCITY_FLOOR_M_S**2
        track.p[i, i] += track.extra_variances[0]
        track.p[i + 3, i + 3] += track.extra_variances[1]
    track.x[DRAG] = track.rated_drag_m2_kg
    track.p[DRAG, DRAG] = (_DRAG_SIGMA * track.rated_drag_m2_kg) ** 2
    doubt_thrust(track)
    track.alive, track.time_s, track.base = True, time_s, NO_BASE
    track.updates, track.mean_surprise = 0, _USUAL_SURPRISE
    _accept(track)


@kernel
def update(track: Track, gate_sigmas: float, trial_x: Array, trial_p: Array) -> None:
    """Take in `track.residual`, whose noise is `track.variances`, unless the gate stops it."""
    size = COASTING_STATES if track.phase == IDLE else STATES
    copy_estimate(track.x, track.p, size, trial_x, trial_p)
    surprise = 0.0
    for i in range(6):
        floor = POSITION_FLOOR_M if i < 3 else VELOCITY_FLOOR_M_S
        variance = track.variances[i // 3] + track.extra_variances[i // 3] + floor**2
        surprise += observe(trial_x, trial_p, size, i, track.x[i] + track.residual[i], variance)
    if not 0 <= surprise <= gate_sigmas**2:
        track.rejections += 1
        track.news |= GATED
        return
    copy_estimate(trial_x, trial_p, size, track.x, track.p)
    _retune(track, surprise)
    _accept(track)


@kernel
def _accept(track: Track) -> None:
    if track.stale or track.frozen:
        track.news |= RECOVERED
    track.updates += 1
    track.accepted_s, track.rejections, track.stale, track.frozen = track.time_s, 0, False, False


@kernel
def _retune(track: Track, surprise: float) -> None:
    """Residuals that stay large mean a force that the model lacks: trust the model less."""
    track.mean_surprise += (surprise - track.mean_surprise) / 12
    if track.mean_surprise > 1.7 * _USUAL_SURPRISE and surprise > 1.7 * _USUAL_SURPRISE:
        raised = 3 * max(track.extra_process_m2_s3, LEAST_PROCESS_M2_S3)
        track.extra_process_m2_s3 = min(raised, _MOST_PROCESS_M2_S3)
    elif track.extra_process_m2_s3 < LEAST_PROCESS_M2_S3:
        track.extra_process_m2_s3 = 0.0
    elif track.mean_surprise < 1.05 * _USUAL_SURPRISE:
        track.extra_process_m2_s3 *= 0.95 if track.mean_surprise < 1 else 0.99

    for kind in range(2):  # A sensor found noisier than it says is believed again as it improves.
        extra, seen = track.extra_variances[kind], -track.variances[kind]
        for i in range(3):
            seen += track.residual[3 * kind + i] ** 2 / 3
        track.extra_variances[kind] = max(extra + (seen - extra) / 20, 0.0) if extra else 0.0
