"""`ground-track`: an orbit that repeats its track, and the band or tube around it.

With k = days / orbits, a spacecraft is on the track if L + k u is the longitude of one of its
nodes, where L is the longitude under its own node and u its mean angle since that node.
"""

import math
from functools import lru_cache

import numpy as np

from fsw.dynamics.equator import earth_axes
from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.guidance.plan import NoPlanError
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.box import ECCENTRICITY, INCLINATION, A, Bound
from fsw.guidance.targets.of_date import OrbitOfDate, TargetOfDate, elements_of_date, orbit_now
from fsw.guidance.targets.repeat_orbit import MEAN_SUN_RAD_S, repeat_orbit
from interfaces.astro.averaging import secular_rates
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.elements import Classical, Orbit, wrap
from interfaces.astro.relative import relative_elements
from interfaces.messages.targets import GroundTrackTarget

_NEARLY_SUN_SYNCHRONOUS_DEG = 0.3  # of inclination, which 40 m/s would mend
_PLAINLY_ECCENTRIC = 0.05  # Such an orbit is not made circular unless the goal says so.
_FROZEN_WITHIN_M = 1000.0  # In a band, the height over any place repeats as well as this.
_TILT_SHARE = 0.865  # of the width is for the inclination,
_MOONS_TILT_M = 54.0  # if the rest is more than the Moon swings that by in a fortnight.


class GroundTrack(TargetOfDate[GroundTrackTarget]):
    open_terms = "longitude_deg", "i_deg", "local_time_h", "e", "argp_deg"

    @property
    def box_half_width_m(self) -> float:
        return self.terms.width_m * self.goal.keep

    @property
    def _days_an_orbit(self) -> float:
        return self.terms.days / self.terms.orbits

    def reference(self, model: OnboardModel, request: PlanningRequest, time_s: float) -> Orbit:
        """One of the orbits on the track."""
        assert self.terms.longitude_deg is not None
        at_node, node_rad = repeat_orbit(model, self.terms), self._node_rad(model, time_s)
        since_rad = wrap(math.radians(self.terms.longitude_deg) - node_rad) / self._days_an_orbit
        anomaly_rad = at_node.mean_anomaly_rad + since_rad
        now = at_node._replace(raan_rad=node_rad, mean_anomaly_rad=anomaly_rad)
        return OrbitOfDate.of(now, earth_axes(model, time_s))

    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        """On the nearest pass of the track, and with its own node if the local time allows."""
        now, wanted, axes = elements_of_date(own, reference)
        late_rad, k = wrap(now.raan_rad - wanted.raan_rad), self._days_an_orbit
        own_rad = now.argp_rad + now.mean_anomaly_rad - wanted.argp_rad
        passes = self.terms.days // math.gcd(self.terms.orbits, self.terms.days)
        own_rad -= math.remainder(
            own_rad - wanted.mean_anomaly_rad + late_rad / k, math.tau / passes
        )

        def on_track(east_rad: float) -> Classical:
            anomaly_rad = own_rad + (late_rad - east_rad) / k
            return wanted._replace(
                raan_rad=wanted.raan_rad + east_rad, mean_anomaly_rad=anomaly_rad
            )

        if self.terms.local_time_h is None:
            return OrbitOfDate.of(on_track(late_rad), axes)
        return OrbitOfDate.of(on_track(self._slide_rad(now, wanted)), axes, on_track(0.0))

    def box(self, desired: Orbit) -> tuple[Bound, ...]:
        assert isinstance(desired, OrbitOfDate)
        terms, k, width_m = self.terms, self._days_an_orbit, self.terms.width_m
        a_m, e, i_rad, _, argp_rad, _ = desired.centre
        _, along, _, _, tilt, node = np.eye(6)
        east = k * along + (1 - k * math.cos(i_rad)) / math.sin(i_rad) * node
        scale = math.sqrt((1 + e) / (1 - e)) if terms.tube_radius_m else EARTH_RADIUS_M / a_m
        gains = scale * np.array(_side_gains(e, i_rad, argp_rad, k))
        side, swing = gains[:2, None] * [tilt, east], gains[2] * ECCENTRICITY
        if terms.tube_radius_m:  # The longer half axis of the ellipse of height and side.
            halves = ((scale * ECCENTRICITY + sign * side) / 2 for sign in (-1, 1))
            box = [Bound((scale * A, *halves, swing), width_m)]
        else:
            box = [
                Bound((side, swing), width_m),
                Bound((ECCENTRICITY,), max(_FROZEN_WITHIN_M, width_m)),
            ]
        # The nodes can be held even in a box that is too narrow for the Moon's tilt of the plane.
        box.append(Bound((side[1:], swing), width_m, is_steerable=True))
        if terms.local_time_h is not None:
            box.append(self._node_bound(desired.centre))
        if (1 - _TILT_SHARE) * width_m >= _MOONS_TILT_M:  # Else the nodes would have no room.
            limit_m = width_m / gains[0]
            box.append(Bound((INCLINATION[:1],), limit_m, (1 - _TILT_SHARE) * limit_m))
        return tuple(box)

    def error_m(self, own: Orbit, desired: Orbit) -> float:
        """A lead along the track counts as far as it moves the track."""
        a_m, along_m, *vectors_m = relative_elements(own, desired, 0.0)
        return max(map(abs, (a_m, self._days_an_orbit * along_m, *vectors_m)))

    def _settled(self, model: OnboardModel, craft: SpacecraftState) -> GroundTrackTarget:
        terms, (now, local_time_h), own = self.terms, orbit_now(model, craft), {}
        if terms.e or terms.argp_deg is not None:
            own = {"e": now.e, "argp_deg": math.degrees(now.argp_rad)}
        elif terms.e is None and now.e > _PLAINLY_ECCENTRIC:
            raise NoPlanError(
                f"the eccentricity is {now.e:.2f}, and the goal asks for a circular track;"
                " give e and argp_deg, or e = 0 to make the orbit circular"
            )
        if terms.i_deg is None and terms.local_time_h is None:
            follows_sun = _is_nearly_sun_synchronous(now, model.environment.j2)
            own |= (
                {"local_time_h": local_time_h}
                if follows_sun
                else {"i_deg": math.degrees(now.i_rad)}
            )
        own |= terms.model_dump(exclude_none=True)
        at_node = repeat_orbit(model, terms.model_copy(update=own))
        since_rad = (sum(now[4:]) - sum(at_node[4:])) % math.tau
        longitude_deg = math.degrees(wrap(now.raan_rad + self._days_an_orbit * since_rad))
        return terms.model_copy(update={"longitude_deg": longitude_deg} | own)


