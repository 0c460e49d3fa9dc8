"""Flies at 10 Hz on the wall clock, with a new goal every 20 s, and reports how time was kept.

python -m benchmarks.soak.realtime [--seconds 600]
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from interfaces.recording import Topic, read_recording

GOAL_SPACING_S = 20
GOAL = """
[[goal]]
spacecraft = "deputy"
at_s = {at_s}
target = {{ kind = "formation", chief = "chief", shape = "pco", radius_m = {radius_m} }}
"""


def scenario(duration_s):
    """The spacecraft of the kill soak. No goal has time to be met: each is there to be planned."""
    text = Path(__file__).with_name("kills.toml").read_text()
    vehicles = text[text.index("[environment]") : text.index("[[goal]]")]
    goals = (
        GOAL.format(at_s=at_s, radius_m=1200 + at_s % 700)
        for at_s in range(5, duration_s - 5, GOAL_SPACING_S)
    )
    head = f'name = "realtime"\nduration_s = {duration_s}\ncycle_s = 0.1\noutput_s = 1\n'
    return head + vehicles + "".join(goals)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=600)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        path, run = Path(name) / "realtime.toml", Path(name) / "run"
        path.write_text(scenario(options.seconds))
        command = [sys.executable, "-m", "groundsim", "run", path, "--out", run, "--no-report"]
        flown = subprocess.run([*command, "--realtime", "1"], stdout=subprocess.DEVNULL)
        if flown.returncode > 1:
            sys.exit(flown.returncode)
        plans, health = 0, None
        for entry in read_recording(run / "recording.mcap"):
            if entry.topic == Topic.OUTPUT:
                plans += len(entry.message.plans)
            elif entry.topic == Topic.SENT and entry.message.type == "health":
                health = entry.message
        print(
            f"{health.cycles} cycles and {plans} plans: {health.overruns} overruns, "
            f"{health.skipped} cycles skipped, {health.late} messages late. "
            f"Cycle time: median {health.cycle_p50_s * 1e3:.2f} ms, 99th percentile "
            f"{health.cycle_p99_s * 1e3:.2f} ms, longest {health.cycle_max_s * 1e3:.2f} ms.",
            flush=True,
        )
        sys.exit(subprocess.run([sys.executable, "-m", "fsw", "replay", run]).returncode)


if __name__ == "__main__":
    main()
