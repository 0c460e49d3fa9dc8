"""The checks that every plan must pass, whichever law made it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fsw.conjunction.closest_approach import closest_approach
from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M, REENTRY_ALTITUDE_M
from interfaces.astro.elements import Orbit

_ROUNDING_S = 1e-7
_WOBBLE_M = 100e3  # More than an osculating perigee differs from the mean, which is slow to find.


class NoFuelError(NoPlanError):
    """The plan would do, but for the budget or the propellant."""


def check_plan(problem: Problem, plan: Plan) -> None:
    """Raise NoPlanError, naming the limit, unless the plan may be flown."""
    numbers = [plan.arrival_s or 0.0, plan.review_s or 0.0, plan.bound_m_s or 0.0]
    for burn in (*plan.burns, *plan.too_small):
        numbers += [burn.time_s, burn.span_s, *burn.dv_rtn_m_s]
    if not all(map(math.isfinite, numbers)):
        raise NoPlanError("the plan holds a number that is not finite")
    if not plan.burns:
        return
    if not problem.limits.radial_thrust and any(burn.dv_rtn_m_s[0] for burn in plan.burns):
        raise NoPlanError("the plan needs radial thrust, and radial_thrust is false")
    check_fuel(problem, plan.burns)
    firings = problem.engine.firings(plan.burns)
    _check_times(problem, firings)
    _check_height(problem, firings)
    _check_separation(problem, firings, problem.arrival_s(plan))


def check_fuel(problem: Problem, burns: Sequence[Burn]) -> None:
    cost_m_s = problem.engine.cost_m_s(burns)
    for key, left_m_s in (
        ("propellant_kg", problem.propellant_left_m_s),
        ("dv_budget_m_s", problem.budget_left_m_s),
    ):
        if not cost_m_s <= left_m_s:
            raise NoFuelError(f"it takes {cost_m_s:.4g} m/s, and {key} leaves {left_m_s:.4g} m/s")


def _check_times(problem: Problem, firings: Sequence[FiniteBurn]) -> None:
    free_s, why = problem.earliest_s, "can be ordered"
    for firing in firings:
        burn = f"the burn at {firing.start_s:.1f} s"
        if firing.start_s < free_s - _ROUNDING_S:
            raise NoPlanError(f"{burn} starts sooner than {why}")
        if firing.duration_s > problem.engine.longest_burn_s * (1 + 1e-12):
            raise NoPlanError(f"{burn} lasts {firing.duration_s:.1f} s, more than max_burn_s")
        if problem.engine.is_too_small(firing):
            raise NoPlanError(f"{burn} is under min_impulse_n_s")
        if firing.end_s > problem.deadline_s + _ROUNDING_S:
            raise NoPlanError(f"{burn} ends after the deadline, by_s")
        for closes_s, opens_s in problem.limits.no_burn_s:
            if firing.start_s < opens_s and firing.end_s > closes_s:
                raise NoPlanError(f"{burn} falls in no_burn_s [{closes_s:g}, {opens_s:g}]")
        free_s, why = firing.end_s + problem.thruster.min_gap_s, "min_gap_s allows"


def _check_height(problem: Problem, firings: Sequence[FiniteBurn]) -> None:
    """No burn may take the perigee into the air, in case the next one fails."""
    if problem.mean.perigee_altitude_m - REENTRY_ALTITUDE_M > _reach_m(problem, firings):
        return
    own = problem.situation.own
    ends_s = [firing.end_s for firing in firings]
    for end_s, state in zip(ends_s, problem.model.path(own, ends_s, firings), strict=True):
        try:
            if Orbit.from_state(state).perigee_altitude_m > REENTRY_ALTITUDE_M + _WOBBLE_M:
                continue
            height_m = problem.model.mean_of(state, end_s, own.solar_m2_kg).perigee_altitude_m
        except ValueError as error:
            raise NoPlanError(f"after the burn that ends at {end_s:.1f} s, {error}") from error
        if height_m < min(REENTRY_ALTITUDE_M, problem.mean.perigee_altitude_m):
            raise NoPlanError(f"it takes the perigee down to {height_m / 1e3:.0f} km")


def _reach_m(problem: Problem, firings: Sequence[FiniteBurn]) -> float:
    """More than these firings can move the perigee by."""
    spent = math.log(firings[0].mass_kg / firings[-1].final_mass_kg)
    share = spent * problem.thruster.exhaust_speed_m_s / (problem.mean.rate_rad_s * EARTH_RADIUS_M)
    return 10 * EARTH_RADIUS_M * share


def allowed_distances_m(problem: Problem) -> Array:
    """How near each neighbour may be. One that is inside already may leave, but not close in."""
    own = problem.situation.own
    gaps_m = [math.dist(own.state[:3], other.state[:3]) for other in problem.situation.neighbours]
    keep_out_m = problem.limits.keep_out_m
    return np.where(np.less(gaps_m, keep_out_m), np.multiply(0.9, gaps_m), keep_out_m)


def coasts_to_check(
    problem: Problem, firings: Sequence[FiniteBurn], arrival_s: float
) -> Iterator[tuple[int, float, float, str]]:
    """How many of the firings are flown, the span in which to keep out, and the key that asks."""
    yield len(firings), problem.situation.own.time_s, arrival_s, "keep_out_m"
    if safe_s := problem.limits.passive_safety_s:
        for flown, firing in enumerate(firings, start=1):
            lost_s = firings[flown].start_s if flown < len(firings) else firing.end_s
            yield flown, firing.end_s, lost_s + safe_s, "passive_safety_s"


def _check_separation(problem: Problem, firings: Sequence[FiniteBurn], arrival_s: float) -> None:
    own, neighbours = problem.situation.own, problem.situation.neighbours
    if not (problem.limits.keep_out_m and neighbours):
        return
    allowed_m = allowed_distances_m(problem)
    for flown, first_s, last_s, key in coasts_to_check(problem, firings, arrival_s):
        approaches = closest_approach(
            problem.model, own, firings[:flown], neighbours, first_s, last_s
        )
        for approach, least_m in zip(approaches, allowed_m, strict=True):
            if not approach.distance_m >= least_m:
                raise NoPlanError(
                    f"it passes {approach.distance_m:.1f} m from {approach.name}"
                    f" at {approach.time_s:.0f} s, which breaks {key}"
                )
