"""The rows of the speed table. Each function yields the lines of one."""

import statistics
import tomllib
from typing import NamedTuple

import tomli_w

from benchmarks.speed.stopwatch import ROOT

CASE = "pco-keeping"
DAY_S = 86_400
WEEK_S = 7 * DAY_S
CYCLE_S = 10
CAMPAIGN_RUNS = 120


class Line(NamedTuple):
    what: str
    ours: str
    beside: str = ""
    ratio: str = ""


def run_command(duration_s, *options, scenario=CASE, out="OUT"):
    """With noise, the recording and the result files, but no report."""
    settings = "--set", f"duration_s={duration_s}"
    return "groundsim", "run", scenario, "--out", out, "--no-report", *settings, *options


def week(watch):
    yield _beside_basilisk(watch, "A week at a 10 s cycle")


def week_1s(watch):
    yield _beside_basilisk(watch, "A week at a 1 s cycle", "--set", "cycle_s=1")


def exchange(watch):
    folder = watch.folder / "cycle-by-cycle"
    unbatched = watch.once(*run_command(2 * DAY_S, "--no-batch", out=folder))
    timings = watch.repeat("benchmarks.speed.exchange", folder)
    pairs = [[float(word) for word in timing.output.split()] for timing in timings]
    ours_s, bare_s = map(statistics.median, zip(*pairs, strict=True))
    bare = f"bare ZeroMQ, {bare_s * 1e6:.0f} µs"
    yield _compared("One exchange a cycle", f"{ours_s * 1e6:.0f} µs", bare, ours_s / bare_s)
    loop_s = (unbatched.wall_s - watch.median(*run_command(CYCLE_S)).wall_s) * CYCLE_S / (2 * DAY_S)
    what = "The same with the truth in the loop (`--no-batch`)"
    yield Line(what, f"{loop_s * 1e6:.0f} µs", bare, f"{loop_s / bare_s:.2f}")


def deputies(watch):
    few, many, most = (
        watch.median(*run_command(DAY_S, scenario=_swarm(watch.folder, count))).wall_s
        for count in (10, 100, 255)
    )
    what = "100 deputies for a day, with keep-outs"
    yield _compared(what, f"{many:.1f} s", f"10 deputies, {few:.1f} s", many / few)
    yield _compared(
        "255 deputies, the most that a scenario holds",
        f"{most:.1f} s",
        f"100, {many:.1f} s",
        most / many,
    )


def duration(watch):
    one, ten = (watch.median(*run_command(weeks * WEEK_S)) for weeks in (1, 10))
    beside = f"one week, {one.wall_s:.1f} s"
    yield _compared("Ten weeks", f"{ten.wall_s:.1f} s", beside, ten.wall_s / one.wall_s)
    yield Line(
        "Peak memory of a process, ten weeks",
        f"{ten.peak_mb:.0f} MB",
        f"one week, {one.peak_mb:.0f} MB",
        f"{ten.peak_mb / one.peak_mb:.2f}",
    )


def plan(watch):
    cases = (
        "A plan of 72 nodes, solved once as in the paper",
        "The same thinned, refined and checked (`n-impulse`)",
        "The same by `optimal`",
    )
    for what, word in zip(cases, watch.once("benchmarks.speed.plan").output.split(), strict=True):
        yield Line(what, f"{float(word) * 1e3:.1f} ms")


def start(watch):
    wall_s = watch.median(*run_command(CYCLE_S)).wall_s
    yield Line("A warm start, one cycle and exit", f"{wall_s:.2f} s")


def workers(watch):
    command = "groundsim", "campaign", "reconfigure", "--runs", CAMPAIGN_RUNS, "--out", "OUT"
    one, two = (watch.median(*command, "--no-report", "--workers", n).wall_s for n in (1, 2))
    yield Line(
        f"A campaign of {CAMPAIGN_RUNS} runs on two workers",
        f"{two:.1f} s",
        f"one worker, {one:.1f} s",
        f"{one / two:.2f} times as fast",
    )


ROWS = {
    row.__name__.replace("_", "-"): row
    for row in (week, week_1s, exchange, deputies, duration, plan, start, workers)
}


def _compared(what, ours, beside, ratio):
    return Line(what, ours, beside, f"{ratio:.2f}")


def _beside_basilisk(watch, what, *options):
    ours_s = watch.median(*run_command(WEEK_S, *options)).wall_s
    peer_s = watch.median("benchmarks.speed.basilisk_loop", 2, WEEK_S).wall_s
    beside = f"Basilisk at 1 s, {peer_s:.1f} s"
    return _compared(what, f"{ours_s:.1f} s", beside, ours_s / peer_s)


def _swarm(folder, count):
    """The keeping case with rings of ten deputies, each of which screens all its neighbours.

    Passive safety is off, so that the time is that of keeping and screening alone.
    """
    tables = tomllib.loads((ROOT / f"groundsim/scenarios/{CASE}.toml").read_text("utf-8"))
    (chief, deputy), (goal,) = tables["spacecraft"], tables["goal"]
    tables |= {"spacecraft": [chief], "goal": [], "expect": []}
    for index in range(count):
        name = f"deputy-{index}"
        slot = {"radius_m": 1000 + 150 * (index // 10), "phase_deg": 36 * (index % 10)}
        limits = {"keep_out_m": 50, "passive_safety_s": 0}
        own = {"name": name, "orbit": deputy["orbit"] | slot, "limits": limits}
        tables["spacecraft"].append(deputy | own)
        tables["goal"].append(goal | {"spacecraft": name, "target": goal["target"] | slot})
    path = folder / f"swarm-{count}.toml"
    path.write_text(tomli_w.dumps(tables), "utf-8")
    return path
