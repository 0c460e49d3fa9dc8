"""Keeps any one message from moving the flight's clock far, since the clock never goes back."""

from collections import deque
from datetime import datetime

from fsw.service.inputs import first_cycle
from fsw.service.peers import RefusedError
from interfaces import wording
from interfaces.config.service import HOW_TO_START_ANEW
from interfaces.messages.cycles import MAX_STATUSES, MAX_TELECOMMANDS, Coast, Cycle
from interfaces.schema import MAX_SPACECRAFT
from interfaces.timebase import to_ns, to_s

_MAX_GAP_DAYS = 30
_USUAL_STEP_S, _USUAL_STEP_CYCLES = 120.0, 4  # The longer of these needs no confirming.


class TimeGuard:
    """A message that leaps ahead is held. After a true gap the next follows it, and is taken.

    Either way, what the held message had to say, other than its states, joins the next one taken.
    """

    def __init__(self, epoch: datetime, cycle_ns: int) -> None:
        self._epoch = epoch
        self._usual_ns = max(to_ns(_USUAL_STEP_S), _USUAL_STEP_CYCLES * cycle_ns)
        self._held: Cycle | None = None
        self._newest_ns = 0  # Of those taken. In real time, the core may not have run it yet.
        self._steps_ns = deque([0, 0], maxlen=2)
        self.has_joined = False
        """Whether a message has been taken since the simulator last greeted."""

    def check(self, inputs: Cycle | Coast, last_ns: int | None, is_real_time: bool) -> None:
        """Refuses a time that cannot belong to this flight."""
        if last_ns is None:
            return
        if inputs.time_ns - last_ns > to_ns(_MAX_GAP_DAYS * 86400):
            cause = f"time_ns is over {_MAX_GAP_DAYS} days after the last"
            raise RefusedError("unexpected", f"{cause}; {HOW_TO_START_ANEW}")
        lag_ns = min(self._usual_ns, last_ns // 2) if is_real_time else -1
        if not self.has_joined and last_ns - inputs.time_ns > lag_ns:
            now = f"{wording.date(self._epoch, to_s(last_ns))}, or time_ns = {last_ns}"
            cause = f"the flight is at {now}, and its time never goes back"
            raise RefusedError("unexpected", f"{cause}; go on from there, or {HOW_TO_START_ANEW}")

    def is_in_doubt(self, inputs: Cycle | Coast, last_ns: int | None) -> bool:
        """Whether `admit` might do other than pass it on."""
        return self._held is not None or self._step_ns(inputs, last_ns) > self._usual_ns

    def admit(self, inputs: Cycle | Coast, last_ns: int | None) -> Cycle | Coast | None:
        """What to run, or None if the message is held."""
        held = self._held
        if held and (held.sequence, held.time_ns) == (inputs.sequence, inputs.time_ns):
            return None
        # A simulator that keeps taking long steps is believed.
        longest_ns = max(self._usual_ns, 2 * min(self._steps_ns))
        self._steps_ns.append(step_ns := self._step_ns(inputs, last_ns))
        inputs = _joined(held, inputs) if held else inputs
        if step_ns > longest_ns:
            self._held = first_cycle(inputs)
            return None
        self._held, self.has_joined = None, True
        self._newest_ns = max(self._newest_ns, inputs.time_ns)
        return inputs

    def _step_ns(self, inputs: Cycle | Coast, last_ns: int | None) -> int:
        reached_ns = max(last_ns or 0, self._newest_ns)
        if self._held and self._held.time_ns < inputs.time_ns:
            reached_ns = max(reached_ns, self._held.time_ns)
        return inputs.time_ns - reached_ns


def _joined(held: Cycle, inputs: Cycle | Coast) -> Cycle:
    cycle = first_cycle(inputs)
    telecommands = {each.id: each for each in held.telecommands + cycle.telecommands}
    news = {
        "telecommands": tuple(telecommands.values())[:MAX_TELECOMMANDS],
        "thrusters": (held.thrusters + cycle.thrusters)[-MAX_STATUSES:],
        "intents": (held.intents + cycle.intents)[-MAX_SPACECRAFT:],
    }
    return cycle.model_copy(update=news)
