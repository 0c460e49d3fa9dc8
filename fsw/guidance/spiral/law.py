"""The legs of a long transfer, as plans for the sequencer."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.conjunction.closest_approach import closest_approach
from fsw.dynamics.averaged import LOG_A, PHASE, speed_m_s
from fsw.guidance.constraints import check_plan, is_timely
from fsw.guidance.plan import Axis, NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.spiral.course import Course
from fsw.guidance.spiral.descent import descent
from fsw.guidance.spiral.leg import Arc, Leg, as_burns, fitted, place_leg
from fsw.guidance.spiral.planner import DAY_S, Planner, reserve_s
from fsw.guidance.spiral.program import Solved
from fsw.guidance.spiral.state import LegState
from interfaces.astro.elements import Orbit
from interfaces.timebase import to_ns

_LAST_ORBITS, _FEWEST_ORBITS = 6, 2  # to go: the last leg is tried from the first, and then due
_LARGE_SHARE = 0.03  # of the speed: a last leg so large is slow to plan, and is kept half as long
_SLACK_ORBITS = 3  # The last leg may take this much longer than the course,
_UNSPENT_RESERVE_SHARE = 0.75  # but leaves this much of the time in reserve for another pass.
_WAITS_ORBITS = 0.0, 0.3, 0.7, 1.5, 3.0  # before a leg, to let a neighbour go by
# Errors of thrust add up along a leg, so it aims wide of a neighbour. In keep-out distances:
_WANTED_BERTH, _LEAST_BERTH = 2.0, 1.5
_POOR_THROUGHPUT, _LEAST_THROUGHPUT = 0.97, 0.3
_THROUGHPUT_GAIN = 0.25  # Each leg moves the forecast this far towards its own.
_WORTH_TELLING_SHARE = 0.005  # of the Δv


def _planner(problem: Problem, course: Course, sense: float) -> Planner:
    return Planner(problem, course.dv_m_s.shape[1], sense)


def first_leg(problem: Problem, last_leg: Callable[[Problem], Plan]) -> Plan:
    """`last_leg` plans a transfer of a few orbits exactly."""
    falling = descent(problem)
    if falling and falling.is_falling:
        return _fall(problem, falling.fall_s)
    planner = Planner(falling.problem if falling else problem)
    solved = planner.first()
    throughput = place_leg(problem, planner.dynamics, solved).throughput
    if throughput < _POOR_THROUGHPUT or problem.goal.notice_s:
        solved = planner.again(
            replace(solved.course, throughput=_share(problem, solved, throughput))
        )
    planner.check_time(solved.course)
    planner.check_fuel(solved.course)
    if not falling and (plan := _last(problem, solved.course, last_leg)):
        return plan
    plan = _as_plan(problem, planner, solved)
    return replace(plan, remark=plan.remark + _on_waiting(planner, solved.course))


def next_leg(problem: Problem, plan: Plan, last_leg: Callable[[Problem], Plan]) -> Plan:
    """At a check point: the rest of this leg while it holds, and then the next."""
    leg = plan.leg
    assert leg
    if plan.burns and plan.review_s is not None:
        durations_s = leg.durations_s[-len(plan.burns) :]
        pairs = zip(plan.burns, durations_s, strict=True)
        arcs = fitted(problem, [Arc(b.time_s - s / 2, s, b.dv_rtn_m_s) for b, s in pairs])
        burns = as_burns(problem, arcs)
        if len(burns) == len(plan.burns) and is_timely(problem, problem.propulsion.firings(burns)):
            rest = replace(plan, burns=tuple(burns))
            if _room(problem, rest, _LEAST_BERTH) >= 1:
                return rest
    falling = descent(problem)
    if not leg.course or (falling and falling.is_falling):
        return first_leg(problem, last_leg)
    if not falling and (last := _last(problem, leg.course, last_leg)):
        return last
    planner = _planner(falling.problem if falling else problem, leg.course, leg.sense)
    solved = planner.next(leg.course)
    planner.check_fuel(solved.course)
    return _as_plan(problem, planner, solved)


class Outcome(NamedTuple):
    orbit: Orbit
    """At the end."""

    trade: tuple[tuple[float, float], ...]
    """Times of arrival, from the soonest, each with the least Δv that meets it."""


def outcome(problem: Problem, leg: LegState) -> Outcome:
    """Of the transfer that this leg belongs to."""
    if not leg.course:
        return Outcome(problem.mean, ())
    falling = descent(problem)
    planner = _planner(falling.problem if falling else problem, leg.course, leg.sense)
    course, start_s = leg.course, problem.earliest_s
    planner.arrival.hold(span_s := course.end_s - start_s)
    found = [(course.end_s, course.cost_m_s)]
    for spans_s in (span_s / 1.5, span_s / 2.25), (span_s * 1.5, span_s * 2.25):
        near = course
        for wanted_s in spans_s:
            if not (solved := planner.within(near, wanted_s)):
                break
            if abs(math.log((solved.course.end_s - start_s) / (near.end_s - start_s))) < 0.02:
                break
            near = solved.course
            found.append((near.end_s, near.cost_m_s))
    return Outcome(planner.dynamics.orbit(course.states[-1]), tuple(sorted(found)))


def _last(problem: Problem, course: Course, last_leg: Callable[[Problem], Plan]) -> Plan | None:
    """The last leg, if it is time."""
    state, end = course.state_at(problem.earliest_s), course.states[-1]
    orbits = (end - state)[PHASE] / math.tau
    is_large = course.regridded(problem.earliest_s, 1.0).cost_m_s > _LARGE_SHARE * speed_m_s(end)
    if orbits > (_LAST_ORBITS / 2 if is_large else _LAST_ORBITS):
        return None
    period_s = math.tau * math.exp(end[LOG_A]) / speed_m_s(end)
    latest_s = problem.deadline_s - _UNSPENT_RESERVE_SHARE * reserve_s(period_s)
    by_s = max(course.end_s, problem.earliest_s) + _SLACK_ORBITS * period_s
    by_s = min(by_s, latest_s if latest_s > course.end_s else problem.deadline_s)
    goal = problem.goal.model_copy(update={"by_ns": to_ns(by_s)})
    with suppress(NoPlanError):
        return last_leg(Problem(replace(problem.request, goal=goal, holding=False)))
    return last_leg(problem) if orbits < _FEWEST_ORBITS else None


def _as_plan(problem: Problem, planner: Planner, solved: Solved) -> Plan:
    """If a neighbour is in the way, the burns wait; and if that will not do, there are none."""
    best = _leg_plan(problem, planner, solved, Leg([], problem.earliest_s + problem.period_s, 1.0))
    best_room = 0.0
    for orbits in _WAITS_ORBITS:
        leg = place_leg(problem, planner.dynamics, solved, orbits * problem.period_s)
        plan = _leg_plan(problem, planner, solved, leg)
        room = _room(problem, plan, _WANTED_BERTH)
        if room > best_room and (not problem.request.neighbours or _is_allowed(problem, plan)):
            best, best_room = plan, room
        if best_room >= 1:
            break
    return best


def _room(problem: Problem, plan: Plan, berth: float) -> float:
    """The closest approach, as a share of this berth. A neighbour that is nearer may stay so."""
    own, neighbours = problem.request.own, problem.request.neighbours
    if not (neighbours and (berth_m := berth * problem.limits.keep_out_m)):
        return 1.0
    firings, end_s = problem.propulsion.firings(plan.burns), problem.arrival_s(plan)
    approaches = closest_approach(problem.model, own, firings, neighbours, own.time_s, end_s)
    gaps_m = (math.dist(own.state[:3], other.state[:3]) for other in neighbours)
    pairs = zip(approaches, gaps_m, strict=True)
    return min(each.distance_m / max(min(berth_m, 0.9 * gap_m), 1e-3) for each, gap_m in pairs)


def _leg_plan(problem: Problem, planner: Planner, solved: Solved, leg: Leg) -> Plan:
    course, burns = solved.course, as_burns(problem, leg.arcs)
    change = _THROUGHPUT_GAIN * (_share(problem, solved, leg.throughput) - course.throughput)
    course = replace(course, throughput=course.throughput + change * bool(burns))
    rest_m_s = max(course.cost_m_s - problem.propulsion.cost_m_s(burns), 0.0)
    durations_s = tuple(float(arc.duration_s) for arc in leg.arcs)
    # The next leg is planned once this one is all ordered, and in time to follow without a pause.
    review_s = leg.end_s - problem.request.lead_s
    review_s = max([review_s, *(arc.start_s for arc in leg.arcs[-1:])])
    days = (course.end_s - problem.earliest_s) / DAY_S
    return Plan(
        tuple(burns),
        max(leg.end_s, review_s),
        Axis(0),
        review_s=review_s,
        leg=LegState(course.end_s, rest_m_s, course, planner.dynamics.sense, durations_s),
        remark=f"the transfer has {course.cost_m_s:.4g} m/s and {days:.3g} days to go",
    )


def _share(problem: Problem, solved: Solved, throughput: float) -> float:
    """The throughput to forecast. Legs that need notice have its time between them."""
    leg_s = float(np.diff(solved.course.times_s)[0])
    return max(throughput * leg_s / (leg_s + problem.goal.notice_s), _LEAST_THROUGHPUT)


def _fall(problem: Problem, fall_s: float) -> Plan:
    end_s = problem.earliest_s + 4 * problem.period_s
    remark = "drag now outweighs the thruster, and the air does the rest"
    fallen_s = problem.earliest_s + fall_s
    return Plan((), end_s, Axis(0), review_s=end_s, leg=LegState(fallen_s), remark=remark)


def _is_allowed(problem: Problem, plan: Plan) -> bool:
    try:
        check_plan(problem, plan)
    except NoPlanError:
        return False
    return True


def _on_waiting(planner: Planner, course: Course) -> str:
    if math.isfinite(planner.problem.deadline_s):
        return ""
    start_s = planner.problem.earliest_s
    if not (slower := planner.within(course, 2 * (course.end_s - start_s))):
        return ""
    if (
        saved_m_s := course.cost_m_s - slower.course.cost_m_s
    ) < _WORTH_TELLING_SHARE * course.cost_m_s:
        return "; waiting would save nothing"
    days = (slower.course.end_s - start_s) / DAY_S
    return f"; a deadline, by_s, of {days:.3g} days would save {saved_m_s:.3g} m/s"
