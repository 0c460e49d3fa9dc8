"""Measures in the truth how far a spacecraft is from a goal's target."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from groundsim.scenario.model import Scenario
from groundsim.scenario.start import body_of, world_of
from groundsim.truth.fleet import Body
from groundsim.truth.history import History
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit, wrap
from interfaces.astro.frames import to_hill
from interfaces.astro.goal_error import desired_orbit, error_m
from interfaces.astro.sky import earth_rotation
from interfaces.astro.slots import geostationary_orbit, slot_orbit
from interfaces.messages.targets import (
    ChangeTarget,
    ElementsTarget,
    ElementTarget,
    FormationTarget,
    GeoSlotTarget,
    HillTarget,
    VectorsTarget,
)
from interfaces.messages.telemetry import GoalStatus
from interfaces.timebase import NEVER_NS, to_s

Times = Sequence[int]


class Start(NamedTuple):
    """When a goal was given, and when its first pass arrived. A `change` counts from both."""

    given_ns: int
    placed_ns: int = NEVER_NS

    @classmethod
    def of(cls, given_ns: int, statuses: Iterable[GoalStatus]) -> Self:
        arrivals_ns = (status.arrival_ns for status in statuses if status.arrival_ns is not None)
        return cls(given_ns, next(arrivals_ns, NEVER_NS))


class Gauge:
    """Times are rising, in ns. A method raises ValueError if an orbit is open or cannot be."""

    def __init__(self, scenario: Scenario, history: History) -> None:
        self._scenario, self._history = scenario, history
        self._world = world_of(scenario)
        self._indices = {name: index for index, name in enumerate(scenario.names)}
        # Many deputies ask for the same chief at the same times.
        self._osculating_chief = lru_cache(maxsize=2)(self._osculating)
        self._mean_chief = lru_cache(maxsize=2)(self.mean_orbits)

    def states(self, name: str, times_ns: Times) -> Array:
        """Rows of position, velocity and mass."""
        return self._history.states(self._indices[name], times_ns)

    def mean_orbits(self, name: str, times_ns: Times) -> list[Orbit]:
        return self._means(name, times_ns, self.states(name, times_ns))

    def dv_m_s(self, name: str, first_ns: int, last_ns: int) -> float:
        """What the propellant spent in a span paid for."""
        index = self._indices[name]
        if (thruster := self._scenario.spacecraft[index].thruster) is None:
            return 0.0
        parts = (
            s.within(first_ns, last_ns) for s in self._history.between(index, first_ns, last_ns)
        )
        return thruster.exhaust_speed_m_s * sum(part.log_mass_ratio for part in parts if part)

    def own_and_desired(
        self, name: str, target: ElementTarget, start: Start, times_ns: Times
    ) -> list[tuple[Orbit, Orbit]]:
        """The mean orbit, and the one that meets the target."""
        own, j2 = self.mean_orbits(name, times_ns), self._scenario.environment.j2
        match target:
            case ElementsTarget():
                references = own
            case ChangeTarget():
                references = self._coasting(name, start.given_ns, times_ns)
            case GeoSlotTarget():
                bodies = self._scenario.environment.third_bodies
                turns = (earth_rotation(self._world.epoch, to_s(t)) for t in times_ns)
                references = [
                    geostationary_orbit(target.longitude_deg, r, j2, bodies) for r in turns
                ]
            case _:
                references = self._mean_chief(target.chief, tuple(times_ns))
        return [
            (orbit, desired_orbit(target, orbit, reference, j2, to_s(time_ns - start.placed_ns)))
            for orbit, reference, time_ns in zip(own, references, times_ns, strict=True)
        ]

    def errors_m(
        self, name: str, target: ElementTarget, start: Start, times_ns: Times
    ) -> list[float]:
        pairs = self.own_and_desired(name, target, start, times_ns)
        return [error_m(target, own, desired) for own, desired in pairs]

    def hill_misses(self, name: str, target: HillTarget, times_ns: Times) -> Array:
        """Rows of the miss in position and in velocity."""
        misses = []
        pairs = zip(self.states(name, times_ns), self.states(target.chief, times_ns), strict=True)
        for time_ns, (own, chief) in zip(times_ns, pairs, strict=True):
            roll = self._world.normal_acceleration_m_s2(
                self._body(target.chief, chief), to_s(time_ns)
            )
            miss = to_hill(chief[:6], own[:6], roll) - (target.position_m + target.velocity_m_s)
            misses.append((math.hypot(*miss[:3]), math.hypot(*miss[3:])))
        return np.array(misses)

    def slot_misses_m(
        self, name: str, slot: FormationTarget | VectorsTarget, times_ns: Times
    ) -> Array:
        """From the ideal figure about the chief (Vaddi's equations 1 to 3 for a circular one)."""
        chiefs = self._osculating_chief(slot.chief, tuple(times_ns))
        ideal = np.array([slot_orbit(slot, chief, 0.0).to_state()[:3] for chief in chiefs])
        return np.linalg.norm(self.states(name, times_ns)[:, :3] - ideal, axis=1)

    def box_misses_rad(self, name: str, box: GeoSlotTarget, times_ns: Times) -> Array:
        """The larger of the angles from the box's centre in longitude and in latitude."""
        misses = []
        for time_ns, state in zip(times_ns, self.states(name, times_ns), strict=True):
            x, y, z = earth_rotation(self._world.epoch, to_s(time_ns)) @ state[:3]
            east_rad = wrap(math.atan2(y, x) - math.radians(box.longitude_deg))
            misses.append(max(abs(east_rad), abs(math.atan2(z, math.hypot(x, y)))))
        return np.array(misses)

    def _osculating(self, name: str, times_ns: Times) -> list[Orbit]:
        return [Orbit.from_state(row[:6]) for row in self.states(name, times_ns)]

    def _coasting(self, name: str, from_ns: int, times_ns: Times) -> list[Orbit]:
        start = self._body(name, self.states(name, [from_ns])[0])
        states = self._world.coast(start, to_s(from_ns), (np.array(times_ns) - from_ns) / 1e9)
        return self._means(name, times_ns, np.c_[states, np.full(len(states), start.mass_kg)])

    def _means(self, name: str, times_ns: Times, rows: Array) -> list[Orbit]:
        return [
            self._world.mean_orbit(self._body(name, row), to_s(time_ns))
            for time_ns, row in zip(times_ns, rows, strict=True)
        ]

    def _body(self, name: str, row: Array) -> Body:
        return body_of(self._scenario.spacecraft[self._indices[name]], row[:6], float(row[6]))
