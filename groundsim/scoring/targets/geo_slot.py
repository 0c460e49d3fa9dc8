"""`geo-slot`: at rest over a longitude on arrival, and inside a box while it is kept."""

import math

import numpy as np

from groundsim.scoring.geometry import Orbits, dot, size, turned, wrapped
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.truth_metrics import Times
from interfaces.astro import constants
from interfaces.astro.arrays import Array
from interfaces.messages.targets import GeoSlotTarget

_RADIUS_M = 42_164e3  # Turns the box's angles into lengths.
_OBLIQUITY_RAD = math.radians(23.44)
_MOON_DISTANCE_M = 384_400e3


class GeoSlotJudge(TargetJudge[GeoSlotTarget]):
    position_step_s = 600.0  # The position swings once a day.

    def desired(self, own: Orbits, times_ns: Times) -> Orbits:
        greenwich, _, pole = self._earth_axes(times_ns)
        place = turned(greenwich, pole, math.radians(self.target.longitude_deg))
        return Orbits(np.full(len(pole), self._synchronous_a_m()), 0 * pole, pole, place)

    def box_half_width_m(self) -> float:
        return _RADIUS_M * math.radians(self.target.half_width_deg)

    def kept_errors_m(self, times_ns: Times) -> Array:
        """The larger of the angles from the box's centre in longitude and in latitude."""
        return _RADIUS_M * np.abs(self.offsets_rad(times_ns)).max(axis=0)

    def offsets_rad(self, times_ns: Times) -> Array:
        """Rows: east and north of the box's centre."""
        position_m = self.truth.states(self.name, times_ns)[:, :3]
        x_m, y_m, z_m = dot(self._earth_axes(times_ns), position_m)
        east_rad = wrapped(np.arctan2(y_m, x_m) - math.radians(self.target.longitude_deg))
        return np.array([east_rad, np.arcsin(z_m / size(position_m))])

    def _earth_axes(self, times_ns: Times) -> Array:
        return self.truth.world.earth_rotations(np.divide(times_ns, 1e9)).transpose(1, 0, 2)

    def _synchronous_a_m(self) -> float:
        """Where the mean longitude keeps pace with the Earth: J2 hurries it, and tides delay it."""
        environment, spin_rad_s = self.truth.scenario.environment, constants.EARTH_RATE_RAD_S
        bodies = {
            "sun": (constants.SUN_MU_M3_S2, constants.AU_M),
            "moon": (constants.MOON_MU_M3_S2, _MOON_DISTANCE_M),
        }
        tide_s2 = sum(
            mu / far_m**3 for mu, far_m in map(bodies.__getitem__, environment.third_bodies)
        )
        tidal = tide_s2 / spin_rad_s**2 * (3 * math.cos(_OBLIQUITY_RAD) ** 2 - 1) / 2
        oblate = 3 * environment.j2 * (constants.EARTH_RADIUS_M / _RADIUS_M) ** 2
        return (constants.MU_M3_S2 * ((1 + oblate - tidal) / spin_rad_s) ** 2) ** (1 / 3)
