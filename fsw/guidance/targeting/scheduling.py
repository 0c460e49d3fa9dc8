"""Fitting burns into the times at which the thruster may fire."""

import math
from bisect import insort
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fsw.guidance.constraints import TIME_KEYS, limits_in_force, open_spans_s, ready_s
from fsw.guidance.plan import Burn, Free, NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.secular_orbit import SecularOrbit

CLEARANCE_S = 1e-6  # Keeps rounding to nanoseconds from crossing a limit.
MAX_BURNS = 2000  # in a plan, which bounds the work of correcting it
_LONGEST_BURN_ORBITS = 0.25  # Beyond this, a burn loses too much by being spread out.
_GROWTH_BEFORE_SPLIT_RATIO = 1.25  # A correction that lengthens a burn does not split it anew.
_SPLIT_MARGIN_RATIO = 1.02  # The parts of a split burn have room to be corrected.
_NUDGE_ORBITS = 1 / 50  # A burn moved so far loses under 1 %, which is better than an orbit lost.
_JOIN_WITHIN_ORBITS = 1 / 16  # Burns further apart act too differently to become one.
_HALF_LENGTH_SHARE = 0.55  # of a burn's estimated length: half, and some room to grow


class _Part(NamedTuple):
    burn: Burn
    place_rad: float
    turn_rad: float  # to the same place an orbit later


def spread(problem: Problem, burns: Sequence[Burn]) -> tuple[Burn, ...]:
    """Split long burns over later orbits, and put off by whole orbits those that cannot fire.

    Each keeps its place on the orbit, as the earlier ones change the period. A burn that only
    just clashes is moved aside instead.
    """
    waiting = _split(problem, sorted(burns, key=lambda burn: burn.time_s))
    as_planned = len(waiting) == len(burns)
    secular = SecularOrbit.of(problem)
    in_turn = [replace(part.burn, time_s=secular.time_at(part.place_rad)) for part in waiting]
    spans = open_spans_s(problem, burns=burns if as_planned else in_turn)
    slack_s = problem.period_s * _NUDGE_ORBITS
    placed: list[Burn] = []
    earlier = list(problem.fired)
    while waiting:
        part = waiting.pop(0)
        wanted_s = part.burn.time_s if as_planned else secular.time_at(part.place_rad)
        firing = problem.propulsion.firings([part.burn])[0]
        half_s, free_s = firing.duration_s / 2 + CLEARANCE_S, ready_s(problem, earlier, firing)
        room = [(max(start_s, free_s) + half_s, end_s - half_s) for start_s, end_s in spans]
        room = [(first_s, last_s) for first_s, last_s in room if first_s <= last_s]
        if not room or wanted_s > room[-1][1] + slack_s + half_s:
            limits = limits_in_force(problem, *TIME_KEYS)
            raise NoPlanError(
                f"the burns do not fit before the deadline, by_s, given {limits};"
                " allow more time, or use the optimal law"
            )
        time_s = _nearest(room, wanted_s)
        if abs(time_s - wanted_s) <= slack_s + half_s / 2:
            placed.append(replace(part.burn, time_s=time_s))
            secular = secular.after(placed[-1])
            earlier.append(replace(firing, start_s=time_s - half_s + 2 * CLEARANCE_S))
        else:
            later = part._replace(place_rad=part.place_rad + part.turn_rad)
            insort(waiting, later, key=lambda part: part.place_rad)
            as_planned = False
    return tuple(placed)


def joined(problem: Problem, burns: Sequence[Burn]) -> tuple[Burn, ...]:
    """In order of time, with any two that would fire at once made into one."""
    result: list[Burn] = []
    for burn in sorted(burns, key=lambda burn: burn.time_s):
        if result and _overlap(problem, result[-1], burn):
            smaller, larger = sorted((result.pop(), burn), key=lambda b: math.hypot(*b.dv_rtn_m_s))
            burn = larger.with_dv(np.add(smaller.dv_rtn_m_s, larger.dv_rtn_m_s))
            burn = replace(burn, free=smaller.free | larger.free)
        result.append(burn)
    return tuple(result)


