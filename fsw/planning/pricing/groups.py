"""Pricing a goal that is steered along the track, from the outlook of its first step."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from fsw.dynamics.averaged import Averaged
from fsw.dynamics.onboard import SpacecraftState
from fsw.guidance.drag import ability, state
from fsw.guidance.problem import Problem
from fsw.planning.pricing.fleet import Member
from interfaces.astro.averaging import osculating_state
from interfaces.messages.targets import PhasingTarget, chief_of
from interfaces.messages.telecommands import Goal


def group_of(
    goals: Mapping[str, Goal], fleet: Mapping[str, Member], is_chief_busy: bool
) -> tuple[state.Member, ...]:
    """Those of one goal's members who are steered along the track, after any chief."""
    steered = {n: goal for n, goal in goals.items() if ability.is_steered(fleet[n].vehicle, goal)}
    if not steered:
        return ()
    target = next(iter(steered.values())).target
    if isinstance(target, PhasingTarget):
        members = (fleet[name] for name in target.order or ())
        return tuple(ability.member(each.vehicle, each.craft, True, True) for each in members)
    chief = fleet[str(chief_of(target))]
    return ability.member(chief.vehicle, chief.craft, not is_chief_busy, False), *(
        ability.member(fleet[name].vehicle, fleet[name].craft, True, True, goal)
        for name, goal in steered.items()
    )


def on_arrival(problem: Problem, arrival_s: float, height_m: float) -> SpacecraftState:
    """So much lower, for later goals to start from. Its place along the track is only rough."""
    own, model, mean = problem.request.own, problem.model, problem.mean
    averaged = Averaged(model, mean.sense, 1, 0.0)
    halfway = averaged.state(mean._replace(a_m=mean.a_m - height_m / 2))
    orbit = averaged.orbit(averaged.drift(halfway, np.array(arrival_s - problem.earliest_s)))
    mean_of = partial(model.mean_of, time_s=arrival_s, solar_m2_kg=own.solar_m2_kg)
    arrived = osculating_state(orbit._replace(a_m=mean.a_m - height_m), mean_of)
    return replace(own, time_s=arrival_s, state=tuple(arrived.tolist()), firings=())
