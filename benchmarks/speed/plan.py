"""Prints the median seconds that a law takes to plan Anderson and Schaub's third example.

python -m benchmarks.speed.plan LAW

With `n-impulse` that is a cone program of 72 nodes. Refining and checking the plan are included.
"""

import statistics
import sys
import time

from groundsim.scenario import load_scenario
from groundsim.scenario.start import first_bodies
from tests.support.situations import planned, problem

PLANS = 25


def main(law):
    scenario = load_scenario("anderson-3")
    (craft,), (goal,), (body,) = scenario.spacecraft, scenario.goals, first_bodies(scenario)
    terms = {"law": law, "impulses": 72, "tolerance_m": goal.tolerance_m}
    times_s = []
    for _ in range(PLANS):
        task = problem(
            body.state, goal.target, mass_kg=craft.mass_kg, thruster=craft.thruster, **terms
        )
        start_s = time.perf_counter()
        planned(task)
        times_s.append(time.perf_counter() - start_s)
    print(statistics.median(times_s))


if __name__ == "__main__":
    main(sys.argv[1])
