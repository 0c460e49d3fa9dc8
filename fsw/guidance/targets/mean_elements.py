"""What the targets in mean elements share: their miss, in relative orbital elements."""

import cmath
import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from fsw.conjunction.closest_approach import orbits_apart_m
from fsw.dynamics.gauss import DRIFT_PER_ORBIT
from fsw.dynamics.onboard import OnboardModel
from fsw.dynamics.tesseral_terms import without_tesseral_terms
from fsw.guidance.plan import Axis, NoPlanError, rows_of
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.base import TargetModel, Terms
from fsw.guidance.targets.box import (
    ALONG_TRACK,
    ECCENTRICITY,
    INCLINATION,
    A,
    Bound,
)
from fsw.guidance.targets.tesserals import (
    is_steadied,
    tesseral_sigmas_m,
    whole_model,
)
from fsw.guidance.targets.wording import of_elements
from interfaces.astro.arrays import Array, State
from interfaces.astro.elements import Orbit, wrap
from interfaces.astro.relative import RelativeElements, displaced, relative_elements
from interfaces.wording import length

# An eccentricity or inclination under this has a direction that noise or J3 turns at will.
NO_DIRECTION = 1e-5
# So has one that is this small a share of the change asked of it.
_NEGLIGIBLE_SHARE = 0.02
_ECCENTRICITY_WORTH_AN_APSIS = 0.005  # From here, a plane change at apogee is plainly cheapest.
STEADY_NODE_SIN_I = 0.01  # On a flatter orbit, the Sun, the Moon and burns swing the node about.
_REACTION_ORBITS = 1 / 3  # from arrival until the first burn of keeping takes effect
_ORBITS_AHEAD = 2  # It is not in a box of its own if its drift takes it out as soon as this.
_NEARLY_CIRCULAR = 0.01  # With a smaller e, one place on the orbit raises it as well as another.
FREE_SHAPE_LIMITS = 4  # times the limit on δa: a burn from wall to wall changes a·e by two
_PHASING_ORBITS = 10  # of drift, to weigh a miss along the track against the others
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

        For a target with an `anchor_s`, `placed_ago_s` is the time since its first pass arrived.
        """

    def reference(
        self, model: OnboardModel, request: PlanningRequest, time_s: float
    ) -> Orbit | None:
        """The mean orbit that the target is stated against; None for the spacecraft's own."""
        craft = request.reference or request.own
        return model.mean_of(model.path(craft, [time_s])[0], time_s, craft.solar_m2_kg)

    def later_reference(self, reference: Orbit, coasted: Orbit) -> Orbit:
        """What becomes of the reference, given the shape that a coast on it would have by then."""
        return coasted

    @property
    def elements_set(self) -> tuple[bool, ...]:
        """Whether it sets a, e, i, the node, the perigee and the place along the track."""
        return (True,) * 6

    @property
    def axes(self) -> Axis:
        return self.stated_axes

    @property
    def stated_axes(self) -> Axis:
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

    def discrepancy(self, error: "ElementError") -> str:
        """Of the element that is dearest to mend."""
        own, wanted = error.own.to_classical(), error.desired.to_classical()
        turns_rad = [
            abs(wrap(now - asked)) for now, asked in zip(own[2:5], wanted[2:5], strict=True)
        ]
        efforts = [  # The Δv of each, in orbital speeds.
            abs(math.log(own.a_m / wanted.a_m)) / 2,
            abs(own.e - wanted.e) / 2,
            turns_rad[0],
            turns_rad[1] * min(math.sin(own.i_rad), math.sin(wanted.i_rad)),
            min(turns_rad[2] * min(own.e, wanted.e), abs(error.miss_m[3]) / wanted.a_m) / 2,
            abs(error.miss_m[1]) / wanted.a_m / (DRIFT_PER_ORBIT * _PHASING_ORBITS),
        ]
        return self._contrasts(error)[np.argmax(np.where(self.elements_set, efforts, -1))]

    def _contrasts(self, error: "ElementError") -> list[str]:
        """A sentence for each of `elements_set`."""
        ahead_m = error.miss_m[1]
        place = f"it is {length(abs(ahead_m))} {'ahead of' if ahead_m > 0 else 'behind'} its place"
        return [*of_elements(error.own.to_classical(), error.desired.to_classical()), place]

    def residual_m(self, own: Orbit, desired: Orbit) -> Array:
        """The miss from the centre of the `box`, on axes that do not jump about.

        The vectors count from the node or the x axis, unless the target sets the length or the
        direction of one alone.
        """
        shape, plane = (self.axes >> row & 3 in (1, 2) for row in (2, 4))
        is_flat = math.sin(desired.i_rad) < STEADY_NODE_SIN_I and not plane
        node_rad = 0.0 if is_flat else desired.node_rad
        return element_miss_m(own, desired, (desired.perigee_rad if shape else node_rad, node_rad))

    def box(self, desired: Orbit) -> tuple[Bound, ...]:
        """Where the residual may be while the target is kept."""
        is_set = np.isin(range(6), rows_of(self.axes))
        picks = [pick[(pick @ is_set) > 0] for pick in (A, ALONG_TRACK, ECCENTRICITY, INCLINATION)]
        size, place, shape, plane = picks
        if self.goal.tolerances_m:  # The furthest that it strays in an orbit, on each RTN axis.
            sums = (size, shape), (place, 2 * shape), (plane,)
            faces = list(zip(sums, self.goal.tolerances_m, strict=True))
        else:
            faces = [((pick,), self.goal.tolerance_m) for pick in picks]
        box = [Bound(set_, m) for terms, m in faces if (set_ := tuple(filter(len, terms)))]
        if len(size) and not len(shape) and desired.e < _NEARLY_CIRCULAR:
            # Else burns that make up for drag would all fall at one place, and raise its opposite.
            box.append(Bound((ECCENTRICITY,), FREE_SHAPE_LIMITS * box[0].limit_m))
        return tuple(box)

    def excess_m(self, error: "ElementError") -> float:
        """A kept goal's `error_m` looks ahead and its box has extra bounds, so both must agree."""
        excess_m = error.error_m - min(self.goal.axis_tolerances_m)
        if not self.goal.keep:
            return excess_m
        outside_m = (float(bound.sizes_m(error.residual_m)) - bound.limit_m for bound in error.box)
        return min(excess_m, max(outside_m, default=excess_m))

    def pole_tilt_m(
        self, model: OnboardModel, request: PlanningRequest, own: Orbit, time_s: float
    ) -> float:
        """a times the inclination in GCRF less that to the true equator, if keeping holds that."""
        return 0.0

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
        coasts_on: OnboardModel | None = None,
    ) -> None:
        """`coasts_on` is the model that gave the state, and any chief's, if it is a lighter one."""
        whole = whole_model(model, request)
        self._model, self._terms_model = (coasts_on, coasts_on) if coasts_on else (model, whole)
        self._target, self._request, self._time_s = target, request, time_s
        own = self._model.mean_of(state, time_s, request.own.solar_m2_kg)
        reference = target.reference(self._model if request.reference else whole, request, time_s)
        self._is_steadied = is_steadied(request, own, reference or own)
        self.own = self._steadied(own)
        self.reference = (
            self._steadied(reference) if reference and request.reference else reference or self.own
        )
        self.pole_tilt_m = target.pole_tilt_m(model, request, self.own, time_s)
        self.desired = self.desired_for(self.own, self.reference)

    def desired_for(self, own: Orbit, reference: Orbit) -> Orbit:
        """The orbit that would meet the target at this time, from these."""
        request = self._request
        ago_s = 0.0 if request.placed_s is None else self._time_s - request.placed_s
        try:
            desired = self._target.desired(own, reference, self._model.environment.j2, ago_s)
        except ValueError as error:
            raise NoPlanError(str(error)) from error
        if not (self.pole_tilt_m and request.keeping):
            return desired
        tilt_m = complex(self.pole_tilt_m - request.keeping.pole_tilt_m)
        return displaced(desired, RelativeElements(0.0, 0.0, 0j, tilt_m), desired.node_rad)

    @cached_property
    def miss_m(self) -> Array:
        return element_miss_m(self.own, self.desired)

    @cached_property
    def residual_m(self) -> Array:
        return self._target.residual_m(self.own, self.desired)

    @cached_property
    def box(self) -> tuple[Bound, ...]:
        return self._target.box(self.desired)

    @cached_property
    def error_m(self) -> float:
        """A kept target's has what δa soon adds, less the tesseral terms that are left in.

        If it has a box of its own, this is how far it is outside that.
        """
        target, own, desired = self._target, self.own, self.desired
        if not target.goal.keep:
            return target.error_m(own, desired)
        doubt_m = 2 * tesseral_sigmas_m(self._model, self._request, own, self.reference)
        lag_m = DRIFT_PER_ORBIT * (own.a_m - desired.a_m)
        if target.box_half_width_m:
            both_m = self.residual_m - np.array([[0], [_ORBITS_AHEAD * lag_m]]) * ALONG_TRACK
            outside_m = (
                b.sizes_m(both_m).max() - b.spreads_m(doubt_m) - b.limit_m for b in self.box
            )
            return float(max(0.0, *outside_m))
        later_rad = own.mean_longitude_rad - _REACTION_ORBITS * lag_m / desired.a_m
        error_m = max(
            target.error_m(o, desired) for o in (own, own._replace(mean_longitude_rad=later_rad))
        )
        widest_m, box = max(target.goal.axis_tolerances_m), self.box if doubt_m.any() else ()
        doubts_m = (float(b.spreads_m(doubt_m)) for b in box if b.limit_m <= widest_m)
        return max(error_m - max(doubts_m, default=0.0), 0.0)

    def miss_of(self, state: State) -> Array:
        own = self._model.mean_of(state, self._time_s, self._request.own.solar_m2_kg)
        return element_miss_m(self._steadied(own), self.desired)

    def _steadied(self, mean: Orbit) -> Orbit:
        return (
            without_tesseral_terms(self._terms_model, mean, self._time_s)
            if self._is_steadied
            else mean
        )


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
