"""`sun-synchronous`: a height and a local time of the node. The place on the orbit is free."""

import math
from functools import lru_cache

from fsw.dynamics.equator import earth_axes
from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.guidance.plan import Axis, NoPlanError
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.box import ECCENTRICITY, INCLINATION, A, Bound
from fsw.guidance.targets.mean_elements import FREE_SHAPE_LIMITS
from fsw.guidance.targets.of_date import (
    DAY_S,
    OrbitOfDate,
    TargetOfDate,
    elements_of_date,
    orbit_now,
)
from fsw.guidance.targets.repeat_orbit import MEAN_SUN_RAD_S
from interfaces.astro.elements import Classical, Orbit
from interfaces.astro.sun_synchronous import sun_synchronous_i_rad
from interfaces.config.placement import zonals
from interfaces.messages.targets import SunSynchronousTarget

_STEADY_S = 30 * DAY_S  # No error of inclination may use up the local time's tolerance sooner.
_NATURAL_E = 0.002  # J3 swings the e of a circular orbit this far.


class SunSynchronous(TargetOfDate[SunSynchronousTarget]):
    open_terms = "a_km", "local_time_h", "max_e"
    elements_set = True, True, True, True, True, False
    free_axes = Axis.ECCENTRICITY | Axis.PERIGEE | Axis.ALONG_TRACK

    def reference(self, model: OnboardModel, request: PlanningRequest, time_s: float) -> Orbit:
        """The circular one."""
        assert self.terms.a_km
        a_m, node_rad = 1e3 * self.terms.a_km, self._node_rad(model, time_s)
        circle = Classical(a_m, 0.0, _inclination_rad(model, a_m), node_rad, 0.0, 0.0)
        return OrbitOfDate.of(circle, earth_axes(model, time_s))

    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        now, circle, axes = elements_of_date(own, reference)
        e = min(now.e, self.terms.max_e or 0.0)
        i_rad = math.acos(math.cos(circle.i_rad) * (1 - e * e) ** 2)
        centre = Classical(circle.a_m, e, i_rad, circle.raan_rad, *now[4:])
        aim = centre._replace(raan_rad=centre.raan_rad + self._slide_rad(now, centre))
        return OrbitOfDate.of(aim, axes, centre)

    def box(self, desired: Orbit) -> tuple[Bound, ...]:
        node, height_m = self._node_bound(desired.to_classical()), self.goal.tolerance_m
        drift = MEAN_SUN_RAD_S * _STEADY_S * math.sin(desired.i_rad) * -math.tan(desired.i_rad)
        tilt = Bound((INCLINATION[:1],), node.limit_m / drift)
        return (
            Bound((A,), height_m),
            node,
            tilt,
            Bound((ECCENTRICITY,), FREE_SHAPE_LIMITS * height_m),
        )

    def error_m(self, own: Orbit, desired: Orbit) -> float:
        """That of the height, unless the plane is outside its part of the box."""
        miss_m, (_, *plane, _) = self.residual_m(own, desired), self.box(desired)
        outside_m = max(float(bound.sizes_m(miss_m)) - bound.limit_m for bound in plane)
        return max(abs(miss_m[0]), self.goal.tolerance_m + outside_m)

    def _settled(self, model: OnboardModel, craft: SpacecraftState) -> SunSynchronousTarget:
        now, local_time_h = orbit_now(model, craft)
        own = {"a_km": now.a_m / 1e3, "local_time_h": local_time_h, "max_e": max(now.e, _NATURAL_E)}
        terms = self.terms.model_copy(update=own | self.terms.model_dump(exclude_none=True))
        _inclination_rad(model, 1e3 * (terms.a_km or 0.0))
        return terms


@lru_cache(maxsize=32)
def _inclination_rad(model: OnboardModel, a_m: float) -> float:
    if not model.environment.j2:
        raise NoPlanError("with no J2 in the onboard model, no orbit is sun-synchronous")
    try:
        return sun_synchronous_i_rad(a_m, 0.0, zonals(model.environment))
    except ValueError as error:
        raise NoPlanError("no orbit over 5,980 km up is sun-synchronous; lower a_km") from error
