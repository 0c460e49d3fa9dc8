"""Orbital elements: an equinoctial set for computing and the classical set for people."""

import cmath
import math
from typing import NamedTuple, Self

import numpy as np

from interfaces.astro.arrays import Array, State
from interfaces.astro.compiled import kernel
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2

_ROUNDING = 1e-12  # An e or tan(i/2) below this has no direction.


class Classical(NamedTuple):
    """Keplerian elements. The node is 0 on an equatorial orbit, the perigee 0 on a circular one."""

    a_m: float
    e: float
    i_rad: float
    raan_rad: float
    argp_rad: float
    mean_anomaly_rad: float


class Orbit(NamedTuple):
    """Equinoctial elements (Broucke and Cefola 1972), regular for every closed orbit.

    A retrograde orbit (`sense` −1) is described in a frame turned half a turn about x, in which
    it is prograde. Angles in the plane count from the first axis of `basis`.
    """

    a_m: float
    ex: float
    ey: float
    hx: float  # tan(i/2) cos Ω
    hy: float
    mean_longitude_rad: float
    sense: float = 1.0

    @classmethod
    def from_state(cls, state: State) -> Self:
        """The osculating elements. Raises ValueError unless the orbit is closed."""
        sense = sense_of(state)
        orbit = cls(*equinoctial(state, sense), sense)
        if not (orbit.a_m > 0 and orbit.e < 1 and math.isfinite(sum(orbit))):
            raise ValueError("the state is not on a closed orbit")
        return orbit

    @classmethod
    def from_classical(cls, elements: Classical) -> Self:
        a_m, e, i_rad, raan_rad, argp_rad, mean_anomaly_rad = elements
        sense = 1.0 if math.cos(i_rad) >= 0 else -1.0
        tilt_rad = i_rad if sense > 0 else i_rad - math.pi
        node = cmath.rect(math.tan(tilt_rad / 2), sense * raan_rad)
        perigee_rad = argp_rad + sense * raan_rad
        perigee = cmath.rect(e, perigee_rad)
        longitude_rad = (perigee_rad + mean_anomaly_rad) % math.tau
        return cls(a_m, perigee.real, perigee.imag, node.real, node.imag, longitude_rad, sense)

    def to_classical(self) -> Classical:
        node_rad = self.node_rad
        perigee_rad = self.perigee_rad
        return Classical(
            self.a_m,
            self.e,
            self.i_rad,
            _positive(self.sense * node_rad),
            _positive(perigee_rad - node_rad),
            _positive(self.mean_longitude_rad - perigee_rad),
        )

    def to_state(self) -> State:
        e, perigee_rad = self.e, self.perigee_rad
        anomaly_rad = eccentric_anomaly(self.mean_longitude_rad - perigee_rad, e)
        cosine, sine, eta = math.cos(anomaly_rad), math.sin(anomaly_rad), math.sqrt(1 - e * e)
        turn = cmath.rect(self.a_m, perigee_rad)
        position = turn * complex(cosine - e, eta * sine)
        velocity = turn * complex(-sine, eta * cosine) * self.rate_rad_s / (1 - e * cosine)
        planar = np.array([[position.real, position.imag], [velocity.real, velocity.imag]])
        return (planar @ self.basis()[:2]).ravel()

    def basis(self) -> Array:
        """Rows: two axes in the orbit's plane, then its normal, in GCRF."""
        hx, hy, sense = self.hx, self.hy, self.sense
        rows = [
            [1 + hx * hx - hy * hy, sense * 2 * hx * hy, sense * -2 * hy],
            [2 * hx * hy, sense * (1 - hx * hx + hy * hy), sense * 2 * hx],
            [2 * hy, sense * -2 * hx, sense * (1 - hx * hx - hy * hy)],
        ]
        return np.array(rows) / (1 + hx * hx + hy * hy)

    @property
    def e(self) -> float:
        return math.hypot(self.ex, self.ey)

    @property
    def i_rad(self) -> float:
        tilt_rad = 2 * math.atan(math.hypot(self.hx, self.hy))
        return tilt_rad if self.sense > 0 else math.pi - tilt_rad

    @property
    def node_rad(self) -> float:
        """The angle in the plane of the ascending node."""
        if math.hypot(self.hx, self.hy) < _ROUNDING:
            return 0.0
        return math.atan2(self.sense * self.hy, self.sense * self.hx)

    @property
    def perigee_rad(self) -> float:
        """The angle in the plane of the perigee."""
        return self.node_rad if self.e < _ROUNDING else math.atan2(self.ey, self.ex)

    @property
    def true_longitude_rad(self) -> float:
        perigee_rad = self.perigee_rad
        return perigee_rad + true_anomaly(self.mean_longitude_rad - perigee_rad, self.e)

    @property
    def rate_rad_s(self) -> float:
        """The Keplerian mean motion."""
        return math.sqrt(MU_M3_S2 / self.a_m**3)

    @property
    def period_s(self) -> float:
        return math.tau / self.rate_rad_s

    @property
    def perigee_altitude_m(self) -> float:
        return self.a_m * (1 - self.e) - EARTH_RADIUS_M


