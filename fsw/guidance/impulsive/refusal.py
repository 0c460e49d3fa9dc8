"""Why there is no plan: lift the limits in turn, and name the one that was in the way."""

from collections.abc import Iterator
from dataclasses import replace

from fsw.guidance.constraints import relaxations
from fsw.guidance.constraints.collision import CollisionRiskError
from fsw.guidance.constraints.fuel import NoFuelError
from fsw.guidance.impulsive.duration import (
    MOST_ORBITS,
    TooLittleTimeError,
    best_transfer,
    is_capped,
)
from fsw.guidance.impulsive.grid_program import TooManyBurnsError
from fsw.guidance.impulsive.search import QUICK
from fsw.guidance.impulsive.window import HILL_BURN_ORBITS
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem
from interfaces import wording
from interfaces.messages.targets import chief_of

_DEADLINE = "the deadline, by_s"
_OF_GEOMETRY = "directions", "radial_thrust"  # What these rule out, more time does not bring.


def check_target(problem: Problem) -> None:
    """Raise NoPlanError if the target is itself too near the chief."""
    target, keep_out_m = problem.target, problem.limits.keep_out_m
    if not (keep_out_m and chief_of(target)):
        return
    nearest_m = problem.target_model.nearest_to_chief_m(
        problem.model, problem.request, problem.earliest_s
    )
    if nearest_m < keep_out_m:
        raise NoPlanError(
            f"the target is {wording.length(nearest_m)} from {chief_of(target)} at its nearest,"
            f" inside keep_out_m = {keep_out_m:g}"
        )


def explain(problem: Problem, failure: NoPlanError) -> NoPlanError:
    if isinstance(failure, NoFuelError | CollisionRiskError):  # These name their own cause.
        return failure
    cap = _cap_in_the_way(problem, failure)
    for limit, eased in _eased(problem):
        try:
            cost_m_s = best_transfer(eased, QUICK).cost_m_s
        except NoFuelError as error:
            return error
        except NoPlanError:
            continue
        without = f"without that it takes {wording.speed(cost_m_s)}"
        if cap and limit not in _OF_GEOMETRY and problem.controls.can_turn:
            return NoPlanError(f"{cap}, and this needs more, given {limit}; {without}")
        by = f" before by_s = {problem.date(problem.deadline_s)}"
        is_pressed = isinstance(failure, TooLittleTimeError) and limit != _DEADLINE and not cap
        return NoPlanError(f"no plan keeps to {limit}{by * is_pressed}; {without}")
    if cap:
        return NoPlanError(f"{cap}, and the target is not reached in that; try smaller steps")
    if isinstance(failure, TooLittleTimeError):
        return NoPlanError(f"{failure} before by_s = {problem.date(problem.deadline_s)}")
    return failure


def _cap_in_the_way(problem: Problem, failure: NoPlanError) -> str:
    """The planner's own limit, if the vehicle could do the job with more time or more burns."""
    if isinstance(failure, TooManyBurnsError):
        return str(failure)
    if not (isinstance(failure, TooLittleTimeError) and is_capped(problem)):
        return ""
    if problem.target_model.due_s is not None:
        return f"a rendezvous burns in its last {HILL_BURN_ORBITS} orbits only"
    return f"a plan spans at most {MOST_ORBITS} orbits"


def _eased(problem: Problem) -> Iterator[tuple[str, Problem]]:
    lifted, thruster = relaxations(problem), problem.thruster
    for key, value in lifted.items():
        yield key, problem.without(**{key: value})
    if problem.goal.by_ns is not None and problem.target_model.due_s is None:
        goal = problem.goal.model_copy(update={"by_ns": None, "until_ns": None})
        yield _DEADLINE, Problem(replace(problem.request, goal=goal))
    stronger = {"thrust_n": max(thruster.thrust_n, problem.propulsion.mass_kg)}
    yield "thrust_n", problem.without(**stronger)
    if len(lifted) > 1:
        yield " and ".join(lifted) + " together", problem.without(**lifted)
