"""No one message moves the flight's clock far, and a true gap is survived."""

import pytest

from interfaces.link import Connection, Refused
from interfaces.messages.cycles import Reply
from interfaces.messages.telecommands import Safe, Telecommand
from interfaces.messages.thrusters import ValveStatus
from interfaces.recording import Topic, read_recording
from tests.support.service import CYCLE_NS, REAL, Service, coast, cycle, goal, write_config

HOUR, DAY = 360, 8640  # in cycles
SAFE = Telecommand(id="safe", spacecraft=["sat"], action=Safe())
LATER = goal("later").model_copy(update={"at_ns": HOUR // 2 * CYCLE_NS})


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    with Service(write_config(tmp_path_factory.mktemp("warm")), core=REAL) as service:
        yield service


@pytest.fixture
def restart(warm, tmp_path):
    """Starts or restarts the flight, and gives a simulator's link to it."""
    files = {"checkpoint": tmp_path / "state", "record": tmp_path / "flight.mcap"}

    def start(rate=None):
        warm.order(config=write_config(tmp_path), **files)
        return Connection(warm.endpoint, "simulator", realtime_rate=rate)

    return start


@pytest.mark.parametrize("ahead", [HOUR, 25 * DAY])
@pytest.mark.parametrize("wild", [cycle, lambda index: coast(index, 3)], ids=["cycle", "coast"])
@pytest.mark.parametrize("when", ["first", "in flight", "before a restart", "after a restart"])
def test_one_message_from_the_future_changes_nothing(restart, ahead, wild, when):
    if when != "first":
        with restart() as link:
            link.exchange(cycle(0, LATER))
            if when == "before a restart":
                link.exchange(wild(ahead))
    with restart() as link:
        if when == "in flight":
            link.exchange(cycle(1))
        for _ in range(0 if when == "before a restart" else 3):  # A repeat confirms nothing.
            link.exchange(wild(ahead))
        reply = link.exchange(cycle(2, LATER, SAFE))
        status = link.status()
    assert (reply.time_ns, reply.modes) == (2 * CYCLE_NS, {"sat": "safe"})
    assert (status.health.time_ns, status.timeline) == (2 * CYCLE_NS, (LATER,))
    assert ("cycle-out-of-order" in [e.name for e in status.events]) or when == "before a restart"


def test_a_true_gap_loses_no_telecommand_or_status_and_a_wild_time_after_it_is_held(
    restart, warm, tmp_path
):
    valve = ValveStatus(spacecraft="sat", closed=False, since_ns=0)
    with restart() as link:
        link.exchange(cycle(0))
        assert link.exchange(cycle(3 * DAY, SAFE, thrusters=[valve])).time_ns == 3 * DAY * CYCLE_NS
        link.exchange(cycle(6 * DAY))
        for index in (1, 2):
            link.exchange(coast(3 * DAY + index, 1))
        status = link.status()
    warm.order()
    assert (status.health.time_ns, status.modes) == ((3 * DAY + 2) * CYCLE_NS, {"sat": "safe"})
    taken = [e.message for e in read_recording(tmp_path / "flight.mcap") if e.topic == Topic.INPUT]
    assert [status for inputs in taken for status in inputs.thrusters] == [valve]


@pytest.mark.parametrize(("first", "step"), [(400 * DAY, 1), (0, HOUR)])
def test_a_simulator_may_begin_late_or_take_long_steps(restart, first, step):
    with restart() as link:
        for count in range(6):
            link.exchange(cycle(index := first + count * step))
            assert count < 3 or link.status().health.time_ns == index * CYCLE_NS


def test_a_cycle_that_is_a_little_ahead_does_not_shut_out_safe(restart):
    with restart() as link:
        for index in (0, 9):
            link.exchange(cycle(index))
        reply = link.exchange(cycle(1, SAFE))
    assert (reply.modes, reply.commands[0].kind) == ({"sat": "safe"}, "isolate")


def test_real_time_keeps_to_the_true_tags_too(restart):
    with restart(rate=0.01) as link:
        link.handshake()
        for index, taken in ((25 * DAY, 0), (0, 1), (25 * DAY + 9, 0), (1, 1), (DAY, 0)):
            link.send(cycle(index))
            if taken:
                while not isinstance(reply := link.receive(20), Reply):
                    assert reply
                assert reply.time_ns == index * CYCLE_NS
        assert link.exchange(cycle(DAY + 1)).time_ns == (DAY + 1) * CYCLE_NS


@pytest.mark.parametrize("rate", [None, 0.01])
def test_a_simulator_that_starts_anew_is_told_how_to_get_a_new_flight(restart, rate):
    with restart() as link:
        for index in range(6):
            link.exchange(cycle(index))
    words = r"at 2026-01-01T00:00:50Z.*for a new flight stop"
    with restart(rate) as link, pytest.raises(Refused, match=words):
        link.exchange(cycle(0))


@pytest.mark.parametrize("cycles", [2, 9])
def test_so_is_one_that_greets_under_its_old_identity_however_short_the_flight(restart, cycles):
    with restart() as link:
        replies = [link.exchange(cycle(index)) for index in range(cycles)]
        link.handshake()
        with pytest.raises(Refused, match="for a new flight stop"):
            link.exchange(cycle(0))
        assert link.exchange(cycle(cycles - 1)) == replies[-1]
