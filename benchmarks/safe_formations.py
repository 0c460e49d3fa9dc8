"""Reconfigurations with faults and a real receiver: what format 2's safety buys, and costs.

python benchmarks/safe_formations.py [DRAWS [FIRST]]

Each draw has the orbit, formations and fault times of examples/campaigns/faulty-formations.toml.
It is flown in three ways, so the default of 1,000 draws is 3,000 runs. The faults come in turn, not
by chance: of every ten draws one has none, eight have one kind each, and one has a stuck valve and
another fault.
"""

import sys
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from groundsim.campaign.design import Design
from groundsim.run import FlightProcess, fly
from groundsim.scenario import load_scenario, parse_scenario

CAMPAIGN = Path(__file__).parents[1] / "examples" / "campaigns" / "faulty-formations.toml"
THRUSTER = {"thrust_n": 1, "isp_s": 220, "min_impulse_n_s": 0.01, "max_burn_s": 300}
WAYS: dict[str, dict[str, Any]] = {
    "format 1": {"format": 1},
    "format 2": {"format": 2},
    "format 2, chief can move": {"format": 2, "spacecraft.chief.thruster": THRUSTER},
}


class Flight(NamedTuple):
    faults: int
    is_breached: bool
    was_warned: bool
    transfer_m_s: float | None
    """If it arrived."""


def drawn(design: Design, draw: int) -> dict[str, Any]:
    """The tables of this draw's scenario."""
    overrides = {key: v for key, v in design.run(draw).overrides.items() if v is not None}
    tables = parse_scenario(design.tables, overrides=overrides).to_data()
    stuck = next(fault for fault in tables["fault"] if fault["kind"] == "thruster-stuck-on")
    stuck["at_s"] /= 3  # so that most strike a burn of the transfer, where they do most harm
    others = [fault for fault in tables["fault"] if fault is not stuck]
    singles = [stuck, stuck | {"kind": "thrust-scale", "value": 0.0}, *others]
    turns = [[], *([fault] for fault in singles), [stuck, others[draw // 10 % len(others)]]]
    return tables | {"fault": turns[draw % 10], "navigation": {"preset": "gnss"}}


def flown(process: FlightProcess, tables: dict[str, Any], way: str) -> Flight:
    results = fly(parse_scenario(tables, overrides=WAYS[way]), process=process)
    goal = results.goals[0]
    return Flight(
        len(tables["fault"]),
        any(broken.limit == "keep-out" for broken in results.summary.broken_limits),
        any(event.name == "not-passively-safe" for event in results.events),
        None if goal.arrival_s is None else goal.transfer_dv_m_s,
    )


def main(draws: int = 1000, first: int = 0) -> None:
    design = Design(load_scenario(CAMPAIGN), CAMPAIGN.name)
    flights: dict[str, list[Flight]] = defaultdict(list)
    with FlightProcess() as process:
        for draw in range(first, first + draws):
            tables = drawn(design, draw)
            for way in WAYS:
                flights[way].append(flight := flown(process, tables, way))
                if flight.is_breached:
                    kinds = " and ".join(fault["kind"] for fault in tables["fault"])
                    print(f"draw {draw}, {way}: inside the keep-out after {kinds}", flush=True)
    print("| Way | Violations: no fault | One | Two | Said to be unsafe | Fuel: median | Total |")
    for way, own in flights.items():
        groups = ([f.is_breached for f in own if f.faults == count] for count in range(3))
        pairs = zip(own, flights["format 1"], strict=True)
        fuel = np.array([(a[-1], b[-1]) for a, b in pairs if a[-1] and b[-1]])
        print(
            f"| {way} | {' | '.join(f'{sum(group)} of {len(group)}' for group in groups)}"
            f" | {sum(f.was_warned for f in own)} | {np.median(fuel[:, 0] / fuel[:, 1]):.3f}"
            f" | {fuel[:, 0].sum() / fuel[:, 1].sum():.3f} |"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
