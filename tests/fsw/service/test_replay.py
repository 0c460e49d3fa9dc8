import json
import math
from collections import Counter, defaultdict

import msgpack
import pytest
from mcap.reader import make_reader

from fsw.service.replay.compare import Difference, differences
from fsw.service.replay.what_if import apply_changes
from interfaces.codec import decode, encode
from interfaces.files import InputError
from interfaces.link import Connection
from interfaces.messages.cycles import Reply
from interfaces.messages.telemetry import Event
from interfaces.messages.thrusters import Fire
from interfaces.recording import Topic, read_recording
from interfaces.recording.writer import Recorder
from tests.support.service import (
    ROOT,
    Service,
    circular_state,
    coast,
    cycle,
    fsw,
    goal,
    write_config,
)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay")
    with (
        Service(write_config(folder), "--record", folder / "recording.mcap") as service,
        Connection(service.endpoint, "simulator") as link,
    ):
        for inputs in (cycle(0), coast(1, 9), cycle(10, goal()), cycle(11)):
            link.exchange(inputs)
    return folder / "recording.mcap"


def test_a_cut_off_recording_replays_with_a_warning(recording, tmp_path):
    last_reply = list(read_recording(recording))[-1].data
    data = recording.read_bytes()
    (tmp_path / "recording.mcap").write_bytes(data[: data.index(last_reply) + 5])
    done = fsw("replay", tmp_path)
    assert (done.returncode, "cut off" in done.stderr) == (0, True)
    assert "bit for bit: 3 exchanges, up to 2026-01-01T00:01:40Z" in done.stdout


def test_what_if_names_the_cycle_message_field_and_values(recording):
    done = fsw("replay", recording, "--set", "check_lead_s=90", "--set", "telemetry_s=20")
    assert done.returncode == 1
    assert done.stdout.startswith("The replay differs, first in the cycle at 2026-01-01T00:00:20Z.")
    assert done.stdout.splitlines()[-5:] == [
        "The thruster commands differ, first in the cycle at 2026-01-01T00:01:40Z.",
        "  message:  fire command 1 of sat",
        "  field:    commands[0].start_ns",
        "  recorded: 160000000000",
        "  replayed: 190000000000",
    ]


def test_the_export_has_a_line_for_each_message(recording):
    lines = [json.loads(line) for line in fsw("export", recording).stdout.splitlines()]
    assert [line["message"].get("type") for line in lines[:6]] == [
        *(None, "hello", "welcome", "cycle", "reply", "coast")
    ]


def conforms(value, schema):
    """As strictly as Foxglove reads a schema: each value has one plain type."""
    if schema["type"] == "object":
        known = schema["properties"]
        return all(conforms(part, known[key]) for key, part in value.items())
    if schema["type"] == "array":
        return schema["items"]["type"] != "array" and all(
            conforms(x, schema["items"]) for x in value
        )
    plain = {"number": float, "integer": int, "string": str, "boolean": bool}
    return type(value) is plain[schema["type"]]


def test_the_export_for_viewers_has_a_json_channel_for_each_curve(recording, tmp_path):
    assert fsw("export", recording, "--out", tmp_path / "plots.mcap").returncode == 0
    channels = defaultdict(list)
    with (tmp_path / "plots.mcap").open("rb") as file:
        for schema, channel, message in make_reader(file).iter_messages():
            assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
            fields = json.loads(message.data)
            assert conforms(fields, json.loads(schema.data))
            channels[channel.topic].append((message.log_time / 1e9 - 1767225600, fields))
    assert [time_s for time_s, _ in channels["/telemetry/sat"]] == [0, 30, 60, 90]
    assert [(time_s, state["position_m"]) for time_s, state in channels["/navigation/sat"]] == [
        (time_s, circular_state(time_s * 10**9)[:3]) for time_s in range(0, 120, 10)
    ]
    (time_s, telecommand), *_ = channels["/telecommands"]
    assert (time_s, telecommand["action"]["target"]["da_km"]) == (100, 0.1)
    assert [len(channels[name]) for name in ("/fire/sat", "/results", "/events")] == [1, 1, 1]
    assert "Orbitkeeper did not write" in fsw("replay", tmp_path / "plots.mcap").stderr


def test_a_released_recording_is_exported_for_viewers(tmp_path):
    source, out = ROOT / "tests/data/formats/recording-1.mcap", tmp_path / "plots.mcap"
    assert fsw("export", source, "--out", out, "--topic", "/core/output").returncode == 0
    replies = [entry.message for entry in read_recording(source) if entry.topic == Topic.OUTPUT]
    with out.open("rb") as file:
        channels = Counter(
            item[1].topic.split("/")[1] for item in make_reader(file).iter_messages()
        )
    assert channels["telemetry"] == sum(len(reply.telemetry) for reply in replies) > 0
    assert "navigation" not in channels


