"""What steering along the track is told of a group, and carries from one plan to the next."""

from dataclasses import dataclass

from fsw.dynamics.onboard import SpacecraftState
from interfaces.messages.telecommands import Goal


@dataclass(frozen=True)
class Member:
    """One of those whose places are planned together. It has no control if it takes no part."""

    craft: SpacecraftState
    rated_m2_kg: float | None = None  # Its drag in its own pointing, if its area is stated.
    most_drag_ratio: float = 1.0  # over that drag
    least_drag_ratio: float = 1.0
    away_share: float = 1.0  # of the time, that it may be off pointing
    turn_s: float = 0.0
    braking_m_s2: float = 0.0  # The mean that its thruster can keep up.
    boosting_m_s2: float = 0.0
    goal: Goal | None = None  # If it follows a chief in the group.
    is_kept: bool = False

    @property
    def has_a_control(self) -> bool:
        by_drag = self.most_drag_ratio > self.least_drag_ratio
        return bool(by_drag or self.braking_m_s2 or self.boosting_m_s2)


@dataclass(frozen=True)
class DragShare:
    """The share of a span to spend at the greatest area; or, if negative, at the least."""

    start_s: float
    end_s: float
    share: float


@dataclass(frozen=True)
class SteeringState:
    since_s: float  # the goal's first plan
    due_s: float  # It need not arrive sooner.
    height_m: float = 0.0  # that it expects to lose on the way
    rest_m_s: float = 0.0  # of thrust, after this plan's
    trouble: str = ""  # What stands in its way, if anything does.
    is_late: bool = False  # It will not arrive in time, or cannot stay.
    chief_share: DragShare | None = None  # What it asks of a chief that has no goal of its own.
