import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import msgpack
import pytest
import zmq

from groundsim.cli import main
from groundsim.cli.telecommands import action_of, addressees
from groundsim.client import Client
from interfaces.link import Connection, LinkTimeout
from interfaces.messages.session import Welcome
from tests.support.conjunctions import as_kvn, crossing
from tests.support.service import Service, cycle, write_config


@pytest.fixture(scope="module")
def endpoint(tmp_path_factory):
    """A service in real time, which goes on cycling after its simulator has left."""
    with Service(write_config(tmp_path_factory.mktemp("live"))) as service:
        with Connection(service.endpoint, "simulator", realtime_rate=500) as link:
            link.exchange(cycle(0))
        yield service.endpoint


@pytest.fixture
def groundsim(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main(arguments)
        return stopped.value.code, "".join(capsys.readouterr())

    return run


def test_the_client_commands_and_follows(endpoint):
    with Client(endpoint) as client:
        result = client.goal("sat", {"kind": "change", "da_km": 1}, law="ipm")
        [goal] = client.status().goals
        assert (result.accepted, goal.goal, goal.target.da_km) == (True, result.id, 1.0)
        assert client.set_parameter("check_lead_s", 120).accepted
        with pytest.raises(TimeoutError, match="still flying"):
            client.wait_for_goal("sat", result.id, timeout_s=0)
        assert next(item for item in client.follow() if item.type == "telemetry").mean.a_m == 7.1e6


def test_the_monitor_shows_what_was_sent_before_it_joined(endpoint, groundsim):
    words = ("kind=hill", "chief=7", "position_m=[0,50,0]", "by_s=1e5", "--id", "[red]near")
    code, output = groundsim("send", endpoint, "goal", "sat", *words)
    assert (code, output.startswith("[red]near accepted at")) == (0, True)
    assert groundsim("send", endpoint, "safe")[0] == 0
    code, view = groundsim("monitor", endpoint, "--once")
    [activity, elements, *_] = [line.split() for line in view.splitlines() if " sat " in line]
    assert activity[:4] == ["sat", "safe", "hill:", "flying"]
    assert elements[:4] == ["sat", "7100.0000", "0.001000", "57.2958"]


def test_a_name_or_a_law_may_be_typed_in_another_case(endpoint, groundsim):
    assert groundsim("send", endpoint, "goal", "SAT", "kind=Change", "da_km=2", "law=IPM")[0] == 0
    with Client(endpoint) as client:
        [goal] = client.status().goals
    assert (goal.spacecraft, goal.target.da_km) == ("sat", 2.0)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["goal", "sat", "kind=change", "da_m=1"], "da_km"),
        (["goal", "sat", "kind=change", "da_km=nan"], "da_km"),
        (["goal", "sat", "kind=change", "da_km=1", "by_s=soon"], "by_s"),
        (["goal", "sat", "kind=change", "da_km=1", "da_km=2"], "twice"),
        (["safe", "sat", "now=true"], "remove now"),
        (["parameter"], "NAME=VALUE"),
        (["launch"], "choose from goal"),
        (["safe", "--at", "2025-01-01T00:00"], "after the epoch"),
        (["configure", "limits=1", "limits.keep_out_m=2"], "twice"),
        (["ephemeris"], "--out"),
    ],
)
def test_a_bad_telecommand_is_not_sent(endpoint, groundsim, words, cause):
    code, output = groundsim("send", endpoint, *words)
    assert (code, cause in output) == (2, True)


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs to suspend a process")
def test_the_status_is_current_after_a_stall(tmp_path):
    with (
        Service(write_config(tmp_path)) as service,
        Connection(service.endpoint, "simulator") as link,
        Client(service.endpoint, timeout_s=2) as client,
    ):
        service.process.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(LinkTimeout):
                client.status()
        finally:
            service.process.send_signal(signal.SIGCONT)
        client.status()
        for index in range(10):  # The service reads its clients in turn, so it has caught up.
            link.exchange(cycle(index))
        time.sleep(0.1)
        assert client.status().health.time_ns == 90 * 10**9


