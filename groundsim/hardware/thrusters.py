"""Every spacecraft's thrusters."""

from collections.abc import Collection, Mapping

from groundsim.hardware.attitude_control import AttitudeControl
from groundsim.hardware.driver import Driver, Forecast, status_of
from groundsim.scenario.model import Scenario
from groundsim.truth.history import Refusal
from groundsim.truth.thrust import ThrustSegment
from interfaces.messages.thrusters import Fire, ThrusterCommand, ThrusterStatus
from interfaces.timebase import NEVER_NS


class Thrusters:
    def __init__(
        self,
        scenario: Scenario,
        forecast: Forecast | None = None,
        controls: Mapping[str, AttitudeControl] | None = None,
    ) -> None:
        """With no forecast, shadow and duty are not checked. With no control, any aim is true."""
        self._names = scenario.names
        self._drivers = {
            craft.name: Driver(
                scenario, index, craft.thruster, forecast, (controls or {}).get(craft.name)
            )
            for index, craft in enumerate(scenario.spacecraft)
            if craft.thruster
        }
        self._silences = [fault for fault in scenario.faults if fault.kind == "thruster-silent"]
        self._busy: dict[str, Driver] = {}
        self._unsent: list[ThrusterStatus] = []
        self._lost: set[tuple[str, int]] = set()

    def command(self, command: ThrusterCommand, now_ns: int) -> None:
        """Truth must have been advanced to the last cycle, and no further than now."""
        if driver := self._drivers.get(command.spacecraft):
            self._unsent += driver.command(command, now_ns)
            self._busy[command.spacecraft] = driver
        elif isinstance(command, Fire):
            self._unsent.append(status_of(command, "rejected", 0, "it has no thruster"))

    def follow_turns(self, name: str) -> None:
        """Call when a body's turns to come have changed."""
        if driver := self._busy.get(name):
            driver.foresee()

    def lose(self, command: ThrusterCommand) -> None:
        """The link lost it, so it is no fault of the flight side's if a repeat comes too late."""
        if isinstance(command, Fire):
            self._lost.add((command.spacecraft, command.id))

    def refusals(self) -> list[Refusal]:
        return [
            refusal
            for name, driver in self._drivers.items()
            for order, refusal in driver.refusals.items()
            if (name, order) not in self._lost
        ]

    def statuses(self, now_ns: int, cut_off: Collection[str] = ()) -> tuple[ThrusterStatus, ...]:
        """What there is to tell. A spacecraft that is cut off tells it once its link is back."""
        for name, driver in list(self._busy.items()):
            self._unsent += driver.report(now_ns)
            if not driver.is_busy:
                del self._busy[name]
        for fault in self._silences:
            if fault.start_ns <= now_ns < fault.end_ns:
                self._unsent = [each for each in self._unsent if not fault.strikes(each.spacecraft)]
        sent = tuple(status for status in self._unsent if status.spacecraft not in cut_off)
        self._unsent = [status for status in self._unsent if status.spacecraft in cut_off]
        return sent

    @property
    def next_report_ns(self) -> int:
        return min((driver.next_report_ns for driver in self._busy.values()), default=NEVER_NS)

    def segments(self, since_ns: int) -> list[ThrustSegment]:
        """All thrust that ends at this time or later, as it stands."""
        found = []
        for driver in self._drivers.values():
            found += driver.coming
            for segment in reversed(driver.delivered):
                if segment.end_ns < since_ns:
                    break
                found.append(segment)
        return found

    def delivered(self, end_ns: int) -> list[list[ThrustSegment]]:
        """Each spacecraft's thrust up to this time."""
        burns: list[list[ThrustSegment]] = [[] for _ in self._names]
        for driver in self._drivers.values():
            for segment in driver.delivered + driver.coming:
                if part := segment.within(0, end_ns):
                    burns[part.craft].append(part)
        return burns