def keep_in_place(problem: Problem, before: Plan, burns: Sequence[Burn]) -> tuple[Burn, ...]:
    """Hold changed burns inside the open spans that they were in, in order and apart.

    A burn that has run into a limit loses its freedom in time.
    """
    spans = open_spans_s(problem, math.inf if before.arrival_s is None else before.arrival_s, burns)
    if not (spans and burns):
        return tuple(burns)
    halves_s = [firing.duration_s / 2 + CLEARANCE_S for firing in problem.propulsion.firings(burns)]
    homes = [min(spans, key=lambda span: _distance(span, burn.time_s)) for burn in before.burns]
    edge_s, gaps_s = math.inf, gaps_before_s(problem, burns)
    times_s = [burn.time_s for burn in burns]
    for index in reversed(range(len(burns))):
        times_s[index] = min(times_s[index], min(edge_s, homes[index][1]) - halves_s[index])
        edge_s = times_s[index] - halves_s[index] - gaps_s[index]
    edge_s = problem.fired[-1].end_s if problem.fired else -math.inf
    for index in range(len(burns)):
        start_s = max(edge_s + gaps_s[index], homes[index][0])
        times_s[index] = max(times_s[index], start_s + halves_s[index])
        edge_s = times_s[index] + halves_s[index]
    return tuple(
        replace(
            burn,
            time_s=float(time_s),
            free=burn.free if time_s == burn.time_s else burn.free & ~Free.TIME,
        )
        for burn, time_s in zip(burns, times_s, strict=True)
    )


def along_directions(problem: Problem, burns: Sequence[Burn]) -> list[Burn]:
    """Each burn as parts along `directions`. They share its time; `keep_in_place` parts them."""
    if problem.controls.directions is None:
        return list(burns)
    return [
        replace(burn.with_dv(part_m_s), free=Free.SIZE | burn.free & Free.TIME)
        for burn in burns
        for part_m_s in problem.controls.parts_m_s(np.array(burn.dv_rtn_m_s))
    ]


def gaps_before_s(problem: Problem, burns: Sequence[Burn]) -> list[float]:
    """The least time from the end of the burn before each to its start."""
    ways = [burn.dv_rtn_m_s for burn in burns]
    ways.insert(0, problem.fired[-1].force_rtn_n if problem.fired else ways[0])
    return [problem.propulsion.gap_s(*pair) for pair in pairwise(ways)]


def longest_s(problem: Problem) -> float:
    """A burn up to this long is not split, unless it is near a low perigee."""
    return min(problem.controls.longest_burn_s, _LONGEST_BURN_ORBITS * problem.period_s)


def half_length_s(problem: Problem, dv_m_s: float) -> float:
    """How long before its middle a burn of this size starts, with some room to grow."""
    length_s = min(dv_m_s / problem.propulsion.acceleration_m_s2, longest_s(problem))
    return _HALF_LENGTH_SHARE * length_s + 1.0


def _split(problem: Problem, burns: Sequence[Burn]) -> list[_Part]:
    parts: list[_Part] = []
    secular = SecularOrbit.of(problem)
    for burn, firing in zip(burns, problem.propulsion.firings(burns), strict=True):
        place_rad = secular.place_at(burn.time_s)
        rate_rad_s = secular.momentum_m2_s / secular.radius_m(place_rad) ** 2
        count = _count_of_parts(problem, firing.duration_s, rate_rad_s)
        if len(parts) + count > MAX_BURNS:
            raise NoPlanError(
                f"a plan holds at most {MAX_BURNS} burns, and with"
                f" {limits_in_force(problem, 'max_burn_s', 'max_duty')} this takes more"
            )
        radial, transverse, normal = burn.dv_rtn_m_s
        turn_rad = math.tau
        if abs(normal) > math.hypot(radial, transverse):
            turn_rad = secular.with_node(math.tau, secular.origin_s + problem.period_s)
        part = burn if count == 1 else burn.with_dv(np.array(burn.dv_rtn_m_s) / count)
        parts += [_Part(part, place_rad + k * turn_rad, turn_rad) for k in range(count)]
        secular = secular.after(burn)
    return sorted(parts, key=lambda part: part.place_rad)


def _count_of_parts(problem: Problem, duration_s: float, rate_rad_s: float) -> int:
    arc_s = _LONGEST_BURN_ORBITS * min(problem.period_s, math.tau / rate_rad_s)
    if duration_s <= min(problem.controls.longest_burn_s, _GROWTH_BEFORE_SPLIT_RATIO * arc_s):
        return 1
    # A long burn does less than its impulse would.
    half_arc_rad = rate_rad_s * min(problem.controls.longest_burn_s, arc_s) / 2
    return math.ceil(_SPLIT_MARGIN_RATIO * duration_s * rate_rad_s / (2 * math.sin(half_arc_rad)))


def _overlap(problem: Problem, first: Burn, second: Burn) -> bool:
    halves_s = (half_length_s(problem, math.hypot(*burn.dv_rtn_m_s)) for burn in (first, second))
    reach_s = min(
        sum(halves_s) + problem.thruster.min_gap_s, problem.period_s * _JOIN_WITHIN_ORBITS
    )
    return second.time_s - first.time_s < reach_s


def _distance(span: tuple[float, float], time_s: float) -> float:
    return max(span[0] - time_s, time_s - span[1], 0.0)


def _nearest(spans: Sequence[tuple[float, float]], time_s: float) -> float:
    first_s, last_s = min(spans, key=lambda span: _distance(span, time_s))
    return min(max(time_s, first_s), last_s)
