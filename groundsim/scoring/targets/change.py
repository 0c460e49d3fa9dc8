"""`change`: mean elements that differ by this much from the orbit with no burn."""

import math

import numpy as np

from groundsim.scoring.geometry import NO_DIRECTION, Orbits, Sets, carried, turned, where
from groundsim.scoring.targets.differences import deltas, shifted
from groundsim.scoring.targets.elements import hinge, points_anywhere
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.truth_metrics import Times
from interfaces.astro.arrays import Array
from interfaces.messages.targets import ChangeTarget

# A change may take e below zero by this share of itself, since e is known only so well.
_OVERSHOOT_SHARE = 0.1


class ChangeJudge(TargetJudge[ChangeTarget]):
    ignores_tesseral_terms = False  # The orbit with no burn has the same ones.

    @property
    def sets(self) -> Sets:
        t = self.target
        given = t.da_km, t.de, t.dargp_deg, t.di_deg, t.draan_deg, t.dmean_anomaly_deg
        return Sets(*(value is not None for value in given))

    @property
    def _drifts(self) -> bool:
        """A new period and a new place hold together at one instant only: the first arrival."""
        return bool(self.target.da_km) and self.sets.place

    def arrivals_ns(self) -> list[int]:
        ends = (s for s in self.statuses if s.state != "flying" or not self._drifts)
        return [status.arrival_ns for status in ends if status.arrival_ns is not None]

    def desired(self, own: Orbits, times_ns: Times) -> Orbits:
        coast = self._coast(times_ns)
        _, de, di_rad, draan_rad, _, _ = change = deltas(self.target)
        if (least_e := coast.e.min()) + de < -_OVERSHOOT_SHARE * abs(de):
            raise ValueError(f"de = {de:g} would take the eccentricity of {least_e:.6f} below zero")
        if np.abs(coast.i_rad + di_rad - math.pi / 2).max() > math.pi / 2 + NO_DIRECTION:
            text = f"di_deg = {self.target.di_deg} would take the inclination out of 0° to 180°"
            raise ValueError(text)

        start = coast.elements(*self._origins(own, coast, de, di_rad))
        if not self.sets.perigee:  # The line of apsides stays put in space.
            start = start._replace(argp_rad=start.argp_rad - np.cos(start.i_rad) * draan_rad)
        orbits = shifted(start, change)
        if self._drifts and (placed_ns := super().arrivals_ns()):
            since_s = np.maximum(np.array(times_ns) - placed_ns[0], 0) / 1e9
            gained_rad = (orbits.rate_rad_s - coast.rate_rad_s) * since_s
            return orbits._replace(place=turned(orbits.place, orbits.normal, gained_rad))
        return orbits

    def _origins(self, own: Orbits, coast: Orbits, de: float, di_rad: float) -> tuple[Array, Array]:
        """The node and perigee to count from. Where the coast has none, an angle that the target
        sets counts from 0, and one that it leaves free is whatever the manoeuvre made it.
        """
        if self.sets.node:
            node = coast.node(NO_DIRECTION) if di_rad else coast.node()
        else:
            made = carried(hinge(own, di_rad), own.normal, coast.normal)
            node = where(points_anywhere(coast.sin_i, di_rad), made, coast.node())
        if self.sets.perigee:
            return node, where((de != 0) & (coast.e < NO_DIRECTION), node, coast.perigee())
        made = carried(own.perigee(), own.normal, coast.normal)
        return node, where(points_anywhere(coast.e, de), made, coast.perigee())

    def _coast(self, times_ns: Times) -> Orbits:
        return Orbits.of(self.truth.coasting_orbits(self.name, self.given_ns, times_ns))
