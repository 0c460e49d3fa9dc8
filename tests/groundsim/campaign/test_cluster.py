import subprocess
import sys

import pytest
import tomli_w

from tests.support.campaigns import MASS, groundsim, rows, scenario

# It lives in a folder of its own, so that no relative path of the campaign's can resolve there.
CLUSTER = """
import sys
from distributed import Client, LocalCluster
from psutil import Process

def count_children():
    return sum("resource_tracker" not in str(each.cmdline()) for each in Process().children())

if __name__ == "__main__":
    loopback = dict(host="127.0.0.1", protocol="tcp://", dashboard_address=None)
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        print(cluster.scheduler_address, flush=True)
        sys.stdin.read()
        with Client(cluster.scheduler_address) as client:
            print(*client.run(count_children).values())
"""
OPM = """CCSDS_OPM_VERS = 2.0
CREATION_DATE = 2026-01-01T00:00:00
ORIGINATOR = TEST
OBJECT_NAME = CHIEF
OBJECT_ID = 2026-001A
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC
EPOCH = 2026-01-01T00:00:00
X = 0
Y = 3550
Z = 6148.78
X_DOT = -7.4927
Y_DOT = 0
Z_DOT = 0
"""


@pytest.mark.extra
def test_a_cluster_gives_the_table_that_local_workers_give(tmp_path):
    here, there = tmp_path / "laptop", tmp_path / "cluster"
    here.mkdir()
    there.mkdir()
    tables = scenario({"key": MASS, "uniform": [100, 200]}).to_data()
    tables["spacecraft"][0]["orbit"] = {"file": "chief.opm"}
    (here / "pair.toml").write_text(tomli_w.dumps(tables))
    (here / "chief.opm").write_text(OPM)
    (there / "cluster.py").write_text(CLUSTER)

    campaign = "campaign", "pair.toml", "--runs", 8, "--no-report"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "cluster.py"], cwd=there, **pipes) as cluster:
        address = cluster.stdout.readline().strip()
        assert address.startswith("tcp://127.0.0.1:"), "run .ci/cluster first"
        done = groundsim(*campaign, "--out", "remote", "--scheduler", address, cwd=here)
        left_behind = cluster.communicate(timeout=120)[0].split()
    assert done.returncode == 0, done.stdout + done.stderr
    assert left_behind == ["0", "0"]

    assert groundsim(*campaign, "--out", "local", "--workers", 1, cwd=here).returncode == 0
    assert len(rows(here / "remote")) == 8
    assert (here / "remote/runs.csv").read_bytes() == (here / "local/runs.csv").read_bytes()


@pytest.mark.extra
def test_a_cluster_without_workers_is_named_and_given_up(tmp_path):
    (tmp_path / "pair.toml").write_text(tomli_w.dumps(scenario().to_data()))
    (tmp_path / "cluster.py").write_text(CLUSTER.replace("n_workers=2", "n_workers=0"))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "cluster.py"], cwd=tmp_path, **pipes) as cluster:
        options = "--scheduler", cluster.stdout.readline().strip(), "--timeout", 6
        done = groundsim("campaign", "pair.toml", "--runs", 2, *options, cwd=tmp_path)
        cluster.communicate(timeout=120)
    assert (done.returncode, "Waiting up to 6 s" in done.stderr) == (3, True)
    assert "has no workers after 6 s" in done.stderr
