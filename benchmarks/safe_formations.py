"""Reconfigurations with faults and a real receiver: what passive safety buys, and costs.

python benchmarks/safe_formations.py [DRAWS [FIRST]]

Each draw has the orbit, formations and fault times of examples/campaigns/faulty-formations.toml.
The faults come in turn, not by chance: of every ten draws one has none, eight have one kind each,
and one has a stuck valve and another fault. All are flown with the defaults, and the first
hundred in the other ways too. The whole 3,000 take hours; Ctrl-C prints the table so far.
"""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from groundsim.campaign.design import Design
from groundsim.run import FlightProcess, fly
from groundsim.scenario import load_scenario, parse_scenario

CAMPAIGN = Path(__file__).parents[1] / "examples" / "campaigns" / "faulty-formations.toml"
THRUSTER = {"thrust_n": 1, "isp_s": 220, "min_impulse_n_s": 0.01, "max_burn_s": 300}
WAYS: dict[str, dict[str, Any]] = {
    "no passive safety": {"spacecraft.deputy.limits.passive_safety_s": 0},
    "defaults": {},
    "chief can move": {"spacecraft.chief.thruster": THRUSTER},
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


def main(draws: int = 3000, first: int = 0) -> None:
    scenario = load_scenario(CAMPAIGN, overrides={"campaign.runs": first + draws})
    design, done = Design(scenario, CAMPAIGN.name), list[dict[str, Flight]]()
    with FlightProcess() as process, suppress(KeyboardInterrupt):
        for draw in range(first, first + draws):
            tables = drawn(design, draw)
            ways = WAYS if draw < first + 100 else ["defaults"]
            done.append({way: flown(process, tables, way) for way in ways})
            for way in (way for way in ways if done[-1][way].is_breached):
                kinds = " and ".join(fault["kind"] for fault in tables["fault"])
                print(f"draw {draw}, {way}: inside the keep-out after {kinds}", flush=True)
    print("| Way | Violations: no fault | One | Two | Said to be unsafe | Fuel: median | Total |")
    compared = [draw for draw in done if len(draw) > 1]
    print(row("defaults, all", [draw["defaults"] for draw in done]), "| |")
    plain = next(iter(WAYS))
    for way in WAYS:
        pairs = ((draw[way].transfer_m_s, draw[plain].transfer_m_s) for draw in compared)
        own_m_s, plain_m_s = np.reshape([pair for pair in pairs if all(pair)], (-1, 2)).T
        fuel = f"{np.median(own_m_s / plain_m_s):.3f} | {own_m_s.sum() / plain_m_s.sum():.3f} |"
        print(row(way, [draw[way] for draw in compared]), fuel)


def row(title: str, flights: list[Flight]) -> str:
    groups = ([f.is_breached for f in flights if f.faults == count] for count in range(3))
    violations = " | ".join(f"{sum(group)} of {len(group)}" for group in groups)
    return f"| {title} | {violations} | {sum(f.was_warned for f in flights)} |"


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
