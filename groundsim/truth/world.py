"""Questions to the truth's force model: coasts, mean elements and the Hill frame's roll."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from groundsim.truth.fleet import Body, Fleet
from interfaces.astro.arrays import Array
from interfaces.astro.averaging import mean_orbit
from interfaces.astro.constants import EARTH_RADIUS_M, REENTRY_ALTITUDE_M, SUN_RADIUS_M
from interfaces.astro.elements import Orbit
from interfaces.astro.frames import rtn_basis
from interfaces.astro.sky import SUN, TIME, earth_rotation, sky_table
from interfaces.config.environment import Environment

REENTRY_RADIUS_M = EARTH_RADIUS_M + REENTRY_ALTITUDE_M
_REVERSED = np.array([1.0, 1.0, 1.0, -1.0, -1.0, -1.0])


@dataclass(frozen=True)
class World:
    environment: Environment
    epoch: datetime

    def mean_orbit(self, body: Body, time_s: float) -> Orbit:
        """Raises ValueError unless the orbit is closed."""
        body = body._replace(drag_area_m2=0.0, disturbances=None)
        return mean_orbit(
            body.state, lambda times_s: self.coast(body, time_s, times_s), self.environment.j2
        )

    def normal_acceleration_m_s2(self, body: Body, time_s: float) -> float:
        """The pull out of the orbit's plane, which rolls the Hill frame."""
        ahead, behind = (self.coast(body, time_s, np.array([side]))[0] for side in (0.5, -0.5))
        return float(rtn_basis(body.state)[2] @ (ahead[3:] - behind[3:]))

    def earth_rotation(self, time_s: float) -> Array:
        """The matrix that takes GCRF to this world's Earth-fixed axes."""
        return earth_rotation(self.epoch, time_s, self.environment.earth_orientation)

    def earth_rotations(self, times_s: Array, is_measured: bool = True) -> Array:
        """The same for many times. Unless `is_measured`, with no UT1 or polar motion."""
        is_oriented = is_measured and self.environment.earth_orientation
        return np.array([earth_rotation(self.epoch, t, is_oriented) for t in times_s.tolist()])

    def is_sunlit(self, times_s: Array, positions_m: Array) -> NDArray[np.bool_]:
        """Whether the Earth hides none of the Sun's disc, at rising times."""
        sky = sky_table(self.epoch, times_s[0], times_s[-1])
        sun_m = np.array([np.interp(times_s, sky[:, TIME], sky[:, SUN + k]) for k in range(3)]).T
        to_sun_m = sun_m - positions_m
        radius_m, distance_m = (np.linalg.norm(each, axis=1) for each in (positions_m, to_sun_m))
        cos_apart = -(to_sun_m * positions_m).sum(axis=1) / (radius_m * distance_m)
        earth_rad = np.arcsin(np.minimum(EARTH_RADIUS_M / radius_m, 1))
        return cos_apart < np.cos(earth_rad + np.arcsin(SUN_RADIUS_M / distance_m))

    def coast(self, body: Body, time_s: float, times_s: Array) -> Array:
        """States at times from `time_s` that run either forwards or backwards."""
        backwards = bool(times_s[-1] < 0)
        signs = _REVERSED if backwards else 1.0
        start = body._replace(state=body.state * signs)
        fleet = Fleet(self.environment, self.epoch, [start], origin_s=time_s, backwards=backwards)
        if start.drag_area_m2:
            fleet.floor_m = REENTRY_RADIUS_M
        states = fleet.advance(np.rint(np.abs(times_s) * 1e9).astype(np.int64))
        if fleet.reentries_ns:
            raise ValueError("the spacecraft re-enters")
        return states[:, 0, :6] * signs
