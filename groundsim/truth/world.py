"""Questions to the truth's force model: coasts, mean elements and the Hill frame's roll."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from groundsim.truth.fleet import Body, Fleet
from interfaces.astro.arrays import Array
from interfaces.astro.averaging import mean_orbit
from interfaces.astro.constants import EARTH_RADIUS_M, REENTRY_ALTITUDE_M
from interfaces.astro.elements import Orbit
from interfaces.astro.frames import rtn_basis
from interfaces.astro.sky import earth_rotation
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

    def coast(self, body: Body, time_s: float, times_s: Array) -> Array:
        """States at times from `time_s` that run either forwards or backwards."""
        backwards = bool(times_s[-1] < 0)
        signs = _REVERSED if backwards else 1.0
        start = body._replace(state=body.state * signs)
        fleet = Fleet(self.environment, self.epoch, [start], origin_s=time_s, backwards=backwards)
        if start.drag_area_m2:
            fleet.floor_m = REENTRY_RADIUS_M
        states = fleet.advance(np.rint(np.abs(times_s) * 1e9).astype(np.int64))
        if fleet.fallen is not None:
            raise ValueError("the spacecraft re-enters")
        return states[:, 0, :6] * signs
