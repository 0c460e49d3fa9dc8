import json

import pytest
from mcap.reader import make_reader
from mcap.writer import Writer

from interfaces.codec import encode
from interfaces.config.flight import FlightConfig
from interfaces.files import InputError, load_toml
from interfaces.messages.cycles import Reply
from interfaces.recording import Topic, read_recording
from interfaces.recording.export import json_lines
from interfaces.recording.writer import Recorder
from tests.support.service import CYCLE_NS, circular_state, coast, write_config

NEW_YEAR_2026_UNIX_NS = 1_767_225_600 * 10**9


@pytest.fixture
def config(tmp_path):
    return load_toml(FlightConfig, write_config(tmp_path))


def add_exchange(recorder, index):
    reply = Reply(sequence=index, time_ns=index * CYCLE_NS)
    recorder.exchange(reply.time_ns, encode(coast(index, 1)), reply.time_ns, encode(reply))


@pytest.fixture
def path(tmp_path, config):
    recorder = Recorder.create(tmp_path / "flight.mcap", config)
    for index in range(3):
        add_exchange(recorder, index)
    recorder.close()
    return tmp_path / "flight.mcap"


def test_the_standard_reader_opens_it(path):
    with path.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        assert reader.get_summary().statistics.message_count == 6
        [description] = reader.iter_metadata()
        assert json.loads(description.metadata["config"])["cycle_s"] == 10
        found = [
            (channel.topic, message.log_time) for _, channel, message in reader.iter_messages()
        ]
    assert found[-2:] == [
        (topic, NEW_YEAR_2026_UNIX_NS + 2 * CYCLE_NS) for topic in ("/core/input", "/core/output")
    ]


def test_cut_at_any_byte_it_gives_only_whole_messages(path, config):
    data, whole = path.read_bytes(), list(read_recording(path))
    for size in range(data.index(whole[0].data), len(data), 3):
        path.write_bytes(data[:size])
        recording = read_recording(path)
        assert list(recording) == [entry for entry in whole if entry.data in data[:size]]
        assert (recording.is_cut_off, recording.config) == (True, config)


@pytest.mark.parametrize("padding", [0, 3, 70_000])
def test_zeros_from_any_byte_on_are_a_cut(path, config, padding):
    data, whole = path.read_bytes(), list(read_recording(path))
    end = data.index(whole[-1].data) + len(whole[-1].data)
    for size in range(data.index(whole[3].data) + len(whole[3].data), end - 8, 5):
        path.write_bytes(data[:size] + bytes(end - size + padding))
        recording = read_recording(path)
        assert list(recording) == [entry for entry in whole if entry.data in data[:size]]
        assert recording.is_cut_off
        recorder = Recorder.resume(path, config, exchanges=2)
        add_exchange(recorder, 2)
        recorder.close()
        assert path.read_bytes() == data


def test_resuming_from_any_torn_exchange_gives_the_undisturbed_file(path, config):
    data, whole = path.read_bytes(), list(read_recording(path))
    for size in range(data.index(whole[3].data) + len(whole[3].data), len(data) + 1, 3):
        path.write_bytes(data[:size])
        recorder = Recorder.resume(path, config, exchanges=2)
        add_exchange(recorder, 2)
        recorder.close()
        assert path.read_bytes() == data


@pytest.mark.parametrize("exchanges", [0, 1, 4])
def test_a_recording_that_ends_elsewhere_is_not_resumed(path, config, exchanges):
    data = path.read_bytes()
    assert Recorder.resume(path, config, exchanges) is None
    assert path.read_bytes() == data


def test_a_finished_file_with_a_damaged_length_is_not_taken_for_a_cut_off_one(path):
    data = bytearray(path.read_bytes())
    data[data.index(encode(coast(1, 1))) - 28] = 1  # The third byte of the record's length.
    path.write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        list(read_recording(path))


def test_other_files_are_refused_by_name(path, tmp_path):
    newer = path.read_bytes().replace(b"format\x01\x00\x00\x001", b"format\x01\x00\x00\x002")
    with (tmp_path / "foreign.mcap").open("wb") as file:
        writer = Writer(file)
        writer.start()
        writer.finish()
    for data, cause in [
        (b"", "not an MCAP file"),
        (b"t_s,x_m\n", "not an MCAP file"),
        (path.read_bytes()[:60], "cut off before its configuration"),
        (newer, "format '2'"),
        ((tmp_path / "foreign.mcap").read_bytes(), "did not write"),
    ]:
        path.write_bytes(data)
        with pytest.raises(InputError, match=f"flight.mcap: .*{cause}"):
            read_recording(path)


def test_the_export_keeps_every_digit(path):
    lines = [json.loads(line) for line in json_lines(read_recording(path))]
    assert lines[0]["message"]["cycle_s"] == 10
    assert lines[3]["message"]["states"] == [[circular_state(CYCLE_NS)]]
    assert len(list(json_lines(read_recording(path), [Topic.OUTPUT]))) == 3
