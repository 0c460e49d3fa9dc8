"""`ground-track`: a frozen orbit that repeats its track, and the band or tube around it.

With k = days / orbits, a spacecraft is on the track if L + k u is the longitude of one of its
nodes, where L is the longitude under its own node and u its argument of latitude.
"""

import cmath
import math
from datetime import UTC

import numpy as np

from fsw.dynamics.equator import earth_axes, in_gcrf, on_axes
from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.dynamics.tesseral_wobble import without_wobble
from fsw.guidance.plan import NoPlanError
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.base import Members
from fsw.guidance.targets.box import ECCENTRICITY, INCLINATION, A, Bound
from fsw.guidance.targets.mean_elements import ElementError, MeanElementTarget
from fsw.guidance.targets.repeat_orbit import MEAN_SUN_RAD_S, RepeatOrbit, repeat_orbit
from fsw.guidance.targets.wording import clock, of_elements
from interfaces.astro.arrays import Array
from interfaces.astro.averaging import secular_rates
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.elements import Classical, Orbit, wrap
from interfaces.astro.relative import relative_elements
from interfaces.messages.targets import GroundTrackTarget
from interfaces.messages.telecommands import Goal

_DAY_S = 86400.0
_NEARLY_SUN_SYNCHRONOUS_DEG = 0.3  # of inclination, which 40 m/s would mend
_ROUNDED_DEG = 0.05  # A published inclination may be this far from the mean sun-synchronous one.
_LEAST_INCLINATION_DEG = 1.0
_PLAINLY_ECCENTRIC = 0.05  # Such an orbit is not made circular unless the goal says so.
_FROZEN_WITHIN_M = 1000.0  # In a band, the height over any place repeats as well as this.
_NODE_SLIDE_SHARE = 0.9  # of the local time's tolerance, within which no transfer moves the node
_TILT_SHARE = 0.85  # of the width is for the inclination,
_MOONS_TILT_M = 60.0  # if the rest is more than the Moon swings that by in a fortnight.
_ORBITS_AHEAD = 2  # It is not in its box if its drift takes it out as soon as this.


class TrackOrbit(Orbit):
    """An orbit on the track, which also knows its place on the Earth's axes."""

    axes: Array
    fixed: Classical
    late_rad = 0.0
    """How far east its node is of the local time that is held."""

    @classmethod
    def of(cls, fixed: Classical, axes: Array, late_rad: float = 0.0) -> "TrackOrbit":
        orbit = cls(*in_gcrf(fixed, axes))
        orbit.axes, orbit.fixed, orbit.late_rad = axes, fixed, late_rad
        return orbit


