"""No collision is missed and no goal fails in silence, judged from truth."""

import pytest

from benchmarks import random_conjunctions

pytestmark = pytest.mark.slow
SAT = {"name": "sat", "mass_kg": 150, "orbit": {"a_km": 7000, "i_deg": 98, "mean": True}}


@pytest.mark.parametrize("seed", [1, 3, 5, 8, 16, 20, 25, 31, 40, 50, 60, 65])
def test_a_random_conjunction_is_cleared_or_an_alarm_comes_in_time(fly, flight_process, seed):
    tables, features = random_conjunctions.drawn(seed, flight_process)
    found = random_conjunctions.outcome(fly(tables))
    may_be_unable = {"dead", "late approval"} & set(features)
    assert found in ({"clear", "alarmed"} if may_be_unable else {"clear"}), features


def test_a_valve_that_sticks_as_the_receiver_goes_silent_is_shut_within_a_minute(fly):
    sat = SAT | {"thruster": {"thrust_n": 1, "isp_s": 220}}
    burn = {"kind": "burn", "dv_rtn_m_s": [0, 1, 0], "start_s": 1000}  # It lasts 150 s.
    tables = {"duration_s": 6000, "navigation": {"preset": "gnss"}, "spacecraft": [sat]}
    tables["telecommand"] = [{"spacecraft": "sat", "at_s": 600, "action": burn}]
    tables["fault"] = [{"kind": "thruster-stuck-on"}, {"kind": "nav-outage", "at_s": 1140}]
    assert 1.05 < fly(tables).spacecraft["sat"].dv_m_s < 1 + 60 / 150


def test_a_goal_that_the_thruster_cannot_keep_against_drag_says_so_within_hours(fly):
    air = {"density_kg_m3": 2e-11, "altitude_km": 622, "scale_height_km": 60}
    # Drag is ρ v² Cd A / 2, or 1.25 mN, so a sinks by 1.1 km a day with all of this thrust.
    sat = SAT | {"drag_area_m2": 1, "thruster": {"thrust_n": 2e-4, "isp_s": 1500}}
    goal = {"spacecraft": "sat", "target": {"kind": "elements", "a_km": 7000}}
    tables = {"duration_s": 60_000, "cycle_s": 60, "environment": {"atmosphere": air}}
    results = fly(
        tables | {"spacecraft": [sat], "goal": [goal | {"keep": True, "tolerance_m": 200}]}
    )
    assert not results.passed
    assert any(event.name == "goal-at-risk" for event in results.events)


def test_a_burn_that_ends_unwatched_is_still_weighed_when_states_return(fly):
    burn = {"kind": "burn", "dv_rtn_m_s": [0, 0.05, 0], "start_s": 3000}
    tables = {"duration_s": 12_000, "navigation": {"preset": "gnss"}}
    tables["spacecraft"] = [SAT | {"thruster": {"thrust_n": 1, "isp_s": 220}}]
    tables["telecommand"] = [{"spacecraft": "sat", "at_s": 600, "action": burn}]
    outage = {"kind": "nav-outage", "at_s": 2990, "duration_s": 3000}
    results = fly(tables | {"fault": [{"kind": "thrust-scale", "value": 0}, outage]})
    assert "burn-no-effect" in {event.name for event in results.events}
