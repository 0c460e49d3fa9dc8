"""`constellation`: the place of a satellite that feels no drag. A group shares out its plane."""

import cmath
import math
from functools import lru_cache

import numpy as np

from fsw.dynamics.onboard import OnboardModel, SpacecraftState, onboard_model
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.base import Members
from fsw.guidance.targets.mean_elements import MeanElementTarget
from interfaces.astro.averaging import osculating_state, secular_rates
from interfaces.astro.elements import Classical, Orbit, equinoctial, wrap
from interfaces.astro.relative import relative_elements
from interfaces.config.environment import Environment
from interfaces.messages.targets import ConstellationTarget
from interfaces.messages.telecommands import Goal

_LEG_S = 6 * 3600.0  # Between the ends of a leg, the place is interpolated to about 10 m.
_ZONALS = 20  # The degree at which the reference's field ends, so that all sides can agree on it.
_TIE_RAD = 1e-3  # Over navigation's noise, so that separate flight processes choose alike.


class Constellation(MeanElementTarget[ConstellationTarget]):
    open_terms = ("mean_anomaly_deg",)

    def reference(self, model: OnboardModel, request: PlanningRequest, time_s: float) -> Orbit:
        return self._place(model, time_s)

    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        return reference

    def member_goals(
        self, model: OnboardModel, chief: SpacecraftState | None, members: Members
    ) -> dict[str, Goal]:
        """The slots are taken in the members' own order round the plane, with the least moves."""
        aheads_rad = []
        for craft, _ in members:
            first = self._place(model, craft.time_s)
            aheads_rad.append(relative_elements(model.mean(craft), first, 0.0)[1] / first.a_m)
        count = len(members)
        ranks = np.argsort(np.argsort(np.round(np.divide(aheads_rad, _TIE_RAD)), kind="stable"))
        choices = (ranks + np.arange(count)[:, None]) % count
        moves_rad = np.angle(np.exp(1j * (math.tau * choices / count - aheads_rad)))
        costs_rad = np.sqrt((moves_rad**2).mean(axis=1))
        slots = choices[np.argmax(costs_rad < costs_rad.min() + _TIE_RAD)].tolist()

        goals = {}
        for (_, vehicle), slot in zip(members, slots, strict=True):
            anomaly_deg = (self.terms.mean_anomaly_deg + 360 * slot / count) % 360
            target = self.terms.model_copy(update={"mean_anomaly_deg": anomaly_deg})
            goals[vehicle.name] = self.goal.model_copy(update={"target": target})
        return goals

    def _place(self, model: OnboardModel, time_s: float) -> Orbit:
        terms = self.terms
        angles_rad = map(math.radians, (terms.i_deg, terms.raan_deg, terms.argp_deg, 0.0))
        orbit = _drag_free(model, Classical(1e3 * terms.a_km, terms.e, *angles_rad)).at(time_s)
        ahead_rad = math.radians(terms.mean_anomaly_deg)
        return orbit._replace(mean_longitude_rad=orbit.mean_longitude_rad + ahead_rad)


class _DragFree:
    """A satellite under the zonal harmonics, the Sun and the Moon, flown a leg at a time."""

    def __init__(self, model: OnboardModel, start: Classical) -> None:
        self._model, mean = model, Orbit.from_classical(start)
        state = osculating_state(mean, lambda state: model.mean_of(state, 0.0, 0.0))
        self._craft, self._ends = SpacecraftState("", 0.0, tuple(state)), [mean]

    def at(self, time_s: float) -> Orbit:
        leg = max(int(time_s // _LEG_S), 0)
        while len(self._ends) < leg + 2:
            craft = self._model.advanced(self._craft, len(self._ends) * _LEG_S)
            self._ends.append(self._model.mean(craft))
            self._craft = craft
        early, late = (self._drifted(self._ends[k], time_s - k * _LEG_S) for k in (leg, leg + 1))
        if early.sense != late.sense:  # A polar orbit, whose elements change their frame here.
            late = Orbit(*equinoctial(late.to_state(), early.sense), early.sense)
        gaps = [*np.subtract(late, early)[:5], wrap(late[5] - early[5]), 0.0]
        return Orbit(*(early + (time_s / _LEG_S - leg) * np.array(gaps)).tolist())

    def _drifted(self, orbit: Orbit, span_s: float) -> Orbit:
        cos_i = abs(math.cos(orbit.i_rad))
        rates = secular_rates(orbit.a_m, orbit.e, cos_i, self._model.environment.j2)
        node_rad, apse_rad, longitude_rad = np.cumsum(rates) * span_s
        shape = complex(orbit.ex, orbit.ey) * cmath.rect(1, apse_rad)
        plane = complex(orbit.hx, orbit.hy) * cmath.rect(1, node_rad)
        longitude_rad += orbit.mean_longitude_rad
        vectors = shape.real, shape.imag, plane.real, plane.imag
        return Orbit(orbit.a_m, *vectors, longitude_rad, orbit.sense)


@lru_cache(maxsize=64)
def _drag_free(model: OnboardModel, start: Classical) -> _DragFree:
    forces = model.environment
    environment = Environment(
        gravity_field=forces.gravity_field,
        gravity_degree=min(forces.gravity_degree, _ZONALS),
        earth_orientation=bool(forces.earth_orientation or forces.gravity_order),
        third_bodies=forces.third_bodies,
    )
    return _DragFree(onboard_model(environment, model.epoch), start)
