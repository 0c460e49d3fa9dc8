"""A smooth control as a train of short burns, corrected on the onboard model until it arrives."""

from collections.abc import Sequence

import numpy as np

from fsw.guidance.constraints import open_spans_s
from fsw.guidance.plan import Burn, Free, NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.scheduling import CLEARANCE_S
from interfaces.astro.arrays import Array

_IN_AN_ORBIT = 360
_FEWEST, _MOST = 12, 480
_TAPER, _SHORTEST_S = 1 / 12, 2.0  # Near arrival a segment lasts this share of the time to go.
_MINIMUM_IMPULSES = 5  # in a usual segment, so that few fall under one
_ITERATIONS = 8
_SATURATION_STEPS = 300
_CLOSE_ENOUGH_M = 1e-3
_WEAKEST_S = 0.5  # A m/s that moves the arrival by fewer metres than this is not spent.


def empty_segments(problem: Problem, usual_m_s2: float) -> list[Burn]:
    """Segments that fill the open time up to the deadline.

    They are even but for the last few, which taper, since nothing mends those ones' errors.
    """
    spans, gap_s = open_spans_s(problem), problem.thruster.min_gap_s
    open_s = sum(end_s - start_s for start_s, end_s in spans)
    for_impulse_s = _MINIMUM_IMPULSES * problem.propulsion.least_dv_m_s / max(usual_m_s2, 1e-15)
    shortest_s = max(for_impulse_s, 4 * gap_s, _SHORTEST_S)
    length_s = max(problem.period_s / _IN_AN_ORBIT, open_s / _MOST, shortest_s)
    length_s = max(min(length_s, open_s / _FEWEST), 1.5 * gap_s)

    segments = []
    for start_s, end_s in spans:
        count = max(int((end_s - start_s) / length_s), 1)
        each_s = (end_s - start_s) / count
        for k in range(count):
            from_s = start_s + k * each_s
            tapered_s = max(_TAPER * (problem.deadline_s - from_s), shortest_s)
            segments += _even(problem, from_s, each_s, max(int(each_s / tapered_s), 1))
    if not segments:
        raise NoPlanError("no_burn_s and min_gap_s leave no time to burn before by_s")
    return segments


def _even(problem: Problem, from_s: float, length_s: float, count: int) -> list[Burn]:
    each_s = length_s / count
    firing_s = min(each_s - problem.thruster.min_gap_s, problem.propulsion.longest_burn_s)
    span_s = firing_s - 2 * CLEARANCE_S
    return [
        Burn(from_s + (k + 0.5) * each_s, (0.0, 0.0, 0.0), Free.VECTOR, span_s)
        for k in range(count if span_s > 0 else 0)
    ]


def corrected(
    problem: Problem, burns: Sequence[Burn], ease: Array, throttle: float
) -> tuple[tuple[Burn, ...], tuple[Burn, ...]]:
    """The nearest burns that arrive, using at most this share of the thrust; and those too small.

    The others take over the work of a burn under the minimum impulse, so it is reported only if
    they cannot.
    """
    dust: list[Burn] = []
    while True:
        burns, miss_m = _arriving(problem, burns, ease, throttle)
        small = [
            problem.propulsion.is_too_small(firing) for firing in problem.propulsion.firings(burns)
        ]
        if not any(small):
            return tuple(burns), tuple(dust) if miss_m > problem.goal.tolerance_m else ()
        # Dropping only the smaller half lets the rest grow past the minimum.
        loads_m_s = [problem.thruster.load(burn.dv_rtn_m_s) for burn in burns]
        cut_m_s = np.median(np.compress(small, loads_m_s))
        gone = [
            is_small and load <= cut_m_s for is_small, load in zip(small, loads_m_s, strict=True)
        ]
        dust = [burn for burn, is_gone in zip(burns, gone, strict=True) if is_gone]
        burns = [burn for burn, is_gone in zip(burns, gone, strict=True) if not is_gone]


def _arriving(
    problem: Problem, burns: Sequence[Burn], ease: Array, throttle: float
) -> tuple[Sequence[Burn], float]:
    if not burns:
        return burns, problem.aim((), problem.deadline_s).error_m
    times_s = np.array([burn.time_s for burn in burns])
    most_m_s = throttle * problem.propulsion.acceleration_m_s2 * np.array([b.span_s for b in burns])
    # A velocity counts for the distance that it would cover in half the time left.
    velocity_scale = min((problem.deadline_s - problem.earliest_s) * problem.mean.rate_rad_s / 2, 1)
    scales = np.repeat([1.0, velocity_scale], 3)

    # The wishes may be more than the thruster gives; it is what they clip to that is flown.
    wishes_m_s = np.array([burn.dv_rtn_m_s for burn in burns])
    for iteration in range(_ITERATIONS):
        impulses_m_s = _clipped(problem, wishes_m_s, most_m_s)[0]
        burns = [burn.with_dv(dv) for burn, dv in zip(burns, impulses_m_s.tolist(), strict=True)]
        linear = problem.linearise(burns, times_s, problem.deadline_s)
        miss_m, effects = scales * linear.aim.miss_m, scales[:, None] * linear.effects
        if np.linalg.norm(miss_m) < _CLOSE_ENOUGH_M or iteration == _ITERATIONS - 1:
            break
        wishes_m_s = _wishes(problem, wishes_m_s, most_m_s, effects, miss_m, ease)
    return burns, float(np.linalg.norm(miss_m))


def _wishes(
    problem: Problem, wishes_m_s: Array, most_m_s: Array, effects: Array, miss_m: Array, ease: Array
) -> Array:
    """Move the costate until the clipped impulses take out the miss, in the linear model."""
    impulses_m_s, shares = _clipped(problem, wishes_m_s, most_m_s)
    wanted_m = np.einsum("nij,nj->i", effects, impulses_m_s) - miss_m
    steering = effects * ease
    for _ in range(_SATURATION_STEPS):
        left_m = wanted_m - np.einsum("nij,nj->i", effects, impulses_m_s)
        gains, directions = np.linalg.eigh(np.einsum("nik,njk->ij", steering * shares, effects))
        strong = gains > len(effects) * _WEAKEST_S**2 * shares.mean()
        reachable_m = directions[:, strong].T @ left_m
        if np.linalg.norm(reachable_m) < _CLOSE_ENOUGH_M / 10 or shares.max() < 0.01:
            break
        costate = directions[:, strong] @ (reachable_m / gains[strong])
        wishes_m_s = wishes_m_s + costate @ steering
        impulses_m_s, shares = _clipped(problem, wishes_m_s, most_m_s)
    return wishes_m_s


def _clipped(problem: Problem, wishes_m_s: Array, most_m_s: Array) -> tuple[Array, Array]:
    """What the thruster can give, and [segment, 1, axis] the share of each wish that this is."""
    loads_m_s = np.abs(wishes_m_s)
    if problem.thruster.layout == "gimballed":
        loads_m_s = np.linalg.norm(wishes_m_s, axis=1, keepdims=True)
    shares = most_m_s[:, None] / np.maximum(loads_m_s, most_m_s[:, None])
    return wishes_m_s * shares, shares[:, None]