def wrap(angle_rad: float) -> float:
    """The same angle between −π and π."""
    return math.remainder(angle_rad, math.tau)


def eccentric_anomaly(mean_anomaly_rad: float, e: float) -> float:
    """Solve Kepler's equation, keeping the count of revolutions."""
    reduced_rad = wrap(mean_anomaly_rad)
    anomaly_rad = reduced_rad + math.copysign(0.85 * e, reduced_rad)  # Danby's starter
    for _ in range(50):
        residual_rad = anomaly_rad - e * math.sin(anomaly_rad) - reduced_rad
        anomaly_rad -= residual_rad / (1 - e * math.cos(anomaly_rad))
        if abs(residual_rad) < 1e-14:
            break
    return anomaly_rad + (mean_anomaly_rad - reduced_rad)


def true_anomaly(mean_anomaly_rad: float, e: float) -> float:
    """The true anomaly in radians, keeping the count of revolutions."""
    return _stretch(eccentric_anomaly(mean_anomaly_rad, e), e)


def mean_anomaly(true_anomaly_rad: float, e: float) -> float:
    """The mean anomaly in radians, keeping the count of revolutions."""
    eccentric_rad = _stretch(true_anomaly_rad, -e)
    return eccentric_rad - e * math.sin(eccentric_rad)


def _stretch(anomaly_rad: float, e: float) -> float:
    beta = e / (1 + math.sqrt(1 - e * e))
    sine, cosine = math.sin(anomaly_rad), math.cos(anomaly_rad)
    return anomaly_rad + 2 * math.atan2(beta * sine, 1 - beta * cosine)


def _positive(angle_rad: float) -> float:
    angle_rad %= math.tau
    return 0.0 if math.tau - angle_rad < 1e-15 else angle_rad


@kernel
def sense_of(state: State) -> float:
    """1 for a prograde orbit, −1 for a retrograde one."""
    return 1.0 if state[0] * state[4] - state[1] * state[3] >= 0 else -1.0


@kernel
def equinoctial(state: State, sense: float) -> tuple[float, float, float, float, float, float]:
    """The first six fields of `Orbit`."""
    x, y, z = state[0], sense * state[1], sense * state[2]
    vx, vy, vz = state[3], sense * state[4], sense * state[5]
    radius = math.sqrt(x * x + y * y + z * z)
    a = 1 / (2 / radius - (vx * vx + vy * vy + vz * vz) / MU_M3_S2)
    mx, my, mz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
    momentum = math.sqrt(mx * mx + my * my + mz * mz)
    hx, hy = -my / (momentum + mz), mx / (momentum + mz)

    cos_longitude, sin_longitude = (x - z * hy) / radius, (y + z * hx) / radius
    e_cos = momentum * momentum / (MU_M3_S2 * radius) - 1
    e_sin = momentum * (x * vx + y * vy + z * vz) / (MU_M3_S2 * radius)
    ex = e_cos * cos_longitude + e_sin * sin_longitude
    ey = e_cos * sin_longitude - e_sin * cos_longitude

    eta = math.sqrt(1 - ex * ex - ey * ey)
    centre = 2 * math.atan(e_sin / (1 + eta + e_cos)) + eta * e_sin / (1 + e_cos)  # f − M
    return a, ex, ey, hx, hy, math.atan2(sin_longitude, cos_longitude) - centre
