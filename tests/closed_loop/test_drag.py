"""Cubesats that steer by drag, flown by the flight side and judged from truth."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest

from benchmarks.drag import DAY_S, LIGHT, cubesat, least_time_s, tables
from benchmarks.random_missions.drag import drawn_by_drag
from benchmarks.random_missions.running import flown
from groundsim.run import fly as fly_scenario
from groundsim.scenario import parse_scenario
from interfaces.files import InputError

STORM, QUIET_SUN = datetime(2024, 5, 8, tzinfo=UTC), datetime(2019, 6, 1, tzinfo=UTC)
SLOT = {"chief": "lead", "shape": "along-track"}
THRUSTER = {"thrust_n": 0.05, "isp_s": 200}


def pair(days, first_m, then_m, epoch=STORM, lead=None, trail=None, **goal):
    fleet = [lead or cubesat("lead"), cubesat("trail", orbit=SLOT | {"offset_m": -first_m})]
    fleet[1] |= trail or {}
    target = {"kind": "formation", "offset_m": -then_m} | SLOT
    goal = {"spacecraft": "trail", "target": target, "tolerance_m": 5000, "keep": True} | goal
    return tables(epoch, days, LIGHT, 120, fleet, goal)


@pytest.fixture
def flight(flight_process):
    return lambda data: fly_scenario(parse_scenario(data), process=flight_process)


def alarms(results):
    return [event for event in results.events if event.name == "goal-at-risk"]


def gaps_deg(results, time_s):
    """Between the true positions of neighbours, in the order of the list."""
    ups = np.array([results.states(name, [time_s])[0, :3] for name in results.scenario.names])
    ups /= np.linalg.norm(ups, axis=1, keepdims=True)
    return np.degrees(np.arccos((ups[1:] * ups[:-1]).sum(axis=1)))


def test_a_launch_is_a_line_of_spacecraft_and_its_name_stands_for_them_all():
    goal = {"spacecraft": "Dove", "target": {"kind": "phasing"}}
    data = tables(STORM, 1, LIGHT, 60, [cubesat("dove", count=10, apart_m=200)], goal)
    scenario = parse_scenario(data)
    assert scenario.goals[0].members == scenario.names
    assert scenario.names[::9] == ("dove-01", "dove-10")
    assert scenario.spacecraft[9].orbit.offset_m == -200
    with pytest.raises(InputError, match="count"):
        parse_scenario(data, overrides={"spacecraft.0.count": 0})
    with pytest.raises(InputError, match="lap the orbit"):
        parse_scenario(data, overrides={"goal.0.target.spacing_deg": 40})


def test_phasing_that_has_no_time_is_missed_by_its_true_gap_and_the_cause_is_told_early(flight):
    goal = {"spacecraft": "dove", "target": {"kind": "phasing", "spacing_deg": 2}, "by_s": DAY_S}
    results = flight(tables(QUIET_SUN, 1.1, LIGHT, 120, [cubesat("dove", count=2)], goal))
    (gap_deg,) = gaps_deg(results, DAY_S)
    assert results.goals[0].error_m == pytest.approx(6878e3 * math.radians(2 - gap_deg), abs=300)
    assert results.goals[0].outcome == "missed"
    assert alarms(results)[0].time_ns < DAY_S / 3 * 1e9
    assert "the air is too thin for drag" in alarms(results)[0].text


def told(at_s, **action):
    return {"telecommand": [{"at_s": at_s, "spacecraft": "trail", "action": action}]}


@pytest.mark.parametrize(
    ("needs_approval", "decision", "turns"),
    [
        (True, {}, False),
        (True, told(600, kind="approve", plan=1), True),
        (False, told(600, kind="veto", plan=1), False),
        (False, {}, True),
    ],
)
def test_a_chief_turns_only_for_a_plan_that_may_fly(flight, needs_approval, decision, turns):
    data = pair(0.06, 20e3, 100e3, notice_s=1800, needs_approval=needs_approval)
    results = flight(data | decision)
    assert (results.spacecraft["lead"].off_pointing > 0) == turns
    assert "plan 1 flies" in next(e.text for e in results.events if e.name == "plan-made")


@pytest.mark.slow
def test_a_body_that_is_stuck_avoids_with_the_nozzle_that_lies_along_the_track(flight):
    sat = cubesat("sat", thruster=THRUSTER | {"body_directions": [[1, 0, 0]]})
    data = tables(datetime(2024, 3, 1), 1.01, LIGHT, 120, [sat], {}) | {"goal": []}
    debris = {"closest_s": DAY_S, "sigma_rtn_m": [15, 300, 15]}
    data["conjunction"] = [{"spacecraft": "sat", "at_s": 20_000, "object": debris}]
    results = flight(data | {"fault": [{"kind": "slew-scale", "at_s": 0, "value": 0}]})
    (met,) = results.summary.conjunctions
    assert "pointing-failed" in {event.name for event in results.events}
    assert met.after.probability < met.limit < met.before.probability


@pytest.mark.slow
def test_a_member_that_is_stuck_holds_up_no_other_and_is_named_as_the_cause(flight):
    target = {"kind": "phasing", "spacing_deg": 0.2}
    goal = {"spacecraft": "dove", "target": target, "tolerance_m": 5000, "keep": True}
    data = tables(STORM, 2, LIGHT, 120, [cubesat("dove", count=3)], goal)
    stuck = {"kind": "slew-scale", "spacecraft": "dove-1", "at_s": 0, "value": 0}
    results = flight(data | {"fault": [stuck]})
    assert gaps_deg(results, 2 * DAY_S)[1] == pytest.approx(0.2, abs=0.04)
    assert any("does not turn" in event.text for event in alarms(results))


@pytest.mark.slow
def test_a_launch_is_spread_in_nearly_the_least_time_and_through_a_restart(fly):
    results = fly("drag-phasing", {"fault": [{"kind": "restart", "at_s": 1.3 * DAY_S}]})
    arrival_s, way_m = results.goals[0].arrival_s, 3 * (6828e3 * math.radians(2) - 1e3)
    assert results.passed
    assert not alarms(results)
    assert arrival_s < 1.15 * least_time_s(results, "dove-2", way_m, 9 * DAY_S)
    assert gaps_deg(results, 10 * DAY_S) == pytest.approx(2, abs=0.084)


@pytest.mark.slow
@pytest.mark.parametrize("processes", ["one", "each"])
def test_a_chief_with_no_goal_helps_its_deputy_within_its_time_off_pointing(flight, processes):
    limits = {"limits": {"max_off_pointing": 0.3}}
    data = pair(5, 70e3, 100e3, lead=cubesat("lead", **limits), trail=limits)
    results = flight(data | {"flight": {"processes": processes}})
    assert results.passed
    assert 0.2 < results.spacecraft["lead"].off_pointing <= 0.3


@pytest.mark.slow
def test_a_chief_that_cannot_steer_is_followed_through_the_storm(flight):
    lead = {"name": "lead", "mass_kg": 5, "drag_area_m2": 0.1, "orbit": cubesat("")["orbit"]}
    results = flight(pair(5, 100e3, 100e3, lead=lead | {"errors": {"drag_scale": 1.2}}))
    assert results.goals[0].worst_error_m < 5000


@pytest.mark.slow
def test_a_deadline_is_used_to_save_height_and_a_thruster_only_to_meet_it(flight):
    def flown_by(days):
        goal = {"by_s": days * DAY_S} if days else {}
        epoch, trail = datetime(2024, 3, 1), {"thruster": THRUSTER}
        results = flight(pair(7, 20e3, 100e3, epoch, trail=trail, **goal))
        assert results.passed
        return results.mean_orbits("lead", [7 * DAY_S])[0].a_m, results.spacecraft["trail"].dv_m_s

    (soon_m, soon_m_s), (late_m, late_m_s), (_, rushed_m_s) = map(flown_by, (0, 6.5, 1.5))
    assert late_m > soon_m + 100
    assert soon_m_s == late_m_s == 0
    assert 0 < rushed_m_s < 2 * 80e3 / (3 * 1.35 * DAY_S)  # what thrust alone would take


@pytest.mark.slow
def test_thrusters_alone_phase_for_what_two_impulses_cost(flight):
    sat = {"name": "sat", "count": 3, "mass_kg": 20, "drag_area_m2": 0.1, "thruster": THRUSTER}
    sat |= {"orbit": cubesat("")["orbit"], "errors": {"thrust_sigma": 0.02}}
    goal = {"spacecraft": "sat", "target": {"kind": "phasing"}, "keep": True, "by_s": 8 * DAY_S}
    results = flight(tables(STORM, 9, LIGHT, 120, [sat], goal | {"tolerance_m": 10e3}))
    ideal_m_s = 2 * 2 * 6878e3 * math.tau / 3 / (3 * 8 * DAY_S)
    assert results.passed
    assert sum(craft.dv_m_s for craft in results.spacecraft.values()) < 1.25 * ideal_m_s


@pytest.mark.slow
def test_a_conjunction_is_avoided_by_drag_and_the_slot_is_taken_again(flight):
    debris = {"closest_s": 2.2 * DAY_S, "sigma_rtn_m": [15, 600, 15]}
    data = pair(4.5, 100e3, 100e3, datetime(2024, 3, 1), tolerance_m=600, min_time_in_tolerance=0.5)
    warning = {"spacecraft": "trail", "at_s": 0.2 * DAY_S, "object": debris}
    results = flight(data | {"conjunction": [warning]})
    (met,) = results.summary.conjunctions
    assert met.after.probability < met.limit < met.before.probability
    assert results.goals[0].error_m < 600
    assert results.passed


@pytest.mark.slow
def test_an_orbit_is_lowered_by_drag(flight):
    goal = {"spacecraft": "a", "target": {"kind": "elements", "a_km": 6877.3}, "tolerance_m": 30}
    results = flight(tables(datetime(2024, 5, 1), 3.5, LIGHT, 120, [cubesat("a")], goal))
    assert results.passed


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_random_mission_by_drag_passes(flight_process, seed):
    result = flown(drawn_by_drag(seed), flight_process)
    assert result.outcome == "pass", result
