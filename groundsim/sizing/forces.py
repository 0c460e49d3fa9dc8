"""The averaged model, in the judge's vectors."""

import math
from typing import NamedTuple

import numpy as np
from erfa import ufunc as erfa  # These do not warn of dates far from ours.

from groundsim.averaged import Areas, AveragedModel, Path
from groundsim.scenario.model import Scenario
from groundsim.scenario.start import world_of
from groundsim.scoring.geometry import Orbits, times
from groundsim.sizing.course import Course, rows, with_places
from groundsim.truth.world import World
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.astro.earth_orientation import parameters, tt_since

AIRLESS_M = 15e6  # The Sun and Moon take decades to bring so high a perigee down to the air.

_DAY_S = 86400.0
_ZONAL_DEGREE = 20  # With fewer, a frozen orbit would seem to drift.


class Rates(NamedTuple):
    a_m_s: Array
    eccentricity_s: Array
    normal_s: Array


class _QuickWorld(World):
    """Its Earth turns by IAU 2000B, which is good to 3 cm and takes years in milliseconds."""

    def earth_rotations(self, times_s: Array, is_measured: bool = True) -> Array:
        tt, pole_rad = tt_since(self.epoch, times_s), (0.0, 0.0)
        if is_measured and self.environment.earth_orientation:
            ut1_s, *pole_rad = parameters(tt)  # type: ignore[assignment]
        else:  # UT1 is UTC at the epoch.
            start = tt_since(self.epoch, 0.0)
            utc = erfa.utcut1(*erfa.taiutc(*erfa.tttai(*start)[:2])[:2], 0.0)
            ut1_s = (utc[0] - start[0] + utc[1] - start[1]) * _DAY_S
        return np.asarray(erfa.c2t00b(*tt, tt[0], tt[1] + ut1_s / _DAY_S, *pole_rad))


class Forces:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.world = scenario, world_of(scenario)
        self.quick_world = _QuickWorld(scenario.environment, scenario.epoch)
        self.model = AveragedModel(scenario.environment, scenario.epoch, _ZONAL_DEGREE)
        self.has_met_air = False
        vacuum = scenario.environment.model_copy(update={"atmosphere": None})
        self._airless = AveragedModel(vacuum, scenario.epoch, _ZONAL_DEGREE)

    def rates(self, orbits: Orbits, edges_s: Array, areas: Areas) -> Rates:
        """Of orbits that lie midway between evenly spaced times."""
        momenta = times(np.sqrt(MU_M3_S2 * orbits.a_m * (1 - orbits.e**2)), orbits.normal)
        vectors = np.stack([momenta, orbits.eccentricity], axis=1)
        span_s = float(np.clip(edges_s[1] - edges_s[0], 1.0, 30 * _DAY_S))
        return Rates(
            *self._model(orbits, areas).rates(
                (edges_s[1:] + edges_s[:-1]) / 2, vectors, areas, span_s
            )[:3]
        )

    def coast(
        self, first: Orbits, start_s: float, end_s: float, areas: Areas
    ) -> tuple[Array, Orbits, float]:
        """Times at most a day apart, the orbit at each, and when it re-enters."""
        path = self._model(first, areas).coast(first.as_list()[0], areas, start_s, end_s)
        times_s = np.union1d(path.times_s[1:], np.arange(start_s, path.times_s[-1], _DAY_S)[1:])
        if not times_s.size:  # No time at all, or it is down already.
            return np.array([min(end_s, path.reentry_s)]), first, path.reentry_s
        if math.isinf(path.reentry_s):
            times_s[-1] = end_s
        return times_s, self._along(path, first, times_s), path.reentry_s

    def path(self, first: Orbits, start_s: float, times_s: Array, areas: Areas) -> Orbits:
        """Raises ValueError if it re-enters."""
        path = self._model(first, areas).coast(first.as_list()[0], areas, start_s, times_s[-1])
        if math.isfinite(path.reentry_s):
            raise ValueError("it re-enters, since the goal leaves its height or its perigee free")
        return self._along(path, first, times_s)

    def _along(self, path: Path, first: Orbits, times_s: Array) -> Orbits:
        j2 = self.world.environment.j2
        of_date = Orbits(path.a_m, path.e_vectors, path.normals, np.zeros_like(path.e_vectors))
        course = Course(j2, path.times_s[0], rows(of_date, [0]))
        course.add(path.times_s[1:], rows(of_date, slice(1, None)))
        orbits = course.at(times_s).on(self.model.axes(times_s).mT.reshape(-1, 3, 3))
        return with_places(first, orbits, j2, times_s - path.times_s[0])

    def _model(self, orbits: Orbits, areas: Areas) -> AveragedModel:
        """Without the air where there is none, since its tables take a second to make."""
        lowest_m = (orbits.a_m * (1 - orbits.e)).min() - EARTH_RADIUS_M
        if not (areas.drag_m2_kg and lowest_m < AIRLESS_M):
            return self._airless
        self.has_met_air = True
        return self.model
