"""`hill`: a position and velocity in the chief's rotating frame, at the goal's deadline or held."""

import math

import numpy as np

from fsw.dynamics.onboard import OnboardModel, SpacecraftState, period_s
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.base import Members, TargetModel
from interfaces import wording
from interfaces.astro.arrays import Array, State
from interfaces.astro.frames import rtn_basis, to_hill
from interfaces.messages.targets import HillTarget
from interfaces.messages.telecommands import Goal
from interfaces.timebase import to_ns, to_s

_DIFFERENCING_STEP_S = 0.01  # for the chief's acceleration out of its plane, which rolls the frame
# With no deadline, it is given this long to come to rest if it is there, and to get there if not.
_SETTLING_S, APPROACH_ORBITS = 300.0, 0.75


class Hill(TargetModel[HillTarget]):
    @property
    def due_s(self) -> float:
        return math.inf if self.goal.by_ns is None else to_s(self.goal.by_ns)

    @property
    def open_terms(self) -> tuple[str, ...]:
        return () if self.goal.by_ns is not None or self.goal.corridor else ("by_ns",)

    def arrival_s(self, wanted_s: float, planned_s: float) -> float:
        return planned_s

    def member_goals(
        self, model: OnboardModel, chief: SpacecraftState | None, members: Members
    ) -> dict[str, Goal]:
        """A point that is kept needs no deadline from the user, but its approach does."""
        if not (self.open_terms and chief and members[0][1].thruster):  # Drag takes its own time.
            return super().member_goals(model, chief, members)
        ((craft, vehicle),) = members
        error = HillError(self.relative_state, model, chief, craft.time_s, np.array(craft.state))
        is_there = error.error_m + _SETTLING_S * error.velocity_error_m_s <= self.goal.tolerance_m
        wait_s = _SETTLING_S if is_there else APPROACH_ORBITS * period_s(chief.state)
        return {vehicle.name: self.goal.model_copy(update={"by_ns": to_ns(craft.time_s + wait_s)})}

    @property
    def relative_state(self) -> State:
        return np.array([*self.terms.position_m, *self.terms.velocity_m_s])

    def error(
        self, model: OnboardModel, request: PlanningRequest, time_s: float, state: State
    ) -> "HillError":
        assert request.reference
        return HillError(self.relative_state, model, request.reference, time_s, state)

    def discrepancy(self, error: "HillError") -> str:
        speed = f"{wording.speed(error.velocity_error_m_s)} from the velocity asked for"
        return f"it is {wording.length(error.error_m)} from the point, and {speed}"

    def nearest_to_chief_m(
        self, model: OnboardModel, request: PlanningRequest, time_s: float
    ) -> float:
        return math.hypot(*self.terms.position_m)


class HillError:
    def __init__(
        self,
        wanted: State,
        model: OnboardModel,
        chief: SpacecraftState,
        time_s: float,
        state: State,
    ) -> None:
        self.chief, later = model.path(chief, [time_s, time_s + _DIFFERENCING_STEP_S])
        gained_m_s = float(rtn_basis(self.chief)[2] @ (later - self.chief)[3:])
        self.normal_m_s2, self._wanted = gained_m_s / _DIFFERENCING_STEP_S, wanted
        radian_s = period_s(self.chief) / math.tau
        self._to_lengths = np.repeat([1.0, radian_s], 3)
        self.miss_m = self.miss_of(state)
        self.error_m = math.hypot(*self.miss_m[:3])
        self.velocity_error_m_s = math.hypot(*self.miss_m[3:]) / radian_s

    def miss_of(self, state: State) -> Array:
        return (to_hill(self.chief, state, self.normal_m_s2) - self._wanted) * self._to_lengths
