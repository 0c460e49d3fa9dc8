"""Stands in for attitude control where there is no truth: a body lies as it is told to, at once."""

import math

import numpy as np

from groundsim.scenario import Scenario
from groundsim.truth.attitude import NADIR, on_axes, rtn_axes, sun_pointing
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.sky import SUN, sky_table, vector_at
from interfaces.messages.attitude import AttitudeCommand, Point, PointStatus


class AssumedAttitudes:
    def __init__(self, scenario: Scenario) -> None:
        self._epoch, self._names = scenario.epoch, scenario.names
        self._bodies = {k: craft.body for k, craft in enumerate(scenario.spacecraft) if craft.body}
        self._commands: dict[tuple[str, int], Point] = {}
        self._withdrawn: set[tuple[str, int]] = set()
        self._unsent: list[PointStatus] = []
        self._last_m: dict[int, Array] = {}

    def command(self, command: AttitudeCommand) -> None:
        name, number = key = command.spacecraft, command.id
        if not isinstance(command, Point):
            self._withdrawn.add(key)
            self._commands.pop(key, None)
        elif key not in self._withdrawn:
            self._commands[key] = command
        state = "withdrawn" if key in self._withdrawn else "accepted"
        self._unsent.append(PointStatus(spacecraft=name, id=number, state=state))

    def statuses(self) -> tuple[PointStatus, ...]:
        sent, self._unsent = tuple(self._unsent), []
        return sent

    def measure(self, times_ns: IntArray, states: Array) -> tuple[list[str], Array]:
        """The bodies that have states, and their quaternions, indexed [time, body]."""
        self._commands = {k: c for k, c in self._commands.items() if c.expires_ns > times_ns[0]}
        rows = [k for k in self._bodies if np.isfinite(states[0, k, 0])]
        names = [self._names[k] for k in rows]
        quaternions = np.tile(NADIR, (len(times_ns), len(rows), 1))
        for column, row in enumerate(rows):
            if self._bodies[row].pointing == "sun":
                quaternions[:, column] = self._to_the_sun(row, times_ns, states[:, row])
        for (name, _), point in sorted(self._commands.items()):
            if name in names:
                is_in_force = (point.start_ns <= times_ns) & (times_ns < point.expires_ns)
                quaternions[is_in_force, names.index(name)] = point.quaternion
        return names, quaternions

    def _to_the_sun(self, row: int, times_ns: IntArray, states: Array) -> Array:
        """A fix with no velocity gets its direction from the one before, or else is eastward."""
        positions_m, times_s = states[:, :3], times_ns / 1e9
        ahead = np.diff(positions_m, axis=0, prepend=[self._last_m.get(row, positions_m[0])])
        self._last_m[row] = positions_m[0]
        ahead = np.where(np.isfinite(states[:, 3:]), states[:, 3:], ahead)
        sky, found = sky_table(self._epoch, times_s[0], times_s[-1]), []
        for time_s, (x, y, z), (u, v, w) in zip(
            times_s.tolist(), positions_m.tolist(), ahead.tolist(), strict=True
        ):
            axes = rtn_axes((x, y, z), (u, v, w) if math.hypot(u, v, w) else (-y, x, 1.0))
            found.append(sun_pointing(on_axes(axes, vector_at(sky, SUN, time_s))))
        return np.array(found)
