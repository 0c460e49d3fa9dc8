"""`geo-slot`: a geostationary longitude and, while it is kept, the box around it."""

import math

import numpy as np

from fsw.dynamics.onboard import OnboardModel
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.mean_elements import MeanElementTarget, element_miss_m
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit
from interfaces.astro.sky import earth_rotation
from interfaces.astro.slots import geostationary_orbit
from interfaces.messages.targets import GeoSlotTarget

_GEOSTATIONARY_RADIUS_M = 42_164e3
# Each axis's share of the half width, which must hold the mean longitude and twice a·e together.
_BOX_SHARES = np.array([0.5, 0.45, 0.2, 0.2, 0.7, 0.7])


class GeoSlot(MeanElementTarget[GeoSlotTarget]):
    is_box = True

    @property
    def box_half_width_m(self) -> float:
        return _GEOSTATIONARY_RADIUS_M * math.radians(self.terms.half_width_deg) * self.goal.keep

    @property
    def keeping_box_m(self) -> Array | None:
        return _BOX_SHARES * self.box_half_width_m if self.goal.keep else None

    def reference(self, model: OnboardModel, request: PlanningRequest, time_s: float) -> Orbit:
        forces, rotation = model.environment, earth_rotation(model.epoch, time_s)
        return geostationary_orbit(
            self.terms.longitude_deg, rotation, forces.j2, forces.third_bodies
        )

    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        return reference

    def error_m(self, own: Orbit, desired: Orbit) -> float:
        """If it is kept, how far the orbit strays from the box in the next two days."""
        if not self.goal.keep:
            return super().error_m(own, desired)
        miss_m = element_miss_m(own, desired)
        drift_m = 6 * math.pi * abs(miss_m[0])
        longitude_m = abs(miss_m[1]) + 2 * math.hypot(*miss_m[2:4]) + drift_m
        return max(max(longitude_m, math.hypot(*miss_m[4:])) - self.box_half_width_m, 0.0)
