"""The change of relative orbital elements that a target still requires."""

import cmath
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from fsw.guidance.plan import Burn
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.secular_orbit import SecularOrbit
from fsw.guidance.targets.mean_elements import ElementError
from interfaces.astro.arrays import State
from interfaces.astro.elements import Orbit
from interfaces.astro.frames import rtn_basis
from interfaces.astro.relative import RelativeElements, relative_elements


def required_change(problem: Problem, burns: Sequence[Burn], time_s: float) -> RelativeElements:
    """The target less the orbit that these burns, as impulses, lead to at this time."""
    error = cast(ElementError, problem.aim_from(_state(problem, burns, time_s), time_s))
    return change_between(problem, error.own, error.desired, time_s)


def change_between(problem: Problem, own: Orbit, desired: Orbit, time_s: float) -> RelativeElements:
    """`desired` less `own`, both at this time.

    The vectors are turned back by their J2 rates to the axes of `Problem.mean`, so that their
    directions are places on a `SecularOrbit`.
    """
    required = relative_elements(desired, own, 0.0)
    node_rate, perigee_rate, _ = SecularOrbit.of(problem).rates_rad_s
    span_s = time_s - problem.earliest_s

    # Going through space, not by angles, holds where the two orbits' axes differ: near 90°.
    x, y, z = own.basis()[0]
    level = complex(x, y) * cmath.rect(1, -node_rate * span_s)
    turn = complex(*problem.mean.basis()[:2] @ (level.real, level.imag, z))
    turn /= abs(turn)
    return required._replace(
        eccentricity_m=required.eccentricity_m * turn * cmath.rect(1, -perigee_rate * span_s),
        inclination_m=required.inclination_m * turn,
    )


def _state(problem: Problem, impulses: Sequence[Burn], time_s: float) -> State:
    craft = problem.request.own
    for burn in impulses:
        state = problem.model.path(craft, [burn.time_s])[0]
        state[3:] += burn.dv_rtn_m_s @ rtn_basis(state)
        craft = replace(craft, time_s=burn.time_s, state=tuple(state.tolist()))
    return problem.model.path(craft, [time_s])[0]
