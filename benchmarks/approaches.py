"""Approaches down a corridor in real weather: how well the holds are kept, and what faults do.

python -m benchmarks.approaches holds
python -m benchmarks.approaches faults [--count N] [--first SEED]
"""

import argparse
import math
import random
import sys
from collections import defaultdict
from typing import Any

from benchmarks.manual import Table
from groundsim.results import Results
from groundsim.run import FlightProcess, fly

Keys = dict[str, Any]

ORBITS: dict[str, Keys] = {
    "LEO": {"a_km": 6978, "e": 0.001, "i_deg": 97.8, "raan_deg": 40},
    "GEO": {"a_km": 42164, "e": 0.0002, "i_deg": 0.05},
    "e = 0.3": {"a_km": 9900, "e": 0.3, "i_deg": 63, "argp_deg": 40},
}
AXES = {"V-bar": (0, -1, 0), "R-bar": (-1, 0, 0)}
FIRST, COUNT = 1000, 1000  # Any other sample leaves the manual's table as it is.

HOLDS = Table(
    "approach-holds",
    "Case",
    "Worst at 50 m",
    "Worst at 15 m",
    "Off the axis",
    "Closing speed",
    "Δv",
)
FAULTS = Table(
    "approach-faults",
    "Fault",
    "Flights",
    "Retreats",
    "Failures",
    "Closest",
    "Longest breach before a retreat",
)


def mission(
    orbit: str,
    axis: tuple[float, ...],
    start_m: float,
    holds: list[tuple[float, float, float]],
    duration_s: float,
    keep_out_m: float = 100.0,
    is_seen: bool = True,
) -> Keys:
    """It starts at rest on the axis. A hold is its range, and when it is sent and due."""
    client = {"name": "client", "mass_kg": 2900, "drag_area_m2": 28, "srp_area_m2": 28}
    servicer = {"name": "servicer", "mass_kg": 400, "drag_area_m2": 3, "srp_area_m2": 3}
    client |= {"orbit": ORBITS[orbit] | {"mean": True}, "radius_m": 4}
    servicer |= {
        "radius_m": 1.5,
        "propellant_kg": 40,
        "orbit": {"chief": "client", "hill_position_m": [start_m * part for part in axis]},
        "thruster": {
            "thrust_n": 2,
            "isp_s": 210,
            "layout": "three-axis",
            "min_impulse_n_s": 0.02,
            "branches": 2,
        },
        "limits": {"keep_out_m": keep_out_m},
        "errors": {"thrust_sigma": 0.02, "pointing_sigma_deg": 0.5},
    }
    if is_seen:
        client |= {"cooperative": False, "prior_sigma_m": [5, 5, 5]}
        servicer["camera"] = {"sigma_deg": 0.02, "max_range_m": 60000}
        servicer["ranger"] = {"sigma_m": 0.05, "max_range_m": 500}
    goals = [
        {
            "spacecraft": "servicer",
            "at_s": at_s,
            "by_s": by_s,
            "target": {
                "kind": "hill",
                "chief": "client",
                "position_m": [range_m * part for part in axis],
            },
            "corridor": {"axis": axis, "half_angle_deg": 10, "max_closing_m_s": 0.1},
            "tolerance_m": 0.5,
            "keep": True,
        }
        for range_m, at_s, by_s in holds
    ]
    return {
        "epoch": "2025-09-01T00:00:00Z",
        "duration_s": duration_s,
        "environment": {"preset": "real"},
        "navigation": {"preset": "gnss"},
        "spacecraft": [client, servicer],
        "goal": goals,
    }


def holds(process: FlightProcess) -> None:
    """Each hold lasts 100 minutes, and the second passes the perigee of the eccentric orbit."""
    for orbit in ORBITS:
        for bar, axis in AXES.items():
            keys = mission(orbit, axis, 150, [(50, 0, 2400), (15, 8400, 9900)], 15900)
            summary = fly(keys, process=process).summary
            assert summary.passed, summary.problems
            HOLDS.write(
                f"{orbit}, {bar}",
                *(f"{goal.worst_error_m:.2f} m" for goal in summary.goals),
                f"{max(each.off_axis_deg for each in summary.corridors):.1f}°",
                f"{max(each.closing_m_s for each in summary.corridors):.3f} m/s",
                f"{summary.spacecraft['servicer'].dv_m_s:.2f} m/s",
            )


