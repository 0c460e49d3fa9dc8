"""What the monitors report, and all that fault protection may ask of an executive."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from fsw.executive.approach import Approach
from fsw.executive.goal_progress import GoalProgress
from fsw.executive.mode_manager import ModeManager
from fsw.executive.planning_inputs import PlanningInputs
from fsw.executive.pointing import Pointing
from fsw.fdir.table import Fault
from fsw.navigation.manoeuvres import Hypotheses
from interfaces.messages.telemetry import Figures


@dataclass(frozen=True)
class Finding:
    fault: Fault
    index: int  # of the spacecraft
    text: str = ""  # for the event
    count: int | None = None  # Times in a row. None: the filter has applied the persistence.
    reason: str = ""  # for the executive to quote, if not the text
    evidence: tuple[float, ...] = ()  # What the responses need; each says what it expects.
    impulses: Hypotheses | None = None
    figures: Figures | None = None  # for the event


Report = Callable[[Finding], bool]
"""Hands in a finding. Returns whether it had persisted long enough to be acted on."""


class Protected(Protocol):
    """One controlled spacecraft's executive."""

    @property
    def is_safe(self) -> bool: ...

    @property
    def is_shadow(self) -> bool:
        """Whether somebody else commands its burns."""

    @property
    def is_planning(self) -> bool: ...

    @property
    def planned_until_s(self) -> float:
        """The arrival of a transfer that still has burns to order; otherwise infinite."""

    @property
    def escape_ns(self) -> int | None:
        """When it last started an escape from a neighbour."""

    @property
    def progress(self) -> GoalProgress | None: ...

    @property
    def inputs(self) -> PlanningInputs: ...

    @property
    def approach(self) -> Approach: ...

    @property
    def modes(self) -> ModeManager: ...

    @property
    def pointing(self) -> Pointing: ...

    def wake(self) -> None: ...

    def stop_aimed_burns(self, reason: str) -> None:
        """Cancel every order that the body must point for, and plan anew."""

    def may_escape(self, approach_s: float) -> bool:
        """Not during another escape, nor if a burn to avoid a collision comes first."""

    def hindrance(self) -> str:
        """What it knows to stand in the way of its burns, if anything."""

    def screen(self) -> None:
        """Review the conjunctions that it holds."""

    def replan_goal(self, reason: str) -> None:
        """Make the plan anew, unless operators have been given notice of it."""

    def heed(self, neighbours: Sequence[int]) -> None:
        """Keep clear of these, by index, in station keeping too."""

    def check_plan(self) -> None:
        """Bring the next check point forward to now."""

    def replan(self, index: int, reason: str) -> None:
        """Make the plan anew, if it rests on this spacecraft's estimate."""

    def avoid(self, reason: str) -> None:
        """Drop the plan and fly the avoidance law, unless in safe mode."""

    def take_spare(self) -> bool:
        """For a retreat that is about to begin. False if none is, or there is no spare branch."""

    def switch_branch(self, reason: str) -> bool:
        """Isolate the branch in use and go on with another. False if there is none to use."""
