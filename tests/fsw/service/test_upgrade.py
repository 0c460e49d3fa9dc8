"""Flights that an earlier release began go on in this one, judged from the simulator's truth."""

import math
import shutil
import struct
import zlib

import msgpack
import pytest

from interfaces.link import Connection
from interfaces.recording import Topic, read_recording
from tests.support.service import REAL, Service, fsw, write_config
from tests.support.stored_flights import StoredFlight

pytestmark = pytest.mark.slow

RESIZE_M_S = 0.590  # What the first release spends on the resize when it is not disturbed.
CHECKPOINT_START = len(b"ORBITKEEPER STATE\n") + 4

# The restart file, whether the recording is there too, and a change that makes the core differ.
RESTARTS = {
    "after a clean stop": ("stopped", False, {}),
    "after a kill": ("killed", False, {}),
    "ordering sooner": ("killed", False, {"check_lead_s": 200.0}),
    "ordering later": ("killed", False, {"check_lead_s": 0.0}),
    "ordering sooner, recorded": ("killed", True, {"check_lead_s": 200.0}),
    "ordering otherwise, recorded": ("killed", True, {"model_error_m_s2": 1e-6}),
}
every_restart = pytest.mark.parametrize("restart", RESTARTS)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(write_config(tmp_path_factory.mktemp("upgrade")), core=REAL) as service:
        yield service


@pytest.fixture(scope="module")
def impatient(tmp_path_factory):
    config = write_config(tmp_path_factory.mktemp("impatient"))
    with Service(config, core="tests.support.impatient_fsw") as service:
        yield service


@pytest.fixture(params=["stopped", "killed", "killed, with no time to plan again"])
def upgrade(request):
    """A service, and how the flight that it is to go on with had ended."""
    state, _, is_impatient = request.param.partition(",")
    service = request.getfixturevalue("impatient" if is_impatient else "service")

    def files(flight):
        names = {"config": "flight.toml", "checkpoint": f"{state}.state"}
        return {key: flight.folder / name for key, name in names.items()}

    return service, files


def retune(path, parameters):
    """With other parameters in its snapshot, the core answers the journal as another release."""
    data = path.read_bytes()
    [length] = struct.unpack_from("<I", data, CHECKPOINT_START)
    start = CHECKPOINT_START + 12
    checkpoint = msgpack.unpackb(data[start : start + length])
    checkpoint["core"]["parameters"] |= parameters
    payload = msgpack.packb(checkpoint)
    head = struct.pack("<II", len(payload), zlib.crc32(payload))
    frame = head + struct.pack("<I", zlib.crc32(head)) + payload
    path.write_bytes(data[:CHECKPOINT_START] + frame + data[start + length :])


def files_of(flight, restart):
    state, is_recorded, parameters = RESTARTS[restart]
    files = {
        "config": flight.folder / "flight.toml",
        "checkpoint": flight.folder / f"{state}.state",
    }
    retune(files["checkpoint"], parameters)
    return files | ({"record": flight.folder / "recording.mcap"} if is_recorded else {})


def go_on(service, flight, files):
    assert "error" not in (answer := service.order(**files)), answer
    with Connection(service.endpoint, "simulator") as link:
        flight.fly_on(link)
        status = link.status()
    old, new = flight.orders(flight.old_replies), flight.orders(flight.new_replies)
    assert all(len(old[number] | new[number]) == 1 for number in {*old, *new}), "an id is reused"
    sent = {number for number in old if old[number]}
    assert sent <= flight.fired(), "an order is lost"
    commands = [command for reply in flight.new_replies for command in reply.commands]
    assert not [order for order in commands if order.kind == "cancel" and order.id in sent]
    return flight.summary(), status


def require_the_resize(summary, status):
    [goal] = summary.goals
    assert (goal.met, status.goals[-1].state) == (True, "met")
    assert goal.dv_m_s == pytest.approx(RESIZE_M_S, rel=0.15)  # A burn flown twice adds a third.


