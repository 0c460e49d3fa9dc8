"""A plan in flight."""

import math
from dataclasses import dataclass
from typing import Self

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.plan import Burn, Plan

_SAME_LEG_S = 600.0  # A check point moves the end of a leg by less than this.


@dataclass
class Manoeuvre:
    """Burns leave it as they are ordered. Only the sequencer changes it."""

    plan: Plan
    firings: tuple[FiniteBurn, ...]
    arrival_s: float
    as_planned: Burn | None = None  # The next burn as first planned; None if added since.
    has_begun: bool = False
    is_checked: bool = False
    is_too_small: bool = False  # Every burn of the plan was under the minimum impulse.
    check_now: bool = False
    start_over: str = ""  # Why the plan is worthless, if it is.
    number: int = 0  # of its last `PlanReport`
    published: tuple[Burn, ...] = ()  # Its burns as reported, if the goal asks for notice.
    awaits_approval: bool = False

    @property
    def next_burn(self) -> tuple[Burn, FiniteBurn, float]:
        """As planned and as fired, with the arrival that it is for."""
        return self.plan.burns[0], self.firings[0], self.arrival_s

    @property
    def is_leg(self) -> bool:
        """Part of a transfer of thousands of burns, which are not told of one by one."""
        return self.plan.leg is not None

    def is_next_leg(self, old: Self | None) -> bool:
        return self.is_leg and not (old and self.arrival_s <= old.arrival_s + _SAME_LEG_S)

    def shift_s(self, old: Self) -> float:
        """How much later its next burn is than `old`'s."""
        return self.plan.burns[0].time_s - old.plan.burns[0].time_s if self.firings else math.inf
