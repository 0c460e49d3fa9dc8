"""A spacecraft's mean orbit over a mission, and small steps from it."""

import numpy as np
from numpy.typing import ArrayLike

from groundsim.scoring.geometry import (
    POLE,
    X_AXIS,
    Orbits,
    Sets,
    angle_rad,
    carried,
    miss,
    size,
    times,
    turned,
    where,
)
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M

_STEADY_NODE_SIN_I = 0.02  # The Sun and Moon swing the node of a flatter orbit at will.


class Course:
    """Knots about a day apart. Two at one time are a jump, and the later one holds."""

    def __init__(self, j2: float, time_s: float, orbit: Orbits) -> None:
        self._j2, self._times_s, self._orbits = j2, np.array([time_s]), orbit

    @property
    def end_s(self) -> float:
        return float(self._times_s[-1])

    @property
    def last(self) -> Orbits:
        return rows(self._orbits, [-1])

    def add(self, times_s: ArrayLike, orbits: Orbits) -> None:
        self._times_s = np.append(self._times_s, times_s)
        self._orbits = joined([self._orbits, orbits])

    def at(self, times_s: ArrayLike) -> Orbits:
        """The knots on both sides are carried there under J2, and blended."""
        times_s, known_s = np.asarray(times_s, float), self._times_s
        before = np.maximum(known_s.searchsorted(times_s, "right") - 1, 0)
        after = np.minimum(before + 1, len(known_s) - 1)
        gaps_s = np.where(after > before, known_s[after] - known_s[before], np.inf)
        share = (times_s - known_s[before]) / np.maximum(gaps_s, 1e-9)
        first, last = (
            advanced(rows(self._orbits, k), self._j2, times_s - known_s[k]) for k in (before, after)
        )
        normal = unit(times(1 - share, first.normal) + times(share, last.normal))
        first, last = first.tilted_to(normal), last.tilted_to(normal)
        return Orbits(
            first.a_m + share * (last.a_m - first.a_m),
            times(1 - share, first.eccentricity) + times(share, last.eccentricity),
            normal,
            where(share < 0.5, first.place, last.place),
        )


def rows(orbits: Orbits, index: ArrayLike | slice) -> Orbits:
    return Orbits(*(part[index] for part in orbits))  # type: ignore[index]


def joined(parts: list[Orbits]) -> Orbits:
    return Orbits(*map(np.concatenate, zip(*parts, strict=True)))


def unit(vectors: Array) -> Array:
    return times(1 / size(vectors), vectors)


def perigee_rad_s(orbits: Orbits, j2: float) -> Array:
    ratio = EARTH_RADIUS_M / (orbits.a_m * (1 - orbits.e**2))
    return 1.5 * j2 * orbits.rate_rad_s * ratio**2 * (2 - 2.5 * orbits.sin_i**2)


def advanced(orbits: Orbits, j2: float, spans_s: Array | float) -> Orbits:
    """By the secular drift under J2."""
    node_rad_s, latitude_rad_s = orbits.j2_rates_rad_s(j2)
    eccentricity = turned(orbits.eccentricity, orbits.normal, perigee_rad_s(orbits, j2) * spans_s)
    place = turned(orbits.place, orbits.normal, latitude_rad_s * spans_s)
    vectors = eccentricity, orbits.normal, place
    return Orbits(orbits.a_m, *(turned(each, POLE, node_rad_s * spans_s) for each in vectors))


def with_places(first: Orbits, orbits: Orbits, j2: float, spans_s: Array) -> Orbits:
    """Orbits so long after the first, each with the place that its mean longitude has reached."""
    both, sense = joined([first, orbits]), np.copysign(1.0, first.normal[0, 2])
    node_rad_s, latitude_rad_s = both.j2_rates_rad_s(j2)
    rates_rad_s = latitude_rad_s + sense * node_rad_s
    gains_rad = np.cumsum(np.diff(spans_s, prepend=0) * (rates_rad_s[1:] + rates_rad_s[:-1]) / 2)
    origins = carried(X_AXIS, sense * POLE, both.normal)
    longitudes_rad = angle_rad(origins[:1], first.place, first.normal) + gains_rad
    return orbits._replace(place=turned(origins[1:], orbits.normal, longitudes_rad))


def axis_of(orbits: Orbits) -> Array:
    """From which the two vectors of an offset count: the node, if it stays a steady one."""
    return orbits.node() if orbits.sin_i.min() > _STEADY_NODE_SIN_I else orbits.x_axis()


def offsets_m(orbits: Orbits, origins: Orbits, axis: Array) -> Array:
    """[time, 6]: δa, a δe and a δi along the axis and 90° ahead of it, and along the track."""
    return miss(orbits, origins, Sets(), axis).lengths_m


def displaced(origins: Orbits, by_m: Array, axis: Array) -> Orbits:
    """The inverse of `offsets_m`."""
    a, ex, ey, ix, iy, along = times(1 / origins.a_m, by_m).T
    ahead = np.cross(origins.normal, axis)
    level = Orbits(
        origins.a_m * (1 + a),
        origins.eccentricity + times(ex, axis) + times(ey, ahead),
        origins.normal,
        turned(origins.place, origins.normal, along),
    )
    return level.tilted_to(unit(origins.normal - times(ix, ahead) + times(iy, axis)))
