"""The filter's measurement update: six scalars on the RTN axes, behind a gate."""

import math

from fsw.dynamics.forces import Three, rtn_axes
from fsw.dynamics.integrator import as_six
from fsw.navigation.impulse_test import accumulate, judge, tune_on_innovations
from fsw.navigation.kalman import correct, fade, forget
from fsw.navigation.receiver_errors import FLOORS, axis_share, learn
from fsw.navigation.state import (
    BIAS,
    EMPIRICAL,
    GATE_CLEARED,
    GATED,
    HYPOTHESES,
    IDLE,
    LEAK,
    POSITION_ONLY,
    SCALE,
    STATES,
    FilterState,
)
from fsw.navigation.thrust_states import LONGEST_DELAY_S
from fsw.navigation.time_update import states_in_use
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import subroutine

_JUMP_SIGMAS = 3.5  # A larger step in position, within the stated error, is a receiver's jump.
_HUBER_SIGMAS = 4.0  # No scalar pulls harder than one that is this far off.
_QUIET_SHARE = 0.2  # Increments teach only while the orbit adds under this share to their variance.
_WILD_VARIANCES = 50.0  # An increment of more is an outlier's, unless many come in a row.
_PATIENCE = 4  # After so many rejections in a row, the receiver may be noisier than was thought.

# The rows of the workspace: a trial covariance and state, then each scalar's terms.
_TRIAL, _CROSS, _TERMS, _SEEN, WORK_ROWS = STATES, STATES + 1, STATES + 7, STATES + 8, STATES + 9


