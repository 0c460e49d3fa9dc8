"""What a picture of an approach is made of, as closed curves on two of the chief's Hill axes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull

from interfaces.astro.arrays import Array
from interfaces.messages.corridor import Corridor

AXES = "Radial", "Along-track", "Cross-track"
_CIRCLE = np.array([(math.cos(a), math.sin(a)) for a in np.linspace(0, math.tau, 73)])


class View(NamedTuple):
    title: str
    axes: list[int]  # across, and up


_VIEWS = View("From the side", [1, 0]), View("From above", [1, 2]), View("From behind", [2, 0])


def views(corridor: Corridor | None) -> list[View]:
    """The two that show the corridor's length."""
    longest = int(np.abs(corridor.axis).argmax()) if corridor else 1
    return [view for view in _VIEWS if longest in view.axes]


def ellipse(centre_m: ArrayLike, radii_m: ArrayLike) -> Array:
    return np.asarray(centre_m) + _CIRCLE * np.asarray(radii_m)


def cone(corridor: Corridor, length_m: float, view: View) -> Array:
    """Its silhouette, as far as a sphere of this radius."""
    axis, half_rad = (
        np.divide(corridor.axis, math.hypot(*corridor.axis)),
        math.radians(corridor.half_angle_deg),
    )
    across = np.linalg.svd(axis[None])[2][1:]
    rings = (
        math.cos(a) * axis + math.sin(a) * _CIRCLE @ across for a in np.linspace(0, half_rad, 6)
    )
    points_m = length_m * np.vstack([np.zeros(3), *rings])[:, view.axes]
    corners = ConvexHull(points_m).vertices
    return points_m[[*corners, corners[0]]]


def within(path_m: Array, radius_m: float) -> Array:
    """The start of a path [point, 3], as far as its first point beyond this radius."""
    beyond = np.flatnonzero(np.linalg.norm(path_m, axis=1) > radius_m)
    return path_m[: beyond[0] + 1] if len(beyond) else path_m
