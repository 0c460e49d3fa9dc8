"""The default law. It picks the transcription that suits the goal."""

from contextlib import suppress
from dataclasses import replace

from fsw.guidance.approach import law as approach
from fsw.guidance.drag.descent import descent
from fsw.guidance.drag.law import steered
from fsw.guidance.drag.refusal import beyond_the_track, is_descent
from fsw.guidance.impulsive.duration import MOST_HILL_ORBITS, best_transfer
from fsw.guidance.impulsive.handover import as_plan
from fsw.guidance.impulsive.refusal import check_target, explain
from fsw.guidance.impulsive.reserve import with_reserve, without_overshoot
from fsw.guidance.impulsive.revision import revised, within_tolerance
from fsw.guidance.keeping.hill_hold import hold
from fsw.guidance.keeping.law import OutOfReachError, StationKeeping
from fsw.guidance.law import Law
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.spiral.estimate import is_long
from fsw.guidance.spiral.law import first_leg, next_leg

_FEWEST_SPIRAL_ORBITS = 4  # of thrust: from here on, averaging may find what the window did not
_SHAPE_SHARE = 0.7  # of the tolerance: a larger error in shape or plane is the thruster's to mend


class Optimal(Law):
    def unfit(self, problem: Problem) -> str | None:
        if problem.goal.corridor:
            return None if problem.request.has_begun else approach.unfit(problem)
        orbits = (problem.deadline_s - problem.earliest_s) / problem.period_s
        if problem.target_model.due_s is not None and orbits > MOST_HILL_ORBITS:
            return (
                f"by_s is {orbits:.0f} orbits away, and a rendezvous spans at most"
                f" {MOST_HILL_ORBITS}; send the goal nearer its time"
            )
        return None

    def plan(self, problem: Problem) -> Plan:
        if _is_along_the_track(problem):
            return steered(problem)
        if is_descent(problem):
            return descent(problem)
        if problem.request.glide:
            return approach.track(problem)
        if _can_be_kept_from_here(problem):
            return Plan((), problem.earliest_s)
        return _transfer(problem)

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        if plan.steering and plan.burns:
            return plan  # The next step mends what they leave.
        if plan.steering:
            return self.keep(problem) if problem.request.holding else self.plan(problem)
        if problem.request.holding and not problem.orbit_target:
            return plan  # A hold corrects itself with its next plan.
        if problem.request.glide:
            return plan if plan.burns and plan.review_s else approach.track(problem)
        if plan.leg:
            return next_leg(_aimed(problem), plan, _short_transfer)
        if plan.transfer:
            return without_overshoot(problem, revised(_aimed(problem), plan))
        return StationKeeping().revise(problem, plan)

    def keep(self, problem: Problem) -> Plan:
        if _is_along_the_track(problem):
            return steered(problem)
        if not problem.orbit_target:
            return approach.track(problem) if problem.request.glide else hold(problem)
        try:
            return StationKeeping().keep(_aimed(problem))
        except OutOfReachError as error:
            return replace(_transfer(error.transfer), keeping=error.state)


def _is_along_the_track(problem: Problem) -> bool:
    """Whether all that is left to do is a group's motion along the track."""
    request = problem.request
    if not (request.group and request.reference and request.vehicle.thruster):
        return bool(request.group)
    return not beyond_the_track(problem, _SHAPE_SHARE)


def _aimed(problem: Problem) -> Problem:
    goal = problem.target_model.destination(problem.model, problem.request)
    return problem if goal is problem.goal else Problem(replace(problem.request, goal=goal))


def _transfer(problem: Problem) -> Plan:
    problem = _aimed(problem)
    check_target(problem)
    if is_long(problem):
        return first_leg(problem, _short_transfer)
    try:
        return _short_transfer(problem)
    except NoPlanError as failure:
        if is_long(problem, _FEWEST_SPIRAL_ORBITS):
            with suppress(NoPlanError):
                return first_leg(problem, _short_transfer)
        may_stop_short = problem.request.has_begun or problem.target_model.box_half_width_m
        if may_stop_short and (nearest := within_tolerance(problem)):
            return as_plan(nearest)
        raise explain(problem, failure) from failure


def _short_transfer(problem: Problem) -> Plan:
    return without_overshoot(problem, as_plan(with_reserve(best_transfer(problem))))


def _can_be_kept_from_here(problem: Problem) -> bool:
    """Whether it is within its tolerance, and stays there until keeping has had its turn."""
    if not (problem.goal.keep and (target := problem.orbit_target)):
        return False
    now, tolerance_m = problem.element_aim((), problem.earliest_s), problem.goal.tolerance_m
    if not target.box_half_width_m and target.error_m(now.own, now.desired) > tolerance_m:
        return False  # Unknown tesserals excuse what a transfer leaves, but not the lack of one.
    times_s = problem.earliest_s, problem.earliest_s + problem.period_s
    return all(problem.aim((), time_s).error_m <= tolerance_m for time_s in times_s)
