"""`elements`: these mean elements, with the rest free."""

import math

import numpy as np
from numpy.typing import NDArray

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
from interfaces.messages.targets import ElementsTarget

# A vector that is under this share of the change asked of it might as well point anywhere.
_NEGLIGIBLE_SHARE = 0.02


class ElementsJudge(TargetJudge[ElementsTarget]):
    @property
    def sets(self) -> Sets:
        t = self.target
        return Sets(*(v is not None for v in (t.a_km, t.e, t.argp_deg, t.i_deg, t.raan_deg, None)))

    def desired(self, own: Orbits, times_ns: Times) -> Orbits:
        target, now = self.target, own.elements()
        i_rad = _angle_or(target.i_deg, now.i_rad)
        raan_rad = _angle_or(target.raan_deg, now.raan_rad)
        if target.raan_deg is None and target.argp_deg is None:
            raan_rad = own.elements(node=hinge(own, i_rad - now.i_rad)).raan_rad
        # Turning the node alone leaves the perigee and the spacecraft where they are in space.
        unmoved_rad = now.argp_rad - np.cos(now.i_rad) * wrapped(raan_rad - now.raan_rad)
        argp_rad = _angle_or(target.argp_deg, unmoved_rad)
        return Orbits.from_elements(
            Elements(
                now.a_m if target.a_km is None else np.array(1e3 * target.a_km),
                now.e if target.e is None else np.array(target.e),
                i_rad,
                raan_rad,
                argp_rad,
                now.anomaly_rad + unmoved_rad - argp_rad,
            )
        )


def points_anywhere(length: Array, change: Array | float) -> NDArray[np.bool]:
    """Whether an eccentricity or inclination vector is too short to steer a change of it."""
    return (change != 0) & (length < np.maximum(NO_DIRECTION, _NEGLIGIBLE_SHARE * np.abs(change)))


def hinge(own: Orbits, tilt_rad: Array | float) -> Array:
    """The line to tilt about: the node, or with no node the apsides, where a tilt is cheapest."""
    is_open = (own.e > PLAINLY_ECCENTRIC) & points_anywhere(own.sin_i, tilt_rad)
    return where(is_open, own.perigee(), own.node())


def _angle_or(given_deg: float | None, own_rad: Array) -> Array:
    return own_rad if given_deg is None else np.full_like(own_rad, math.radians(given_deg))
