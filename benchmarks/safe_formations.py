"""Reconfigurations with faults and a real receiver: what passive safety buys, and costs.

python -m benchmarks.safe_formations [DRAWS [FIRST]]

Each draw has the orbit, formations and fault times of examples/campaigns/faulty-formations.toml.
The faults come in turn, not by chance: of every ten draws one has none, eight have one kind each,
and one has a stuck valve and another fault. All are flown with the defaults, and the first
hundred in the other ways too. The manual has the first 20. Ctrl-C prints the table so far.
"""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.manual import Table
from groundsim.campaign.design import Design
from groundsim.run import FlightProcess, fly
from groundsim.scenario import load_scenario, parse_scenario

TABLE = Table(
    "passive-safety",
    "Way",
    "Violations with no fault",
    "With one",
    "With two",
    "Fuel: median",
    "In total",
)
DRAWS = 20
CAMPAIGN = Path(__file__).parents[1] / "examples" / "campaigns" / "faulty-formations.toml"
THRUSTER = {"thrust_n": 1, "isp_s": 220, "min_impulse_n_s": 0.01, "max_burn_s": 300}
WAYS: dict[str, dict[str, Any]] = {
    "`passive_safety_s = 0`": {"spacecraft.deputy.limits.passive_safety_s": 0},
    "The defaults": {},
    "The defaults, and the chief has a thruster": {"spacecraft.chief.thruster": THRUSTER},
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


def main(draws: int = DRAWS, first: int = 0) -> None:
    scenario = load_scenario(CAMPAIGN, overrides={"campaign.runs": first + draws})
    design, done = Design(scenario, CAMPAIGN.name), list[dict[str, Flight]]()
    with FlightProcess() as process, suppress(KeyboardInterrupt):
        for draw in range(first, first + draws):
            tables = drawn(design, draw)
            ways = WAYS if draw < first + 100 else ["The defaults"]
            done.append({way: flown(process, tables, way) for way in ways})
            for way in (way for way in ways if done[-1][way].is_breached):
                kinds = " and ".join(fault["kind"] for fault in tables["fault"])
                print(f"draw {draw}, {way}: inside the keep-out after {kinds}", flush=True)
    usual = [draw["The defaults"] for draw in done]
    print("With the defaults, violations with no fault, one and two:", *violations(usual), sep="  ")
    print(f"{sum(flight.was_warned for flight in usual)} raised not-passively-safe")
    compared, plain = [draw for draw in done if len(draw) > 1], next(iter(WAYS))
    for way in WAYS:
        pairs = ((draw[way].transfer_m_s, draw[plain].transfer_m_s) for draw in compared)
        own_m_s, plain_m_s = np.reshape([pair for pair in pairs if all(pair)], (-1, 2)).T
        TABLE.write(
            way,
            *violations([draw[way] for draw in compared]),
            f"{np.median(own_m_s / plain_m_s):.3f}",
            f"{own_m_s.sum() / plain_m_s.sum():.3f}",
            publish=(len(done), first) == (DRAWS, 0),
        )


def violations(flights: list[Flight]) -> list[str]:
    """With no fault, with one and with two."""
    groups = ([f.is_breached for f in flights if f.faults == count] for count in range(3))
    return [f"{sum(group)} of {len(group)}" for group in groups]


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
