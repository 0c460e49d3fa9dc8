"""Flies a flight service on the states, and writes down what it says."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundsim.errors import RunError
from groundsim.hardware.thrusters import Thrusters
from groundsim.open_loop.feeder import TIMEOUT_S, Feeder, flight_config
from groundsim.open_loop.inputs import Feed
from groundsim.open_loop.sampling import has_data
from groundsim.results import folder
from groundsim.results.burns import rows_of
from groundsim.results.columns import BurnRow
from groundsim.results.writer import ResultWriter
from groundsim.run.peer import LinkOptions, Peer, check_service
from groundsim.run.process import FlightFiles, FlightProcess
from groundsim.scenario.orbit_files import truth_propagator
from groundsim.scenario.telecommands import conjunction_messages, telecommands
from groundsim.scoring.log import FlightLog
from interfaces.astro.arrays import Array, IntArray
from interfaces.ephemeris.reading import blaming
from interfaces.link import ClientKeys
from interfaces.messages.telemetry import Telemetry

_CYCLES_AT_ONCE = 16_384


@dataclass(frozen=True)
class Outcome:
    last_telemetry: dict[str, Telemetry]
    burns: list[BurnRow]
    log: FlightLog


def fly_open_loop(
    feed: Feed, out: Path, connect: str | None = None, keys: ClientKeys | None = None
) -> Outcome:
    """The thrusters answer as if they had fired. Raises InputError or RunError.

    The service is the one at `connect`, whose epoch and cycle the feed must have, or a new one.
    """
    scenario, options = feed.scenario, LinkOptions(connect, keys, None, TIMEOUT_S)
    config = flight_config(scenario)
    if connect:
        check_service(config, options)
    folder.prepare(out, scenario)
    files = FlightFiles(*folder.process_files(out, 0))
    files.config.write_text(folder.config_text(config), encoding="utf-8")

    thrusters, log = Thrusters(scenario), FlightLog()
    last_telemetry: dict[str, Telemetry] = {}
    with (
        FlightProcess() as process,
        closing(Peer(config, files, None if connect else process, options)) as peer,
        ResultWriter(out, scenario.names) as writer,
    ):
        peer.connect()
        timetable = [*telecommands(scenario), *conjunction_messages(scenario)]
        feeder = Feeder(peer, scenario, thrusters, timetable)
        for block in _blocks(feed):
            for reply in feeder.feed(*block):
                log.add(reply)
                writer.add_estimates(reply.telemetry)
                last_telemetry |= {row.spacecraft: row for row in reply.telemetry}
        burns = rows_of(scenario, thrusters.delivered(scenario.end_ns))
        writer.write_log(burns, log)
    (out / folder.TRUTH).unlink()
    if not last_telemetry:
        raise RunError(f"the flight side took none of the states; {out / folder.EVENTS} says why")
    return Outcome(last_telemetry, burns, log)


def _blocks(feed: Feed) -> Iterator[tuple[IntArray, Array]]:
    """The time and the states of each cycle."""
    scenario, step_ns = feed.scenario, _CYCLES_AT_ONCE * feed.scenario.cycle_ns
    for first_ns in range(feed.first_ns, scenario.end_ns + 1, step_ns):
        end_ns = min(first_ns + step_ns, scenario.end_ns + 1)
        times_ns = np.arange(first_ns, end_ns, scenario.cycle_ns)
        states = np.full((len(times_ns), len(feed.ephemerides), 6), np.nan)
        for index, table in enumerate(feed.ephemerides):
            seen = has_data(table, feed.origin_ns + times_ns)
            with blaming(f"the ephemeris of {scenario.names[index]}"):
                own = table.states_at(feed.origin_ns + times_ns[seen], truth_propagator)
            states[seen, index, : own.shape[1]] = own
        yield times_ns, states