def test_a_change_reaches_into_a_named_spacecraft(recording):
    config = read_recording(recording).config
    changed = apply_changes(config, ["spacecraft.sat.thruster.layout = three-axis"])
    assert changed.spacecraft[0].thruster.layout == "three-axis"
    assert apply_changes(changed, ["spacecraft.sat.thruster.layout=gimballed"]) == config


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("check_lead_s", "name=value"),
        ("check_led_s=1", "choose from check_lead_s"),
        ("check_lead_s=nan", "check_lead_s"),
        ("cycle_s=1", "fixed by the recording"),
        ("spacecraft.moon.mass_kg=1", "no table spacecraft.moon"),
    ],
)
def test_a_bad_change_names_its_fault(recording, change, cause):
    with pytest.raises(InputError, match=cause):
        apply_changes(read_recording(recording).config, [change])


def reply(force_n=1.0, start_ns=10**12, text="0.15 m/s", event_ns=50):
    times = {"start_ns": start_ns, "duration_ns": 1, "expires_ns": 0}
    fire = Fire(spacecraft="sat", id=4, force_rtn_n=(0.0, force_n, 0.0), **times)
    event = Event(time_ns=event_ns, spacecraft="sat", severity="info", name="plan-made", text=text)
    return decode(encode(Reply(sequence=0, time_ns=100, commands=[fire], events=[event])))


def test_one_bit_is_a_difference():
    nudged = math.nextafter(1.0, 2.0)
    assert differences(reply(), reply(nudged), 0) == [
        Difference(100, "fire command 4 of sat", "commands[0].force_rtn_n[1]", 1.0, nudged)
    ]
    assert differences(reply(0.0), reply(-0.0), 0)


def test_another_build_may_word_things_otherwise():
    assert not differences(reply(text="at 60 s"), reply(text="at noon"), 0, same_wording=False)
    assert differences(reply(), reply(event_ns=40), 0, same_wording=False)


def test_the_time_to_begin_from_may_be_a_date(recording):
    done = fsw("replay", recording, "--from", "2026-01-01T02:00:00+01:00")
    assert (done.returncode, "at or after 2026-01-01T01:00:00Z" in done.stderr) == (2, True)


def test_a_tolerance_forgives_rounding_and_nothing_else():
    assert not differences(reply(), reply(1 + 1e-7, 10**12 + 3, "0.14 m/s"), 1e-6)
    for other in (reply(1.00001), reply(start_ns=10**12 + 10**7), reply(text="none")):
        assert differences(reply(), other, 1e-6)
    assert differences(reply(), reply().model_copy(update={"commands": ()}), 1e6)


def test_a_key_that_was_added_after_the_recording_is_no_difference():
    fields = msgpack.unpackb(encode(reply()))
    del fields["quiet_until_ns"]
    later = reply().model_copy(update={"quiet_until_ns": 7})
    assert not differences(decode(msgpack.packb(fields)), later, 0)
    assert differences(reply(), reply().model_copy(update={"modes": {"sat": "safe"}}), 0)


def test_commands_only_overlooks_all_else(recording):
    done = fsw("replay", recording, "--commands-only", "--set", "telemetry_s=20")
    assert (done.returncode, "commands agree bit for bit: 4 exch" in done.stdout) == (0, True)
    done = fsw("replay", recording, "--commands-only", "--set", "check_lead_s=90")
    assert (done.returncode, "commands[0].start_ns" in done.stdout) == (1, True)


def test_a_difference_is_put_down_to_another_release_only_if_it_was(recording, tmp_path):
    changed = recording.read_bytes().replace(b"\xa8accepted\xc3", b"\xa8accepted\xc2")
    (tmp_path / "own.mcap").write_bytes(changed)
    assert "Another version" not in fsw("replay", tmp_path / "own.mcap").stdout
    done = fsw("replay", ROOT / "tests/data/formats/recording-1.mcap")
    assert (done.returncode, "Another version" in done.stdout) == (1, True)


def test_in_a_coast_the_earliest_cycle_comes_first():
    first = differences(reply(), reply(2.0, event_ns=40), 0)[0]
    assert (first.time_ns, first.message) == (40, "event plan-made of sat")


def test_every_process_of_a_run_is_replayed(recording, tmp_path):
    data = recording.read_bytes()
    (tmp_path / "recording.mcap").write_bytes(data)
    (tmp_path / "recording-2.mcap").write_bytes(
        data.replace(b"\xa8accepted\xc3", b"\xa8accepted\xc2")
    )
    done = fsw("replay", tmp_path)
    assert done.returncode == 1
    assert "recording.mcap:\nThe replay agrees" in done.stdout
    assert "recording-2.mcap:\nThe replay differs" in done.stdout


def test_what_a_simulator_saw_in_real_time_is_refused_not_passed(recording, tmp_path):
    recorder = Recorder.create(tmp_path / "recording.mcap", read_recording(recording).config)
    recorder.note(Topic.RECEIVED, 0, encode(cycle(0)))
    recorder.note(Topic.SENT, 0, encode(Reply(sequence=0, time_ns=0)))
    recorder.close()
    done = fsw("replay", tmp_path)
    assert (done.returncode, "fsw serve --record" in done.stderr) == (2, True)
