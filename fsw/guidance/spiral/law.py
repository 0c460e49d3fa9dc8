"""The legs of a long transfer, as plans for the sequencer."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.conjunction.closest_approach import nearest_points
from fsw.dynamics.averaged import LOG_A, PHASE, speed_m_s
from fsw.guidance.constraints import check_plan, is_timely
from fsw.guidance.constraints.abort import aborts_of
from fsw.guidance.plan import Axis, NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.spiral.descent import descent
from fsw.guidance.spiral.estimate import LAST_LEGS
from fsw.guidance.spiral.leg import Arc, Leg, as_burns, fitted, schedule_leg
from fsw.guidance.spiral.program import Iterate
from fsw.guidance.spiral.refusal import check_drag, check_transfer
from fsw.guidance.spiral.search import (
    LEG_SPEED_SHARE,
    WORTH_WAITING_SHARE,
    TransferSearch,
)
from fsw.guidance.spiral.state import LegState
from fsw.guidance.spiral.timing import ration_wait_s, rationed_leg_s, reserve_s
from fsw.guidance.spiral.trajectory import ReferenceTrajectory
from interfaces import wording
from interfaces.astro.elements import Orbit
from interfaces.timebase import to_ns

_LAST_ORBITS, _FEWEST_ORBITS = 6, 2  # to go: the last leg is tried from the first, and then due
_SLACK_ORBITS = 3  # The last leg may take up to this much longer than the reference trajectory,
_UNSPENT_RESERVE_SHARE = 0.75  # but leaves this much of the time in reserve for another pass.
_WAITS_ORBITS = 0.0, 0.3, 0.7, 1.5, 3.0  # before a leg, to let a neighbour go by
_SHARES = np.linspace(-1, 1, 13)  # of the largest error along the track
_POOR_UTILISATION = 0.97  # A first leg that schedules less has its transfer solved again.
_UTILISATION_GAIN = 0.25  # Each leg moves the forecast this far towards its own.

LastLeg = Callable[[Problem], Plan]
"""Plans a transfer of a few orbits exactly."""


def first_leg(problem: Problem, last_leg: LastLeg) -> Plan:
    falling = descent(problem)
    if falling and falling.is_falling:
        return _fall(problem, falling.fall_s)
    search = TransferSearch(falling.problem if falling else problem)
    check_drag(search)
    found = search.first()
    utilisation = schedule_leg(problem, search.dynamics, found).utilisation
    if found.arrives and utilisation < _POOR_UTILISATION:
        found = search.near(replace(found.trajectory, utilisation=utilisation))
    check_transfer(search, found)
    if not falling and (plan := _last(problem, found.trajectory, last_leg)):
        return plan
    plan = _as_plan(problem, search, found)
    return replace(plan, remark=plan.remark + _on_waiting(search, found.trajectory))


def next_leg(problem: Problem, plan: Plan, last_leg: LastLeg) -> Plan:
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
            if _clearance_m(problem, rest) >= 0:
                return rest
    if problem.earliest_s >= problem.deadline_s:  # The goal is judged; a kept one then goes on.
        raise NoPlanError("the deadline, by_s, has come")
    falling = descent(problem)
    if not leg.trajectory or (falling and falling.is_falling):
        return first_leg(problem, last_leg)
    if not falling and (last := _last(problem, leg.trajectory, last_leg)):
        return last
    search = TransferSearch(falling.problem if falling else problem, leg)
    found = search.next(leg.trajectory)
    check_transfer(search, found)
    return _as_plan(problem, search, found)


class Outcome(NamedTuple):
    orbit: Orbit
    """At the end."""

    trade: tuple[tuple[float, float], ...]
    """Times of arrival, from the soonest, each with the least Δv that meets it."""


def outcome(problem: Problem, leg: LegState, with_trade: bool = True) -> Outcome:
    """Of the transfer that this leg belongs to."""
    if not (planned := leg.trajectory):
        return Outcome(problem.mean, ())
    falling = descent(problem)
    search = TransferSearch(falling.problem if falling else problem, leg)
    search.terminal.hold(planned.span_s)
    trade = [(planned.end_s, planned.cost_m_s)]
    for ratio in (1 / 1.5, 1.5) if with_trade else ():
        near = planned
        for power in 1, 2:
            other = search.within(near, planned.span_s * ratio**power)
            if not other or math.isclose(other.span_s, near.span_s, rel_tol=0.02):
                break
            near = other
            trade.append((near.end_s, near.cost_m_s))
    return Outcome(search.dynamics.orbit(planned.states[-1]), tuple(sorted(trade)))


def _last(problem: Problem, trajectory: ReferenceTrajectory, last_leg: LastLeg) -> Plan | None:
    """The last leg, if it is time. A large one is slow to plan, and is kept half as long."""
    start_s, end = problem.earliest_s, trajectory.states[-1]
    orbits = (end - trajectory.state_at(start_s))[PHASE] / math.tau
    rest_m_s = trajectory.regridded(start_s, 1.0).cost_m_s
    is_large = rest_m_s > LEG_SPEED_SHARE * speed_m_s(end)
    is_rationed = trajectory.end_s - start_s < LAST_LEGS * rationed_leg_s(problem)
    if orbits > (_LAST_ORBITS / 2 if is_large else _LAST_ORBITS) and not is_rationed:
        return None
    period_s = math.tau * math.exp(end[LOG_A]) / speed_m_s(end)
    latest_s = problem.deadline_s - _UNSPENT_RESERVE_SHARE * reserve_s(problem, period_s)
    firing_s = rest_m_s / problem.controls.mean_acceleration_m_s2
    slack_s = min(period_s + firing_s / 2, _SLACK_ORBITS * period_s)
    by_s = max(trajectory.end_s, start_s) + slack_s + ration_wait_s(problem)
    by_s = min(by_s, latest_s if latest_s > trajectory.end_s else problem.deadline_s)
    goal = problem.goal.model_copy(update={"by_ns": to_ns(by_s)})
    with suppress(NoPlanError):
        return last_leg(Problem(replace(problem.request, goal=goal, holding=False)))
    if orbits >= _FEWEST_ORBITS or trajectory.end_s > problem.deadline_s:
        return None
    if problem.aim((), start_s).error_m <= problem.goal.tolerance_m:
        return Plan((), start_s)  # What is left cannot be steered, and need not be.
    return last_leg(problem)


def _as_plan(problem: Problem, search: TransferSearch, found: Iterate) -> Plan:
    """If a neighbour is in the way, the burns wait; and if that will not do, there are none."""
    best = _leg_plan(problem, search, found, Leg([], problem.earliest_s + problem.period_s, 1.0))
    best_m = -math.inf
    for orbits in _WAITS_ORBITS:
        leg = schedule_leg(problem, search.dynamics, found, orbits * problem.period_s)
        plan = _leg_plan(problem, search, found, leg)
        clearance_m = _clearance_m(problem, plan)
        if clearance_m > best_m and (not problem.request.neighbours or _is_allowed(problem, plan)):
            best, best_m = plan, clearance_m
        if best_m >= 0:
            break
    return best


def _clearance_m(problem: Problem, plan: Plan) -> float:
    """How far it stays outside the keep-out distance, with errors of navigation and thrust."""
    aborts, firings = aborts_of(problem), problem.propulsion.firings(plan.burns)
    if not aborts.neighbours:
        return 0.0
    path = aborts.dispersed(aborts.planned(firings, problem.arrival_s(plan)), firings)
    assert path.margins_m is not None
    # `gaps_m` has the worst error at each sample, which says little of a fast pass between two.
    gaps_m = np.vstack([path.gaps_m, *(path.nominal_m + share * path.sweep_m for share in _SHARES)])
    times_s, distances_m = nearest_points(path.times_s, gaps_m)
    distances_m -= np.interp(times_s, path.times_s, path.margins_m)
    return float((distances_m.reshape(-1, len(aborts.neighbours)) - aborts.allowed_m).min())


def _leg_plan(problem: Problem, search: TransferSearch, found: Iterate, leg: Leg) -> Plan:
    trajectory, burns = found.trajectory, as_burns(problem, leg.arcs)
    change = _UTILISATION_GAIN * (leg.utilisation - trajectory.utilisation)
    trajectory = replace(trajectory, utilisation=trajectory.utilisation + change * bool(burns))
    rest_m_s = max(trajectory.cost_m_s - problem.propulsion.cost_m_s(burns), 0.0)
    durations_s = tuple(float(arc.duration_s) for arc in leg.arcs)
    # The next leg is planned once this one is all ordered, and in time to follow without a pause.
    end_s = min(leg.end_s, problem.deadline_s)
    review_s = min(leg.end_s - problem.request.lead_s, end_s)
    review_s = max([review_s, *(arc.start_s for arc in leg.arcs[-1:])])
    cost, span = wording.speed(trajectory.cost_m_s), wording.span(trajectory.span_s)
    return Plan(
        tuple(burns),
        max(end_s, review_s),
        Axis(0),
        review_s=review_s,
        leg=LegState(trajectory.end_s, rest_m_s, trajectory, search.dynamics.sense, durations_s),
        remark=f"the transfer has {cost} and {span} to go",
    )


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


def _on_waiting(search: TransferSearch, trajectory: ReferenceTrajectory) -> str:
    has_deadline = search.problem.goal.by_ns is not None
    if has_deadline or not (slower := search.within(trajectory, 2 * trajectory.span_s)):
        return ""
    saved_m_s = trajectory.cost_m_s - slower.cost_m_s
    if saved_m_s < WORTH_WAITING_SHARE * trajectory.cost_m_s:
        return "; waiting would save nothing"
    deadline = f"a deadline, by_s, of {wording.span(slower.span_s)}"
    return f"; {deadline} would save {wording.speed(saved_m_s)}"
