"""The radial, transverse, normal (RTN) frame and the rotating Hill frame."""

import math

import numpy as np

from interfaces.astro.arrays import Array, State


def rtn_basis(state: State) -> Array:
    """Rows: the radial, transverse and normal axes in GCRF. Takes one state or a stack."""
    position, velocity = state[..., :3], state[..., 3:6]
    radial = _unit(position)
    normal = _unit(_cross(position, velocity))
    return np.stack([radial, _cross(normal, radial), normal], axis=-2)


def to_hill(chief: State, deputy: State, chief_normal_m_s2: float = 0.0) -> State:
    """The deputy's position and velocity as seen in the chief's rotating frame.

    A force on the chief along its orbit normal, such as J2, rolls that frame; pass its
    acceleration to get exactly the rate of the relative position.
    """
    basis = rtn_basis(chief)
    position = basis @ (deputy[:3] - chief[:3])
    velocity = basis @ (deputy[3:] - chief[3:])
    return np.concatenate([position, velocity - _cross(_spin(chief, chief_normal_m_s2), position)])


def from_hill(chief: State, hill: State, chief_normal_m_s2: float = 0.0) -> State:
    """The inverse of `to_hill`."""
    basis = rtn_basis(chief)
    velocity = hill[3:] + _cross(_spin(chief, chief_normal_m_s2), hill[:3])
    return chief + np.concatenate([hill[:3] @ basis, velocity @ basis])


def _spin(chief: State, normal_m_s2: float) -> Array:
    """The Hill frame's angular velocity on its own axes, in rad/s."""
    radius_m = math.hypot(*chief[:3])
    momentum_m2_s = math.hypot(*_cross(chief[:3], chief[3:]))
    return np.array([radius_m * normal_m_s2 / momentum_m2_s, 0.0, momentum_m2_s / radius_m**2])


def _cross(a: Array, b: Array) -> Array:
    """Several times quicker than numpy's on small arrays."""
    ahead, behind = [1, 2, 0], [2, 0, 1]
    return a[..., ahead] * b[..., behind] - a[..., behind] * b[..., ahead]


def _unit(vectors: Array) -> Array:
    return vectors / np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True))
