"""Times flights with both presets, in processor time.

python -m benchmarks.real_speed [week] [year]

`week` needs the `basilisk` extra.
"""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.manual import Table
from benchmarks.speed.rows import DAY_S, WEEK_S, run_command
from benchmarks.speed.stopwatch import Stopwatch

TABLE = Table("real-speed", "Flight", "Processor time", "Peak memory of a process")
PEER_STEPS = 8640  # Basilisk's time grows with its steps alone, so a week's is scaled from these.
REAL = {
    "environment": '{ preset = "real" }',
    "navigation": '{ preset = "gnss" }',
    "expect": "[]",
    "goal.0.tolerance_m": 20,
    **{f"spacecraft.{k}.{area}_area_m2": 1 for k in (0, 1) for area in ("drag", "srp")},
}
SATELLITE = """
epoch = 2019-01-01T00:00:00Z
output_s = 3600
environment = { preset = "real" }
navigation = { preset = "gnss" }

[[spacecraft]]
name = "sat"
mass_kg = 1130
drag_area_m2 = 7
srp_area_m2 = 15
orbit = { a_km = 6900, e = 0.001, i_deg = 97.5, argp_deg = 90, mean = true }
thruster = { thrust_n = 2, isp_s = 215 }

[[goal]]
spacecraft = "sat"
target = { kind = "elements", a_km = 6900 }
tolerance_m = 500
keep = true
"""


def timed(watch, *command):
    """The processor time in s of a command and its children, and the largest one's memory."""
    before = os.times()
    peak_mb, after = watch.once(*command).peak_mb, os.times()
    return sum(after[2:4]) - sum(before[2:4]), peak_mb


def week(watch):
    options = [word for key, value in REAL.items() for word in ("--set", f"{key}={value}")]
    watch.once(*run_command(DAY_S / 8, *options))  # Compiles whatever is not yet cached.
    ours_s, peak_mb = timed(watch, *run_command(WEEK_S, *options))
    yield "A 1 km formation of two, kept for a week", f"{ours_s:.1f} s", f"{peak_mb:.0f} MB"
    start_s, _ = timed(watch, "benchmarks.basilisk_real", 1, 1)
    part_s, _ = timed(watch, "benchmarks.basilisk_real", PEER_STEPS, 1)
    for step_s in (1, 10):
        peer_s = start_s + (part_s - start_s) * WEEK_S / step_s / PEER_STEPS
        yield f"Basilisk, the same week at {step_s} s steps", f"{peer_s:.0f} s", ""


def year(watch):
    path = watch.folder / "satellite.toml"
    path.write_text(SATELLITE)
    watch.once(*run_command(DAY_S / 8, scenario=path))
    for days in (30, 365):
        time_s, peak_mb = timed(watch, *run_command(days * DAY_S, scenario=path))
        yield f"A height of 520 km, kept for {days} days", f"{time_s:.0f} s", f"{peak_mb:.0f} MB"


def main(names):
    rows = {"week": week, "year": year}
    if set(names) - rows.keys():
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        for name in names or rows:
            for row in rows[name](Stopwatch(Path(folder), 1)):
                TABLE.write(*row)


if __name__ == "__main__":
    main(sys.argv[1:])