@subroutine
def update(
    state: FilterState,
    variances: tuple[float, float],
    is_usual: bool,
    elapsed_s: float,
    gate_sigmas: float,
    work: Array,
) -> None:
    """Take in `state.residual`, unless the gate stops it.

    `variances` are as stated. A reading that is not the usual kind, such as a dependant's without
    its base's, is taken as white with just those, and teaches nothing of the receiver.
    """
    x, p, axes = state.x, state.p, rtn_axes(as_six(state.x))
    rows = 3 if state.quality[POSITION_ONLY] else 6
    stated = variances[0] + FLOORS[0] ** 2, variances[1] + FLOORS[1] ** 2
    residuals = work[_TERMS, 12:18]
    for row in range(6):
        residuals[row] = _along(axes[row % 3], state.residual, row)
    if is_usual:
        _learn(state, residuals, rows, stated, elapsed_s)
    for kind in range(2):
        whole = state.white_share[kind] + state.slow_share[kind] * (kind == 0)
        whole *= max(axis_share(state, 3 * kind), axis_share(state, 3 * kind + 1), 1.0)
        state.residual_variances[kind] = stated[kind] * (whole if is_usual else 1.0)
    for row in range(rows):
        if is_usual and state.slow_share[row // 3]:
            _carry_bias(state, row, axes, residuals[row], stated[row // 3], elapsed_s, gate_sigmas)
        elif is_usual and p[BIAS + row, BIAS + row]:
            forget(x, p, state.signatures, BIAS + row, BIAS + row + 1)

    size, change, surprise = states_in_use(state), work[_TRIAL], 0.0
    for i in range(size):
        change[i] = 0.0
        for j in range(size):
            work[i, j] = p[i, j]
    edge_m_s = _dv_near_an_edge_m_s(state)
    forced = 0.0  # The last three scalars' χ², where the forces rule it and not the receiver.
    for row in range(rows):
        kind, axis, cross = row // 3, axes[row % 3], work[_CROSS + row]
        first, bias = 3 * kind, BIAS + row
        noise = stated[kind] * (state.white_share[kind] * axis_share(state, row) if is_usual else 1)
        noise += (edge_m_s * (1.0 if kind else LONGEST_DELAY_S)) ** 2
        for i in range(size):
            cross[i] = axis[0] * work[first, i] + axis[1] * work[first + 1, i]
            cross[i] += axis[2] * work[first + 2, i]
        innovation = residuals[row] - _along(axis, change, row)
        if is_usual and state.slow_share[kind]:
            for i in range(size):
                cross[i] += work[bias, i]
            innovation -= x[bias] + change[bias]
            noise += cross[bias]
        total = noise + _along(axis, cross, row)
        surprise += innovation**2 / total if total > 0 else math.inf
        if row >= rows - 3:
            forced += innovation**2 / total if noise < total / 3 else -math.inf
        total = max(total, (innovation / _HUBER_SIGMAS) ** 2)
        correct(change, work, size, cross, innovation, total)
        work[_TERMS, row], work[_TERMS, 6 + row] = innovation, total

    if forced >= 0 and not state.doubtful_dv_m_s and state.rejections < _PATIENCE:
        tune_on_innovations(state, forced)
    if not surprise <= gate_sigmas**2:
        state.rejections += 1
        state.alerts |= GATED
        for row in range(6):
            state.last_residual_rtn[row] = residuals[row]
            for i in range(3 if row >= 3 and is_usual else 0):
                state.residual[3 + i] -= x[BIAS + row] * axes[row - 3][i]
        return
    for i in range(size):
        x[i] += change[i]
        for j in range(size):
            p[i, j] = work[i, j]
    for i in range(BIAS):
        state.correction[i] += change[i]
    signatures, seen = state.signatures, work[_SEEN, : 3 * HYPOTHESES]
    for row in range(rows):
        axis, first = axes[row % 3], row - row % 3
        state.last_residual_rtn[row] = residuals[row] - _along(axis, change, row)
        biased = 1.0 if is_usual and state.slow_share[row // 3] else 0.0
        for j in range(len(seen)):
            seen[j] = axis[0] * signatures[first, j] + axis[1] * signatures[first + 1, j]
            seen[j] += axis[2] * signatures[first + 2, j] + biased * signatures[BIAS + row, j]
        accumulate(state, size, seen, work[_CROSS + row], work[_TERMS, row], work[_TERMS, 6 + row])
    judge(state)
    if state.rejections:
        state.alerts |= GATE_CLEARED
    if not is_usual or edge_m_s:
        state.spacing_s = 0.0  # The next increment would not be the receiver's alone.
    state.is_accepted, state.rejections = True, 0


@subroutine
def _along(axis: Three, vector: Array, row: int) -> float:
    """The part on an axis of the position or the velocity, whichever a row is of."""
    first = row - row % 3
    return axis[0] * vector[first] + axis[1] * vector[first + 1] + axis[2] * vector[first + 2]


@subroutine
def _carry_bias(
    state: FilterState,
    row: int,
    axes: tuple[Three, Three, Three],
    residual: float,
    stated: float,
    elapsed_s: float,
    gate_sigmas: float,
) -> None:
    """Bring one slow error up to this reading, and let it jump if it seems to have."""
    x, p, kind, bias = state.x, state.p, row // 3, BIAS + row
    variance = stated * axis_share(state, row)
    kept = math.exp(-elapsed_s / state.correlation_s[kind])
    fade(x, p, state.signatures, bias, kept, variance * state.slow_share[kind])
    if kind or residual**2 > gate_sigmas**2 * variance * state.slow_share[kind] / 3:
        return
    total = variance * state.white_share[kind] + p[bias, bias] + 2 * _along(axes[row], p[bias], 0)
    for i in range(3):
        total += axes[row][i] * _along(axes[row], p[i], 0)
    jump_m, last_m = residual - x[bias], state.last_jumps_m[row]
    if jump_m**2 <= _JUMP_SIGMAS**2 * total:
        state.last_jumps_m[row] = 0.0
    elif jump_m * last_m <= 0 or state.rejections >= _PATIENCE:  # Jumps in a row are a drift.
        state.last_jumps_m[row] = jump_m
        p[bias, bias] += jump_m**2


@subroutine
def _learn(
    state: FilterState, residuals: Array, rows: int, stated: tuple[float, float], elapsed_s: float
) -> None:
    """Hand on the increments that are the receiver's own."""
    p, last = state.p, state.last_residual_rtn
    is_steady = abs(elapsed_s - state.spacing_s) < 0.5 * elapsed_s
    state.spacing_s = elapsed_s
    thrust_m2_s2 = state.doubtful_dv_m_s**2 * (p[SCALE, SCALE] + p[LEAK, LEAK])
    added = (  # What the orbit's own uncertainty adds to an increment.
        ((p[3, 3] + p[4, 4] + p[5, 5]) / 3 + thrust_m2_s2) * elapsed_s**2,
        p[EMPIRICAL + 1, EMPIRICAL + 1] * elapsed_s**2 + thrust_m2_s2,
    )
    for kind in range(rows // 3):
        first = 3 * kind
        steps = (
            residuals[first] - last[first],
            residuals[first + 1] - last[first + 1],
            residuals[first + 2] - last[first + 2],
        )
        usual = 2 * (state.white_share[kind] + state.slow_share[kind]) * stated[kind]
        is_wild = steps[0] ** 2 + steps[1] ** 2 + steps[2] ** 2 > _WILD_VARIANCES * usual
        state.wild_steps[kind] = state.wild_steps[kind] + 1 if is_wild else 0.0
        odd = max(state.wild_steps[kind], state.rejections)
        if odd >= 3 * _PATIENCE:  # The past no longer holds.
            state.noise_samples[kind] = min(state.noise_samples[kind], 20.0)
        is_fair = not odd or odd > (_PATIENCE if state.noise_samples[kind] > 10 else 1)
        if kind:  # A receiver that understates one sigma may understate the other as much.
            usual = max(usual, 2 * stated[1] * (state.white_share[0] + state.slow_share[0]))
        is_quiet = added[kind] < _QUIET_SHARE * usual or state.wild_steps[kind] > 2 * _PATIENCE
        if is_steady and is_fair and is_quiet:
            learn(state, kind, steps, stated[kind])
        else:
            for row in range(first, first + 3):
                state.leaky_sum[row] = state.last_increment[row] = 0.0


@subroutine
def _dv_near_an_edge_m_s(state: FilterState) -> float:
    """Just after a burn's start or end, a late thruster may not have made the change yet."""
    since_s = state.time_s - state.burn_end_s
    if since_s <= 0:
        since_s = state.time_s - state.burn_start_s if since_s else 0.0
    if state.phase == IDLE or since_s > LONGEST_DELAY_S:
        return 0.0
    span_s = min(state.burn_end_s - state.burn_start_s, LONGEST_DELAY_S)
    return state.force_n / state.mass_kg * span_s
