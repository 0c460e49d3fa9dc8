"""Mean orbits through the years, under a scenario's forces and weather."""

import math
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from erfa import ufunc as erfa  # These do not warn of dates far from ours.

from groundsim.averaged import density, stepping
from groundsim.averaged.rates import AIR, DRAG_AREA, MOON_MU, SUN_MU, SUNLIT_AREA, TIDES, ZONALS
from groundsim.averaged.stepping import BRAKING, TIME, E, H
from groundsim.truth.fleet import Body
from groundsim.truth.solar_cycle import YEAR_DAYS
from groundsim.truth.space_weather import bundled, table_of, weather_of
from groundsim.truth.thermosphere import clock_s
from interfaces.astro.arrays import Array
from interfaces.astro.constants import AU_M, EARTH_RADIUS_M, MOON_MU_M3_S2, MU_M3_S2, SUN_MU_M3_S2
from interfaces.astro.elements import Orbit
from interfaces.config.environment import Environment, Nrlmsise

_DAY_S = 86400.0
YEAR_S = YEAR_DAYS * _DAY_S

_ORIGIN_DAY, _ORIGIN_JD = date(2000, 1, 1).toordinal(), 2451544.5
_BLOCK_DAYS = 2048  # of the tables of the sky and the weather
_LONGEST_SPAN_DAYS = 32  # The tables reach so far beyond a block.
_NO_WEATHER = np.zeros((2, 3))
_ROWS = 2048


class Areas(NamedTuple):
    """Per unit mass, with their coefficients: Cd·A/m and Cr·A/m."""

    drag_m2_kg: float
    sunlit_m2_kg: float = 0.0

    @classmethod
    def of(cls, body: Body) -> Self:
        return cls(body.drag_area_m2 / body.mass_kg, body.sunlit_area_m2 / body.mass_kg)

    def with_drag_times(self, factor: float) -> Self:
        return self._replace(drag_m2_kg=factor * self.drag_m2_kg)


class Rates(NamedTuple):
    """Of each mean orbit, per second and in GCRF, with J2's precession."""

    a_m_s: Array
    e_vectors_s: Array
    normals_s: Array
    drag_m_s2: Array


@dataclass(frozen=True)
class Path:
    """A mean orbit at each step. The vectors are on the axes of the equator of date."""

    times_s: Array
    momenta_m2_s: Array
    e_vectors: Array
    drag_m_s2: Array
    """The mean deceleration along the track, in the step that ends at each time."""
    reentry_s: float
    """Infinite if it is still up at the end."""

    @property
    def e(self) -> Array:
        return np.linalg.norm(self.e_vectors, axis=1)

    @property
    def a_m(self) -> Array:
        return (self.momenta_m2_s**2).sum(axis=1) / MU_M3_S2 / (1 - self.e**2)

    @property
    def normals(self) -> Array:
        return self.momenta_m2_s / np.linalg.norm(self.momenta_m2_s, axis=1, keepdims=True)

    @property
    def perigee_altitudes_m(self) -> Array:
        return self.a_m * (1 - self.e) - EARTH_RADIUS_M

    @property
    def apogee_altitudes_m(self) -> Array:
        return self.a_m * (1 + self.e) - EARTH_RADIUS_M

    @property
    def drag_dv_m_s(self) -> Array:
        """The speed that drag has taken by each time."""
        return np.cumsum(self.drag_m_s2 * np.diff(self.times_s, prepend=self.times_s[0]))


