"""The orbit that a goal asks for and the box about it, by the judge's own reading of the target."""

import math
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from groundsim.scenario.model import Scenario, ScheduledGoal
from groundsim.scoring.earth import earth_axes
from groundsim.scoring.geometry import Orbits, on_axes, turned
from groundsim.scoring.targets import judge_of
from groundsim.scoring.targets.geo_slot import GeoSlotJudge
from groundsim.scoring.targets.ground_track import GroundTrackJudge
from groundsim.scoring.targets.local_time import DAY_S, LocalTimeJudge
from groundsim.scoring.truth_metrics import Times, TruthMetrics
from groundsim.sizing.course import axis_of, displaced, rows
from groundsim.sizing.program import Bound
from groundsim.truth.world import World
from interfaces.astro.arrays import Array
from interfaces.messages.targets import (
    ChangeTarget,
    ConstellationTarget,
    GeoSlotTarget,
    SunSynchronousTarget,
    Target,
    chief_of,
)
from interfaces.timebase import to_ns

_HEIGHT, _SHAPE, _PLANE, _PLACE = np.split(np.eye(6), [1, 3, 5])
_STEADY_S = 30 * DAY_S  # A local time may not drift so fast as to leave its box sooner.
_SHARED_ROOM = 0.5, 0.01  # of a GEO box, for the longitude and the plane of one of its members
_LATITUDES = 8  # at which a track's width is checked
# The part of a tolerance that keeping holds back for its errors, as docs/keeping.md states it.
_RESERVE_M, _LEAST_RESERVE_SHARE, _MOST_RESERVE_SHARE = 10.0, 0.1, 0.6


class _Forecast:
    """All that a judge of mean elements asks of the truth, from orbits that were never flown."""

    def __init__(self, scenario: Scenario, world: World, name: str, own: Orbits) -> None:
        self.scenario, self.world, self._name = scenario, world, name
        self.own = self.leader = own

    def mean_orbits(self, name: str, times_ns: Times) -> Orbits:
        return self.own if name == self._name else self.leader

    def coasting_orbits(self, name: str, from_ns: int, times_ns: Times) -> Orbits:
        return self.leader