@every_restart
@pytest.mark.parametrize("name", ["mid-plan", "just-ordered", "before-burn", "mid-burn"])
def test_a_goal_is_finished(service, tmp_path, name, restart):
    flight = StoredFlight(name, tmp_path)
    require_the_resize(*go_on(service, flight, files_of(flight, restart)))


@every_restart
def test_a_formation_is_kept(service, tmp_path, restart):
    flight = StoredFlight("keeping", tmp_path)
    summary, status = go_on(service, flight, files_of(flight, restart))
    assert (summary.goals[0].error_m < 10, status.goals[-1].state) == (True, "holding")


@every_restart
def test_an_escape_is_flown(service, tmp_path, restart):
    flight = StoredFlight("escape", tmp_path)
    summary, _ = go_on(service, flight, files_of(flight, restart))
    assert summary.closest_approach.distance_m > 100
    assert summary.spacecraft["deputy"].dv_m_s < 0.2


@every_restart
def test_safe_mode_lasts(service, tmp_path, restart):
    flight = StoredFlight("safe-mode", tmp_path)
    _, status = go_on(service, flight, files_of(flight, restart))
    assert status.modes == {"deputy": "safe"}
    assert not flight.orders(flight.new_replies)


@pytest.mark.parametrize("restart", ["after a kill", "ordering otherwise, recorded"])
def test_the_last_input_sent_again_gets_the_old_order_or_none(service, tmp_path, restart):
    flight = StoredFlight("just-ordered", tmp_path)
    files = files_of(flight, restart)
    for _ in range(2):  # A second restart before the next input must change nothing.
        service.order(**files)
        with Connection(service.endpoint, "simulator") as link:
            commands = link.exchange(flight.last_inputs).commands
        assert commands == (flight.old_replies[-1].commands if "record" in files else ())
    require_the_resize(*go_on(service, flight, files))


@pytest.mark.parametrize("restart", ["after a kill", "ordering otherwise, recorded"])
def test_an_order_that_never_arrived_is_made_up_for(service, tmp_path, restart):
    flight = StoredFlight("just-ordered", tmp_path, hears_last_reply=False)
    summary, status = go_on(service, flight, files_of(flight, restart))
    assert (summary.goals[0].met, status.goals[-1].state) == (True, "met")


@pytest.mark.parametrize("check_lead_s", [0.0, 200.0])
@pytest.mark.parametrize("killed_s", [2380, 2450, 6000])
def test_this_releases_journal_binds_a_later_core_too(service, tmp_path, killed_s, check_lead_s):
    flight = StoredFlight("mid-plan", tmp_path)
    files = files_of(flight, "after a clean stop")
    service.order(**files)
    with Connection(service.endpoint, "simulator") as link:
        flight.fly_on(link, until_ns=killed_s * 10**9)
    flight.old_replies, flight.new_replies = flight.old_replies + flight.new_replies, []
    as_killed = shutil.copy(files["checkpoint"], tmp_path / "as-killed.state")
    retune(as_killed, {"check_lead_s": check_lead_s})
    require_the_resize(*go_on(service, flight, files | {"checkpoint": as_killed}))


def test_a_burn_flown_while_the_disk_was_full_is_not_flown_again(service, tmp_path):
    flight = StoredFlight("mid-plan", tmp_path)
    files = files_of(flight, "after a clean stop")
    service.order(**files)
    with Connection(service.endpoint, "simulator") as link:
        flight.fly_on(link, until_ns=1000 * 10**9)
        stale = shutil.copy(files["checkpoint"], tmp_path / "behind.state")
        flight.fly_on(link, until_ns=3000 * 10**9)
    flight.old_replies, flight.new_replies = flight.old_replies + flight.new_replies, []
    assert flight.fired()
    (tmp_path / "behind.state.stale").touch()
    require_the_resize(*go_on(service, flight, files | {"checkpoint": stale}))


