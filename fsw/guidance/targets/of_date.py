"""What the targets on the Earth's own axes share: the equator of date, and a node's local time."""

import cmath
import math
from typing import TypeVar, cast

import numpy as np

from fsw.dynamics.equator import earth_axes, in_gcrf, on_axes
from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.dynamics.tesseral_terms import without_tesseral_terms
from fsw.guidance.targets.box import INCLINATION, Bound
from fsw.guidance.targets.mean_elements import ElementError, MeanElementTarget
from fsw.guidance.targets.wording import clock, of_elements
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Classical, Orbit, wrap
from interfaces.messages.targets import GroundTrackTarget, SunSynchronousTarget

Terms = TypeVar("Terms", GroundTrackTarget, SunSynchronousTarget)

DAY_S = 86400.0
_NODE_SLIDE_SHARE = 0.9  # of the local time's tolerance, within which no transfer moves the node


class OrbitOfDate(Orbit):
    """An orbit to aim at, which knows the Earth's axes and the centre of its box on them."""

    axes: Array
    centre: Classical

    @classmethod
    def of(cls, aim: Classical, axes: Array, centre: Classical | None = None) -> "OrbitOfDate":
        orbit = cls(*in_gcrf(aim, axes))
        orbit.axes, orbit.centre = axes, centre or aim
        return orbit


def elements_of_date(own: Orbit, target: Orbit) -> tuple[Classical, Classical, Array]:
    """An orbit and the centre of an `OrbitOfDate`, both on its axes; then those axes."""
    target = cast(OrbitOfDate, target)
    return on_axes(own, target.axes).to_classical(), target.centre, target.axes


class TargetOfDate(MeanElementTarget[Terms]):
    def later_reference(self, reference: Orbit, coasted: Orbit) -> Orbit:
        return reference

    def residual_m(self, own: Orbit, desired: Orbit) -> Array:
        """In differences of elements, which the box is linear in."""
        now, centre, _ = elements_of_date(own, desired)
        node_rad, cos_i = wrap(now.raan_rad - centre.raan_rad), math.cos(centre.i_rad)
        shape = cmath.rect(now.e, now.argp_rad) - cmath.rect(centre.e, centre.argp_rad)
        shares = (
            now.a_m / centre.a_m - 1,
            wrap(sum(now[4:]) - sum(centre[4:])) + node_rad * cos_i,
            shape.real,
            shape.imag,
            now.i_rad - centre.i_rad,
            node_rad * math.sin(centre.i_rad),
        )
        return centre.a_m * np.array(shares)

    def _contrasts(self, error: ElementError) -> list[str]:
        now, centre, _ = elements_of_date(error.own, error.desired)
        contrasts = super()._contrasts(error)
        contrasts[:5] = of_elements(now, centre)
        if (wanted_h := self.terms.local_time_h) is not None:
            late_h = wrap(now.raan_rad - centre.raan_rad) * 24 / math.tau
            own, wanted = (clock(h, abs(late_h) < 0.1) for h in (wanted_h + late_h, wanted_h))
            contrasts[3] = f"the node is at {own}, and the goal asks for {wanted}"
        return contrasts

    def _node_rad(self, model: OnboardModel, time_s: float) -> float:
        """East of Greenwich, at the local time to hold."""
        return math.tau * (self.terms.local_time_h or 0.0) / 24 - _clock_rad(model, time_s)

    @property
    def _node_tolerance_rad(self) -> float:
        return math.tau * self.terms.local_time_tolerance_s / DAY_S

    def _slide_rad(self, now: Classical, centre: Classical) -> float:
        """How far east of the centre to aim: at the own node, if the local time allows."""
        most_rad = _NODE_SLIDE_SHARE * self._node_tolerance_rad
        return min(max(wrap(now.raan_rad - centre.raan_rad), -most_rad), most_rad)

    def _node_bound(self, centre: Classical) -> Bound:
        limit_m = centre.a_m * math.sin(centre.i_rad) * self._node_tolerance_rad
        return Bound((INCLINATION[1:],), limit_m)


def orbit_now(model: OnboardModel, craft: SpacecraftState) -> tuple[Classical, float]:
    """Its mean elements on the Earth's axes, and its node's local time in hours."""
    mean = without_tesseral_terms(model, model.mean(craft), craft.time_s)
    now = on_axes(mean, earth_axes(model, craft.time_s)).to_classical()
    return now, 24 * ((now.raan_rad + _clock_rad(model, craft.time_s)) / math.tau % 1)


def _clock_rad(model: OnboardModel, time_s: float) -> float:
    """The time of day at Greenwich, as an angle."""
    return math.tau * ((model.epoch.timestamp() % DAY_S + time_s) / DAY_S % 1)
