"""The day's flights of the service. Each starts from a restart file, so none disturbs another.

The first takes the fixes up to some hours before the last, and leaves tomorrow's restart file.
The others go on from that: one plans, and one predicts with the burns that were planned.
"""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from groundsim.daily.day import Manoeuvre, Service
from groundsim.daily.fixes import cycles_of
from groundsim.daily.inputs import DAY_S, Inputs
from groundsim.daily.orders import changes, orders_of
from groundsim.daily.valves import NOTICE_NS, Valves
from groundsim.open_loop.feeder import TIMEOUT_S, Feeder, Timed, flight_config
from groundsim.results.folder import config_text
from groundsim.run.peer import LinkOptions, Peer
from groundsim.run.process import FlightFiles, FlightProcess
from interfaces.astro.arrays import Array, IntArray
from interfaces.messages.cycles import Reply
from interfaces.timebase import NEVER_NS, to_ns

CONFIG, RESTART = "flight.toml", "flight.state"

# Tomorrow goes through these hours again, so it may still add fixes and burns to them.
_OVERLAP_NS = to_ns(3 * 3600)
_LONGEST_WAIT_NS = to_ns(2 * DAY_S)  # for a spacecraft whose fixes lag the others'


@dataclass
class Session:
    """One flight in hand."""

    feeder: Feeder
    valves: Valves
    time_ns: int = 0

    def feed(self, times_ns: IntArray, states: Array) -> Iterator[Reply]:
        for reply in self.feeder.feed(times_ns, states):
            self.valves.masses_kg |= {row.spacecraft: row.mass_kg for row in reply.telemetry}
            self.time_ns = reply.time_ns
            yield reply


class Flights:
    """It keeps its configuration and its restart file in `folder`."""

    def __init__(
        self, inputs: Inputs, process: FlightProcess, folder: Path, service: Service | None
    ) -> None:
        self.inputs, self.service = inputs, service
        self._process, self._folder = process, folder
        self._config = flight_config(inputs.scenario)
        if not service:
            (folder / CONFIG).write_text(config_text(self._config), encoding="utf-8")
        self._timetable, self._had = orders_of(inputs.scenario, service)
        self._changes = (
            changes(self._config, inputs.scenario, service, self._had) if service else []
        )

    @property
    def _restart_ns(self) -> int:
        return self.service.time_ns if self.service else 0

    def present_ns(self, name: str) -> int:
        """From when a spacecraft is planned and predicted: its last fix, unless that is old."""
        last_ns = self.inputs.fixes[name].last_ns
        return last_ns if last_ns > self._restart_ns + NOTICE_NS else self.inputs.last_ns

    def catch_up(self, burns: Sequence[Manoeuvre]) -> list[Reply]:
        """Move the restart file on, to a fix's time."""
        inputs, scenario, old = self.inputs, self.inputs.scenario, self.service
        lagging_ns = min(each.last_ns for each in inputs.fixes.values())
        times_ns, states = self._cycles(
            max(lagging_ns, inputs.last_ns - _LONGEST_WAIT_NS) - _OVERLAP_NS
        )
        if not (len(times_ns) and inputs.are_traits_settled):
            return []
        with self._flight(self._folder / RESTART, burns) as session:
            replies = list(session.feed(times_ns, states))
        sent = [order for time_ns, order in self._timetable if time_ns <= session.time_ns]
        self._timetable = [timed for timed in self._timetable if timed[0] > session.time_ns]
        self._changes, told = [], session.valves.told.values()
        goals = {status.spacecraft: status for reply in replies for status in reply.goals}
        self.service = Service(
            time_ns=session.time_ns,
            onboard=scenario.onboard,
            parameters=self._config.parameters,
            vehicles=self._config.spacecraft,
            masses_kg=session.valves.masses_kg,
            firings=[pair for pair in told if pair[1].end_ns > session.time_ns],
            orders=(*self._had, *sent),
            used_ids=(*(old.used_ids if old else ()), *(order.id for order in sent)),
            goals=(old.goals if old else {}) | goals,
        )
        return replies

    @contextmanager
    def to_the_last_fix(
        self, burns: Sequence[Manoeuvre], timetable: Iterable[Timed] = ()
    ) -> Iterator[tuple[Session, list[Reply]]]:
        """A flight that leaves no trace, with the replies so far."""
        restart = self._folder / "trial.state"
        restart.unlink(missing_ok=True)
        if self.service:
            shutil.copyfile(self._folder / RESTART, restart)
        with self._flight(restart, burns) as session:
            session.feeder.schedule(timetable)
            yield session, list(session.feed(*self._cycles(NEVER_NS)))

    def blind(self, session: Session, cycles: int) -> Iterator[Reply]:
        """So many more cycles with no fix."""
        scenario = self.inputs.scenario
        times_ns = session.time_ns + scenario.cycle_ns * np.arange(1, cycles + 1)
        return session.feed(times_ns, np.full((cycles, len(scenario.names), 6), np.nan))

    def _cycles(self, last_ns: int) -> tuple[IntArray, Array]:
        fleet = [self.inputs.fixes[name] for name in self.inputs.scenario.names]
        return cycles_of(fleet, self.service.time_ns if self.service else None, last_ns)

    @contextmanager
    def _flight(self, restart: Path, burns: Sequence[Manoeuvre]) -> Iterator[Session]:
        valves = Valves(self._config.spacecraft, self.service)
        notices = valves.expect(
            (min(burn.start_ns - NOTICE_NS, self.present_ns(burn.spacecraft)), burn)
            for burn in burns
            if burn.end_ns > self._restart_ns
        )
        files = FlightFiles(self._folder / CONFIG, None, restart)
        options = LinkOptions(None, None, None, TIMEOUT_S)
        with closing(Peer(self._config, files, self._process, options)) as peer:
            peer.connect()
            timetable = [*self._changes, *self._timetable, *notices]
            yield Session(Feeder(peer, self.inputs.scenario, valves, timetable), valves)
