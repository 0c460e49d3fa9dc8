"""The legs of an approach, and their times.

A passively safe transfer leads to the gate, which is on the corridor's axis and outside the
keep-out distance. The glideslope starts there, or wherever the spacecraft is in reach.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.forces import Three
from fsw.guidance.approach.glide import USUAL_TIME_CONSTANT_S, Glide
from fsw.guidance.constraints.corridor import CRUISE_SHARE, clearance_m, half_width_m, hill_states
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.hill import APPROACH_ORBITS
from interfaces.messages.corridor import Corridor
from interfaces.messages.targets import HillTarget
from interfaces.messages.telecommands import Goal
from interfaces.timebase import to_ns, to_s

_GATE_KEEP_OUTS, _REACH_KEEP_OUTS = 1.5, 2.5
_GATE_TOLERANCE_SHARE = 0.25  # of the corridor's half width there
_RAMP_THRUST_SHARE, _RAMP_STEPS = 0.25, 3
_STEP_CYCLES, _LOOK_SIGHTINGS = 6, 3
_REACTION_S = 200.0  # It takes about this long to find a fault and turn back.
_REACTION_TURNS = 3  # A body takes two more turns to miss its chief, and one to aim the retreat.
_OVERSHOOT_SHARE = 0.12  # of the point's range
_LEAST_ROOM_M = 0.01  # A finer tolerance cannot be flown, and must not slow it without end.
_SETTLING_STEPS = 2  # from the end of the glideslope to the arrival
_TRANSFER_SHARE = 0.7  # of the time that the fastest glideslope leaves, if there is little


def terms_of(goal: Goal) -> tuple[Corridor, HillTarget]:
    assert goal.corridor
    assert isinstance(goal.target, HillTarget)
    return goal.corridor, goal.target


def is_in_reach(goal: Goal, keep_out_m: float, position_m: ArrayLike) -> bool:
    """Whether a glideslope may lead from here to the goal's point."""
    corridor, target = terms_of(goal)
    furthest_m = max(float(np.linalg.norm(position_m)), math.hypot(*target.position_m))
    return furthest_m <= _REACH_KEEP_OUTS * keep_out_m and clearance_m(corridor, position_m) > 0


def place_m(problem: Problem) -> Three:
    """Where it is now, on the chief's Hill axes."""
    own, chief = problem.request.own, problem.request.reference
    assert chief
    x, y, z = hill_states(np.array([chief.state]), np.array([own.state]))[0, :3].tolist()
    return x, y, z


def gate_m(problem: Problem) -> Three:
    """The point itself, if that is no nearer."""
    corridor, target = terms_of(problem.goal)
    range_m = _GATE_KEEP_OUTS * problem.limits.keep_out_m
    if math.hypot(*target.position_m) >= range_m:
        return target.position_m
    x, y, z = (range_m * part / math.hypot(*corridor.axis) for part in corridor.axis)
    return x, y, z


def glide_from(problem: Problem, origin_m: Three, start_s: float) -> Glide:
    """At the usual pace, whatever the deadline."""
    corridor, target = terms_of(problem.goal)
    cruise_m_s, step_s = CRUISE_SHARE * corridor.max_closing_m_s, shortest_step_s(problem)
    ramp_m_s2 = min(
        _RAMP_THRUST_SHARE * problem.controls.mean_acceleration_m_s2,
        cruise_m_s / (_RAMP_STEPS * step_s),
    )
    point_m, braking_m_s2 = target.position_m, min(ramp_m_s2, _most_braking_m_s2(problem))
    time_constant_s = max(USUAL_TIME_CONSTANT_S, reaction_s(problem))
    return Glide(origin_m, point_m, start_s, cruise_m_s, ramp_m_s2, braking_m_s2, time_constant_s)


def _most_braking_m_s2(problem: Problem) -> float:
    """The speed of the last step must not carry it out of the room at its point."""
    (corridor, target), tolerances_m = terms_of(problem.goal), problem.goal.axis_tolerances_m
    room_m = min(
        max(clearance_m(corridor, target.position_m), *tolerances_m),
        overshoot_m(problem.goal, math.hypot(*target.position_m)),
        4 * min(tolerances_m),  # A chord misses its parabola by an eighth of this.
    )
    room_m = max(room_m, _LEAST_ROOM_M)
    return room_m / shortest_step_s(problem) / (_STEP_CYCLES * problem.request.cycle_s)


def overshoot_m(goal: Goal, range_m: float) -> float:
    """How far it may pass a point at this range before it must retreat."""
    wanted_m = max(*goal.axis_tolerances_m, _OVERSHOOT_SHARE * range_m)
    return min(wanted_m, half_width_m(terms_of(goal)[0], range_m))


