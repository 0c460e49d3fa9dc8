"""What a limit on a plan is."""

from collections.abc import Iterable, Sequence

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem

ROUNDING_S = 1e-7  # A time that is over a limit by less is the rounding of a double.


class Constraint:
    """A limit closes windows of time, or checks a whole plan, or both. It has no state."""

    window_name = "a closed window"

    def closed_spans_s(self, problem: Problem, until_s: float) -> Iterable[tuple[float, float]]:
        """When no burn may fire, at least up to `until_s`. Every law plans around these."""
        return ()

    def check(self, problem: Problem, plan: Plan, firings: Sequence[FiniteBurn]) -> None:
        """Raise NoPlanError, naming the key, if the plan breaks the limit. It has burns.

        By default it holds the burns out of the closed spans.
        """
        for closes_s, opens_s in self.closed_spans_s(problem, firings[-1].end_s):
            for firing in firings:
                if firing.start_s < opens_s and firing.end_s > closes_s:
                    window = f"{self.window_name} [{closes_s:g}, {opens_s:g}]"
                    raise NoPlanError(f"{burn_at(firing)} falls in {window}")

    def relaxations(self, problem: Problem) -> dict[str, object]:
        """Each key of the vehicle that is set, with the value that lifts it. Refusals use these."""
        return {}


def burn_at(firing: FiniteBurn) -> str:
    return f"the burn at {firing.start_s:.1f} s"
