"""The safety that a plan prefers: to keep out after a lost burn, and after a stuck valve too.

Unlike a limit, a preference gives way where no plan keeps it, and that is then said.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum

import numpy as np

from fsw.conjunction.closest_approach import nearest_points, sample_times_s
from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.base import burn_at
from fsw.guidance.constraints.keep_out import allowed_distances_m, coasts_to_check, safe_for_s
from fsw.guidance.plan import Burn
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array

_SOONEST_CATCH_SHARE = 0.25  # of stuck_valve_s: of its four cycles, one must pass to show anything


class Safety(IntEnum):
    """How many of its preferences a plan keeps. One that is not set counts as kept."""

    LIMITS_ONLY = 0
    LOST_BURN = 1
    STUCK_VALVE = 2
    WEIGHED = 3
    """All of them, and errors of thrust too, as a risk that has a price. No grade says this."""


def preferring(problem: Problem, safety: int) -> Problem:
    """The same problem with the preferences above this level given up."""
    keys = ("prefer_passive_safety_orbits", "stuck_valve_s")[safety:]
    given_up = {key: 0.0 for key in keys if getattr(problem.limits, key)}
    return problem.without(**given_up) if given_up else problem


def stuck_s(problem: Problem) -> float:
    """How long a burn is taken to run on. Keeping cannot steer for that, so it is left out."""
    is_heeded = safe_for_s(problem) and not problem.request.holding
    return problem.limits.stuck_valve_s if is_heeded else 0.0


def overrun(problem: Problem, firings: Sequence[FiniteBurn]) -> list[FiniteBurn]:
    """These firings, with the last one's valve stuck until it is caught."""
    last = firings[-1]
    most_s = (last.mass_kg - problem.request.vehicle.dry_mass_kg) / last.flow_kg_s
    duration_s = max(min(last.duration_s + stuck_s(problem), most_s), last.duration_s)
    return [*firings[:-1], replace(last, duration_s=duration_s)]


def worst_shares(gaps_m: Array, sweeps_m: Array) -> Array:
    """[time]: the share of the longest overrun that brings it nearest at each time."""
    lengths_m2 = np.maximum((sweeps_m * sweeps_m).sum(axis=-1), 1e-18)
    return np.asarray(
        np.clip(-(gaps_m * sweeps_m).sum(axis=-1) / lengths_m2, _SOONEST_CATCH_SHARE, 1.0)
    )


def graded(problem: Problem, burns: Sequence[Burn]) -> tuple[Safety, str]:
    """The safety of these burns, and if it is not the highest, what would go wrong."""
    request, model = problem.request, problem.model
    is_preferred = problem.limits.prefer_passive_safety_orbits or stuck_s(problem)
    if not (is_preferred and problem.limits.keep_out_m and request.neighbours):
        return Safety.STUCK_VALVE, ""
    firings, allowed_m = problem.propulsion.firings(burns), allowed_distances_m(problem)
    grade = Safety.STUCK_VALVE, ""
    for flown, first_s, last_s, _ in list(coasts_to_check(problem, firings, 0.0))[1:]:
        times_s, burn = sample_times_s(request.own, first_s, last_s), burn_at(firings[flown - 1])
        own_m = model.path(request.own, times_s, firings[:flown])[:, :3]
        gaps_m = own_m - [model.path(other, times_s)[:, :3] for other in request.neighbours]
        if breach := _breach(problem, times_s, gaps_m, allowed_m):
            return Safety.LIMITS_ONLY, f"if all thrust is lost after {burn}, {breach}"
        if stuck_s(problem) and not grade[1]:
            stuck_m = model.path(request.own, times_s, overrun(problem, firings[:flown]))[:, :3]
            gaps_m += worst_shares(gaps_m, stuck_m - own_m)[..., None] * (stuck_m - own_m)
            if breach := _breach(problem, times_s, gaps_m, allowed_m):
                grade = Safety.LOST_BURN, f"if the valve sticks in {burn}, {breach}"
    return grade


def _breach(problem: Problem, times_s: Array, gaps_m: Array, allowed_m: Array) -> str:
    when_s, distances_m = nearest_points(times_s, gaps_m)
    k = int((distances_m - allowed_m).argmin())
    if distances_m[k] >= allowed_m[k]:
        return ""
    name = problem.request.neighbours[k].name
    return f"it can pass {distances_m[k]:.0f} m from {name} at {when_s[k]:.0f} s, inside keep_out_m"
