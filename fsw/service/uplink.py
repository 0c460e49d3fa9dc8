"""Operators' telecommands on their way into a cycle, and their results on the way back."""

from collections.abc import Iterator

from fsw.service.inputs import first_cycle
from fsw.service.port import Address
from interfaces.messages.cycles import MAX_TELECOMMANDS, Coast, Cycle, Reply
from interfaces.messages.telecommands import Result, Telecommand

MAX_WAITING = 256
MAX_WAITING_PER_SENDER = 64
MAX_PER_CYCLE = 16  # So that a burst of telecommands cannot make one cycle overrun.


class Uplink:
    def __init__(self) -> None:
        self.waiting: list[tuple[Address, Telecommand]] = []
        self._in_cycle = 0

    def add(self, sender: Address, telecommand: Telecommand) -> bool:
        """False if there is no room. A repeat of one that still waits shares its result."""
        own = [queued.id for address, queued in self.waiting if address == sender]
        if telecommand.id in own:
            return True
        if len(own) >= MAX_WAITING_PER_SENDER or len(self.waiting) >= MAX_WAITING:
            return False
        self.waiting.append((sender, telecommand))
        return True

    def add_to(self, inputs: Cycle | Coast) -> Cycle:
        """The next cycle, with the oldest waiting telecommands added. A coast is cut short."""
        cycle = first_cycle(inputs)
        counts = [n for n, (_, sent) in enumerate(self.waiting, 1) if _is_urgent(sent)]
        most = max([MAX_PER_CYCLE, *counts])  # Nothing overtakes, so `safe` takes all before it.
        self._in_cycle = min(len(self.waiting), most, MAX_TELECOMMANDS - len(cycle.telecommands))
        added = tuple(telecommand for _, telecommand in self.waiting[: self._in_cycle])
        return cycle.model_copy(update={"telecommands": cycle.telecommands + added})

    def results(self, reply: Reply) -> Iterator[tuple[Address, Result]]:
        """Who gets which result. One with none yet, as for an ephemeris, goes to the back."""
        results = {result.id: result for result in reply.results}
        in_cycle, self._in_cycle = self.waiting[: self._in_cycle], 0
        del self.waiting[: len(in_cycle)]
        self.waiting += [item for item in in_cycle if item[1].id not in results]
        return ((sender, results[sent.id]) for sender, sent in in_cycle if sent.id in results)


def _is_urgent(telecommand: Telecommand) -> bool:
    return telecommand.action.kind == "safe" and telecommand.at_ns is None
