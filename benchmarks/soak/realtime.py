"""Flies at 10 Hz on the wall clock while the hardest goals are planned, and reports on the cycle.

    python -m benchmarks.soak.realtime [--seconds 600]

An operator sends each goal twice. The first time it sends `safe` while the plan is being made. The
second time it waits for the plan, or for a refusal. It fails on an overrun, on a `safe` that takes
more than two cycles, and on a replay that is not exact.
"""

import argparse
import itertools
import json
import random
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import tomli_w

from benchmarks.manual import Table
from groundsim.client import Client
from groundsim.results.folder import config_text
from groundsim.scenario import load_scenario
from groundsim.scenario.flight import flight_configs
from interfaces.recording import Topic, read_recording

TABLE = Table("soak-realtime", "Measure", "Result")
SECONDS = 600
CYCLE_NS = 10**8
MARGIN_S = 3  # The operator stops this long before the flight does.
LONGEST_WAIT_S = 70  # For a plan; past `planning_limit_s`.
RING = [f"ring-{number}" for number in range(12)]
PCO = {"kind": "formation", "chief": "chief", "shape": "pco"}
HARD_GOALS = [
    ("weak", {"kind": "change", "da_km": 200, "di_deg": 0.5}, {}),
    (RING, PCO | {"radius_m": 3000}, {"keep": True}),
    ("weak", {"kind": "elements", "a_km": 42164, "e": 0, "i_deg": 0}, {}),
    ("ring-0", PCO | {"radius_m": 20_000}, {"law": "n-impulse", "impulses": 720}),
    ("weak", {"kind": "hill", "chief": "chief", "position_m": (0, 200, 0)}, {"by_ns": 10**15}),
    ("weak", {"kind": "change", "draan_deg": 20, "de": 0.05}, {"by_ns": 3 * 10**15}),
]


def scenario(duration_s):
    """The world of the kill soak, with a ring of deputies and one with a 50 mN thruster."""
    tables = tomllib.loads(Path(__file__).with_name("kills.toml").read_text("utf-8"))
    chief, deputy = tables["spacecraft"]
    weak = {"name": "weak", "thruster": {"thrust_n": 0.05, "isp_s": 1500}}
    fleet = [chief, deputy | weak | {"orbit": deputy["orbit"] | {"radius_m": 8000}}]
    for number, name in enumerate(RING):
        slot = deputy["orbit"] | {"phase_deg": 30 * number}
        fleet.append(deputy | {"name": name, "orbit": slot, "limits": {"keep_out_m": 50}})
    world = {key: tables[key] for key in ("seed", "environment", "navigation")}
    times = {"duration_s": duration_s, "cycle_s": CYCLE_NS / 1e9, "output_s": 1}
    return world | times | {"name": "realtime", "spacecraft": fleet}


def operate(client, end_ns):
    """Returns how many cycles each `safe` took, from the last cycle before it was sent."""
    rng, delays = random.Random(1), []

    def now_ns():
        return client.status().health.time_ns or 0

    def wait(seconds, is_over=lambda status: False):
        until_ns = min(now_ns() + seconds * 1e9, end_ns)
        while ((status := client.status()).health.time_ns or 0) < until_ns and not is_over(status):
            time.sleep(0.1)

    def is_planned(status):
        ended = [goal for goal in status.goals if goal.state != "flying"]
        return any(news.goal == result.id for news in (*status.plans, *ended))

    wait(1)
    rounds = itertools.cycle(itertools.product(HARD_GOALS, (True, False)))
    while now_ns() < end_ns:
        (names, target, terms), is_stopped = next(rounds)
        result = client.goal(names, target, **terms)
        if is_stopped:
            wait(rng.uniform(0, 2.5))
            sent_ns = now_ns()
            delays.append((client.safe(names).time_ns - sent_ns) / CYCLE_NS)
            client.resume(names)
        else:
            wait(LONGEST_WAIT_S, is_planned)
            client.ephemeris("weak", span_s=7 * 86400)
            client.abort(names)
    return delays


def fly(folder, seconds):
    path, config = folder / "realtime.toml", folder / "flight.toml"
    path.write_text(tomli_w.dumps(scenario(seconds)), "utf-8")
    config.write_text(config_text(flight_configs(load_scenario(path))[0]), "utf-8")
    files = "--record", folder / "recording.mcap", "--checkpoint", folder / "state"
    serve = [sys.executable, "-m", "fsw", "serve", config, "--child", *files]
    with subprocess.Popen(serve, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as service:
        endpoint = json.loads(service.stdout.readline())["endpoint"]
        run = [sys.executable, "-m", "groundsim", "run", path, "--out", folder / "run"]
        run += ["--no-report", "--connect", endpoint, "--realtime", "1"]
        with (
            subprocess.Popen(run, stdout=subprocess.DEVNULL) as simulator,
            Client(endpoint, timeout_s=LONGEST_WAIT_S) as client,
        ):
            while client.status().health.time_ns is None:
                if simulator.poll() is not None:
                    sys.exit("The simulator did not start.")
                time.sleep(0.1)
            delays = operate(client, (seconds - MARGIN_S) * 10**9)
            return client.status().health, delays


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=SECONDS)
    parser.add_argument("--out", type=Path, help="a new folder in which to keep the files")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = options.out or Path(name)
        folder.mkdir(exist_ok=not options.out)
        health, delays = fly(folder, options.seconds)
        plans = late = 0
        for entry in read_recording(folder / "recording.mcap"):
            if entry.topic == Topic.OUTPUT:
                plans += len(entry.message.plans)
            elif entry.topic == Topic.INPUT:
                late += bool(entry.message.late_jobs)
        print(f"{plans} plans; a job was late in {late} cycles", flush=True)
        differs = subprocess.run([sys.executable, "-m", "fsw", "replay", folder]).returncode
    times_s = health.cycle_p50_s, health.cycle_p99_s, health.cycle_max_s
    rows = {
        "Cycles, overruns, skipped": f"{health.cycles:,}; {health.overruns}; {health.skipped}",
        "Cycle time: median, p99, longest": ", ".join(f"{1e3 * t:.1f} ms" for t in times_s),
        "The slowest `safe`": f"{max(delays):g} cycles, of {len(delays)} sent",
        "Replay": "**Differs**" if differs else "Exact",
    }
    TABLE.replace(list(rows.items()), publish=options.seconds == SECONDS)
    sys.exit(bool(differs or health.overruns or max(delays) > 2))


if __name__ == "__main__":
    main()
