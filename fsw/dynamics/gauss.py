"""Gauss's variational equations: what an impulse does to an orbit's elements, without J2.

`gauss_matrices` gives them in the nonsingular elements of Anderson and Schaub, with the equation
numbers of their 2012 paper. `gauss_effects` gives them in relative orbital elements.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from interfaces.astro.arrays import Array, State
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.elements import Orbit, equinoctial, mean_anomaly, true_anomaly

DRIFT_PER_ORBIT = 3 * math.pi  # The metres along the track, each orbit, for a metre of δa.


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

    def to_orbit(self, sense: float = 1.0) -> Orbit:
        """Raises ValueError unless the orbit is closed."""
        a_m, xi, eta, zeta, psi, longitude_rad = self
        e, perigee_rad = math.hypot(xi, eta), math.atan2(xi, eta)
        if not (a_m > 0 and e < 1 and math.hypot(zeta, psi) < 1):
            raise ValueError("the elements are not those of a closed orbit")
        cosine = math.sqrt(1 - zeta**2 - psi**2)
        mean_rad = perigee_rad + mean_anomaly(longitude_rad - perigee_rad, e)
        return Orbit(a_m, eta, xi, psi / cosine, zeta / cosine, mean_rad, sense)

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


def gauss_effects(
    times_s: Array, states: Array, samples_s: Array, desired: Sequence[Orbit]
) -> Array:
    """[time, sample, 6, 3]: what 1 m/s on each RTN axis at each time does to each later miss.

    A miss is δa, along-track, the e vector about the desired perigee and the i vector about the
    desired node, all in m.
    """
    positions_m, velocities_m_s = states[:, :3], states[:, 3:]
    radii_m = np.linalg.norm(positions_m, axis=1)
    climbs_m_s = (positions_m * velocities_m_s).sum(axis=1) / radii_m
    speeds_m_s = np.sqrt((velocities_m_s**2).sum(axis=1) - climbs_m_s**2)
    radius, climb, speed = radii_m[:, None], climbs_m_s[:, None], speeds_m_s[:, None]

    axes = np.array([orbit.basis()[:2] for orbit in desired])
    places = positions_m @ (axes[:, 0] + 1j * axes[:, 1]).T
    places /= np.abs(places)
    from_perigee = places * np.exp([-1j * orbit.perigee_rad for orbit in desired])
    from_node = places * np.exp([-1j * orbit.node_rad for orbit in desired])
    a_m, e, rate_rad_s = desired[0].a_m, desired[0].e, desired[0].rate_rad_s
    coasts_s = samples_s - times_s[:, None]

    effects = np.zeros((*places.shape, 6, 3))
    shapes = -1j * speed, 2 * speed - 1j * climb
    for axis, (shape, along_m_s) in enumerate(zip(shapes, (climb, speed), strict=True)):
        raise_m = 2 * a_m**2 * along_m_s / MU_M3_S2
        shape_m = a_m * radius * shape * from_perigee / MU_M3_S2
        effects[..., 0, axis] = raise_m
        effects[..., 1, axis] = e / (1 + (1 - e * e) ** 0.5) * shape_m.imag
        effects[..., 1, axis] -= 1.5 * rate_rad_s * coasts_s * raise_m
        effects[..., 2, axis], effects[..., 3, axis] = shape_m.real, shape_m.imag
    effects[..., 1, 0] -= 2 * radius / (rate_rad_s * a_m)
    plane_m = a_m / speed * from_node
    effects[..., 4, 2], effects[..., 5, 2] = plane_m.real, plane_m.imag
    return effects * (coasts_s >= 0)[..., None, None]
