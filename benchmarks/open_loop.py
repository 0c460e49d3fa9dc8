"""The processor time of `groundsim open-loop` on days of GPS fixes, both processes together.

python -m benchmarks.open_loop [DAYS ...]
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.manual import Table
from groundsim.scenario.orbit_files import truth_propagator
from interfaces.astro.elements import Orbit
from interfaces.config.environment import DEFAULT_EPOCH
from interfaces.ephemeris.fitting import REAL_FORCES

TABLE = Table("open-loop", "Days of fixes", "Processor time")
_DAYS = 1, 5, 15
_STEP_S = 30.0
_NOISE = np.repeat([2.0, 0.01], 3)  # m and m/s
_REPEATS = 3


def write_fixes(path: Path, days: float) -> None:
    times_s = np.arange(_STEP_S, days * 86400, _STEP_S)
    start = Orbit(6.878e6, 1e-3, 0.0, 1.7, 0.0, 0.0).to_state()
    states = truth_propagator(REAL_FORCES, DEFAULT_EPOCH, 0.0, start, times_s)
    states += np.random.default_rng(0).normal(size=states.shape) * _NOISE
    titles = "t_s,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s"
    np.savetxt(path, np.c_[times_s, states], "%.5f", ",", header=titles, comments="")


def processor_s(fixes: Path) -> float:
    command = "-m", "groundsim", "open-loop", fixes, "--out", fixes.with_suffix("")
    before_s = sum(os.times()[2:4])
    subprocess.run([sys.executable, *command], check=True, stdout=subprocess.DEVNULL)
    return sum(os.times()[2:4]) - before_s


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        for days in map(float, sys.argv[1:] or _DAYS):
            write_fixes(fixes := Path(folder, "fixes.csv"), days)
            best_s = min(processor_s(fixes) for _ in range(_REPEATS))
            TABLE.write(f"{days:g}", f"{best_s:.1f} s", publish=days in _DAYS)
