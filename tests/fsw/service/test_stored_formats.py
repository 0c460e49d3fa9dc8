"""Files of every released format still open. tests/data/formats/make.py makes the samples."""

import json
import re
import shutil
import tomllib

import msgpack
import pytest

from fsw.service.checkpoint import read_saved
from fsw.service.replay.run import replay
from fsw.service.same_flight import flown_config
from interfaces.config.flight import FlightConfig
from interfaces.files import InputError
from interfaces.link import Connection
from interfaces.recording import Topic, read_recording
from interfaces.recording.export import json_lines
from tests.support.service import CYCLE_NS, REAL, ROOT, Service, cycle, fsw, goal
from tests.support.stored_flights import FLIGHTS

SAMPLES = ROOT / "tests/data/formats"
RECORDING_FORMATS, CHECKPOINT_FORMATS = [1], [1, 2, 3]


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


@pytest.mark.parametrize("name", FLIGHTS)
def test_every_key_of_a_released_recording_is_read(name):
    def holds(read, written):
        if isinstance(written, dict):
            return all(key in read and holds(read[key], written[key]) for key in written)
        if isinstance(written, list):
            return len(read) == len(written) and all(map(holds, read, written))
        return read == written

    recording = read_recording(FLIGHTS[name] / "recording.mcap")
    entries, exported = list(recording), list(map(json.loads, json_lines(recording, list(Topic))))
    assert {Topic.INPUT, Topic.OUTPUT} <= {entry.topic for entry in entries}
    for entry, line in zip(entries, exported, strict=True):
        written = msgpack.unpackb(entry.data)
        assert line["message"].get("accepts") == written.pop("accepts", None)  # No message has it.
        assert holds(entry.message.model_dump(), written)


@pytest.mark.parametrize("name", FLIGHTS)
def test_a_released_checkpoint_is_of_its_own_configuration_and_no_other(name):
    text, path = (FLIGHTS[name] / "flight.toml").read_text(), FLIGHTS[name] / "stopped.state"

    def flown(text):
        return flown_config(path, read_saved(path).checkpoint, FlightConfig(**tomllib.loads(text)))

    assert flown(text) == flown(re.sub(r"(?m)^format = .*", "", text))
    assert flown(text).parameters.commit_lead_s == 2400 or "flights-1" in str(path)
    for old, new in (("mass_kg = 150", "mass_kg = 151"), ("keep_out_m = 100", "keep_out_m = 90")):
        with pytest.raises(InputError, match="another flight configuration"):
            flown(text.replace(old, new))


def test_the_recording_of_the_second_release_replays():
    recording = read_recording(FLIGHTS["approved"] / "recording.mcap")
    replies = [entry.message for entry in recording if entry.topic == Topic.OUTPUT]
    outcome = replay(recording, commands_only=True)
    assert (outcome.exchanges, outcome.first_difference) == (len(replies), None)


def test_a_replay_begins_by_saying_that_another_version_wrote_the_recording():
    done = fsw("replay", FLIGHTS["mid-burn"] / "recording.mcap", core=REAL)
    assert done.stdout.startswith("Another version of Orbitkeeper (0.1.0")
    assert done.returncode == ("The replay differs" in done.stdout)
