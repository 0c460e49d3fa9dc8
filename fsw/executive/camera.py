"""Keeps a body's camera on the object that it follows, whenever no burn needs the attitude."""

import math

import numpy as np

from fsw.dynamics.onboard import Hold
from fsw.executive.pointing import Pointing
from fsw.navigation.navigator import Navigator
from fsw.navigation.objects.measurements import unit
from fsw.navigation.objects.track import ObjectTrack
from interfaces.astro.arrays import Array
from interfaces.astro.frames import rtn_basis, to_hill
from interfaces.astro.quaternions import rotated
from interfaces.messages.sightings import Bearing
from interfaces.timebase import NEVER_NS, to_ns, to_s

# In halves of the field: how far the object may stray, and how far it may move between looks.
_STRAY_SHARE, _MOVE_SHARE = 0.6, 0.2
_LOOK_S = 10.0, 600.0
_LAPSE_S = 86400.0
_DWELL_SIGHTINGS = 3  # in each direction of a search
_RATION_SHARE = 0.7  # of `max_off_pointing`. The rest is for burns.


def aim_camera(navigator: Navigator, index: int, pointing: Pointing, chief: str | None) -> int:
    """At the goal's chief, or else at the nearest object. Returns when to look again."""
    vehicle, now_s = pointing.vehicle, navigator.time_s
    tracks = [track for track in navigator.tracks.values() if track.observer == index]
    if not (
        tracks and (sensor := vehicle.camera or vehicle.ranger) and navigator.is_tracked(index)
    ):
        pointing.wish(None)
        return NEVER_NS
    track = min(tracks, key=lambda t: (navigator.vehicles[t.index].name != chief, t.filter.range_m))
    if (
        vehicle.ranger
        and track.is_range_known
        and track.filter.range_m < vehicle.ranger.max_range_m
    ):
        sensor = vehicle.ranger
    half_rad, turning = math.radians(sensor.field_deg / 2), pointing.turning
    own = np.array(navigator.craft(index).state)
    hill = to_hill(own, np.array(navigator.craft(track.index).state))
    square_m2 = max(float(hill[:3] @ hill[:3]), 1e-6)
    rate_rad_s = math.hypot(*np.cross(hill[:3], hill[3:])) / square_m2
    look_s = min(max(_MOVE_SHARE * half_rad / max(rate_rad_s, 1e-9), _LOOK_S[0]), _LOOK_S[1])
    towards = unit(hill[:3] + hill[3:] * (look_s + turning.body.settle_s))
    spread_m2 = navigator.relative_covariance(index, track.index)[:3, :3]
    aside_m2 = spread_m2.trace() - (ahead := towards @ rtn_basis(own)) @ spread_m2 @ ahead
    is_vague = 9 * aside_m2 > half_rad**2 * square_m2
    is_vague |= track.acquired_s is None and 3 * track.filter.range_sigma_m > track.filter.range_m
    if is_vague:
        look_s = _DWELL_SIGHTINGS * sensor.every_s + turning.time_s(math.pi)
        towards = rtn_basis(own) @ _searched(track, spread_m2, now_s, look_s)

    def shows(attitude: tuple[float, ...] | None) -> bool:
        axis = unit(rotated(attitude, sensor.boresight)) if attitude else np.zeros(3)
        return bool(axis @ towards > math.cos(_STRAY_SHARE * half_rad))

    wish = pointing.state.wish
    if why_unwatched(pointing, now_s) or shows(turning.own):
        pointing.wish(None)
    elif not (wish and wish.end_s > now_s + 2 * look_s and shows(wish.quaternion)):
        r, t, n = towards.tolist()
        pointing.wish(Hold(now_s, now_s + _LAPSE_S, turning.aimed(sensor.boresight, (r, t, n))))
    return to_ns(now_s + min(look_s, _DWELL_SIGHTINGS * sensor.every_s if track.log else math.inf))


def why_unwatched(pointing: Pointing, now_s: float) -> str:
    """A clause for an event, if the body may not turn its sensors to the object any longer."""
    limit = pointing.vehicle.limits.max_off_pointing
    is_spent = limit < 1 and (pointing.away_share(now_s) or 0.0) >= _RATION_SHARE * limit
    return ", because max_off_pointing leaves no time to look at it" * is_spent


def _searched(track: ObjectTrack, spread_m2: Array, now_s: float, dwell_s: float) -> Array:
    """In GCRF: where it was just seen, or else each place as often as it is likely."""
    seen = [
        unit(np.array(each.direction))
        for each in track.log
        if isinstance(each, Bearing) and to_s(each.time_ns) > now_s - dwell_s
    ]
    if seen:
        return unit(np.median(seen[-_DWELL_SIGHTINGS:], axis=0))
    draws = np.random.default_rng(int(now_s / dwell_s))
    return unit(draws.multivariate_normal(track.filter.x[:3], spread_m2, check_valid="ignore"))
