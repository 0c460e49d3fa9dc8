"""Formation keeping by the two-impulse law, with noisy sensors and thrusters."""

import pytest

DAY_S = 86400


def at_phase(phase_deg):
    return {"spacecraft.deputy.orbit.phase_deg": phase_deg, "goal.0.target.phase_deg": phase_deg}


def test_a_day_of_keeping_meets_the_figures(fly):
    results = fly("vaddi-keeping", {"duration_s": DAY_S})
    assert results.passed, results


@pytest.mark.slow
@pytest.mark.parametrize("name", ["vaddi-keeping", "vaddi-keeping-drag"])
def test_two_weeks_of_keeping_meet_the_figures(fly, name):
    results = fly(name)
    assert results.passed, results


@pytest.mark.slow
def test_noise_costs_no_fuel_where_nothing_drifts(fly):
    results = fly("vaddi-keeping", {"duration_s": 3 * DAY_S, "environment": {}})
    assert results.passed, results
    assert results.goals[0].dv_per_day_m_s < 0.005


@pytest.mark.slow
def test_the_slot_with_the_chiefs_inclination_is_nearly_free(fly):
    results = fly("vaddi-keeping", {"duration_s": 3 * DAY_S} | at_phase(90))
    assert results.passed, results
    assert results.goals[0].dv_per_day_m_s < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("chief", [{"i_deg": 0}, {"e": 0.002}, {"i_deg": 98}], ids=str)
def test_it_keeps_about_other_chiefs(fly, chief):
    overrides = {f"spacecraft.chief.orbit.{key}": value for key, value in chief.items()}
    expect = [{"max_dv_per_day_m_s": 0.2, "max_slot_rms_m": 5}]
    results = fly("vaddi-keeping", {"duration_s": 3 * DAY_S, "expect": expect} | overrides)
    assert results.passed, results
