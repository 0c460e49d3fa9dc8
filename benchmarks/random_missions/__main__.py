"""Flies random feasible missions, and compares the Δv of each with its physical cost."""

import argparse
import os
import signal
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.manual import Table
from benchmarks.random_missions.drag import drawn_by_drag
from benchmarks.random_missions.drawing import drawn
from benchmarks.random_missions.running import Flown, fly_seeds

TABLE = Table("random-missions", "Measure", "Result")
_MEASURED_FROM = 100_000  # The seed. Nothing is tuned on these.
_PERCENTILES = 5, 25, 50, 75, 95, 99, 100


def report(found: list[Flown], publish: bool) -> None:
    counts = Counter((name, each.outcome) for each in found for name in ("all", *each.features))
    print("| With | Pass | Alarmed | Silent | Median Δv over cost |")
    for name in sorted(
        {name for name, _ in counts}, key=lambda name: (name != "all", name.lower())
    ):
        figures = " | ".join(str(counts[name, key]) for key in ("pass", "alarmed", "silent"))
        ratios = _ratios([each for each in found if name in ("all", *each.features)])
        print(f"| {name} | {figures} | {np.median(ratios):.2f} |")
    pairs = zip(_PERCENTILES, np.percentile(_ratios(found), _PERCENTILES), strict=True)
    rows = [("Missions", len(found))]
    rows += [(key.capitalize(), counts["all", key]) for key in ("pass", "alarmed", "silent")]
    ratios = ", ".join(f"{ratio:.2f} at {share} %" for share, ratio in pairs)
    TABLE.replace([*rows, ("Percentiles of Δv over cost", ratios)], publish=publish)


def _ratios(found: list[Flown]) -> list[float]:
    """Of the runs that met their goals and had to burn."""
    return [each.dv_over_cost for each in found if each.dv_over_cost] or [np.nan]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.random_missions", description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=200)
    parser.add_argument("first", type=int, nargs="?", default=0, help="the first seed")
    parser.add_argument("folder", type=Path, nargs="?", help="gets each mission that fails")
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--limit-s", type=float, default=120.0, help="wall time for one mission")
    parser.add_argument("--verbose", action="store_true", help="print the passes too, with times")
    parser.add_argument(
        "--bodies", action=argparse.BooleanOptionalAction, help="for all, or for none"
    )
    parser.add_argument("--drag", action="store_true", help="missions that are steered by drag")
    options = parser.parse_args()
    if options.count < 1 or options.cores < 1 or options.first < 0:
        parser.error("count and --cores must be 1 or more, and first 0 or more")
    if options.folder:
        options.folder.mkdir(parents=True, exist_ok=True)

    seeds = range(options.first, options.first + options.count)
    fly = partial(
        fly_seeds,
        folder=options.folder,
        limit_s=options.limit_s,
        is_verbose=options.verbose,
        draw_of=drawn_by_drag if options.drag else partial(drawn, has_body=options.bodies),
    )
    if options.cores == 1:
        found = fly(seeds)
    else:
        with ProcessPoolExecutor(options.cores) as pool:
            shares = pool.map(fly, [seeds[core :: options.cores] for core in range(options.cores)])
            signal.signal(
                signal.SIGINT, signal.SIG_IGN
            )  # The workers stop, and hand in their part.
            found = [each for share in shares for each in share]
    if found:
        is_whole = len(found) == options.count and options.bodies is None and not options.drag
        report(found, options.first == _MEASURED_FROM and is_whole)
        print(f"Processor time: {sum(os.times()[:4]) / len(found):.2f} s a mission")


if __name__ == "__main__":
    main()
