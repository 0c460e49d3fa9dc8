"""What to make of a change of velocity that nobody announced.

It may be a force that the model lacks, a change of drag, or a manoeuvre. In each case it goes into
the estimate with its uncertainty. A manoeuvre also gets states of its own, until later readings
have shown its size and, for a difference, which of the two spacecraft made it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fsw.dynamics.onboard import OnboardModel, SpacecraftState, period_s
from fsw.navigation.fast_group import FORCE_SCALE_M, TIDE_M_S2
from fsw.navigation.grouping import dependants
from fsw.navigation.impulse_test import MOST_PROCESS_NOISE_M2_S3
from fsw.navigation.starting import clear_hypotheses, roughness_m_s2
from fsw.navigation.state import (
    BIAS,
    DRAG,
    EMPIRICAL,
    HYPOTHESES,
    IMPULSE,
    NEVER_S,
    NO_BASE,
    POSITION_ONLY,
    STATES,
    FilterState,
)
from fsw.navigation.time_update import FORCE_LASTS_RAD
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.astro.frames import rtn_basis

_SHAPE_DOUBT = 0.3  # Of its size: a burn is no true impulse, and its onset is known only roughly.
_FIT_TOLERANCE = 0.1  # Of a gated residual, for what a linear model of one impulse leaves out.
_LARGEST_MISFIT = 20.0  # χ² of 3 degrees
_STORM_RISE = 6.0  # Drag can rise by this many times itself before the filter has noticed.
_SIZED_SHARE = 0.07  # A manoeuvre is sized when its σ is this share of it.
_VOUCHING_SIGMAS = 4.0  # Positions must bear it out, since a receiver's velocity has glitches.
_NOISE_SIGMAS = 2.0
_LONGEST_SIZING_S = 1200.0  # After that, other forces blur it faster than readings sharpen it.
_LONGEST_BLAMING_S = 600.0  # How long a sized manoeuvre waits to learn whose it was.
_LARGE_M_S, _REPORTER_LOG_ODDS = 5e-3, 3.0  # Smaller pushes, as of wheels, happen to any.
_LEAST_M_S = 1e-4  # The edge of the Earth's shadow, as the filter steps over it, can give less.
_REAL_CHI_SQUARE = 25.0  # One that ends up less significant than this was nothing.
_PEAK_OVER_RMS = 6.0  # Of the bundled field's higher harmonics; they add up for about a radian.
_RMS_OVER_FOUND = 10.0  # The process noise sinks this far between the rough places.
_LIGHT_M_S2 = 1e-7  # The push of sunlight is never well known, and differs at any distance.
_MISFIT_SHARE = 0.3  # of a misfit's power goes into the process noise
_STEADY_PUSH_STEPS = 4  # So many impulses with no pause are a force, for the process noise.


class Hypotheses(NamedTuple):
    """Impulses that would explain the readings, by onset."""

    onsets_s: Array
    signatures: Array  # [onset, state, axis]: the error that 1 m/s has left in the estimate
    dvs_m_s: Array
    covariances: Array
    weights: Array


class Manoeuvre(NamedTuple):
    spacecraft: int
    time_s: float
    dv_rtn_m_s: Array
    sigma_m_s: float
    or_else: int | None = None  # Another spacecraft, which may have made the opposite one instead.


def take_impulse(states: Sequence[FilterState], index: int, model: OnboardModel) -> None:
    """Act on the impulse test's alert."""
    state = states[index]
    slots = np.flatnonzero(state.statistics > 0.4 * state.statistics.max())
    found = _tested(state, slots, 0.0)
    best = int(np.argmax(found.weights))
    dv_m_s, age_s = found.dvs_m_s[best], state.time_s - found.onsets_s[best]
    size_m_s = math.hypot(*dv_m_s)

    if is_model_error(state, model, size_m_s, age_s, 5 * age_s):
        _adopt(states, index, model, found, is_sized=False)
        distrust_model(state, size_m_s, age_s)
        return
    if size_m_s < stray_m_s(state, model, age_s):
        _adopt(states, index, model, found, is_sized=False)
        distrust_model(state, size_m_s, age_s, is_passing=True)
        return
    along_m_s = state.evidence[1, slots] / state.information[4, slots]
    is_along = along_m_s * state.evidence[1, slots] > 0.4 * state.statistics.max()
    # A steady push fits an impulse at its middle.
    per_drag_m_s = state.dynamic_pressure_pa * 2 * (state.time_s - found.onsets_s)
    most = np.where((along_m_s > 0) & (state.base_index == NO_BASE), 1.0, _STORM_RISE)
    if (
        fits := is_along & (np.abs(along_m_s) < most * _drag_m2_kg(states, index) * per_drag_m_s)
    ).any():
        _adopt(states, index, model, found, is_sized=False)
        state.p[DRAG, DRAG] += ((along_m_s / per_drag_m_s)[fits] ** 2).max()
        return
    take_manoeuvre(states, index, model, found, is_gated=False)


