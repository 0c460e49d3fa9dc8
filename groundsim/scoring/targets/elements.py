"""`elements`: these mean elements, with the rest free."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from groundsim.scoring.earth import earth_axes
from groundsim.scoring.geometry import (
    NO_DIRECTION,
    PLAINLY_ECCENTRIC,
    Elements,
    Orbits,
    Sets,
    where,
    wrapped,
)
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.truth_metrics import Times
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.messages.targets import ElementsTarget

# A vector that is under this share of the change asked of it might as well point anywhere.
_NEGLIGIBLE_SHARE = 0.02
_STEADY_NODE_SIN_I = 0.01  # A flatter orbit has too vague a node to say what the pole's tilt does.


class ElementsJudge(TargetJudge[ElementsTarget]):
    @property
    def sets(self) -> Sets:
        t = self.target
        return Sets(
            *(v is not None for v in (*self._a_m_and_e, t.argp_deg, t.i_deg, t.raan_deg, None))
        )

    @property
    def _a_m_and_e(self) -> tuple[float | None, float | None]:
        target = self.target
        if target.perigee_altitude_km is None or target.apogee_altitude_km is None:
            return target.a_km and 1e3 * target.a_km, target.e
        a_m = EARTH_RADIUS_M + 500 * (target.perigee_altitude_km + target.apogee_altitude_km)
        return a_m, (EARTH_RADIUS_M + 1e3 * target.apogee_altitude_km) / a_m - 1

    def desired(self, own: Orbits, times_ns: Times) -> Orbits:
        target, now = self.target, own.elements()
        i_rad = _angle_or(target.i_deg, now.i_rad)
        if self._follows_the_pole:
            i_rad += self._pole_tilt_rad(own, times_ns) - self._tilt_on_arrival_rad
        raan_rad = _angle_or(target.raan_deg, now.raan_rad)
        if target.raan_deg is None and target.argp_deg is None:
            raan_rad = own.elements(node=hinge(own, i_rad - now.i_rad)).raan_rad
        elif target.raan_deg is None:  # With no node, the perigee counts from the x axis.
            raan_rad = np.where(np.sin(i_rad) < NO_DIRECTION, 0.0, raan_rad)
        # Turning the node alone leaves the perigee and the spacecraft where they are in space.
        unmoved_rad = now.argp_rad - np.cos(now.i_rad) * wrapped(raan_rad - now.raan_rad)
        argp_rad = _angle_or(target.argp_deg, unmoved_rad)
        a_m, e = self._a_m_and_e
        return Orbits.from_elements(
            Elements(
                now.a_m if a_m is None else np.array(a_m),
                now.e if e is None else np.array(e),
                i_rad,
                raan_rad,
                argp_rad,
                now.anomaly_rad + unmoved_rad - argp_rad,
            )
        )

    @property
    def _follows_the_pole(self) -> bool:
        """Kept with a free node, the inclination to the true equator stays as on arrival."""
        is_inclined = math.sin(math.radians(self.target.i_deg or 0)) > _STEADY_NODE_SIN_I
        return self.is_kept and is_inclined and self.target.raan_deg is None

    @cached_property
    def _tilt_on_arrival_rad(self) -> Array:
        at_ns = self.arrivals_ns()[:1] or [self.given_ns]
        return self._pole_tilt_rad(self.mean(self.name, at_ns), at_ns)

    def _pole_tilt_rad(self, own: Orbits, times_ns: Times) -> Array:
        """The inclination in GCRF less that to the true equator."""
        return own.i_rad - own.on(earth_axes(self.truth.world, times_ns)).i_rad


def points_anywhere(length: Array, change: Array | float) -> NDArray[np.bool]:
    """Whether an eccentricity or inclination vector is too short to steer a change of it."""
    return (change != 0) & (length < np.maximum(NO_DIRECTION, _NEGLIGIBLE_SHARE * np.abs(change)))


def hinge(own: Orbits, tilt_rad: Array | float) -> Array:
    """The line to tilt about: the node, or with no node the apsides, where a tilt is cheapest."""
    is_open = (own.e > PLAINLY_ECCENTRIC) & points_anywhere(own.sin_i, tilt_rad)
    return where(is_open, own.perigee(), own.node())


def _angle_or(given_deg: float | None, own_rad: Array) -> Array:
    return own_rad if given_deg is None else np.full_like(own_rad, math.radians(given_deg))
