"""The console's process beside a service's, with no browser."""

import base64
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from groundsim.cli import main
from interfaces.link import load_client_keys
from interfaces.link.keys import create_key_file
from interfaces.recording import Topic, read_recording
from tests.support.console import Console, Simulator, eventually
from tests.support.service import REAL, Service, write_config

PARAMETER = {"action": "parameter", "values": {"check_lead_s": "90"}}


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flight")
    config, recording = write_config(folder), folder / "flight.mcap"
    config.write_text(config.read_text() + "propellant_kg = 12\n")
    with (
        Service(config, "--record", recording, core=REAL) as service,
        Simulator(service.endpoint),
        Console(service.endpoint, "--command", "--token-file", folder / "token") as console,
    ):
        eventually(lambda: console.view().get("body", {}).get("places"))
        console.folder, console.recording = folder, recording
        yield console


def received(recording):
    """The telecommands that reached the service, repeats included."""
    messages = (e.message for e in read_recording(recording) if e.topic == Topic.RECEIVED)
    return [message for message in messages if message.type == "telecommand"]


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {"Authorization": None}, 401),
        ("/?token=%C3%A9", {"Authorization": None}, 401),
        ("/metrics", {"Authorization": "Bearer wrong"}, 401),
        ("/api/forms", {"Authorization": None}, 401),
        ("/api/forms?token={token}", {"Authorization": None}, 401),
        ("/api/forms", {"Host": "example.invalid"}, 403),
        ("/page/main.js", {"Host": "127.0.0.1.example.invalid"}, 403),
        ("/api/forms", {"Origin": "http://127.0.0.1:1"}, 403),
        ("/api/forms", {"Origin": "null"}, 403),
        ("/page/../server.py", {}, 404),
        ("/?token={token}", {"Authorization": None}, 200),
        ("/api/forms", {}, 200),
    ],
)
def test_only_its_own_page_with_the_token_gets_in(flight, path, headers, status):
    got, _, answer = flight.request(path.format(token=flight.token), **headers)
    assert got == status
    assert "frame-ancestors 'none'" in answer["Content-Security-Policy"]
    assert not [key for key in answer if key.lower().startswith(("access-control", "set-cookie"))]


def test_it_is_on_loopback_and_writes_its_token(flight):
    assert flight.url.startswith("http://127.0.0.1:")
    assert (flight.folder / "token").read_text() == flight.token
    assert (flight.folder / "token").stat().st_mode & 0o077 == 0


def test_a_command_is_sent_once_and_only_while_it_is_armed(flight):
    armed, dropped = flight.call("arm", **PARAMETER), flight.call("arm", **PARAMETER)
    assert armed["terms"] == [["name", "check_lead_s"], ["value", "90"]]
    flight.call("disarm", id=dropped["id"])
    ids = [armed["id"]] * 4 + [dropped["id"], "never-armed"]
    with ThreadPoolExecutor() as pool:
        statuses = list(pool.map(lambda id_: flight.request("/api/send", {"id": id_})[0], ids))

    assert sorted(statuses) == [200] + [403] * 5
    assert [sent.id for sent in received(flight.recording) if sent.id in ids] == [armed["id"]]
    newest = flight.view("commands")["body"]["rows"][0]
    assert (newest["id"], newest["outcome"]) == (armed["id"], "accepted")


@pytest.mark.parametrize(
    ("draft", "complaint"),
    [
        ({"action": "goal", "values": {"kind": "change", "da_km": "one"}}, "da_km"),
        ({"action": "goal", "values": {"kind": "change"}}, "sets nothing"),
        ({"action": "burn", "values": {"dv_rtn_m_s": "[0,nan,0]"}}, "dv_rtn_m_s"),
        ({"action": "safe", "spacecraft": ["stranger"]}, "no spacecraft 'stranger'"),
        ({"action": "safe", "at": "soon"}, "give a date"),
        ({"action": "launch"}, "no action 'launch'"),
        ({"action": "conjunction", "values": {"file": "flight.toml"}}, "not a field"),
        ({"action": "conjunction", "file": base64.b64encode(b"hello").decode()}, "the file: "),
        ({"action": "ephemeris", "values": {"frame": "TEME"}}, "choose from GCRF"),
        (b"{", "not JSON"),
    ],
)
def test_a_faulty_form_is_refused_with_its_cause(flight, draft, complaint):
    status, text, _ = flight.request("/api/arm", draft)
    assert status == 400
    assert complaint in text


def test_a_refusal_is_in_the_history_and_its_alarm_stays_until_acknowledged(flight):
    result = flight.call("send", id=flight.call("arm", action="resume")["id"])
    assert result == {"outcome": "rejected", "answer": "it is not in safe mode"}
    [alarm] = eventually(lambda: flight.view("events")["body"]["alarms"])
    assert (alarm["name"], flight.view()["head"]["level"]) == ("command-refused", 2)

    flight.call("acknowledge", alarms=[["", alarm["name"], alarm["serial"]]])
    frame = flight.view("events", search="SAFE refused")
    assert (frame["body"]["alarms"], frame["head"]["level"]) == ([], 0)
    assert [event["serial"] for event in frame["body"]["events"]] == [alarm["serial"]]


