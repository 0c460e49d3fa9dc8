"""Corridors and retreats where the chief is only seen, judged from the truth."""

import numpy as np
import pytest

from groundsim import fly
from tests.support.sightings import servicing, told

CORRIDOR = {"axis": [0, -1, 0], "half_angle_deg": 10, "max_closing_m_s": 0.1}
TURNING = {"servicer.thruster.body_directions": [[1, 0, 0]], "servicer.drag_area_m2": None}


def behind(range_m):
    return {"servicer.orbit.offset_m": -range_m, "servicer.ranger": {}, "servicer.camera": None}


def to_15_m(by_s):
    target = {"kind": "hill", "chief": "client", "position_m": [0, -15, 0]}
    goal = {"spacecraft": "servicer", "target": target, "corridor": CORRIDOR}
    return [goal | {"by_s": by_s, "tolerance_m": 0.5, "keep": True}]


def order(at_s, kind, **keys):
    return {"spacecraft": "servicer", "at_s": at_s, "action": {"kind": kind} | keys}


def times_s(results, name):
    return [event.time_ns / 1e9 for event in results.events if event.name == name]


def range_m(results, time_s):
    own, chief = (results.states(name, [time_s])[0] for name in ("servicer", "client"))
    return np.linalg.norm((own - chief)[:3])


@pytest.fixture
def flown(flight_process):
    return lambda scenario: fly(scenario, process=flight_process)


def test_a_new_prior_does_not_blind_a_spacecraft_in_its_corridor(flown):
    action = {"kind": "track", "object": "client", "position_m": [7e6, 0, 0]}
    track = {"at_s": 200, "action": action | {"velocity_m_s": [0, 0, 7550]}}
    keys = {"goal": to_15_m(600), "telecommand": [track, order(220, "abort")]}
    results = flown(servicing(behind(20), duration_s=300, cycle_s=10, **keys))
    assert "send a retreat" in " ".join(results.summary.warnings)
    assert times_s(results, "retreat-started") == [220]


def test_no_retreat_is_flown_on_a_prior_that_has_the_chief_on_the_wrong_side(flown):
    outage = {"kind": "ranger-outage", "duration_s": 400}
    keys = {"telecommand": [order(30, "retreat")], "fault": [outage]}
    results = flown(told(behind(30), [0, -60, 0], [10, 50, 10], duration_s=900, cycle_s=10, **keys))
    assert results.burns[0].start_s > times_s(results, "object-acquired")[0]
    assert results.summary.closest_approach.distance_m > 29
    assert range_m(results, 900) > 35


@pytest.mark.parametrize(
    "keys",
    [
        {"telecommand": [order(200, "abort")]},
        {
            "telecommand": [order(200, "burn", dv_rtn_m_s=[0, 0, 0.01])],
            "fault": [{"kind": "thruster-stuck-on", "spacecraft": "servicer", "at_s": 200}],
        },
    ],
    ids=["abort", "safe mode"],
)
def test_it_retreats_from_inside_the_keep_out_with_no_corridor_too(flown, keys):
    weak = behind(30) | {"servicer.thruster.thrust_n": 0.2}
    results = flown(servicing(weak, duration_s=1200, cycle_s=10, **keys))
    assert results.summary.retreats[0].left_s


@pytest.mark.slow
def test_a_body_that_turns_for_each_burn_looks_at_the_chief_between_them(flown):
    body = {"servicer.body": {"faces_m2": [1, 1, 1], "slew_deg_s": 3, "settle_s": 10}}
    keys = {"duration_s": 2800, "cycle_s": 10, "goal": to_15_m(2600)}
    results = flown(servicing(behind(100) | TURNING | body, **keys))
    assert results.passed, results.summary.problems
    assert not times_s(results, "object-lost")


def test_a_body_may_not_close_faster_than_it_can_turn_back(flown):
    body = {"servicer.body": {"faces_m2": [1, 1, 1], "slew_deg_s": 0.5, "settle_s": 60}}
    keys = {"duration_s": 600, "cycle_s": 10, "goal": to_15_m(2600)}
    (goal,) = flown(servicing(behind(100) | TURNING | body, **keys)).goals
    assert goal.outcome == "refused"
    assert "slew_deg_s" in goal.reason


@pytest.mark.slow
def test_the_first_burn_allows_for_a_drift_that_a_minute_of_ranges_cannot_show(flown):
    client = {"name": "client", "mass_kg": 500, "cooperative": False}
    client["prior_sigma_m"] = [100, 2000, 200]
    client["orbit"] = {"altitude_km": 600, "i_deg": 97.8, "mean": True}
    servicer = {"name": "servicer", "mass_kg": 200, "camera": {}, "ranger": {}}
    servicer["orbit"] = {"chief": "client", "shape": "along-track", "offset_m": -300}
    servicer |= {"thruster": {"thrust_n": 1, "isp_s": 220}, "limits": {"keep_out_m": 100}}
    keys = {"format": 2, "epoch": "2024-03-01T00:00:00Z", "environment": {"gravity_degree": 2}}
    keys |= {"duration_s": 2000, "spacecraft": [client, servicer], "goal": to_15_m(7000)}
    assert flown(keys).spacecraft["servicer"].passive_approach.distance_m > 100


@pytest.mark.parametrize("ranger", [None, {"scans": False}])
def test_a_corridor_is_refused_if_nothing_gives_a_bearing(flown, ranger):
    blind = behind(60) | {"servicer.ranger": ranger}
    (goal,) = flown(servicing(blind, duration_s=60, cycle_s=10, goal=to_15_m(2600))).goals
    assert (goal.outcome, goal.dv_m_s) == ("refused", 0)
    assert "needs a camera or a ranger that scans" in goal.reason


def test_the_retreat_of_a_body_that_must_look_away_names_its_limit(flown):
    sideways = {
        "servicer.body": {"faces_m2": [1, 1, 1], "slew_deg_s": 3, "settle_s": 10},
        "servicer.drag_area_m2": None,
        "servicer.ranger": {"boresight": [0, 0, 1]},
        "servicer.limits.max_off_pointing": 0.02,
        "client.prior_sigma_m": [1, 1, 1],
    }
    keys = {"duration_s": 1400, "cycle_s": 10, "goal": to_15_m(900)}
    results = flown(servicing(behind(20) | sideways, **keys))
    (retreat,) = (event for event in results.events if event.name == "retreat-started")
    assert "max_off_pointing" in retreat.text
