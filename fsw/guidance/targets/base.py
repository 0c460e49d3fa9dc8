"""What the flight side may ask of a target, whatever its kind."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, Protocol, TypeVar, cast

import numpy as np

from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.guidance.plan import Axis
from fsw.guidance.request import PlanningRequest
from interfaces.astro.arrays import Array, State
from interfaces.astro.elements import Orbit
from interfaces.config.vehicle import Vehicle
from interfaces.messages.telecommands import Goal

Terms = TypeVar("Terms")
Other = TypeVar("Other")
Members = Sequence[tuple[SpacecraftState, Vehicle]]


class TargetError(Protocol):
    """Made for one state of the spacecraft, which settles whatever the target leaves open."""

    @property
    def miss_m(self) -> Array:
        """That state minus the target, by `Axis`."""

    @property
    def error_m(self) -> float:
        """The goal's own measure of the miss, to compare with its tolerance."""

    velocity_error_m_s: float
    """0 unless the target sets a velocity. Elements hold theirs in `error_m`."""

    def miss_of(self, state: State) -> Array:
        """The miss of a nearby state, on the same axes."""


class TargetModel(ABC, Generic[Terms]):
    """A goal's target as guidance sees it. The defaults suit a whole orbit that can be kept."""

    def __init__(self, goal: Goal) -> None:
        self.goal, self.terms = goal, cast(Terms, goal.target)

    @abstractmethod
    def error(
        self, model: OnboardModel, request: PlanningRequest, time_s: float, state: State
    ) -> TargetError:
        """How far this state at this time is from the target. Raises NoPlanError if it is none."""

    @abstractmethod
    def discrepancy(self, error: Any) -> str:
        """The main way in which one of its own errors is off the target, in the user's terms."""

    @abstractmethod
    def nearest_to_chief_m(
        self, model: OnboardModel, request: PlanningRequest, time_s: float
    ) -> float:
        """How near a spacecraft on the target comes to the chief, if there is one."""

    @property
    def axes(self) -> Axis:
        """The components of the miss that it sets."""
        return Axis.ALL

    @property
    def stated_axes(self) -> Axis:
        """Those that the goal names. A circle sets the perigee's axis too, by having none."""
        return self.axes

    @property
    def free_axes(self) -> Axis:
        """Those with which a law may do as it likes."""
        return Axis(0)

    @property
    def due_s(self) -> float | None:
        """When it must be met, and no sooner; None if any time will do."""
        return None

    @property
    def open_terms(self) -> tuple[str, ...]:
        """The keys that `member_goals` may fill in, once the chief and the members are tracked."""
        return ()

    def arrival_s(self, wanted_s: float, planned_s: float) -> float:
        """The time wanted, since a coast stays on an orbit. An instant's target holds its plan."""
        return wanted_s

    def origin(self, own: SpacecraftState) -> SpacecraftState | None:
        """The spacecraft, if the target counts from the orbit that it would fly with no burns."""
        return None

    def anchor_s(self, arrival_s: float) -> float | None:
        """The first arrival, if later passes follow the orbit that met the target then."""
        return None

    def rivals(self, neighbours: Sequence[Other]) -> Sequence[Other]:
        """Those that may have a claim to a part of it, however far away they are now."""
        return ()

    @property
    def relative_state(self) -> State | None:
        """The position and velocity that it asks for in the chief's Hill frame, if it is one."""
        return None

    @property
    def box_half_width_m(self) -> float:
        """Anywhere this near its centre will do; 0 if it is a point."""
        return 0.0

    def excess_m(self, error: Any) -> float:
        """How far one of its own errors is outside the goal's tolerance; negative if inside."""
        if self.goal.tolerances_m:
            return float((np.abs(error.miss_m[:3]) - self.goal.tolerances_m).max())
        return error.error_m - self.goal.tolerance_m

    def destination(self, model: OnboardModel, request: PlanningRequest) -> Goal:
        """The goal that a law aims at. In a box that is shared, it is the own part of it."""
        return self.goal

    def held_axes(self, model: OnboardModel, request: PlanningRequest) -> Axis:
        """Axes that it does not set, but that a plan should leave as they are."""
        return Axis(0)

    def induced_drift_m(self, orbit: Orbit, j2: float, span_s: float) -> Array:
        """How far J2 moves each held axis in this time because of the manoeuvre itself."""
        return np.zeros(6)

    def member_goals(
        self, model: OnboardModel, chief: SpacecraftState | None, members: Members
    ) -> dict[str, Goal]:
        """Each member's own goal by name, with whatever the target leaves open filled in."""
        terms = self._member_terms(model, chief, members)
        return {
            vehicle.name: self.goal.model_copy(update={"target": own})
            for (_, vehicle), own in zip(members, terms, strict=True)
        }

    def _member_terms(
        self, model: OnboardModel, chief: SpacecraftState | None, members: Members
    ) -> Sequence[Terms]:
        return [self._settled(model, chief or craft) for craft, _ in members]

    def _settled(self, model: OnboardModel, craft: SpacecraftState) -> Terms:
        """With what was left out taken from this orbit: the chief's, or else the member's own."""
        return self.terms
