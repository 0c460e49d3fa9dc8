"""The areas that a body shows the air and the Sun, averaged over an orbit."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.forces import Six, Three
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RATE_RAD_S, MU_M3_S2
from interfaces.astro.quaternions import inverse, rotated

_PHASES_RAD = (np.arange(12) + 0.5) * math.tau / 12


def held_areas_m2(faces_m2: Three, attitudes: ArrayLike, state: Six) -> Array:
    """To the air, for each of a stack of attitudes that are held in RTN."""
    climb, cross = _wind_angles_rad(state)
    winds = np.c_[climb * np.sin(_PHASES_RAD), np.ones(12), cross * np.cos(_PHASES_RAD)]
    winds /= np.linalg.norm(winds, axis=1, keepdims=True)
    on_body = rotated(inverse(attitudes)[..., None, :], winds)
    return np.abs(on_body).mean(axis=-2) @ faces_m2


def own_areas_m2(faces_m2: Three, is_nadir: bool, state: Six, sun_m: Three) -> tuple[float, float]:
    """To the air and to the Sun, in its own pointing. The mean of |sin| is 2/π."""
    x_m2, y_m2, z_m2 = faces_m2
    normal = _momentum(state)
    sin_beta = abs(sum(n * s for n, s in zip(normal, sun_m, strict=True)))
    sin_beta = min(sin_beta / (math.hypot(*normal) * math.hypot(*sun_m) or 1.0), 1.0)
    cos_beta = math.sqrt(1 - sin_beta**2)
    if not is_nadir:
        return 2 / math.pi * (x_m2 + y_m2 * sin_beta + z_m2 * cos_beta), z_m2
    climb, cross = _wind_angles_rad(state)
    drag_m2 = x_m2 + 2 / math.pi * (y_m2 * cross + z_m2 * climb)
    return drag_m2, 2 / math.pi * (x_m2 + z_m2) * cos_beta + y_m2 * sin_beta


def _wind_angles_rad(state: Six) -> tuple[float, float]:
    """The most that the wind is off the track: by e, and as the air turns with the Earth.

    Drag acts near the perigee, so no eccentric orbit counts for more than a slight one. Far from
    the Earth there is no air to give the second a meaning.
    """
    normal = _momentum(state)
    radius_m, momentum = math.hypot(*state[:3]) or 1.0, math.hypot(*normal) or 1.0
    energy = math.hypot(*state[3:]) ** 2 / 2 - MU_M3_S2 / radius_m
    e = math.sqrt(max(1 + 2 * energy * (momentum / MU_M3_S2) ** 2, 0.0))
    cross = EARTH_RATE_RAD_S * radius_m**2 * math.hypot(*normal[:2]) / momentum**2
    return min(e, 0.02), min(cross, 0.1)


def _momentum(state: Six) -> Three:
    x, y, z, vx, vy, vz = state
    return y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
