"""Whole runs, with the real flight service in a process of its own."""

import json
import os
import signal
import subprocess

import pytest
from pydantic_core import SchemaError

from groundsim.errors import RunError
from groundsim.results import Results
from groundsim.results.folder import config_text
from groundsim.run import FlightProcess
from groundsim.run.process import FSW_COMMAND, FlightFiles
from groundsim.scenario.flight import flight_configs
from interfaces.files import InputError
from interfaces.link import Connection
from tests.support.scenarios import NOISE, PAIR, PCO, fault, goal, pair

WIDER = PCO | {"kind": "formation", "radius_m": 1500}
RESIZE = {
    "duration_s": 10_000,
    "environment.gravity_degree": 6,
    "navigation": NOISE,
    "spacecraft.deputy.errors": {"thrust_sigma": 0.01, "pointing_sigma_deg": 0.5},
    "goal": [goal(WIDER, law="two-impulse", keep=True)],
}
FAULTS = [
    fault("nav-outage", 505, duration_s=700),
    fault("nav-outlier", 2100, value=300),
    fault("nav-freeze", 3000, duration_s=300),
    fault("link-loss", 5000, duration_s=900),
    fault("thrust-scale", 0, value=0.8),
]
needs_signals = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.mark.parametrize("faults", [[], FAULTS], ids=["calm", "faults"])
def test_batched_and_single_cycles_give_the_same_files(fly, faults):
    scenario = pair(RESIZE | {"fault": faults})
    batched, single = fly(scenario), fly(scenario, batch=False)
    assert len(batched.burns) >= 2
    for name in ("burns.csv", "truth.csv", "estimates.csv", "events.csv", "modes.csv"):
        assert (batched.folder / name).read_bytes() == (single.folder / name).read_bytes(), name


def test_a_restart_is_a_new_process_and_changes_no_burn(fly, flight_process):
    calm, pids = fly(pair(RESIZE)), set()
    mid_burn_s = calm.burns[0].start_s + calm.burns[0].duration_s / 2
    scenario = pair(RESIZE | {"fault": [fault("restart", mid_burn_s)]})
    restarted = fly(scenario, progress=lambda _: pids.add(flight_process.pid))
    assert len(pids) == 2
    assert restarted.burns == calm.burns


def test_a_watched_flight_restarts_where_its_watcher_looks(fly):
    endpoints, answers_ns = [], []

    def look(time_s):
        if time_s >= 200 and not answers_ns:
            with Connection(endpoints[0], "operator") as link:
                answers_ns.append(link.handshake(30).time_ns)

    scenario = pair({"duration_s": 300, "fault": [fault("restart", 100)]})
    fly(scenario, progress=look, on_start=endpoints.append, batch=False, pace=1e4)
    assert answers_ns[0] >= 200 * 10**9


def test_a_process_for_each_deputy_flies_a_group_as_one_process_does(fly):
    other = PAIR["spacecraft"][1] | {"name": "other", "orbit": PCO | {"phase_deg": 170}}
    group = goal(WIDER | {"phase_deg": None}, spacecraft=["deputy", "other"], law="two-impulse")
    overrides = {"spacecraft": [*PAIR["spacecraft"], other], "goal": [group], "duration_s": 15_000}
    one, each = (
        fly(pair(overrides | {"flight.processes": n, "cycle_s": 30})) for n in ("one", "each")
    )
    assert each.passed, each
    assert each.goals[0].dv_m_s == pytest.approx(one.goals[0].dv_m_s, rel=1e-3)
    assert each.estimates("other")["t_s"].tolist() == each.truth("other")["t_s"].tolist()
    assert (each.folder / "recording-2.mcap").exists()


