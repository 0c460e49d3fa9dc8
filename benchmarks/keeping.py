"""Flies the missions of docs/keeping.md in closed loop, and writes their rows.

python -m benchmarks.keeping [MISSION...] [--days N]

With no names it flies them all, which takes about twenty minutes.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks import cells
from benchmarks.manual import Table
from groundsim.run import FlightProcess, fly
from groundsim.scenario import load_scenario

TABLE = Table("keeping", "Mission", "Δv, m/s", "Need, m/s", "Burns", "Accuracy")
FOLDER = Path(__file__).parent / "missions"
BUNDLED = "pco-keeping", "pco-keeping-drag", "drag-make-up", "geo-keeping"


def missions():
    """Each by name: its scenario, and the keys to change in it."""
    found = {name: (name, {}) for name in BUNDLED}
    found |= {path.stem: (path, {}) for path in sorted(FOLDER.glob("*.toml"))}
    found["geo-ep-at-10-n"] = FOLDER / "geo-ep.toml", {"spacecraft.0.thruster.thrust_n": 10}
    shared = load_scenario(FOLDER / "geo-colloc-slots.toml")
    for craft, goal in zip(shared.spacecraft, shared.goals, strict=True):
        keys = {"spacecraft": craft, "goal": goal}
        alone = {key: [part.model_dump(exclude_unset=True)] for key, part in keys.items()}
        found[f"geo-{craft.name}-alone"] = FOLDER / "geo-colloc-slots.toml", alone
    return found


def main():
    known = missions()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="MISSION", help=", ".join(known))
    parser.add_argument("--days", type=float)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"there is no mission named {', '.join(sorted(unknown))}")

    shortened = {"duration_s": arguments.days * 86400} if arguments.days else {}
    with FlightProcess() as process, tempfile.TemporaryDirectory() as folder:
        for name in arguments.names or known:
            source, overrides = known[name]
            scenario = load_scenario(source, overrides=overrides | shortened)
            report(name, fly(scenario, f"{folder}/{name}", process=process), not shortened)


def report(name, results, publish):
    members = cells.members_of(results)
    fuel = cells.spread((member.keeping_dv_m_s or 0 for member in members), ".3f")
    if max(arrivals_m_s := [member.transfer_dv_m_s for member in members]) >= 0.01:
        fuel += f", after {cells.spread(arrivals_m_s, '.2f')} to arrive"
    figures = fuel, cells.need(members), cells.burns(results), cells.accuracy(results)
    TABLE.write(f"`{name}`", *figures, publish=publish)
    if warnings := {event.name for event in results.events if event.severity != "info"}:
        print("  It raised", *sorted(warnings), flush=True)


if __name__ == "__main__":
    main()
