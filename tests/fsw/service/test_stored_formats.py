"""Files of every released format still open. tests/data/formats/make.py makes the samples."""

import shutil

import pytest

from fsw.service import checkpoint
from interfaces.link import Connection
from interfaces.recording import Topic, layout, read_recording
from tests.support.service import CYCLE_NS, REAL, ROOT, Service, cycle, goal

SAMPLES = ROOT / "tests/data/formats"


@pytest.mark.parametrize("version", range(1, layout.FORMAT + 1))
def test_the_sample_recording_opens(version):
    recording = read_recording(SAMPLES / f"recording-{version}.mcap")
    messages = [(entry.topic, entry.message) for entry in recording]
    inputs = [message for topic, message in messages if topic == Topic.INPUT]
    assert [message.type for message in inputs] == ["cycle"] * 4 + ["coast"]
    assert inputs[1].telecommands == (goal(law="ipm"),)
    assert (recording.config.cycle_s, recording.is_cut_off) == (10, False)


@pytest.mark.parametrize("version", range(1, checkpoint.FORMAT + 1))
def test_a_flight_goes_on_from_the_sample_checkpoint(version, tmp_path):
    state = shutil.copy(SAMPLES / f"checkpoint-{version}.state", tmp_path)
    with (
        Service(SAMPLES / "flight.toml", "--checkpoint", state, core=REAL) as service,
        Connection(service.endpoint, "simulator") as link,
    ):
        assert link.handshake().time_ns == 5 * CYCLE_NS
        [telemetry] = link.exchange(cycle(6)).telemetry
    assert telemetry.goal == "raise"
    assert telemetry.mean.a_m == pytest.approx(7.1e6, abs=0.1)
