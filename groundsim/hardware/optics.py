"""What cameras and rangers see of the objects that send no fixes."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from groundsim.hardware.streams import stream
from groundsim.scenario.model import Fault, Scenario, Spacecraft
from groundsim.truth.fleet import ATTITUDE
from groundsim.truth.solar_pressure import sunlit_share
from interfaces.astro import quaternions
from interfaces.astro.arrays import Array, IntArray, Mask
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.frames import rtn_basis
from interfaces.astro.sky import SUN, TIME, sky_table
from interfaces.config.sensors import Camera, Ranger
from interfaces.messages.sightings import Bearing, Range, Sighting
from interfaces.timebase import NS_PER_S, to_ns

CENTROID_SHARE = 0.1  # of an object's radius: how far the middle of its image strays (1σ)
_LIT_SHARE = 0.5  # of the Sun's disc


class Optics:
    """A cycle's sightings are the same however cycles are batched, and however often taken."""

    def __init__(self, scenario: Scenario) -> None:
        self._seed, self._epoch, self._cycle_ns = scenario.seed, scenario.epoch, scenario.cycle_ns
        self._fleet = fleet = scenario.spacecraft
        self._views = [
            (own, other, sensor)
            for other, seen in enumerate(fleet)
            if not seen.cooperative
            for own, observer in enumerate(fleet)
            for sensor in (observer.camera, observer.ranger)
            if sensor
        ]

    def sightings(
        self,
        times_ns: IntArray,
        truth: Array,
        faults: Sequence[Fault],
        silent: Collection[str],
    ) -> tuple[Sighting, ...]:
        """In order of time. `truth` is indexed [time, spacecraft], with the attitudes."""
        found: list[Sighting] = []
        for own, other, sensor in self._views:
            observer, seen = self._fleet[own], self._fleet[other]
            own_faults = [fault for fault in faults if fault.strikes(observer.name)]
            is_out = any(fault.kind == f"{_kind(sensor)}-outage" for fault in own_faults)
            if is_out or observer.name in silent or seen.name in silent:
                continue
            stride = max(round(to_ns(sensor.every_s) / self._cycle_ns), 1)
            due = np.flatnonzero(times_ns // self._cycle_ns % stride == 0)
            states, gaps_m = truth[due, own, :6], truth[due, other, :3] - truth[due, own, :3]
            is_visible = np.linalg.norm(gaps_m, axis=1) <= sensor.max_range_m
            if not is_visible.any():
                continue
            is_visible &= self._is_clear(sensor, times_ns[due], states, gaps_m)
            if observer.body:
                axes = quaternions.rotated(truth[due, own, ATTITUDE], sensor.boresight)
                axes = np.einsum("ti,tij->tj", axes, rtn_basis(states))
                is_visible &= _cosines(axes, gaps_m) >= math.cos(math.radians(sensor.field_deg / 2))
            lock_deg = sum(f.value or 0.0 for f in own_faults if f.kind == "false-sighting")
            views = times_ns[due][is_visible], states[is_visible], gaps_m[is_visible]
            found += self._measured(observer, seen, sensor, math.radians(lock_deg), *views)
        return tuple(sorted(found, key=lambda sighting: sighting.time_ns))

    def _is_clear(
        self, sensor: Camera | Ranger, times_ns: IntArray, states: Array, gaps_m: Array
    ) -> Mask:
        """Not towards the Sun, not behind the Earth, and for a camera not in its shadow."""
        times_s, places_m = times_ns / NS_PER_S, states[:, :3]
        sky = sky_table(self._epoch, times_s[0], times_s[-1])
        suns_m = np.transpose([np.interp(times_s, sky[:, TIME], sky[:, SUN + i]) for i in range(3)])
        is_clear = _cosines(suns_m - places_m, gaps_m) <= math.cos(
            math.radians(sensor.sun_exclusion_deg)
        )
        lowest = -(places_m * gaps_m).sum(axis=1) / np.maximum((gaps_m**2).sum(axis=1), 1e-12)
        lowest_m = places_m + np.clip(lowest, 0, 1)[:, None] * gaps_m
        is_clear &= np.linalg.norm(lowest_m, axis=1) > EARTH_RADIUS_M
        if isinstance(sensor, Camera):
            pairs = zip(
                (places_m + gaps_m - suns_m).tolist(), (places_m + gaps_m).tolist(), strict=True
            )
            is_clear &= [sunlit_share(tuple(a), tuple(b)) > _LIT_SHARE for a, b in pairs]
        return is_clear

    def _measured(
        self,
        observer: Spacecraft,
        seen: Spacecraft,
        sensor: Camera | Ranger,
        lock_rad: float,
        times_ns: IntArray,
        states: Array,
        gaps_m: Array,
    ) -> Iterator[Sighting]:
        """A bias is in the orbit's plane and across it. A false lock is `lock_rad` off."""
        kind, ranges_m = _kind(sensor), np.maximum(np.linalg.norm(gaps_m, axis=1), 1e-3)
        ahead = gaps_m / ranges_m[:, None]
        in_plane = np.cross(rtn_basis(states)[:, 2], ahead) + 1e-12 * rtn_basis(states)[:, 0]
        in_plane /= np.linalg.norm(in_plane, axis=1, keepdims=True)
        axes = np.stack([in_plane, np.cross(ahead, in_plane)], axis=1)
        lasting = stream(self._seed, kind, observer.name).normal(size=4)
        bias_rad = math.radians(sensor.bias_deg) if isinstance(sensor, Camera) else 0.0
        offset_rad = bias_rad * lasting[:2] + lock_rad * lasting[2:] / math.hypot(*lasting[2:])
        blur_m = CENTROID_SHARE * seen.hard_body_radius_m
        for k, time_ns in enumerate(times_ns.tolist()):
            draws = stream(self._seed, kind, observer.name, seen.name, str(time_ns))
            range_m, names = float(ranges_m[k]), {"spacecraft": observer.name, "object": seen.name}
            sigma_rad = math.hypot(math.radians(sensor.sigma_deg), math.atan(blur_m / range_m))
            noise, (chance, *anywhere) = draws.normal(size=3), draws.uniform(size=4)
            angles_rad = offset_rad + sigma_rad * noise[:2]
            if chance < sensor.false_share:  # A star, a glint or another object in the field.
                off_rad, turn_rad = math.radians(sensor.field_deg / 2), math.tau * anywhere[0]
                off_rad *= math.sqrt(anywhere[1])
                angles_rad = off_rad * np.array([math.cos(turn_rad), math.sin(turn_rad)])
                range_m = anywhere[2] * sensor.max_range_m
            if isinstance(sensor, Ranger):
                range_m += sensor.bias_m * lasting[0] + sensor.sigma_m * noise[2]
                range_m = abs(float(range_m))
                yield Range(**names, time_ns=time_ns, range_m=range_m, sigma_m=sensor.sigma_m)
            if isinstance(sensor, Camera) or sensor.scans:
                off_rad = math.hypot(*angles_rad)
                direction = math.cos(off_rad) * ahead[k]
                direction += np.sinc(off_rad / math.pi) * angles_rad @ axes[k]
                yield Bearing.model_validate(
                    names
                    | {"time_ns": time_ns, "direction": direction.tolist()}
                    | {"sigma_rad": sigma_rad, "sensor": kind}
                )


def _kind(sensor: Camera | Ranger) -> str:
    return "camera" if isinstance(sensor, Camera) else "ranger"


def _cosines(first: Array, second: Array) -> Array:
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return np.asarray((first * second).sum(axis=1) / np.maximum(lengths, 1e-12))
