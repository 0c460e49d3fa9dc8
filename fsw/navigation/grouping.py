"""Choosing which spacecraft is filtered against which."""

import math
from collections.abc import Sequence

import numpy as np

from fsw.navigation.starting import clear_hypotheses
from fsw.navigation.state import (
    BIAS,
    DRAG,
    FIELD_SHARE,
    IMPULSE,
    NO_BASE,
    POSITION_ONLY,
    POSITION_SIGMA,
    RELATIVE_POSITION,
    RELATIVE_VELOCITY,
    SCALE,
    VELOCITY_SIGMA,
    FilterState,
)

_JOIN_M, _LEAVE_M = 300e3, 400e3
_UNSHARED_REACH = 0.1  # With no shared noise only forces cancel, and those over shorter distances.
_ALIKE_SIGMAS = 2.0  # A base whose receiver is poorer by more than this would only do harm.
_LONGEST_SILENCE_S = 3600.0  # Until then, differences from a silent base coast well enough.
_SHARED = np.s_[:BIAS, :BIAS]


def regroup(states: Sequence[FilterState], preference: Sequence[int]) -> None:
    """Give each filter the first base in `preference` that is near it and suits it."""
    now_s = max(state.time_s for state in states)  # Receivers differ in their latency.
    positions_m = [state.x[:3] + state.x[3:6] * (now_s - state.time_s) for state in states]
    old, new = [state.base_index for state in states], [NO_BASE] * len(states)
    bases: list[int] = []
    for index in preference:
        if not states[index].is_tracked:
            continue
        for base in bases:
            share = math.dist(positions_m[index], positions_m[base])
            share /= _LEAVE_M if old[index] == base else _JOIN_M
            if share < 1 and share < _reach(states[index], states[base]):
                new[index] = base
                break
        else:
            bases.append(index)
    moved = [index for index in preference if new[index] != old[index]]
    for index in moved:
        detach(states[index], states)
    for index in moved:
        if new[index] != NO_BASE:
            _attach(states[index], states[new[index]])
            states[index].base_index = new[index]
            states[index].separation_m = math.dist(positions_m[index], positions_m[new[index]])


def dependants(states: Sequence[FilterState], base: int) -> list[int]:
    return [index for index, state in enumerate(states) if state.base_index == base]


def release_dependants(states: Sequence[FilterState], base: int, doubt: Sequence[float]) -> None:
    """Filter on their own those that depend on a base whose state was wrong by `doubt`."""
    spread = np.repeat([math.hypot(*doubt[:3]), math.hypot(*doubt[3:])], 3) ** 2
    for index in dependants(states, base):
        detach(states[index], states)
        states[index].p[:6, :6] += np.diag(spread)


def _reach(state: FilterState, base: FilterState) -> float:
    """The share of the full distance over which this base would help."""
    quality, unheard_s = state.quality, abs(state.accepted_s - base.accepted_s)
    has_velocity = not quality[POSITION_ONLY]
    if 0 <= quality[RELATIVE_POSITION] < quality[POSITION_SIGMA] or (
        has_velocity and 0 <= quality[RELATIVE_VELOCITY] < quality[VELOCITY_SIGMA]
    ):
        return float(unheard_s <= _LONGEST_SILENCE_S)
    is_alike = 0 < base.quality[POSITION_SIGMA] <= _ALIKE_SIGMAS * quality[POSITION_SIGMA]
    is_alike &= base.quality[POSITION_ONLY] <= quality[POSITION_ONLY]
    return _UNSHARED_REACH * (is_alike and state.reading_s == base.reading_s)


def _attach(state: FilterState, base: FilterState) -> None:
    x, p = state.x, state.p
    p[_SHARED] += base.p[_SHARED]
    # The two are in the same air and the same field, so only the vehicles' own errors remain.
    density = base.x[DRAG] / base.rated_drag_m2_kg if base.rated_drag_m2_kg else 1.0
    rated_m2_kg = state.rated_drag_m2_kg, base.rated_drag_m2_kg
    sigma_m2_kg = math.hypot(state.rated_drag_sigma_m2_kg, base.rated_drag_sigma_m2_kg)
    variance = (max(density, 1.0) * sigma_m2_kg) ** 2
    variance += base.p[DRAG, DRAG] * (rated_m2_kg[0] / (rated_m2_kg[1] or math.inf) - 1) ** 2
    if variance < p[DRAG, DRAG]:
        x[DRAG] = density * rated_m2_kg[0] if all(rated_m2_kg) else x[DRAG]
        p[DRAG] = p[:, DRAG] = 0.0
        p[DRAG, DRAG] = variance
    x[FIELD_SHARE], p[FIELD_SHARE], p[:, FIELD_SHARE] = base.x[FIELD_SHARE], 0.0, 0.0
    _learn_afresh(state, 0.0)


def detach(state: FilterState, states: Sequence[FilterState]) -> None:
    if state.base_index != NO_BASE:
        base, state.base_index = states[state.base_index], NO_BASE
        state.p[_SHARED] += base.p[_SHARED]
        _learn_afresh(state, max(state.process_noise_m2_s3, base.process_noise_m2_s3))


def _learn_afresh(state: FilterState, process_noise_m2_s3: float) -> None:
    """The errors of a difference and of a whole state have nothing in common."""
    for block in np.s_[BIAS:SCALE], np.s_[IMPULSE:]:
        state.x[block] = state.p[block] = state.p[:, block] = 0.0
    state.noise_samples[:] = state.slow_share[:] = state.usual_statistics[:] = 0.0
    state.white_share[:], state.spacing_s, state.is_sizing = 1.0, 0.0, False
    state.process_noise_m2_s3, state.retuned_s = process_noise_m2_s3, state.time_s
    clear_hypotheses(state)
