"""Hamilton's unit quaternions (w, x, y, z). Each function takes one, or a stack of them.

An attitude q turns a vector on the body's axes into the spacecraft's RTN frame: q v q*.
"""

import numpy as np
from numpy.typing import ArrayLike

from interfaces.astro.arrays import Array

NADIR = (0.5, -0.5, -0.5, 0.5)
"""x along the track, y against the orbit's normal and z to the Earth."""


def product(first: ArrayLike, second: ArrayLike) -> Array:
    """The rotation that is `second`, and then `first`."""
    a, b, c, d = np.moveaxis(np.asarray(first, float), -1, 0)
    w, x, y, z = np.moveaxis(np.asarray(second, float), -1, 0)
    parts = (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y - b * z + c * w + d * x,
        a * z + b * y - c * x + d * w,
    )
    return np.stack(parts, axis=-1)


def inverse(quaternion: ArrayLike) -> Array:
    return np.asarray(quaternion, float) * (1.0, -1.0, -1.0, -1.0)


def rotated(quaternion: ArrayLike, vector: ArrayLike) -> Array:
    quaternion, vector = np.asarray(quaternion, float), np.asarray(vector, float)
    twice = 2 * np.cross(quaternion[..., 1:], vector)
    return vector + quaternion[..., :1] * twice + np.cross(quaternion[..., 1:], twice)


def about(rotation_rad: ArrayLike) -> Array:
    """The turn about a vector, by its length."""
    half_rad = np.asarray(rotation_rad, float) / 2
    size_rad = np.linalg.norm(half_rad, axis=-1, keepdims=True)
    return np.concatenate([np.cos(size_rad), half_rad * np.sinc(size_rad / np.pi)], axis=-1)


def angle_rad(first: ArrayLike, second: ArrayLike) -> Array:
    """Of the shortest turn from one attitude to the other."""
    turn = product(inverse(first), second)
    return 2 * np.arctan2(np.linalg.norm(turn[..., 1:], axis=-1), np.abs(turn[..., 0]))
