"""`elements`: absolute mean elements. Those left out are free."""

import math

from fsw.dynamics.equator import earth_axes, on_axes
from fsw.dynamics.onboard import OnboardModel
from fsw.guidance.plan import Axis
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.mean_elements import (
    NO_DIRECTION,
    STEADY_NODE_SIN_I,
    MeanElementTarget,
    open_node_rad,
)
from fsw.guidance.targets.tesserals import about_the_true_pole
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.elements import Classical, Orbit, wrap
from interfaces.messages.targets import ElementsTarget
from interfaces.messages.telecommands import Goal


class Elements(MeanElementTarget[ElementsTarget]):
    def __init__(self, goal: Goal) -> None:
        super().__init__(goal)
        altitudes_km = self.terms.perigee_altitude_km, self.terms.apogee_altitude_km
        if radii_km := [km + EARTH_RADIUS_M / 1e3 for km in altitudes_km if km]:
            low_km, high_km = radii_km
            shape = {"a_km": (low_km + high_km) / 2, "e": (high_km - low_km) / (high_km + low_km)}
            self.terms = self.terms.model_copy(update=shape)

    @property
    def elements_set(self) -> tuple[bool, ...]:
        target = self.terms
        values = target.a_km, target.e, target.i_deg, target.raan_deg, target.argp_deg, None
        return tuple(value is not None for value in values)

    @property
    def axes(self) -> Axis:
        """A vector of no length has both its components set."""
        target, axes = self.terms, super().axes
        if target.e is not None and target.e < NO_DIRECTION:
            axes |= Axis.PERIGEE
        if target.i_deg is not None and math.sin(math.radians(target.i_deg)) < NO_DIRECTION:
            axes |= Axis.NODE
        return axes

    @property
    def free_axes(self) -> Axis:
        return Axis.ALL & ~self.axes

    def pole_tilt_m(
        self, model: OnboardModel, request: PlanningRequest, own: Orbit, time_s: float
    ) -> float:
        """The Earth's pole is not that of GCRF, so an inclination swings as a free node turns."""
        is_inclined = math.sin(math.radians(self.terms.i_deg or 0.0)) > STEADY_NODE_SIN_I
        if not (
            (request.holding or request.keeping) and is_inclined and self.terms.raan_deg is None
        ):
            return 0.0
        axes = earth_axes(about_the_true_pole(model, request), time_s)
        return own.a_m * (own.i_rad - on_axes(own, axes).i_rad)

    def reference(self, model: OnboardModel, request: PlanningRequest, time_s: float) -> None:
        return None

    def held_axes(self, model: OnboardModel, request: PlanningRequest) -> Axis:
        """A vector that points the opposite way has no miss across it, so its length is held."""
        held = Axis(0)
        if (self.terms.argp_deg, self.terms.raan_deg) != (None, None):
            error = self.coasting_error(model, request, request.earliest_s)
            if error.miss_m[2] < -error.own.a_m * error.own.e / 2:
                held |= Axis.ECCENTRICITY
            if abs(error.miss_m[4]) > error.own.a_m * math.sin(error.own.i_rad) / 2:
                held |= Axis.INCLINATION
        return held

    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        target, now = self.terms, own.to_classical()
        raan_rad = now.raan_rad if target.raan_deg is None else math.radians(target.raan_deg)
        i_rad = now.i_rad if target.i_deg is None else math.radians(target.i_deg)
        if target.raan_deg is None and target.argp_deg is None:
            raan_rad = open_node_rad(own, i_rad - now.i_rad)
        elif target.raan_deg is None and math.sin(i_rad) < NO_DIRECTION:
            raan_rad = 0.0  # With no node to count it from, the perigee counts from the x axis.
        same_apsides_rad = now.argp_rad - math.cos(now.i_rad) * wrap(raan_rad - now.raan_rad)
        argp_rad = same_apsides_rad if target.argp_deg is None else math.radians(target.argp_deg)
        return Orbit.from_classical(
            Classical(
                now.a_m if target.a_km is None else target.a_km * 1e3,
                now.e if target.e is None else target.e,
                i_rad,
                raan_rad,
                argp_rad,
                now.mean_anomaly_rad + same_apsides_rad - argp_rad,
            )
        )
