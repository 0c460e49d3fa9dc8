"""A sighting as a measurement: its residual, its slope against the gap, and its noise.

The gap is the object's position less the observer's. Both kinds are linear in the gap's direction
and its inverse length, in which `relative_filter` makes its corrections.
"""

import math
from typing import NamedTuple

import numpy as np

from interfaces.astro.arrays import Array
from interfaces.messages.sightings import Bearing, Sighting

_LEAST_SIGMA_RAD, _LEAST_SIGMA_M = 1e-5, 0.005  # No model of the motion is finer.
_LEAST_COSINE = 0.05  # A bearing that is further off counts as this far off.
CAMERA_BIAS, RANGE_BIAS, BIASES = slice(0, 2), 2, 3


class Measurement(NamedTuple):
    residual: Array
    by_gap: Array  # [row, 3]
    by_bias: Array  # [row, bias]
    sigma: float  # of each row


def measurement(sighting: Sighting, gap_m: Array, normal: Array, biases: Array) -> Measurement:
    """Against a predicted gap. `normal` is that of the observer's orbit."""
    range_m = max(math.hypot(*gap_m), _LEAST_SIGMA_M)
    ahead = gap_m / range_m
    if isinstance(sighting, Bearing):
        axes, direction = across(ahead, normal), unit(np.array(sighting.direction))
        by_bias = np.eye(2, BIASES) * (sighting.sensor == "camera")
        depth = float(direction @ ahead)
        residual = axes @ direction / max(depth, _LEAST_COSINE) - by_bias @ biases
        if depth < _LEAST_COSINE:
            residual = unit(residual + 1e-9) / _LEAST_COSINE
        return Measurement(residual, axes / range_m, by_bias, noise(sighting))
    ratio = range_m / max(sighting.range_m - biases[RANGE_BIAS], _LEAST_SIGMA_M)
    return Measurement(
        np.array([range_m * (1 - ratio)]),
        ahead[None],
        np.eye(1, BIASES, RANGE_BIAS),
        noise(sighting),
    )


def noise(sighting: Sighting) -> float:
    if isinstance(sighting, Bearing):
        return max(sighting.sigma_rad, _LEAST_SIGMA_RAD)
    return max(sighting.sigma_m, _LEAST_SIGMA_M)


def across(ahead: Array, normal: Array) -> Array:
    """[2, 3]: at right angles to a unit vector; the first is in the orbit's plane."""
    (x, y, z), (p, q, r) = ahead.tolist(), normal.tolist()
    a, b, c = unit(np.array([q * z - r * y + 1e-12, r * x - p * z + 2e-12, p * y - q * x])).tolist()
    return np.array([[a, b, c], [y * c - z * b, z * a - x * c, x * b - y * a]])


def unit(vector: Array) -> Array:
    return vector / max(math.hypot(*vector), 1e-300)
