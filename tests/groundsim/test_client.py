import socket

import pytest

from groundsim.cli import main
from groundsim.client import Client
from interfaces.link import Connection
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
    ],
)
def test_a_bad_telecommand_is_not_sent(endpoint, groundsim, words, cause):
    code, output = groundsim("send", endpoint, *words)
    assert (code, cause in output) == (2, True)


def test_a_silent_endpoint_is_reported(groundsim):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        code, output = groundsim("monitor", f"127.0.0.1:{silent.getsockname()[1]}", "--timeout=0.1")
    assert (code, "no answer" in output) == (3, True)
