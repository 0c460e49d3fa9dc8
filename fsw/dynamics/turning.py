"""A body's attitudes: the one that aims a nozzle, and how long the turn to it takes."""

import math
from functools import lru_cache
from typing import NamedTuple

from fsw.dynamics.forces import Three
from interfaces.astro.quaternions import NADIR
from interfaces.config.body import RigidBody
from interfaces.config.vehicle import Vehicle

Four = tuple[float, float, float, float]
"""An attitude: the unit quaternion that turns a vector on the body's axes into RTN."""

_AXES = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
_SPARE_RATIO = 1.05  # on the time of a slew
_NEAR_SHARE = 0.5  # of the tolerance. Through a smaller turn, the body counts as pointed all along.
_SUN_DEG_S = 0.07  # The Sun goes round the lowest orbit's frame this fast.
_FAR_COSINE = math.cos(math.radians(140))


class Aim(NamedTuple):
    nozzle: int
    attitude: Four
    angle_rad: float  # from its own pointing


class Turning:
    """Where it takes an attitude, None is the body's own pointing."""

    def __init__(self, body: RigidBody, directions: tuple[Three, ...]) -> None:
        self.body, self.nozzles = body, tuple(map(_unit, directions))
        self.near_rad = _NEAR_SHARE * math.radians(body.tolerance_deg)
        self.for_burn = lru_cache(maxsize=512)(self._for_burn)
        self.own: Four | None = NADIR if body.pointing == "nadir" else None
        """The attitude of its own pointing, if that is fixed in RTN."""

    @staticmethod
    def of(vehicle: Vehicle) -> "Turning | None":
        directions = vehicle.thruster and vehicle.thruster.body_directions
        return _turning(vehicle.body, directions or ()) if vehicle.body else None

    @property
    def own_directions(self) -> list[Three]:
        """In RTN: those of the thrust that needs no turn."""
        return [_at_nadir(nozzle) for nozzle in self.nozzles] if self.own else []

    @property
    def greatest_area(self) -> Four:
        """A corner first: Σ faces·|u| is largest with u along the faces."""
        faces_m2 = self.body.faces_m2
        return self.aimed(faces_m2 if any(faces_m2) else _AXES[0], _AXES[1])

    @property
    def least_area(self) -> Four:
        faces_m2 = self.body.faces_m2
        return self.aimed(_AXES[faces_m2.index(min(faces_m2))], _AXES[1])

    def aimed(self, body_axis: Three, along_rtn: Three) -> Four:
        """The attitude that lays this axis along that direction, by the least turn from nadir.

        The least turn's roll is singular at the opposite direction, where every burn against the
        track would be. So near there it first turns half round, in yaw if it can.
        """
        start, end = _at_nadir(_unit(body_axis)), _unit(along_rtn)
        if _dot(start, end) > _FAR_COSINE:
            return _product(_swing(start, end), NADIR)
        pivot = _AXES[0] if abs(start[0]) < 0.9 else _AXES[1]
        x, y, z = _unit(_cross(_cross(start, pivot), start))
        opposite = -start[0], -start[1], -start[2]
        return _product(_swing(opposite, end), _product((0.0, x, y, z), NADIR))

    def _for_burn(self, force_rtn: Three) -> Aim | None:
        """With the nozzle that needs the least turn. None if the thruster turns by itself."""
        if not (self.nozzles and any(force_rtn)):
            return None
        cosines = [_dot(_at_nadir(nozzle), force_rtn) for nozzle in self.nozzles]
        index = cosines.index(max(cosines))
        attitude = self.aimed(self.nozzles[index], force_rtn)
        return Aim(index, attitude, self.angle_rad(None, attitude))

    def angle_rad(self, first: Four | None, second: Four | None) -> float:
        """To or from the Sun it is the largest there can be, so that a burn may move in time."""
        if first == second:
            return 0.0
        first, second = first or self.own, second or self.own
        return angle_rad(first, second) if first and second else math.pi

    def between_burns_s(self, first_rtn: Three, second_rtn: Three) -> float:
        first, second = self.for_burn(tuple(first_rtn)), self.for_burn(tuple(second_rtn))
        return self.turn_s(first.attitude, second.attitude) if first and second else 0.0

    def is_own(self, attitude: Four | None) -> bool:
        return self.angle_rad(attitude, None) <= self.near_rad

    def turn_s(self, first: Four | None, second: Four | None) -> float:
        """Until it has settled."""
        return self.time_s(self.angle_rad(first, second))

    def time_s(self, turn_rad: float) -> float:
        return self.slew_s(turn_rad) + self.body.settle_s if turn_rad > self.near_rad else 0.0

    def slew_s(self, turn_rad: float) -> float:
        rate_deg_s = self.body.slew_deg_s
        if not self.own:
            rate_deg_s = max(rate_deg_s - _SUN_DEG_S, rate_deg_s / 2)
        return _SPARE_RATIO * math.degrees(turn_rad) / rate_deg_s


_turning = lru_cache(maxsize=256)(Turning)


# A plan asks for thousands of attitudes one at a time, for which arrays are far too slow.


def angle_rad(first: Four, second: Four) -> float:
    w, x, y, z = _product((first[0], -first[1], -first[2], -first[3]), second)
    return 2 * math.atan2(math.hypot(x, y, z), abs(w))


def _at_nadir(axis: Three) -> Three:
    return -axis[2], axis[0], -axis[1]


def _swing(start: Three, end: Three) -> Four:
    w, (x, y, z) = 1 + _dot(start, end), _cross(start, end)
    size = math.hypot(w, x, y, z)
    return w / size, x / size, y / size, z / size


def _product(first: Four, second: Four) -> Four:
    (a, b, c, d), (w, x, y, z) = first, second
    return (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )


def _unit(vector: Three) -> Three:
    size = math.hypot(*vector)
    return float(vector[0] / size), float(vector[1] / size), float(vector[2] / size)


def _dot(a: Three, b: Three) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: Three, b: Three) -> Three:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