def is_model_error(
    state: FilterState, model: OnboardModel, dv_m_s: float, span_s: float, lately_s: float
) -> bool:
    """Whether a misfit could be a force that was always there. That would have shown soon."""
    rough_m_s2 = roughness_m_s2(math.hypot(*state.x[:3]), model)
    if state.base_index != NO_BASE:  # Drag and sunlight differ at any distance.
        rough_m_s2 = rough_m_s2 * min(state.separation_m / FORCE_SCALE_M, 1.4) + _LIGHT_M_S2
    return state.time_s - state.retuned_s < lately_s + 300 and dv_m_s < 3 * rough_m_s2 * span_s


def stray_m_s(state: FilterState, model: OnboardModel, span_s: float) -> float:
    """The most Δv that the real Earth, where it differs from this model, gave in the last span.

    The process noise cannot foresee it: the gravity left out is strong over a few mountains and
    trenches, and at a perigee, and weak for hours between them.
    """
    craft = SpacecraftState("", state.time_s, tuple(state.x[:6].tolist()))
    path = model.truncated(2, 0).path(craft, state.time_s - np.linspace(0, span_s, 9))
    radius_m = max(np.linalg.norm(path[:, :3], axis=1).min(), EARTH_RADIUS_M)
    rms_m_s2 = model.omitted_gravity_m_s2(radius_m) + TIDE_M_S2 * (EARTH_RADIUS_M / radius_m) ** 4
    if state.base_index != NO_BASE:
        wave_m = radius_m / max(model.environment.gravity_degree, 2)
        rms_m_s2 *= min(state.separation_m / wave_m, 2.0)
    rms_m_s2 += _LIGHT_M_S2
    radian_s = math.sqrt(radius_m**3 / MU_M3_S2)
    if not model.environment.earth_orientation:  # It may be the exact model of a simple simulator.
        found_m_s2 = math.sqrt(state.process_noise_m2_s3 / (2 * FORCE_LASTS_RAD * radian_s))
        rms_m_s2 = min(rms_m_s2, _RMS_OVER_FOUND * found_m_s2)
    return rms_m_s2 * min(_PEAK_OVER_RMS * span_s, radian_s)


def distrust_model(
    state: FilterState, dv_m_s: float, span_s: float, is_passing: float = False
) -> None:
    noise_m2_s3 = max(4 * state.process_noise_m2_s3, _MISFIT_SHARE * dv_m_s**2 / span_s)
    state.process_noise_m2_s3 = min(noise_m2_s3, MOST_PROCESS_NOISE_M2_S3)
    state.p[EMPIRICAL:BIAS, EMPIRICAL:BIAS] += np.eye(3) * (dv_m_s / span_s) ** 2
    if not is_passing:
        state.retuned_s = state.time_s


def widen_by_residual(state: FilterState) -> None:
    """Let the next reading in, if it is as far off as this one."""
    sizes = np.linalg.norm(state.residual.reshape(2, 3), axis=1)
    if state.quality[POSITION_ONLY]:
        sizes[1] = sizes[0] / max(state.time_s - state.accepted_s, 1.0)
    state.p[:6, :6] += np.diag(np.repeat(sizes, 3) ** 2)
    clear_hypotheses(state)


