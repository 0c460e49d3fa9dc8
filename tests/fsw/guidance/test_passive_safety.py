"""Format 2 prefers plans that are safe after a lost burn or a stuck valve, or says otherwise."""

from dataclasses import replace

import numpy as np
import pytest

from fsw.guidance.constraints.passive_safety import graded
from fsw.guidance.problem import Problem
from fsw.guidance.registry import find_law
from interfaces.config.flight import FlightConfig
from tests.support.situations import TWO_BODY, error_m, orbit, planned, problem, state_on_slot

CHIEF = orbit(7100, 0, 70, 10, 0, 30)
THRUSTER = {"thrust_n": 1, "isp_s": 220}
PREFERRED = {"keep_out_m": 150, "prefer_passive_safety_orbits": 3, "stuck_valve_s": 40}


def limits_in(version, **limits):
    fleet = [
        {"name": "chief", "mass_kg": 150, "thruster": THRUSTER},
        {"name": "deputy", "mass_kg": 150, "thruster": THRUSTER, "limits": limits},
    ]
    config = FlightConfig(format=version, cycle_s=5, spacecraft=fleet)
    assert FlightConfig.model_validate_json(config.model_dump_json()) == config
    chief, own = (vehicle.limits for vehicle in config.spacecraft)
    return own.prefer_passive_safety_orbits, own.stuck_valve_s, chief.keep_clear_m


def test_a_keep_out_in_any_format_has_the_defaults_and_the_user_has_the_last_word():
    assert limits_in(1, keep_out_m=150) == limits_in(2, keep_out_m=150) == (6, 20, 150)
    assert limits_in(1) == limits_in(2) == (0, 0, 0)
    assert limits_in(2, keep_out_m=150, passive_safety_s=0)[0] == 0
    assert limits_in(2, keep_out_m=150, stuck_valve_s=0)[:2] == (6, 0)


def turning(phase_deg, limits):
    start = state_on_slot(CHIEF, TWO_BODY, shape="pco", radius_m=500, phase_deg=0)
    slot = {"shape": "pco", "radius_m": 600, "phase_deg": phase_deg}
    return problem(
        start, {"kind": "formation", "chief": "chief"} | slot, chief=CHIEF, limits=limits
    )


def nearest_m(case, plan, overruns_s):
    """By brute force: each burn in turn runs on for each of these times, and is the last."""
    firings, nearest = case.propulsion.firings(plan.burns), []
    for flown, last in enumerate(firings):
        times_s = last.end_s + np.arange(0, 3 * CHIEF.period_s, 30)
        chief = case.model.path(case.request.reference, times_s)
        for extra_s in overruns_s:
            stuck = [*firings[:flown], replace(last, duration_s=last.duration_s + extra_s)]
            gaps_m = (case.model.path(case.request.own, times_s, stuck) - chief)[:, :3]
            nearest.append(np.linalg.norm(gaps_m, axis=1).min())
    return min(nearest)


@pytest.mark.parametrize("phase_deg", [60, 90])
def test_no_lost_burn_or_stuck_valve_leads_inside_where_the_cheapest_plan_would(phase_deg):
    case, overruns_s = turning(phase_deg, PREFERRED), [0, *np.arange(10, 40.1, 0.5)]
    cheapest, plan = planned(turning(phase_deg, {"keep_out_m": 150})), planned(case)
    assert nearest_m(case, plan, overruns_s) > 150 > nearest_m(case, cheapest, overruns_s)
    assert error_m(case, plan) < case.goal.tolerance_m / 2
    assert graded(case, plan.burns)[1] == ""
    assert "from chief" in graded(case, cheapest.burns)[1]


def test_where_no_plan_is_safe_the_goal_is_flown_and_that_is_said_once_and_for_all():
    start = state_on_slot(CHIEF, TWO_BODY, shape="along-track", offset_m=-600)
    closing = {"position_m": (0, 0, 300), "velocity_m_s": (0, 0, -0.05)}  # It swings through.
    target = {"kind": "hill", "chief": "chief"} | closing
    case = problem(start, target, chief=CHIEF, limits=PREFERRED, by_s=8000)
    plan = planned(case)
    assert error_m(case, plan) < case.goal.tolerance_m / 2
    assert graded(case, plan.burns)[1].startswith("if all thrust is lost after the burn at")
    assert find_law("optimal").revise(case, plan).burns == plan.burns


def test_a_strict_plan_stays_out_even_if_a_burn_errs_by_two_percent_along_the_track():
    start = state_on_slot(CHIEF, TWO_BODY, shape="along-track", offset_m=-3000)
    vectors = {"eccentricity_m": (0, 300), "inclination_m": (0, 300)}
    limits = {"keep_out_m": 150, "passive_safety_s": 30000}
    target = {"kind": "ei-vectors", "chief": "chief"} | vectors
    exact = problem(start, target, chief=CHIEF, limits=limits, by_s=15000)
    case = Problem(replace(exact.request, position_sigma_m=0.1))
    burns = planned(case).burns
    for flown, last in enumerate(burns):
        times_s = last.time_s + np.arange(0, 30000, 30)
        chief = case.model.path(case.request.reference, times_s)
        for share in np.linspace(-0.02, 0.02, 9):
            error_m_s = [0, share * np.linalg.norm(last.dv_rtn_m_s), 0]
            path = case.path(
                [*burns[:flown], last.with_dv(np.add(last.dv_rtn_m_s, error_m_s))], times_s
            )
            assert np.linalg.norm((path - chief)[:, :3], axis=1).min() > 150
