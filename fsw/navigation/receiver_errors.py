"""Learning how a receiver's errors are made up: a white part, and a slow one with its time.

A stated sigma is the size of the error, never a promise that it is white. The orbit hardly moves
between two readings, so the increment of the residual is the receiver's own, whatever the filter
believes. With white variance w, slow variance c, and φ the slow part's correlation over one
spacing, the stated variance and two powers give three equations:

    stated                                   w + c
    increments, halved                       w + c (1 − φ)
    their sum with a leak β, normalised      w + c (1 − φ) / (1 − βφ)

With no sigma the first equation is missing. A typical receiver's then stands in, but it is no less
than the powers show with a typical correlation time, and no more than they could hide with any.
"""

import math

from fsw.navigation.state import BIAS, NO_BASE, POSITION_SIGMA, RELATIVE_POSITION, FilterState
from interfaces.astro.compiled import subroutine

# No reading is trusted further than this, so that exact navigation needs no case of its own.
FLOORS = 2e-3, 5e-6  # m and m/s
_TYPICAL_SIGMAS = 2.0, 0.01  # m and m/s
_TYPICAL_LASTS_S = 600.0  # the correlation time of a slow error
# Shares of a typical variance: before so many increments have been seen, and at the least.
_FIRST_SHARE, _FIRST_SAMPLES, _LEAST_SHARE = 2500.0, 4, 2.5e-3
_CEILINGS = 1e5, 100.0  # A larger increment is that of a lost estimate, unless it was stated.
_LEAK_S = 100.0  # Long enough to show a slow error, and too short for the orbit's own to grow.
_LEAST_LEAK = 0.6  # β, when readings are far apart.
_MEMORY_S, _LEAST_MEMORY = 20_000.0, 1000.0  # The powers' memory, in s and in readings.
_SURE_SIGMAS = 4.0  # Calling white noise slow costs much accuracy, so it takes plain evidence.
_LONGEST_CORRELATION_S = 1800.0  # An error that lasts longer does an orbit no more harm.
_LARGEST_SAMPLE = 16.0  # In variances of the whole error, so that no outlier rules the powers.
_ISOTROPY_SAMPLES = 10.0  # The weight of the first belief, that all axes are alike.
_LEAST_AXIS_SHARE = 0.2  # of the mean variance


