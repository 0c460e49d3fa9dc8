"""The cheapest disposal that brings a spacecraft down in time, or keeps it clear of GEO."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from groundsim.averaged import YEAR_S, Areas, AveragedModel
from interfaces.astro.constants import (
    EARTH_RADIUS_M,
    EARTH_RATE_RAD_S,
    MU_M3_S2,
    REENTRY_ALTITUDE_M,
)
from interfaces.astro.elements import Orbit

GEO_ALTITUDE_M = math.cbrt(MU_M3_S2 / EARTH_RATE_RAD_S**2) - EARTH_RADIUS_M
GEO_REGION_M = 200e3  # The protected region reaches so far above and below.
NEAR_GEO_M = 5000e3
GRAVEYARD_YEARS = 100

_RESOLUTION_M = 1e3
_SHORT_PERIOD_M = 5e3  # Near GEO the true height strays some 3 km from the mean orbit's.


@dataclass(frozen=True)
class Disposal:
    """The mean orbit in which to leave it, and the impulsive Δv from the present one."""

    perigee_altitude_m: float
    apogee_altitude_m: float
    dv_m_s: float


def lowering(
    model: AveragedModel, orbit: Orbit, areas: Areas, starts_s: Sequence[float], years: float
) -> Disposal | None:
    """One burn at apogee, after which it is down within `years` of each start.

    None if it needs no burn. A transfer orbit's lifetime does not fall steadily with its perigee,
    so a higher one may serve by chance.
    """
    apogee_m = orbit.a_m * (1 + orbit.e) - EARTH_RADIUS_M

    def is_down(perigee_m: float, start_s: float) -> bool:
        lowered = _with_apsides(orbit, perigee_m, apogee_m)
        return math.isfinite(
            model.coast(lowered, areas, start_s, start_s + years * YEAR_S).reentry_s
        )

    perigee_m, passed, k = orbit.perigee_altitude_m, 0, 0
    while passed < len(starts_s) and perigee_m > REENTRY_ALTITUDE_M:
        start_s = starts_s[k % len(starts_s)]
        if not is_down(perigee_m, start_s):
            low, high, passed = REENTRY_ALTITUDE_M / _RESOLUTION_M, perigee_m / _RESOLUTION_M, 0
            while (middle := (low + high) // 2) > low:
                low, high = (
                    (middle, high) if is_down(middle * _RESOLUTION_M, start_s) else (low, middle)
                )
            perigee_m = low * _RESOLUTION_M
        passed, k = passed + 1, k + 1
    if perigee_m == orbit.perigee_altitude_m:
        return None
    return Disposal(perigee_m, apogee_m, _burn_m_s(apogee_m, orbit.perigee_altitude_m, perigee_m))


def geo_clearance_m(model: AveragedModel, orbit: Orbit, areas: Areas, start_s: float) -> float:
    """Its least distance in height from the protected region in 100 years; negative within it."""
    path = model.coast(orbit, areas, start_s, start_s + GRAVEYARD_YEARS * YEAR_S)
    above_m = path.perigee_altitudes_m.min() - GEO_ALTITUDE_M
    below_m = GEO_ALTITUDE_M - path.apogee_altitudes_m.max()
    return max(float(max(above_m, below_m)) - _SHORT_PERIOD_M, 0.0) - GEO_REGION_M


def graveyard(model: AveragedModel, orbit: Orbit, areas: Areas, start_s: float) -> Disposal | None:
    """A circle at the IADC's height, or higher if that is not clear. None if it needs no burn.

    Raises ValueError if there is none near GEO.
    """
    if geo_clearance_m(model, orbit, areas, start_s) >= 0:
        return None
    height_m = first_m = GEO_ALTITUDE_M + 235e3 + 1e6 * areas.sunlit_m2_kg
    while height_m < GEO_ALTITUDE_M + NEAR_GEO_M:
        short_m = -geo_clearance_m(model, _with_apsides(orbit, height_m, height_m), areas, start_s)
        if short_m <= 0:
            perigee_m, apogee_m = (
                orbit.a_m * (1 + e) - EARTH_RADIUS_M for e in (-orbit.e, orbit.e)
            )
            dv_m_s = _burn_m_s(perigee_m, apogee_m, height_m) + _burn_m_s(
                height_m, perigee_m, height_m
            )
            return Disposal(height_m, height_m, dv_m_s)
        height_m += max(2 * short_m + _RESOLUTION_M, (height_m - first_m) / 2)
    raise ValueError("no circular graveyard orbit in its plane stays clear of GEO")


def _with_apsides(orbit: Orbit, perigee_altitude_m: float, apogee_altitude_m: float) -> Orbit:
    a_m = EARTH_RADIUS_M + (perigee_altitude_m + apogee_altitude_m) / 2
    e, angle_rad = (apogee_altitude_m - perigee_altitude_m) / (2 * a_m), orbit.perigee_rad
    return orbit._replace(a_m=a_m, ex=e * math.cos(angle_rad), ey=e * math.sin(angle_rad))


def _burn_m_s(here_m: float, before_m: float, after_m: float) -> float:
    """At the altitude of one apsis, to move the other."""
    radius_m = EARTH_RADIUS_M + here_m
    before, after = (
        math.sqrt(2 * MU_M3_S2 * (1 / radius_m - 1 / (radius_m + EARTH_RADIUS_M + other_m)))
        for other_m in (before_m, after_m)
    )
    return abs(after - before)
