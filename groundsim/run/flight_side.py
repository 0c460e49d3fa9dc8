"""One flight process, or one for each spacecraft, made to look the same."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from groundsim.run.peer import Peer
from groundsim.scenario.model import FLEET_NEWS, Fault
from interfaces.messages.crosslink import Intent
from interfaces.messages.cycles import Coast, Cycle, Reply
from interfaces.messages.telecommands import Remove, Result, Telecommand
from interfaces.messages.telemetry import Event, Telemetry

Told = TypeVar("Told", Event, Telemetry)

_POLL_S = 0.002  # For one round of several processes, so that no reply waits longer.


class FlightSide:
    def __init__(self, peers: Sequence[Peer], cycle_ns: int, is_real_time: bool) -> None:
        self.peers, self._cycle_ns, self._is_real_time = peers, cycle_ns, is_real_time
        self._owners = {name: peer for peer in peers for name in peer.controls}
        self._results: dict[str, dict[Peer, Result]] = {}
        self._resumes: set[str] = set()
        self._addressees: dict[str, set[Peer]] = {}
        self._intents: dict[str, Intent] = {}
        self._tailored: dict[Peer, Cycle | Coast] = {}  # What each of several was last sent.

    def send(self, inputs: Cycle | Coast) -> None:
        if len(self.peers) > 1:
            self._tailored = {peer: self._for(peer, inputs) for peer in self.peers}
            if not self._is_real_time:  # There a message may be lost, so intents are repeated.
                self._intents.clear()
            if coasts := {p: own for p, own in self._tailored.items() if isinstance(own, Coast)}:
                self._tailored |= self._cut_alike(coasts)
        for peer in self.peers:
            peer.send(self._tailored.get(peer, inputs))

    def replies_to(self, inputs: Cycle | Coast) -> list[Reply]:
        """In lock-step, after `send`."""
        return [
            self._from(peer, peer.reply_to(self._tailored.get(peer, inputs))) for peer in self.peers
        ]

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

    def _cut_alike(self, coasts: dict[Peer, Coast]) -> dict[Peer, Coast]:
        """No process may go past a cycle at which another stops, so each first tries its coast."""
        trials = {peer: own.model_copy(update={"is_trial": True}) for peer, own in coasts.items()}
        for peer, trial in trials.items():
            peer.send(trial)
        end_ns = min(peer.reach_ns(trial) for peer, trial in trials.items())
        return {peer: own.up_to(end_ns, self._cycle_ns) for peer, own in coasts.items()}

    def _for(self, peer: Peer, inputs: Cycle | Coast) -> Cycle | Coast:
        """With its own telecommands alone, and the intents of the others."""
        others = (intent for name, intent in self._intents.items() if name not in peer.controls)
        own: dict[str, object] = {"intents": tuple(others)}
        if isinstance(inputs, Cycle):
            own["telecommands"] = tuple(c for c in inputs.telecommands if peer in self._to(c))
        return inputs.model_copy(update=own)

    def _to(self, command: Telecommand) -> set[Peer]:
        """The processes of the spacecraft named, unless all need it or none is theirs."""
        action, everyone = command.action, set(self.peers)
        owners = {self._owners[name] for name in command.spacecraft if name in self._owners}
        if isinstance(action, Remove):
            owners = self._addressees.get(action.telecommand, owners)
        elif action.kind in FLEET_NEWS:
            owners = everyone
        elif action.kind == "resume":
            self._resumes.add(command.id)
        return self._addressees.setdefault(command.id, owners or everyone)

    def _one_result(self, peer: Peer, result: Result) -> Result | None:
        """Once all have answered. A refusal by one prevails, but a resume needs only one taker."""
        results = self._results.setdefault(result.id, {})
        results[peer] = result
        if not results.keys() >= self._addressees.get(result.id, set()):
            return None
        takers = [each for each in results if results[each].accepted]
        refusal = next((each for each in results.values() if not each.accepted), None)
        if not (takers and refusal):
            return result
        if result.id in self._resumes:
            return results[takers[0]]
        names = ", ".join(name for taker in takers for name in taker.controls)
        reason = f"{refusal.reason}; but the process of {names} took it"
        return refusal.model_copy(update={"reason": reason})

    def _from(self, peer: Peer, reply: Reply) -> Reply:
        """Each process tracks every spacecraft, but speaks only for its own."""
        if len(self.peers) == 1:
            return reply
        self._intents |= {intent.spacecraft: intent for intent in reply.intents}
        results = [one for result in reply.results if (one := self._one_result(peer, result))]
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
