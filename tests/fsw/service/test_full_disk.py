"""A limit on the size of the service's files stands in for a full disk."""

import pytest
from mcap.reader import make_reader

from interfaces.link import Connection
from interfaces.recording import Topic, read_recording
from tests.support.service import Service, cycle, fsw, goal, write_config

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")


def allow(service, size_bytes):
    limits = size_bytes, resource.RLIM_INFINITY
    resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, limits)


def fly(link, indices):
    """Each tenth cycle gives an order. Returns their ids."""
    inputs = (cycle(i, goal(f"goal-{i}")) if i % 10 == 5 else cycle(i) for i in indices)
    return [order.id for each in inputs for order in link.exchange(each).commands]


def storage_events(link):
    return [event for event in link.status().events if event.name.startswith("storage")]


def test_the_recording_has_a_gap_and_still_replays(tmp_path):
    path = tmp_path / "flight.mcap"
    with (
        Service(write_config(tmp_path), "--record", path) as service,
        Connection(service.endpoint, "simulator") as link,
    ):
        orders = fly(link, range(10))
        allow(service, path.stat().st_size + 100)
        orders += fly(link, range(10, 130))
        [alarm] = storage_events(link)
        allow(service, resource.RLIM_INFINITY)
        orders += fly(link, range(130, 250))
        names = [event.name for event in storage_events(link)]
    assert orders == list(range(1, 26))
    assert (alarm.severity, str(path) in alarm.text, "gap" in alarm.text) == ("error", True, True)
    assert names == ["storage-failed", "storage-recovered"]
    taken = [e.message.sequence for e in read_recording(path) if e.topic == Topic.INPUT]
    assert taken == [*range(10), *range(taken[10], 250)]
    assert f"bit for bit: {len(taken)} exchanges" in fsw("replay", path).stdout
    with path.open("rb") as file:
        reader = make_reader(file)
        assert len(list(reader.iter_messages())) == reader.get_summary().statistics.message_count


@pytest.mark.parametrize("has_room_again", [True, False])
def test_no_order_id_is_used_twice_after_a_restart(tmp_path, has_room_again):
    path = tmp_path / "flight.state"
    with (
        Service(write_config(tmp_path), "--checkpoint", path) as service,
        Connection(service.endpoint, "simulator") as link,
    ):
        orders = fly(link, range(10))
        allow(service, 10)
        orders += fly(link, range(10, 30))
        [alarm] = storage_events(link)
        if has_room_again:
            allow(service, resource.RLIM_INFINITY)
        orders += fly(link, range(30, 40))
        service.kill()
        service.restart()
        resumed_ns, restarted = link.handshake().time_ns, link.status().events[-1]
        [next_order] = fly(link, range(40, 50))
    assert (str(path) in alarm.text, "a restart would forget" in alarm.text) == (True, True)
    assert (orders, next_order > 4) == ([1, 2, 3, 4], True)
    expected = (39 * 10**10, "info") if has_room_again else (9 * 10**10, "warning")
    assert (resumed_ns, restarted.severity) == expected


def test_a_flight_starts_on_a_full_disk(tmp_path):
    config, files = write_config(tmp_path), {"record": tmp_path / "a", "checkpoint": tmp_path / "b"}
    with Service(config) as service:
        allow(service, 10)
        service.order(config=config, **files)
        with Connection(service.endpoint, "simulator") as link:
            assert fly(link, range(10)) == [1]
            allow(service, resource.RLIM_INFINITY)
            fly(link, range(10, 120))
            names = [event.name for event in storage_events(link)]
    assert names == ["storage-failed"] * 2 + ["storage-recovered"] * 2
    assert fsw("replay", files["record"]).returncode == 0
