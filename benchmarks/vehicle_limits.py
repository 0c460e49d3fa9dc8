"""Random goals in closed loop with each vehicle limit: is one ever broken, and what does it cost?

python -m benchmarks.vehicle_limits [GOALS [FIRST]]

Navigation is noisy, and each burn errs by 1 % and 0.5°. The judge checks the limits from truth.
"""

import sys

import numpy as np

from benchmarks.manual import Table
from groundsim.results import Results
from groundsim.run import FlightProcess, fly
from groundsim.scenario import parse_scenario
from tests.support.random_goals import VEHICLE_LIMITS, random_goal, with_vehicle_limit

TABLE = Table(
    "vehicle-limits", "Case", "Limits broken", "Goals met", "Fuel over `free`: median", "Most"
)
GOALS = 100
CASES = {"free": (), **{kind: (kind,) for kind in VEHICLE_LIMITS}, "all": VEHICLE_LIMITS}


def flown(process: FlightProcess, seed: int, kinds: tuple[str, ...]) -> Results:
    goal = with_vehicle_limit(random_goal(seed, limited=False), seed, *kinds)
    return fly(parse_scenario(goal.scenario(noisy=True)), process=process)


def main(goals: int = GOALS, first: int = 0) -> None:
    runs: dict[str, list[Results]] = {case: [] for case in CASES}
    with FlightProcess() as process:
        for seed in range(first, first + goals):
            for case, kinds in CASES.items():
                runs[case].append(results := flown(process, seed, kinds))
                if not results.passed:
                    print(f"seed {seed}, {case}: {'; '.join(results.summary.problems)}", flush=True)
    for case, own in runs.items():
        pairs = [(a.goals[0], b.goals[0]) for a, b in zip(own, runs["free"], strict=True)]
        ratios = [a.dv_m_s / b.dv_m_s for a, b in pairs if a.met and b.met]
        TABLE.write(
            f"`{case}`",
            sum(bool(results.summary.broken_limits) for results in own),
            sum(a.met for a, _ in pairs),
            f"{np.median(ratios):.3f}",
            f"{max(ratios):.3f}",
            publish=(goals, first) == (GOALS, 0),
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