def fit_impulse(
    state: FilterState, model: OnboardModel, residual: Array, variances: Array, since_s: float
) -> Hypotheses | None:
    """The impulses since a time that explain a gated residual; None if none does."""
    count = int(np.clip((state.time_s - since_s) / 60, 12, 400))
    onsets_s = np.linspace(state.time_s, since_s, count)
    transitions, axes = _look_back(state, model, onsets_s)
    if not np.isfinite(transitions).all():
        return None
    responses = transitions[:, :, 3:] @ axes.transpose(0, 2, 1)

    slack = (_FIT_TOLERANCE * np.linalg.norm(residual.reshape(2, 3), axis=1)) ** 2
    slack[0] += slack[1] * ((state.time_s - since_s) / count / _FIT_TOLERANCE) ** 2
    weight = np.linalg.inv(state.p[:6, :6] + np.diag(np.repeat(variances + slack, 3)))
    weighted = responses.transpose(0, 2, 1) @ weight
    covariances: Array = np.linalg.pinv(weighted @ responses).astype(float)
    dvs_m_s = (covariances @ (weighted @ residual)[..., None])[..., 0]
    left = residual - (responses @ dvs_m_s[..., None])[..., 0]
    misfits = ((left @ weight) * left).sum(axis=1)
    if not misfits.min() < _LARGEST_MISFIT:
        return None
    signatures = np.zeros((count, IMPULSE, 3))
    signatures[:, :6] = responses
    return Hypotheses(onsets_s, signatures, dvs_m_s, covariances, _weights(-misfits))


def take_manoeuvre(
    states: Sequence[FilterState],
    index: int,
    model: OnboardModel,
    found: Hypotheses,
    is_gated: bool,
) -> None:
    """Put an impulse into the estimate, and begin or go on sizing it."""
    state, onset_s = states[index], float(found.weights @ found.onsets_s)
    shift, spread = _adopt(
        states, index, model, found, is_sized=True, do_others_follow=not is_gated
    )
    _note_step(state, onset_s)
    if is_gated:
        slow = np.s_[BIAS : BIAS + 3]  # Its first metres may have passed for a receiver's jump.
        state.p[slow, slow] += np.diag(state.x[slow] ** 2)
        for other in dependants(states, index):  # They were not compared with gated readings.
            shared = np.r_[:6, IMPULSE:STATES]
            states[other].x[IMPULSE:] -= shift[IMPULSE:]
            states[other].p[np.ix_(shared, shared)] += spread[np.ix_(shared, shared)]
            clear_hypotheses(states[other])
            _note_step(states[other], onset_s)
    if state.base_index != NO_BASE and not (base := states[state.base_index]).is_sizing:
        # Ask the base's own readings whether it was the one that moved.
        slot = int(np.argmin(np.abs(base.onsets_s - onset_s)))
        is_near = abs(base.onsets_s[slot] - onset_s) < 0.6 * (state.time_s - onset_s) + 20
        if is_near and base.information[0, slot]:
            prior = 1 / (
                4 * (shift[IMPULSE:] @ shift[IMPULSE:]) + spread[IMPULSE:, IMPULSE:].trace()
            )
            _adopt(
                states,
                state.base_index,
                model,
                _tested(base, np.array([slot]), prior),
                is_sized=True,
            )
            base.is_sizing, base.manoeuvre_steps = True, 0


