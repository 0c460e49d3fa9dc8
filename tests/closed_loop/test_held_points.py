"""Points held near a chief, and slots kept near one, judged from truth."""

import pytest

CHIEF = {"name": "chief", "mass_kg": 150, "orbit": {"altitude_km": 600, "i_deg": 50, "mean": True}}


def held(point_m, tolerance_m, thruster=(), **tables):
    sat = {"name": "sat", "mass_kg": 150, "orbit": {"chief": "chief", "hill_position_m": point_m}}
    sat["thruster"] = {"thrust_n": 1, "isp_s": 220} | dict(thruster)
    target = {"kind": "hill", "chief": "chief", "position_m": point_m}
    goal = {"spacecraft": "sat", "target": target, "keep": True, "tolerance_m": tolerance_m}
    tables = {"duration_s": 12_000, "cycle_s": 20, "navigation": {"preset": "gnss"}} | tables
    return tables | {"spacecraft": [CHIEF, sat], "goal": [goal]}


def test_a_point_on_the_v_bar_feels_no_pull_and_costs_next_to_nothing(fly):
    results = fly(held([0, 150, 0], 6))
    assert results.passed
    assert results.spacecraft["sat"].dv_m_s < 0.01  # One crossing of the band is 13 mm/s.


def drifting(**limits):
    """At 3 mm/s, which would take it 50 m in an orbit. The receiver's noise is much the same."""
    tables = held([0, 150, 0], 6, duration_s=9000)
    tables["spacecraft"][1]["orbit"]["hill_velocity_m_s"] = [0, 0.003, 0]
    tables["spacecraft"][1]["limits"] = limits
    return tables


def test_a_real_drift_is_not_taken_for_noise(fly):
    results = fly(drifting())
    assert results.passed
    assert results.goals[0].worst_error_m < 6


def test_a_budget_too_small_for_the_hold_is_used_and_named(fly):
    results = fly(drifting(dv_budget_m_s=0.001))
    assert 0.0005 < results.spacecraft["sat"].dv_m_s <= 0.001
    alarms = {event.name: event.text for event in results.events}
    assert "dv_budget_m_s leaves" in alarms["tolerance-too-tight"]
    assert "outside its tolerance" in alarms["goal-at-risk"]


@pytest.mark.parametrize("cycle_s", [20, 100])
def test_one_that_is_on_its_point_needs_no_time_to_approach_it(fly, cycle_s):
    tables = held([0, 60, 0], 3, {"slew_deg_s": 0.5}, cycle_s=cycle_s, duration_s=3000)
    assert fly(tables | {"navigation": {}}).passed


def test_a_tolerance_that_reaches_the_chief_is_not_used_to_hit_it(fly):
    results = fly(held([-3, 0, 0], 10, navigation={}))
    assert results.passed
    assert results.summary.closest_approach.distance_m > 1.33


@pytest.mark.slow
def test_a_valve_that_sticks_on_a_keeping_burn_does_not_lead_inside_the_keep_out(fly):
    slot = {"chief": "chief", "shape": "along-track", "offset_m": -500}
    chief = CHIEF | {"orbit": {"a_km": 6878, "i_deg": 97.4, "mean": True}}
    sat = {"name": "sat", "mass_kg": 150, "orbit": slot, "limits": {"keep_out_m": 150}}
    sat |= {"thruster": {"thrust_n": 0.2, "isp_s": 220}, "drag_area_m2": 0.9, "srp_area_m2": 0}
    goal = {"spacecraft": "sat", "target": {"kind": "formation"} | slot, "tolerance_m": 25}
    tables = {"duration_s": 45_000, "environment": {"preset": "real"}, "seed": 1}
    tables |= {"spacecraft": [chief | {"drag_area_m2": 1, "srp_area_m2": 0}, sat]}
    tables |= {"goal": [goal | {"keep": True}], "navigation": {"preset": "gnss"}}
    results = fly(tables | {"fault": [{"kind": "thruster-stuck-on", "at_s": 5000}]})
    first = results.burns[0]
    assert first.duration_s > 2  # It stuck: the order was for well under a second.
    assert results.summary.closest_approach.distance_m > 150
