"""Flies the bundled scenarios whose results the manual gives.

python -m benchmarks.bundled [SCENARIO ...]
"""

import sys

from benchmarks import cells
from benchmarks.manual import Table
from groundsim import Results, fly
from groundsim.report.budget import phases
from groundsim.report.run import Run
from interfaces.wording import length

OPTIMAL = Table("optimal", "Scenario", "Δv to arrive, m/s", "Over the bound", "Accuracy")
WHOLE_LIFE = Table("whole-life", "Phase", "Burns", "Spent, m/s", "Needed, m/s")
SCENARIOS = "demo", "keep-out", "passive-safety", "low-thrust", "whole-life"


def optimal(name: str, results: Results) -> None:
    goals = results.goals
    errors = [length(goal.slot_rms_m or goal.error_m) for goal in goals]
    notes = [" and ".join(errors) + " RMS from the slots" * bool(goals[0].slot_rms_m)]
    if closest := results.summary.closest_approach:
        notes.append(f"passes at {length(closest.distance_m)}")
    if aborts := [s.passive_approach for s in results.spacecraft.values() if s.passive_approach]:
        notes.append(f"{length(min(each.distance_m for each in aborts))} after any lost burn")
    OPTIMAL.write(
        f"`{name}`",
        " and ".join(f"{goal.transfer_dv_m_s:.3f}" for goal in goals),
        " and ".join(cells.share(goal.transfer_dv_m_s / goal.bound_m_s - 1) for goal in goals),
        "; ".join(notes + cells.troubles(results)),
    )


def main(names: list[str]) -> None:
    if unknown := sorted(set(names) - set(SCENARIOS)):
        sys.exit(f"there is no row {unknown[0]}; choose from {', '.join(SCENARIOS)}")
    for name in names or SCENARIOS:
        results = fly(name)
        if name == "whole-life":
            rows = phases(Run(results, name), "sat")
            WHOLE_LIFE.replace([(phase, *figures) for phase, _, _, *figures, _ in rows])
        else:
            optimal(name, results)


if __name__ == "__main__":
    main(sys.argv[1:])
