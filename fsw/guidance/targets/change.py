"""`change`: a change of mean elements, counted from the orbit that would have coasted."""

import cmath
import math
from dataclasses import replace

import numpy as np

from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.guidance.plan import Axis
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.deltas import DeltaTarget
from fsw.guidance.targets.mean_elements import NO_DIRECTION, lacks_direction, open_node_rad
from interfaces.astro.arrays import Array
from interfaces.astro.averaging import secular_rates
from interfaces.astro.elements import Classical, Orbit
from interfaces.astro.relative import relative_elements
from interfaces.messages.targets import ChangeTarget


class Change(DeltaTarget[ChangeTarget]):
    def origin(self, own: SpacecraftState) -> SpacecraftState:
        return replace(own, holds=()) if own.holds else own  # Left alone, a body holds nothing.

    @property
    def elements_set(self) -> tuple[bool, ...]:
        return tuple(delta is not None for delta in self.given)

    def anchor_s(self, arrival_s: float) -> float | None:
        """To undo the drift in a later pass would take burns, and errors, as large as the first."""
        return arrival_s if self._holds_for_an_instant else None

    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        orbit = self._changed(own, reference)
        if not self._holds_for_an_instant:
            return orbit
        gained_rad = (orbit.rate_rad_s - reference.rate_rad_s) * max(placed_ago_s, 0.0)
        return orbit._replace(mean_longitude_rad=orbit.mean_longitude_rad + gained_rad)

    def held_axes(self, model: OnboardModel, request: PlanningRequest) -> Axis:
        return Axis.ALL & ~Axis.ALONG_TRACK

    def induced_drift_m(self, orbit: Orbit, j2: float, span_s: float) -> Array:
        change = self.deltas
        a_m = max(orbit.a_m + change.a_m, orbit.a_m / 10)
        e, i_rad = min(max(orbit.e + change.e, 0.0), 0.99), orbit.i_rad + change.i_rad
        before = secular_rates(orbit.a_m, orbit.e, math.cos(orbit.i_rad), j2)
        after = secular_rates(a_m, e, math.cos(i_rad), j2)
        node_rad, perigee_rad = (abs(after[k] - before[k]) * span_s for k in (0, 1))
        cos_i, sin_i = abs(math.cos(i_rad)), max(math.sin(i_rad), math.sin(orbit.i_rad))
        shape_m = a_m * max(e, orbit.e) * _turned(perigee_rad + node_rad * cos_i)
        plane_m = a_m * sin_i * _turned(node_rad) * [cos_i, 1.0]
        return np.array([0, 0, *shape_m, *plane_m])

    def _changed(self, own: Orbit, coasting: Orbit) -> Orbit:
        a_m, e, i_rad, raan_rad, argp_rad, anomaly_rad = coasting.to_classical()
        target, change = self.terms, self.deltas
        if e + change.e < -0.1 * abs(change.e):
            raise ValueError(f"de = {change.e:g} would take the eccentricity of {e:.6f} below zero")
        if not -NO_DIRECTION <= i_rad + change.i_rad <= math.pi + NO_DIRECTION:
            raise ValueError(
                f"di_deg = {target.di_deg} would take the inclination out of 0° to 180°"
            )

        # An angle counted from a node or perigee that is only noise counts from 0 instead.
        if target.draan_deg is not None and change.i_rad and math.sin(i_rad) < NO_DIRECTION:
            raan_rad, argp_rad = 0.0, argp_rad + coasting.sense * raan_rad
        if target.dargp_deg is not None and change.e and e < NO_DIRECTION:
            argp_rad, anomaly_rad = 0.0, anomaly_rad + argp_rad

        # Where the coasting orbit has no node or perigee, the one that a burn makes will do.
        if target.draan_deg is None and lacks_direction(math.sin(i_rad), change.i_rad):
            turn_rad = open_node_rad(own, change.i_rad) - raan_rad
            raan_rad, argp_rad = raan_rad + turn_rad, argp_rad - coasting.sense * turn_rad
        if target.dargp_deg is None and lacks_direction(e, change.e):
            # By geometry, since two polar orbits may count their angles in opposite senses.
            shift_m = relative_elements(own, coasting, coasting.perigee_rad).eccentricity_m
            turn_rad = cmath.phase(a_m * e + shift_m)
            argp_rad, anomaly_rad = argp_rad + turn_rad, anomaly_rad - turn_rad
        if target.dargp_deg is None:
            argp_rad -= math.cos(i_rad) * change.raan_rad  # The apsides stay put in space.
        return self.added_to(Classical(a_m, e, i_rad, raan_rad, argp_rad, anomaly_rad))


def _turned(angle_rad: float) -> Array:
    """The most that a unit vector moves, along and across itself, as it turns this far."""
    return np.array([1 - math.cos(min(angle_rad, math.pi)), math.sin(min(angle_rad, math.pi / 2))])
