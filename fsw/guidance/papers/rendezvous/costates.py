"""Sengupta's optimal control in scaled variables, to second order in the separation.

Lengths are over the chief's radius, and its true anomaly f stands for time (equation 4). The
paper takes its matrices L, M and N from elsewhere; here they are integrated. The second-order
terms are derived afresh from the Hamiltonian, since equations 17 and 31 have slips.
"""

import math
from typing import NamedTuple

import numpy as np

from interfaces.astro.arrays import Array, State
from interfaces.astro.frames import rtn_basis

_STEP_RAD = 0.01  # of true anomaly: the quadrature's error is then under the second-order model's
_LEAST_STEPS = 200  # A short transfer needs as fine a history of its control as a long one.


class Extremal(NamedTuple):
    """Each is indexed first by anomaly."""

    anomalies_rad: Array
    states: Array
    costates: Array
    controls: Array
    """On the chaser's own RTN axes, in units of μ/p²."""


def scaled(hill: State, chief: State) -> Array:
    """Equation 4."""
    radius_m = math.hypot(*chief[:3])
    radial_m_s, transverse_m_s, _ = rtn_basis(chief) @ chief[3:]
    position = hill[:3] / radius_m
    return np.concatenate([position, (hill[3:] - radial_m_s * position) / transverse_m_s])


def relative_rotation(states: Array) -> Array:
    """From the chaser's RTN axes to the chief's, exactly (41 to 43), for scaled states."""
    x, y, z, vx, vy, vz = np.moveaxis(states, -1, 0)
    # The part of the velocity that lies along the chaser's radius has no bearing on its axes.
    chaser = np.stack([1 + x, y, z, vx - y, 1 + x + vy, vz], axis=-1)
    return np.swapaxes(rtn_basis(chaser), -1, -2)


def extremal(
    e: float,
    anomalies_rad: tuple[float, float],
    ends: tuple[Array, Array],
    inverse_weights: Array,
    second_order: bool = True,
) -> Extremal:
    """The path between two scaled states (32), and its control (17a).

    `inverse_weights` holds the inverses of the weights, radial first; 0 forbids thrust on an axis.
    """
    span_rad = anomalies_rad[1] - anomalies_rad[0]
    steps = max(math.ceil(span_rad / _STEP_RAD), _LEAST_STEPS)
    anomalies = np.linspace(*anomalies_rad, steps + 1)
    step_rad, nearness = span_rad / steps, 1 + e * np.cos(anomalies)  # p over r

    forward = _transitions(e, anomalies)  # L
    back = np.linalg.inv(forward)  # M
    steering = back[:, :, 3:] * (inverse_weights / nearness[:, None] ** 4)[:, None]
    gramian_rate = steering @ back[:, :, 3:].transpose(0, 2, 1)
    gramian = _running_integral(gramian_rate, step_rad)  # N

    def solved(state_terms: Array, costate_terms: Array) -> tuple[Array, Array]:
        """The states and costates when these terms are added to their linear rates (29)."""
        turned = _running_integral(np.einsum("nji,nj->ni", forward, costate_terms), step_rad)
        pushes = np.einsum("nij,nj->ni", back, state_terms)
        pushes -= np.einsum("nij,nj->ni", gramian_rate, turned)
        unsteered = ends[0] + _running_integral(pushes, step_rad)
        first = np.linalg.lstsq(gramian[-1], unsteered[-1] - back[-1] @ ends[1], rcond=1e-15)[0]
        return (
            np.einsum("nij,nj->ni", forward, unsteered - gramian @ first),
            np.einsum("nji,nj->ni", back, first + turned),
        )

    states, costates = solved(*np.zeros((2, steps + 1, 6)))
    if second_order:
        states, costates = solved(*_second_order_terms(states, costates, nearness, inverse_weights))
    primer = np.einsum("nji,nj->ni", relative_rotation(states), costates[:, 3:])
    return Extremal(anomalies, states, costates, -inverse_weights * primer / nearness[:, None])


def _second_order_terms(
    states: Array, costates: Array, nearness: Array, inverse_weights: Array
) -> tuple[Array, Array]:
    """Equation 24: the curvature of gravity, and the turn between the two frames."""
    x, y, z, _, _, vz = states.T
    p, q, r = costates[:, 3:].T
    gravity, thrust, zero = 3 / nearness, nearness**-4, np.zeros_like(x)
    xy, xz, yz = (
        inverse_weights[1] - inverse_weights[0],
        inverse_weights[2] - inverse_weights[0],
        inverse_weights[2] - inverse_weights[1],
    )
    accelerations = [
        gravity * ((y * y + z * z) / 2 - x * x) + thrust * (xy * y * q + xz * z * r),
        gravity * x * y + thrust * (xy * y * p + yz * vz * r),
        gravity * x * z + thrust * (xz * z * p + yz * vz * q),
    ]
    costate_rates = [
        -gravity * (y * q + z * r - 2 * x * p),
        -gravity * (x * q + y * p) - thrust * xy * p * q,
        -gravity * (x * r + z * p) - thrust * xz * p * r,
        zero,
        zero,
        -thrust * yz * q * r,
    ]
    return np.array([zero, zero, zero, *accelerations]).T, np.array(costate_rates).T


def _transitions(e: float, anomalies_rad: Array) -> Array:
    """The Tschauner–Hempel transition matrix from the first anomaly to each, by Runge–Kutta."""
    step_rad, identity = anomalies_rad[1] - anomalies_rad[0], np.eye(6)
    start, middle, end = (_system(e, anomalies_rad[:-1] + s * step_rad) for s in (0, 0.5, 1))
    second = middle @ (identity + step_rad / 2 * start)
    third = middle @ (identity + step_rad / 2 * second)
    fourth = end @ (identity + step_rad * third)
    transitions = [identity]
    for step in identity + step_rad / 6 * (start + 2 * second + 2 * third + fourth):
        transitions.append(step @ transitions[-1])
    return np.array(transitions)


def _system(e: float, anomalies_rad: Array) -> Array:
    """A(f) of equation 8."""
    matrices = np.zeros((len(anomalies_rad), 6, 6))
    matrices[:, :3, 3:] = np.eye(3)
    matrices[:, 3, 0] = 3 / (1 + e * np.cos(anomalies_rad))
    matrices[:, 3, 4], matrices[:, 4, 3], matrices[:, 5, 2] = 2, -2, -1
    return matrices


def _running_integral(rates: Array, step: float) -> Array:
    return step * (np.cumsum(rates, axis=0) - (rates + rates[0]) / 2)
