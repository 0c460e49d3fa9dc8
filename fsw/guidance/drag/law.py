"""One step of a goal that is steered along the track: the spacecraft's own part in its group's."""

import math
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from fsw.dynamics.gauss import DRIFT_PER_ORBIT
from fsw.guidance.constraints.conjunction_forecast import ConjunctionForecast
from fsw.guidance.constraints.off_pointing import away_s
from fsw.guidance.drag.ability import along_tolerance_m
from fsw.guidance.drag.burns import with_burns
from fsw.guidance.drag.holds import hold_for
from fsw.guidance.drag.program import BOOSTING, BRAKING, LESS_DRAG, LONGEST_S, MORE_DRAG, SIGNS
from fsw.guidance.drag.refusal import out_of_reach
from fsw.guidance.drag.state import DragShare, SteeringState
from fsw.guidance.drag.step import Step, Terms, next_step
from fsw.guidance.drag.survey import Survey, survey
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targets.tesserals import whole_model
from fsw.vehicle.time_away import DAY_S
from interfaces import wording
from interfaces.messages.targets import chief_of
from interfaces.timebase import to_s

SETTLED_S = DAY_S / 4  # A younger estimate of the air raises no alarm.

_IN_TIME_SHARE = 0.9  # of the time to a deadline. The rest is for weather and for trims.
_KEPT_SHARE = 0.5  # With no deadline, a kept goal is reached in this share of its time.
# With no deadline, thrust alone sets up this drift, for a month at most. Drag is given a year.
_THRUST_DRIFT_M_S, _THRUST_WAIT_S, _DRAG_WAIT_S = 0.5, 30 * DAY_S, 365 * DAY_S
_SHORTEST_ORBITS, _SHORTEST_THRUST_ORBITS = 0.8, 1.6  # of a step
_NOISE_SIGMAS = 2
_MOST_SCALE_HEIGHTS = 0.9  # To lose one at the first rate would be to re-enter.


def steered(problem: Problem) -> Plan:
    request, goal, now_s = problem.request, problem.goal, problem.request.own.time_s
    phasing = goal if goal.target.kind == "phasing" else None
    if not next(m for m in request.group if m.craft.name == request.vehicle.name).has_a_control:
        raise NoPlanError("it can neither thrust along the track nor change its drag")
    whole = whole_model(problem.model, request)
    found = survey(problem.model, whole, request.group, phasing, problem.earliest_s)
    row = found.row(request.vehicle.name)
    goals = [member.goal for member in found.members if member.goal] or [goal]
    tolerance_m = min(map(along_tolerance_m, goals))
    if not (request.has_begun or phasing or found.fleet.has_thrust) and (
        reason := out_of_reach(found, tolerance_m)
    ):
        raise NoPlanError(reason)
    state = request.steering or SteeringState(now_s, _due_s(problem, found))
    step = _step(found, _terms(problem, found, state, tolerance_m))

    end_s = problem.earliest_s + step.span_s
    first = step.course.shares[:, 0] * step.usable[:, None]
    shares = (first[:, MORE_DRAG] - first[:, LESS_DRAG]).tolist()
    chief = found.row(name) if (name := chief_of(goal.target)) else row
    is_helped = chief != row and not found.members[chief].goal
    if is_helped and abs(shares[chief]) * step.span_s <= found.members[chief].turn_s:
        shares[chief] = 0.0  # That is no turn, and nothing to approve.
    to_go_s, height_m = _outlook(found, step, row)
    state = replace(
        state,
        height_m=height_m,
        rest_m_s=float(step.course.gains_m_s[row, 1:, BRAKING:].sum() / 3),
        trouble=(trouble := _trouble(problem, found, step, state, tolerance_m)),
        is_late=bool(trouble),
        chief_share=DragShare(problem.earliest_s, end_s, shares[chief]) if is_helped else None,
    )
    asked = DragShare(problem.earliest_s, end_s, shares[row])
    holds = hold_for(request.vehicle, asked, away_s(problem, problem.fired))
    if holds and request.conjunctions and ConjunctionForecast(problem).is_endangered_by(holds):
        holds = ()
    error_m = None
    if phasing:  # It is at hand, and the target would have to work out three orbits anew.
        errors_m = found.fleet.errors_m
        error_m = float(np.abs(errors_m[max(row - 1, 0) : row + 2] - errors_m[row]).max())
    warning = _too_tight(problem, state)
    plan = Plan((), axes=0, warning=warning, error_m=error_m, holds=holds, steering=state)

    acting_s = problem.earliest_s - now_s + request.lead_s
    if now_s + 3 * acting_s >= problem.deadline_s:
        return replace(plan, arrival_s=problem.deadline_s)
    # What is not kept must also have come to rest, unless it is for the deadline alone.
    may_end = goal.keep or (step.is_at_rest and problem.target_model.due_s is None)
    if step.has_arrived and may_end and not request.holding:
        return replace(plan, arrival_s=problem.earliest_s)
    plan = replace(
        plan,
        arrival_s=end_s if request.holding else max(problem.earliest_s + to_go_s, end_s),
        review_s=min(now_s + step.span_s, problem.deadline_s - 2 * acting_s),
        remark="" if request.steering or request.holding else _remark(found, to_go_s, height_m),
    )
    gains_m_s = step.course.gains_m_s[row, 0]
    return _with_thrust(problem, plan, gains_m_s[BRAKING] - gains_m_s[BOOSTING], step.span_s)


