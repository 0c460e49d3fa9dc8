"""The loop that hands a flight process the states, and writes down what it says."""

from contextlib import closing
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from groundsim.errors import RunError
from groundsim.hardware.sensors import stated_sigmas
from groundsim.hardware.thrusters import Thrusters
from groundsim.open_loop.inputs import Feed
from groundsim.open_loop.sampling import has_data
from groundsim.results import folder
from groundsim.results.burns import rows_of
from groundsim.results.columns import BurnRow
from groundsim.results.writer import ResultWriter
from groundsim.run.loops import longest_coast
from groundsim.run.peer import LinkOptions, Peer
from groundsim.run.process import FlightFiles, FlightProcess
from groundsim.scenario import Scenario
from groundsim.scenario.flight import flight_configs
from groundsim.scenario.orbit_files import truth_propagator
from groundsim.scenario.telecommands import telecommands
from groundsim.scoring.log import FlightLog
from interfaces.config.flight import FlightConfig
from interfaces.config.vehicle import Vehicle
from interfaces.ephemeris.reading import blaming
from interfaces.messages.cycles import Coast, Cycle
from interfaces.messages.navigation import NavigationState
from interfaces.messages.telecommands import Telecommand
from interfaces.messages.telemetry import Telemetry
from interfaces.messages.thrusters import ThrusterStatus
from interfaces.timebase import NEVER_NS

_CYCLES_AT_ONCE = 16_384
_TIMEOUT_S = 300.0


@dataclass(frozen=True)
class Outcome:
    last_telemetry: dict[str, Telemetry]
    burns: list[BurnRow]
    log: FlightLog


def fly_open_loop(feed: Feed, out: Path) -> Outcome:
    """The thrusters answer as if they had fired. Raises InputError or RunError."""
    scenario = feed.scenario
    config = _flight_config(scenario)
    folder.prepare(out, scenario)
    config_path, recording = folder.process_files(out, 0)
    config_path.write_text(folder.config_text(config), encoding="utf-8")
    files, options = FlightFiles(config_path, recording), LinkOptions(None, None, None, _TIMEOUT_S)

    thrusters, timetable = Thrusters(scenario), telecommands(scenario)
    log = FlightLog()
    last_telemetry: dict[str, Telemetry] = {}
    with (
        FlightProcess() as process,
        closing(Peer(config, files, process, options)) as peer,
        ResultWriter(out, scenario.names) as writer,
    ):
        peer.connect()
        samples, cycle = _Samples(feed), 0
        for sequence in count(1):
            if (time_ns := cycle * scenario.cycle_ns) > scenario.end_ns:
                break
            due = tuple(command for at_ns, command in timetable if at_ns <= time_ns)
            del timetable[: len(due)]
            statuses = thrusters.statuses(time_ns)
            # A coast can carry nothing but states after its first cycle.
            news_ns = min(thrusters.next_report_ns, timetable[0][0] if timetable else NEVER_NS)
            quiet_cycles = min(-((time_ns - news_ns) // scenario.cycle_ns), longest_coast(scenario))
            inputs = samples.inputs(sequence, cycle, quiet_cycles, statuses, due)
            peer.send(inputs)
            reply = peer.reply_to(inputs)
            cycle = reply.time_ns // scenario.cycle_ns + 1
            for command in reply.commands:
                thrusters.command(command, reply.time_ns)
            log.add(reply)
            writer.add_estimates(reply.telemetry)
            last_telemetry |= {row.spacecraft: row for row in reply.telemetry}
        burns = rows_of(scenario, thrusters.delivered(scenario.end_ns))
        writer.write_log(burns, log)
    (out / folder.TRUTH).unlink()
    if not last_telemetry:
        raise RunError(f"the flight side took none of the states; {out / folder.EVENTS} says why")
    return Outcome(last_telemetry, burns, log)


def _flight_config(scenario: Scenario) -> FlightConfig:
    """An area that is left out is unknown here, since the states may have any drag."""
    config, fleet = flight_configs(scenario)[0], []
    for vehicle, craft in zip(config.spacecraft, scenario.spacecraft, strict=True):
        keys = {key: value for key, value in vehicle if key != "drag_area_m2"}
        fleet.append(vehicle if craft.is_drag_known else Vehicle(**keys))
    return config.model_copy(update={"controls": None, "spacecraft": tuple(fleet)})


class _Samples:
    """The states of each cycle, worked out a block of cycles at a time."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._sigmas = stated_sigmas(feed.scenario.navigation)
        self._has_velocity = np.array([table.has_velocity for table in feed.ephemerides])
        self._first_cycle = 0
        self._states = np.zeros((0, len(feed.ephemerides), 6))
        self._is_seen = np.zeros((0, len(feed.ephemerides)), dtype=bool)

    def inputs(
        self,
        sequence: int,
        cycle: int,
        most_cycles: int,
        statuses: tuple[ThrusterStatus, ...],
        telecommands: tuple[Telecommand, ...],
    ) -> Cycle | Coast:
        """A coast for as long as the same spacecraft are seen, if the cycle's news allows one."""
        if cycle >= self._first_cycle + len(self._states):
            self._fill(cycle)
        scenario, row = self._feed.scenario, cycle - self._first_cycle
        names, time_ns = scenario.names, cycle * scenario.cycle_ns
        seen = np.flatnonzero(self._is_seen[row])
        if most_cycles > 1 and not telecommands and len(set(self._has_velocity[seen])) == 1:
            is_alike = (self._is_seen[row : row + most_cycles] == self._is_seen[row]).all(axis=1)
            end = row + int(np.r_[is_alike, False].argmin())
            return Coast(
                sequence=sequence,
                time_ns=time_ns,
                spacecraft=tuple(names[index] for index in seen),
                states=self._states[row:end, seen].astype("<f8").tobytes(),
                position_only=not self._has_velocity[seen[0]],
                thrusters=statuses,
                **self._sigmas,
            )
        navigation = tuple(
            NavigationState(
                spacecraft=names[index],
                time_ns=time_ns,
                position_m=state[:3],
                velocity_m_s=state[3:] if self._has_velocity[index] else None,
                **self._sigmas,
            )
            for index, state in zip(seen, self._states[row, seen].tolist(), strict=True)
        )
        return Cycle(
            sequence=sequence,
            time_ns=time_ns,
            navigation=navigation,
            thrusters=statuses,
            telecommands=telecommands,
        )

    def _fill(self, cycle: int) -> None:
        feed, scenario = self._feed, self._feed.scenario
        end = min(cycle + _CYCLES_AT_ONCE, scenario.end_ns // scenario.cycle_ns + 1)
        instants_ns = feed.origin_ns + scenario.cycle_ns * np.arange(cycle, end)
        self._first_cycle = cycle
        self._is_seen = np.array([has_data(table, instants_ns) for table in feed.ephemerides]).T
        self._states = np.zeros((*self._is_seen.shape, 6))
        for index, table in enumerate(feed.ephemerides):
            seen = self._is_seen[:, index]
            with blaming(f"the ephemeris of {scenario.names[index]}"):
                states = table.states_at(instants_ns[seen], truth_propagator)
            self._states[seen, index, : states.shape[1]] = states
