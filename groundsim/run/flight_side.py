"""One flight process, or one for each spacecraft, made to look the same."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from groundsim.run.peer import Peer
from groundsim.scenario.model import Fault
from interfaces.messages.cycles import Coast, Cycle, Reply
from interfaces.messages.telecommands import Telecommand
from interfaces.messages.telemetry import Event, Telemetry

Told = TypeVar("Told", Event, Telemetry)

_POLL_S = 0.002  # For one round of several processes, so that no reply waits longer.


class FlightSide:
    def __init__(self, peers: Sequence[Peer]) -> None:
        self.peers = peers
        self._owners = {name: peer for peer in peers for name in peer.controls}
        self._answered: dict[str, set[Peer]] = {}
        self._addressees: dict[str, set[Peer]] = {}

    @property
    def can_coast(self) -> bool:
        """If one of several cut a coast short, the others could not be wound back."""
        return len(self.peers) == 1

    def send(self, inputs: Cycle | Coast) -> None:
        for peer in self.peers:
            peer.send(self._for(peer, inputs))

    def replies_to(self, inputs: Cycle | Coast) -> list[Reply]:
        return [self._from(peer, peer.reply_to(self._for(peer, inputs))) for peer in self.peers]

    def poll(self, timeout_s: float) -> list[Reply]:
        wait_s = timeout_s if len(self.peers) == 1 else min(timeout_s, _POLL_S) / len(self.peers)
        return [self._from(peer, reply) for peer in self.peers if (reply := peer.poll(wait_s))]

    def restart(self, faults: Iterable[Fault]) -> None:
        struck = (peer for fault in faults for peer in self.struck_by(fault))
        for peer in dict.fromkeys(struck):
            peer.restart()

    def struck_by(self, fault: Fault) -> Sequence[Peer]:
        if fault.spacecraft is None:
            return self.peers
        return [self._owners.get(fault.spacecraft, self.peers[0])]

    def _for(self, peer: Peer, inputs: Cycle | Coast) -> Cycle | Coast:
        if len(self.peers) == 1 or isinstance(inputs, Coast) or not inputs.telecommands:
            return inputs
        own = tuple(command for command in inputs.telecommands if peer in self._to(command))
        return inputs.model_copy(update={"telecommands": own})

    def _to(self, command: Telecommand) -> set[Peer]:
        return self._addressees.setdefault(
            command.id, {self._owners[n] for n in command.spacecraft}
        )

    def _from(self, peer: Peer, reply: Reply) -> Reply:
        """Each process tracks every spacecraft, but speaks only for its own."""
        if len(self.peers) == 1:
            return reply
        results = []
        for result in reply.results:
            answered = self._answered.setdefault(result.id, set())
            answered.add(peer)
            if answered >= self._addressees.get(result.id, set()):
                results.append(result)
        events, telemetry = self._own(peer, reply.events), self._own(peer, reply.telemetry)
        return reply.model_copy(
            update={"results": results, "events": events, "telemetry": telemetry}
        )

    def _own(self, peer: Peer, told: Sequence[Told]) -> list[Told]:
        return [
            item
            for item in told
            if not item.spacecraft or self._owners.get(item.spacecraft, self.peers[0]) is peer
        ]
