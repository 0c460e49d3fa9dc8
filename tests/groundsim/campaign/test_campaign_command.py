import json
import os
import re
import shlex
import signal
import subprocess
import time
from pathlib import Path

import pytest
import tomli_w

from tests.support.campaigns import MASS, command, groundsim, rows, scenario, write_scenario
from tests.support.plugins import ROGUES, with_laws
from tests.support.report import Document

RUNS = 10
TILT = "goal.0.target.di_deg"
DISPERSE = {"key": MASS, "normal": {"sigma": 10}}, {"key": TILT, "uniform": [0.001, 0.004]}

on_linux = pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="it reads /proc")


def children(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(word) for path in lists for word in path.read_text().split()]


def is_a_worker(pid):
    return "spawn_main" in Path(f"/proc/{pid}/cmdline").read_text()


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def wait_for(condition, timeout_s=900):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


@pytest.fixture
def start(request):
    """Returns once the campaign is under way, with its worker and the worker's flight process."""

    def launch(path, out, runs, **options):
        line = command(
            "campaign", path, "--runs", runs, "--out", out, "--workers", 1, "--no-report"
        )
        campaign = subprocess.Popen(line, stderr=subprocess.PIPE, text=True, **options)
        request.addfinalizer(campaign.kill)  # After a failed test it would fly on for days.
        wait_for(lambda: campaign.poll() is not None or ((out / "runs.csv").exists() and rows(out)))
        (worker,) = filter(is_a_worker, children(campaign.pid))
        return campaign, worker, *children(worker)

    return launch


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    path, out = write_scenario(folder, *DISPERSE), folder / "two"
    done = groundsim("campaign", path, "--runs", RUNS, "--out", out, "--workers", 2)
    assert done.returncode == 0, done.stdout + done.stderr
    return path, out


def test_each_run_flies_its_own_draw(flown):
    _, out = flown
    assert [int(row["run"]) for row in rows(out)] == list(range(RUNS))
    for row in rows(out):
        assert float(row["dv_m_s"]) == pytest.approx(130.77 * float(row[TILT]), rel=0.03)  # v·Δi
        assert abs(float(row["miss_i_m"])) == pytest.approx(float(row["error_m"]), abs=1e-8)
    assert json.loads((out / "summary.json").read_text())["total"]["statuses"] == {"passed": RUNS}
    assert f"{RUNS} of {RUNS} passed" in (out / "report.html").read_text("utf-8")


@on_linux
@pytest.mark.slow
def test_ctrl_c_leaves_nothing_behind_and_one_worker_resumes_to_the_same_table(
    start, flown, tmp_path
):
    path, on_two = flown
    out, scratch = tmp_path / "one", tmp_path / "scratch"
    scratch.mkdir()
    campaign, *helpers = start(path, out, 100_000, env=os.environ | {"TMPDIR": str(scratch)})
    campaign.send_signal(signal.SIGINT)
    assert "The same command resumes" in campaign.communicate(timeout=60)[1]
    assert campaign.returncode == 130
    assert [is_running(pid) for pid in helpers] == [False, False]
    assert not list(scratch.iterdir())

    resumed = groundsim("campaign", path, "--runs", RUNS, "--out", out, "--workers", 1)
    assert "Resuming" in resumed.stderr
    assert (out / "runs.csv").read_bytes() == (on_two / "runs.csv").read_bytes()


@pytest.mark.slow
def test_one_run_flies_again_in_fresh_processes_with_the_same_figures(flown):
    _, out = flown
    assert "to the last digit" in groundsim("rerun", out, RUNS - 1).stdout
    folder = out / f"run-{RUNS - 1}"
    spent = json.loads((folder / "summary.json").read_text())["spacecraft"]["deputy"]["dv_m_s"]
    assert spent == float(rows(out)[-1]["dv_m_s"])
    assert {"recording.mcap", "report.html"} <= {path.name for path in folder.iterdir()}


@pytest.mark.slow
def test_alike_runs_give_no_rate_and_the_command_of_a_failed_one_works_anywhere(tmp_path):
    path = write_scenario(tmp_path, navigation={}, duration_s=100)  # It ends before its burn.
    options = "--runs", 3, "--workers", 1, "--out", "it's here"
    done = groundsim("campaign", path, *options, cwd=tmp_path)
    out = tmp_path / "it's here"
    text = Document(out / "report.html").text
    assert done.returncode == 1
    assert "Every draw flew alike" in text["verdict"]
    assert "confidence" not in text["verdict"] + done.stdout
    assert json.loads((out / "summary.json").read_text())["total"]["success_interval"] is None

    lines = re.findall(r"groundsim rerun .*?' \d+", text["worst-runs"])
    assert [line[-1] for line in lines] == ["0", "1", "2"]
    assert all(line in done.stdout for line in lines)
    again = groundsim(*shlex.split(lines[2])[1:], "--no-report", cwd=out)
    assert (again.returncode, "to the last digit" in again.stdout) == (1, True)
    assert (out / "run-2" / "recording.mcap").exists()


@pytest.mark.slow
def test_runs_that_crash_hang_or_cannot_be_flown_are_recorded_and_the_rest_go_on(tmp_path):
    # With this seed the first draw is a fair mass, and the second is below zero.
    tables = scenario({"key": MASS, "normal": {"mean": 100, "sigma": 1e4}}, seed=731).to_data()
    (tmp_path / "pair.toml").write_text(tomli_w.dumps(tables))
    laws = "--law", "endstheservice", "--law", "hangs", "--law", "optimal"
    options = "--runs", 6, "--out", "out", "--workers", 1, "--timeout", 15, *laws
    done = groundsim(
        "campaign", "pair.toml", *options, cwd=tmp_path, env=with_laws(tmp_path, ROGUES)
    )
    assert done.returncode == 1
    crashed, hung, flown, *invalid = rows(tmp_path / "out")
    assert (crashed["status"], hung["status"]) == ("crashed", "hung")
    assert "exit code 9" in crashed["reason"]
    assert flown["status"] == "passed"
    assert [(row["status"], "mass_kg" in row["reason"]) for row in invalid] == [
        ("invalid", True)
    ] * 3


@pytest.mark.slow
@on_linux
def test_a_killed_worker_is_replaced(start, flown, tmp_path):
    path, whole = flown
    campaign, worker, flight = start(path, tmp_path, 60)
    os.kill(flight, signal.SIGSTOP)  # So that the kill surely comes in the middle of a run.
    time.sleep(1)
    os.kill(worker, signal.SIGKILL)
    os.kill(flight, signal.SIGCONT)
    campaign.communicate(timeout=900)
    assert sorted(row["status"] for row in rows(tmp_path)) == ["crashed"] + ["passed"] * 59
    assert groundsim("campaign", path, "--runs", RUNS, "--out", tmp_path, "--retry").returncode == 0
    assert rows(tmp_path) == rows(whole)
    wait_for(lambda: not is_running(flight), 60)


@pytest.mark.slow
@on_linux
def test_workers_end_when_the_campaign_is_killed(start, flown, tmp_path):
    campaign, *helpers = start(flown[0], tmp_path, 100_000)
    campaign.kill()
    campaign.communicate(timeout=60)
    wait_for(lambda: not any(map(is_running, helpers)), 60)
