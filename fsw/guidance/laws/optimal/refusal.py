"""Why there is no plan: lift the limits in turn, and name the one that was in the way."""

from collections.abc import Iterator
from dataclasses import replace

from fsw.guidance.constraints import relaxations
from fsw.guidance.constraints.fuel import NoFuelError
from fsw.guidance.laws.optimal.window import MOST_ORBITS, best_transfer
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.cone_program import SolverError
from interfaces.messages.targets import chief_of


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
            f"the target is {nearest_m:.0f} m from {chief_of(target)} at its nearest, inside"
            f" keep_out_m = {keep_out_m:g}"
        )


def explain(problem: Problem, failure: NoPlanError) -> NoPlanError:
    if isinstance(failure, NoFuelError):
        return failure
    for limit, eased in _eased(problem):
        try:
            cost_m_s = best_transfer(eased).trial.cost_m_s
        except NoFuelError as error:
            return error
        except NoPlanError:
            continue
        return NoPlanError(f"no plan keeps to {limit}; without that it takes {cost_m_s:.4g} m/s")
    if isinstance(failure, SolverError):
        return failure
    return NoPlanError(f"no plan was found within {_time_allowed(problem)}: {failure}")


def _time_allowed(problem: Problem) -> str:
    longest_end_s = problem.earliest_s + MOST_ORBITS * problem.period_s
    if problem.target_model.is_timed or problem.deadline_s < longest_end_s:
        return f"by_s = {problem.deadline_s:g}"
    return f"{MOST_ORBITS} orbits"


def _eased(problem: Problem) -> Iterator[tuple[str, Problem]]:
    lifted, thruster = relaxations(problem), problem.thruster
    for key, value in lifted.items():
        yield key, problem.without(**{key: value})
    if problem.goal.by_ns is not None and not problem.target_model.is_timed:
        goal = problem.goal.model_copy(update={"by_ns": None, "until_ns": None})
        yield "the deadline, by_s", Problem(replace(problem.request, goal=goal))
    stronger = {"thrust_n": max(thruster.thrust_n, problem.propulsion.mass_kg)}
    yield f"thrust_n within {_time_allowed(problem)}", problem.without(**stronger)
    if len(lifted) > 1:
        yield " and ".join(lifted) + " together", problem.without(**lifted)
