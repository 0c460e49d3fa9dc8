"""Decides when each real-time cycle runs, and gathers its inputs.

The simulator's time tags set the clock. A cycle runs when its message arrives, or without it
half a period after it was due. The wall clock is passed in, so that tests need not wait.
"""

import math
from collections import deque

from interfaces.messages.attitude import Attitude
from interfaces.messages.crosslink import Intent
from interfaces.messages.cycles import MAX_STATUSES, MAX_TELECOMMANDS, ActuatorStatus, Cycle
from interfaces.messages.navigation import NavigationState
from interfaces.messages.sightings import Sighting
from interfaces.messages.telecommands import Telecommand
from interfaces.schema import MAX_SPACECRAFT
from interfaces.timebase import NEVER_NS, to_s

_GRACE_PERIODS = 0.5  # How late a message may be and still be in its own cycle.
_REMEMBERED_MESSAGES = 1024  # A double that comes later than this many messages is not noticed.
_MOST_CYCLES_SKIPPED = 100  # If this process was suspended, the simulator may have been too.


class Pacer:
    def __init__(self, cycle_ns: int, rate: float, last_cycle_ns: int | None) -> None:
        self.rate = rate
        self.period_s = to_s(cycle_ns) / rate
        self._cycle_ns = cycle_ns
        self._last_cycle_ns = -1 if last_cycle_ns is None else last_cycle_ns
        # The newest message: its time, its sequence and when it arrived.
        self._newest_ns, self._sequence, self._arrival_s = -1, 0, math.inf
        self._seen: dict[tuple[int, int], None] = {}
        # As long as a Cycle's fields may be. If more arrives, the oldest is dropped.
        self._navigation: deque[NavigationState] = deque(maxlen=4096)
        self._attitudes: deque[Attitude] = deque(maxlen=4096)
        self._sightings: deque[Sighting] = deque(maxlen=4096)
        self._thrusters: deque[ActuatorStatus] = deque(maxlen=MAX_STATUSES)
        self._telecommands: dict[str, Telecommand] = {}
        self._intents: deque[Intent] = deque(maxlen=MAX_SPACECRAFT)

    def is_late(self, message: Cycle) -> bool:
        return message.time_ns <= self._last_cycle_ns

    def accept(self, message: Cycle, now_s: float) -> bool:
        """Keep a message's contents for the next cycle. False for a double, which is dropped."""
        key = (message.sequence, message.time_ns)
        if key in self._seen:
            return False
        self._seen[key] = None
        if len(self._seen) > _REMEMBERED_MESSAGES:
            del self._seen[next(iter(self._seen))]
        if message.time_ns > self._newest_ns:
            self._newest_ns, self._sequence = message.time_ns, message.sequence
            self._arrival_s = now_s
        self._navigation.extend(message.navigation)
        self._attitudes.extend(message.attitudes)
        self._sightings.extend(message.sightings)
        self._thrusters.extend(message.thrusters)
        self._intents.extend(message.intents)
        for telecommand in message.telecommands[: MAX_TELECOMMANDS - len(self._telecommands)]:
            self._telecommands.setdefault(telecommand.id, telecommand)
        return True

    @property
    def due_s(self) -> float:
        """When the next cycle is to run. Never, until a first message has set the clock."""
        if self._newest_ns > self._last_cycle_ns:
            return self._arrival_s
        periods = (self._last_cycle_ns - self._newest_ns) / self._cycle_ns + 1 + _GRACE_PERIODS
        return self._arrival_s + periods * self.period_s

    def take(self, now_s: float) -> tuple[Cycle, int]:
        """The cycle that is due, and how many before it are left out to catch up."""
        if self._newest_ns > self._last_cycle_ns:
            time_ns = self._newest_ns
        else:
            behind = min(int((now_s - self.due_s) / self.period_s), _MOST_CYCLES_SKIPPED)
            time_ns = min(self._last_cycle_ns + (1 + behind) * self._cycle_ns, NEVER_NS)
        steps = (time_ns - self._last_cycle_ns) // self._cycle_ns if self._last_cycle_ns >= 0 else 1
        cycle = Cycle(
            sequence=self._sequence,
            time_ns=time_ns,
            navigation=tuple(sorted(self._navigation, key=lambda state: state.time_ns)),
            attitudes=tuple(sorted(self._attitudes, key=lambda each: each.time_ns)),
            sightings=tuple(self._sightings),
            thrusters=tuple(self._thrusters),
            telecommands=tuple(self._telecommands.values()),
            intents=tuple(self._intents),
        )
        self._last_cycle_ns = time_ns
        self._navigation.clear()
        self._attitudes.clear()
        self._sightings.clear()
        self._thrusters.clear()
        self._telecommands.clear()
        self._intents.clear()
        return cycle, max(steps - 1, 0)
