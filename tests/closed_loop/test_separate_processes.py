"""A flight process for each spacecraft is as safe as one for all, and batches."""

import pytest

from fsw.service.replay.run import replay
from interfaces.recording import Topic, read_recording
from tests.support.scenarios import NOISE, PAIR, fault, goal, pair

pytestmark = pytest.mark.slow
KEEP_OUT_M = 100


def swap(overrides):
    """Two deputies change places on a line ahead of the chief, so each is in the other's way."""
    chief, deputy = PAIR["spacecraft"]
    fleet, goals = [chief], []
    for name, here_m, there_m in (("deputy", 1000, 1300), ("other", 1300, 1000)):
        line = {"chief": "chief", "shape": "along-track"}
        own = {"name": name, "orbit": line | {"radius_m": here_m}}
        fleet.append(deputy | own | {"limits": {"keep_out_m": KEEP_OUT_M, "passive_safety_s": 0}})
        goals.append(goal(line | {"kind": "formation", "radius_m": there_m}, spacecraft=name))
    tables = {"spacecraft": fleet, "goal": goals, "navigation": NOISE}
    return pair(tables | {"duration_s": 30_000, "cycle_s": 30} | overrides)


def test_two_that_swap_places_keep_clear_with_no_escape(fly):
    one, each = (fly(swap({"flight.processes": count})) for count in ("one", "each"))
    assert each.passed, each
    assert each.summary.closest_approach.distance_m > KEEP_OUT_M
    assert "avoidance" not in {plan.goal for plan in each.plans}
    spent = [sum(own.dv_m_s for own in run.spacecraft.values()) for run in (one, each)]
    assert spent[1] < 1.2 * spent[0]


def test_batching_changes_no_burn_even_when_one_process_stops_early(fly):
    stuck = [fault("thruster-stuck-on", 0)]
    scenario = swap({"flight.processes": "each", "duration_s": 9000, "fault": stuck})
    batched, single = fly(scenario), fly(scenario, batch=False)
    assert "valve-stuck" in {event.name for event in batched.events}
    assert batched.burns == single.burns
    recording = read_recording(batched.folder / "recording-2.mcap")
    assert sum(entry.topic == Topic.INPUT for entry in recording) < 9000 / 30 / 3
    assert replay(recording).first_difference is None


def commanded(*telecommands, **thruster):
    """Two idle deputies, 800 m apart, each with its own process."""
    chief, deputy = PAIR["spacecraft"]
    fleet = [chief]
    for name, ahead_m in (("deputy", 2000), ("other", 2800)):
        orbit = {"chief": "chief", "shape": "along-track", "offset_m": ahead_m}
        own = {"name": name, "orbit": orbit, "limits": {"keep_out_m": KEEP_OUT_M}}
        fleet.append(deputy | own | {"thruster": {"thrust_n": 50, "isp_s": 220, **thruster}})
    tables = {"spacecraft": fleet, "telecommand": list(telecommands), "duration_s": 1500}
    return pair(tables | {"flight.processes": "each"})


def told(spacecraft, at_s, **action):
    return {"at_s": at_s, "action": action} | ({"spacecraft": spacecraft} if spacecraft else {})


def test_two_manual_burns_sent_at_once_do_not_both_fire_at_each_other(fly):
    ahead = told("deputy", 300, kind="burn", dv_rtn_m_s=[0, 5, 0])
    assert len(fly(commanded(ahead)).burns) == 1
    run = fly(commanded(ahead, told("other", 300, kind="burn", dv_rtn_m_s=[0, -5, 0])))
    assert len(run.burns) < 2
    assert run.summary.closest_approach.distance_m > KEEP_OUT_M


def test_a_telecommand_has_the_result_that_is_true_of_the_fleet(fly):
    scenario = commanded(
        told("deputy", 900, kind="burn", dv_rtn_m_s=[0, 0, 0.1]) | {"sent_s": 0},
        told(None, 100, kind="remove", telecommand="telecommand-1"),
        told("deputy", 200, kind="safe"),
        told(None, 300, kind="resume"),
        told("deputy", 400, kind="branch", branch=1),
        told(["deputy", "other"], 500, kind="configure", thruster={"branches": 1}),
        branches=2,
    )
    run = fly(scenario)
    assert not run.burns
    assert run.summary.warnings == (
        "telecommand-6 was refused: branch 1 is in use; choose another first;"
        " but the process of other took it",
    )


def test_every_process_hears_of_a_change_to_a_vehicle(fly):
    run = fly(commanded(told("deputy", 100, kind="configure", limits={"keep_out_m": 150})))
    entries = read_recording(run.folder / "recording-2.mcap")
    events = [e for entry in entries if entry.topic == Topic.OUTPUT for e in entry.message.events]
    assert ("deputy", "vehicle-changed") in {(event.spacecraft, event.name) for event in events}
