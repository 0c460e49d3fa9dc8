"""The plane of an orbit whose node has a given local time, and follows the mean Sun."""

import math
from datetime import datetime

import numpy as np
from numpy.polynomial import Legendre

from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.astro.sky import earth_rotation

_DAY_S = 86400.0
_MEAN_SUN_RAD_S = math.tau / (365.256363 * _DAY_S)  # Once round in a sidereal year.


def midnight_axes(epoch: datetime, is_pole_of_date: bool) -> Array:
    """Rows, in GCRF: the equator at mean solar midnight, at 06:00, and the pole."""
    greenwich, _, pole = earth_rotation(epoch, 0.0)
    pole = pole if is_pole_of_date else np.array([0.0, 0.0, 1.0])
    east = np.cross(pole, greenwich)
    east /= np.linalg.norm(east)
    greenwich, hour_rad = np.cross(east, pole), math.tau * (epoch.timestamp() / _DAY_S % 1)
    midnight = math.cos(hour_rad) * greenwich - math.sin(hour_rad) * east
    return np.array([midnight, np.cross(pole, midnight), pole])


def sun_synchronous_i_rad(a_m: float, e: float, zonals: Array) -> float:
    """Of a mean orbit. `zonals` has Jn at index n. Raises ValueError if it is too high."""
    j2, cos_i = zonals[2], 0.0
    rate_rad_s, ratio = math.sqrt(MU_M3_S2 / a_m**3), EARTH_RADIUS_M / (a_m * (1 - e * e))
    radii = 1 + e * np.cos(np.linspace(0, math.tau, len(zonals), endpoint=False))
    # The secular part of each zonal's potential, as a series in cos i (Kaula 1966).
    weights = [
        j * ratio**n * Legendre.basis(n)(0.0) * np.mean(radii ** (n - 1))
        for n, j in enumerate(zonals)
    ]
    first_order, eta = Legendre(weights).deriv(), math.sqrt(1 - e * e)
    for _ in range(6):  # Each round gains over two digits.
        # Brouwer's (1959) term in J2 squared.
        second_order = (9 * eta**2 + 12 * eta - 5) - (5 * eta**2 + 36 * eta + 35) * cos_i**2
        node_rate = first_order(cos_i) + 3 / 32 * (j2 * ratio**2) ** 2 * second_order * cos_i
        cos_i += (node_rate - _MEAN_SUN_RAD_S / rate_rad_s) / (1.5 * j2 * ratio**2)
        if cos_i < -1:
            raise ValueError(
                "no orbit this high is sun-synchronous (a circular one must be under 5,980 km"
                " up); lower it, or give i_deg"
            )
    return math.acos(cos_i)