def _due_s(problem: Problem, found: Survey) -> float:
    """When the first of the group's deadlines wants it there; with none, when thrust must help."""
    goal, now_s = problem.goal, problem.request.own.time_s
    if math.isfinite(deadline_s := _deadline_s(problem, found)):
        return now_s + _IN_TIME_SHARE * (deadline_s - now_s)
    wait_s = _DRAG_WAIT_S
    if found.fleet.by_drag().has_thrust:
        wait_s = min(float(np.ptp(found.fleet.errors_m)) / _THRUST_DRIFT_M_S, _THRUST_WAIT_S)
        wait_s = max(wait_s, 4 * _SHORTEST_THRUST_ORBITS * problem.period_s)
    share = _KEPT_SHARE if goal.keep else _IN_TIME_SHARE
    return now_s + min(wait_s, share * (problem.lapse_s - now_s))


def _deadline_s(problem: Problem, found: Survey) -> float:
    others = (m.goal.by_ns for m in found.members if m.goal and m.goal.by_ns and not m.is_kept)
    return min([problem.deadline_s, *map(to_s, others)])


def _terms(problem: Problem, found: Survey, state: SteeringState, tolerance_m: float) -> Terms:
    request, now_s, members = problem.request, problem.request.own.time_s, found.members
    is_kept = [request.holding] * len(members)
    if any(member.goal for member in members):  # A chief is kept as soon as any follower is.
        is_kept = [m.is_kept if m.goal else any(m.is_kept for m in members) for m in members]
    due_s = _due_s(problem, found) if request.holding else state.due_s
    due_s = now_s if all(is_kept) else due_s
    new_year_s = (datetime(request.epoch.year, 1, 1, tzinfo=UTC) - request.epoch).total_seconds()
    orbits = _SHORTEST_THRUST_ORBITS if found.fleet.has_thrust else _SHORTEST_ORBITS
    # The turn back counts as time away, and may take half of what a step allows.
    turns_s = (2 * m.turn_s / m.away_share for m in members if m.away_share < 1)
    cycles_s = 8 * request.cycle_s
    return Terms(
        time_s=now_s,
        tolerance_m=tolerance_m,
        is_kept=tuple(is_kept),
        away_shares=tuple(member.away_share for member in members),
        turns_s=tuple(member.turn_s for member in members),
        air_now=found.air_now,
        new_year_s=new_year_s if request.environment.atmosphere == "standard" else None,
        shortest_s=max(
            orbits * found.orbits[0].period_s, cycles_s, problem.goal.notice_s, *turns_s
        ),
        due_s=due_s if math.isfinite(_deadline_s(problem, found)) else now_s,
        thrust_by_s=due_s,
        age_s=min(now_s - state.since_s, DAY_S),
    )


@lru_cache(maxsize=8)  # One program serves every member of a group.
def _step(found: Survey, terms: Terms) -> Step:
    return next_step(found.fleet, terms)


