"""The loop that hands a flight process the states, and writes down what it says."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundsim.hardware.sensors import Sensors
from groundsim.hardware.thrusters import Thrusters
from groundsim.open_loop.inputs import Feed, has_data
from groundsim.results import folder
from groundsim.results.burns import rows_of
from groundsim.results.columns import BurnRow
from groundsim.results.writer import ResultWriter
from groundsim.run.peer import LinkOptions, Peer
from groundsim.run.process import FlightFiles, FlightProcess
from groundsim.scenario.flight import flight_configs, telecommands
from groundsim.scoring.log import FlightLog
from interfaces.files import InputError
from interfaces.messages.cycles import Cycle
from interfaces.messages.navigation import NavigationState
from interfaces.messages.telemetry import Telemetry

_CYCLES_AT_ONCE = 4096
_TIMEOUT_S = 300.0


@dataclass(frozen=True)
class Outcome:
    last_telemetry: dict[str, Telemetry]
    burns: list[BurnRow]
    log: FlightLog


def fly_open_loop(feed: Feed, out: Path) -> Outcome:
    """The thrusters answer as if they had fired. Raises InputError or RunError."""
    scenario = feed.scenario
    config = flight_configs(scenario)[0].model_copy(update={"controls": None})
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
        for sequence, (time_ns, navigation) in enumerate(_navigation(feed), start=1):
            cycle = Cycle(
                sequence=sequence,
                time_ns=time_ns,
                navigation=navigation,
                thrusters=thrusters.statuses(time_ns),
                telecommands=tuple(command for at_ns, command in timetable if at_ns <= time_ns),
            )
            del timetable[: len(cycle.telecommands)]
            peer.send(cycle)
            reply = peer.reply_to(cycle)
            for command in reply.commands:
                thrusters.command(command, time_ns)
            log.add(reply)
            writer.add_estimates(reply.telemetry)
            last_telemetry |= {row.spacecraft: row for row in reply.telemetry}
        burns = rows_of(scenario, thrusters.delivered(scenario.end_ns))
        writer.write_log(burns, log)
    (out / folder.TRUTH).unlink()
    return Outcome(last_telemetry, burns, log)


def _navigation(feed: Feed) -> Iterator[tuple[int, tuple[NavigationState, ...]]]:
    """Each cycle's time and states."""
    scenario = feed.scenario
    sigmas = Sensors(scenario.navigation, scenario.names, scenario.seed).sigmas
    cycles_ns = range(0, scenario.end_ns + 1, scenario.cycle_ns)
    for first in range(0, len(cycles_ns), _CYCLES_AT_ONCE):
        times_ns = np.array(cycles_ns[first : first + _CYCLES_AT_ONCE])
        by_time: dict[int, list[NavigationState]] = {time_ns: [] for time_ns in times_ns.tolist()}
        for name, ephemeris in zip(scenario.names, feed.ephemerides, strict=True):
            seen_ns = times_ns[has_data(ephemeris, feed.origin_ns + times_ns)]
            try:
                states = ephemeris.states_at(feed.origin_ns + seen_ns).tolist()
            except ValueError as error:
                raise InputError(f"the ephemeris of {name}: {error}") from None
            for time_ns, state in zip(seen_ns.tolist(), states, strict=True):
                by_time[time_ns].append(
                    NavigationState(
                        spacecraft=name,
                        time_ns=time_ns,
                        position_m=state[:3],
                        velocity_m_s=state[3:],
                        **sigmas,
                    )
                )
        yield from ((time_ns, tuple(states)) for time_ns, states in by_time.items())