def fastest(problem: Problem, glide: Glide) -> Glide:
    return replace(glide, time_constant_s=reaction_s(problem))


def reaction_s(problem: Problem) -> float:
    """From a fault to its retreat. Contact is never nearer than this."""
    return _REACTION_S + problem.thruster.notice_s + _REACTION_TURNS * _turn_s(problem)


def pace_limit(problem: Problem) -> str:
    """The keys that set how soon a glideslope can end, as a sentence's subject and verb."""
    if reaction_s(problem) < 2 * _REACTION_S:
        glide = glide_from(problem, gate_m(problem), 0.0)
        if glide.braking_m_s2 < glide.ramp_m_s2:
            return "max_closing_m_s and the room to stop at its point allow"
        return "max_closing_m_s allows"
    key = "slew_deg_s" if problem.propulsion.slew_deg_s else "warm_up_s"
    return f"max_closing_m_s and the delay of a retreat, by {key}, allow"


def timed(problem: Problem, glide: Glide) -> Glide:
    """It takes all the time until the deadline, since slow is safe. Once late, it does not rush."""
    by_ns = problem.goal.by_ns
    if by_ns is None or fastest(problem, glide).end_s > to_s(by_ns) + _settling_s(problem):
        return glide
    return fastest(problem, glide).ending_at(to_s(by_ns) - _settling_s(problem))


def arrival_s(problem: Problem, glide: Glide) -> float:
    by_ns, end_s = problem.goal.by_ns, glide.end_s
    is_in_time = by_ns is not None and end_s <= to_s(by_ns)
    return to_s(by_ns or 0) if is_in_time else end_s + _settling_s(problem)


def to_gate(request: PlanningRequest, plan: Plan | None) -> PlanningRequest:
    """Short of the glideslope, a goal with a corridor is an ordinary one for the gate."""
    if not (request.goal and request.goal.corridor) or request.glide:
        return request
    problem, goal = Problem(request), request.goal
    (corridor, target), gate = terms_of(goal), gate_m(problem)
    keys: dict[str, object] = {"corridor": None}
    if gate != target.position_m:
        keys["target"] = target.model_copy(update={"position_m": gate})
        keys["tolerance_m"] = _GATE_TOLERANCE_SHARE * clearance_m(corridor, gate)
        keys["tolerances_m"] = None
    if gate != target.position_m or goal.by_ns is None:
        due_s = plan and (plan.transfer.end_s if plan.transfer else plan.arrival_s)
        keys["by_ns"] = to_ns(due_s or _gate_s(problem))
    is_to_gate = gate != target.position_m and not request.holding
    return replace(request, goal=goal.model_copy(update=keys), is_to_gate=is_to_gate)


def _gate_s(problem: Problem) -> float:
    """When to be at the gate."""
    goal, usual_s = problem.goal, APPROACH_ORBITS * problem.period_s
    if goal.by_ns is None:
        return problem.earliest_s + usual_s
    pauses_s = goal.notice_s + problem.request.lead_s + 2 * _settling_s(problem)
    glide = glide_from(problem, gate_m(problem), problem.earliest_s + pauses_s)
    spare_s, most_s = (to_s(goal.by_ns) - each.end_s for each in (glide, fastest(problem, glide)))
    if most_s > _settling_s(problem):
        return problem.earliest_s + max(spare_s, min(usual_s, _TRANSFER_SHARE * most_s))
    if problem.request.has_begun:
        return problem.earliest_s + usual_s
    soonest = problem.date(fastest(problem, glide).end_s)
    raise NoPlanError(f"even from there, {pace_limit(problem)} no arrival before {soonest}")


def _settling_s(problem: Problem) -> float:
    return _SETTLING_STEPS * shortest_step_s(problem)


def shortest_step_s(problem: Problem) -> float:
    """About the least time from one burn to the next."""
    thruster = problem.thruster
    pause_s = max(thruster.min_gap_s, look_s(problem))
    return _STEP_CYCLES * problem.request.cycle_s + thruster.notice_s + _turn_s(problem) + pause_s


def look_s(problem: Problem) -> float:
    """A body that turns away for each burn must turn back and see the chief before the next."""
    vehicle, turn_s = problem.request.vehicle, _turn_s(problem)
    if not (turn_s and (sensor := vehicle.ranger or vehicle.camera)):
        return 0.0
    return turn_s + _LOOK_SIGHTINGS * max(sensor.every_s, problem.request.cycle_s)


def _turn_s(problem: Problem) -> float:
    turning = problem.propulsion.turning
    return turning.time_s(math.pi) if turning and turning.nozzles else 0.0