def test_the_metrics_give_the_state_in_base_units(flight):
    families = text_string_to_metric_families(flight.request("/metrics")[1])
    values = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert values["orbitkeeper_up",] == 1
    assert values["orbitkeeper_propellant_grams", "sat"] == pytest.approx(12_000)
    assert values["orbitkeeper_semi_major_axis_meters", "sat"] == pytest.approx(7.1e6, abs=1)
    assert values["orbitkeeper_mode", "standby", "sat"] == 1


@pytest.mark.extra
def test_promtool_accepts_the_metrics(flight):
    promtool = shutil.which("promtool", path=Path(sys.executable).parent) or "promtool"
    text = flight.request("/metrics")[1]
    subprocess.run([promtool, "check", "metrics"], input=text, text=True, check=True)


@pytest.mark.slow
def test_it_is_read_only_by_default_and_follows_a_restart(tmp_path):
    options = "--checkpoint", tmp_path / "state", "--record", tmp_path / "flight.mcap"
    with Service(write_config(tmp_path), *options) as service, Console(service.endpoint) as console:
        with Simulator(service.endpoint):
            console.await_link("live")
            status, text, _ = console.request("/api/arm", {"action": "safe"})
            assert (status, text) == (403, "The console was started without --command.")
            question = console.call("arm", action="timeline")
            before = eventually(lambda: console.view("spacecraft")["body"].get("trends"))

            service.kill()
            console.await_link("lost")
            assert console.request("/api/arm", {"action": "timeline"})[0] == 403
            metrics = console.request("/metrics")[1]
            assert "orbitkeeper_up 0" in metrics
            assert 'spacecraft="sat"' not in metrics

            service.restart()
            console.await_link("live")
            assert "restarted" in console.request("/api/send", {"id": question["id"]})[1]
            assert console.view("events", search="restarted")["body"]["found"] == 1
            after = console.view("spacecraft")["body"]["trends"]
            assert after[0]["series"][0]["points"][0] == before[0]["series"][0]["points"][0]
        console.await_link("idle")
        assert received(tmp_path / "flight.mcap") == []

        with ThreadPoolExecutor() as pool:  # No cycle will answer, and the console is stopped.
            result = pool.submit(
                console.call, "send", id=console.call("arm", action="timeline")["id"]
            )
            eventually(lambda: received(tmp_path / "flight.mcap"))
            console.process.terminate()
            assert result.result()["outcome"] == "unanswered"


def test_it_respects_the_role_of_its_key(tmp_path):
    names = "service", "pilot", "guest"
    public = {name: create_key_file(tmp_path / f"{name}.key").public_key for name in names}
    link = f"""
        [link]
        key_file = "service.key"
        clients = [
            {{ name = "pilot", public_key = "{public["pilot"]}", role = "simulator" }},
            {{ name = "guest", public_key = "{public["guest"]}", role = "observer" }},
        ]
    """
    keys = f"--key-file={tmp_path / 'guest.key'}", f"--service-key={public['service']}"
    with (
        Service(write_config(tmp_path, link)) as service,
        Simulator(service.endpoint, load_client_keys(tmp_path / "pilot.key", public["service"])),
        Console(service.endpoint, "--command", *keys) as console,
    ):
        eventually(lambda: console.view().get("body", {}).get("places"))
        for action in ("safe", "timeline"):
            status, text, _ = console.request("/api/arm", {"action": action})
            assert (status, text) == (403, "The console's key has the role of observer.")


@pytest.mark.slow
def test_run_shows_its_flight_and_takes_the_console_with_it(tmp_path):
    with Console("demo", "--console", "--out", tmp_path / "run", verb="run") as console:
        console.await_link("live")
        frame = console.view()
        assert frame["head"]["pace"] == "lock-step"
        assert len(frame["body"]["rows"]) == 5
        assert "--command" in frame["whyNoCommands"]
    with pytest.raises(ConnectionError):
        console.view()


def test_bad_arguments_are_named(tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cases = {
            "choose another": ["console", tmp_path, "--port", taken.getsockname()[1]],
            "recording.mcap": ["console", tmp_path],
            "is not an endpoint": ["console", "tcp://127.0.0.1"],
            "give both": ["console", tmp_path, "--service-key", "x"],
            "--console too": ["run", "demo", "--command"],
        }
        for complaint, arguments in cases.items():
            with pytest.raises(SystemExit, match="2"):
                main(list(map(str, arguments)))
            assert complaint in capsys.readouterr().err