def faulty(seed: int, is_seen: bool = True) -> tuple[str, Keys]:
    """A short approach from 55 m to 15 m, through a keep-out distance of 50 m, with one fault."""
    draw = random.Random(seed)
    orbit, axis = draw.choice(list(ORBITS)), draw.choice(list(AXES.values()))
    axis = tuple(draw.choice([1, -1]) * part for part in axis)
    at_s, lasts_s = draw.uniform(150, 1100), draw.uniform(20, 300)
    # Each lasts until a retreat is well outside. One in five goes on to a low orbit's insertion.
    after_s = draw.choice([800, 800, 800, 800, 2000])
    keys = mission(orbit, axis, 55, [(15, 0, 1000)], round(at_s) + after_s, 50, is_seen)
    field = {"gravity_degree": 4, "gravity_order": 0}  # The rest moves the two alike.
    keys |= {"environment": keys["environment"] | field, "onboard": field}
    keys["spacecraft"][0]["orbit"]["mean_anomaly_deg"] = draw.uniform(0, 360)
    own = {"spacecraft": "servicer", "at_s": at_s}
    faults: dict[str, Keys] = {
        "Dead branch": own | {"kind": "thrust-scale", "value": 0},
        "Thrust of 30 to 200 %": own | {"kind": "thrust-scale", "value": draw.uniform(0.3, 2)},
        "Stuck valve": own | {"kind": "thruster-stuck-on"},
        "Silent thruster": own | {"kind": "thruster-silent"},
        "Push of up to 0.1 m/s": own | {"kind": "unannounced-burn", "value": draw.uniform(0, 0.1)},
        "The client vents up to 0.05 m/s": own
        | {"kind": "unannounced-burn", "value": draw.uniform(0, 0.05), "spacecraft": "client"},
        "Receiver lost": own | {"kind": "nav-outage"},
        "Receiver frozen": own | {"kind": "nav-freeze", "duration_s": lasts_s},
        "Receiver off by 100 m": own | {"kind": "nav-outlier", "value": 100, "duration_s": lasts_s},
        "Link lost for up to 150 s": own | {"kind": "link-loss", "duration_s": lasts_s / 2},
        "Restart": own | {"kind": "restart", "duration_s": lasts_s / 10},
    }
    if is_seen:
        faults |= {
            "Camera lost": own | {"kind": "camera-outage"},
            "Ranger lost": own | {"kind": "ranger-outage"},
            "False lock": own
            | {"kind": "false-sighting", "value": draw.uniform(0.2, 10), "duration_s": lasts_s},
        }
    name = draw.choice(list(faults))
    return name, keys | {"seed": seed, "fault": [faults[name]]}


def failures(results: Results) -> list[str]:
    """A goal may be missed, but no limit may be broken, and no retreat may fail."""
    summary = results.summary
    found = [f"{each.text}, at {each.t_s:.0f} s" for each in summary.broken_limits]
    found += [
        event.text for event in results.events if event.name in ("law-failed", "avoidance-failed")
    ]
    found += [warning for warning in summary.warnings if "may have touched" in warning]
    return [summary.failure, *found] if summary.failure else found


def faults(process: FlightProcess, seeds: range) -> None:
    rows = defaultdict(list)
    for seed in seeds:
        name, keys = faulty(seed)
        print(seed, end="\r", file=sys.stderr)
        results = fly(keys, process=process, keep_estimates=False)
        if found := failures(results):
            print(f"seed {seed}, {name}: {'; '.join(found)}", flush=True)
        summary = results.summary
        breached_s = max((each.breached_s for each in summary.corridors), default=0.0)
        closest_m = summary.closest_approach.distance_m if summary.closest_approach else math.inf
        for key in name, "All":
            rows[key].append((bool(summary.retreats), bool(found), closest_m, breached_s))
    table = []
    for name in sorted(rows, key=lambda name: (name == "All", name)):
        retreats, failed, closest_m, breached_s = zip(*rows[name], strict=True)
        counts = (f"{count:,}" for count in (len(failed), sum(retreats), sum(failed)))
        table.append((name, *counts, f"{min(closest_m):.1f} m", f"{max(breached_s):.0f} s"))
    FAULTS.replace(table, publish=seeds.start == FIRST and len(seeds) >= COUNT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["holds", "faults"])
    parser.add_argument("--count", type=int, default=COUNT)
    parser.add_argument("--first", type=int, default=FIRST)
    given = parser.parse_args()
    with FlightProcess() as process:
        if given.what == "holds":
            holds(process)
        else:
            faults(process, range(given.first, given.first + given.count))


if __name__ == "__main__":
    main()
