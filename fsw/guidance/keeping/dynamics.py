"""The linear dynamics of a miss: how J2 carries it on, and what an impulse does to it."""

import cmath
import math

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.gauss import gauss_effects
from interfaces.astro.arrays import Array
from interfaces.astro.averaging import secular_rates
from interfaces.astro.elements import Orbit, eccentric_anomaly

# The state is the miss, the steady rates that the forecast lacks, and a passing rate of δa.
MISS, BIAS, GUST, STATES = slice(0, 6), slice(6, 12), 12, 13
GUST_LIFE_S = 1.5 * 86400  # The thermosphere cools in about this long after a storm.

_DIFFERENCE_STEP = 1e-6  # of a, of e and of i
_FLAT_SIN_I = 1e-9  # Such an orbit has no node for the axes to follow.
_TAYLOR_TERMS = 8


class MissDynamics:
    """About a desired orbit, on the axes of `MeanElementTarget.keeping_axes_rad`."""

    def __init__(self, desired: Orbit, axes_rad: tuple[float, float], j2: float) -> None:
        self._desired, self._axes_rad = desired, axes_rad
        self._matrix = np.zeros((STATES, STATES))
        self._matrix[MISS, MISS] = _j2_jacobian(desired, axes_rad, j2)
        self._matrix[MISS, BIAS] = np.eye(6)
        self._matrix[0, GUST], self._matrix[GUST, GUST] = 1.0, -1 / GUST_LIFE_S
        terms = [np.eye(STATES)]
        for power in range(1, _TAYLOR_TERMS + 1):
            terms.append(terms[-1] @ self._matrix / power)
        self._taylor_terms = np.reshape(terms, (len(terms), -1))
        self._carried: dict[float, Array] = {}

    def transition(self, span_s: float) -> Array:
        if span_s not in self._carried:
            self._carried[span_s] = self.transitions([span_s])[0]
        return self._carried[span_s]

    def transitions(self, spans_s: ArrayLike) -> Array:
        """[span, state, state]: the matrix exponential, by scaling and squaring."""
        spans_s = np.asarray(spans_s, dtype=np.float64)
        fastest_per_s = max(1 / GUST_LIFE_S, abs(self._matrix[3, 2]))
        halvings = math.ceil(
            math.log2(max(4 * fastest_per_s * np.abs(spans_s).max(initial=0), 1.0))
        )
        powers = np.vander(spans_s / 2**halvings, _TAYLOR_TERMS + 1, increasing=True)
        result = (powers @ self._taylor_terms).reshape(-1, STATES, STATES)
        for _ in range(halvings):
            result = result @ result
        return result

    def gains(self, anomalies_rad: Array) -> Array:
        """[place, 6, 3]: the step in the miss for 1 m/s on each RTN axis, this far on the orbit."""
        orbit, zeros = self._desired, np.zeros(len(anomalies_rad))
        states = _kepler_states(orbit, anomalies_rad)
        gains = gauss_effects(zeros, states, zeros[:1], [orbit])[:, 0]
        origins_rad = orbit.perigee_rad, orbit.node_rad
        for row, origin_rad, axis_rad in zip((2, 4), origins_rad, self._axes_rad, strict=True):
            turned = (gains[:, row] + 1j * gains[:, row + 1]) * cmath.rect(1, origin_rad - axis_rad)
            gains[:, row], gains[:, row + 1] = turned.real, turned.imag
        return gains


def _j2_jacobian(orbit: Orbit, axes_rad: tuple[float, float], j2: float) -> Array:
    """The rate of each component of the miss for a metre of each, to first order in J2."""
    shape_rad, plane_rad = axes_rad
    a_m, sin_i, cos_i = orbit.a_m, math.sin(orbit.i_rad), math.cos(orbit.i_rad)

    def rates(da: float = 0.0, de: float = 0.0, di_rad: float = 0.0) -> Array:
        return np.array(secular_rates(a_m * (1 + da), orbit.e + de, cos_i - sin_i * di_rad, j2))

    slopes = [
        (rates(*by) - rates(*-by)) / (2 * _DIFFERENCE_STEP) for by in _DIFFERENCE_STEP * np.eye(3)
    ]
    perigee = np.array([f(orbit.perigee_rad - shape_rad) for f in (math.cos, math.sin)])
    node = np.array([f(orbit.node_rad - plane_rad) for f in (math.cos, math.sin)])
    picks = np.zeros((3, 6))
    picks[0, 0], picks[1, 2:4], picks[2, 4:] = 1.0, perigee, node
    of_node, of_perigee, of_anomaly = np.transpose(slopes) @ picks
    of_apsides = of_perigee + cos_i * of_node

    # Each vector turns with its own orbit, against axes that follow the perigee, the node or none.
    node_rate, perigee_rate, _ = rates()
    plane_rate = 0.0 if plane_rad == orbit.node_rad and sin_i > _FLAT_SIN_I else cos_i * node_rate
    shape_rate = perigee_rate + plane_rate if shape_rad == plane_rad else 0.0
    quarter_turn = np.array([[0.0, -1.0], [1.0, 0.0]])
    jacobian = np.zeros((6, 6))
    jacobian[1] = of_anomaly + of_apsides
    jacobian[2:4] = orbit.e * np.outer(quarter_turn @ perigee, of_apsides)
    jacobian[4:] = sin_i * np.outer(quarter_turn @ node, of_node)
    jacobian[2:4, 2:4] += shape_rate * quarter_turn
    jacobian[4:, 4:] += plane_rate * quarter_turn
    return jacobian


def _kepler_states(orbit: Orbit, anomalies_rad: Array) -> Array:
    """The states so much further on in mean anomaly."""
    e, perigee_rad = orbit.e, orbit.perigee_rad
    means_rad = (orbit.mean_longitude_rad - perigee_rad + anomalies_rad).tolist()
    turns = np.exp(1j * np.array([eccentric_anomaly(mean_rad, e) for mean_rad in means_rad]))
    to_perigee_m, eta = cmath.rect(orbit.a_m, perigee_rad), math.sqrt(1 - e * e)
    planar = to_perigee_m * np.column_stack(
        [
            turns.real - e + 1j * eta * turns.imag,
            (1j * eta * turns.real - turns.imag) * orbit.rate_rad_s / (1 - e * turns.real),
        ]
    )
    return (np.stack([planar.real, planar.imag], axis=2) @ orbit.basis()[:2]).reshape(-1, 6)
