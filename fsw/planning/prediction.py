"""The predicted ephemeris and its covariance, as a job.

The covariance is the filter's, carried on by the state transition matrix. It grows by the forces
that the model leaves out, by the error of the density forecast, and by each burn's own error.
"""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from fsw.dynamics.onboard import OnboardModel, SpacecraftState, onboard_model, period_s
from fsw.dynamics.transition import by_area, linear_path
from fsw.planning.planner import Urgency
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.frames import rtn_basis
from interfaces.config.environment import Environment
from interfaces.messages.telecommands import Prediction, ReadEphemeris
from interfaces.messages.telemetry import PlannedBurn
from interfaces.timebase import bounded_ns, to_ns, to_s

_DRAG_WANDER_PER_S = 0.2**2 / 86400  # The density walks at random, by 20 % in a day.
# Unmodelled forces are mostly gravity, which comes round again: they shake the orbit by f/n, and
# only this share of that lasts as drift. It fits gravity of degree 20 flown against degree 70.
_LASTING_SHARE = 0.07


@dataclass(frozen=True)
class PredictionJob:
    epoch: datetime
    environment: Environment
    time_ns: int
    craft: SpacecraftState
    covariance: list[list[float]]  # of the position, the velocity and the drag
    model_error_m_s2: float
    lead_ns: int
    question: ReadEphemeris
    burn_error_share: float = 0.0  # 1σ on each axis
    has_unapproved: bool = False  # whether or not `craft` has those burns
    object_id: str | None = None

    urgency = Urgency.ROUTINE
    is_built_in = True

    def __call__(self) -> Prediction | str:
        try:
            with np.errstate(all="ignore"):
                return self._predicted(onboard_model(self.environment, self.epoch))
        except ValueError as error:
            return self.lost(str(error))

    def lost(self, cause: str) -> Prediction | str:
        return f"there is no prediction: {cause}"

    @property
    def _unapproved(self) -> Literal["none", "left-out", "included"]:
        if not self.has_unapproved:
            return "none"
        return "included" if self.question.unapproved else "left-out"

    def _first_covariance(self) -> Array:
        """In real air the filter is ready for a storm, so it doubts a calm drag too much.

        That doubt is cut to the drag's distance from its recent mean, but by half at most.
        """
        covariance, craft = np.array(self.covariance), self.craft
        variance = covariance[6, 6]
        if self.environment.atmosphere != "standard" or not variance > 0:
            return covariance
        unrest = (craft.drag_m2_kg - (craft.mean_drag_m2_kg or 0.0)) ** 2 / variance
        by_drag = np.outer(covariance[6], covariance[6]) / variance
        return covariance - (1 - np.clip(unrest, 1 / 4, 1)) * by_drag

    def _predicted(self, model: OnboardModel) -> Prediction:
        craft, step_ns = self.craft, to_ns(self.question.step_s)
        count = to_ns(self.question.span_s) // step_ns + 1
        told_s = craft.time_s + to_s(step_ns) * np.arange(count)
        firings = [f for f in craft.firings if f.end_s > craft.time_s and f.start_s < told_s[-1]]
        middles_s = np.clip([f.start_s + f.duration_s / 2 for f in firings], *told_s[[0, -1]])
        dvs_m_s = [np.multiply(f.force_rtn_n, f.duration_s / f.mean_mass_kg) for f in firings]
        times_s = np.union1d(told_s, middles_s)
        states, transitions = _linearised(model, craft, times_s)

        radian_s = period_s(craft.state) / math.tau
        shake_m_s, kicks_m2_s2 = self.model_error_m_s2 * radian_s, np.zeros(len(times_s))
        kicks_m2_s2[0] = (_LASTING_SHARE * shake_m_s) ** 2
        for node, dv_m_s in zip(np.searchsorted(times_s, middles_s), dvs_m_s, strict=True):
            kicks_m2_s2[node] += self.burn_error_share**2 * dv_m_s @ dv_m_s
        wanders = _DRAG_WANDER_PER_S * craft.drag_m2_kg**2 * np.diff(times_s, prepend=times_s[0])
        variances = np.c_[kicks_m2_s2, kicks_m2_s2, kicks_m2_s2, wanders][: len(states), None]
        # Each kick, as the error at the start that would do the same.
        back = np.linalg.inv(transitions)[:, :, 3:].astype(np.float64)
        at_start = self._first_covariance() + np.cumsum(variances * back @ back.mT, 0)
        shaken = np.minimum((times_s[: len(back), None, None] - times_s[0]) / radian_s, 1.0)
        shakes = np.diag(np.repeat([radian_s, 1.0, 0.0], [3, 3, 1])) * shake_m_s * shaken
        whole = transitions @ at_start @ transitions.mT + shakes**2
        covariances = whole[:, *np.tril_indices(6)]

        told = np.isin(times_s[: len(states)], told_s)
        return Prediction(
            unapproved=self._unapproved,
            spacecraft=craft.name,
            object_id=self.object_id,
            start_ns=self.time_ns,
            step_ns=step_ns,
            steps=np.hstack([states, covariances])[told].astype("<f8").tobytes(),
            burns=tuple(
                PlannedBurn(
                    check_ns=max(bounded_ns(f.start_s) - self.lead_ns, 0),
                    start_ns=bounded_ns(f.start_s),
                    nominal_ns=bounded_ns(f.start_s + f.duration_s / 2),
                    end_ns=bounded_ns(f.end_s),
                    dv_rtn_m_s=dv_m_s.tolist(),
                )
                for f, dv_m_s in zip(firings, dvs_m_s, strict=True)
            ),
        )


@dataclass
class PredictionJobState:
    job: PredictionJob | None = None
    due_ns: int = 0
    late_ns: int = 0


def _linearised(model: OnboardModel, craft: SpacecraftState, times_s: Array) -> tuple[Array, Array]:
    """The states, and the transition matrices of state and drag, for as long as it is in orbit."""
    # The zonals give the slopes at a fraction of the cost. Their path drifts along the track from
    # the true one, so the slopes are turned from its axes to the true path's.
    states, zonal = model.path(craft, times_s), model.truncated(2, 0)
    rough = linear_path(zonal, craft, times_s)
    transitions = np.tile(np.eye(7), (len(times_s), 1, 1))
    transitions[:, :6, :6] = rough.transitions
    transitions[:, :6, 6] = by_area(zonal, craft, times_s, rough.states, "drag_m2_kg")
    turns = rtn_basis(states).mT @ rtn_basis(rough.states)
    transitions[:, :3], transitions[:, 3:6] = (
        turns @ transitions[:, :3],
        turns @ transitions[:, 3:6],
    )
    is_up = np.linalg.norm(states[:, :3], axis=1) > EARTH_RADIUS_M
    count = int(np.cumprod(is_up & np.isfinite(transitions).all(axis=(1, 2))).sum())
    if count < 2:
        raise ValueError("the orbit meets the ground within one step")
    return states[:count], transitions[:count]
