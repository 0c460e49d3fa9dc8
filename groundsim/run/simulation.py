"""The ground's half of the loop: from truth to a cycle's inputs, and from a reply to thrust."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from groundsim.errors import RunError
from groundsim.hardware.attitudes import Attitudes
from groundsim.hardware.optics import Optics
from groundsim.hardware.receiver import Receivers
from groundsim.hardware.screening_service import ScreeningService
from groundsim.hardware.sensors import Sensors
from groundsim.hardware.thrusters import Thrusters
from groundsim.hardware.windows import FaultWindows, cycle_at
from groundsim.scenario.model import Fault, Scenario
from groundsim.scenario.priors import priors
from groundsim.scenario.start import first_fleet
from groundsim.scenario.telecommands import telecommands
from groundsim.scenario.weather import warn_of_fallbacks
from groundsim.truth.fleet import Fleet
from groundsim.truth.history import History
from groundsim.truth.thrust import ThrustSegment
from groundsim.truth.world import REENTRY_RADIUS_M
from interfaces.astro.arrays import Array, IntArray
from interfaces.messages.attitude import Attitude, AttitudeCommand
from interfaces.messages.cycles import Coast, Cycle, Reply
from interfaces.messages.telecommands import Telecommand
from interfaces.timebase import NEVER_NS

_MOST_TELECOMMANDS = 256
_NO_QUATERNIONS = np.zeros((1, 0, 4))


class Simulation:
    """Each round is `inputs`, `settle` for as far as the flight side took them, and `obey`."""

    def __init__(self, scenario: Scenario) -> None:
        warn_of_fallbacks(scenario)
        self.settled_ns = 0
        self.next_ns = 0
        self.cycle_ns = scenario.cycle_ns
        self.reentries_ns: dict[str, int] = {}
        self._scenario, self._names, self._end_ns = scenario, scenario.names, scenario.end_ns
        self._fleet = self._fleet_before = first_fleet(scenario, REENTRY_RADIUS_M)
        self._sensors = Sensors(scenario.navigation, self._names, scenario.seed, scenario.cycle_s)
        self._receivers = Receivers(scenario)
        self._attitudes = Attitudes(scenario, lambda: self._fleet)
        self._thrusters = Thrusters(scenario, self._forecast, self._attitudes.controls)
        self._windows = FaultWindows(scenario.faults, self.cycle_ns)
        self._timetable = deque(priors(scenario) + telecommands(scenario))
        self._optics = Optics(scenario)
        self._objects = {craft.name for craft in scenario.spacecraft if not craft.cooperative}
        self._screening = ScreeningService(scenario)
        self._unanswered: dict[str, Telecommand] = {}
        self._samples = np.zeros((0, len(self._names), 6))
        self._sequence = 0

    @property
    def is_over(self) -> bool:
        return self.next_ns > self._end_ns or len(self.reentries_ns) == len(self._names)

    def restarts_due(self) -> list[Fault]:
        return [fault for fault in self._windows.starting(self.next_ns) if fault.kind == "restart"]

    def inputs(self, most_cycles: int = 1, is_packed: bool = False) -> Cycle | Coast:
        """The next cycle, or a coast of as many as pass with nothing else to tell.

        With `is_packed` even one cycle is a coast if it can be, which is quicker to write and read.
        """
        now_ns, faults = self.next_ns, self._windows.in_force(self.next_ns)
        cut_off = self._cut_off(faults)
        unseen = cut_off | self._struck(faults, "nav-outage") | self._objects
        if not self._receivers.are_on(now_ns):
            unseen = set(self._names)
        statuses = self._thrusters.statuses(now_ns, cut_off) + self._attitudes.statuses(cut_off)
        uplink = self._uplink(cut_off)

        is_wanted = most_cycles > 1 or is_packed
        is_heard = not unseen.union(self.reentries_ns).issuperset(self._names)
        is_coast = is_wanted and is_heard and not uplink and self._receivers.fit_a_coast
        count = min(most_cycles, self._uneventful()) if is_coast else 1
        fix_ns = max(now_ns - self._receivers.lead_ns, 0)
        times_ns = fix_ns + self.cycle_ns * np.arange(count)
        truth = self._advance(times_ns)
        unseen = unseen.union(self.reentries_ns)
        seen = [index for index, name in enumerate(self._names) if name not in unseen]
        cycle = now_ns // self.cycle_ns
        samples = self._receivers.output(
            times_ns[: len(truth)], self._sensors.measure(cycle, truth)
        )
        self._samples = self._sensors.with_freezes(samples, faults)
        samples = self._sensors.with_outliers(cycle, self._samples, faults)
        bodies, quaternions = self._measure_attitudes(truth, faults, cut_off)

        silent = cut_off - self._objects | self.reentries_ns.keys()
        sightings = self._optics.sightings(times_ns[: len(truth)], truth, faults, silent)

        self._sequence += 1
        if is_coast and seen:
            return Coast.model_construct(
                sequence=self._sequence,
                time_ns=now_ns,
                spacecraft=tuple(self._names[index] for index in seen),
                states=(samples[:, seen] if unseen else samples)
                .astype("<f8", copy=False)
                .tobytes(),
                bodies=tuple(bodies),
                quaternions=quaternions.astype("<f8", copy=False).tobytes(),
                sightings=sightings,
                thrusters=statuses,
                **self._receivers.coast_fields,
            )
        return Cycle(
            sequence=self._sequence,
            time_ns=now_ns,
            navigation=self._receivers.fixes(now_ns, samples[0], seen, cut_off),
            attitudes=tuple(
                Attitude(spacecraft=name, time_ns=now_ns, quaternion=quaternion)
                for name, quaternion in zip(bodies, quaternions[0].tolist(), strict=True)
            ),
            sightings=sightings,
            thrusters=statuses,
            telecommands=uplink,
        )

    def work_ahead(self) -> None:
        """What can be done for the next round before the reply is known."""
        self._sensors.draw_ahead(self.next_ns // self.cycle_ns, 2 * len(self._samples))

    def settle(self, time_ns: int) -> bool:
        """The flight side took the inputs up to this cycle. True if the truth had to go back."""
        taken, rest_ns = divmod(time_ns - self.next_ns, self.cycle_ns)
        if rest_ns or not 0 <= taken < len(self._samples):
            raise RunError(f"the flight service answered for {time_ns} ns, which was not sent")
        if is_short := time_ns < self._fleet.time_ns:
            self._fleet = self._fleet_before
            self._advance(np.array([time_ns]))
        self._sensors.taken(self._samples[taken])
        self.settled_ns, self.next_ns = time_ns, time_ns + self.cycle_ns
        return is_short

    def obey(self, reply: Reply, now_ns: int) -> None:
        """`now_ns` lies between the cycle that was settled and the next."""
        for result in reply.results:
            self._unanswered.pop(result.id, None)
        if reply.commands:
            faults = self._windows.in_force(self.settled_ns)
            cut_off = self._cut_off(faults).union(self.reentries_ns)
            deaf = cut_off | self._struck(faults, "attitude-command-loss")
            for command in reply.commands:
                if isinstance(command, AttitudeCommand):
                    if command.spacecraft not in deaf:
                        self._attitudes.command(command, now_ns)
                        self._thrusters.follow_turns(command.spacecraft)
                elif command.spacecraft in cut_off:
                    self._thrusters.lose(command)
                else:
                    self._thrusters.command(command, now_ns)

    def history(self) -> History:
        """It ends with the scenario, with the last re-entry if all came down, or where it broke."""
        fleet = self._fleet.copy()
        end_ns = self._end_ns if self.next_ns > self._end_ns else self.settled_ns
        if end_ns > fleet.time_ns:
            self._flown(fleet, np.array([end_ns]))
        down_ns = {craft: t_ns for craft, t_ns in fleet.reentries_ns.items() if t_ns < end_ns}
        if len(down_ns) == len(self._names):
            end_ns = max(down_ns.values())
        burns = self._thrusters.delivered(end_ns)
        for craft, reentry_ns in down_ns.items():
            burns[craft] = [part for each in burns[craft] if (part := each.within(0, reentry_ns))]
        start = first_fleet(self._scenario, REENTRY_RADIUS_M)
        legs = self._attitudes.flown(end_ns)
        return History(start, burns, end_ns, self._thrusters.refusals(), down_ns, legs)

    def _flown(self, fleet: Fleet, times_ns: IntArray) -> Array:
        """The rows have attitudes if any spacecraft has a body."""
        segments, legs = (
            self._thrusters.segments(fleet.time_ns),
            self._attitudes.legs(fleet.time_ns),
        )
        return fleet.advance(times_ns, segments, legs, bool(self._attitudes.controls))

    def _measure_attitudes(
        self, truth: Array, faults: list[Fault], cut_off: set[str]
    ) -> tuple[list[str], Array]:
        if not self._attitudes.controls:
            return [], _NO_QUATERNIONS
        if self._receivers.lead_ns:  # The truth stands at the fix, which is before the cycle.
            truth = self._flown(self._fleet.copy(), np.array([self.next_ns]))
        unseen = cut_off.union(self._struck(faults, "attitude-outage"), self.reentries_ns)
        return self._attitudes.measure(self.next_ns // self.cycle_ns, truth, unseen)

    def _forecast(self, craft: int, times_ns: IntArray, thrust: Sequence[ThrustSegment]) -> Array:
        segments = [each._replace(craft=0) for each in thrust if each.end_ns >= self._fleet.time_ns]
        control = self._attitudes.controls.get(self._names[craft])
        legs = control.legs_from(self._fleet.time_ns) if control else []
        fleet = self._fleet.copy([craft])
        return fleet.advance(times_ns, segments, [leg._replace(craft=0) for leg in legs])[:, 0]

    def _truth(self, craft: int, time_ns: int) -> Array:
        segments = self._thrusters.segments(self._fleet.time_ns)
        own = [segment for segment in segments if segment.craft == craft]
        return self._forecast(craft, np.array([time_ns]), own)[-1]

    def _uneventful(self) -> int:
        """How many cycles there are before the next that a coast cannot carry."""
        stop_ns = min(
            self._end_ns + 1,
            self._windows.next_edge_ns(self.next_ns),
            self._thrusters.next_report_ns,
            self._receivers.next_off_ns(self.next_ns),
            self._timetable[0][0] if self._timetable else NEVER_NS,
            self._screening.next_ns,
        )
        return (cycle_at(stop_ns, self.cycle_ns) - self.next_ns) // self.cycle_ns

    def _advance(self, times_ns: IntArray) -> Array:
        """It stops short of a re-entry, so that the same spacecraft fly at all the times."""
        self._fleet_before = self._fleet.copy() if len(times_ns) > 1 else self._fleet
        truth = self._flown(self._fleet, times_ns)
        down_ns = self._fleet.reentries_ns
        if during_ns := [time_ns for time_ns in down_ns.values() if time_ns >= times_ns[0]]:
            self._fleet = self._fleet_before
            return self._advance(times_ns[times_ns <= min(during_ns)])
        for craft, time_ns in down_ns.items():
            if not np.isfinite(truth[0, craft]).all():
                raise RunError(f"the forces on {self._names[craft]} are not finite")
            self.reentries_ns[self._names[craft]] = time_ns
        return truth

    def _uplink(self, cut_off: set[str]) -> tuple[Telecommand, ...]:
        while self._timetable and self._timetable[0][0] <= self.next_ns:
            _, telecommand = self._timetable.popleft()
            self._unanswered[telecommand.id] = telecommand
        for _, telecommand in self._screening.due(self.next_ns, self._truth):
            self._unanswered[telecommand.id] = telecommand
        sendable, waiting = [], set(cut_off)
        for telecommand in self._unanswered.values():
            if waiting.isdisjoint(telecommand.spacecraft):
                sendable.append(telecommand)
            else:
                waiting.update(telecommand.spacecraft)  # A later goal must not overtake it.
        return tuple(sendable[:_MOST_TELECOMMANDS])

    def _cut_off(self, faults: list[Fault]) -> set[str]:
        """While a flight process is down, its spacecraft hear and tell nothing."""
        down = self._struck(faults, "restart")
        if down and self._scenario.flight.processes == "one":
            return set(self._names)
        return down | self._struck(faults, "link-loss")

    def _struck(self, faults: list[Fault], kind: str) -> set[str]:
        return {name for f in faults if f.kind == kind for name in self._names if f.strikes(name)}
