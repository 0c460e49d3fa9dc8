"""`constellation`: the place of a satellite that feels no drag. A group is a Walker pattern."""

import cmath
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fsw.dynamics.onboard import OnboardModel, SpacecraftState, onboard_model
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.base import Members
from fsw.guidance.targets.mean_elements import MeanElementTarget
from interfaces.astro.arrays import IntArray
from interfaces.astro.averaging import osculating_state, secular_rates
from interfaces.astro.elements import Classical, Orbit, equinoctial, wrap
from interfaces.config.environment import Environment
from interfaces.messages.targets import ConstellationTarget

_LEG_S = 6 * 3600.0  # Between the ends of a leg, the place is interpolated to about 10 m.
_ZONALS = 20  # The degree at which the reference's field ends, so that all sides can agree on it.
_TIE_RAD = 1e-3  # Over navigation's noise, so that separate flight processes choose alike.


class Constellation(MeanElementTarget[ConstellationTarget]):
    open_terms = "raan_deg", "mean_anomaly_deg"

    def reference(self, model: OnboardModel, request: PlanningRequest, time_s: float) -> Orbit:
        return _place(model, self.terms, time_s)

    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        return reference

    def _member_terms(
        self, model: OnboardModel, chief: SpacecraftState | None, members: Members
    ) -> Sequence[ConstellationTarget]:
        """The planes are shared out first, since a node is far dearer to move than a place."""
        terms, count, time_s = self.terms, len(members), members[0][0].time_s
        orbits = [model.mean(model.advanced(craft, time_s)) for craft, _ in members]
        first_rad = _place(model, terms, time_s).to_classical().raan_rad
        nodes_rad = [orbit.to_classical().raan_rad - first_rad for orbit in orbits]
        planes, slots = _in_order(nodes_rad, terms.planes), {}
        for plane in range(terms.planes):
            raan_deg = (terms.raan_deg + 360 * plane / terms.planes) % 360
            first_deg = terms.mean_anomaly_deg + 360 * terms.phasing * plane / count
            keys = {"planes": 1, "phasing": 0, "raan_deg": raan_deg, "mean_anomaly_deg": first_deg}
            first = _place(model, terms.model_copy(update=keys), time_s).to_classical()
            own = np.flatnonzero(planes == plane).tolist()
            aheads_rad = [_ahead_rad(orbits[k].to_classical(), first) for k in own]
            for k, slot in zip(own, _in_order(aheads_rad, len(own)).tolist(), strict=True):
                anomaly_deg = (first_deg + 360 * slot / len(own)) % 360
                slots[k] = terms.model_copy(update=keys | {"mean_anomaly_deg": anomaly_deg})
        return [slots[k] for k in range(count)]


def _in_order(angles_rad: Sequence[float], count: int) -> IntArray:
    """Of so many even places round a circle, each one's: as many to each, with the least moves.

    That is always one of the ways in which none overtakes. Near ties go by the list's order.
    """
    total = len(angles_rad)
    from_first_rad = np.subtract(angles_rad, angles_rad[0]) + _TIE_RAD * np.arange(total) / total
    ranks = np.argsort(np.argsort(from_first_rad % math.tau))
    choices = (ranks + np.arange(total)[:, None]) % total // (total // count)
    moves_rad = np.angle(np.exp(1j * (math.tau * choices / count - angles_rad)))
    costs_rad = np.sqrt((moves_rad**2).mean(axis=1))
    return choices[np.argmax(costs_rad < costs_rad.min() + _TIE_RAD)]


def _ahead_rad(own: Classical, slot: Classical) -> float:
    east_rad = wrap(own.raan_rad - slot.raan_rad + _TIE_RAD) - _TIE_RAD  # 180° is no rare case.
    return sum(own[4:]) - sum(slot[4:]) + east_rad * math.cos(slot.i_rad)


def _place(model: OnboardModel, terms: ConstellationTarget, time_s: float) -> Orbit:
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


@lru_cache(maxsize=256)
def _drag_free(model: OnboardModel, start: Classical) -> _DragFree:
    forces = model.environment
    environment = Environment(
        gravity_field=forces.gravity_field,
        gravity_degree=min(forces.gravity_degree, _ZONALS),
        earth_orientation=bool(forces.earth_orientation or forces.gravity_order),
        third_bodies=forces.third_bodies,
    )
    return _DragFree(onboard_model(environment, model.epoch), start)
