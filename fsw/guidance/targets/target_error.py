"""A goal's target at one instant, and the miss from it as six lengths."""

import cmath
import math
from functools import partial
from typing import Protocol

import numpy as np

from fsw.dynamics.onboard import OnboardModel, period_s
from fsw.guidance.plan import Axis, NoPlanError
from fsw.guidance.request import PlanningRequest
from interfaces.astro.arrays import Array, State
from interfaces.astro.elements import Orbit
from interfaces.astro.frames import rtn_basis, to_hill
from interfaces.astro.goal_error import desired_orbit, elements_set, error_m
from interfaces.astro.relative import relative_elements
from interfaces.astro.sky import earth_rotation
from interfaces.astro.slots import geostationary_orbit
from interfaces.messages.targets import (
    ElementsTarget,
    ElementTarget,
    GeoSlotTarget,
    HillTarget,
    Target,
)
from interfaces.messages.telecommands import Goal

_GEOSTATIONARY_RADIUS_M = 42_164e3
_AXIS_OF_ELEMENT = (
    Axis.A,
    Axis.ECCENTRICITY,
    Axis.INCLINATION,
    Axis.NODE,
    Axis.PERIGEE,
    Axis.ALONG_TRACK,
)


class TargetError(Protocol):
    """Made for one state of the spacecraft, which settles whatever the target leaves open."""

    miss_m: Array
    """That state minus the target, by `Axis`."""

    error_m: float
    """The goal's own measure of the miss, to compare with its tolerance."""

    def miss_of(self, state: State) -> Array:
        """The miss of a nearby state, on the same axes."""


class ElementError:
    def __init__(
        self, model: OnboardModel, situation: PlanningRequest, time_s: float, state: State
    ) -> None:
        target = situation.goal.target
        assert not isinstance(target, HillTarget)
        self._mean_of = partial(model.mean_of, time_s=time_s, solar_m2_kg=situation.own.solar_m2_kg)
        self.own = self._mean_of(state)
        self.reference = _reference(model, situation, target, time_s) or self.own
        ago_s = 0.0 if situation.placed_s is None else time_s - situation.placed_s
        j2 = model.environment.j2
        try:
            self.desired = desired_orbit(target, self.own, self.reference, j2, ago_s)
        except ValueError as error:
            raise NoPlanError(str(error)) from error
        self.miss_m = self._miss_of(self.own)
        self.error_m = error_m(target, self.own, self.desired)
        if half_width_m := box_half_width_m(situation.goal):
            self.error_m = max(_widest_swing_m(self.miss_m) - half_width_m, 0.0)

    def miss_of(self, state: State) -> Array:
        return self._miss_of(self._mean_of(state))

    def _miss_of(self, orbit: Orbit) -> Array:
        miss = relative_elements(orbit, self.desired, 0.0)
        shape = miss.eccentricity_m * cmath.rect(1, -self.desired.perigee_rad)
        plane = miss.inclination_m * cmath.rect(1, -self.desired.node_rad)
        return np.array(
            [miss.a_m, miss.along_track_m, shape.real, shape.imag, plane.real, plane.imag]
        )


class HillError:
    def __init__(
        self, model: OnboardModel, situation: PlanningRequest, time_s: float, state: State
    ) -> None:
        target = situation.goal.target
        assert isinstance(target, HillTarget)
        assert situation.reference
        self.chief, later = model.path(situation.reference, [time_s, time_s + 0.01])
        self._normal_m_s2 = float(rtn_basis(self.chief)[2] @ (later - self.chief)[3:]) / 0.01
        self._wanted = np.array([*target.position_m, *target.velocity_m_s])
        self._to_lengths = np.repeat([1.0, period_s(self.chief) / math.tau], 3)
        self.miss_m = self.miss_of(state)
        self.error_m = math.hypot(*self.miss_m[:3])

    def miss_of(self, state: State) -> Array:
        return (to_hill(self.chief, state, self._normal_m_s2) - self._wanted) * self._to_lengths


def axes_set(target: Target) -> Axis:
    """The components of the miss that the target sets."""
    if isinstance(target, HillTarget):
        return Axis.ALL
    axes = Axis(
        sum(a for a, is_set in zip(_AXIS_OF_ELEMENT, elements_set(target), strict=True) if is_set)
    )
    if isinstance(target, ElementsTarget):  # A vector of no length has both components set.
        if target.e is not None and target.e < 1e-5:
            axes |= Axis.PERIGEE
        if target.i_deg is not None and math.sin(math.radians(target.i_deg)) < 1e-5:
            axes |= Axis.NODE
    return axes


def box_half_width_m(goal: Goal) -> float | None:
    """For a geostationary slot that is kept, where anywhere in the box will do."""
    if goal.keep and isinstance(goal.target, GeoSlotTarget):
        return _GEOSTATIONARY_RADIUS_M * math.radians(goal.target.half_width_deg)
    return None


def rows_of(axes: int) -> list[int]:
    """The indices in a miss of these axes."""
    return [row for row in range(6) if axes >> row & 1]


def _widest_swing_m(miss_m: Array) -> float:
    """How far from a box's centre this miss goes in longitude or latitude, within a day or two."""
    drift_m = 6 * math.pi * abs(miss_m[0])
    return max(abs(miss_m[1]) + 2 * math.hypot(*miss_m[2:4]) + drift_m, math.hypot(*miss_m[4:]))


def _reference(
    model: OnboardModel, situation: PlanningRequest, target: ElementTarget, time_s: float
) -> Orbit | None:
    if isinstance(target, GeoSlotTarget):
        believed = model.environment
        rotation = earth_rotation(model.epoch, time_s)
        return geostationary_orbit(
            target.longitude_deg, rotation, believed.j2, believed.third_bodies
        )
    if isinstance(target, ElementsTarget):
        return None
    craft = situation.reference or situation.own
    return model.mean_of(model.path(craft, [time_s])[0], time_s, craft.solar_m2_kg)