@dataclass(frozen=True)
class AveragedModel:
    """Drag, zonals, tides, the Sun, the Moon and sunlight, as far as the environment has them.

    Orbits are mean ones in GCRF, as `World.mean_orbit` gives them. Times count from the epoch.
    """

    environment: Environment
    epoch: datetime
    zonal_degree: int = 7

    def in_weather(self, activity: str = "median", seed: int | None = None) -> Self:
        """With another future. Recorded days and steady air stay as they are."""
        air = self.environment.atmosphere
        if not isinstance(air, Nrlmsise) or air.f107 is not None:
            return self
        air = air.model_copy(update={"activity": activity, "seed": seed})
        return replace(self, environment=self.environment.model_copy(update={"atmosphere": air}))

    def has_future(self, start_s: float, end_s: float) -> bool:
        """Whether the weather of this span is to any extent a forecast."""
        air = self.environment.atmosphere
        if not isinstance(air, Nrlmsise) or air.f107 is not None:
            return False
        first, last = (
            _ORIGIN_DAY + int((clock_s(self.epoch) + s) // _DAY_S) for s in (start_s, end_s)
        )
        table = table_of(air)
        if first in table.known_days and last in table.known_days:
            return False
        ends = bundled().known_days.stop, *(table.forecast.days[:1] if table.forecast else ())
        return bool(last >= min(ends))

    def axes(self, times_s: Array) -> Array:
        """The matrix, or one for each time, that takes GCRF to the axes of a `Path`."""
        return _axes((clock_s(self.epoch) + times_s) / _DAY_S, self._is_of_date)

    def rates(self, times_s: Array, vectors: Array, areas: Areas, span_s: float = _DAY_S) -> Rates:
        """Of an orbit at each time, in the mean weather of a span of up to a month around it.

        `vectors` is [time, 2, GCRF]: the angular momentum, then the eccentricity vector.
        """
        starts_s = clock_s(self.epoch) + np.asarray(times_s) - span_s / 2
        axes = self.axes(times_s)
        rows = np.zeros((len(vectors), stepping.COLUMNS))
        rows[:, H:BRAKING] = (vectors @ axes.mT).reshape(-1, 6)
        blocks, rows[:, TIME] = np.divmod(starts_s, _BLOCK_DAYS * _DAY_S)
        for block in np.unique(blocks):
            part = rows[blocks == block]
            stepping.differentiate(
                *self._tables(areas, int(block) * _BLOCK_DAYS), float(span_s), part
            )
            rows[blocks == block] = part
        h, e = vectors.transpose(1, 0, 2)
        h_rate, e_rate = (rows[:, H:BRAKING].reshape(-1, 2, 3) @ axes).transpose(1, 0, 2)
        h2, eta2 = np.vecdot(h, h), 1 - np.vecdot(e, e)
        growth = np.vecdot(h, h_rate) / h2
        a_m_s = 2 * h2 / (MU_M3_S2 * eta2) * (growth + np.vecdot(e, e_rate) / eta2)
        normals_s = (h_rate - growth[:, None] * h) / np.sqrt(h2)[:, None]
        return Rates(a_m_s, e_rate, normals_s, rows[:, BRAKING])

    def coast(self, orbit: Orbit, areas: Areas, start_s: float, end_s: float) -> Path:
        """With no thrust, until the end or until the perigee sinks to 100 km."""
        return self._path(orbit, areas, start_s, end_s, is_held=False)

    def held(self, orbit: Orbit, areas: Areas, start_s: float, end_s: float) -> Path:
        """With a, e and i kept as they are, for the drag that keeping must make up."""
        return self._path(orbit, areas, start_s, end_s, is_held=True)

    def _path(
        self, orbit: Orbit, areas: Areas, start_s: float, end_s: float, is_held: bool
    ) -> Path:
        epoch_s = clock_s(self.epoch)
        vectors = _vectors(orbit) @ _axes((epoch_s + start_s) / _DAY_S, self._is_of_date).T
        legs = [np.array([[start_s, *vectors.ravel(), 0.0]])]
        is_down = False
        # Half a millisecond keeps rounding from deciding on which side of an end a time lies.
        while not is_down and (now_s := legs[-1][-1, TIME] + 5e-4) < end_s:
            day = math.floor((epoch_s + now_s) / _DAY_S / _BLOCK_DAYS) * _BLOCK_DAYS
            zero_s = day * _DAY_S - epoch_s
            leg = np.empty((_ROWS, stepping.COLUMNS))
            leg[0] = legs[-1][-1]
            leg[0, TIME] -= zero_s
            until_s = float(min(end_s - zero_s, _BLOCK_DAYS * _DAY_S))
            count, is_down = stepping.advance(*self._tables(areas, day), until_s, is_held, leg)
            leg[:count, TIME] += zero_s
            legs.append(leg[1:count])
        rows = np.concatenate(legs)
        reentry_s = float(rows[-1, TIME]) if is_down else math.inf
        return Path(rows[:, TIME], rows[:, H:E], rows[:, E:BRAKING], rows[:, BRAKING], reentry_s)

    def _tables(self, areas: Areas, day: int) -> tuple[Array, Array, Array, Array, Array, int]:
        """What the kernels take first, for the block that starts on this day since 2000."""
        air, settings = self.environment.atmosphere, self._settings.copy()
        settings[DRAG_AREA] = areas.drag_m2_kg
        settings[SUNLIT_AREA] = areas.sunlit_m2_kg * self.environment.solar_pressure
        sky = _sky(day, self._is_of_date)
        if isinstance(air, Nrlmsise):
            return settings, *density.tables(), _weather(air, day), sky, day
        return settings, *density.NO_TABLES, _NO_WEATHER, sky, day

    @property
    def _is_of_date(self) -> bool:
        """As in the truth, a field with no more than zonals is symmetric about the pole of GCRF."""
        return self.environment.gravity_order > 0 or self.environment.earth_orientation

    @cached_property
    def _settings(self) -> Array:
        world = self.environment
        degrees = np.arange(2, min(world.gravity_degree, self.zonal_degree) + 1)
        settings = np.zeros(ZONALS + degrees.max(initial=2) + 1)
        settings[TIDES] = world.solid_tides
        settings[SUN_MU] = SUN_MU_M3_S2 * ("sun" in world.third_bodies)
        settings[MOON_MU] = MOON_MU_M3_S2 * ("moon" in world.third_bodies)
        if air := world.exponential_atmosphere:
            figures = air.density_kg_m3, 1e3 * air.altitude_km, 1e3 * air.scale_height_km
            settings[AIR:ZONALS] = figures
        settings[ZONALS + degrees] = -world.coefficients[0][degrees, 0] * np.sqrt(2 * degrees + 1)
        return settings


def _vectors(orbit: Orbit) -> Array:
    """The angular momentum and the eccentricity vector."""
    first, second, normal = orbit.basis()
    momentum_m2_s = math.sqrt(MU_M3_S2 * orbit.a_m * (1 - orbit.e**2))
    return np.array([momentum_m2_s * normal, orbit.ex * first + orbit.ey * second])


@lru_cache(maxsize=512)  # 25 MB
def _weather(air: Nrlmsise, day: int) -> Array:
    return density.weather_sums(
        weather_of(air), _ORIGIN_DAY + day, _BLOCK_DAYS + _LONGEST_SPAN_DAYS
    )


@lru_cache(maxsize=64)
def _sky(day: int, is_of_date: bool) -> Array:
    """The Sun and the Moon at each midnight, with a margin for the cubics."""
    days = day + np.arange(-1.0, _BLOCK_DAYS + _LONGEST_SPAN_DAYS)
    bodies = -erfa.plan94(_ORIGIN_JD, days, 3)[0]["p"], erfa.moon98(_ORIGIN_JD, days)["p"]
    axes = _axes(days, is_of_date)
    return AU_M * np.hstack([(axes @ body[..., None])[..., 0] for body in bodies])


def _axes(days: Array | float, is_of_date: bool) -> Array:
    """Orbits follow the equator as it precesses, so its axes can stand for inertial ones."""
    return erfa.pnm00b(_ORIGIN_JD, days) if is_of_date else np.eye(3)
