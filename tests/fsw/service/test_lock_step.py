import math
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import zmq

from interfaces.link import Connection, LinkError, Refused, Subscription
from interfaces.messages.cycles import Cycle
from interfaces.messages.telecommands import Result, Safe, Telecommand
from interfaces.messages.thrusters import ValveStatus
from interfaces.recording import Topic, read_recording
from tests.support.service import (
    CYCLE_NS,
    ROOT,
    TOY,
    Service,
    ask,
    coast,
    cycle,
    fsw,
    goal,
    raw_client,
    write_config,
)

SAFE = Telecommand(id="safe", spacecraft=["sat"], action=Safe())


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    with Service(write_config(tmp_path_factory.mktemp("warm"))) as service:
        yield service


@pytest.fixture
def service(warm, tmp_path):
    warm.order(config=write_config(tmp_path), record=tmp_path / "flight.mcap")
    return warm


@pytest.fixture
def simulator(service):
    with Connection(service.endpoint, "simulator") as link:
        yield link


@pytest.fixture
def operator(service):
    with Connection(service.endpoint, "operator") as link:
        link.handshake()
        yield link


def test_the_welcome_describes_the_flight(service, simulator):
    welcome = simulator.handshake()
    assert (welcome.cycle_ns, welcome.controls, welcome.time_ns) == (CYCLE_NS, ("sat",), None)
    assert welcome.epoch == "2026-01-01T00:00:00+00:00"
    assert welcome.telemetry_endpoint == service.telemetry_endpoint
    assert service.endpoint.startswith("tcp://127.0.0.1:")


def test_a_repeat_gets_the_same_reply_and_is_not_run_again(simulator):
    first = simulator.exchange(cycle(1, goal()))
    assert len(first.commands) == 1
    assert simulator.exchange(cycle(1, goal())) == first
    assert simulator.status().health.cycles == 1


def test_a_reset_carries_nothing_over(service, tmp_path):
    replies = []
    for _ in range(2):
        service.order(config=write_config(tmp_path))
        with Connection(service.endpoint, "simulator") as link:
            assert link.handshake().time_ns is None
            replies.append([link.exchange(cycle(0)), link.exchange(cycle(1, goal()))])
    assert replies[0] == replies[1]


def test_a_bad_reset_is_reported_and_the_process_goes_on(service, tmp_path):
    assert "missing.toml" in service.order(config=tmp_path / "missing.toml")["error"]
    assert "endpoint" in service.order(config=write_config(tmp_path))


def test_a_telecommand_joins_the_next_cycle_and_gets_one_result(
    service, simulator, operator, tmp_path
):
    simulator.exchange(cycle(0))
    operator.send(SAFE)
    operator.send(SAFE)
    operator.status()
    reply = simulator.exchange(coast(1, 50))
    assert (reply.time_ns, reply.modes) == (CYCLE_NS, {"sat": "safe"})
    assert simulator.exchange(coast(1, 50)) == reply
    simulator.exchange(coast(2, 50))

    assert operator.status().modes == {"sat": "safe"}
    assert operator.receive() == Result(id="safe", time_ns=CYCLE_NS, accepted=True)
    assert operator.receive() is None

    assert service.order() == {}
    recording = read_recording(tmp_path / "flight.mcap")
    inputs = [entry.message for entry in recording if entry.topic == Topic.INPUT]
    assert inputs == [cycle(0), cycle(1, SAFE), coast(2, 50)]
    assert not recording.is_cut_off


def test_subscribers_get_telemetry_health_and_changes(service, simulator):
    with Subscription(service.telemetry_endpoint) as subscription:
        index = 0
        while subscription.receive(0.01) is None and index < 6000:
            simulator.exchange(cycle(index := index + 3))
        simulator.exchange(cycle(index + 3, goal(), SAFE))
        expected = {"event", "goal", "mode", "telemetry", "health"}
        while expected:
            expected.discard(subscription.receive(20).type)


def test_malformed_messages_are_counted_and_the_service_goes_on(service):
    with raw_client(service.endpoint) as socket:
        assert ask(socket, {"type": "inquiry"})["code"] == "no-hello"
        assert ask(socket, {"type": "hello", "protocol": 2, "novel": 1})["code"] == "protocol"
        assert ask(socket, {"type": "hello", "role": "simulator", "novel": 1})["type"] == "welcome"
        assert "time_ns" in ask(socket, {"type": "cycle", "time_ns": float("nan")})["reason"]
        assert "limit is" in ask(socket, bytes(4 * 2**20 + 1))["reason"]
        socket.send(b"", zmq.SNDMORE)
        refusal = ask(socket, {"type": "cycle", "time_ns": 0})
        assert ("one frame" in refusal["reason"], refusal["count"]) == (True, 5)
        assert ask(socket, {"type": "cycle", "time_ns": 0})["type"] == "reply"
        status = ask(socket, {"type": "inquiry"})
    assert (status["health"]["refused"], status["events"][-1]["name"]) == (5, "message-refused")


