"""What a limit on a plan is."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem

ROUNDING_S = 1e-7  # A time that is over a limit by less is the rounding of a double.

Spans = Iterable[tuple[float, float]]


class Constraint:
    """A limit closes windows of time, holds a burn back, or checks a whole plan. It has no state.

    What it offers a law has room to spare. With `spare` false it gives the limit itself, for the
    last check, so that a small change in the estimate does not undo a plan.
    """

    window_name = "a closed window"

    def closed_spans_s(
        self, problem: Problem, until_s: float, firings: Sequence[FiniteBurn], spare: bool
    ) -> Spans:
        """When no burn may fire, at least up to `until_s`, on the path that these firings give."""
        return ()

    def ready_s(
        self, problem: Problem, earlier: Sequence[FiniteBurn], firing: FiniteBurn, spare: bool
    ) -> float:
        """The soonest that this firing may start after the earlier ones."""
        return -math.inf

    def waits_for(self, problem: Problem) -> str:
        """What `ready_s` waits for, to end the words "starts sooner than"."""
        return "it may"

    def check(self, problem: Problem, plan: Plan, firings: Sequence[FiniteBurn]) -> None:
        """Raise NoPlanError, naming the key, if the plan breaks the limit in any other way."""

    def relaxations(self, problem: Problem) -> dict[str, object]:
        """Each key of the vehicle that is set, with the value that lifts it. Refusals use these."""
        return {}

    def check_times(self, problem: Problem, firings: Sequence[FiniteBurn]) -> None:
        """Raise NoPlanError if a firing is in a closed span, or starts too soon."""
        if closed_s := list(self.closed_spans_s(problem, firings[-1].end_s, firings, False)):
            closes_s, opens_s = np.transpose(closed_s)
            for firing in firings:
                hit = (firing.start_s < opens_s) & (firing.end_s > closes_s + ROUNDING_S)
                if hit.any():
                    window = self._window_named(problem, firings, *closed_s[hit.argmax()])
                    raise NoPlanError(f"{burn_at(problem, firing)} falls in {window}")
        earlier = list(problem.fired)
        for firing in firings:
            if firing.start_s < self.ready_s(problem, earlier, firing, False) - ROUNDING_S:
                burn = burn_at(problem, firing)
                raise NoPlanError(f"{burn} starts sooner than {self.waits_for(problem)}")
            earlier.append(firing)

    def _window_named(
        self, problem: Problem, firings: Sequence[FiniteBurn], closes_s: float, opens_s: float
    ) -> str:
        """The search may have stopped inside it, so look on for its true end."""
        until_s = firings[-1].end_s + problem.period_s
        further_s = self.closed_spans_s(problem, until_s, firings, False)
        ends_s = (end_s for start_s, end_s in further_s if start_s < opens_s <= end_s)
        window_s = closes_s, max(ends_s, default=opens_s)
        return self.window_name.format(*map(problem.date, window_s))


def burn_at(problem: Problem, firing: FiniteBurn) -> str:
    return f"the burn at {problem.date(firing.start_s)}"
