"""Orbits as vectors, and the miss between two of them.

The flight side works with equinoctial and relative orbital elements. The judge keeps to vectors and
shares none of that code, so a mistake on either side shows as a miss.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.astro.elements import Classical, Orbit

X_AXIS, _, POLE = np.eye(3)

NO_DIRECTION = 1e-5
"""An e or sin i under this has a perigee or node that noise or J3 turns at will."""

PLAINLY_ECCENTRIC = 0.005
"""Above this e, the perigee is too well defined for J3 or a small burn to move it far."""

_ROUNDING = 1e-12


class Elements(NamedTuple):
    """Classical elements, each at a number of times."""

    a_m: Array
    e: Array
    i_rad: Array
    raan_rad: Array
    argp_rad: Array
    anomaly_rad: Array


class Orbits(NamedTuple):
    """One orbit at a number of times. Each vector is a row, in GCRF."""

    a_m: Array
    eccentricity: Array
    normal: Array
    place: Array
    """The unit vector at the mean anomaly from the perigee."""

    @classmethod
    def of(cls, orbits: Sequence[Orbit] | Self) -> Self:
        if isinstance(orbits, cls):
            return orbits
        orbits = cast(Sequence[Orbit], orbits)
        return cls.from_elements(Elements(*np.array([o.to_classical() for o in orbits]).T))

    @classmethod
    def from_elements(cls, elements: Elements) -> Self:
        """Raises ValueError unless they are those of a closed orbit."""
        a_m, e, i_rad, raan_rad, argp_rad, anomaly_rad = np.broadcast_arrays(*elements)
        if not np.all((a_m > 0) & (np.abs(e) < 1)):
            raise ValueError("the target is not a closed orbit")
        node = turned(X_AXIS, POLE, raan_rad)
        normal = turned(POLE, node, i_rad)
        perigee = turned(node, normal, argp_rad)
        return cls(a_m, times(e, perigee), normal, turned(perigee, normal, anomaly_rad))

    def elements(self, node: Array | None = None, perigee: Array | None = None) -> Elements:
        """With the angles counted from these unit vectors, where the orbit's own are in doubt."""
        node = self.node() if node is None else node
        perigee = self.perigee() if perigee is None else perigee
        return Elements(
            self.a_m,
            self.e,
            self.i_rad,
            np.arctan2(node[:, 1], node[:, 0]),
            angle_rad(node, perigee, self.normal),
            angle_rad(perigee, self.place, self.normal),
        )

    def as_list(self) -> list[Orbit]:
        rows = np.array(self.elements()).T.tolist()
        return [Orbit.from_classical(Classical(*row)) for row in rows]

    @property
    def e(self) -> Array:
        return size(self.eccentricity)

    @property
    def sin_i(self) -> Array:
        return size(self.normal[:, :2])

    @property
    def i_rad(self) -> Array:
        return np.arctan2(self.sin_i, self.normal[:, 2])

    @property
    def rate_rad_s(self) -> Array:
        return np.sqrt(MU_M3_S2 / self.a_m**3)

    def node(self, least_sin_i: float = _ROUNDING) -> Array:
        """Towards the ascending node; on a flatter orbit than this, the x axis."""
        return _direction(np.cross(POLE, self.normal), least_sin_i, self.x_axis())

    def x_axis(self) -> Array:
        """The x axis of GCRF, carried into the plane from the equator."""
        equator = times(np.where(self.normal[:, 2] >= 0, 1.0, -1.0), POLE)
        return carried(X_AXIS, equator, self.normal)

    def perigee(self) -> Array:
        """Towards the perigee; on a circle, the node."""
        return _direction(self.eccentricity, _ROUNDING, self.node())

    def tilted_to(self, normal: Array) -> "Orbits":
        """The same orbit, turned into another plane about the line that the two share."""
        vectors = (carried(v, self.normal, normal) for v in (self.eccentricity, self.place))
        return Orbits(self.a_m, next(vectors), normal, next(vectors))

    def on(self, axes: Array) -> "Orbits":
        """With its vectors on other axes, given as [time, axis, component]."""
        return Orbits(self.a_m, *(dot(axes, vectors[:, None]) for vectors in self[1:]))

    def j2_rates_rad_s(self, j2: float) -> tuple[Array, Array]:
        """The secular rates of the node and of the argument of latitude."""
        eta, cos_i = np.sqrt(1 - self.e**2), self.normal[:, 2]
        gamma = 1.5 * j2 * (EARTH_RADIUS_M / (self.a_m * eta**2)) ** 2
        latitude = 1 + gamma * (eta * (1 - 1.5 * self.sin_i**2) + 2 - 2.5 * self.sin_i**2)
        return -gamma * self.rate_rad_s * cos_i, self.rate_rad_s * latitude

    def pacing(self, chief: "Orbits", j2: float) -> "Orbits":
        """With the small change of a that stops it drifting along the track from a chief."""
        node_rad_s, latitude_rad_s = np.subtract(self.j2_rates_rad_s(j2), chief.j2_rates_rad_s(j2))
        drift_rad_s = latitude_rad_s + node_rad_s * chief.normal[:, 2]
        return self._replace(a_m=self.a_m * (1 + 2 / 3 * drift_rad_s / chief.rate_rad_s))


class Sets(NamedTuple):
    """Which elements a target sets, in the order of a miss's columns."""

    a: bool = True
    e: bool = True
    perigee: bool = True
    i: bool = True
    node: bool = True
    place: bool = True


