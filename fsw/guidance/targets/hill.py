"""`hill`: a position and velocity in the chief's rotating frame, at the goal's deadline."""

import math

import numpy as np

from fsw.dynamics.onboard import OnboardModel, SpacecraftState, period_s
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.base import TargetModel
from interfaces.astro.arrays import Array, State
from interfaces.astro.frames import rtn_basis, to_hill
from interfaces.messages.targets import HillTarget

_DIFFERENCING_STEP_S = 0.01  # for the chief's acceleration out of its plane, which rolls the frame


class Hill(TargetModel[HillTarget]):
    in_mean_elements = False
    is_timed = True

    @property
    def relative_state(self) -> State:
        return np.array([*self.terms.position_m, *self.terms.velocity_m_s])

    def error(
        self, model: OnboardModel, request: PlanningRequest, time_s: float, state: State
    ) -> "HillError":
        assert request.reference
        return HillError(self.relative_state, model, request.reference, time_s, state)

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
