"""An operator's day, from the shell and from Python, against the real flight core."""

import itertools
import re
import threading
import tomllib
from datetime import datetime

import ccsds_ndm
import pytest

from groundsim.cli import main
from groundsim.client import Client
from interfaces.link import Connection
from interfaces.wording import date
from tests.support.service import REAL, Service, cycle, write_config

pytestmark = pytest.mark.slow
RAISE = "goal", "kind=change", "da_km=0.1", "law=ipm"


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    with Service(write_config(tmp_path_factory.mktemp("commanding")), core=REAL) as service:
        yield service


@pytest.fixture
def endpoint(warm, tmp_path):
    """Of a new flight, which a thread steps at twenty cycles a second."""
    warm.order(config=write_config(tmp_path))
    is_over, has_begun = threading.Event(), threading.Event()

    def simulate():
        with Connection(warm.endpoint, "simulator") as link:
            for index in itertools.takewhile(lambda _: not is_over.wait(0.05), range(6000)):
                link.exchange(cycle(index))
                if index > 2:
                    has_begun.set()

    (simulator := threading.Thread(target=simulate)).start()
    has_begun.wait(60)
    yield warm.endpoint
    is_over.set()
    simulator.join()


@pytest.fixture
def shell(endpoint, capsys):
    def run(command, *words, code=0):
        with pytest.raises(SystemExit) as stopped:
            main([command, endpoint, *map(str, words)])
        output = "".join(capsys.readouterr())
        assert stopped.value.code == code, output
        return output

    return run


def test_the_timeline_is_filled_shown_and_emptied(shell, endpoint):
    shell("send", *RAISE, "--at", 900_000, "--id", "first")
    with Client(endpoint) as client:
        second = client.safe("sat", after="first").id
        assert [waiting.id for waiting in client.timeline()] == ["first", second]
    listing = shell("send", "timeline")
    assert "first at 2026-01-11T10:00:00Z: goal sat" in listing
    assert "after first: safe" in listing
    assert "after first" in shell("monitor", "--once")
    shell("send", "remove", "telecommand=first")
    assert "is empty" in shell("send", "timeline")
    shell("send", "remove", "telecommand=first", code=1)


def test_a_plan_is_seen_vetoed_approved_and_in_the_ephemeris(shell, endpoint, tmp_path):
    shell("send", *RAISE, "notice_s=40000", "needs_approval=true")
    with Client(endpoint) as client:
        client.timeline()  # By its answer, a cycle has taken the plan.
        assert "needs approval" in shell("monitor", "--once")
        start = date(client.epoch, client.plan("sat").burns[0].start_ns / 1e9)
        assert start in shell("monitor", "--once")
        assert re.search(rf"(?s){start}.*unapproved.*needs approval", shell("send", "plan"))
        assert "plan shows it" in shell("send", "approve", code=2)
        shell("send", "veto", "plan=1")
        assert next(m for m in client.follow() if m.type == "telemetry" and m.awaits_approval == 2)
        assert not client.approve("sat", 1).accepted
        shell("send", "approve", "plan=2")
        [plan] = client.status().plans
    shell("send", "ephemeris", "span_s=60000", "step_s=300", "--out", tmp_path / "sat.oem")
    segments = ccsds_ndm.Oem.from_file(str(tmp_path / "sat.oem")).segments
    assert len(segments) == len(plan.burns) + 1
    first, last = segments[0].data.covariance_matrix[0], segments[-1].data.covariance_matrix[-1]
    assert 0 <= first.cx_x + first.cy_y + first.cz_z < last.cx_x + last.cy_y + last.cz_z


def test_times_are_typed_as_dates(shell, endpoint):
    window = "limits.no_burn_s=[[2026-01-03, 2026-01-03T02:00:00+01:00]]"
    shell("send", "configure", window)
    push = "dv_rtn_m_s=[0,0.1,0]", "start_s=2026-01-05T00:10:00Z"
    shell("send", "burn", *push, "--at", "2026-01-05")
    assert "start_s=2026-01-05T00:10:00Z" in shell("send", "timeline")
    assert "too early" in shell("send", "safe", "--at", "2025-12-31", code=2)
    with Client(endpoint) as client:
        client.safe("sat", at_ns=datetime(2026, 1, 6))
        assert [each.at_ns for each in client.timeline()] == [4 * 86400e9, 5 * 86400e9]
        assert client.configuration().spacecraft[0].limits.no_burn_s == ((172_800, 176_400),)
        assert client.plan("sat").burns[0].start_ns == 346_200e9


def test_a_change_is_checked_and_read_back(shell, endpoint):
    shell("send", "configure", "limits.dv_budget_m_s=0.5", "thruster.isp_s=200")
    [vehicle] = tomllib.loads(shell("send", "configuration").partition("\n")[2])["spacecraft"]
    assert (vehicle["limits"]["dv_budget_m_s"], vehicle["thruster"]["isp_s"]) == (0.5, 200)
    shell("send", "configure", "limits.dv_budget_m_s=-1", code=1)
    shell("send", "configure", "limits.dv_budget_m_s=none")
    shell("send", "notice", "dv_rtn_m_s=[0,0.001,0]", "start_s=+50000")
    shell("send", "burn", "dv_rtn_m_s=[0,1,0]", "start_s=+60000")
    with Client(endpoint) as client:
        assert client.reset_calibration("sat").accepted
        assert not client.switch_monitor("sat", "no-such", on=False).accepted
        assert client.configuration().spacecraft[0].limits.dv_budget_m_s is None
