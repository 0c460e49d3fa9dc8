"""Fitting burns into the times at which the thruster may fire."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fsw.guidance.plan import Burn, Free, NoPlanError, Plan
from fsw.guidance.problem import Problem

CLEARANCE_S = 1e-6  # Keeps rounding to nanoseconds from crossing a limit.
MAX_BURNS = 2000
_LONGEST_SHARE_OF_AN_ORBIT = 0.25  # Beyond this, a burn loses too much by being spread out.


def open_spans_s(problem: Problem, until_s: float = math.inf) -> list[tuple[float, float]]:
    """The spans from the earliest start to `until_s` or the deadline, less the no-burn windows."""
    spans, start_s, until_s = [], problem.earliest_s, min(until_s, problem.deadline_s)
    for closes_s, opens_s in sorted(problem.limits.no_burn_s):
        if start_s < min(closes_s, until_s):
            spans.append((start_s, min(closes_s, until_s)))
        start_s = max(start_s, opens_s)
    return [*spans, (start_s, until_s)] if start_s < until_s else spans


def spread(problem: Problem, burns: Sequence[Burn]) -> tuple[Burn, ...]:
    """Split long burns over later orbits, and put off by whole orbits those that cannot fire.

    A burn that only just clashes is moved aside instead.
    """
    waiting = sorted(_split(problem, burns), key=lambda burn: burn.time_s)
    spans = open_spans_s(problem)
    slack_s = problem.period_s / 50
    placed: list[Burn] = []
    free_s = problem.earliest_s
    while waiting:
        burn = waiting.pop(0)
        half_s = problem.engine.firings([burn])[0].duration_s / 2 + CLEARANCE_S
        room = [(max(start_s, free_s) + half_s, end_s - half_s) for start_s, end_s in spans]
        room = [(first_s, last_s) for first_s, last_s in room if first_s <= last_s]
        if not room or burn.time_s > room[-1][1] + slack_s + half_s:
            raise NoPlanError(
                "the burns do not fit before the deadline, by_s, given the thruster's limits"
                " and no_burn_s; allow more time, or use the optimal law"
            )
        time_s = _nearest(room, burn.time_s)
        if abs(time_s - burn.time_s) <= slack_s + half_s / 2:
            placed.append(replace(burn, time_s=time_s))
            free_s = time_s + half_s + problem.thruster.min_gap_s
        else:
            waiting.append(replace(burn, time_s=burn.time_s + problem.period_s))
            waiting.sort(key=lambda burn: burn.time_s)
    return tuple(placed)


def keep_in_place(problem: Problem, before: Plan, burns: Sequence[Burn]) -> tuple[Burn, ...]:
    """Hold changed burns inside the open spans that they were in, in order and apart.

    A burn that has run into a limit loses its freedom in time.
    """
    spans = open_spans_s(problem, math.inf if before.arrival_s is None else before.arrival_s)
    if not spans:
        return tuple(burns)
    halves_s = [firing.duration_s / 2 + CLEARANCE_S for firing in problem.engine.firings(burns)]
    homes = [min(spans, key=lambda span: _distance(span, burn.time_s)) for burn in before.burns]
    gap_s = problem.thruster.min_gap_s
    times_s = [burn.time_s for burn in burns]
    edge_s = math.inf
    for index in reversed(range(len(burns))):
        times_s[index] = min(times_s[index], min(edge_s, homes[index][1]) - halves_s[index])
        edge_s = times_s[index] - halves_s[index] - gap_s
    edge_s = -math.inf
    for index in range(len(burns)):
        times_s[index] = max(times_s[index], max(edge_s, homes[index][0]) + halves_s[index])
        edge_s = times_s[index] + halves_s[index] + gap_s
    return tuple(
        replace(
            burn,
            time_s=float(time_s),
            free=burn.free if time_s == burn.time_s else burn.free & ~Free.TIME,
        )
        for burn, time_s in zip(burns, times_s, strict=True)
    )


def longest_s(problem: Problem) -> float:
    """The longest that `spread` leaves a burn."""
    return min(problem.engine.longest_burn_s, _LONGEST_SHARE_OF_AN_ORBIT * problem.period_s)


def _split(problem: Problem, burns: Sequence[Burn]) -> list[Burn]:
    parts: list[Burn] = []
    for burn, firing in zip(burns, problem.engine.firings(burns), strict=True):
        count = max(math.ceil(firing.duration_s / longest_s(problem)), 1)
        if count > 1:  # Leave refinement some room.
            count = math.ceil(1.02 * firing.duration_s / longest_s(problem))
        if len(parts) + count > MAX_BURNS:
            raise NoPlanError(
                f"it would take more than {MAX_BURNS} burns, given thrust_n and max_burn_s"
            )
        part = burn.with_dv(np.array(burn.dv_rtn_m_s) / count)
        parts += [replace(part, time_s=burn.time_s + k * problem.period_s) for k in range(count)]
    return parts


def _distance(span: tuple[float, float], time_s: float) -> float:
    return max(span[0] - time_s, time_s - span[1], 0.0)


def _nearest(spans: Sequence[tuple[float, float]], time_s: float) -> float:
    first_s, last_s = min(spans, key=lambda span: _distance(span, time_s))
    return min(max(time_s, first_s), last_s)