def concluded(states: Sequence[FilterState], index: int) -> Iterator[int | Manoeuvre]:
    """After a reading: the index of a filter that has a new size, then any manoeuvre to tell of."""
    state, now_s = states[index], states[index].time_s
    if not state.is_sizing:
        return
    if not state.manoeuvre_steps:  # It is only a witness for its dependants.
        if not any(states[other].is_sizing for other in dependants(states, index)):
            _close(state)
        return
    dv_m_s, covariance = state.x[IMPULSE:].copy(), state.p[IMPULSE:, IMPULSE:].copy()
    # An axis that is lost in its noise would only inflate the size.
    dv_m_s *= np.maximum(1 - _NOISE_SIGMAS**2 * np.diag(covariance) / (dv_m_s**2 + 1e-24), 0) ** 0.5
    size_m_s = max(math.hypot(*dv_m_s), 1e-12)
    sigma_m_s = math.sqrt(abs(dv_m_s @ covariance @ dv_m_s)) / size_m_s or math.inf
    last_s = min(state.manoeuvre_quiet_s, state.manoeuvre_opened_s + 2 * _LONGEST_SIZING_S)
    is_late = now_s > last_s + _LONGEST_SIZING_S
    if state.manoeuvre_sized_s == NEVER_S:
        moved_m = size_m_s * (now_s - state.manoeuvre_s)
        is_sized = (
            now_s >= state.manoeuvre_quiet_s
            and max(sigma_m_s, math.sqrt(abs(covariance.trace())) / 6) < _SIZED_SHARE * size_m_s
            and moved_m**2 > _VOUCHING_SIGMAS**2 * state.residual_variances[0]
        )
        if is_late and state.manoeuvre_steps >= _STEADY_PUSH_STEPS:
            distrust_model(state, size_m_s / state.manoeuvre_steps, now_s - state.manoeuvre_s)
        is_real = size_m_s > _LEAST_M_S and (size_m_s / sigma_m_s) ** 2 > _REAL_CHI_SQUARE
        if (is_late or is_sized) and not is_real:
            _close(state)
        if not state.is_sizing or not (is_sized or is_late):
            return
        state.manoeuvre_sized_s = now_s
        yield index
        # The filter takes up part of a slow push, so a storm may show as along-track only now.
        per_drag_m_s = state.dynamic_pressure_pa * (now_s - state.manoeuvre_s)
        storm_m_s = _STORM_RISE * _drag_m2_kg(states, index) * per_drag_m_s
        if 0.8 * size_m_s < abs(dv_m_s[1]) < storm_m_s:
            state.p[DRAG, DRAG] += (size_m_s / per_drag_m_s) ** 2
            _close(state)
            return

    # Of a burn that swells and fades, the filter takes the two ends for forces that it lacks.
    absorbed_m2_s2 = state.process_noise_m2_s3 * max(now_s - state.manoeuvre_s, 0) / _MISFIT_SHARE
    sigma_m_s = math.sqrt(sigma_m_s**2 + absorbed_m2_s2)
    manoeuvre = Manoeuvre(index, float(state.manoeuvre_s), dv_m_s, sigma_m_s)
    if (base := int(state.base_index)) != NO_BASE:
        share, share_sigma = _share_of_base(states, index)
        is_plain = share_sigma < max(0.15, abs(share - 0.5) / 3) and share_sigma < 0.5
        if not (is_plain or is_late or now_s > state.manoeuvre_sized_s + _LONGEST_BLAMING_S):
            return
        # One that reports its burns is the less likely to have made a large one unannounced.
        bias = bool(state.force_n) - bool(states[base].force_n) if size_m_s > _LARGE_M_S else 0
        if (share - 0.5) / max(share_sigma**2, 1e-6) + _REPORTER_LOG_ODDS * bias > 0:
            manoeuvre = manoeuvre._replace(spacecraft=base, dv_rtn_m_s=-dv_m_s)
            yield base
        if not is_plain:
            manoeuvre = manoeuvre._replace(or_else=base + index - manoeuvre.spacecraft)
    for other in dependants(states, manoeuvre.spacecraft):
        _allow_for(states[other], manoeuvre)
    _close(states[manoeuvre.spacecraft])
    _close(state)
    yield manoeuvre


def _drag_m2_kg(states: Sequence[FilterState], index: int) -> float:
    """The drag that a filter feels: all of it, or about its difference from the base's."""
    state = states[index]
    whole_m2_kg = max(abs(float(state.x[DRAG])), 0.2 * state.rated_drag_m2_kg)
    if state.base_index == NO_BASE:
        return whole_m2_kg
    return abs(float(state.x[DRAG] - states[state.base_index].x[DRAG])) + 0.05 * whole_m2_kg


def _share_of_base(states: Sequence[FilterState], index: int) -> tuple[float, float]:
    """How much of a change in a difference was the base's doing, and that share's σ."""
    base_index, dv_m_s = states[index].base_index, states[index].x[IMPULSE:]
    base, unit = states[base_index], -dv_m_s / max(float(dv_m_s @ dv_m_s), 1e-24)
    others = [states[other] for other in dependants(states, base_index) if other != index]
    if sum(abs(other.x[IMPULSE:] @ unit + 1) < 0.5 for other in others) > len(others) / 2:
        return 1.0, 0.0  # The others have seen the same.
    if not base.is_sizing:
        return 0.0, math.inf
    variance = unit @ base.p[IMPULSE:, IMPULSE:] @ unit
    return float(base.x[IMPULSE:] @ unit), math.sqrt(abs(variance))


def _allow_for(state: FilterState, manoeuvre: Manoeuvre) -> None:
    """The base has moved. A dependant that has yet to notice need not find out by itself."""
    if not state.is_sizing:
        size_m_s, age_s = math.hypot(*manoeuvre.dv_rtn_m_s), state.time_s - manoeuvre.time_s
        state.p[:6, :6] += np.diag(np.repeat([size_m_s * age_s, size_m_s], 3) ** 2)
        clear_hypotheses(state)
    _close(state)