@pytest.mark.parametrize("number", [math.nan, -math.inf, 1e300])
def test_a_bad_state_is_left_out_and_the_rest_is_taken(service, simulator, tmp_path, number):
    valve = ValveStatus(spacecraft="sat", closed=False, since_ns=0)
    sound = cycle(0, SAFE, thrusters=[valve])
    bad = sound.navigation[0].model_copy(update={"position_m": (1.0, number, 1.0)})
    reply = simulator.exchange(sound.model_copy(update={"navigation": (bad, *sound.navigation)}))
    assert reply.modes == {"sat": "safe"}
    event = simulator.status().events[0]
    assert (event.name, "of sat" in event.text, "position_m" in event.text) == (
        "input-invalid",
        True,
        True,
    )

    for first, bad_index in ((1, 3), (4, 0)):
        states = np.array(coast(first, 5).state_array())
        states[bad_index, 0, 4] = number
        update = {"states": states.tobytes(), "thrusters": (valve,)}
        simulator.exchange(coast(first, 5).model_copy(update=update))

    service.order()
    taken = [e.message for e in read_recording(tmp_path / "flight.mcap") if e.topic == Topic.INPUT]
    assert taken == [
        sound,
        coast(1, 3).model_copy(update={"thrusters": (valve,)}),
        Cycle(sequence=4, time_ns=4 * CYCLE_NS, thrusters=[valve]),
    ]


def test_a_wild_time_is_refused(simulator):
    simulator.exchange(cycle(0))
    with pytest.raises(Refused, match="30 days"):
        simulator.exchange(Cycle(sequence=1, time_ns=2**61))
    assert simulator.exchange(cycle(2)).time_ns == 2 * CYCLE_NS


def test_only_the_newest_simulator_may_cycle(service, simulator, operator):
    simulator.exchange(cycle(0))
    with Connection(service.endpoint, "simulator", "newer") as newer:
        for _ in range(2):
            assert newer.handshake().time_ns == 0
        [event] = operator.status().events
        assert (event.name, event.severity) == ("simulator-replaced", "warning")
        assert "'newer' has taken the place of 'anonymous'" in event.text
        for other in (simulator, operator):
            with pytest.raises(Refused, match="simulator"):
                other.exchange(cycle(1))


def test_a_client_may_reconnect_under_its_old_identity(service):
    hello = {"type": "hello", "role": "operator"}
    with raw_client(service.endpoint, routing_id=b"same") as old:
        ask(old, hello)
        with raw_client(service.endpoint, routing_id=b"same") as new:
            assert ask(new, hello)["type"] == "welcome"


def test_a_flood_that_never_reads_stalls_nothing(service, simulator, operator):
    with raw_client(service.telemetry_endpoint, zmq.SUB, subscribe=b"", rcvhwm=1, rcvbuf=1024):
        for index in range(3000):
            operator.send(goal(f"flood-{index}"))
        for index in range(300):
            reply = simulator.exchange(coast(30 * index, 30))
            assert len(reply.results) <= 16
    assert simulator.status().health.refused > 500


def test_a_full_queue_answers_at_once(operator):
    for index in range(64):
        operator.send(goal(f"waits-{index}"))
    result = operator.command(goal("one too many"))
    assert (result.accepted, "again later" in result.reason) == (False, True)


def test_a_taken_port_is_bad_input_and_touches_no_file(service, tmp_path):
    recording = tmp_path / "flight.mcap"
    done = fsw(
        "serve", tmp_path / "flight.toml", "--endpoint", service.endpoint, "--record", recording
    )
    assert (done.returncode, "cannot listen" in done.stderr) == (2, True)
    assert list(tmp_path.glob("*.mcap")) == [recording]


def test_sigterm_finishes_the_recording(tmp_path):
    path = tmp_path / "flight.mcap"
    with (
        Service(write_config(tmp_path), "--record", path) as service,
        Connection(service.endpoint, "simulator") as link,
    ):
        link.exchange(cycle(0))
        service.process.send_signal(signal.SIGTERM)
        assert service.process.wait(60) == 0
        with pytest.raises(LinkError, match="has stopped"):
            link.exchange(cycle(1), alive=lambda: service.process.poll() is None)
    recording = read_recording(path)
    assert [entry.message.type for entry in recording] == ["hello", "welcome", "cycle", "reply"]
    assert not recording.is_cut_off


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_sigterm_before_it_serves_is_a_clean_stop_too(tmp_path):
    os.mkfifo(config := tmp_path / "flight.toml")
    command = [sys.executable, "-m", TOY, "serve", config]
    # Opening the pipe returns once the service has begun to read its configuration.
    with subprocess.Popen(command, cwd=ROOT) as process, config.open("w"):
        process.terminate()
        assert process.wait(60) == 0


def test_a_scenario_is_not_taken_for_a_configuration():
    done = fsw("serve", ROOT / "groundsim/scenarios/opm.toml")
    assert (done.returncode, "opm.toml --flight" in done.stderr) == (2, True)


@pytest.mark.parametrize("cycles", [9, 4])
def test_a_trial_has_no_effect_whether_its_coast_is_then_cut_or_not(service, tmp_path, cycles):
    replies = []
    for is_tried in (False, True):
        service.order(config=write_config(tmp_path), record=(path := tmp_path / f"{is_tried}.mcap"))
        with Connection(service.endpoint, "simulator") as link:
            link.exchange(cycle(0))
            if is_tried:
                reach = link.try_out(coast(1, 9).model_copy(update={"is_trial": True}))
                assert (reach.time_ns, link.status().health.time_ns) == (9 * 10**10, 0)
            replies.append((link.exchange(coast(1, cycles)), link.exchange(cycle(10, goal()))))
    service.order()
    assert replies[0] == replies[1]
    assert "bit for bit: 3 exchanges" in fsw("replay", path).stdout
