"""Flies the missions of docs/keeping.md in closed loop, and prints a line for each kept goal.

python benchmarks/keeping.py [MISSION...] [--days N]

With no names it flies them all, which takes about twenty minutes.
"""

import argparse
import tempfile
from pathlib import Path

from groundsim.run import FlightProcess, fly
from groundsim.scenario import load_scenario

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
            report(name, fly(scenario, f"{folder}/{name}", process=process))


def report(name, results):
    for goal in results.goals:
        burns = [burn for burn in results.burns if burn.spacecraft == goal.spacecraft]
        line = (
            f"{name} {goal.spacecraft}: {goal.outcome}, {goal.dv_m_s:.4g} m/s, {len(burns)} burns"
        )
        if goal.time_in_tolerance is not None:
            line += (
                f"; keeping {goal.keeping_dv_m_s:.4g} of {goal.needed_dv_m_s:.4g} needed,"
                f" {100 * goal.time_in_tolerance:.1f} % in tolerance,"
                f" worst {goal.worst_error_m:.4g} m, from the slot {goal.slot_rms_m or 0:.3g} m RMS"
            )
        print(line, flush=True)
    warnings = {event.name for event in results.events if event.severity != "info"}
    print(f"  {'passed' if results.passed else 'FAILED'}", *sorted(warnings), flush=True)


if __name__ == "__main__":
    main()
