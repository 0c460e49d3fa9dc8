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
        fleet.append(deputy | own | {"limits": {"keep_out_m": KEEP_OUT_M}})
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
