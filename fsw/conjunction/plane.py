"""The two-dimensional probability of collision: straight motion through a Gaussian."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from fsw.conjunction.encounter import Encounter
from interfaces.astro.arrays import Array
from interfaces.messages.telemetry import EncounterGeometry

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(96)
_REACH_SIGMAS = 10.0  # The quadrature leaves out what is further than this from the densest point.
_LEAST_SIGMA_RADII = 1e-4  # NASA's floor, which lets a singular covariance be integrated


class EncounterPlane(NamedTuple):
    """The miss and its covariance, in the plane normal to the relative velocity."""

    miss_m: Array
    covariance_m2: Array

    def probability(self, radius_m: float) -> float:
        """The Gaussian's mass on the hard-body disc.

        It is exact along the major axis, and a Gauss-Legendre quadrature along the minor.
        """
        variances_m2, axes = np.linalg.eigh(self.covariance_m2)
        minor_m, major_m = np.sqrt(np.maximum(variances_m2, (_LEAST_SIGMA_RADII * radius_m) ** 2))
        across_m, along_m = np.abs(self.miss_m @ axes)
        ends_m = min(across_m, radius_m) + _REACH_SIGMAS * minor_m * np.array([-1, 1])
        first_rad, last_rad = np.arcsin(np.clip(ends_m / radius_m, -1, 1))
        half_rad = (last_rad - first_rad) / 2
        angles_rad = first_rad + half_rad * (_NODES + 1)
        chords_m = radius_m * np.cos(angles_rad)  # half of each
        densities = np.exp(-0.5 * ((radius_m * np.sin(angles_rad) - across_m) / minor_m) ** 2)
        shares = ndtr((chords_m - along_m) / major_m) - ndtr((-chords_m - along_m) / major_m)
        total = half_rad * _WEIGHTS @ (densities * shares * chords_m)
        return min(float(total / (math.sqrt(math.tau) * minor_m)), 1.0)


def encounter_plane(encounter: Encounter) -> EncounterPlane:
    covariance = encounter.primary.covariance + encounter.secondary.covariance
    relative = encounter.relative_state
    return projected(relative[:3], covariance[:3, :3], relative[3:])


def geometry(encounter: Encounter) -> EncounterGeometry | None:
    """The plane on axes that stay put from one review to the next. None if it has no such axes."""
    relative = encounter.relative_state
    across = np.cross(encounter.primary.state[:3], relative[3:])
    axes = np.array([across, np.cross(relative[3:], across)])
    if not across.any():
        return None
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    covariance = encounter.primary.covariance + encounter.secondary.covariance
    variances_m2, directions = np.linalg.eigh(axes @ covariance[:3, :3] @ axes.T)
    minor_m, major_m = np.sqrt(np.maximum(variances_m2, 0.0)).tolist()
    across_m, up_m = (axes @ relative[:3]).tolist()
    return EncounterGeometry(
        across_m=across_m,
        up_m=up_m,
        major_sigma_m=major_m,
        minor_sigma_m=minor_m,
        tilt_rad=math.atan2(directions[1, 1], directions[0, 1]) % math.pi,
        radius_m=encounter.radius_m,
    )


def projected(position_m: Array, covariance_m2: Array, velocity_m_s: Array) -> EncounterPlane:
    if not velocity_m_s.any():  # Any plane would do; one that holds the position keeps the miss.
        velocity_m_s = np.linalg.svd(position_m[None])[2][-1]
    axes = np.linalg.svd(velocity_m_s[None])[2][1:]
    return EncounterPlane(axes @ position_m, axes @ covariance_m2 @ axes.T)