def test_one_spacecraft_re_enters_and_the_other_flies_on(fly, tmp_path):
    air = {"density_kg_m3": 2e-9, "altitude_km": 150, "scale_height_km": 20}
    overrides = {"environment.atmosphere": air, "duration_s": 86_400}
    overrides |= {"spacecraft.chief.orbit.a_km": 6528, "spacecraft.chief.drag_area_m2": 3}
    overrides |= {"spacecraft.deputy.drag_area_m2": 0, "duration_s": 20_000}
    fly(pair(overrides), out=tmp_path, report=True)
    results = Results.load(tmp_path)
    assert results.passed
    assert results.warnings == ["no goal asked for the re-entry of chief"]
    assert results.truth("deputy")["t_s"][-1] == 20_000
    last = results.truth("chief")
    radius_m = sum(last[key][-1] ** 2 for key in ("x_m", "y_m", "z_m")) ** 0.5
    assert radius_m - 6378136.3 == pytest.approx(100e3, abs=1)
    assert last["t_s"][-1] == results.spacecraft["chief"].reentry_s < 20_000
    assert results.estimates("chief")["t_s"][-1] <= last["t_s"][-1]


@needs_signals
@pytest.mark.parametrize(("name", "words"), [("SIGKILL", "signal 9"), ("SIGSTOP", "hung")])
def test_a_dead_or_hung_flight_process_breaks_the_run(fly, flight_process, tmp_path, name, words):
    def strike(time_s):
        if time_s == 100:
            os.kill(flight_process.pid, getattr(signal, name))

    with pytest.raises(RunError, match=words):
        fly(pair(), out=tmp_path, batch=False, progress=strike, timeout_s=1)
    assert not flight_process.is_alive()
    assert 100 <= Results.load(tmp_path).summary.flown_s <= 110


@needs_signals
def test_ctrl_c_keeps_the_files_and_leaves_no_process(tmp_path):
    out = tmp_path / "out"
    command = [*FSW_COMMAND[:-1], "groundsim", "run", "opm", f"--out={out}", "--realtime=100"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as run:
        try:
            recording = out / "recording.mcap"
            while not (recording.exists() and recording.stat().st_size > 5000):
                with pytest.raises(subprocess.TimeoutExpired):
                    run.wait(0.05)
        finally:
            run.send_signal(signal.SIGINT)
        run.communicate(timeout=60)  # The flight process holds this pipe open while it lives.
    assert run.returncode == 130
    assert "interrupted" in json.loads((out / "summary.json").read_text())["failure"]


def test_ctrl_c_is_known_inside_an_error_of_pydantic(fly, tmp_path):
    def interrupt(time_s):
        raise SchemaError('Error building "tagged-union" validator:\n  KeyboardInterrupt: ')

    with pytest.raises(KeyboardInterrupt):
        fly(pair(), out=tmp_path, progress=interrupt)
    assert Results.load(tmp_path).summary.failure.endswith("it was interrupted")


@pytest.mark.slow
def test_a_running_service_is_checked_flown_and_recorded(fly, flight_process, tmp_path):
    scenario, config = pair(RESIZE), tmp_path / "flight.toml"
    own = fly(scenario)
    config.write_text(config_text(flight_configs(scenario)[0]))
    flight_process.begin(FlightFiles(config))
    endpoint = flight_process.await_endpoint()

    with pytest.raises(InputError, match="cycle_s is 10, not 5"):
        fly(scenario, {"cycle_s": 5}, connect=endpoint)
    connected = fly(scenario, connect=endpoint)
    with pytest.raises(InputError, match="already flown"):
        fly(scenario, connect=endpoint, out=connected.folder)  # and it keeps what is there
    flight_process.finish()

    assert connected.burns == own.burns
    assert "gravity" in own.summary.forces.flight
    assert "service's own configuration" in connected.summary.forces.flight
    subprocess.run([*FSW_COMMAND, "replay", connected.folder / "recording.mcap"], check=True)


def test_a_process_that_cannot_start_is_reported(fly):
    broken = FlightProcess([FSW_COMMAND[0], "-c", "raise SystemExit(7)"])
    with broken, pytest.raises(RunError, match="exit code 7"):
        fly(pair(), process=broken)


def test_real_time_sends_the_goal_and_reports_the_services_health(fly):
    results = fly(pair(RESIZE | {"duration_s": 300}), realtime_rate=200)
    assert "goal-accepted" in {event.name for event in results.events}
    assert results.summary.realtime[0].realtime_rate == 200
    assert results.truth("deputy")["t_s"][-1] == 300