class Reference:
    """The `leader` is what the target counts from: a chief, or a satellite that only coasts.

    Methods raise ValueError if the target is no orbit.
    """

    def __init__(
        self,
        scenario: Scenario,
        world: World,
        goal: ScheduledGoal,
        target: Target,
        name: str,
        own: Orbits,
        time_s: float,
    ) -> None:
        if isinstance(target, ChangeTarget) and target.da_km:  # Its place held for an instant.
            target = target.model_copy(update={"dmean_anomaly_deg": None})
        self._goal, self._target = goal, target
        self._forecast = _Forecast(scenario, world, name, own)
        truth = cast(TruthMetrics, self._forecast)
        self._judge: Any = judge_of(target)(target, truth, name, to_ns(time_s), (), goal)
        self._judge.ignores_tesseral_terms = False  # A course has none.
        self.sets = self._judge.sets
        self.has_local_time = getattr(target, "local_time_h", None) is not None
        self.is_earth_fixed = isinstance(self._judge, LocalTimeJudge | GeoSlotJudge)
        self.is_collocated = _is_collocated(scenario, goal, name)
        self.holds_its_place = self.sets.place and not (
            chief_of(target) or isinstance(target, ChangeTarget)
        )

    def desired(self, own: Orbits, times_s: ArrayLike, leader: Orbits | None) -> Orbits:
        """With what the target leaves free taken from `own`. The first call is for the arrival."""
        if leader and isinstance(self._target, ConstellationTarget):
            return leader
        times_ns = _as_ns(times_s)
        self._forecast.own, self._forecast.leader = own, leader or own
        if self.has_local_time:
            pole = earth_axes(self._forecast.world, times_ns)[:, 2]
            late_rad = self._judge.lateness_s(times_ns) * math.tau / DAY_S
            own = Orbits(own.a_m, *(turned(vectors, pole, -late_rad) for vectors in own[1:]))
        return cast(Orbits, self._judge.desired(own, times_ns))

    def box(self, orbits: Orbits, times_s: Array, axis: Array) -> list[Bound]:
        """On the offsets from these orbits, which are on the target."""
        faces = self._faces(orbits, times_s, axis)
        if self.has_local_time:
            across_m = float((orbits.a_m * orbits.sin_i).mean())
            late_m = across_m * math.tau * self._judge.target.local_time_tolerance_s / DAY_S
            faces.append(((_PLANE[1:],), late_m))
            if isinstance(self._target, SunSynchronousTarget):
                node_rad_s = orbits.j2_rates_rad_s(self._forecast.world.environment.j2)[0]
                gain_s = np.abs(node_rad_s * orbits.sin_i * np.tan(orbits.i_rad)).mean()
                faces.append(((_PLANE[:1],), late_m / (gain_s * _STEADY_S)))
        return [
            Bound(
                tuple(np.broadcast_to(term, (len(times_s), *term.shape[-2:])) for term in terms),
                limit_m - _reserve_m(limit_m),
            )
            for terms, limit_m in faces
            if terms
        ]

    def _faces(
        self, orbits: Orbits, times_s: Array, axis: Array
    ) -> list[tuple[tuple[Array, ...], float]]:
        width_m = self._judge.box_half_width_m()
        if isinstance(self._target, GeoSlotTarget):
            along, across = _SHARED_ROOM if self.is_collocated else (1, 1)
            return [((_PLACE, 2 * _SHAPE), along * width_m), ((_PLANE,), across * width_m)]
        if isinstance(self._judge, GroundTrackJudge):
            shape_m = self._judge.slack_m(width_m)[1]
            sides = self._sides(rows(orbits, [0] * 7), times_s[0])
            return [*(((side,), width_m) for side in sides), ((_SHAPE,), shape_m)]
        if isinstance(self._target, SunSynchronousTarget):
            return [((_HEIGHT,), self._goal.tolerance_m)]

        sets = self.sets
        # To ask for a circle or the equator is to set the whole vector.
        is_circle, is_flat = (bool(each.max() < 1e-9) for each in (orbits.e, orbits.sin_i))
        shape = _parts(_SHAPE, orbits.perigee(), axis, orbits, sets.e, sets.perigee, is_circle)
        plane = _parts(_PLANE, orbits.node(), axis, orbits, sets.i, sets.node, is_flat)
        height, place = (_HEIGHT,) * sets.a, (_PLACE,) * sets.place
        if not self._goal.tolerances_m:
            return [(terms, self._goal.tolerance_m) for terms in (height, shape, plane, place)]
        reaches = height + shape, place + tuple(2 * term for term in shape), plane
        return list(zip(reaches, self._goal.tolerances_m, strict=True))

    def _sides(self, orbits: Orbits, time_s: float) -> Array:
        """[latitude, up and left, 6]: how far each metre of an offset moves the track."""
        self._forecast.own = displaced(orbits, np.eye(7, 6), axis_of(orbits))
        up_m, left_m = self._judge.offsets(_as_ns([time_s] * 7))
        both_m = np.stack([up_m, left_m] if self._judge.target.tube_radius_m else [left_m], axis=1)
        both_m = both_m[:: len(both_m) // _LATITUDES]
        return np.asarray(both_m[..., :6] - both_m[..., 6:])


def _is_collocated(scenario: Scenario, goal: ScheduledGoal, name: str) -> bool:
    """Whether another spacecraft keeps the same GEO box, for any of the same time."""
    return isinstance(own := goal.target, GeoSlotTarget) and any(
        abs(math.remainder(other.target.longitude_deg - own.longitude_deg, 360))
        < own.half_width_deg
        and to_ns(other.at_s) < scenario.lapse_ns(goal, name)
        and to_ns(goal.at_s) < scenario.lapse_ns(other, member)
        for other in scenario.goals
        if other.keep and isinstance(other.target, GeoSlotTarget)
        for member in set(other.members) - {name}
    )


def _parts(
    pick: Array, line: Array, axis: Array, orbits: Orbits, along: bool, across: bool, is_nil: bool
) -> tuple[Array, ...]:
    """Those of a vector that a target sets: along its own line, across it, or both."""
    cosine, sine = on_axes(line, axis, orbits.normal)
    turn = np.array([[cosine, sine], [-sine, cosine]]).transpose(2, 0, 1)
    is_set = [along, across or (along and is_nil)]
    return (turn[:, is_set] @ pick,) if any(is_set) else ()


def _reserve_m(limit_m: float) -> float:
    return min(max(_RESERVE_M, _LEAST_RESERVE_SHARE * limit_m), _MOST_RESERVE_SHARE * limit_m)


def _as_ns(times_s: ArrayLike) -> Times:
    return cast(Times, np.rint(np.multiply(times_s, 1e9)).astype(np.int64))
