"""Files of every released format still open. tests/data/formats/make.py makes the samples."""

import shutil

import msgpack
import pytest

from interfaces.link import Connection
from interfaces.recording import Topic, read_recording
from tests.support.service import CYCLE_NS, REAL, ROOT, Service, cycle, fsw, goal
from tests.support.stored_flights import FLIGHTS

SAMPLES = ROOT / "tests/data/formats"
RECORDING_FORMATS, CHECKPOINT_FORMATS = [1], [1, 2]


@pytest.mark.parametrize("version", RECORDING_FORMATS)
def test_the_sample_recording_opens(version):
    recording = read_recording(SAMPLES / f"recording-{version}.mcap")
    messages = [(entry.topic, entry.message) for entry in recording]
    inputs = [message for topic, message in messages if topic == Topic.INPUT]
    assert [message.type for message in inputs] == ["cycle"] * 4 + ["coast"]
    assert inputs[1].telecommands == (goal(law="ipm"),)
    assert (recording.config.cycle_s, recording.is_cut_off) == (10, False)


@pytest.mark.parametrize("version", CHECKPOINT_FORMATS)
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


@pytest.mark.parametrize("path", sorted(FLIGHTS.glob("*/*.mcap")), ids=lambda p: p.parent.name)
def test_every_key_of_a_released_recording_is_read(path):
    def holds(read, written):
        if isinstance(written, dict):
            return all(key in read and holds(read[key], written[key]) for key in written)
        if isinstance(written, list):
            return len(read) == len(written) and all(map(holds, read, written))
        return read == written

    entries = list(read_recording(path))
    assert {Topic.INPUT, Topic.OUTPUT} <= {entry.topic for entry in entries}
    for entry in entries:
        assert holds(entry.message.model_dump(), msgpack.unpackb(entry.data))


def test_a_replay_begins_by_saying_that_another_version_wrote_the_recording():
    done = fsw("replay", FLIGHTS / "mid-burn/recording.mcap", core=REAL)
    assert done.stdout.startswith("Another version of Orbitkeeper (0.1.0")
    assert done.returncode == ("The replay differs" in done.stdout)
