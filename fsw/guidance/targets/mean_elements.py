"""What the targets in mean elements share: their miss, in relative orbital elements."""

import cmath
import math
from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np

from fsw.conjunction.closest_approach import orbits_apart_m
from fsw.dynamics.onboard import OnboardModel
from fsw.guidance.plan import Axis, NoPlanError, rows_of
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.base import TargetModel, Terms
from fsw.guidance.targets.box import ALONG_TRACK, ECCENTRICITY, INCLINATION, A, Bound
from interfaces.astro.arrays import Array, State
from interfaces.astro.elements import Orbit, wrap
from interfaces.astro.relative import relative_elements

# An eccentricity or inclination under this has a direction that noise or J3 turns at will.
NO_DIRECTION = 1e-5
# So has one that is this small a share of the change asked of it.
_NEGLIGIBLE_SHARE = 0.02
_ECCENTRICITY_WORTH_AN_APSIS = 0.005  # From here, a plane change at apogee is plainly cheapest.
_STEADY_NODE_SIN_I = 0.01  # On a flatter orbit, the Sun, the Moon and burns swing the node about.
_AXIS_OF_ELEMENT = (
    Axis.A,
    Axis.ECCENTRICITY,
    Axis.INCLINATION,
    Axis.NODE,
    Axis.PERIGEE,
    Axis.ALONG_TRACK,
)


class MeanElementTarget(TargetModel[Terms]):
    @abstractmethod
    def desired(self, own: Orbit, reference: Orbit, j2: float, placed_ago_s: float = 0.0) -> Orbit:
        """The mean orbit that meets the target. Raises ValueError if there is none.

        For a target that `drifts`, `placed_ago_s` is the time since its first pass arrived.
        """

    def reference(
        self, model: OnboardModel, request: PlanningRequest, time_s: float
    ) -> Orbit | None:
        """The mean orbit that the target is stated against; None for the spacecraft's own."""
        craft = request.reference or request.own
        return model.mean_of(model.path(craft, [time_s])[0], time_s, craft.solar_m2_kg)

    @property
    def elements_set(self) -> tuple[bool, ...]:
        """Whether it sets a, e, i, the node, the perigee and the place along the track."""
        return (True,) * 6

    @property
    def axes(self) -> Axis:
        pairs = zip(_AXIS_OF_ELEMENT, self.elements_set, strict=True)
        return Axis(sum(axis for axis, is_set in pairs if is_set))

    def error(
        self, model: OnboardModel, request: PlanningRequest, time_s: float, state: State
    ) -> "ElementError":
        return ElementError(self, model, request, time_s, state)

    def coasting_error(
        self, model: OnboardModel, request: PlanningRequest, time_s: float
    ) -> "ElementError":
        return self.error(model, request, time_s, model.path(request.own, [time_s])[0])

    def nearest_to_chief_m(
        self, model: OnboardModel, request: PlanningRequest, time_s: float
    ) -> float:
        error = self.coasting_error(model, request, time_s)
        return orbits_apart_m(error.desired, [error.reference])[0]

    def keeping_axes_rad(self, desired: Orbit) -> tuple[float, float]:
        """The angles in the desired plane from which keeping counts the e and the i vector.

        They must not jump about, so they are the node or the x axis unless the target sets the
        length or the direction of a vector alone.
        """
        shape, plane = (self.axes >> row & 3 in (1, 2) for row in (2, 4))
        is_flat = math.sin(desired.i_rad) < _STEADY_NODE_SIN_I and not plane
        node_rad = 0.0 if is_flat else desired.node_rad
        return desired.perigee_rad if shape else node_rad, node_rad

    def keeping_miss_m(self, own: Orbit, desired: Orbit) -> Array:
        return element_miss_m(own, desired, self.keeping_axes_rad(desired))

    def keeping_box(self, desired: Orbit) -> tuple[Bound, ...]:
        is_set = np.isin(range(6), rows_of(self.axes))
        picks = (pick[(pick @ is_set) > 0] for pick in (A, ALONG_TRACK, ECCENTRICITY, INCLINATION))
        return tuple(Bound((pick,), self.goal.tolerance_m) for pick in picks if len(pick))

    def own_share(
        self, box: tuple[Bound, ...], model: OnboardModel, request: PlanningRequest
    ) -> tuple[Bound, ...]:
        """The part of the box that is this spacecraft's, if others are in it too."""
        return box

    def error_m(self, own: Orbit, desired: Orbit) -> float:
        """The largest of |δa|, a|δe|, a|δi| and along-track, over the elements that it sets."""
        sets_a, sets_e, sets_i, sets_node, sets_perigee, sets_place = self.elements_set
        miss = relative_elements(own, desired, desired.perigee_rad)
        errors_m = [abs(miss.a_m) * sets_a, abs(miss.along_track_m) * sets_place]

        if sets_e and sets_perigee:
            errors_m.append(abs(miss.eccentricity_m))
        elif sets_e:
            errors_m.append(desired.a_m * abs(own.e - desired.e))
        elif sets_perigee:
            own_m = desired.a_m * desired.e + miss.eccentricity_m
            errors_m.append(abs(own_m * cmath.phase(own_m)))

        if sets_i and sets_node:
            errors_m.append(abs(miss.inclination_m))
        elif sets_i:
            errors_m.append(desired.a_m * abs(own.i_rad - desired.i_rad))
        elif sets_node:
            turn_rad = wrap(own.to_classical().raan_rad - desired.to_classical().raan_rad)
            errors_m.append(desired.a_m * math.sin(own.i_rad) * abs(turn_rad))
        return max(errors_m)


