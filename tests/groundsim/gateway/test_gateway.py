"""The gateway's process, between a service with a toy core and a client of the dictionary."""

import socket
import subprocess
import sys
import time
from contextlib import closing
from datetime import UTC, datetime
from itertools import count

import pytest

from groundsim.gateway.latest import Latest
from groundsim.gateway.peer import Peer
from groundsim.gateway.telemetry import Packet
from interfaces.link import Connection, load_client_keys
from interfaces.link.keys import create_key_file
from interfaces.messages.session import Health, Status
from interfaces.messages.telemetry import GoalStatus
from interfaces.recording import Topic, read_recording
from tests.support.packets import Station, encode, gateway, printed
from tests.support.service import CONFIG, ROOT, Service, cycle, goal, write_config


def taken(recording):
    """The telecommands that have reached the service."""
    entries = (entry for entry in read_recording(recording) if entry.topic == Topic.RECEIVED)
    return [entry.message for entry in entries if entry.message.type == "telecommand"]


def wait_until_taken(recording, how_many):
    deadline_s = time.monotonic() + 30
    while len(taken(recording)) < how_many:
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    """A gateway's port, the service's recording, and a function that runs a cycle."""
    folder = tmp_path_factory.mktemp("gateway")
    (folder / "flight.toml").write_text(f"epoch = 2016-12-31T23:59:50Z\n{CONFIG}")
    with (
        Service(folder / "flight.toml", "--record", folder / "flight.mcap") as service,
        Connection(service.endpoint, "simulator") as link,
        gateway(service.endpoint) as port,
    ):
        indices = count(4)
        link.exchange(cycle(3, goal()))
        yield port, folder / "flight.mcap", lambda: link.exchange(cycle(next(indices)))


def test_a_new_client_gets_the_latest_state_in_utc(flight):
    with Station(flight[0]) as station:
        station.wait_for(goal_goal="raise", goal_state="flying")
        housekeeping = station.wait_for(telemetry_spacecraft="sat")
    assert {"welcome_epoch", "event_text"} <= {key for each in station.packets for key in each}
    assert housekeeping["telemetry_time_ns"] == 30e9
    # 2016 ended with a leap second.
    assert housekeeping["utc_ms"] == datetime(2017, 1, 1, 0, 0, 19, tzinfo=UTC).timestamp() * 1e3


def test_commands_go_once_and_in_order_and_their_sender_alone_gets_verdicts(flight):
    port, recording, run_cycle = flight
    before = len(taken(recording))
    with Station(port) as sender, Station(port) as other:
        sender.wait_for(gateway_service="connected")
        for name in ("safe", "resume", "safe"):
            sender.send(name, spacecraft="sat")
        sender.socket.shutdown(socket.SHUT_WR)
        wait_until_taken(recording, before + 3)
        time.sleep(1.2)  # Longer than a client of the link waits before it repeats itself.
        run_cycle()
        for name in ("safe", "resume", "safe"):
            verdict = sender.wait_for(verification_command=name, verification_verdict="accepted")
            assert sender.wait_for(PKT_APID=verdict["PKT_APID"])["verification_verdict"] == "idle"
            assert other.wait_for(result_accepted=True)["result_id"].startswith(f"{name}-")
    assert [sent.action.kind for sent in taken(recording)[before:]] == ["safe", "resume", "safe"]
    assert not any("verification_id" in packet for packet in other.packets)


def test_an_id_serves_one_telecommand(flight):
    port, recording, run_cycle = flight
    with Station(port) as station:
        station.wait_for(gateway_service="connected")
        before = len(taken(recording))
        station.send("abort", spacecraft="sat", id="one")
        station.send("safe", spacecraft="sat", id="one")
        refusal = station.wait_for(verification_command="safe", verification_verdict="refused")
        assert "choose a new one" in refusal["verification_reason"]
        wait_until_taken(recording, before + 1)
        run_cycle()
        station.wait_for(verification_id="one", verification_verdict="accepted")
    assert [sent.action.kind for sent in taken(recording)[before:]] == ["abort"]


def test_bad_packets_are_counted_and_reach_no_service(flight):
    port, recording, _ = flight
    before, whole = len(taken(recording)), encode("safe", spacecraft="sat")
    with Station(port) as station:
        for data in (whole[:-1], b"POST / HTTP/1.1\r\n\r\n" + whole):
            with Station(port) as brief:
                brief.wait_for(gateway_service="connected")
                brief.socket.sendall(data)
        station.socket.sendall(b"\x18\x0b\xc0\0\0\0\0" + b"\xff" * 9)
        station.wait_for(gateway_cut=1, gateway_unknown=1, gateway_damaged=2)
        station.send("goal_change", spacecraft="sat", id="empty")
        refusal = station.wait_for(result_id="empty", result_accepted=False)
    assert "at least one" in refusal["result_reason"]
    assert len(taken(recording)) == before


