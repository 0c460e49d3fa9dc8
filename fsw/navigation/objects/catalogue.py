"""The estimates with the objects among them, which read as any other spacecraft's do."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.dynamics.integrator import as_six, time_scale_s
from fsw.dynamics.onboard import OnboardModel, SpacecraftState, onboard_model, period_s
from fsw.dynamics.turning import Turning
from fsw.navigation.burn_log import LoggedBurn, expected_firings
from fsw.navigation.estimates import Estimate, Estimates, FilterStatus, Sigmas
from fsw.navigation.objects.relative_filter import (
    BIAS,
    DRAG,
    MOTION,
    OWN,
    SOLAR,
    STATES,
    Models,
    Observer,
    RelativeFilter,
)
from fsw.navigation.objects.track import DOUBTED_AFTER, Channel, News, ObjectTrack
from fsw.navigation.readout import read_out
from fsw.navigation.starting import is_an_orbit
from interfaces import wording
from interfaces.astro.arrays import Array, State
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.frames import rtn_basis
from interfaces.config.environment import Environment
from interfaces.config.vehicle import Vehicle
from interfaces.messages.sightings import Sighting
from interfaces.timebase import NEVER_NS, to_ns, to_s

_STEP_S, _STEP_RAD = 60.0, 0.02  # With nothing seen, a filter moves on by the longer of these.
_MOST_STEPS = 200  # across a gap in the cycles
_MISSED_RANGES = 4  # in a row, within the ranger's reach, lose the object
_REACH_SIGMAS = 3.0
_AREA_SIGMA, _GUESSED_AREA_SIGMA = 0.4, 3.0  # of an area over the mass, if it is given and if not
_WEATHER_SIGMA = 1.5  # of a difference of drags, until the observer's own has shown the air
_LEAST_BIAS_SHARE = 0.1  # of a sensor's noise


class Sight(NamedTuple):
    """How well an object is seen."""

    observer: int
    acquired_s: float | None
    is_range_known: bool
    range_m: float
    range_sigma_m: float
    doubted_s: float | None  # Since when a range that was known has been in doubt.
    is_lost: bool
    is_blind: bool  # It was acquired, and has not been seen for an orbit.
    doubt: str  # Why no burn may rest on its estimate; empty if one may.


class Catalogue(Estimates):
    whole_model: OnboardModel
    cycle_ns: int

    def __init__(self, vehicles: tuple[Vehicle, ...], model: OnboardModel) -> None:
        super().__init__(vehicles, model)
        self.tracks: dict[int, ObjectTrack] = {}
        self.news: list[tuple[ObjectTrack, News]] = []  # of the last cycle
        self._coming: deque[Sighting] = deque()
        self._now: dict[int, RelativeFilter] = {}
        oblate = Environment(gravity_degree=min(model.environment.gravity_degree, 2))
        self._oblate = onboard_model(oblate, model.epoch)

    # What changes them.

    @property
    def observers(self) -> list[int]:
        """The spacecraft that have a sensor; if none has, all that send fixes."""
        able = [i for i, v in enumerate(self.vehicles) if v.camera or v.ranger]
        return able or [i for i, v in enumerate(self.vehicles) if v.cooperative]

    def begin(self, index: int, state: State, covariance: Array) -> int:
        """Forget what was known of an object, and take this prior of now. Returns its observer."""
        tracked = filter(self.is_tracked, self.observers)
        observer = min(tracked, key=lambda i: math.dist(self.craft(i).state[:3], state[:3]))
        own, vehicle, seer = self.craft(observer), self.vehicles[index], self.vehicles[observer]
        x, sigmas = np.zeros(STATES), np.zeros(STATES)
        x[MOTION], x[OWN] = state - own.state, own.state
        is_measured = seer.is_drag_known and seer.drag_m2_kg and own.drag_m2_kg
        density = own.drag_m2_kg / seer.drag_m2_kg if is_measured else 1.0
        x[DRAG] = density * vehicle.drag_m2_kg - own.drag_m2_kg
        x[SOLAR] = vehicle.solar_m2_kg - own.solar_m2_kg
        areas_m2_kg = (
            each.drag_m2_kg * (_AREA_SIGMA if each.is_drag_known else _GUESSED_AREA_SIGMA)
            for each in (vehicle, seer)
        )
        sigmas[DRAG] = math.hypot(
            max(density, 1) * math.hypot(*areas_m2_kg), _WEATHER_SIGMA * x[DRAG]
        )
        guessed_m2_kg = 0.0 if vehicle.is_drag_known else vehicle.drag_m2_kg
        sigmas[SOLAR] = (
            _AREA_SIGMA * math.hypot(vehicle.solar_m2_kg, own.solar_m2_kg) + guessed_m2_kg
        )
        if camera := seer.camera:
            sigmas[BIAS][:2] = math.radians(
                max(camera.bias_deg, _LEAST_BIAS_SHARE * camera.sigma_deg)
            )
        if ranger := seer.ranger:
            sigmas[BIAS][2] = max(ranger.bias_m, _LEAST_BIAS_SHARE * ranger.sigma_m)
        p = np.diag(sigmas**2)
        p[OWN, OWN] = self.covariance(observer)[:6, :6]
        p[MOTION, MOTION] = covariance + p[OWN, OWN]
        p[MOTION, OWN] = p[OWN, MOTION] = -p[OWN, OWN]
        channels = Channel(self.time_s), Channel(-1.0)
        self.tracks[index] = ObjectTrack(
            index, observer, RelativeFilter(self.time_s, x, p), *channels
        )
        self._now.clear()
        return observer

    def expect(self, sightings: Iterable[Sighting]) -> None:
        """Those of the cycles to come, in place of any that were not reached."""
        self._coming = deque(sorted(sightings, key=lambda sighting: sighting.time_ns))

    @property
    def next_sight_ns(self) -> int:
        """`look` has work in the first cycle that is not before this."""
        if not self.tracks:
            return NEVER_NS
        coming_ns = self._coming[0].time_ns if self._coming else NEVER_NS
        return min(coming_ns, *(self._due_ns(track) for track in self.tracks.values()))

    def look(self, now_ns: int) -> bool:
        """After the receivers' filters have reached this cycle. True if there is `news`."""
        self.news, due = [], []
        self._now.clear()
        while self._coming and self._coming[0].time_ns <= now_ns:
            due.append(self._coming.popleft())
        for track in list(self.tracks.values()):
            names = self.vehicles[track.observer].name, self.vehicles[track.index].name
            own = [each for each in due if (each.spacecraft, each.object) == names]
            if (own or now_ns >= self._due_ns(track)) and self.is_tracked(track.observer):
                self.news += [(track, news) for news in self._look_at(track, own, now_ns)]
        return bool(self.news)

    def _look_at(self, track: ObjectTrack, sightings: list[Sighting], now_ns: int) -> list[News]:
        news: list[News] = []
        models = Models(self.whole_model, self._oblate)
        for sighting in sightings:
            lag_s = to_s(now_ns - sighting.time_ns)
            track.latency_s = max(lag_s, 0.99 * track.latency_s)
            if to_s(sighting.time_ns) >= track.filter.time_s:
                self._move(track, to_s(sighting.time_ns))
                news += track.take(sighting)
        if now_ns >= self._due_ns(track):
            self._move(track, self.time_s - track.latency_s)
        if not (np.isfinite(track.filter.p).all() and self._is_in_orbit(track)):
            del self.tracks[track.index]
            return [News.LOST]
        if sightings and track.needs_a_fit:
            first_s = min(track.doubted_s, to_s(track.log[0].time_ns))
            news += track.fit(models, self._observer(track, first_s, self.time_s).craft)
        was_lost, track.is_lost = track.is_lost, self._is_lost(track)
        return news + track.judge_range() + [News.LOST] * (track.is_lost and not was_lost)

    def _move(self, track: ObjectTrack, time_s: float) -> None:
        if (first_s := track.filter.time_s) >= time_s:
            return
        observer, ranged_s = self._observer(track, first_s, time_s), track.ranges.accepted_s
        is_locked = track.is_range_known and not track.rejections and ranged_s >= first_s
        if observer.craft.firings:
            track.note_burn()

        def moved(estimate: RelativeFilter) -> RelativeFilter:
            estimate = self._predicted(estimate, observer, time_s, track.noise_gain)
            if is_locked:
                return estimate.placed(observer)
            is_fresh = self.records["accepted_s"][track.observer] > first_s
            return estimate.following(observer, time_s - first_s) if is_fresh else estimate

        track.filter, track.trusted = moved(track.filter), track.trusted and moved(track.trusted)
        track.note_drag(time_s - first_s)

    def _predicted(
        self, estimate: RelativeFilter, observer: Observer, time_s: float, gain: float
    ) -> RelativeFilter:
        first_s, models = estimate.time_s, Models(self.whole_model, self._oblate)
        count = min(math.ceil((time_s - first_s) / (2 * _step_s(estimate))), _MOST_STEPS)
        for k in range(count - 1, -1, -1):
            estimate = estimate.predicted(
                models, observer, time_s - k / count * (time_s - first_s), gain
            )
        return estimate

    def _observer(self, track: ObjectTrack, since_s: float, time_s: float) -> Observer:
        """At `time_s`, with the burns that it has made since `since_s`."""
        index, record = track.observer, self.records[track.observer]
        craft, burn_sigmas = self.craft(index, ()), (0.0, 0.0)
        until_s = min(self.time_s, record["valve_closed_s"])
        burns = [b for b in self.logs[index] if b.end_s > since_s and b.start_s < until_s]
        if burns and (thruster := self.vehicles[index].thruster):
            used, mass_kg = self.calibration(index), float(record["mass_kg"])
            turning = Turning.of(self.vehicles[index])
            firings = expected_firings(burns, thruster, used, since_s, mass_kg, turning)
            craft = replace(craft, firings=tuple(firings))
            unused = record["calibration"] - [used.scale, *used.tilt_rad]
            variances = unused**2 + record["calibration_variances"] + record["scatter_sigmas"] ** 2
            burn_sigmas = math.sqrt(variances[0]), math.sqrt(variances[1:].max())
        if time_s != self.time_s:
            craft = self.whole_model.advanced(craft, time_s)
        noise_m2_s3 = max(self.records["process_noise_m2_s3"][i] for i in self._chain(index))
        attitude = self.attitude(index)
        drag_ratio = craft.drag_ratio(attitude) if attitude else 1.0
        return Observer(
            replace(craft, faces_m2=None),
            drag_ratio,
            self.covariance(index)[:6, :6],
            noise_m2_s3,
            burn_sigmas,
        )

    def _due_ns(self, track: ObjectTrack) -> int:
        ranger = self.vehicles[track.observer].ranger
        is_near = ranger and track.filter.range_m < ranger.max_range_m
        step_s = min(ranger.every_s, _STEP_S) if ranger and is_near else _step_s(track.filter)
        return to_ns(track.filter.time_s + track.latency_s + step_s)

    def _is_in_orbit(self, track: ObjectTrack) -> bool:
        state = track.filter.x[OWN] + track.filter.x[MOTION]
        return bool(np.isfinite(state).all()) and is_an_orbit(state)

    def _is_lost(self, track: ObjectTrack) -> bool:
        """A ranger sees all the time. A camera may be blind for much of an orbit."""
        now, seer = track.filter, self.vehicles[track.observer]
        unseen_s = now.time_s - track.bearings.accepted_s
        if track.acquired_s is None:
            return False
        if not (ranger := seer.ranger) or (
            now.range_m + _REACH_SIGMAS * now.range_sigma_m > 0.9 * ranger.max_range_m
        ):
            return unseen_s > period_s(now.x[OWN])
        allowed_s = _MISSED_RANGES * max(ranger.every_s, to_s(self.cycle_ns))
        if seer.body and seer.thruster and seer.thruster.body_directions:  # It turns away to burn.
            allowed_s += 2 * (180 / seer.body.slew_deg_s + seer.body.settle_s)
        unranged_s = now.time_s - max(track.ranges.accepted_s, track.acquired_s)
        return unranged_s > allowed_s or unseen_s > (
            allowed_s if ranger.scans else period_s(now.x[OWN])
        )

    # How they are read.

    def sight(self, index: int) -> Sight | None:
        """None for a spacecraft that sends fixes, and for an object that has no estimate."""
        if not (track := self.tracks.get(index)):
            return None
        name, doubt = self.vehicles[index].name, ""
        if track.is_contradicted:
            doubt = f"the sightings of {name} contradict its prior"
        elif track.acquired_s is None:
            doubt = f"{name} has not been seen yet"
        elif track.rejections >= DOUBTED_AFTER:
            doubt = f"the newest sightings of {name} disagree with its estimate"
        elif self.status(index).is_stale:
            doubt = (
                f"{name} was last seen {wording.span(self.time_s - track.bearings.accepted_s)} ago"
            )
        return Sight(
            track.observer,
            track.acquired_s,
            track.is_range_known,
            track.filter.range_m,
            track.filter.range_sigma_m,
            track.doubted_s if track.trusted else None,
            track.is_lost,
            track.acquired_s is not None
            and self.status(index).is_stale
            and not track.is_contradicted,
            doubt,
        )

    def is_tracked(self, index: int) -> bool:
        track = self.tracks.get(index)
        return super().is_tracked(track.observer if track else index)

    def status(self, index: int) -> FilterStatus:
        status = super().status(index)
        if not (track := self.tracks.get(index)):
            return status
        seen_s = track.bearings.accepted_s
        is_stale = self.time_s - seen_s > period_s(track.filter.x[OWN])
        return status._replace(
            is_tracked=self.is_tracked(index),
            is_stale=is_stale,
            accepted_s=seen_s,
            rejections=track.rejections,
        )

    def craft(
        self, index: int, burns: Iterable[LoggedBurn] | None = None, since_s: float | None = None
    ) -> SpacecraftState:
        if not (track := self.tracks.get(index)):
            return super().craft(index, burns, since_s)
        other = self._filter_now(track).object_beside(own := self.craft(track.observer))
        mean_m2_kg = (own.mean_drag_m2_kg or 0.0) + track.mean_drag_m2_kg
        return replace(other, name=self.vehicles[index].name, mean_drag_m2_kg=mean_m2_kg)

    def estimate(self, index: int) -> Estimate:
        if not (track := self.tracks.get(index)):
            return super().estimate(index)
        craft, rated_m2_kg = self.craft(index), self.vehicles[index].drag_m2_kg
        state, drag_scale = np.array(craft.state), craft.drag_m2_kg / (rated_m2_kg or math.inf)
        whole, relative = self.covariance(index)[:6, :6], self._part(index)[:6, :6]
        sigmas_m = _sigmas_m(state, whole), track.observer, _sigmas_m(state, relative)
        return Estimate(state, *sigmas_m, drag_scale if rated_m2_kg else 1.0)

    def covariance(self, index: int) -> Array:
        if not (track := self.tracks.get(index)):
            return super().covariance(index)
        return self.covariance(track.observer) + self._part(index)

    def relative_covariance(self, index: int, against: int) -> Array:
        """Of the difference of two spacecraft's positions and velocities in GCRF, and drags."""
        parts = sorted(self._chain(index) ^ self._chain(against))
        return sum((self._part(part) for part in parts), np.zeros((7, 7)))

    def sigmas(self, index: int, against: int | None = None) -> Sigmas:
        if index not in self.tracks and against not in self.tracks:
            return super().sigmas(index, against)
        if against is None:
            a_m, *position_m = self.estimate(index).sigmas_m
        else:
            state = np.array(self.craft(index if index in self.tracks else against).state)
            a_m, *position_m = _sigmas_m(state, self.relative_covariance(index, against)[:6, :6])
        return Sigmas(a_m, max(position_m))

    def model_error_m_s2(
        self, index: int, against: int | None = None, model: OnboardModel | None = None
    ) -> float:
        track = self.tracks.get(index)
        if track and against is None:
            return super().model_error_m_s2(track.observer, None, model)
        if track and against is not None and against not in self.tracks:
            index, against = against, index
        return super().model_error_m_s2(index, against, model)

    def _chain(self, index: int) -> set[int]:
        track = self.tracks.get(index)
        return {index, *self._chain(track.observer)} if track else super()._chain(index)

    def _part(self, index: int) -> Array:
        """One filter's covariance of the motion and the drag."""
        track = self.tracks.get(index)
        return (self._filter_now(track).p if track else read_out(self.records, index)[1])[:7, :7]

    def _filter_now(self, track: ObjectTrack) -> RelativeFilter:
        if track.filter.time_s >= self.time_s:
            return track.filter
        if track.index not in self._now:
            observer = self._observer(track, track.filter.time_s, self.time_s)
            self._now[track.index] = self._predicted(
                track.filter, observer, self.time_s, track.noise_gain
            )
        return self._now[track.index]


def _step_s(estimate: RelativeFilter) -> float:
    return max(_STEP_S, _STEP_RAD * time_scale_s(as_six(estimate.x[OWN])))


def _sigmas_m(state: State, covariance: Array) -> list[float]:
    """Of a, and of the position on the RTN axes."""
    radius_m = math.hypot(*state[:3])
    a_m = 1 / (2 / radius_m - state[3:] @ state[3:] / MU_M3_S2)
    rows = np.zeros((4, 6))
    rows[0, :3], rows[0, 3:] = (
        2 * a_m**2 * state[:3] / radius_m**3,
        2 * a_m**2 * state[3:] / MU_M3_S2,
    )
    rows[1:, :3] = rtn_basis(state)
    return [math.sqrt(abs(variance)) for variance in ((rows @ covariance) * rows).sum(axis=1)]
