"""Replay and restart of closed-loop runs, with the real flight core."""

import subprocess
import sys

import msgpack
import pytest

from fsw.core import FlightCore
from fsw.service.inputs import run_core
from fsw.service.replay.run import replay
from interfaces.codec import encode
from interfaces.recording import Topic, read_recording
from tests.support.scenarios import NOISE, PCO, fault, goal, pair

RESIZE = {
    "duration_s": 12_000,
    "environment.gravity_degree": 6,
    "navigation": NOISE,
    "goal": [goal(PCO | {"kind": "formation", "radius_m": 1500}, keep=True)],
}


@pytest.fixture(scope="module")
def troubled(fly):
    faults = [
        fault("restart", 10),
        fault("nav-outlier", 500, value=300),
        fault("nav-freeze", 1000, duration_s=300),
        fault("link-loss", 4000, duration_s=900),
        fault("thrust-scale", 0, value=0.8),
    ]
    results = fly(pair(RESIZE | {"fault": faults}))
    assert len(results.burns) >= 2
    return read_recording(results.folder / "recording.mcap")


def test_a_run_with_a_restart_and_faults_replays_bit_for_bit(troubled):
    outcome = replay(troubled)
    assert (outcome.first_difference, outcome.end_ns) == (None, 12_000 * 10**9)
    assert not troubled.is_cut_off


def test_a_weaker_thruster_would_have_changed_the_first_burn(troubled):
    outcome = replay(troubled, changes=["spacecraft.deputy.thruster.thrust_n=0.5"])
    assert outcome.first_difference.message == "plan of deputy"
    assert outcome.first_command_difference.message == "fire command 1 of deputy"


def test_a_checkpoint_at_any_exchange_changes_no_reply(troubled):
    core = FlightCore(troubled.config)
    for entry in troubled:
        if entry.topic == Topic.INPUT:
            snapshot = msgpack.unpackb(msgpack.packb(core.snapshot()))
            core = FlightCore.restore(troubled.config, snapshot)
            reply = run_core(core, entry.message)
        elif entry.topic == Topic.OUTPUT:
            assert encode(reply) == entry.data, entry.time_ns


def test_a_real_time_run_with_a_link_loss_replays_bit_for_bit(fly):
    overrides = {"duration_s": 1000, "fault": [fault("link-loss", 300, duration_s=300)]}
    results = fly(pair(RESIZE | overrides), realtime_rate=400)
    recording = read_recording(results.folder / "recording.mcap")
    assert recording.config.parameters.planning_s == 200
    assert any(entry.message.plans for entry in recording if entry.topic == Topic.OUTPUT)
    assert replay(recording).first_difference is None


def test_serving_imports_nothing_that_only_the_ground_needs():
    code = "import sys, fsw.cli, fsw.service.process; fsw.cli.build_app(); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    packages = {name.partition(".")[0] for name in done.stdout.split()}
    assert "zmq" in packages
    assert not packages & {"groundsim", "plotly", "rich", "sgp4", "ccsds_ndm", "distributed"}
    assert not packages & {"ruamel", "pyubx2", "pandas", "jinja2"}
