"""The loop, on the least of (x - 3)² by proximal steps."""

import math

import pytest

from fsw.guidance.solver.cone_program import SolverError
from fsw.guidance.solver.convexification import Schedule, Step, convexify


def parabola(fails=lambda weight, iteration: False, trusts=lambda step: True):
    def linearise(x, iteration):
        def solve(weight):
            if fails(weight, iteration):
                raise SolverError("stalled")
            new = (3 + weight * x / 100) / (1 + weight / 100)
            return Step(new, (new - 3) ** 2, abs(new - x) < 1e-6, trusts(new - x))

        return solve

    return linearise


def test_it_converges_though_the_solver_needs_a_shorter_step():
    step = convexify(parabola(lambda weight, _: weight < 2), 0.0, Schedule(20, 1.0))
    assert step.has_converged
    assert step.iterate == pytest.approx(3, abs=1e-6)


def test_a_step_that_is_not_trusted_is_made_again_shorter():
    assert convexify(parabola(trusts=lambda step: step < 2), 0.0, Schedule(1, 1.0)).iterate < 2


def test_a_failure_leaves_the_best_so_far_or_is_raised_if_there_is_none():
    step = convexify(parabola(lambda _, iteration: iteration), 0.0, Schedule(20, 2.0))
    assert (step.iterate, step.has_converged) == (pytest.approx(3 / 1.01), False)
    with pytest.raises(SolverError, match="stalled"):
        convexify(parabola(lambda *_: True), 0.0, Schedule(20, 2.0))


def test_the_least_merit_wins_and_of_equals_the_last():
    def run(*merits):
        steps = [Step(k, merit, False) for k, merit in enumerate(merits)]
        return convexify(lambda _, k: lambda _: steps[k], -1, Schedule(len(steps), 2.0)).iterate

    assert (run(2, 1, 3), run(math.inf, math.inf)) == (1, 1)
