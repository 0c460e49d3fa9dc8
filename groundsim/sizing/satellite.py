"""A spacecraft as a budget follows it: where it is, what it has spent, and how it drifts."""

import math

import numpy as np

from groundsim.averaged import YEAR_S, Areas
from groundsim.averaged.box import pointed_areas, tumbling_areas
from groundsim.scenario.disturbances import disturbances_of
from groundsim.scenario.model import Spacecraft
from groundsim.scenario.start import body_of
from groundsim.scoring.geometry import Orbits, carried, turned
from groundsim.sizing.course import Course, unit
from groundsim.sizing.forces import Forces, Rates
from groundsim.sizing.ledger import Ledger
from groundsim.sizing.program import duty, fires_as_it_points
from interfaces.astro.arrays import Array

_NOTICEABLE = 0.003  # change in the air's and the sunlight's effect


class Satellite:
    def __init__(self, forces: Forces, craft: Spacecraft, time_s: float, orbit: Orbits) -> None:
        self.forces, self.craft = forces, craft
        self.course = Course(forces.world.environment.j2, time_s, orbit)
        self.ledger = Ledger(craft)
        self.reentry_s = math.inf
        self._pushed_s, self._pushed_m = np.array([time_s]), np.zeros((1, 6))

    def advance(self, until_s: float) -> None:
        """Extend its course. Left to itself, it coasts."""
        if self.course.end_s < until_s and math.isinf(self.reentry_s):
            start_s = self.course.end_s
            times_s, orbits, self.reentry_s = self.forces.coast(
                self.course.last, start_s, until_s, self.areas(start_s)
            )
            self.course.add(times_s, orbits)

    def areas(self, time_s: float, is_dead: bool = False) -> Areas:
        """A body's are its means from then on, in its own pointing or else tumbling."""
        craft, mass_kg = self.craft, float(self.mass_kg(time_s))
        if not craft.body:
            return Areas.of(body_of(craft, np.zeros(6), mass_kg))
        scenario, now_s = self.forces.scenario, self.course.end_s
        span_s = min(max(scenario.duration_s - now_s, 0.0), YEAR_S)
        areas = pointed_areas(craft, self.course.last.as_list()[0], scenario.epoch, now_s, span_s)
        areas = tumbling_areas(craft) if is_dead else areas
        return Areas(*(each * craft.true_mass_kg / mass_kg for each in areas))

    def firing_drag_ratio(self, time_s: float) -> float:
        """The drag while its slimmest nozzle is along the track, over that in its own pointing."""
        craft, drag_m2_kg = self.craft, self.areas(time_s).drag_m2_kg
        if not (craft.body and craft.thruster and craft.thruster.body_directions and drag_m2_kg):
            return 1.0
        if fires_as_it_points(craft):
            return 1.0
        ways = np.array(craft.thruster.body_directions)
        area_m2 = (np.abs(unit(ways)) @ craft.body.faces_m2).min() * craft.errors.drag_scale
        return float(area_m2 * craft.drag_coefficient / self.mass_kg(time_s) / drag_m2_kg)

    def mass_kg(self, times_s: Array | float) -> Array:
        """Never under its dry mass."""
        return np.maximum(self.ledger.mass_kg(times_s), self.dry_kg)

    def push(self, edges_s: Array, pushes_m: Array) -> None:
        """Note what thrust did to its orbit between these times, for those that follow it."""
        more_m = self._pushed_m[-1] + np.vstack([np.zeros(6), pushes_m.cumsum(axis=0)])
        self._pushed_s = np.append(self._pushed_s, edges_s)
        self._pushed_m = np.vstack([self._pushed_m, more_m])

    def pushes_m(self, edges_s: Array) -> Array:
        return np.diff([np.interp(edges_s, self._pushed_s, m) for m in self._pushed_m.T]).T

    def rates(self, orbits: Orbits, edges_s: Array, is_kept_up: bool = False) -> Rates:
        """On orbits that lie midway between these times, with the scenario's storms and pushes.

        If it `is_kept_up`, it loses the propellant that makes up for drag, as it goes.
        """
        times_s, first_kg = (edges_s[1:] + edges_s[:-1]) / 2, self.mass_kg(edges_s[0])
        rates = self.forces.rates(orbits, edges_s, self.areas(edges_s[0]))
        along_m_s2, storms = self._disturbances(edges_s)
        masses_kg = self.mass_kg(times_s)
        if is_kept_up:
            drag_n = -first_kg * storms * rates.a_m_s * orbits.rate_rad_s / 2
            if self.craft.thruster and (extra := self.firing_drag_ratio(edges_s[0]) - 1):
                # It fires for the share f of the time in which thrust f = drag (1 + extra f).
                spare_n = np.maximum(self.craft.thruster.thrust_n - extra * drag_n, 1e-30)
                more = 1 + extra * np.clip(drag_n / spare_n, 0, duty(self.craft))
                drag_n, storms = more * drag_n, more * storms
            burnt_kg = np.cumsum(drag_n * np.diff(edges_s)) / self.craft.true_exhaust_speed_m_s
            masses_kg = np.clip(masses_kg - burnt_kg, self.dry_kg, first_kg)
        if np.abs((factors := storms * first_kg / masses_kg) - 1).max() > _NOTICEABLE:
            gravity = self.forces.rates(orbits, edges_s, Areas(0.0))
            pairs = zip(rates, gravity, strict=True)
            rates = Rates(*(pull + (factors * (both - pull).T).T for both, pull in pairs))
        return rates._replace(a_m_s=rates.a_m_s + 2 * along_m_s2 / orbits.rate_rad_s)

    def drifted(self, orbits: Orbits, rates: Rates, span_s: float) -> Orbits:
        """After a few seconds at these rates."""
        node_rad_s, latitude_rad_s = orbits.j2_rates_rad_s(self.forces.world.environment.j2)
        normal = unit(orbits.normal + span_s * rates.normal_s)
        onwards_rad = span_s * (latitude_rad_s + node_rad_s * orbits.normal[:, 2])
        return Orbits(
            orbits.a_m + span_s * rates.a_m_s,
            orbits.eccentricity + span_s * rates.eccentricity_s,
            normal,
            turned(carried(orbits.place, orbits.normal, normal), normal, onwards_rad),
        )

    def at(self, time_s: float) -> Orbits:
        return self.course.at([time_s])

    @property
    def dry_kg(self) -> float:
        return self.craft.dry_mass_kg * self.craft.errors.mass_scale

    def _disturbances(self, edges_s: Array) -> tuple[Array, Array]:
        """Between each two times: the mean push along the track, and the factor on density."""
        if not (timeline := disturbances_of(self.forces.scenario, self.craft.name)):
            return np.zeros(len(edges_s) - 1), np.ones(len(edges_s) - 1)
        times_s, values = timeline.times_ns / 1e9, timeline.values[:-1, [1, 3]] - [0, 1]
        sums = np.vstack([[0, 0], np.cumsum(values * np.diff(times_s)[:, None], axis=0)])
        along, storm = (np.diff(np.interp(edges_s, times_s, s)) / np.diff(edges_s) for s in sums.T)
        return along, 1 + storm