class GroundTrack(MeanElementTarget[GroundTrackTarget]):
    open_terms = "longitude_deg", "i_deg", "local_time_h"

    def later_reference(self, reference: Orbit, coasted: Orbit) -> Orbit:
        return reference

    @property
    def box_half_width_m(self) -> float:
        return self.terms.width_m * self.goal.keep

    @property
    def _days_an_orbit(self) -> float:
        return self.terms.days / self.terms.orbits

    @property
    def _local_time_tolerance_rad(self) -> float:
        return math.tau * self.terms.local_time_tolerance_s / _DAY_S

    def member_goals(
        self, model: OnboardModel, chief: SpacecraftState | None, members: Members
    ) -> dict[str, Goal]:
        return {
            vehicle.name: self.goal.model_copy(update={"target": self._settled(model, craft)})
            for craft, vehicle in members
        }

    def reference(self, model: OnboardModel, request: PlanningRequest, time_s: float) -> TrackOrbit:
        """One of the orbits on the track. If no local time is held, its node is over Greenwich."""
        terms = self.terms
        assert terms.longitude_deg is not None
        a_m, e, i_rad = _repeat_orbit(model, terms)
        node_rad = 0.0
        if terms.local_time_h is not None:
            node_rad = math.tau * (terms.local_time_h / 24 - _day_share(model, time_s))
        # A frozen orbit crosses the equator when its mean argument of latitude is 2e.
        latitude_rad = (
            wrap(math.radians(terms.longitude_deg) - node_rad) / self._days_an_orbit + 2 * e
        )
        fixed = Classical(a_m, e, i_rad, node_rad, math.pi / 2, latitude_rad - math.pi / 2)
        return TrackOrbit.of(fixed, earth_axes(model, time_s))

    def desired(
        self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0
    ) -> TrackOrbit:
        """On the nearest pass of the track, and with its own node if the local time allows."""
        assert isinstance(reference, TrackOrbit)
        now, wanted = on_axes(own, reference.axes).to_classical(), reference.fixed
        late_rad = slide_rad = wrap(now.raan_rad - wanted.raan_rad)
        if self.terms.local_time_h is not None:
            most_rad = _NODE_SLIDE_SHARE * self._local_time_tolerance_rad
            slide_rad = min(max(late_rad, -most_rad), most_rad)
        own_rad = now.argp_rad + now.mean_anomaly_rad - wanted.argp_rad
        ahead_rad = own_rad - wanted.mean_anomaly_rad + late_rad / self._days_an_orbit
        passes = self.terms.days // math.gcd(self.terms.orbits, self.terms.days)
        anomaly_rad = own_rad - math.remainder(ahead_rad, math.tau / passes)
        fixed = wanted._replace(
            raan_rad=wanted.raan_rad + slide_rad,
            mean_anomaly_rad=anomaly_rad + (late_rad - slide_rad) / self._days_an_orbit,
        )
        return TrackOrbit.of(
            fixed, reference.axes, slide_rad * (self.terms.local_time_h is not None)
        )

    def keeping_axes_rad(self, desired: Orbit) -> tuple[float, float]:
        """Both are the node on the equator of date."""
        assert isinstance(desired, TrackOrbit)
        x, y, _ = desired.basis() @ desired.axes[2]
        return (math.atan2(-x, y),) * 2

    def keeping_miss_m(self, own: Orbit, desired: Orbit) -> Array:
        """From the local time itself, in differences of elements, which the box is linear in."""
        assert isinstance(desired, TrackOrbit)
        now, wanted = on_axes(own, desired.axes).to_classical(), desired.fixed
        node_rad = wrap(now.raan_rad - wanted.raan_rad) + desired.late_rad
        ahead_rad = wrap(sum(now[4:]) - sum(wanted[4:])) - desired.late_rad / self._days_an_orbit
        shape = cmath.rect(now.e, now.argp_rad) - 1j * wanted.e
        shares = (
            now.a_m / wanted.a_m - 1,
            ahead_rad + node_rad * math.cos(wanted.i_rad),
            shape.real,
            shape.imag,
            now.i_rad - wanted.i_rad,
            node_rad * math.sin(wanted.i_rad),
        )
        return wanted.a_m * np.array(shares)

    def keeping_box(self, desired: Orbit) -> tuple[Bound, ...]:
        """An inclination that filled the box would leave the nodes no room, and burns no rest."""
        box, width_m = self._limits(desired), self.terms.width_m
        if (1 - _TILT_SHARE) * width_m < _MOONS_TILT_M:
            return box
        return *box, Bound((INCLINATION[:1],), _TILT_SHARE * width_m)

    def _limits(self, desired: Orbit) -> tuple[Bound, ...]:
        """At latitude u it is `tilt` sin u − `shift` cos u to the side of the track."""
        assert isinstance(desired, TrackOrbit)
        terms, k, i_rad = self.terms, self._days_an_orbit, desired.fixed.i_rad
        crab = k * math.sin(i_rad) / max(abs(1 - k * math.cos(i_rad)), k * math.sin(i_rad))
        _, along, ex, ey, tilt, node = np.eye(6)
        node_share = crab * (1 - k * math.cos(i_rad)) / (k * math.sin(i_rad))
        shift, swing = node_share * node + crab * along, 2 * crab * ECCENTRICITY
        ground = 1.0 if terms.tube_radius_m else EARTH_RADIUS_M / desired.a_m
        if terms.tube_radius_m:  # The longer half axis of the ellipse of height and side.
            halves = (np.array([ex - s * tilt, ey - s * shift]) / 2 for s in (1, -1))
            box = [Bound((A, *halves, swing), terms.tube_radius_m)]
        else:
            sideways = ground * np.array([tilt, shift]), ground * swing
            box = [Bound(sideways, terms.width_m)]
            box.append(Bound((ECCENTRICITY,), max(_FROZEN_WITHIN_M, terms.width_m)))
        # The nodes can be held even in a box that is too narrow for the Moon's tilt of the plane.
        box.append(Bound((ground * shift[None], ground * swing), terms.width_m, is_steerable=True))
        if terms.local_time_h is not None:
            limit_m = desired.a_m * math.sin(i_rad) * self._local_time_tolerance_rad
            box.append(Bound((node[None],), limit_m))
        return tuple(box)

    def error_m(self, own: Orbit, desired: Orbit) -> float:
        """If it is kept, how far the orbit is outside its box, now or very soon."""
        if not self.goal.keep:  # A lead along the track counts as far as it moves the track.
            a_m, along_m, *vectors_m = relative_elements(own, desired, 0.0)
            return max(map(abs, (a_m, self._days_an_orbit * along_m, *vectors_m)))
        misses_m = np.tile(self.keeping_miss_m(own, desired), (2, 1))
        misses_m[1, 1] -= 1.5 * math.tau * _ORBITS_AHEAD * misses_m[1, 0]
        box = self._limits(desired)
        return max(0.0, *(float(wall.sizes_m(misses_m).max()) - wall.limit_m for wall in box))

    def _contrasts(self, error: ElementError) -> list[str]:
        desired, wanted_h = error.desired, self.terms.local_time_h
        assert isinstance(desired, TrackOrbit)
        now = on_axes(error.own, desired.axes).to_classical()
        contrasts = [
            *of_elements(now, desired.fixed),
            super()._contrasts(error)[5] + " on the track",
        ]
        if wanted_h is not None:
            late_h = wrap(now.raan_rad - desired.fixed.raan_rad + desired.late_rad) * 24 / math.tau
            own, wanted = (clock(h, abs(late_h) < 0.1) for h in (wanted_h + late_h, wanted_h))
            contrasts[3] = f"the node is at {own}, and the goal asks for {wanted}"
        return contrasts

    def _settled(self, model: OnboardModel, craft: SpacecraftState) -> GroundTrackTarget:
        """With what was left out taken from the spacecraft's orbit."""
        terms, mean = self.terms, without_wobble(model, model.mean(craft), craft.time_s)
        now = on_axes(mean, earth_axes(model, craft.time_s)).to_classical()
        if now.e > _PLAINLY_ECCENTRIC:
            raise NoPlanError(
                f"the eccentricity is {now.e:.2f}, and the goal asks for a circular track;"
                " give e and argp_deg"
            )
        if terms.i_deg is None and terms.local_time_h is None:
            local_time_h = 24 * ((now.raan_rad / math.tau + _day_share(model, craft.time_s)) % 1)
            follows_sun = _is_nearly_sun_synchronous(now, model.environment.j2)
            keys = (
                {"local_time_h": local_time_h}
                if follows_sun
                else {"i_deg": math.degrees(now.i_rad)}
            )
            terms = terms.model_copy(update=keys)
        orbit = _repeat_orbit(model, terms)
        if terms.longitude_deg is not None:
            return terms
        since_node_rad = (now.argp_rad + now.mean_anomaly_rad - 2 * orbit.e) % math.tau
        longitude_rad = wrap(now.raan_rad + self._days_an_orbit * since_node_rad)
        return terms.model_copy(update={"longitude_deg": math.degrees(longitude_rad)})


