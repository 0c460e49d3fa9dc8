"""`ground-track`: over the same ground in every cycle, with a perigee that stays put."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from groundsim.scoring.geometry import (
    POLE,
    Elements,
    Orbits,
    Sets,
    dot,
    miss,
    size,
    times,
    turned,
    wrapped,
)
from groundsim.scoring.targets.local_time import DAY_S, SPIN_RAD_S, LocalTimeJudge, coasted
from groundsim.scoring.truth_metrics import Times
from groundsim.truth.world import World
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.messages.targets import GroundTrackTarget

_MOST_FROZEN_E = 0.005
_FROZEN_WITHIN_M = 1000.0
_LATITUDES_RAD = np.linspace(0, math.tau, 72, endpoint=False)[:, None]


class Offsets(NamedTuple):
    """From the reference: [argument of latitude, time]. A band's are on the ground."""

    up_m: Array
    left_m: Array


class _Shape(NamedTuple):
    """A negative e has its perigee opposite to `argp_rad`."""

    a_m: float
    e: float
    i_rad: float
    argp_rad: float

    def placed(self, node_rad: Array, latitude_rad: Array) -> Orbits:
        angles_rad = node_rad, self.argp_rad, latitude_rad - self.argp_rad
        return Orbits.from_elements(Elements(*np.broadcast_arrays(*self[:3], *angles_rad)))


class GroundTrackJudge(LocalTimeJudge[GroundTrackTarget]):
    @classmethod
    def open_keys(cls, target: GroundTrackTarget, group_size: int) -> list[str]:
        keys = ["local_time_h", "i_deg"] if target.local_time_h is target.i_deg is None else []
        keys += ["e", "argp_deg"] if target.e or target.argp_deg is not None else []
        return [key for key in (*keys, "longitude_deg") if getattr(target, key) is None]

    def box_half_width_m(self) -> float:
        return self.target.width_m

    def slack_m(self, tolerance_m: float) -> Array:
        shape_m = self.target.tube_radius_m or max(tolerance_m, _FROZEN_WITHIN_M)
        return np.repeat([tolerance_m, shape_m, tolerance_m], [1, 2, 2])

    def errors_m(self, times_ns: Times) -> Array:
        """On arrival. A lead along the track counts as far as it moves the track."""
        off = self.miss(self.mean(self.name, times_ns), times_ns)
        return off._replace(lengths_m=off.lengths_m * [1, 1, 1, 1, 1, self._days_an_orbit]).error_m

    def kept_errors_m(self, times_ns: Times) -> Array:
        """The worst over all latitudes."""
        up_m, left_m = self.offsets(times_ns)
        return np.hypot(up_m * bool(self.target.tube_radius_m), left_m).max(axis=0)

    @property
    def i_rad(self) -> float:
        return self._reference.i_rad

    def offsets(self, times_ns: Times) -> Offsets:
        """Between the two paths over the turning Earth, square to the reference's."""
        own = self._fixed(times_ns)
        wanted, near_rad = self._wanted(own), np.sum(own.elements()[4:], axis=0)
        here_m, there_m = (self._path_m(orbit, _LATITUDES_RAD, near_rad) for orbit in (wanted, own))
        ahead = self._path_m(wanted, _LATITUDES_RAD + 1e-5, near_rad) - here_m
        left = np.cross(here_m, ahead)
        axes = np.cross(ahead, left), left
        up_m, left_m = (dot(there_m - here_m, axis) / size(axis) for axis in axes)
        ground = 1.0 if self.target.tube_radius_m else EARTH_RADIUS_M / size(there_m)
        return Offsets(up_m, ground * left_m)

    def remark(self) -> str:
        if self.target.i_deg is None or self.target.local_time_h is None:
            return ""
        return f"to hold the local time, the inclination is {math.degrees(self.i_rad):.4f}°"

    @property
    def _days_an_orbit(self) -> float:
        return self.target.days / self.target.orbits

    def _path_m(self, orbit: Orbits, latitudes_rad: Array, near_rad: Array) -> Array:
        """[latitude, time, Earth-fixed axis], on the pass in which it is now near `near_rad`."""
        a_m, e, _, _, argp_rad, anomaly_rad = orbit.elements()
        now_rad = near_rad + wrapped(argp_rad + anomaly_rad - near_rad)
        turn_rad = self._days_an_orbit * (now_rad - _mean_latitude_rad(latitudes_rad, e, argp_rad))
        radius_m = a_m * (1 - e**2) / (1 + e * np.cos(latitudes_rad - argp_rad))
        position_m = times(radius_m, turned(orbit.node(), orbit.normal, latitudes_rad))
        return turned(position_m, POLE, turn_rad)

    def _choice_errors_rad(self, own: Orbits) -> dict[str, Array]:
        wanted = self._wanted(own)
        _, _, across, tilt, _, ahead = miss(own, wanted, Sets(e=False)).lengths_m.T / wanted.a_m
        longitude = self._days_an_orbit * ahead
        return {
            "longitude_deg": longitude,
            "i_deg": tilt,
            "e": own.e - wanted.e,
            "argp_deg": across,
        }

    def _wanted(self, own: Orbits) -> Orbits:
        """The reference with this node, at the nearest of its passes."""
        target, shape, now = self.target, self._reference, own.elements()
        if target.longitude_deg is None:
            raise ValueError("the flight side chose no track")
        orbits, days = np.divide([target.orbits, target.days], math.gcd(target.orbits, target.days))
        latitude_rad = now.argp_rad + now.anomaly_rad
        since_rad = latitude_rad - _mean_latitude_rad(0.0, shape.e, shape.argp_rad)
        crossed_rad = now.raan_rad + days / orbits * since_rad  # The Earth has turned since.
        latitude_rad -= wrapped(orbits * (crossed_rad - math.radians(target.longitude_deg))) / days
        return shape.placed(now.raan_rad, latitude_rad)

    @cached_property
    def _reference(self) -> _Shape:
        target = self.target
        if target.local_time_h is target.i_deg is None:
            raise ValueError("the flight side chose no track")
        i_deg = target.i_deg if target.local_time_h is None else None
        argp_rad = math.radians(target.argp_deg or 0.0) if target.e else math.pi / 2
        return _reference(self._zonal_world, self._days_an_orbit, i_deg, target.e or 0.0, argp_rad)


