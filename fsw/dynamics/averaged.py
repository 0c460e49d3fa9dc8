"""Orbit-averaged dynamics: J2, J3, drag and thrust, in steps of many orbits.

A state is ln a, then equinoctial e and h on axes that turn with the node, then the angle of those
axes, and the mean longitude on them. Only e turns under J2 there, and no orbit is singular.
Arrays have the state in their last axis.
"""

import cmath
import math
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from fsw.dynamics.atmosphere import standard_density_kg_m3
from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S, MU_M3_S2
from interfaces.astro.elements import Orbit, equinoctial

LOG_A, EX, EY, HX, HY, TURN, PHASE, STATES = range(8)
MOST_E = 0.95
DRAG_CELLS = 16  # Enough for the mean drag on any orbit.

_LOG_A_RANGE = math.log(0.9 * EARTH_RADIUS_M), math.log(2e9)
_FROZEN_E = 1.1697e-3  # −J3 / 2 J2
_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
_HEIGHTS_M = np.geomspace(90e3, 3000e3, 80)
_WIDEST_SWING_M = 100e3  # a e, of an orbit whose drag is smooth from one cell to the next
_LIMB_RAD = math.radians(0.8)  # The Sun's half width, and the clearance that burns keep from it.
_OBLIQUITY_RAD = math.radians(23.44)
_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)