class Miss(NamedTuple):
    """Own minus desired."""

    lengths_m: Array
    """Columns: a, the eccentricity vector, the inclination vector, along-track. 0 where free."""

    sets: Sets
    eccentricity_axis: Array
    inclination_axis: Array

    @property
    def error_m(self) -> Array:
        """The largest of |δa|, a|δe|, a|δi| and along-track."""
        return self._parts_m.max(axis=0)

    @property
    def reach_m(self) -> Array:
        """[time, RTN axis]: how far the miss takes it in an orbit, by Hill's equations."""
        a_m, shape_m, plane_m, along_m = self._parts_m
        return np.transpose([a_m + shape_m, along_m + 2 * shape_m, plane_m])

    @property
    def _parts_m(self) -> Array:
        return np.array([size(part) for part in np.split(self.lengths_m, [1, 3, 5], axis=1)])


def miss(own: Orbits, desired: Orbits, sets: Sets, axis: Array | None = None) -> Miss:
    """With an `axis` in the desired plane, both vectors are given along it and 90° ahead of it."""
    # To ask for a circle or the equator is to set the whole vector.
    sets = sets._replace(
        perigee=sets.perigee or (sets.e and bool(desired.e.max() < _ROUNDING)),
        node=sets.node or (sets.i and bool(desired.sin_i.max() < _ROUNDING)),
    )
    normal, level = desired.normal, own.tilted_to(desired.normal)
    node, perigee = desired.node(NO_DIRECTION) if axis is None else axis, desired.perigee()

    if sets.e and sets.perigee:
        axis = where(desired.e > PLAINLY_ECCENTRIC, perigee, node) if axis is None else axis
        shape = on_axes(level.eccentricity - desired.eccentricity, axis, normal)
    else:
        axis = perigee
        shape = own.e - desired.e, own.e * angle_rad(perigee, level.eccentricity, normal)

    if sets.i and sets.node:
        hinge = np.cross(normal, own.normal)
        tilt_rad = np.arctan2(size(hinge), dot(normal, own.normal))
        plane = on_axes(times(tilt_rad, _direction(hinge, 0.0, node)), node, normal)
    else:
        plane = own.i_rad - desired.i_rad, own.sin_i * angle_rad(desired.node(), own.node(), POLE)

    shares = (
        own.a_m / desired.a_m - 1,
        *shape,
        *plane,
        angle_rad(desired.place, level.place, normal),
    )
    return Miss(times(desired.a_m, np.transpose(shares)) * sets, sets, axis, node)


def gauss_matrices(orbit: Orbits, radial: Array, shape_axis: Array, plane_axis: Array) -> Array:
    """[place, column of a miss, RTN axis]: the change in m for 1 m/s, in each radial direction."""
    a_m, normal, eccentricity = orbit.a_m[0], orbit.normal[0], orbit.eccentricity[0]
    eta = math.sqrt(1 - orbit.e[0] ** 2)
    momentum_m2_s = eta * math.sqrt(MU_M3_S2 * a_m)
    position = times(a_m * eta**2 / (1 + dot(radial, eccentricity)), radial)
    velocity = MU_M3_S2 / momentum_m2_s * np.cross(normal, radial + eccentricity)

    kicks = np.array([radial, np.cross(normal, radial), np.broadcast_to(normal, radial.shape)])
    torque = np.cross(position, kicks)
    shape = (np.cross(kicks, momentum_m2_s * normal) + np.cross(velocity, torque)) / MU_M3_S2
    turning = dot(np.cross(eccentricity, shape), normal) / (1 + eta)
    shares = (
        2 * a_m * dot(velocity, kicks) / MU_M3_S2,
        *on_axes(shape, shape_axis, normal),
        *on_axes(np.cross(normal, torque) / momentum_m2_s, plane_axis, normal),
        turning - 2 * eta * dot(position, kicks) / momentum_m2_s,
    )
    return a_m * np.array(shares).transpose(2, 0, 1)


def dot(first: Array, second: Array) -> Array:
    return (first * second).sum(axis=-1)


def size(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def times(scalars: ArrayLike, vectors: Array) -> Array:
    return np.asarray(scalars)[..., None] * vectors


def where(condition: ArrayLike, vectors: Array, others: Array) -> Array:
    return np.where(np.asarray(condition)[..., None], vectors, others)


def on_axes(vectors: Array, axis: Array, normal: Array) -> tuple[Array, Array]:
    """The parts along an axis in a plane, and 90° ahead of it."""
    return dot(vectors, axis), dot(vectors, np.cross(normal, axis))


def angle_rad(start: Array, end: Array, about: Array) -> Array:
    return np.arctan2(dot(np.cross(start, end), about), dot(start, end))


def turned(vectors: Array, about: Array, turn_rad: ArrayLike) -> Array:
    """By Rodrigues' formula."""
    cosine, sine = np.cos(turn_rad), np.sin(turn_rad)
    along = times(dot(about, vectors) * (1 - cosine), about)
    return times(cosine, vectors) + times(sine, np.cross(about, vectors)) + along


def carried(vectors: Array, normal: Array, new_normal: Array) -> Array:
    """Vectors in a plane, after the least rotation that gives the plane a new normal."""
    share = dot(vectors, new_normal) / np.maximum(1 + dot(normal, new_normal), _ROUNDING)
    return vectors - times(share, normal + new_normal)


def wrapped(turn_rad: Array) -> Array:
    return (turn_rad + math.pi) % math.tau - math.pi


def _direction(vectors: Array, least: float, otherwise: Array) -> Array:
    lengths = size(vectors)
    is_long = lengths > least
    return where(is_long, times(1 / np.where(is_long, lengths, 1.0), vectors), otherwise)
