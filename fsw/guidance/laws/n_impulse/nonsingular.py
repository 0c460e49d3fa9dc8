"""Anderson and Schaub's elements, their Gauss equations and their map to the Hill frame.

Equation numbers are those of the 2012 paper.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from interfaces.astro.arrays import Array, State
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.elements import equinoctial, true_anomaly


class Nonsingular(NamedTuple):
    """Equation 1. The set is singular at i = 180°, so a retrograde orbit takes `sense` −1."""

    a_m: float
    xi: float  # e sin(ω + Ω)
    eta: float  # e cos(ω + Ω)
    zeta: float  # sin(i/2) sin Ω
    psi: float  # sin(i/2) cos Ω
    longitude_rad: float  # f + ω + Ω

    @classmethod
    def from_state(cls, state: State, sense: float = 1.0) -> Self:
        """With `sense` −1, in the frame that `Orbit` uses for a retrograde orbit."""
        a_m, eta, xi, hx, hy, mean_longitude_rad = equinoctial(state, sense)
        perigee_rad, secant = math.atan2(xi, eta), math.sqrt(1 + hx * hx + hy * hy)
        true_rad = true_anomaly(mean_longitude_rad - perigee_rad, math.hypot(xi, eta))
        return cls(a_m, xi, eta, hy / secant, hx / secant, perigee_rad + true_rad)

    @property
    def latus_m(self) -> float:
        return self.a_m * (1 - self.xi**2 - self.eta**2)

    @property
    def momentum_m2_s(self) -> float:
        return math.sqrt(MU_M3_S2 * self.latus_m)


def gauss_matrices(elements: Nonsingular, longitudes_rad: Array) -> Array:
    """[longitude, 6, 3]: the change of each element for 1 m/s on each RTN axis (62 to 67)."""
    a, xi, eta, zeta, psi, _ = elements
    p, h = elements.latus_m, elements.momentum_m2_s
    sin, cos = np.sin(longitudes_rad), np.cos(longitudes_rad)
    r = p / (1 + eta * cos + xi * sin)
    lever = r / math.sqrt(1 - zeta**2 - psi**2)
    twist = lever * (zeta * cos - psi * sin)
    zero = np.zeros_like(r)
    rows = [
        [2 * a * a * (eta * sin - xi * cos), 2 * a * a * p / r, zero],
        [-p * cos, (p + r) * sin + r * xi, -eta * twist],
        [p * sin, (p + r) * cos + r * eta, xi * twist],
        [zero, zero, lever / 2 * ((1 - zeta**2) * sin - zeta * psi * cos)],
        [zero, zero, lever / 2 * ((1 - psi**2) * cos - zeta * psi * sin)],
        [zero, zero, -twist],
    ]
    return np.array(rows).transpose(2, 0, 1) / h


def phasing_rows(elements: Nonsingular, longitudes_rad: Array, coasts_s: Array) -> Array:
    """[longitude, 3]: how far 1 m/s on each axis moves the craft along the track, in m.

    The papers leave this out. It is the step in mean longitude, and the drift while coasting.
    """
    a, xi, eta, *_ = elements
    p, h = elements.latus_m, elements.momentum_m2_s
    e_cos = eta * np.cos(longitudes_rad) + xi * np.sin(longitudes_rad)
    e_sin = eta * np.sin(longitudes_rad) - xi * np.cos(longitudes_rad)
    r, root = p / (1 + e_cos), math.sqrt(p / a)
    step = [-2 * r * root - p * e_cos / (1 + root), (p + r) * e_sin / (1 + root), 0 * r]
    drift = -1.5 * math.sqrt(MU_M3_S2 / a**3) * coasts_s[:, None]
    return np.array(step).T * a / h + drift * gauss_matrices(elements, longitudes_rad)[:, 0]


def hill_matrix(chief: Nonsingular) -> Array:
    """The linear map from differences of the elements to a Hill-frame state (35)."""
    a, xi, eta, zeta, psi, longitude_rad = chief
    p, h = chief.latus_m, chief.momentum_m2_s
    sin, cos = math.sin(longitude_rad), math.cos(longitude_rad)
    r = p / (1 + eta * cos + xi * sin)
    v_r, v_t = h / p * (eta * sin - xi * cos), h / r
    secant = 1 / math.sqrt(1 - zeta**2 - psi**2)

    matrix = np.zeros((6, 6))
    matrix[0, :3] = r / a, -r / p * (2 * a * xi + r * sin), -r / p * (2 * a * eta + r * cos)
    matrix[0, 5] = r * v_r / v_t
    matrix[1, 3:] = -2 * r * psi, 2 * r * zeta, r
    matrix[2, 3] = 2 * r * secant * ((psi**2 - 1) * cos + zeta * psi * sin)
    matrix[2, 4] = -2 * r * secant * ((zeta**2 - 1) * sin + zeta * psi * cos)
    matrix[3, :3] = -v_r / (2 * a), (v_r * a * xi - h * cos) / p, (v_r * a * eta + h * sin) / p
    matrix[3, 5] = (1 / r - 1 / p) * h
    matrix[4, 0] = -3 * v_t / (2 * a)
    matrix[4, 1:3] = (3 * v_t * a * xi + 2 * h * sin) / p, (3 * v_t * a * eta + 2 * h * cos) / p
    matrix[4, 3:] = -2 * v_r * psi, 2 * v_r * zeta, -v_r
    matrix[5, 3] = 2 * h / p * secant * ((1 - psi**2) * (xi + sin) + zeta * psi * (eta + cos))
    matrix[5, 4] = 2 * h / p * secant * ((1 - zeta**2) * (eta + cos) + zeta * psi * (xi + sin))
    return matrix


def differences_from_hill(chief: Nonsingular, hill: State) -> Array:
    """The differences of the elements that give this Hill-frame state: the map's inverse."""
    return np.asarray(np.linalg.solve(hill_matrix(chief), hill), dtype=np.float64)
