"""Builds what a guidance law is given, and flies its plans on the onboard model alone."""

import math
from dataclasses import replace

import numpy as np

from fsw.dynamics.onboard import SpacecraftState, onboard_model
from fsw.guidance.constraints import check_plan
from fsw.guidance.problem import Problem
from fsw.guidance.registry import find_law
from fsw.guidance.request import PlanningRequest
from interfaces.astro.averaging import osculating_state
from interfaces.astro.elements import Classical, Orbit
from interfaces.astro.slots import slot_orbit
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from interfaces.config.vehicle import Limits, Thruster, Vehicle
from interfaces.messages.targets import ChangeTarget, Slot
from interfaces.messages.telecommands import Goal
from interfaces.timebase import to_ns

TWO_BODY = Environment()
J2_ONLY = Environment(gravity_degree=2)
ZONALS = Environment(gravity_degree=6)


def orbit(a_km, e=0.0, i_deg=0.0, raan_deg=0.0, argp_deg=0.0, mean_anomaly_deg=0.0):
    angles_rad = map(math.radians, (i_deg, raan_deg, argp_deg, mean_anomaly_deg))
    return Orbit.from_classical(Classical(a_km * 1e3, e, *angles_rad))


def state_of_mean(mean, environment):
    """The state at the epoch whose mean orbit is this."""
    model = onboard_model(environment, DEFAULT_EPOCH)
    return osculating_state(mean, lambda state: model.mean_of(state, 0.0, 0.0))


def state_on_slot(chief_mean, environment, **slot):
    mean = slot_orbit(Slot(chief="chief", **slot), chief_mean, environment.j2)
    return state_of_mean(mean, environment)


def craft(name, state, **areas):
    """At the epoch. An `Orbit` in place of the state is taken as osculating."""
    state = state.to_state() if isinstance(state, Orbit) else state
    return SpacecraftState(name, 0.0, tuple(np.asarray(state).tolist()), **areas)


def situation(
    own,
    target,
    *,
    chief=None,
    environment=TWO_BODY,
    mass_kg=150.0,
    thruster=None,
    limits=None,
    earliest_s=60.0,
    by_s=None,
    **goal_terms,
):
    """`own` and `chief` are states, osculating orbits or crafts; the rest may be plain dicts."""
    own = own if isinstance(own, SpacecraftState) else craft("own", own)
    chief = chief if chief is None or isinstance(chief, SpacecraftState) else craft("chief", chief)
    vehicle = Vehicle(
        name=own.name,
        mass_kg=mass_kg,
        thruster=thruster or Thruster(thrust_n=1.0, isp_s=220.0),
        limits=limits or Limits(),
    )
    return PlanningRequest(
        epoch=DEFAULT_EPOCH,
        environment=environment,
        vehicle=vehicle,
        goal=Goal(target=target, by_ns=None if by_s is None else to_ns(by_s), **goal_terms),
        own=own,
        mass_kg=mass_kg,
        earliest_s=earliest_s,
        reference=chief,
        neighbours=(chief,) if chief and vehicle.limits.keep_out_m else (),
    )


def problem(own, target, **terms):
    return Problem(situation(own, target, **terms))


def planned(problem):
    """The plan of the goal's law, which must take the goal and pass the limits."""
    law = find_law(problem.goal.law)
    assert law.unfit(problem) is None
    plan = law.plan(problem)
    check_plan(problem, plan)
    return plan


def error_m(problem, plan):
    return problem.aim(plan.burns, problem.arrival_s(plan)).error_m


def after(problem, plan):
    """The problem once this plan has been flown exactly."""
    before, time_s = problem.request, problem.arrival_s(plan)
    firings = problem.propulsion.firings(plan.burns)
    reference = before.reference
    if reference is None and isinstance(problem.target, ChangeTarget):
        reference = before.own
    return Problem(
        replace(
            before,
            own=replace(problem.model.advanced(before.own, time_s, firings), firings=()),
            reference=reference and problem.model.advanced(reference, time_s),
            neighbours=tuple(problem.model.advanced(other, time_s) for other in before.neighbours),
            mass_kg=firings[-1].final_mass_kg if firings else before.mass_kg,
            earliest_s=time_s + before.lead_s,
            spent_m_s=before.spent_m_s + problem.propulsion.cost_m_s(plan.burns),
            passes_flown=before.passes_flown + 1,
        )
    )
