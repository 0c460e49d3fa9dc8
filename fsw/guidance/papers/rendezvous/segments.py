"""A smooth control as a train of short burns, corrected on the onboard model until it arrives."""

from collections.abc import Sequence

import numpy as np

from fsw.guidance.constraints import TIME_KEYS, open_spans_s, relaxations
from fsw.guidance.plan import Burn, Free, NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.differential_correction import CONVERGED_M
from fsw.guidance.targeting.scheduling import CLEARANCE_S
from interfaces.astro.arrays import Array

_SEGMENTS_PER_ORBIT = 360  # The control hardly turns in a degree.
_FEWEST_SEGMENTS = 12  # twice what six conditions of arrival need on one axis
_MOST_SEGMENTS = 480  # bounds the work of a correction
_TAPER_SHARE = 1 / 12  # of the time to go: the longest segment near arrival
_SHORTEST_S = 2.0  # Tapering further would only add commands.
_MINIMUM_IMPULSES = 5  # in a usual segment, so that few fall under one
_MOST_ITERATIONS = 8  # Newton's method converges in a few, or not at all.
_SATURATION_STEPS = 300  # Clipping slows convergence, but these steps need no propagation.
_LEAST_GAIN_S = 0.5  # A m/s that moves the arrival by fewer metres than this is not spent.
_USUAL_SEGMENT_GAPS = 4  # so that the thruster fires for three quarters of the time,
_SHORTEST_SEGMENT_GAPS = 1.5  # or for a third where time is short.
_HOPELESS_THROTTLE_SHARE = 0.01  # of what is asked: a thruster that gives less cannot arrive


def empty_segments(problem: Problem, usual_m_s2: float) -> list[Burn]:
    """Segments that fill the open time up to the deadline.

    They are even but for the last few, which taper, since nothing mends those ones' errors.
    """
    spans, gap_s = open_spans_s(problem), problem.controls.any_gap_s
    open_s = sum(end_s - start_s for start_s, end_s in spans)
    for_impulse_s = _MINIMUM_IMPULSES * problem.propulsion.least_dv_m_s / max(usual_m_s2, 1e-15)
    shortest_s = max(for_impulse_s, _USUAL_SEGMENT_GAPS * gap_s, _SHORTEST_S)
    length_s = max(problem.period_s / _SEGMENTS_PER_ORBIT, open_s / _MOST_SEGMENTS, shortest_s)
    length_s = max(min(length_s, open_s / _FEWEST_SEGMENTS), _SHORTEST_SEGMENT_GAPS * gap_s)

    segments = []
    for start_s, end_s in spans:
        count = max(int((end_s - start_s) / length_s), 1)
        each_s = (end_s - start_s) / count
        for k in range(count):
            from_s = start_s + k * each_s
            tapered_s = max(_TAPER_SHARE * (problem.deadline_s - from_s), shortest_s)
            segments += _even(problem, from_s, each_s, max(int(each_s / tapered_s), 1))
    if not segments:
        keys = [key for key in TIME_KEYS if key in relaxations(problem)]
        given = f", given {' and '.join(keys)}" if keys else ""
        raise NoPlanError(f"no time is left to burn before the deadline, by_s{given}")
    return segments


def _even(problem: Problem, from_s: float, length_s: float, count: int) -> list[Burn]:
    each_s = length_s / count
    firing_s = min(each_s - problem.controls.any_gap_s, problem.propulsion.longest_burn_s)
    span_s = firing_s - 2 * CLEARANCE_S
    return [
        Burn(from_s + (k + 0.5) * each_s, (0.0, 0.0, 0.0), Free.VECTOR, span_s)
        for k in range(count if span_s > 0 else 0)
    ]


