import socket

import pytest

from fsw.service.health import HealthCounters
from fsw.service.pacer import Pacer
from interfaces.link import Connection, Refused
from interfaces.messages.cycles import Reply
from tests.support.service import CYCLE_NS, Service, coast, cycle, fsw, goal, write_config


@pytest.fixture
def pacer():
    """A period of one wall second, with cycle 0 run at wall time 100."""
    pacer = Pacer(CYCLE_NS, rate=10, last_cycle_ns=None)
    assert pacer.due_s == float("inf")
    pacer.accept(cycle(0), 100.0)
    assert pacer.take(100.0) == (cycle(0), 0)
    return pacer


def test_a_cycle_runs_when_its_message_arrives(pacer):
    pacer.accept(cycle(1), 101.1)
    assert (pacer.due_s, pacer.take(101.1)) == (101.1, (cycle(1), 0))


def test_cycles_go_on_without_messages(pacer):
    for index in (1, 2, 3):
        assert pacer.due_s == pytest.approx(100.5 + index)
        empty, skipped = pacer.take(pacer.due_s)
        assert (empty.time_ns, empty.navigation, skipped) == (index * CYCLE_NS, (), 0)


def test_a_late_message_joins_the_next_cycle_and_its_double_does_not(pacer):
    pacer.take(101.5)
    pacer.accept(cycle(2), 102.0)
    assert pacer.is_late(cycle(1))
    assert [pacer.accept(cycle(1, goal()), 102.0) for _ in range(2)] == [True, False]
    merged, _ = pacer.take(102.0)
    assert merged.navigation == cycle(1).navigation + cycle(2).navigation
    assert (merged.time_ns, merged.telecommands) == (2 * CYCLE_NS, (goal(),))


def test_a_backlog_becomes_one_cycle(pacer):
    for index in (1, 2, 3):
        pacer.accept(cycle(index, goal()), 103.0)
    merged, skipped = pacer.take(103.0)
    assert (len(merged.navigation), len(merged.telecommands), skipped) == (3, 1, 2)


def test_a_simulator_that_paused_is_waited_for(pacer):
    for _ in range(3):
        pacer.take(pacer.due_s)
    pacer.accept(cycle(1), 104.0)
    assert pacer.due_s == pytest.approx(107.5)  # Its cycle 4 comes at 107.


def test_percentiles_are_within_two_per_cent_and_never_low():
    counters = HealthCounters()
    for milliseconds in range(1, 1001):
        counters.count_cycle(milliseconds / 1e3)
    health = counters.report(0, 1.0)
    assert 0.50 <= health.cycle_p50_s <= 0.51
    assert 0.99 <= health.cycle_p99_s <= health.cycle_max_s == 1.0


def next_reply(link):
    while not isinstance(answer := link.receive(20), Reply):
        assert answer is not None
    return answer


def test_it_cycles_through_silence_and_replays(tmp_path):
    path = tmp_path / "flight.mcap"
    with (
        Service(write_config(tmp_path), "--record", path) as service,
        Connection(service.endpoint, "simulator", realtime_rate=500) as link,
    ):
        link.handshake()
        for index in (0, 0, 2, 1):
            link.send(cycle(index, goal()))
        replies = [next_reply(link) for _ in range(10)]
        with pytest.raises(Refused, match="lock-step"):
            link.exchange(coast(1000, 2))
        assert link.status().health.realtime_rate == 500
    times_ns = [reply.time_ns for reply in replies]
    assert times_ns == sorted(set(times_ns))
    assert sum(len(reply.commands) for reply in replies) == 1
    assert fsw("replay", path).returncode == 0


def test_cycles_that_cannot_keep_up_are_counted(tmp_path):
    with (
        Service(write_config(tmp_path)) as service,
        Connection(service.endpoint, "simulator", realtime_rate=1e7) as link,
    ):
        link.handshake()
        link.send(cycle(0))
        for _ in range(3):
            next_reply(link)
        with Connection(service.endpoint, "operator") as operator:
            status = operator.status()
    assert status.health.overruns == status.health.cycles >= 3
    assert status.health.skipped > 0
    assert "cycle-overrun" in [event.name for event in status.events]


def test_the_simulator_may_start_first_and_outlive_the_service(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as placeholder:
        endpoint = f"tcp://127.0.0.1:{placeholder.getsockname()[1]}"
        link = Connection(endpoint, "simulator", realtime_rate=100)
        assert not link.send(cycle(0, goal("stale")))
    options = ("--endpoint", endpoint, "--checkpoint", tmp_path / "state")
    replies, indices = [], iter(range(1, 2000))
    with link:
        for _ in range(2):
            with Service(write_config(tmp_path), *options):
                while link.receive():
                    pass
                while not isinstance(answer := link.receive(0.1), Reply):
                    link.send(cycle(next(indices)))
                replies.append(answer)
    assert replies[0].time_ns < replies[1].time_ns
    assert replies[0].results == ()
