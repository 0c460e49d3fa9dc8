import random
import time

import pytest

from fsw.service.checkpoint import Checkpoint, RestartFile, read_saved
from interfaces.files import InputError
from interfaces.link import Connection
from interfaces.recording import Topic, read_recording
from tests.support.service import REAL, Service, cycle, fsw, goal, write_config

CHECKPOINT = Checkpoint(settings="{}", exchanges=7, core={"a": [1.5]}, status=b"", replies=())
JOURNAL = [b"first", b"second", b"third"]


@pytest.fixture
def state(tmp_path):
    file = RestartFile(tmp_path / "state")
    file.save(CHECKPOINT)
    for entry in JOURNAL:
        file.append(entry, to_disk=False)
    file.close()
    return tmp_path / "state"


def test_any_damaged_byte_is_found(state):
    data = state.read_bytes()
    assert read_saved(state) == (CHECKPOINT, JOURNAL)
    for index in range(len(data)):
        state.write_bytes(data[:index] + bytes([data[index] ^ 0x10]) + data[index + 1 :])
        with pytest.raises(InputError, match=r"state: the checkpoint (is damaged|has format)"):
            read_saved(state)


def test_a_torn_journal_entry_is_dropped_but_a_torn_checkpoint_is_damage(state):
    data = state.read_bytes()
    checkpoint_end = data.index(b"first") - 12
    for size in range(len(data)):
        state.write_bytes(data[:size])
        if size < checkpoint_end:
            with pytest.raises(InputError, match="damaged"):
                read_saved(state)
        else:
            assert read_saved(state).journal == [entry for entry in JOURNAL if entry in data[:size]]


@pytest.mark.parametrize("padding", [0, 5, 4096])
def test_a_journal_that_ends_in_zeros_gives_its_whole_entries(state, padding):
    data = state.read_bytes()
    for size in range(data.index(b"first") - 12, len(data) + 1):
        state.write_bytes(data[:size] + bytes(len(data) - size + padding))
        assert read_saved(state).journal == [entry for entry in JOURNAL if entry in data[:size]]
    state.write_bytes(data.replace(b"second", bytes(6)))
    with pytest.raises(InputError, match="damaged"):
        read_saved(state)


@pytest.mark.parametrize("option", ["--checkpoint", "--record"])
def test_a_second_service_cannot_use_the_same_file(tmp_path, option):
    config, path = write_config(tmp_path), tmp_path / "shared"
    with (
        Service(config, option, path) as service,
        Connection(service.endpoint, "simulator") as link,
    ):
        link.exchange(cycle(0))
        stored = path.read_bytes()
        done = fsw("serve", config, "--child", option, path)
        assert (done.returncode, path.read_bytes()) == (2, stored)
        assert "shared: locked" in done.stderr
        service.kill()
        service.restart()
        assert link.exchange(cycle(1)).time_ns == 10**10


def fly(folder, count, kills=()):
    """Kills come a random moment after a cycle is sent: before, in or after its handling."""
    folder.mkdir()
    options = ("--record", folder / "flight.mcap", "--checkpoint", folder / "state")
    rng, replies = random.Random(1), []
    with (
        Service(write_config(folder), *options) as service,
        Connection(service.endpoint, "simulator") as link,
    ):
        for index in range(count):
            inputs = cycle(index, goal(f"goal-{index}")) if index % 97 == 2 else cycle(index)
            if index in kills:
                link.send(inputs)
                time.sleep(rng.uniform(0, 1e-3))
                service.kill()
                service.restart()
            replies.append(link.exchange(inputs))
    entries = read_recording(folder / "flight.mcap")
    return replies, [entry for entry in entries if entry.topic in (Topic.INPUT, Topic.OUTPUT)]


def test_kills_change_neither_the_replies_nor_the_recording(tmp_path):
    # Cycles 2 and 2039 fire. The journal that starts at 3 or 4 becomes a checkpoint 2000 later.
    disturbed = fly(tmp_path / "killed", 2100, kills={0, 2, 2002, 2039})
    assert disturbed == fly(tmp_path / "calm", 2100)
    assert sum(len(reply.commands) for reply in disturbed[0]) == 22


def test_a_restart_keeps_the_status_and_a_new_recording_replays(tmp_path):
    config, state, path = write_config(tmp_path), tmp_path / "state", tmp_path / "flight.mcap"
    with Service(config, "--record", path) as service:
        service.order(config=config, checkpoint=state)
        with Connection(service.endpoint, "simulator") as link:
            reply = link.exchange(cycle(3, goal()))
        service.order(config=config, checkpoint=state, record=path)
        with Connection(service.endpoint, "simulator") as link:
            assert link.exchange(cycle(3, goal())) == reply
            status = link.status()
            link.exchange(cycle(4, goal("next")))

        other = write_config(tmp_path, "drag_area_m2 = 2", name="other.toml")
        saved = service.order() or state.read_bytes()
        assert "another flight config" in service.order(config=other, checkpoint=state)["error"]
        assert "not a recording" in service.order(config=config, record=other)["error"]
        assert state.read_bytes() == saved
    assert (status.goals, status.events[-1].name) == (reply.goals, "restarted")
    assert list(read_recording(tmp_path / "flight.1.mcap")) == []
    assert "bit for bit: 1 exchanges" in fsw("replay", path).stdout


def test_a_damaged_checkpoint_stops_the_service_and_is_left_alone(tmp_path, state):
    state.write_bytes(damaged := state.read_bytes().replace(b"second", b"sekond"))
    done = fsw("serve", write_config(tmp_path), "--child", "--checkpoint", state)
    assert (done.returncode, done.stdout, state.read_bytes()) == (2, "", damaged)
    assert "damaged" in done.stderr


def test_in_lock_step_the_journal_never_holds_a_goal_status_or_a_plan(tmp_path):
    state, news = tmp_path / "state", []
    with (
        Service(write_config(tmp_path), "--checkpoint", state, core=REAL) as service,
        Connection(service.endpoint, "simulator") as link,
    ):
        for index in range(4):
            reply = link.exchange(cycle(index, goal(law="ipm")) if index == 1 else cycle(index))
            news.append((len(reply.goals), len(reply.plans), len(read_saved(state).journal)))
    assert news == [(0, 0, 1), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
