"""The law's entry points."""

from contextlib import suppress
from dataclasses import replace

from fsw.guidance.law import Law
from fsw.guidance.laws.optimal.handover import as_plan
from fsw.guidance.laws.optimal.refusal import check_target, explain
from fsw.guidance.laws.optimal.reserve import with_reserve
from fsw.guidance.laws.optimal.revision import revised
from fsw.guidance.laws.optimal.window import MOST_HILL_ORBITS, best_transfer
from fsw.guidance.laws.spiral import first_leg, is_long, next_leg
from fsw.guidance.laws.station_keeping import OutOfReachError, StationKeeping
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.hill_hold import hold

_FEWEST_SPIRAL_ORBITS = 4  # of thrust: from here on, averaging may find what the window did not


class Optimal(Law):
    def unfit(self, problem: Problem) -> str | None:
        orbits = (problem.deadline_s - problem.earliest_s) / problem.period_s
        if problem.target_model.is_timed and orbits > MOST_HILL_ORBITS:
            return (
                f"by_s is {orbits:.0f} orbits away, and a rendezvous spans at most"
                f" {MOST_HILL_ORBITS}; send the goal nearer its time"
            )
        return None

    def plan(self, problem: Problem) -> Plan:
        if _can_be_kept_from_here(problem):
            return Plan((), problem.earliest_s)
        return _transfer(problem)

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        if problem.request.holding and not problem.target_model.in_mean_elements:
            return plan  # A hold corrects itself with its next plan.
        if plan.end_s is not None:
            return next_leg(_aimed(problem), plan, _short_transfer)
        if plan.memory:  # Only a transfer remembers its window.
            return revised(_aimed(problem), plan)
        return StationKeeping().revise(problem, plan)

    def keep(self, problem: Problem) -> Plan:
        if not problem.target_model.in_mean_elements:
            return hold(problem)
        try:
            return StationKeeping().keep(problem)
        except OutOfReachError as error:
            return replace(_transfer(error.transfer), history=error.history)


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
        raise explain(problem, failure) from failure


def _short_transfer(problem: Problem) -> Plan:
    return as_plan(with_reserve(best_transfer(problem)))


def _can_be_kept_from_here(problem: Problem) -> bool:
    """Whether it is within its tolerance, and stays there until keeping has had its turn."""
    if not (problem.goal.keep and problem.target_model.in_mean_elements):
        return False
    times_s = problem.earliest_s, problem.earliest_s + problem.period_s
    return all(problem.aim((), time_s).error_m <= problem.goal.tolerance_m for time_s in times_s)
