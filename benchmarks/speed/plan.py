"""Prints the median seconds that planning Anderson and Schaub's third example takes.

python -m benchmarks.speed.plan

First the cone program of 72 nodes, built and solved once, which is the paper's plan. Then the whole
plans of `n-impulse` and `optimal`: thinned, refined on the onboard model and checked.
"""

import statistics
import time

from fsw.guidance.papers.n_impulse.grid import Grid
from fsw.guidance.papers.n_impulse.law import _frozen_program
from groundsim.scenario import load_scenario
from groundsim.scenario.start import first_bodies
from tests.support.situations import planned, problem

PLANS = 25


def solve_once(task):
    _frozen_program(task, Grid.of(task, 1)).solve()


def median_s(work, law):
    scenario = load_scenario("anderson-3")
    (craft,), (goal,), (body,) = scenario.spacecraft, scenario.goals, first_bodies(scenario)
    terms = {"law": law, "impulses": 72, "tolerance_m": goal.tolerance_m}
    times_s = []
    for _ in range(PLANS):
        task = problem(
            body.state, goal.target, mass_kg=craft.mass_kg, thruster=craft.thruster, **terms
        )
        start_s = time.perf_counter()
        work(task)
        times_s.append(time.perf_counter() - start_s)
    return statistics.median(times_s)


if __name__ == "__main__":
    cases = (solve_once, "n-impulse"), (planned, "n-impulse"), (planned, "optimal")
    print(*(median_s(work, law) for work, law in cases))
