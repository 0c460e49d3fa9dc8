"""How a box lies in its orbital frame, and how much of it a flow meets.

Quaternions are Hamilton's (w, x, y, z), and turn a vector on the body's axes into the frame named.
"""

import math
from typing import NamedTuple

from groundsim.truth.vectors import Vector, add, cross, dot, norm, scaled
from interfaces.astro.compiled import subroutine
from interfaces.timebase import to_s

Quaternion = tuple[float, float, float, float]
Axes = tuple[Vector, Vector, Vector]

IDENTITY = (1.0, 0.0, 0.0, 0.0)
NADIR = (0.5, -0.5, -0.5, 0.5)  # x along the track, and z to the Earth.


class Box(NamedTuple):
    """The shape of a `Body`, whose areas are then its means in its own pointing."""

    faces: Vector
    """Over their 2-norm, which is the largest area that it can show."""
    follows_sun: bool
    drag_share: float
    """Those means, over the largest area."""
    sunlit_share: float

    @property
    def own_attitude(self) -> Quaternion:
        return IDENTITY if self.follows_sun else NADIR


class AttitudeLeg(NamedTuple):
    """From its start until the next leg, the body turns at a steady rate on its own axes."""

    start_ns: int
    craft: int
    follows_sun: bool
    """Whether it is given in the frame of sun pointing, or else in RTN."""
    quaternion: Quaternion
    rate_rad_s: Vector = (0.0, 0.0, 0.0)

    def at(self, time_ns: int) -> Quaternion:
        return turned(self.quaternion, scaled(self.rate_rad_s, to_s(time_ns - self.start_ns)))


@subroutine
def product(a: Quaternion, b: Quaternion) -> Quaternion:
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


@subroutine
def inverse(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


@subroutine
def rotated(q: Quaternion, vector: Vector) -> Vector:
    axis = q[1], q[2], q[3]
    twice = scaled(cross(axis, vector), 2.0)
    return add(add(vector, scaled(twice, q[0])), cross(axis, twice))


@subroutine
def turned(q: Quaternion, rotation_rad: Vector) -> Quaternion:
    """After a turn about this vector on the body's axes, by its length."""
    angle_rad = norm(rotation_rad)
    if not angle_rad:
        return q
    x, y, z = scaled(rotation_rad, math.sin(angle_rad / 2) / angle_rad)
    return product(q, (math.cos(angle_rad / 2), x, y, z))


@subroutine
def rtn_axes(position: Vector, velocity: Vector) -> Axes:
    momentum = cross(position, velocity)
    radial, normal = scaled(position, 1 / norm(position)), scaled(momentum, 1 / norm(momentum))
    return radial, cross(normal, radial), normal


@subroutine
def on_axes(axes: Axes, vector: Vector) -> Vector:
    return dot(axes[0], vector), dot(axes[1], vector), dot(axes[2], vector)


@subroutine
def sun_pointing(sun_rtn: Vector) -> Quaternion:
    """z to the Sun and x in the orbit's plane: from nadir, a pitch and then a roll."""
    pitch_rad = math.atan2(sun_rtn[1], -sun_rtn[0])
    roll_rad = math.atan2(sun_rtn[2], math.hypot(sun_rtn[0], sun_rtn[1]))
    return turned(turned(NADIR, (0.0, pitch_rad, 0.0)), (roll_rad, 0.0, 0.0))


@subroutine
def shown(faces: Vector, attitude: Quaternion, flow_rtn: Vector) -> float:
    """The area that is seen along a vector of any length."""
    x, y, z = rotated(inverse(attitude), flow_rtn)
    return dot(faces, (abs(x), abs(y), abs(z))) / norm(flow_rtn)
