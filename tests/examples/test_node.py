import csv
import math
import subprocess
import sys
import time

import pytest

from interfaces.astro.constants import MU_M3_S2
from interfaces.recording import read_recording
from tests.support.service import REAL, ROOT, Service, write_config

SCENARIO = """
name = "node"
duration_s = 12000
cycle_s = 10
output_s = 30

[environment]
gravity_degree = 0

[[spacecraft]]
name = "sat"
mass_kg = 150
thruster = { thrust_n = 1, isp_s = 220 }
orbit = { a_km = 7100, e = 0, i_deg = 50, raan_deg = 0, argp_deg = 0, mean_anomaly_deg = 0 }
"""
GOAL = '{"target": {"kind": "change", "da_km": 1}, "law": "ipm", "tolerance_m": 2}'


@pytest.mark.extra
def test_the_node_example_raises_an_orbit(tmp_path):
    scenario, recording = tmp_path / "node.toml", tmp_path / "flight.mcap"
    scenario.write_text(SCENARIO)
    with Service(write_config(tmp_path), "--record", recording, core=REAL) as service:
        command = ["node", ROOT / "examples/node/ground-node.js", service.endpoint, "sat", GOAL]
        node = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        try:
            while not any(item.message.type == "telecommand" for item in read_recording(recording)):
                assert node.poll() is None, "run .ci/node first"
                time.sleep(0.05)
            options = ["--out", tmp_path / "run", "--connect", service.endpoint, "--no-report"]
            subprocess.run(
                [sys.executable, "-m", "groundsim", "run", scenario, *options], check=True
            )
            output = node.communicate(timeout=60)[0]
        finally:
            node.kill()
    assert (node.returncode, output.splitlines()[-1].split()[:2]) == (0, ["goal", "met"])
    assert "mean a 7100000.0 m" in output

    *_, last = csv.DictReader((tmp_path / "run/truth.csv").read_text().splitlines())
    radius_m = math.hypot(*(float(last[f"{axis}_m"]) for axis in "xyz"))
    speed_m_s = math.hypot(*(float(last[f"v{axis}_m_s"]) for axis in "xyz"))
    assert 1 / (2 / radius_m - speed_m_s**2 / MU_M3_S2) == pytest.approx(7_101_000, abs=2)