class ElementError:
    """A `TargetError` that also gives the mean orbits themselves."""

    velocity_error_m_s = 0.0

    def __init__(
        self,
        target: MeanElementTarget[Any],
        model: OnboardModel,
        request: PlanningRequest,
        time_s: float,
        state: State,
    ) -> None:
        self._mean_of = partial(model.mean_of, time_s=time_s, solar_m2_kg=request.own.solar_m2_kg)
        self.own = self._mean_of(state)
        self.reference = target.reference(model, request, time_s) or self.own
        ago_s = 0.0 if request.placed_s is None else time_s - request.placed_s
        try:
            self.desired = target.desired(self.own, self.reference, model.environment.j2, ago_s)
        except ValueError as error:
            raise NoPlanError(str(error)) from error
        self.miss_m = element_miss_m(self.own, self.desired)
        self.error_m = target.error_m(self.own, self.desired)

    def miss_of(self, state: State) -> Array:
        return element_miss_m(self._mean_of(state), self.desired)


def element_miss_m(
    orbit: Orbit, desired: Orbit, axes_rad: tuple[float, float] | None = None
) -> Array:
    """The relative orbital elements by `Axis`; by default e about the perigee, i about the node."""
    shape_rad, plane_rad = axes_rad or (desired.perigee_rad, desired.node_rad)
    miss = relative_elements(orbit, desired, 0.0)
    shape = miss.eccentricity_m * cmath.rect(1, -shape_rad)
    plane = miss.inclination_m * cmath.rect(1, -plane_rad)
    return np.array([miss.a_m, miss.along_track_m, shape.real, shape.imag, plane.real, plane.imag])


def lacks_direction(size: float, change: float) -> bool:
    return change != 0 and size < max(NO_DIRECTION, _NEGLIGIBLE_SHARE * abs(change))


def open_node_rad(own: Orbit, tilt_rad: float) -> float:
    """The orbit's own node. If it has none, the line of apsides, since a tilt is cheapest there."""
    now = own.to_classical()
    if now.e > _ECCENTRICITY_WORTH_AN_APSIS and lacks_direction(math.sin(now.i_rad), tilt_rad):
        return now.raan_rad + own.sense * now.argp_rad
    return now.raan_rad