@lru_cache(maxsize=32)
def _side_gains(e: float, i_rad: float, argp_rad: float, k: float) -> tuple[float, float, float]:
    """The side step anywhere on the orbit is at most ‖(g₀ δi, g₁ δL)‖ + g₂ ‖δe‖, in radians."""
    latitude_rad, e = np.linspace(0, math.tau, 180, endpoint=False), max(e, 1e-9)
    anomaly_rad, sin_i, cos_i = latitude_rad - argp_rad, math.sin(i_rad), math.cos(i_rad)
    nearness = 1 + e * np.cos(anomaly_rad)
    speed = nearness**2 / (1 - e * e) ** 1.5  # of the true anomaly, in mean motions
    crab_rad = np.arctan2(k * sin_i * np.cos(latitude_rad), speed - k * cos_i)
    tilt = np.sin(latitude_rad) * np.cos(crab_rad)
    east = sin_i * np.cos(latitude_rad) * np.cos(crab_rad) + cos_i * np.sin(crab_rad)
    swing = np.hypot(np.sin(anomaly_rad) * (1 + nearness) / (1 - e * e), (speed - 1) / e)
    most_tilt, most_east = np.abs([tilt, east]).max(axis=1)
    together = np.hypot(tilt / most_tilt, east / most_east).max()
    return together * most_tilt, together * most_east, np.abs(swing * np.sin(crab_rad)).max()


def _is_nearly_sun_synchronous(orbit: Classical, j2: float) -> bool:
    sides_rad = orbit.i_rad + np.radians([-1, 1]) * _NEARLY_SUN_SYNCHRONOUS_DEG
    slow, fast = (secular_rates(orbit.a_m, orbit.e, math.cos(i), j2)[0] for i in sides_rad)
    return slow < MEAN_SUN_RAD_S < fast
