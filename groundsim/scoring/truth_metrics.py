"""What can be read from a finished run's truth: states, mean orbits, coasts and fuel."""

import heapq
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from groundsim.scenario.disturbances import disturbances_of
from groundsim.scenario.model import Scenario, Spacecraft
from groundsim.scenario.start import body_of, world_of
from groundsim.truth.fleet import ATTITUDE, DRAG_SHARE, Body
from groundsim.truth.history import History
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit
from interfaces.timebase import NEVER_NS, to_s

Times = Sequence[int]

# Many deputies ask for one chief at the same times. This many orbits take about 20 MB.
_REMEMBERED_ORBITS = 50_000
_DEEPEST_PERIGEE_M = 1300e3  # Deeper in the Earth than this, the gravity field's series diverges.


def with_areas(rows: Array, largest_m2: ArrayLike) -> Array:
    """From rows with attitude to the numbers of `truth.csv`."""
    areas_m2 = rows[..., DRAG_SHARE] * np.asarray(largest_m2)
    return np.concatenate([rows[..., : ATTITUDE.start], areas_m2[..., None]], axis=-1)


class TruthMetrics:
    """Times are rising, in ns. A method raises ValueError if an orbit is open or re-enters."""

    def __init__(self, scenario: Scenario, history: History) -> None:
        self.scenario, self.world, self._history = scenario, world_of(scenario), history
        self._indices = {name: index for index, name in enumerate(scenario.names)}
        self._disturbances = {name: disturbances_of(scenario, name) for name in scenario.names}
        self._means: dict[tuple[str, int], Orbit] = {}

    def spacecraft(self, name: str) -> Spacecraft:
        return self.scenario.spacecraft[self._indices[name]]

    def reentry_ns(self, name: str) -> int:
        """Never, if it stayed up."""
        return self._history.reentries_ns.get(self._indices[name], NEVER_NS)

    def states(self, name: str, times_ns: Times) -> Array:
        """Rows of position, velocity and mass."""
        return self._history.states(self._indices[name], times_ns)

    def attitudes(self, name: str, times_ns: Times) -> Array:
        """Rows of the quaternion in RTN."""
        return self._history.states(self._indices[name], times_ns, with_attitude=True)[:, ATTITUDE]

    def table(self, name: str, times_ns: Times) -> Array:
        """Rows of position, velocity, mass and drag area."""
        rows = self._history.states(self._indices[name], times_ns, with_attitude=True)
        return with_areas(rows, self.spacecraft(name).largest_drag_area_m2)

    def mean_orbits(self, name: str, times_ns: Times) -> list[Orbit]:
        if len(self._means) > _REMEMBERED_ORBITS:
            self._means.clear()
        if new_ns := [time_ns for time_ns in times_ns if (name, time_ns) not in self._means]:
            for time_ns, row in zip(new_ns, self.states(name, new_ns), strict=True):
                self._means[name, time_ns] = self.mean_orbit_of(self.body(name, row), time_ns)
        return [self._means[name, time_ns] for time_ns in times_ns]

    def coasting_orbits(self, name: str, from_ns: int, times_ns: Times) -> list[Orbit]:
        """The mean orbits that the spacecraft would have had with no burn after `from_ns`."""
        start = self.body_at(name, from_ns)
        pairs = zip(self.coast(start, from_ns, times_ns), times_ns, strict=True)
        return [self.mean_orbit_of(start._replace(state=state), t_ns) for state, t_ns in pairs]

    def mean_orbit_of(self, body: Body, time_ns: int) -> Orbit:
        if Orbit.from_state(body.state).perigee_altitude_m < -_DEEPEST_PERIGEE_M:
            raise ValueError("its path plunges into the Earth")
        return self.world.mean_orbit(body, to_s(time_ns))

    def body(self, name: str, row: Array) -> Body:
        """The spacecraft with the state and mass in a row of `states`."""
        body = body_of(self.spacecraft(name), row[:6], float(row[6]))
        return body._replace(disturbances=self._disturbances[name])

    def body_at(self, name: str, time_ns: int) -> Body:
        return self.body(name, self.states(name, [time_ns])[0])

    def coast(self, body: Body, from_ns: int, times_ns: Times) -> Array:
        """The states that a body would have had with no thrust, storms and pushes included."""
        return self.world.coast(body, to_s(from_ns), (np.asarray(times_ns) - from_ns) / 1e9)

    def burn_edges_ns(self, name: str, first_ns: int, last_ns: int, most: int) -> list[int]:
        """When the largest burns within a span started and stopped."""
        burns = self._history.between(self._indices[name], first_ns, last_ns)
        largest = heapq.nlargest(most, burns, key=lambda burn: burn.propellant_kg)
        edges_ns = (time_ns for burn in largest for time_ns in (burn.start_ns, burn.end_ns))
        return [time_ns for time_ns in edges_ns if first_ns <= time_ns <= last_ns]

    def dv_m_s(self, name: str, first_ns: int, last_ns: int) -> float:
        """What the propellant spent in a span paid for."""
        burns = self._history.between(self._indices[name], first_ns, last_ns)
        parts = (burn.within(first_ns, last_ns) for burn in burns)
        log_mass_ratio = sum(part.log_mass_ratio for part in parts if part)
        return self.spacecraft(name).true_exhaust_speed_m_s * log_mass_ratio
