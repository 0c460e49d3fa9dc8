"""The mean orbits of formation slots and geostationary slots."""

import cmath
import math
from collections.abc import Collection

from interfaces.astro.arrays import Array
from interfaces.astro.averaging import secular_rates
from interfaces.astro.constants import (
    AU_M,
    EARTH_RADIUS_M,
    EARTH_RATE_RAD_S,
    MOON_MU_M3_S2,
    MU_M3_S2,
    SUN_MU_M3_S2,
)
from interfaces.astro.elements import Orbit
from interfaces.astro.relative import RelativeElements, displaced
from interfaces.messages.targets import PhaseOrigin, Slot, VectorsTarget

_EQUATORIAL_RAD = 1e-4
_CROSS_TRACK_SHARE = {"pco": 1.0, "gco": math.sqrt(3) / 2}
_TIDES_S2 = {"sun": SUN_MU_M3_S2 / AU_M**3, "moon": MOON_MU_M3_S2 / 3.844e8**3}
_OBLIQUITY_RAD = math.radians(23.44)


def natural_phase_origin(chief: Orbit) -> PhaseOrigin:
    """The node, unless the chief is so nearly equatorial that it has none to speak of."""
    return "x-axis" if math.sin(chief.i_rad) < _EQUATORIAL_RAD else "node"


def origin_rad(chief: Orbit, origin: PhaseOrigin | None) -> float:
    """The angle in the chief's plane from which a formation's phase counts."""
    return chief.node_rad if (origin or natural_phase_origin(chief)) == "node" else 0.0


def slot_elements(slot: Slot | VectorsTarget) -> RelativeElements:
    """A slot's two-body relative elements (Vaddi and others 2005, equations 19 to 24)."""
    if isinstance(slot, VectorsTarget):
        vectors = complex(*slot.eccentricity_m), complex(*slot.inclination_m)
        return RelativeElements(0.0, slot.offset_m, *vectors)
    if slot.shape == "along-track":
        return RelativeElements(0.0, slot.offset_m or slot.radius_m, 0j, 0j)
    size_m = cmath.rect(slot.radius_m, -math.radians(slot.phase_deg or 0.0))
    return RelativeElements(
        0.0, slot.offset_m, -0.5j * size_m, _CROSS_TRACK_SHARE[slot.shape] * size_m
    )


def slot_orbit(slot: Slot | VectorsTarget, chief: Orbit, j2: float) -> Orbit:
    """A slot's mean orbit, with the small δa that stops its along-track drift under J2."""
    orbit = displaced(chief, slot_elements(slot), origin_rad(chief, slot.phase_origin))
    cos_i = math.cos(chief.i_rad)

    def along_track_rate_rad_s(of: Orbit) -> float:
        node, perigee, anomaly = secular_rates(of.a_m, of.e, math.cos(of.i_rad), j2)
        return anomaly + perigee + node * cos_i

    drift_rad_s = along_track_rate_rad_s(orbit) - along_track_rate_rad_s(chief)
    return orbit._replace(a_m=orbit.a_m * (1 + drift_rad_s / (1.5 * chief.rate_rad_s)))


def geostationary_orbit(
    longitude_deg: float, earth_rotation: Array, j2: float, third_bodies: Collection[str]
) -> Orbit:
    """The mean orbit that stays over this longitude, in the equator of date."""
    kepler_m = (MU_M3_S2 / EARTH_RATE_RAD_S**2) ** (1 / 3)
    tide = sum(_TIDES_S2[body] for body in third_bodies) / EARTH_RATE_RAD_S**2
    # J2 speeds the mean longitude up and the tides slow it; a makes up for both.
    excess = 3 * j2 * (EARTH_RADIUS_M / kepler_m) ** 2
    excess -= tide * (1 - 1.5 * math.sin(_OBLIQUITY_RAD) ** 2)
    earth_fixed = Orbit(kepler_m * (1 + excess / 1.5), 0, 0, 0, 0, math.radians(longitude_deg))
    return Orbit.from_state((earth_fixed.to_state().reshape(2, 3) @ earth_rotation).ravel())