def test_the_recording_goes_on_from_the_new_cores_state(service, tmp_path):
    flight = StoredFlight("mid-burn", tmp_path)
    files = files_of(flight, "ordering sooner, recorded")
    go_on(service, flight, files)
    service.order()
    entries = list(read_recording(files["record"]))
    replies = [entry.message for entry in entries if entry.topic == Topic.OUTPUT]
    assert replies == flight.old_replies + flight.new_replies
    assert {entry.time_ns for entry in entries if entry.topic == Topic.STATE} == {flight.stopped_ns}
    done = fsw("replay", files["record"], "--from", 1, core=REAL)
    assert f"bit for bit: {len(flight.new_replies)} exchanges" in done.stdout
    assert fsw("replay", files["record"], "--from", 9000, core=REAL).returncode == 2


def test_a_setting_that_was_left_out_keeps_the_value_that_it_had(service, tmp_path):
    flight = StoredFlight("mid-burn", tmp_path)
    files = files_of(flight, "after a clean stop")
    text = files["config"].read_text()
    without_model = text[: text.index("[onboard]")] + text[text.index("[[spacecraft]]") :]
    files["config"].write_text(without_model)
    for _ in range(2):  # The second start reads the file that the first wrote.
        assert "error" not in service.order(**files)
    files["config"].write_text(text.replace("gravity_degree = 2", "gravity_degree = 4"))
    assert "another flight configuration" in service.order(**files)["error"]


def events_of(replies):
    return {event.name for reply in replies for event in reply.events}


def test_a_burn_and_a_conjunction_of_the_second_release_are_seen_through(upgrade, tmp_path):
    (service, files), flight = upgrade, StoredFlight("under-way", tmp_path)
    require_the_resize(*go_on(service, flight, files(flight)))
    assert "conjunction-passed" in events_of(flight.new_replies)


def test_an_approved_plan_is_flown_with_no_new_approval(upgrade, tmp_path):
    (service, files), flight = upgrade, StoredFlight("approved", tmp_path)
    summary, _ = go_on(service, flight, files(flight))
    [plan] = [plan for reply in flight.old_replies for plan in reply.plans]
    [fire] = flight.orders(flight.new_replies)[1]
    assert fire.start_ns == pytest.approx(plan.burns[0].start_ns, abs=60 * 10**9)
    assert summary.goals[0].dv_m_s > 0.9 * math.hypot(*plan.burns[0].dv_rtn_m_s)
    assert "conjunction-passed" in events_of(flight.new_replies)


def test_a_goal_that_was_holding_still_is_with_the_same_arrival(upgrade, tmp_path):
    (service, files), flight = upgrade, StoredFlight("holding", tmp_path)
    published = [status for reply in flight.old_replies for status in reply.goals][-1]
    assert (published.state, published.arrival_ns > 0) == ("holding", True)
    summary, status = go_on(service, flight, files(flight))
    assert (status.goals, summary.goals[0].error_m < 10) == ((published,), True)
    assert not [status for reply in flight.new_replies for status in reply.goals]
    numbers = [p.number for reply in flight.old_replies + flight.new_replies for p in reply.plans]
    assert numbers == sorted(set(numbers))


def test_a_goal_that_was_met_stays_so_and_the_one_after_it_is_flown(upgrade, tmp_path):
    (service, files), flight = upgrade, StoredFlight("followed", tmp_path)
    [met] = [goal for reply in flight.old_replies for goal in reply.goals if goal.state == "met"]
    summary, status = go_on(service, flight, files(flight))
    assert (status.goals[0], status.goals[1].state, summary.goals[1].met) == (met, "met", True)
    assert {goal.goal for reply in flight.new_replies for goal in reply.goals} == {"goal-2"}


@pytest.mark.parametrize("name", ["mid-plan", "just-ordered", "mid-burn"])
def test_a_goal_is_finished_by_a_core_that_only_followed_the_journal(impatient, tmp_path, name):
    flight = StoredFlight(name, tmp_path)
    require_the_resize(*go_on(impatient, flight, files_of(flight, "ordering sooner, recorded")))