def _repeat_orbit(model: OnboardModel, terms: GroundTrackTarget) -> RepeatOrbit:
    i_deg = terms.i_deg
    i_rad = math.radians(i_deg) if i_deg is not None and terms.local_time_h is None else None
    if i_deg is not None and abs(i_deg - 90) > 90 - _LEAST_INCLINATION_DEG:
        raise NoPlanError(
            f"an orbit within {_LEAST_INCLINATION_DEG:g}° of the equator has too vague a node for"
            " a ground track; keep its elements, or a geo-slot"
        )
    try:
        orbit = repeat_orbit(model, terms.orbits, terms.days, i_rad)
    except ValueError as error:
        raise NoPlanError(str(error)) from error
    if i_deg is not None and abs(i_deg - math.degrees(orbit.i_rad)) > _ROUNDED_DEG:
        raise NoPlanError(
            f"the local time drifts at i_deg = {i_deg:g}; the nearest track that holds it has"
            f" i_deg = {math.degrees(orbit.i_rad):.3f}, so drop i_deg or local_time_h"
        )
    return orbit


def _is_nearly_sun_synchronous(orbit: Classical, j2: float) -> bool:
    sides_rad = orbit.i_rad + np.radians([-1, 1]) * _NEARLY_SUN_SYNCHRONOUS_DEG
    slow, fast = (secular_rates(orbit.a_m, orbit.e, math.cos(i), j2)[0] for i in sides_rad)
    return slow < MEAN_SUN_RAD_S < fast


def _day_share(model: OnboardModel, time_s: float) -> float:
    """The time of day at Greenwich, from 0 to 1."""
    epoch = model.epoch.astimezone(UTC)
    midnight = epoch.replace(hour=0, minute=0, second=0, microsecond=0)
    return ((epoch - midnight).total_seconds() + time_s) / _DAY_S % 1
