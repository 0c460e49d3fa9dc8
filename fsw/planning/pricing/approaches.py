"""A glideslope is priced by its nominal burns, since flying it takes a plan for every step."""

from dataclasses import replace

import numpy as np

from fsw.dynamics.onboard import SpacecraftState
from fsw.guidance.approach.law import nominal_burns, unfit
from fsw.guidance.approach.route import arrival_s, glide_from, is_in_reach, place_m, terms_of, timed
from fsw.guidance.plan import Plan
from fsw.guidance.problem import Problem
from fsw.guidance.request import PlanningRequest
from fsw.planning.job import PlanningResult
from interfaces.astro.frames import from_hill
from interfaces.messages.telecommands import Goal


def glideslope(request: PlanningRequest) -> PlanningResult | None:
    """None unless the goal has a corridor, and the spacecraft is in reach of it."""
    problem = Problem(request)
    if not (
        problem.goal.corridor
        and is_in_reach(problem.goal, problem.limits.keep_out_m, place_m(problem))
    ):
        return None
    if not request.passes_flown and (reason := unfit(problem)):
        return PlanningResult(reason=reason)
    glide = timed(problem, glide_from(problem, place_m(problem), problem.earliest_s))
    burns, end_s = nominal_burns(problem, glide), arrival_s(problem, glide)
    return PlanningResult(Plan(burns, end_s), tuple(problem.propulsion.firings(burns)), end_s)


def at_its_hold(craft: SpacecraftState, chief: SpacecraftState, held: Goal) -> SpacecraftState:
    """A point that is kept in a corridor is where the next goal starts."""
    state = from_hill(np.array(chief.state), np.r_[terms_of(held)[1].position_m, 0, 0, 0])
    return replace(craft, state=tuple(state.tolist()), firings=())