class Averaged:
    """An orbit is cut into `cells` of equal time, each with a thrust that is fixed in RTN."""

    def __init__(self, model: OnboardModel, sense: float, cells: int, drag_m2_kg: float) -> None:
        self.model, self.sense, self.cells, self.drag_m2_kg = model, sense, cells, drag_m2_kg
        self._log_densities = _log_densities(model) if drag_m2_kg else None

    def state(self, orbit: Orbit, turn_rad: float = 0.0) -> Array:
        if orbit.sense != self.sense:
            orbit = Orbit(*equinoctial(orbit.to_state(), self.sense), self.sense)
        back = cmath.rect(1, -turn_rad)
        shape, plane = complex(orbit.ex, orbit.ey) * back, complex(orbit.hx, orbit.hy) * back
        vectors = shape.real, shape.imag, plane.real, plane.imag
        phase_rad = orbit.mean_longitude_rad - turn_rad
        return np.array([math.log(orbit.a_m), *vectors, turn_rad, phase_rad])

    def orbit(self, state: Array) -> Orbit:
        log_a, ex, ey, hx, hy, turn_rad, phase_rad = state.tolist()
        turn = cmath.rect(1, turn_rad)
        shape, plane = complex(ex, ey) * turn, complex(hx, hy) * turn
        vectors = shape.real, shape.imag, plane.real, plane.imag
        return Orbit(math.exp(log_a), *vectors, (phase_rad + turn_rad) % math.tau, self.sense)

    def rates_rad_s(self, states: Array) -> tuple[Array, Array, Array]:
        """Of the node, the perigee and the phase."""
        a_m, eta_squared = np.exp(states[..., LOG_A]), _eta_squared(states)
        cos_i, rate = _cos_i(states), np.sqrt(MU_M3_S2 / a_m**3)
        scale = 0.75 * self.model.environment.j2 * rate * (EARTH_RADIUS_M / a_m / eta_squared) ** 2
        perigee = scale * (5 * cos_i**2 - 1)
        anomaly = rate + scale * np.sqrt(eta_squared) * (3 * cos_i**2 - 1)
        return -2 * scale * cos_i, perigee, perigee + anomaly

    def drift(self, states: Array, spans_s: Array) -> Array:
        """Under gravity alone, which turns e about its frozen value."""
        node, perigee, phase = self.rates_rad_s(states)
        plane = states[..., HX] + 1j * states[..., HY]
        frozen = 2j * plane / (1 + abs(plane) ** 2) * EARTH_RADIUS_M / np.exp(states[..., LOG_A])
        frozen = frozen * _FROZEN_E * self.sense * (self.model.environment.gravity_degree > 2)
        shape = states[..., EX] + 1j * states[..., EY]
        shape = frozen + (shape - frozen) * np.exp(1j * perigee * spans_s)
        moved = states.copy()
        moved[..., EX], moved[..., EY] = shape.real, shape.imag
        moved[..., TURN] += node * spans_s
        moved[..., PHASE] += phase * spans_s
        return moved

    def step(self, states: Array, dv_m_s: Array, spans_s: Array) -> tuple[Array, Array, Array]:
        """Half the drift, all the thrust and drag by the midpoint rule, then the other half.

        `dv_m_s` is [..., cell, RTN]. Returns the states at the end and before the second half,
        and the `effects` of the Δv.
        """
        before = middle = self.drift(states, spans_s / 2)
        for share in 0.5, 1.0:
            effects, drag_rates = self.effects(middle)
            kick = np.einsum("...cij,...cj->...i", effects, dv_m_s)
            middle = bounded(before + share * (kick + drag_rates * spans_s[..., None]))
        return self.drift(middle, spans_s / 2), middle, effects

    def effects(self, states: Array) -> tuple[Array, Array]:
        """Gauss's equations: [..., cell, state, RTN] for 1 m/s in each cell, and drag's rates."""
        edges = self._edges_rad(states)
        longitudes_rad = edges[..., :-1, None] + np.diff(edges)[..., None] * _GAUSS_POINTS
        states = states[..., None, None, :]
        rows, radius, up_m_s, along_m_s = _gauss_equations(states, longitudes_rad)
        rows *= radius / radius.sum(axis=-1, keepdims=True)
        effects = np.moveaxis(rows[..., 0] + rows[..., 1], (0, 1), (-2, -1))
        if self._log_densities is None:
            return effects, np.zeros_like(states[..., 0, 0, :])
        swing_m = np.exp(states[..., LOG_A]) * np.hypot(states[..., EX], states[..., EY])
        if swing_m.max() > _WIDEST_SWING_M:  # The cells' points would miss the perigee's air.
            longitudes_rad, slopes = _crowded_at_perigee(states, swing_m, self.cells)
            rows, radius, up_m_s, along_m_s = _gauss_equations(states, longitudes_rad)
            rows *= radius * slopes / len(_GAUSS_POINTS)
        cos_i, radii_m = _cos_i(states), radius * np.exp(states[..., LOG_A])
        # J2 holds a polar orbit 5 km higher than its elements say, and a flat one 10 km lower.
        radii_m -= 0.75 * self.model.environment.j2 * EARTH_RADIUS_M * (3 * cos_i**2 - 1)
        along_m_s -= self.sense * EARTH_RATE_RAD_S * radii_m * cos_i
        densities = np.exp(np.interp(radii_m - EARTH_RADIUS_M, _HEIGHTS_M, self._log_densities))
        braking = -0.5 * self.drag_m2_kg * densities * np.hypot(up_m_s, along_m_s) / self.cells
        rates = (braking * (rows[:, 0] * up_m_s + rows[:, 1] * along_m_s)).sum(axis=(-2, -1))
        return effects, np.moveaxis(rates, 0, -1)

    def drag_m_s2(self, state: Array) -> float:
        """The steady thrust that would lower a circular orbit as fast as drag lowers this one."""
        return float(-self.effects(state)[1][LOG_A] * speed_m_s(state) / 2)

    def sunlit_shares(self, states: Array, times_s: Array) -> Array:
        """[state, cell]: how much of each cell is clear of the Earth's shadow."""
        days = ((self.model.epoch - _J2000).total_seconds() + times_s) / 86400
        sun_rad = np.radians(280.46 + 0.9856474 * days + 1.915 * np.sin(0.017202 * days - 0.0431))
        aside = self.sense * np.sin(sun_rad)
        flat = np.cos(sun_rad) + 1j * aside * math.cos(_OBLIQUITY_RAD)
        flat, up = flat * np.exp(-1j * states[:, TURN]), aside * math.sin(_OBLIQUITY_RAD)
        plane = states[:, HX] + 1j * states[:, HY]
        sun = (flat + plane**2 * flat.conj() + 2j * plane * up) / (1 + abs(plane) ** 2)

        cos, sin, radius = _place(self._edges_rad(states), states[:, EX, None], states[:, EY, None])
        disc = np.minimum(EARTH_RADIUS_M / np.exp(states[:, LOG_A, None]) / radius, 1.0)
        away = np.clip(-cos * sun.real[:, None] - sin * sun.imag[:, None], -1.0, 1.0)
        gaps_rad = np.arccos(away) - np.arcsin(disc) - _LIMB_RAD
        lit, whole = np.maximum(gaps_rad, 0), np.abs(gaps_rad) + 1e-12
        return (lit[:, 1:] + lit[:, :-1]) / (whole[:, 1:] + whole[:, :-1])

    def _edges_rad(self, states: Array) -> Array:
        """The eccentric longitudes between the cells."""
        return _eccentric_longitudes_rad(states, np.linspace(0, math.tau, self.cells + 1))


def impulse_effects(state: Array, phases_rad: Array) -> Array:
    """[phase, state, RTN]: Gauss's equations for an impulse of 1 m/s at each mean longitude."""
    rows, *_ = _gauss_equations(state, _eccentric_longitudes_rad(state, phases_rad))
    return rows.transpose(2, 0, 1)


def bounded(states: Array) -> Array:
    """Brought back to closed orbits of a sane size, which a wild trial may leave."""
    states[..., LOG_A] = np.clip(states[..., LOG_A], *_LOG_A_RANGE)
    e = np.hypot(states[..., EX], states[..., EY])
    states[..., EX:HX] *= (MOST_E / np.maximum(e, MOST_E))[..., None]
    return states


def lasting_drag_m2_kg(craft: SpacecraftState) -> float:
    """Over weeks, the mean of the last days says more than this hour's weather."""
    return max(craft.mean_drag_m2_kg or craft.drag_m2_kg, 0.0)


