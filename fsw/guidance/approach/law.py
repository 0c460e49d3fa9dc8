"""Flying a glideslope: the hold's predictive control, about a point that moves."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fsw.guidance.approach.glide import Glide
from fsw.guidance.approach.route import (
    arrival_s,
    fastest,
    gate_m,
    glide_from,
    is_in_reach,
    look_s,
    pace_limit,
    place_m,
    shortest_step_s,
    terms_of,
)
from fsw.guidance.avoidance.retreat import departure_m_s, exit_s, pace_m_s, reserve_m_s
from fsw.guidance.constraints import limits_in_force, open_spans_s
from fsw.guidance.constraints.abort import CONFIDENCE_SIGMAS
from fsw.guidance.constraints.corridor import clearance_m
from fsw.guidance.keeping.hill_hold import Tube, follow, latency_s, pulls_m_s2
from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces import wording
from interfaces.astro.arrays import Array
from interfaces.timebase import to_s

_BAND_SHARE = 0.5  # of the tolerance, and of the room to the corridor's wall
_LONGEST_STEP_S = 300.0  # However slow the orbit, an error is looked for this often.
_FILTER_MEMORY_S = 100.0  # A velocity is known to about the position's error over this.
_LONGEST_CLOSED_S = 300.0  # Inside the keep-out distance, a retreat must never wait longer.
_SWING_SHARE = 0.5  # of the closing speed
_THRUST_RATIO = 2.0  # The thruster must give this many times the pull.
_NOMINAL_BURNS = 12


def track(problem: Problem) -> Plan:
    """The burns that are due, when to look again, and the retreat that is ready meanwhile."""
    request, glide = problem.request, problem.request.glide
    assert glide
    if reason := _hindrance(problem, glide, problem.earliest_s):
        raise NoPlanError(reason)
    plan = follow(problem, _tube(problem, glide))
    plan = replace(plan, departure_m_s=departure_m_s(problem), warning=_doubt(problem, glide))
    if request.holding:
        return plan
    # Unlike a hold's, its next plan does not wait for the last status.
    ends_s = [firing.end_s for firing in problem.propulsion.firings(plan.burns)]
    review_s = max([problem.arrival_s(plan) + 2 * request.cycle_s, *ends_s])
    end_s = arrival_s(problem, glide)
    if glide.has_go and end_s <= review_s:
        return replace(plan, arrival_s=max([end_s, request.own.time_s, *ends_s]))
    return replace(plan, arrival_s=max(end_s, review_s), review_s=review_s)


def unfit(problem: Problem) -> str | None:
    """Why the vehicle cannot fly this corridor safely, or in time."""
    request, goal, keep_out_m = problem.request, problem.goal, problem.limits.keep_out_m
    if not keep_out_m:
        return "a corridor is the way through the keep-out distance; set keep_out_m"
    ways = np.vstack([np.eye(3), -np.eye(3)])
    given = np.array([problem.controls.parts_m_s(way).sum(axis=0) for way in ways])
    if not (problem.limits.radial_thrust and np.allclose(given, ways, atol=1e-2)):
        key = "directions" if problem.limits.radial_thrust else "radial_thrust"
        return f"a corridor needs thrust in every direction, and {key} rules some out"
    here_m = place_m(problem)
    is_near = is_in_reach(goal, keep_out_m, here_m)
    origin_m = here_m if is_near else gate_m(problem)
    glide = request.glide or glide_from(problem, origin_m, problem.earliest_s + goal.notice_s)
    if reason := _too_weak(problem, glide):
        return reason
    soonest_s = fastest(problem, glide).end_s
    if goal.by_ns is not None and soonest_s > to_s(goal.by_ns):
        return f"{pace_limit(problem)} no arrival before {problem.date(soonest_s)}; put off by_s"
    needed_m_s = problem.propulsion.cost_m_s(nominal_burns(problem, glide)) + reserve_m_s(problem)
    if needed_m_s > problem.fuel_left_m_s:
        needed, left = wording.speed(needed_m_s), wording.speed(problem.fuel_left_m_s)
        return f"the approach and a retreat take {needed}, and {_fuel_key(problem)} leaves {left}"
    return _hindrance(problem, glide, arrival_s(problem, glide)) if is_near else None


def nominal_burns(problem: Problem, glide: Glide) -> tuple[Burn, ...]:
    """What the glideslope takes with no error, as a few impulses."""
    assert problem.request.reference
    times_s = np.linspace(glide.start_s, glide.end_s, _NOMINAL_BURNS)
    step_s = max(times_s[1] - times_s[0], 1e-3)
    places_m = replace(glide, has_go=True).positions_m(times_s)
    chords_m_s = np.diff(places_m, axis=0, prepend=places_m[:1], append=places_m[-1:]) / step_s
    chief = problem.model.truncated(0, 0).path(problem.request.reference, times_s)
    spans_s = step_s * np.r_[0.5, np.ones(_NOMINAL_BURNS - 2), 0.5]
    burns = []
    for k, (before_m_s, after_m_s) in enumerate(pairwise(chords_m_s)):
        velocity_m_s = (before_m_s + after_m_s) / 2 * step_s / spans_s[k]
        pull_m_s2 = pulls_m_s2(chief[k : k + 1], places_m[k], velocity_m_s)[0]
        dv_m_s = after_m_s - before_m_s - pull_m_s2 * spans_s[k]
        burns.append(Burn(float(times_s[k]), (0, 0, 0)).with_dv(dv_m_s))
    return tuple(burns)


def _tube(problem: Problem, glide: Glide) -> Tube:
    corridor, request = terms_of(problem.goal)[0], problem.request
    floor_m, shortest_s = _floor_m(problem), latency_s(problem)

    def centres_m(times_s: Array) -> Array:
        places_m = glide.positions_m(times_s)
        return places_m * np.maximum(floor_m / np.linalg.norm(places_m, axis=1), 1.0)[:, None]

    room_m = clearance_m(corridor, centres_m(np.array([math.inf]))[0])
    band_m = _BAND_SHARE * np.minimum(problem.goal.axis_tolerances_m, room_m)
    band_m = np.maximum(band_m, request.position_sigma_m + 1e-3)
    soon_s = problem.earliest_s + np.arange(-1, _LONGEST_STEP_S / shortest_s + 2) * shortest_s
    velocities_m_s = np.diff(centres_m(soon_s), axis=0) / shortest_s
    speed_m_s = np.linalg.norm(velocities_m_s, axis=1).max()
    ramp_m_s2 = np.linalg.norm(np.diff(velocities_m_s, axis=0), axis=1).max() / shortest_s
    # The last term makes a band's width outside it dearer than coming back within a step.
    pull_m_s2 = 2 * problem.mean.rate_rad_s * speed_m_s + ramp_m_s2
    pull_m_s2 += band_m.min() / _LONGEST_STEP_S**2 / 4
    # It looks again before the error of its velocity can have crossed half the band.
    error_m_s = problem.mean.rate_rad_s * request.a_sigma_m / 2
    error_m_s = max(error_m_s, request.position_sigma_m / _FILTER_MEMORY_S)
    step_s = min(_LONGEST_STEP_S, band_m.min() / max(2 * error_m_s, 1e-12))
    # Between burns the tide changes its speed, which must stay under the corridor's.
    assert request.reference
    tide_m_s2 = np.linalg.norm(
        pulls_m_s2(np.array([request.reference.state]), centres_m(soon_s)[0])
    )
    step_s = min(step_s, _SWING_SHARE * corridor.max_closing_m_s / max(float(tide_m_s2), 1e-15))
    return Tube(centres_m, band_m, 0.0, float(pull_m_s2), float(step_s), look_s(problem))


def _floor_m(problem: Problem) -> float:
    """The least range at which the corridor is wider than the error of navigation."""
    half_rad = math.radians(terms_of(problem.goal)[0].half_angle_deg)
    floor_m = CONFIDENCE_SIGMAS * problem.request.position_sigma_m / math.sin(half_rad)
    return min(floor_m, math.hypot(*gate_m(problem)))


def _doubt(problem: Problem, glide: Glide) -> str:
    """Not for a first plan, whose filter may have just started."""
    floor_m = _floor_m(problem) * problem.request.has_begun
    if floor_m <= math.hypot(*glide.positions_m([problem.earliest_s + _LONGEST_STEP_S])[0]):
        return ""
    known = wording.length(problem.request.position_sigma_m)
    return f"its place is known to {known}, so it goes no nearer than {wording.length(floor_m)}"


def _too_weak(problem: Problem, glide: Glide) -> str | None:
    assert problem.request.reference
    times_s = problem.earliest_s + np.linspace(0.0, problem.period_s, 48)
    chief = problem.model.truncated(0, 0).path(problem.request.reference, times_s)
    at_point, at_origin = (
        problem.propulsion.loads_m_s(pulls_m_s2(chief, np.array(end_m))).max()
        for end_m in (glide.point_m, glide.origin_m)
    )
    # In a radian of the orbit, a retreat must have covered the keep-out distance.
    to_retreat = 2 * problem.mean.rate_rad_s**2 * problem.limits.keep_out_m
    needs = {"the hold": at_point, "the approach": at_origin, "a retreat": to_retreat}
    for purpose, pull_m_s2 in needs.items():
        if _THRUST_RATIO * pull_m_s2 > (has_m_s2 := problem.controls.mean_acceleration_m_s2):
            keys = limits_in_force(problem, "max_duty", "max_burn_s", "min_gap_s")
            return (
                f"the thruster is too weak for {purpose}, which needs"
                f" {_THRUST_RATIO * pull_m_s2:.2g} m/s² with its margin; by {keys} it gives"
                f" {has_m_s2:.2g}"
            )
    inside = min(problem.limits.keep_out_m / math.hypot(*glide.origin_m), 1.0)
    swing_m_s = max(at_point, inside * at_origin) * shortest_step_s(problem)
    if swing_m_s > terms_of(problem.goal)[0].max_closing_m_s:
        swing = wording.speed(swing_m_s)
        mend = "raise slew_deg_s" if problem.propulsion.slew_deg_s else "shorten cycle_s"
        return f"between burns the tide adds {swing}; raise max_closing_m_s, or {mend}"
    least_m_s = problem.propulsion.least_dv_m_s
    if least_m_s > min(glide.cruise_m_s, pace_m_s(problem)) / 2:
        return f"min_impulse_n_s gives {wording.speed(least_m_s)}, too coarse for this corridor"
    return None


def _hindrance(problem: Problem, glide: Glide, until_s: float) -> str | None:
    """Why no retreat would be possible at some time from now to then."""
    until_s += exit_s(problem) + 2 * _LONGEST_STEP_S
    places_m = glide.positions_m([problem.earliest_s, until_s])
    if np.linalg.norm(places_m, axis=1).min() >= problem.limits.keep_out_m:
        return None
    if problem.fuel_left_m_s < reserve_m_s(problem):
        left = wording.speed(problem.fuel_left_m_s)
        return f"the {left} that {_fuel_key(problem)} leaves is kept for the retreat"
    timeless = Problem(replace(problem.request, holding=True))
    edges_s = [problem.earliest_s, *np.ravel(open_spans_s(timeless, until_s)), until_s]
    for closes_s, opens_s in zip(edges_s[::2], edges_s[1::2], strict=True):
        if opens_s - closes_s > _LONGEST_CLOSED_S:
            key = "sunlit_only" if problem.limits.sunlit_only else "no_burn_s or a veto"
            return f"{key} allows no burn from {problem.date(closes_s)}, not even a retreat"
    return None


def _fuel_key(problem: Problem) -> str:
    return "dv_budget_m_s" if problem.fuel_left_m_s == problem.budget_left_m_s else "propellant_kg"