def _height_m(found: Survey, step: Step, row: int) -> float:
    """What it loses on the way, at the density of now."""
    gain_m_s = found.fleet.natural_m_s2[row] * min(step.to_go_s, LONGEST_S)
    gain_m_s += (step.course.gains_m_s[row] @ SIGNS).sum()
    return float(gain_m_s) / (1.5 * found.orbits[row].rate_rad_s)


def _outlook(found: Survey, step: Step, row: int) -> tuple[float, float]:
    """The time to go and the height that it takes, in air that thickens as the group sinks."""
    to_go_s, height_m = min(step.to_go_s, LONGEST_S), _height_m(found, step, row)
    if (depth := min(height_m / found.scale_height_m, _MOST_SCALE_HEIGHTS)) <= 0:
        return to_go_s, height_m
    thicker = -math.log1p(-depth) / depth
    if step.is_hurried:  # It takes less time, for what it adds to the density.
        return to_go_s / math.sqrt(thicker), height_m * math.sqrt(thicker)
    return to_go_s, height_m * thicker


def _remark(found: Survey, to_go_s: float, height_m: float) -> str:
    if to_go_s >= LONGEST_S / 2:
        return ""
    change = f"{'loses' if height_m >= 0 else 'gains'} {wording.length(abs(height_m))} of height"
    text = f"along the track it takes about {wording.span(to_go_s)}, and {change}"
    return text + ", if the air stays as it is" * bool(found.fleet.natural_m_s2.any())


def _too_tight(problem: Problem, state: SteeringState) -> str:
    """It acts once in an orbit at most, and an error in a drifts on meanwhile."""
    drift_m = _NOISE_SIGMAS * DRIFT_PER_ORBIT * problem.request.a_sigma_m
    is_settled = problem.request.own.time_s - state.since_s >= SETTLED_S
    if not (is_settled and drift_m > along_tolerance_m(problem.goal)):
        return ""
    drift = wording.length(drift_m)
    return f"navigation's error in a drifts {drift} in an orbit; raise tolerance_m"


def _trouble(
    problem: Problem, found: Survey, step: Step, state: SteeringState, tolerance_m: float
) -> str:
    """Why it will be late, or cannot be kept."""
    now_s, fleet = problem.request.own.time_s, found.fleet
    left_s = min(problem.deadline_s, problem.lapse_s, now_s + LONGEST_S) - now_s
    if problem.request.holding:
        is_in_hand = np.ptp(step.course.errors_m[:, -1]) <= tolerance_m and step.least_s <= left_s
    else:
        is_young = problem.request.has_begun and now_s - state.since_s < min(SETTLED_S, left_s / 4)
        is_in_hand = is_young or step.has_arrived or step.least_s <= left_s
        depth = _height_m(found, step, 0) / found.scale_height_m
        is_falling = depth >= _MOST_SCALE_HEIGHTS and not fleet.has_thrust
        if is_falling and is_in_hand and not (is_young or step.has_arrived):
            return "the orbit is too low: it will have all but re-entered when it arrives"
    if is_in_hand:
        return ""
    if not fleet.has_thrust and (reason := out_of_reach(found, tolerance_m)):
        return reason
    cause = "its thrust is too weak" if fleet.has_thrust else "the air is too thin for drag"
    if min(member.away_share for member in found.members) < 1:
        cause += " within max_off_pointing"
    if problem.request.holding:
        return f"{cause} to hold its place"
    needs = wording.span(step.least_s) if math.isfinite(step.least_s) else "decades"
    return f"{cause}: it needs {needs} more, and has {wording.span(left_s)}"


def _with_thrust(problem: Problem, plan: Plan, gain_m_s: float, span_s: float) -> Plan:
    """Burns that cannot be flown now are asked for again at the next step."""
    state = plan.steering
    assert state
    if not (gain_m_s and problem.request.vehicle.thruster):
        return plan
    try:
        plan = with_burns(problem, plan, float(gain_m_s), span_s)
    except NoPlanError as error:
        return replace(plan, steering=replace(state, trouble=f"it cannot burn: {error}"))
    ends_s = [firing.end_s for firing in problem.propulsion.firings(plan.burns)]
    review_s = max([plan.review_s or 0.0, *(end_s + problem.request.lead_s for end_s in ends_s)])
    return replace(plan, review_s=review_s)
