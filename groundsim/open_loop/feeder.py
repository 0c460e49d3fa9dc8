"""Hands a flight service rows of states, with the thrusters' answers and the telecommands due."""

from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from groundsim.hardware.sensors import stated_sigmas
from groundsim.open_loop.assumed_attitudes import AssumedAttitudes
from groundsim.run.loops import longest_coast
from groundsim.run.peer import Peer
from groundsim.scenario import Scenario
from groundsim.scenario.flight import flight_configs
from interfaces.astro.arrays import Array, IntArray
from interfaces.config.flight import FlightConfig
from interfaces.config.vehicle import Vehicle
from interfaces.messages.attitude import Attitude, AttitudeCommand
from interfaces.messages.cycles import MAX_TELECOMMANDS, Coast, Cycle, Reply
from interfaces.messages.navigation import NavigationState
from interfaces.messages.telecommands import Telecommand
from interfaces.messages.thrusters import ThrusterCommand, ThrusterStatus
from interfaces.timebase import NEVER_NS

TIMEOUT_S = 300.0

Timed = tuple[int, Telecommand]


class Thrusters(Protocol):
    @property
    def next_report_ns(self) -> int: ...

    def statuses(self, now_ns: int) -> tuple[ThrusterStatus, ...]: ...

    def command(self, command: ThrusterCommand, now_ns: int) -> None: ...


def flight_config(scenario: Scenario) -> FlightConfig:
    """An area that is left out is unknown here, since the states may have any drag."""
    config, fleet = flight_configs(scenario)[0], []
    for vehicle, craft in zip(config.spacecraft, scenario.spacecraft, strict=True):
        keys = {key: value for key, value in vehicle if key != "drag_area_m2"}
        fleet.append(vehicle if craft.is_drag_known else Vehicle(**keys))
    return config.model_copy(update={"controls": None, "spacecraft": tuple(fleet)})


class Feeder:
    def __init__(
        self, peer: Peer, scenario: Scenario, thrusters: Thrusters, timetable: Iterable[Timed]
    ) -> None:
        self._peer, self._thrusters = peer, thrusters
        self._names, self._cycle_ns = scenario.names, scenario.cycle_ns
        self._sigmas, self._longest = stated_sigmas(scenario.navigation), longest_coast(scenario)
        self._attitudes = AssumedAttitudes(scenario)
        self._timetable: list[Timed] = []
        self._sequence = 0
        self.schedule(timetable)

    def schedule(self, timetable: Iterable[Timed]) -> None:
        """Each goes with the first cycle at or after its time."""
        self._timetable = sorted([*self._timetable, *timetable], key=lambda timed: timed[0])

    def feed(self, times_ns: IntArray, states: Array) -> Iterator[Reply]:
        """A cycle for each time. `states` is [time, spacecraft, 6], with NaN for what is unseen."""
        widths = np.isfinite(states).sum(axis=2)
        goes_on = (np.diff(times_ns) == self._cycle_ns) & (widths[1:] == widths[:-1]).all(axis=1)
        ends = np.r_[np.flatnonzero(~goes_on) + 1, len(times_ns)]
        row = 0
        while row < len(times_ns):
            end = min(int(ends[np.searchsorted(ends, row, "right")]), row + self._longest)
            inputs = self._inputs(times_ns[row:end], states[row:end], widths[row])
            self._peer.send(inputs)
            reply = self._peer.reply_to(inputs)
            for command in reply.commands:
                if isinstance(command, AttitudeCommand):
                    self._attitudes.command(command)
                else:
                    self._thrusters.command(command, reply.time_ns)
            row = int(np.searchsorted(times_ns, reply.time_ns, "right"))
            yield reply

    def _inputs(self, times_ns: IntArray, states: Array, widths: IntArray) -> Cycle | Coast:
        """A coast of as many of these like rows as the first one's news allows."""
        now_ns, timetable, seen = int(times_ns[0]), self._timetable, np.flatnonzero(widths)
        due = tuple(each for at_ns, each in timetable[:MAX_TELECOMMANDS] if at_ns <= now_ns)
        del timetable[: len(due)]
        statuses = self._thrusters.statuses(now_ns) + self._attitudes.statuses()
        news_ns = min(self._thrusters.next_report_ns, timetable[0][0] if timetable else NEVER_NS)
        count = int(np.searchsorted(times_ns, news_ns))
        self._sequence += 1
        is_coast = count > 1 and not due and len(set(widths[seen])) == 1
        rows = slice(count if is_coast else 1)
        bodies, quaternions = self._attitudes.measure(times_ns[rows], states[rows])
        if is_coast:
            return Coast(
                sequence=self._sequence,
                time_ns=now_ns,
                spacecraft=tuple(self._names[index] for index in seen),
                states=np.nan_to_num(states[:count, seen]).astype("<f8").tobytes(),
                bodies=tuple(bodies),
                quaternions=quaternions.astype("<f8").tobytes(),
                position_only=bool(widths[seen[0]] == 3),
                thrusters=statuses,
                **self._sigmas,
            )
        navigation = tuple(
            NavigationState(
                spacecraft=self._names[index],
                time_ns=now_ns,
                position_m=state[:3],
                velocity_m_s=state[3:] if widths[index] == 6 else None,
                **self._sigmas,
            )
            for index, state in zip(seen, states[0, seen].tolist(), strict=True)
        )
        return Cycle(
            sequence=self._sequence,
            time_ns=now_ns,
            navigation=navigation,
            attitudes=tuple(
                Attitude(spacecraft=name, time_ns=now_ns, quaternion=quaternion)
                for name, quaternion in zip(bodies, quaternions[0].tolist(), strict=True)
            ),
            thrusters=statuses,
            telecommands=due,
        )
