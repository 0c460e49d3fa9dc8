"""Measures the figures of docs/daily.md.

python -m benchmarks.daily storm [--days N] [--half-width M] [--seed N]
python -m benchmarks.daily predictions|burns --flights FOLDER [--seeds N]
python -m benchmarks.daily speed
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.daily import closed_loop, real_orbits
from benchmarks.manual import Table
from groundsim.run import FlightProcess

SPEED = Table("daily-speed", "Command", "Processor time")


def speed(folder: Path) -> None:
    """Of the whole command, on the third day of the ground track."""
    with FlightProcess() as process:
        closed_loop.flown_daily(closed_loop.track_in_the_storm(days=3), folder, process)
    words = "daily scenario.toml fixes-3.csv --after day-2 --burns burns-3.csv --out again"
    command, times_s = (sys.executable, "-m", "groundsim", *words.split()), []
    for _ in range(3):
        before_s = sum(os.times()[2:4])
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        times_s.append(sum(os.times()[2:4]) - before_s)
    SPEED.write("`groundsim daily`", f"{min(times_s):.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("storm", "predictions", "burns", "speed"))
    parser.add_argument("--flights", type=Path)
    parser.add_argument("--days", type=int)
    parser.add_argument("--half-width", type=float)
    parser.add_argument("--seed", type=int)
    parser.add_argument("--seeds", type=int, default=real_orbits.SEEDS)
    given = parser.parse_args()
    if given.part in ("predictions", "burns") and not given.flights:
        parser.error(f"{given.part} needs --flights")
    with TemporaryDirectory() as name, FlightProcess() as process:
        if given.part == "storm":
            keys = {"days": given.days, "half_width_m": given.half_width, "seed": given.seed}
            keys = {key: value for key, value in keys.items() if value is not None}
            closed_loop.storm(Path(name), process, **keys)
        elif given.part == "predictions":
            real_orbits.predictions(given.flights, Path(name), process)
        elif given.part == "burns":
            real_orbits.burns(given.flights, Path(name), process, given.seeds)
        else:
            speed(Path(name))