def _note_step(state: FilterState, onset_s: float) -> None:
    if not (state.is_sizing and state.manoeuvre_steps):
        state.manoeuvre_s, state.manoeuvre_opened_s = onset_s, state.time_s
        state.manoeuvre_steps = 0
    state.is_sizing, state.manoeuvre_sized_s = True, NEVER_S
    state.manoeuvre_steps += 1
    # A burn that is still going on shows again within about as long as it has lasted.
    state.manoeuvre_quiet_s = state.time_s + min(1.5 * (state.time_s - state.manoeuvre_s), 300.0)


def _close(state: FilterState) -> None:
    state.x[IMPULSE:] = state.p[IMPULSE:] = state.p[:, IMPULSE:] = 0.0
    state.is_sizing = False


def _tested(state: FilterState, slots: IntArray, prior_s2_m2: float) -> Hypotheses:
    """Some of the impulse test's hypotheses, with this much prior information on each axis."""
    upper = state.information.T.reshape(HYPOTHESES, 3, 3)[slots]
    information = upper + np.triu(upper, 1).transpose(0, 2, 1) + prior_s2_m2 * np.eye(3)
    covariances: Array = np.linalg.pinv(information).astype(float)
    dvs_m_s = (covariances @ state.evidence.T[slots, :, None])[..., 0]
    signatures = state.signatures.reshape(IMPULSE, 3, HYPOTHESES).transpose(2, 0, 1)[slots]
    weights = _weights(state.statistics[slots])
    return Hypotheses(state.onsets_s[slots], signatures, dvs_m_s, covariances, weights)


def _weights(chi_squares: Array) -> Array:
    """The root of the likelihood, since no onset of the few that are tried is quite right."""
    weights = np.exp((chi_squares - chi_squares.max()) / 4)
    return weights / weights.sum()


def _adopt(
    states: Sequence[FilterState],
    index: int,
    model: OnboardModel,
    found: Hypotheses,
    is_sized: bool,
    do_others_follow: bool = True,
) -> tuple[Array, Array]:
    """Add the hypotheses' mixture to a filter. Returns its mean and covariance."""
    state, weights = states[index], found.weights
    own = np.tile(np.eye(3) * is_sized, (len(weights), 1, 1))
    signatures = np.concatenate([found.signatures, own], axis=1)
    shifts = (signatures @ found.dvs_m_s[..., None])[..., 0]
    shift, squares = weights @ shifts, (found.dvs_m_s**2).sum(axis=1)
    doubts = found.covariances + _SHAPE_DOUBT**2 * squares[:, None, None] * np.eye(3)
    spread = np.tensordot(weights, signatures @ doubts @ signatures.transpose(0, 2, 1), 1)
    spread += (weights * (shifts - shift).T) @ (shifts - shift)
    # The same impulse a little sooner leaves another orbit.
    onset_s = float(weights @ found.onsets_s)
    (transition,), (axes,) = _look_back(state, model, np.array([onset_s]))
    dv_m_s, rate_rad_s = weights @ found.dvs_m_s @ axes, math.tau / period_s(state.x[:6])
    slip = transition @ np.append(dv_m_s, rate_rad_s * np.cross(dv_m_s, axes[2]))
    slip_s = min(_SHAPE_DOUBT * (state.time_s - onset_s), 300.0) + state.spacing_s / 2
    spread[:6, :6] += np.outer(slip, slip) * slip_s**2
    state.x[:] += shift
    state.p[:] += (spread + spread.T) / 2
    clear_hypotheses(state)
    for other in dependants(states, index) if do_others_follow else ():
        states[other].x[:BIAS] += shift[:BIAS]
    return shift, (spread + spread.T) / 2


def _look_back(state: FilterState, model: OnboardModel, times_s: Array) -> tuple[Array, Array]:
    """The transition matrix from each of these times to the filter's, and the RTN axes then."""
    craft, nudges = (
        SpacecraftState("", state.time_s, tuple(state.x[:6].tolist())),
        np.repeat([1, 1e-3], 3),
    )
    starts = state.x[:6] + np.vstack([np.zeros(6), np.diag(nudges)])
    past = model.truncated(2, 0).paths(craft, starts, times_s)
    backwards = ((past[:, 1:] - past[:, :1]) / nudges[:, None]).transpose(0, 2, 1)
    # The flow is symplectic, so its inverse needs no solving.
    swap = np.kron([[0, 1], [-1, 0]], np.eye(3))
    return swap.T @ backwards.transpose(0, 2, 1) @ swap, rtn_basis(past[:, 0])
