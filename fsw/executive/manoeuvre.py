"""A plan in flight."""

from dataclasses import dataclass
from typing import Self

from fsw.guidance.plan import Burn, Plan
from fsw.model.onboard import Firing


@dataclass
class Manoeuvre:
    """Burns leave it as they are ordered."""

    plan: Plan
    firings: tuple[Firing, ...]
    arrival_s: float
    as_planned: Burn | None = None  # The next burn as it was when it became the next.
    is_avoidance: bool = False
    has_begun: bool = False
    is_checked: bool = False
    is_all_dust: bool = False
    check_now: bool = False
    start_over: str = ""  # Why the plan is worthless, if it is.

    def follows_on_from(self, old: Self, slack_s: float) -> bool:
        """Whether its next burn is `old`'s, corrected, and not one that came after that."""
        if not self.firings:
            return False
        shift_s = self.plan.burns[0].time_s - old.plan.burns[0].time_s
        return len(self.firings) >= len(old.firings) or shift_s <= slack_s