def corrected(
    problem: Problem, burns: Sequence[Burn], inverse_weights: Array, throttle: float
) -> tuple[tuple[Burn, ...], tuple[Burn, ...]]:
    """The nearest burns that arrive, using at most this share of the thrust; and those too small.

    The others take over the work of a burn under the minimum impulse, so it is reported only if
    they cannot.
    """
    too_small: list[Burn] = []
    while True:
        burns, miss_m = _arriving(problem, burns, inverse_weights, throttle)
        small = [
            problem.propulsion.is_too_small(firing) for firing in problem.propulsion.firings(burns)
        ]
        if not any(small):
            return tuple(burns), tuple(too_small) if miss_m > problem.goal.tolerance_m else ()
        # Dropping only the smaller half lets the rest grow past the minimum.
        loads_m_s = [problem.thruster.load(burn.dv_rtn_m_s) for burn in burns]
        cut_m_s = np.median(np.compress(small, loads_m_s))
        gone = [
            is_small and load <= cut_m_s for is_small, load in zip(small, loads_m_s, strict=True)
        ]
        too_small = [burn for burn, is_gone in zip(burns, gone, strict=True) if is_gone]
        burns = [burn for burn, is_gone in zip(burns, gone, strict=True) if not is_gone]


def _arriving(
    problem: Problem, burns: Sequence[Burn], inverse_weights: Array, throttle: float
) -> tuple[Sequence[Burn], float]:
    if not burns:
        return burns, problem.aim((), problem.deadline_s).error_m
    times_s = np.array([burn.time_s for burn in burns])
    most_m_s = throttle * problem.propulsion.acceleration_m_s2 * np.array([b.span_s for b in burns])
    # A velocity counts for the distance that it would cover in half the time left.
    velocity_scale = min((problem.deadline_s - problem.earliest_s) * problem.mean.rate_rad_s / 2, 1)
    scales = np.repeat([1.0, velocity_scale], 3)

    # The unsaturated Δv may be more than the thruster gives; what it clips to is flown.
    unsaturated_m_s = np.array([burn.dv_rtn_m_s for burn in burns])
    for iteration in range(_MOST_ITERATIONS):
        impulses_m_s = _clipped(problem, unsaturated_m_s, most_m_s)[0]
        burns = [burn.with_dv(dv) for burn, dv in zip(burns, impulses_m_s.tolist(), strict=True)]
        linear = problem.linearise(burns, times_s, problem.deadline_s)
        miss_m, effects = scales * linear.error.miss_m, scales[:, None] * linear.effects
        if np.linalg.norm(miss_m) < CONVERGED_M or iteration == _MOST_ITERATIONS - 1:
            break
        unsaturated_m_s = _unsaturated_m_s(
            problem, unsaturated_m_s, most_m_s, effects, miss_m, inverse_weights
        )
    return burns, float(np.linalg.norm(miss_m))


def _unsaturated_m_s(
    problem: Problem,
    unsaturated_m_s: Array,
    most_m_s: Array,
    effects: Array,
    miss_m: Array,
    inverse_weights: Array,
) -> Array:
    """Move the costate until the clipped impulses take out the miss, in the linear model."""
    impulses_m_s, shares = _clipped(problem, unsaturated_m_s, most_m_s)
    wanted_m = np.einsum("nij,nj->i", effects, impulses_m_s) - miss_m
    steering = effects * inverse_weights
    for _ in range(_SATURATION_STEPS):
        left_m = wanted_m - np.einsum("nij,nj->i", effects, impulses_m_s)
        gains, directions = np.linalg.eigh(np.einsum("nik,njk->ij", steering * shares, effects))
        strong = gains > len(effects) * _LEAST_GAIN_S**2 * shares.mean()
        reachable_m = directions[:, strong].T @ left_m
        if (
            np.linalg.norm(reachable_m) < CONVERGED_M / 10
            or shares.max() < _HOPELESS_THROTTLE_SHARE
        ):
            break
        costate = directions[:, strong] @ (reachable_m / gains[strong])
        unsaturated_m_s = unsaturated_m_s + costate @ steering
        impulses_m_s, shares = _clipped(problem, unsaturated_m_s, most_m_s)
    return unsaturated_m_s


def _clipped(problem: Problem, unsaturated_m_s: Array, most_m_s: Array) -> tuple[Array, Array]:
    """What the thruster can give, and [segment, 1, axis] the share of each Δv that this is."""
    loads_m_s = problem.propulsion.thruster_loads(unsaturated_m_s)
    shares = most_m_s[:, None] / np.maximum(loads_m_s, most_m_s[:, None])
    return unsaturated_m_s * shares, shares[:, None]
