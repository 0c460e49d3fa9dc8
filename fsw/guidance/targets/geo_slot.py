"""`geo-slot`: a geostationary longitude and, while it is kept, the box around it."""

import math
from collections.abc import Sequence

import numpy as np

from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.guidance.plan import NoPlanError
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.box import CLEARANCE_KEEP_OUTS, INCLINATION, Bound, stretch_of_track
from fsw.guidance.targets.mean_elements import ElementError, MeanElementTarget, element_miss_m
from fsw.guidance.targets.wording import contrast
from interfaces.astro.elements import Orbit
from interfaces.astro.relative import relative_elements
from interfaces.astro.sky import earth_rotation
from interfaces.astro.slots import geostationary_orbit
from interfaces.messages.targets import GeoSlotTarget
from interfaces.messages.telecommands import Goal

_GEOSTATIONARY_RADIUS_M = 42_164e3
# What the Sun, the Moon and sunlight add to the mean elements within a day, at most:
_HIDDEN_LONGITUDE_M, _HIDDEN_LATITUDE_M = 2500.0, 2000.0
_SHARING_HALF_WIDTHS = 1.5  # A neighbour this near the centre is taken to be kept in the box too.


class GeoSlot(MeanElementTarget[GeoSlotTarget]):
    def rivals(self, neighbours: Sequence[SpacecraftState]) -> Sequence[SpacecraftState]:
        return neighbours

    def later_reference(self, reference: Orbit, coasted: Orbit) -> Orbit:
        return reference

    @property
    def box_half_width_m(self) -> float:
        return _GEOSTATIONARY_RADIUS_M * math.radians(self.terms.half_width_deg) * self.goal.keep

    def keeping_box(self, desired: Orbit) -> tuple[Bound, ...]:
        half_m = self.box_half_width_m
        longitude = stretch_of_track(-half_m, half_m, _HIDDEN_LONGITUDE_M)
        return longitude, Bound((INCLINATION,), half_m, _HIDDEN_LATITUDE_M)

    def own_share(
        self,
        box: tuple[Bound, ...],
        model: OnboardModel,
        request: PlanningRequest,
        error: ElementError,
    ) -> tuple[Bound, ...]:
        share_m = self._share_m(model, request)
        return (stretch_of_track(*share_m), box[1]) if share_m else box

    def destination(self, model: OnboardModel, request: PlanningRequest) -> Goal:
        if request.holding or not (share_m := self._share_m(model, request)):
            return self.goal
        east_deg = math.degrees(sum(share_m) / 2 / _GEOSTATIONARY_RADIUS_M)
        target = self.terms.model_copy(
            update={"longitude_deg": self.terms.longitude_deg + east_deg}
        )
        return self.goal.model_copy(update={"target": target})

    def _share_m(self, model: OnboardModel, request: PlanningRequest) -> tuple[float, float] | None:
        """Collocation: its western and eastern ends, unless it has the box to itself.

        Those in the box, or on their way there, divide its longitudes in the order in which they
        stand. Each works this out for itself. Two that are side by side go by their names.
        """
        half_m, own = self.box_half_width_m, request.own
        keep_out_m = request.vehicle.limits.keep_out_m

        def place_m(craft: SpacecraftState, time_s: float) -> tuple[float, float]:
            """Above the centre of the box, and east of it."""
            orbit = model.mean(model.advanced(craft, time_s))
            return relative_elements(orbit, self.reference(model, request, time_s), 0.0)[:2]

        to_the_west = []
        for other in request.neighbours if half_m else ():
            times_s = own.time_s, *(firing.end_s for firing in other.firings[-1:])
            places_m = [place_m(other, time_s) for time_s in times_s]
            if any(max(map(abs, each)) < _SHARING_HALF_WIDTHS * half_m for each in places_m):
                lead_m = place_m(own, own.time_s)[1] - places_m[0][1]
                to_the_west.append(
                    lead_m > 0 if abs(lead_m) > keep_out_m / 2 else own.name > other.name
                )
        if not to_the_west:
            return None
        gap_m, usable_m = CLEARANCE_KEEP_OUTS * keep_out_m, half_m - _HIDDEN_LONGITUDE_M
        pitch_m = (2 * usable_m + gap_m) / (len(to_the_west) + 1)
        if pitch_m <= 1.1 * gap_m:
            raise NoPlanError(
                f"{len(to_the_west) + 1} spacecraft cannot stay keep_out_m apart in this box;"
                " widen half_width_deg or lower keep_out_m"
            )
        west_m = sum(to_the_west) * pitch_m - usable_m
        return west_m, west_m + pitch_m - gap_m

    def reference(self, model: OnboardModel, request: PlanningRequest, time_s: float) -> Orbit:
        forces = model.environment
        rotation = earth_rotation(model.epoch, time_s, forces.earth_orientation)
        return geostationary_orbit(
            self.terms.longitude_deg, rotation, forces.j2, forces.third_bodies
        )

    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        return reference

    def _contrasts(self, error: ElementError) -> list[str]:
        contrasts, (_, east_m, *_, tilt_x_m, tilt_y_m) = super()._contrasts(error), error.miss_m
        own_deg, tilt_deg = np.degrees([east_m, math.hypot(tilt_x_m, tilt_y_m)]) / error.desired.a_m
        wanted_deg = self.terms.longitude_deg
        contrasts[2] = contrasts[3] = contrast("the inclination is", "{}°", tilt_deg, 0.0)
        contrasts[5] = contrast("it is at", "{}° E", (own_deg + wanted_deg) % 360, wanted_deg % 360)
        return contrasts

    def error_m(self, own: Orbit, desired: Orbit) -> float:
        """If it is kept, how far the orbit strays from the box in the next two days."""
        if not self.goal.keep:
            return super().error_m(own, desired)
        miss_m = element_miss_m(own, desired)
        drift_m = 6 * math.pi * abs(miss_m[0])
        longitude_m = abs(miss_m[1]) + 2 * math.hypot(*miss_m[2:4]) + drift_m
        return max(max(longitude_m, math.hypot(*miss_m[4:])) - self.box_half_width_m, 0.0)
