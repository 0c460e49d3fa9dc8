"""`phasing`: a group spread along one orbit. Its error is that of a member's worse gap."""

import math
from collections.abc import Sequence

import numpy as np

from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.dynamics.tesseral_terms import without_tesseral_terms
from fsw.guidance.plan import Axis, NoPlanError
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.base import Members, TargetModel
from fsw.guidance.targets.tesserals import whole_model
from interfaces import wording
from interfaces.astro.arrays import Array, State
from interfaces.astro.elements import Orbit, wrap
from interfaces.astro.relative import relative_elements
from interfaces.messages.targets import PhasingTarget

_ONE_PLANE_RAD = math.radians(5)
_TIE_SHARE = 1e-4  # of the spacing: over navigation's noise, so that flight processes choose alike
_HEIGHT_NOISE_M = 150.0  # What a first fix may be off by in a must not reorder a close line.
_COAST_S = 10 * 86400.0  # About how long drag takes to stop the drift that a launch gives.


class Phasing(TargetModel[PhasingTarget]):
    open_terms = ("order",)

    @property
    def axes(self) -> Axis:
        return Axis.A | Axis.ALONG_TRACK

    @property
    def order(self) -> tuple[str, ...]:
        assert self.terms.order
        return self.terms.order

    def spacing_rad(self, count: int) -> float:
        return math.radians(self.terms.spacing_deg or 360 / count)

    def error(
        self, model: OnboardModel, request: PlanningRequest, time_s: float, state: State
    ) -> "GapError":
        count, place = len(self.order), self.order.index(request.vehicle.name)
        spacing_rad = self.spacing_rad(count)
        is_ring = math.isclose(count * spacing_rad, math.tau)
        crafts = {member.craft.name: member.craft for member in request.group}
        sides = [
            (other, side * spacing_rad)
            for side in (-1, 1)
            if (is_ring or 0 <= place + side < count)
            and (other := crafts.get(self.order[(place + side) % count]))
        ]
        return GapError(model, request, time_s, state, sides)

    def discrepancy(self, error: "GapError") -> str:
        return f"a gap to a neighbour is {wording.length(abs(error.miss_m[1]))} off"

    def nearest_to_chief_m(
        self, model: OnboardModel, request: PlanningRequest, time_s: float
    ) -> float:
        return math.inf

    def _member_terms(
        self, model: OnboardModel, chief: SpacecraftState | None, members: Members
    ) -> Sequence[PhasingTarget]:
        """In the order to which they are drifting, with the widest gap between front and rear."""
        names, time_s = [vehicle.name for _, vehicle in members], members[0][0].time_s
        orbits = [model.mean(model.advanced(craft, time_s)) for craft, _ in members]
        offsets = [relative_elements(orbit, orbits[0], 0.0) for orbit in orbits]
        a_m, count = orbits[0].a_m, len(names)
        for name, offset in zip(names, offsets, strict=True):
            if (tilt_rad := abs(offset.inclination_m) / a_m) > _ONE_PLANE_RAD:
                raise NoPlanError(
                    f"phasing is for one plane, and that of {name} is"
                    f" {math.degrees(tilt_rad):.1f}° from that of {names[0]}; give each plane"
                    " a goal of its own"
                )
        if self.terms.order:
            return [self.terms] * count
        above_m, ahead_m = np.array([offset[:2] for offset in offsets]).T
        above_m -= np.median(above_m)
        above_m -= above_m.clip(-_HEIGHT_NOISE_M, _HEIGHT_NOISE_M)
        places_rad = (ahead_m - 1.5 * orbits[0].rate_rad_s * above_m * _COAST_S) / a_m
        places_rad -= _TIE_SHARE * self.spacing_rad(count) * np.arange(count) / count
        ranked = np.argsort(places_rad % math.tau)
        gaps_rad = (places_rad[ranked] - np.roll(places_rad[ranked], 1)) % math.tau
        is_widest = gaps_rad > gaps_rad.max() - _TIE_SHARE * self.spacing_rad(count)
        rear = int(np.where(is_widest, ranked, count).argmin())
        order = tuple(names[k] for k in np.roll(ranked, -rear))
        return [self.terms.model_copy(update={"order": order})] * count


def steady_orbit(
    model: OnboardModel, whole: OnboardModel, craft: SpacecraftState, time_s: float
) -> Orbit:
    """Its mean orbit then, without the waves that come back by themselves."""
    return _steadied(model, whole, model.path(craft, [time_s])[0], time_s, craft.solar_m2_kg)


def _steadied(
    model: OnboardModel, whole: OnboardModel, state: State, time_s: float, solar_m2_kg: float
) -> Orbit:
    return without_tesseral_terms(whole, model.mean_of(state, time_s, solar_m2_kg), time_s)


class GapError:
    velocity_error_m_s = 0.0

    def __init__(
        self,
        model: OnboardModel,
        request: PlanningRequest,
        time_s: float,
        state: State,
        sides: Sequence[tuple[SpacecraftState, float]],
    ) -> None:
        """`sides` has each neighbour, and how far ahead it should be."""
        self._models = model, whole_model(model, request)
        self._time_s, self._solar_m2_kg = time_s, request.own.solar_m2_kg
        self._sides = [(steady_orbit(*self._models, craft, time_s), rad) for craft, rad in sides]
        self.miss_m = self.miss_of(state)
        self.error_m = float(np.abs(self.miss_m).max())

    def miss_of(self, state: State) -> Array:
        own = _steadied(*self._models, state, self._time_s, self._solar_m2_kg)
        miss_m = np.zeros(6)
        for other, ahead_rad in self._sides:
            offset = relative_elements(own, other, 0.0)
            along_m = other.a_m * wrap(offset.along_track_m / other.a_m + ahead_rad)
            if abs(along_m) >= abs(miss_m[1]):
                miss_m[:2] = offset.a_m, along_m
        return miss_m