@subroutine
def axis_share(state: FilterState, row: int) -> float:
    """One axis's variance over the mean of the three. A receiver is poorest along the vertical."""
    first, powers, count = row - row % 3, state.increment_power, state.noise_samples[row // 3]
    mean = (powers[first] + powers[first + 1] + powers[first + 2]) / 3
    if not mean > 0:
        return 1.0
    share = (count * powers[row] / mean + _ISOTROPY_SAMPLES) / (count + _ISOTROPY_SAMPLES)
    return max(share, _LEAST_AXIS_SHARE)


@subroutine
def assume_sigmas(state: FilterState) -> None:
    """Fill in the sigmas that the newest reading lacks."""
    quality = state.quality
    for kind in range(2):
        is_relative = state.base_index != NO_BASE and quality[RELATIVE_POSITION + kind] >= 0
        state.is_sigma_unknown[kind] = quality[POSITION_SIGMA + kind] < 0 and not is_relative
        if quality[POSITION_SIGMA + kind] < 0:
            quality[POSITION_SIGMA + kind] = _TYPICAL_SIGMAS[kind]
        if state.is_sigma_unknown[kind] and state.noise_samples[kind] < _FIRST_SAMPLES:
            state.white_share[kind], state.slow_share[kind] = _FIRST_SHARE, 0.0


@subroutine
def learn(state: FilterState, kind: int, increments: tuple[float, ...], variance: float) -> None:
    """Take in the increments of position (kind 0) or velocity.

    `variance` is the stated one, plus the floor.
    """
    size2 = increments[0] ** 2 + increments[1] ** 2 + increments[2] ** 2
    if size2 > max(_CEILINGS[kind] ** 2, 6 * _LARGEST_SAMPLE * variance):
        return
    leak = max(math.exp(-state.spacing_s / _LEAK_S), _LEAST_LEAK)
    memory = max(_MEMORY_S / state.spacing_s, _LEAST_MEMORY)
    count = state.noise_samples[kind] = min(state.noise_samples[kind] + 1, memory)
    before = state.white_share[kind] + state.slow_share[kind]
    largest = math.sqrt(2 * _LARGEST_SAMPLE * before)
    short = leaky = second = 0.0
    for axis in range(3):
        row = 3 * kind + axis
        step = min(max(increments[axis] / math.sqrt(variance), -largest), largest)
        state.leaky_sum[row] = leak * state.leaky_sum[row] + step
        state.increment_power[row] += (step**2 / 2 - state.increment_power[row]) / count
        short += state.increment_power[row] / 3
        leaky += state.leaky_sum[row] ** 2 * (1 + leak) / 6
        second += (step - state.last_increment[row]) ** 2 / 18
        state.last_increment[row] = step
    state.leaky_power[kind] += (leaky - state.leaky_power[kind]) / count
    state.second_power[kind] += (second - state.second_power[kind]) / count

    if state.is_sigma_unknown[kind] and count < _FIRST_SAMPLES:
        return
    slow_before = state.slow_share[kind]
    _solve(state, kind, short, leak, FLOORS[kind] ** 2 / variance)
    if state.slow_share[kind] and not slow_before:
        _own_up(state, kind, state.slow_share[kind] * variance)
    if state.white_share[kind] + state.slow_share[kind] > 1.5 * before:
        for row in range(3 * kind, 3 * kind + 3):
            state.p[row, row] += state.white_share[kind] * variance


@subroutine
def _solve(state: FilterState, kind: int, short: float, leak: float, floor_share: float) -> None:
    count, spacing_s = state.noise_samples[kind], state.spacing_s
    # A force that the model lacks makes smooth increments, which second differences do not show.
    short = min(short, 2 * state.second_power[kind])
    leaky = max(min(state.leaky_power[kind], 2 * state.second_power[kind] / (1 - leak)), short)
    margin = math.exp(_SURE_SIGMAS / math.sqrt(count))

    assumed = 1.0
    if state.is_sigma_unknown[kind]:
        if count * spacing_s > 6 * _LEAK_S:  # The sums have filled.
            most = margin * max(state.leaky_power[kind], short)
            most = _variance_behind(short, most, leak, spacing_s / _LONGEST_CORRELATION_S)
            assumed = min(max(most, _LEAST_SHARE), 1.0)
        least = leaky / math.sqrt(margin)
        assumed = max(_variance_behind(short, least, leak, spacing_s / _TYPICAL_LASTS_S), assumed)
    total = assumed - floor_share
    if leaky > 1.5 * margin * short and leaky > margin:  # Understated, and still growing.
        total = leaky + 2 * (leaky - short)
    elif short > min(margin, 2.0):
        total = short
    if state.slow_share[kind]:
        margin = min(math.sqrt(margin), 1.2)
    if count < 2 or total <= margin * short:
        state.white_share[kind], state.slow_share[kind] = max(total, assumed), 0.0
        return
    near, far = total - short, max(total - leaky, 0.01 * total)
    longest_s = min(_LONGEST_CORRELATION_S, _LEAK_S + count * spacing_s)
    kept = min((1 - (1 - leak) * near / far) / leak, math.exp(-spacing_s / longest_s))
    kept = max(kept, min(near / total, math.exp(-spacing_s / _LONGEST_CORRELATION_S)), 0.1)
    slow = min(near / kept, total)
    state.white_share[kind] = max(short - slow * (1 - kept), 0.2 * short, floor_share)
    state.slow_share[kind], state.correlation_s[kind] = slow, -spacing_s / math.log(kept)


@subroutine
def _variance_behind(short: float, leaky: float, leak: float, decay: float) -> float:
    """The w + c that gives these two powers, if φ is exp(−`decay`)."""
    kept = max(math.exp(-decay), 0.1)
    return short + (leaky - short) * (1 - leak * kept) / (leak * kept * (1 - kept))


@subroutine
def _own_up(state: FilterState, kind: int, slow_variance: float) -> None:
    """The readings so far were taken as white, so the slow error is now in the estimate."""
    p, tau_s = state.p, state.correlation_s[kind]
    for row in range(3 * kind, 3 * kind + 3):
        p[row, row] += slow_variance
        p[BIAS + row, BIAS + row] += slow_variance
        if kind == 0:  # Its slope has passed for velocity.
            span_s = min(state.noise_samples[kind] * state.spacing_s, tau_s)
            p[row + 3, row + 3] += 2 * slow_variance / (tau_s * span_s)
