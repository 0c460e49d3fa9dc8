"""`geo-slot`: a geostationary longitude and, while it is kept, the box around it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.guidance.plan import NoPlanError
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.base import Other
from fsw.guidance.targets.box import ALONG_TRACK, ECCENTRICITY, INCLINATION, Bound
from fsw.guidance.targets.collocation import RADIUS_M, Pattern
from fsw.guidance.targets.mean_elements import ElementError, MeanElementTarget
from fsw.guidance.targets.wording import contrast
from interfaces.astro.elements import Orbit
from interfaces.astro.relative import RelativeElements, displaced, relative_elements
from interfaces.astro.sky import earth_rotation
from interfaces.astro.slots import geostationary_orbit
from interfaces.messages.targets import GeoSlotTarget
from interfaces.messages.telecommands import Goal

# What the Sun, the Moon and sunlight add to the mean elements within a day, at most:
_HIDDEN_LONGITUDE_M, _HIDDEN_LATITUDE_M = 2500.0, 2000.0
_PASSING_SHARE = 0.25  # of the half width: with more δa, a neighbour crosses the box within a day


class GeoSlot(MeanElementTarget[GeoSlotTarget]):
    def rivals(self, neighbours: Sequence[Other]) -> Sequence[Other]:
        return neighbours if self.goal.keep else ()

    def later_reference(self, reference: Orbit, coasted: Orbit) -> Orbit:
        return reference

    @property
    def box_half_width_m(self) -> float:
        return RADIUS_M * math.radians(self.terms.half_width_deg) * self.goal.keep

    def reference(self, model: OnboardModel, request: PlanningRequest, time_s: float) -> Orbit:
        forces = model.environment
        rotation = earth_rotation(model.epoch, time_s, forces.earth_orientation)
        return geostationary_orbit(
            self.terms.longitude_deg, rotation, forces.j2, forces.third_bodies
        )

    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        return reference

    def box(self, desired: Orbit) -> tuple[Bound, ...]:
        half_m = self.box_half_width_m
        longitude = Bound((ALONG_TRACK, 2 * ECCENTRICITY), half_m, _HIDDEN_LONGITUDE_M)
        return longitude, Bound((INCLINATION,), half_m, _HIDDEN_LATITUDE_M)

    def destination(self, model: OnboardModel, request: PlanningRequest) -> Goal:
        """Those in the box, or due there after their burns, share it."""

        def offset(craft: SpacecraftState) -> RelativeElements | None:
            centre = self.reference(model, request, craft.time_s)
            found = relative_elements(model.mean(craft), centre, 0.0)
            reach_m = max(abs(found.a_m) / _PASSING_SHARE, abs(found.along_track_m))
            return found if reach_m < self.box_half_width_m else None

        own, members = request.own, {}
        for other in self.rivals(request.neighbours):
            later = (model.advanced(other, firing.end_s) for firing in other.firings[-1:])
            if (now := offset(other)) or any(map(offset, later)):
                members[other.name] = now
        if not members:
            return self.goal
        count, keep_out_m = len(members) + 1, request.vehicle.limits.keep_out_m
        pattern = Pattern.of(count, self.box_half_width_m - _HIDDEN_LONGITUDE_M, keep_out_m)
        if pattern.clearance_m <= keep_out_m and not request.keeping:  # Those who came first stay.
            raise NoPlanError(
                f"{count} spacecraft cannot stay keep_out_m apart in this box;"
                " widen half_width_deg or lower keep_out_m"
            )
        members[own.name], swings_m = offset(own), pattern.swings_m(model, own.time_s)
        longitude, _ = self.box(self.reference(model, request, own.time_s))
        share = pattern.share(own.name, members, swings_m, longitude)
        target = _Member(**dict(self.terms) | {"kind": "collocated", "share": share})
        return self.goal.model_copy(update={"target": target})

    def _contrasts(self, error: ElementError) -> list[str]:
        contrasts, (_, east_m, *_, tilt_x_m, tilt_y_m) = super()._contrasts(error), error.miss_m
        own_deg, tilt_deg = np.degrees([east_m, math.hypot(tilt_x_m, tilt_y_m)]) / error.desired.a_m
        wanted_deg = self.terms.longitude_deg
        contrasts[2] = contrasts[3] = contrast("the inclination is", "{}°", tilt_deg, 0.0)
        contrasts[5] = contrast("it is at", "{}° E", (own_deg + wanted_deg) % 360, wanted_deg % 360)
        return contrasts


class _Member(GeoSlotTarget):
    """With its `Share` of the box. These terms never leave the planning job."""

    kind: Any
    share: Any


class Collocated(GeoSlot):
    terms: _Member

    def destination(self, model: OnboardModel, request: PlanningRequest) -> Goal:
        return self.goal

    def reference(self, model: OnboardModel, request: PlanningRequest, time_s: float) -> Orbit:
        vectors_m = self.terms.share.pattern.swings_m(model, time_s) + self.terms.share.offsets_m
        centre = super().reference(model, request, time_s)
        return displaced(centre, RelativeElements(0.0, 0.0, *vectors_m), 0.0)

    def box(self, desired: Orbit) -> tuple[Bound, ...]:
        return self.terms.share.box