def test_following_goes_on_after_a_restart_with_a_new_telemetry_port(tmp_path):
    def heard_after(link, first_index):
        """Cycles until the follower has a message from that cycle or later."""
        wanted = pool.submit(next, (m for m in messages if m.time_ns >= first_index * 10**10))
        for index in range(first_index, first_index + 1000):
            if wanted.done():
                break
            link.exchange(cycle(index))
            time.sleep(0.02)
        return wanted.result()

    with (
        Service(write_config(tmp_path)) as service,
        Connection(service.endpoint, "simulator") as link,
        Client(service.endpoint) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        messages = client.follow(timeout_s=30)
        assert heard_after(link, 0)
        service.kill()
        service.restart()
        assert heard_after(link, 2000)
        messages.close()


def test_keys_and_types_of_a_later_release_are_ignored():
    welcome = {"type": "welcome", "epoch": "", "cycle_ns": 1, "spacecraft": [], "controls": []}
    counts = dict.fromkeys(("cycles", "overruns", "skipped", "late", "refused"), 3)
    times = dict.fromkeys(("cycle_p50_s", "cycle_p99_s", "cycle_max_s"), 0.0)
    health = {"time_ns": 5, "realtime_rate": None, "novel": [1], **counts, **times}
    lists = dict.fromkeys(("telemetry", "goals", "plans", "events"), ())
    status = {"type": "status", "health": health, "modes": {}, **lists}

    def answer_twice(router):
        for answer in (welcome, status):
            sender, request = router.recv_multipart()
            while answer is status and b"hello" in request:
                sender, request = router.recv_multipart()
            for fields in ({"type": "novelty"}, answer | {"novel": True}):
                router.send_multipart([sender, msgpack.packb(fields)])

    with zmq.Context.instance().socket(zmq.ROUTER) as router, ThreadPoolExecutor(1) as pool:
        router.linger, router.rcvtimeo = 0, 20_000
        port = router.bind_to_random_port("tcp://127.0.0.1")
        pool.submit(answer_twice, router)
        with Client(f"127.0.0.1:{port}") as client:
            assert client.status().health.cycles == 3


def test_a_silent_endpoint_is_reported(groundsim):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        code, output = groundsim("monitor", f"127.0.0.1:{silent.getsockname()[1]}", "--timeout=0.1")
    assert (code, "no answer" in output) == (3, True)


@pytest.mark.parametrize(
    ("text", "time_s"),
    [("90", 90), ("+90", 190), ("2017-01-01T00:00:00Z", 61), ("2017-01-01T01:00+01:00", 61)],
)
def test_a_time_is_seconds_a_wait_or_utc_with_its_leap_second(text, time_s):
    terms = {"cycle_ns": 1, "spacecraft": (), "controls": (), "time_ns": 100 * 10**9}
    welcome = Welcome(epoch="2016-12-31T23:59:00+00:00", **terms)
    burn = action_of("burn", ["dv_rtn_m_s=[0,1,0]", f"start_s={text}"], lambda: welcome)
    assert burn.start_ns == time_s * 10**9


def test_a_conjunction_message_is_sent_from_its_file(endpoint, groundsim, tmp_path):
    (path := tmp_path / "event.cdm").write_text(as_kvn(crossing(), "2026-01-02T00:00:00.000"))
    words = [f"file={path}", "radius_m=7", "commit_s=600"]
    with Client(endpoint) as client:
        action = action_of("conjunction", words, lambda: client.welcome)
        assert client.conjunction("sat", path, radius_m=7).accepted
    assert (action.closest_ns, action.radius_m, action.commit_ns) == (86400e9, 7, 600e9)
    assert groundsim("send", endpoint, "conjunction", *words)[0] == 0


def test_a_track_names_no_spacecraft_and_its_object_may_be_a_catalogue_number():
    words = ["object=25544", "position_m=[7e6,0,0]", "velocity_m_s=[0,7550,0]"]
    welcome = Welcome.model_construct(spacecraft=("a", "b"), controls=("a", "b"))
    track = action_of("track", words, lambda: welcome)
    assert (track.object, addressees(track, [], welcome)) == ("25544", [])