@lru_cache(maxsize=32)
def _reference(
    world: World, days_an_orbit: float, i_deg: float | None, e: float, argp_rad: float
) -> _Shape:
    """The mean orbit that one revolution only turns about the pole, by as much as moves its node
    west by the track's step. With no inclination, that takes a solar day's share. With no e, the
    perigee must stay put as well.
    """
    from scipy.optimize import least_squares  # Most runs are spared this import.

    j2, kepler_m = world.environment.j2, (MU_M3_S2 * (days_an_orbit / SPIN_RAD_S) ** 2) ** (1 / 3)
    if kepler_m * (1 - e) < EARTH_RADIUS_M or (i_deg is None and not j2):
        raise ValueError("no orbit has this track")

    def unknowns(values: Array) -> tuple[_Shape, float]:
        """Then the period. Either that or the inclination is known."""
        shape = _Shape(kepler_m * values[0], e + values[1] - 1, values[2], argp_rad)
        if i_deg is None:
            return shape, days_an_orbit * DAY_S
        period_s = math.tau * days_an_orbit / SPIN_RAD_S * values[2]
        return shape._replace(i_rad=math.radians(i_deg)), period_s

    def gaps_m(values: Array) -> Array:
        (shape, period_s), zero = unknowns(values), np.zeros(1)
        end = coasted(world, shape.placed(zero, zero), period_s)
        wanted = shape.placed(zero + SPIN_RAD_S * period_s - math.tau * days_an_orbit, zero)
        _, ex_m, _, _, node_m, ahead_m = miss(end, wanted, Sets(), wanted.node()).lengths_m[0]
        shape_m = 1e3 * ex_m if j2 and not e else shape.a_m * (shape.e - e)
        return np.array([shape_m, 1e3 * node_m, ahead_m])

    guess = [1.0, 1.0, 1.0 if i_deg else math.radians(100)]
    bounds = [0.9, 1 - _MOST_FROZEN_E, 0.5], [1.1, 1 + _MOST_FROZEN_E, 3.13]
    found = least_squares(gaps_m, guess, bounds=bounds, diff_step=1e-6, x_scale="jac", max_nfev=30)
    if abs(found.fun[1:]).max() > 1e3:
        raise ValueError("no orbit has this track")
    return unknowns(found.x)[0]


def _mean_latitude_rad(true_rad: Array | float, e: Array | float, argp_rad: Array | float) -> Array:
    """The mean argument of latitude at a true one, with no jump of a turn between the two."""
    anomaly_rad, beta = np.subtract(true_rad, argp_rad), e / (1 + np.sqrt(1 - np.square(e)))
    lag_rad = 2 * np.arctan2(beta * np.sin(anomaly_rad), 1 + beta * np.cos(anomaly_rad))
    return np.asarray(true_rad - lag_rad - e * np.sin(anomaly_rad - lag_rad))