def test_a_restart_is_followed_and_no_command_is_repeated_or_kept_for_it(tmp_path):
    recording, files = tmp_path / "flight.mcap", ("--checkpoint", tmp_path / "flight.state")
    with (
        Service(write_config(tmp_path), "--record", recording, *files) as service,
        Connection(service.endpoint, "simulator") as link,
        gateway(service.endpoint) as port,
        Station(port) as station,
    ):
        link.exchange(cycle(0))
        station.wait_for(telemetry_time_ns=0)
        station.send("abort", spacecraft="sat")
        wait_until_taken(recording, 1)
        service.kill()
        station.send("resume", spacecraft="sat")
        station.wait_for(verification_command="abort", verification_verdict="unknown")
        refusal = station.wait_for(verification_command="resume", verification_verdict="refused")
        assert "not sent" in refusal["verification_reason"]

        service.restart()
        station.wait_for(event_name="restarted")
        station.send("safe", spacecraft="sat")
        wait_until_taken(recording, 2)
        link.exchange(cycle(3))
        station.wait_for(mode_mode="safe")
    assert [sent.action.kind for sent in taken(recording)] == ["abort", "safe"]


def test_an_observer_key_watches_and_cannot_command(tmp_path):
    own, its, flyer = (create_key_file(tmp_path / name) for name in ("own", "service", "flyer"))
    clients = "".join(
        f"[[link.clients]]\nname = '{role}'\npublic_key = '{pair.public_key}'\nrole = '{role}'\n"
        for role, pair in (("observer", own), ("simulator", flyer))
    )
    options = "--key-file", tmp_path / "own", f"--service-key={its.public_key}"
    keys = load_client_keys(tmp_path / "flyer", its.public_key)
    with (
        Service(write_config(tmp_path, f"[link]\nkey_file = 'service'\n{clients}")) as service,
        Connection(service.endpoint, "simulator", keys=keys) as link,
        gateway(service.endpoint, *options) as port,
        Station(port) as station,
    ):
        link.exchange(cycle(0))
        station.wait_for(telemetry_spacecraft="sat")
        station.send("safe", spacecraft="sat")
        station.wait_for(
            verification_verdict="refused", verification_reason="this key is read-only"
        )


def test_a_client_that_does_not_read_loses_whole_routine_packets_first():
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        socket.create_connection(listener.getsockname(), 30) as client,
        closing((peer := Peer(listener.accept()[0])).socket),
    ):
        dropped = 0
        for _ in range(400):
            dropped += peer.queue([Packet(1, bytes(60_000))], is_routine=True)
            peer.write()
        assert (dropped > 0, peer.queue([Packet(1, b"urgent")])) == (True, 0)
        stream = bytearray()
        while not stream.endswith(b"urgent"):
            peer.write()
            stream += client.recv(2**20)
    assert len(stream) == (400 - dropped) * 60_006 + 12
    assert int.from_bytes(stream[-10:-8]) == 0xC000 + 400


def test_a_status_makes_up_for_a_lost_publication_once():
    about = {"spacecraft": "sat", "goal": "g", "target": {"kind": "change", "da_km": 1.0}}
    flying, met = (
        GoalStatus(time_ns=time_ns, state=state, **about)
        for time_ns, state in enumerate(("flying", "met"))
    )
    counts = {key: 0 for key, field in Health.model_fields.items() if field.is_required()}
    health = Health(**counts | {"time_ns": 9, "realtime_rate": None})
    status = Status(health=health, modes={}, telemetry=(), goals=[met], plans=(), events=())
    latest = Latest()
    assert latest.add(flying)
    assert (latest.missed(status), latest.missed(status)) == ([met], [])
    assert (latest.add(flying), latest.add(met)) == (False, False)
    latest.missed(status.model_copy(update={"goals": ()}))
    assert list(latest) == []


def test_the_commands_print_the_dictionary_and_name_a_port_that_is_taken(flight):
    def groundsim(*arguments):
        command = [sys.executable, "-m", "groundsim", *map(str, arguments)]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=60)

    assert groundsim("xtce").stdout == printed() + "\n"
    done = groundsim("gateway", f"127.0.0.1:{flight[0]}", "--port", flight[0])
    assert (done.returncode, "in use" in done.stderr) == (2, True)