def speed_m_s(state: Array) -> float:
    """On a circle of the same size."""
    return math.sqrt(MU_M3_S2 / math.exp(state[LOG_A]))


def _eta_squared(states: Array) -> Array:
    return np.maximum(1 - states[..., EX] ** 2 - states[..., EY] ** 2, 1 - MOST_E**2)


def _cos_i(states: Array) -> Array:
    return 2 / (1 + states[..., HX] ** 2 + states[..., HY] ** 2) - 1


def _gauss_equations(states: Array, longitudes_rad: Array) -> tuple[Array, Array, Array, Array]:
    """[state, RTN, ...] at these eccentric longitudes; then r / a, and the speeds up and along."""
    log_a, ex, ey, hx, hy = (states[..., k] for k in range(5))
    cos, sin, radius = _place(longitudes_rad, ex, ey)
    eta_squared = _eta_squared(states)
    eta, w = np.sqrt(eta_squared), eta_squared / radius
    slowness = eta * np.sqrt(np.exp(log_a) / MU_M3_S2)
    climb, twist = ex * sin - ey * cos, (hx * sin - hy * cos) / w
    tilt = (1 + hx * hx + hy * hy) / (2 * w)

    rows = np.zeros((STATES, 3, *cos.shape))
    rows[LOG_A, :2] = 2 * climb / eta_squared, 2 / radius
    rows[EX] = sin, cos + (cos + ex) / w, -ey * twist
    rows[EY] = -cos, sin + (sin + ey) / w, ex * twist
    rows[HX, 2], rows[HY, 2] = tilt * cos, tilt * sin
    rows[PHASE] = -2 * eta / w - (w - 1) / (1 + eta), (1 + 1 / w) * climb / (1 + eta), twist
    return rows * slowness, radius, climb / slowness, w / slowness


def _eccentric_longitudes_rad(states: Array, phases_rad: Array) -> Array:
    """[..., phase], by Kepler's equation."""
    e = np.minimum(np.hypot(states[..., EX], states[..., EY]), MOST_E)[..., None]
    perigee_rad = np.arctan2(states[..., EY], states[..., EX])[..., None]
    mean_rad = phases_rad - perigee_rad
    sine = np.sin(mean_rad)
    anomaly_rad = mean_rad + e * sine / np.sqrt(1 - 2 * e * np.cos(mean_rad) + e * e)
    for _ in range(2 if e.max() < 0.1 else 5):
        residual_rad = anomaly_rad - e * np.sin(anomaly_rad) - mean_rad
        anomaly_rad -= residual_rad / (1 - e * np.cos(anomaly_rad))
    return anomaly_rad + perigee_rad


def _crowded_at_perigee(states: Array, swing_m: Array, cells: int) -> tuple[Array, Array]:
    """Eccentric longitudes with tan(E / 2) = k tan(θ / 2) for even steps of θ, and dE / dθ."""
    k = np.sqrt(_WIDEST_SWING_M / np.maximum(swing_m, _WIDEST_SWING_M))
    halves_rad = math.pi * (np.arange(cells)[:, None] + [0.25, 0.75]) / cells
    cos, sin = np.cos(halves_rad), k * np.sin(halves_rad)
    perigee_rad = np.arctan2(states[..., EY], states[..., EX])
    return perigee_rad + 2 * np.arctan2(sin, cos), k / (cos**2 + sin**2)


def _place(longitudes_rad: Array, ex: Array, ey: Array) -> tuple[Array, Array, Array]:
    """The cosine and sine of the true longitude, and r / a, at these eccentric longitudes."""
    cos, sin = np.cos(longitudes_rad), np.sin(longitudes_rad)
    radius = np.maximum(1 - ex * cos - ey * sin, 1 - MOST_E)
    skew = (ex * sin - ey * cos) / (1 + np.sqrt(np.maximum(1 - ex * ex - ey * ey, 0.0)))
    return (cos - ex + ey * skew) / radius, (sin - ey - ex * skew) / radius, radius


@lru_cache(maxsize=8)
def _log_densities(model: OnboardModel) -> Array | None:
    """Of the onboard atmosphere at `_HEIGHTS_M`, averaged over day and night."""
    if air := model.environment.exponential_atmosphere:
        heights = (_HEIGHTS_M / 1e3 - air.altitude_km) / air.scale_height_km
        return math.log(air.density_kg_m3) - heights if air.density_kg_m3 else None
    if not model.environment.atmosphere:
        return None
    # At a middle latitude, with the Sun's bulge a quarter of a turn away.
    sun, parts_m = (math.sqrt(0.75), -0.5, -math.sqrt(2)), (EARTH_RADIUS_M + _HEIGHTS_M) / 3**0.5
    return np.log([standard_density_kg_m3(math.sqrt(2) * m, 0.0, m, sun) for m in parts_m])
