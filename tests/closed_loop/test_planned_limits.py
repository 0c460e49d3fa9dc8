"""Plans keep to the vehicle's limits and to passive safety in flight, as judged from truth."""

import pytest

from tests.support.random_goals import VEHICLE_LIMITS, random_goal, with_vehicle_limit


@pytest.mark.parametrize(
    "seed", [2, *(pytest.param(s, marks=pytest.mark.slow) for s in (0, 1, 3, 4, 5, 67))]
)
def test_a_random_goal_is_met_within_every_vehicle_limit(fly, seed):
    goal = with_vehicle_limit(random_goal(seed, limited=False), seed, *VEHICLE_LIMITS)
    results = fly(goal.scenario(noisy=True))
    assert results.passed, results
    assert results.burns


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "limit"), [(33, "slew"), (38, "sunlight"), (132, "warm-up")])
def test_a_rendezvous_keeps_time_to_mend_its_last_burn(fly, seed, limit):
    goal = with_vehicle_limit(random_goal(seed, limited=False), seed, limit)
    results = fly(goal.scenario(noisy=True))
    assert results.passed, results


@pytest.mark.slow
def test_a_small_satellite_climbs_in_sunlight_with_one_thruster_and_stays(fly):
    thruster = {"thrust_n": 0.08, "isp_s": 65, "slew_deg_s": 0.5, "warm_up_s": 600}
    satellite = {
        "name": "sat",
        "mass_kg": 100,
        "drag_area_m2": 2,
        "orbit": {"a_km": 6800, "e": 0.001, "i_deg": 97, "raan_deg": 270, "mean": True},
        "thruster": thruster | {"directions": [[0, 1, 0], [0, -1, 0]]},
        "limits": {"sunlit_only": True, "max_duty": 0.1},
        "errors": {"thrust_sigma": 0.01},
    }
    air = {"density_kg_m3": 3.7e-12, "altitude_km": 400, "scale_height_km": 58.5}
    goal = {"target": {"kind": "elements", "a_km": 6805}, "tolerance_m": 50, "keep": True}
    scenario = {
        "duration_s": 150_000,
        "cycle_s": 30,
        "environment": {"gravity_degree": 6, "atmosphere": air},
        "spacecraft": [satellite],
        "goal": [goal | {"spacecraft": "sat"}],
    }
    results = fly(scenario)
    assert results.passed, results
    assert results.goals[0].transfer_dv_m_s == pytest.approx(7656 * 5 / 6800 / 2, rel=0.15)


@pytest.mark.parametrize(("limits", "keeps_out"), [({}, True), ({"keep_clear_m": 0}, False)])
def test_a_chief_keeps_clear_of_a_deputy_that_is_in_safe_mode(fly, limits, keeps_out):
    thruster = {"thrust_n": 1, "isp_s": 220, "directions": [[0, 1, 0], [0, -1, 0]]}
    chief = {"name": "chief", "mass_kg": 150, "orbit": {"a_km": 7100}, "thruster": thruster}
    adrift = {"hill_position_m": [-60, -1200, 0], "hill_velocity_m_s": [0, 0.095, 0]}
    deputy = {"name": "deputy", "orbit": {"chief": "chief"} | adrift, "limits": {"keep_out_m": 150}}
    safe = {"spacecraft": "deputy", "at_s": 0, "action": {"kind": "safe"}}
    fleet = [chief | {"limits": limits}, chief | deputy]
    results = fly({"duration_s": 16000, "spacecraft": fleet, "telecommand": [safe]})
    assert (results.summary.closest_approach.distance_m > 150) == keeps_out
    assert results.spacecraft["deputy"].burns == 0


@pytest.mark.slow
def test_burns_that_fill_the_open_time_end_before_each_window_though_the_valve_is_late(fly):
    windows_s = [[start_s, start_s + 1107] for start_s in range(5810, 60_000, 5000)]
    sat = {"name": "sat", "mass_kg": 963, "orbit": {"a_km": 6898, "i_deg": 98.8, "mean": True}}
    sat |= {"thruster": {"thrust_n": 0.116, "isp_s": 1500}, "limits": {"no_burn_s": windows_s}}
    goal = {"spacecraft": "sat", "target": {"kind": "elements", "a_km": 6941}, "tolerance_m": 100}
    tables = {"duration_s": 300_000, "cycle_s": 60, "goal": [goal]}
    results = fly(tables | {"spacecraft": [sat | {"errors": {"delay_s": 2}}]})
    assert results.passed, results.summary.problems
