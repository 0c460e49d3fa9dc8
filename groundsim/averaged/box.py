"""The mean areas of a spacecraft that has a body."""

import math
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from groundsim.averaged.model import YEAR_S, Areas
from groundsim.scenario.model import Spacecraft
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S, MU_M3_S2
from interfaces.astro.elements import Orbit

_EQUINOX_S = 953_700_500.0  # The mean Sun's of March 2000, in Unix time.
_OBLIQUITY_RAD, _J2 = math.radians(23.44), 1.0826e-3
_EARTHS_E, _PERIHELION_RAD = 0.0167, math.radians(282.9)
_TIMES, _PLACES = 61, 36


def pointed_areas(
    craft: Spacecraft, orbit: Orbit, epoch: datetime, start_s: float, span_s: float = YEAR_S
) -> Areas:
    """In its own pointing, through a span, with its perigee at any place on the orbit."""
    assert craft.body
    latitudes_rad = math.tau * (np.arange(_PLACES)[:, None] + 0.5) / _PLACES
    cosines, sines = np.cos(latitudes_rad), np.sin(latitudes_rad)
    # Vectors are indexed [RTN axis, place, time].
    node, top, normal = _sun_on_the_plane(orbit, epoch.timestamp() + start_s, span_s)
    sun = _vectors(node * cosines + top * sines, top * cosines - node * sines, normal)
    perigee_m = orbit.a_m * (1 - orbit.e)
    wind = EARTH_RATE_RAD_S * perigee_m / math.sqrt(MU_M3_S2 * (1 + orbit.e) / perigee_m)
    flow = _vectors(0, 1 - wind * math.cos(orbit.i_rad), wind * math.sin(orbit.i_rad) * cosines)
    z = sun if craft.body.pointing == "sun" else _vectors([[-1.0]], 0, 0)
    x = _vectors(z[1], -z[0], 0)
    axes = np.array([x, np.cross(z, x, axis=0), z])
    drag_m2, sunlit_m2 = (
        float(np.abs((axes * each).sum(axis=1)).mean(axis=(1, 2)) @ craft.body.faces_m2)
        for each in (flow, sun)
    )
    return _per_mass(craft, drag_m2, sunlit_m2)


def tumbling_areas(craft: Spacecraft) -> Areas:
    """Of a dead one, which shows every side alike."""
    assert craft.body
    return _per_mass(craft, craft.body.tumbling_area_m2, craft.body.tumbling_area_m2)


def _per_mass(craft: Spacecraft, drag_m2: float, sunlit_m2: float) -> Areas:
    """At its first mass."""
    drag_m2 *= craft.drag_coefficient * craft.errors.drag_scale
    return Areas(drag_m2 / craft.true_mass_kg, sunlit_m2 * craft.reflectivity / craft.true_mass_kg)


def _sun_on_the_plane(orbit: Orbit, unix_s: float, span_s: float) -> tuple[Array, Array, Array]:
    """Along the node, 90° on from it, and the normal, as J2 turns them."""
    times_s, i_rad = span_s * (np.arange(_TIMES) + 0.5) / _TIMES, orbit.i_rad
    flattening = _J2 * (EARTH_RADIUS_M / (orbit.a_m * (1 - orbit.e**2))) ** 2
    node_rad = orbit.node_rad - 1.5 * flattening * orbit.rate_rad_s * math.cos(i_rad) * times_s
    sun_rad = math.tau * (unix_s + times_s - _EQUINOX_S) / YEAR_S
    sun_rad += 2 * _EARTHS_E * np.sin(sun_rad - _PERIHELION_RAD)  # The equation of the centre.
    equator = np.cos(sun_rad) + 1j * np.sin(sun_rad) * math.cos(_OBLIQUITY_RAD)
    equator *= np.exp(-1j * node_rad)
    plane = (equator.imag + 1j * np.sin(sun_rad) * math.sin(_OBLIQUITY_RAD)) * np.exp(-1j * i_rad)
    return equator.real, plane.real, plane.imag


def _vectors(radial: ArrayLike, transverse: ArrayLike, normal: ArrayLike) -> Array:
    """Of unit length."""
    vectors = np.array(np.broadcast_arrays(radial, transverse, normal), float)
    return np.asarray(vectors / np.linalg.norm(vectors, axis=0))
