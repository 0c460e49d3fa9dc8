"""The decision after each pass at a goal: met, missed, or once more."""

from dataclasses import dataclass
from typing import NamedTuple

from fsw.guidance.plan import ORBITS_FOR_A_PASS
from interfaces.messages.telecommands import Goal
from interfaces.timebase import NEVER_NS, to_s

_MOST_PASSES = 200  # Ends a goal that creeps nearer for ever.
_MOST_STALLS = 4  # Noise can undo a pass or two, but hardly this many in a row.
_PROGRESS_SHARE = 0.9  # A pass that leaves more than this share of the least error has stalled.
_MARGIN_SIGMAS = 2  # With time for another pass, the error must be this far within the tolerance.

# The verdict waits while the error is between these many σ under and over the tolerance. Straight
# after a burn the filter is overconfident, and a needless pass costs more than the wait.
_UNDER_SIGMAS, _OVER_SIGMAS = 4, 10
_LONGEST_WAIT_ORBITS = 0.5  # By then the drift has shown what the last burn did.
_KEPT_WAIT_ORBITS = 1 / 8  # A kept goal drifts meanwhile, and keeping mends what is left.
# It does not wait if the error is this many σ over, and these few orbits are left for a pass.
_PRESSED_SIGMAS, _PRESSED_ORBITS = 3, 1.5
_LAPSING_ORBITS = 1 / 20  # Nor if the goal lapses this soon, which would leave it unjudged.


class Arrival(NamedTuple):
    """What is known, at `now_ns`, of the end of a pass."""

    time_s: float
    error_m: float
    velocity_error_m_s: float
    now_ns: int
    period_s: float
    sigma_m: float = 0.0


@dataclass
class Passes:
    count: int = 0
    error_m: float | None = None  # at the last arrival
    velocity_error_m_s: float = 0.0
    least_error_m: float | None = None
    stalls: int = 0  # in a row

    def should_wait(self, goal: Goal, arrival: Arrival) -> bool:
        """Whether navigation could still put the error on either side of the tolerance."""
        error_m, sigma_m, period_s = arrival.error_m, arrival.sigma_m, arrival.period_s
        over_m, orbits_left = error_m - goal.tolerance_m, _orbits_left(goal, arrival)
        is_pressed = over_m > _PRESSED_SIGMAS * sigma_m and 0 < orbits_left < _PRESSED_ORBITS
        longest_orbits = _KEPT_WAIT_ORBITS if goal.keep else _LONGEST_WAIT_ORBITS
        return (
            -_UNDER_SIGMAS * sigma_m < over_m < _OVER_SIGMAS * sigma_m
            and not (is_pressed and self.count + 1 < _most(goal))
            and to_s((goal.until_ns or NEVER_NS) - arrival.now_ns) >= _LAPSING_ORBITS * period_s
            and to_s(arrival.now_ns) - arrival.time_s <= longest_orbits * period_s
        )

    def record(self, arrival: Arrival) -> None:
        self.count += 1
        self.error_m, self.velocity_error_m_s = arrival.error_m, arrival.velocity_error_m_s
        if self.least_error_m is None or self.error_m < _PROGRESS_SHARE * self.least_error_m:
            self.least_error_m, self.stalls = self.error_m, 0
        else:
            self.stalls += 1

    def is_met(self, goal: Goal) -> bool:
        is_near = self.error_m is not None and self.error_m <= goal.tolerance_m
        return is_near and self.velocity_error_m_s <= goal.allowed_velocity_error_m_s

    def why_no_more(self, goal: Goal, arrival: Arrival) -> str | None:
        """Why no pass follows the one just recorded; None if one does."""
        orbits_left, tolerance_m = _orbits_left(goal, arrival), goal.tolerance_m
        if self.stalls >= _MOST_STALLS:
            return f"{self.stalls} passes in a row brought it no nearer"
        if self.count >= _most(goal):
            limit = (
                "passes allows no more than {}" if goal.passes else "no goal gets over {} passes"
            )
            return limit.format(self.count)
        if orbits_left <= 0:
            is_late = goal.by_ns is not None and arrival.now_ns >= goal.by_ns
            return "the deadline has passed" if is_late else "the goal has lapsed"
        if orbits_left > ORBITS_FOR_A_PASS and not goal.keep:
            tolerance_m = max(tolerance_m - _MARGIN_SIGMAS * arrival.sigma_m, tolerance_m / 2)
        return "it has arrived" if arrival.error_m <= tolerance_m and self.is_met(goal) else None


def _most(goal: Goal) -> int:
    return goal.passes or _MOST_PASSES


def _orbits_left(goal: Goal, arrival: Arrival) -> float:
    end_ns = min(NEVER_NS if ns is None else ns for ns in (goal.by_ns, goal.until_ns))
    return to_s(end_ns - arrival.now_ns) / arrival.period_s
