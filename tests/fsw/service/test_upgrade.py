"""Flights that the first release began go on in this one, judged from the simulator's truth."""

import pytest

from interfaces.link import Connection
from tests.support.service import REAL, Service, write_config
from tests.support.stored_flights import StoredFlight

RESIZING = ["mid-plan", "just-ordered", "before-burn", "mid-burn"]
RESIZE_M_S = 0.53  # Undisturbed, the first release spends this on the resize.


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(write_config(tmp_path_factory.mktemp("upgrade")), core=REAL) as service:
        yield service


def go_on(service, flight, state):
    answer = service.order(
        config=flight.folder / "flight.toml", checkpoint=flight.folder / f"{state}.state"
    )
    assert "error" not in answer, answer
    with Connection(service.endpoint, "simulator") as link:
        assert link.handshake().time_ns == flight.stopped_ns
        flight.fly_on(link)
        status = link.status()
    old, new = flight.orders(flight.old_replies), flight.orders(flight.new_replies)
    assert all(len(old[number] | new[number]) == 1 for number in {*old, *new}), "an id is reused"
    assert {number for number in old if old[number]} <= flight.fired(), "an order is lost"
    return flight.summary(), status


@pytest.mark.parametrize("name", RESIZING)
def test_a_goal_is_finished(service, tmp_path, name):
    summary, status = go_on(service, StoredFlight(name, tmp_path), "stopped")
    [goal] = summary.goals
    print(goal.dv_m_s)
    assert (goal.met, status.goals[-1].state) == (True, "met")
    assert goal.dv_m_s == pytest.approx(RESIZE_M_S, rel=0.1)


def test_a_formation_is_kept(service, tmp_path):
    summary, status = go_on(service, StoredFlight("keeping", tmp_path), "stopped")
    assert (summary.goals[0].met, status.goals[-1].state) == (True, "holding")


def test_an_escape_is_flown(service, tmp_path):
    summary, _ = go_on(service, StoredFlight("escape", tmp_path), "stopped")
    assert summary.closest_approach.distance_m > 100
    assert summary.spacecraft["deputy"].dv_m_s < 0.2


def test_safe_mode_lasts(service, tmp_path):
    flight = StoredFlight("safe-mode", tmp_path)
    _, status = go_on(service, flight, "stopped")
    assert status.modes == {"deputy": "safe"}
    assert not flight.orders(flight.new_replies)
