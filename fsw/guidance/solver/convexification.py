"""Successive convexification: linearise about an iterate, solve a cone program, and again.

A transcription supplies the program. The loop supplies the weight of a penalty on the step, which
is a soft trust region (Reynolds et al. 2020). The weight grows, so the sequence ends.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from fsw.guidance.solver.cone_program import SolverError

Iterate = TypeVar("Iterate")

_REJECTION_RATIO = 8.0  # of the weight, each time that a step is rejected
_MOST_REJECTIONS = 3


class Schedule(NamedTuple):
    """The weight is 1 for `free_iterations`, and then grows by `growth` in each."""

    iterations: int
    growth: float
    free_iterations: int = 0


class Step(NamedTuple, Generic[Iterate]):
    """The answer of one cone program, evaluated on the nonlinear model."""

    iterate: Iterate
    merit: float
    """The cost plus the penalties. Infinite for an iterate that may only be stepped from."""

    has_converged: bool
    is_trusted: bool = True
    """False if the linear model was so far out that the step should be made again, shorter."""


Subproblem = Callable[[float], Step[Iterate]]
"""Solves the program about one iterate, with this weight on the square of the step."""


def convexify(
    linearise: Callable[[Iterate, int], Subproblem[Iterate]], guess: Iterate, schedule: Schedule
) -> Step[Iterate]:
    """The step of least merit, and of equal ones the last.

    `linearise` is given an iterate and the number of the iteration. A program that the solver
    cannot solve, or whose answer is no orbit (ValueError), is a rejected step. Raises SolverError
    if there is no step at all.
    """
    steps: list[Step[Iterate]] = []
    rejections, failure = 0, "the iteration does not converge"
    while len(steps) < schedule.iterations:
        subproblem, step = linearise(steps[-1].iterate if steps else guess, len(steps)), None
        weight = schedule.growth ** max(len(steps) - schedule.free_iterations, 0)
        while True:
            try:
                step = subproblem(weight * _REJECTION_RATIO**rejections)
            except (SolverError, ValueError) as error:
                failure = str(error)
            if (step and step.is_trusted) or rejections == _MOST_REJECTIONS:
                break
            rejections += 1
        if step is None:
            break
        steps.append(step)
        if step.has_converged:
            break
    if not steps:
        raise SolverError(failure)
    return min(reversed(steps), key=lambda step: step.merit)
