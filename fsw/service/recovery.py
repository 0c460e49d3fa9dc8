"""Takes a flight core through a journal, even one that it would have answered differently.

What was sent stands. An order that this core makes on the way never left, so it is withdrawn, and
the orders that did leave are put in its queue under their own ids. A core that only
follows makes no plan for a goal, and takes each goal's state from the journal too.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from fsw.core import FlightCore
from fsw.service.inputs import after, run_core, up_to
from interfaces.config.flight import FlightConfig
from interfaces.messages.cycles import ActuatorCommand, Coast, Cycle, Reply
from interfaces.messages.thrusters import BurnStatus, Fire
from interfaces.timebase import NEVER_NS, to_ns


class Exchange(NamedTuple):
    inputs: Cycle | Coast
    reply: Reply | None  # None if it was not stored: a journal of format 1 holds only inputs.


class Recovery:
    def __init__(
        self,
        config: FlightConfig,
        earlier: Iterable[Reply],
        journal: Sequence[Exchange],
        only_follows: bool = False,
    ) -> None:
        """`earlier` are the last replies before the journal: they repeat each unanswered order."""
        self.has_amended = self._only_follows = only_follows
        self._cycle_ns = to_ns(config.cycle_s)
        self._controlled = {vehicle.name for vehicle in config.controlled}
        self._sent: dict[tuple[str, int], Fire] = {}
        for reply in (*earlier, *(exchange.reply for exchange in journal if exchange.reply)):
            self._learn(_fires(reply.commands))
        for exchange in journal:
            self._learn(self._reported(exchange.inputs))

    def run(
        self, core: FlightCore, exchange: Exchange, following: Cycle | Coast | None
    ) -> list[Reply]:
        """This core's replies, with only such orders as were sent.

        If the reply was not stored, the `following` input shows how far a coast was taken, and
        its thruster statuses show what was ordered.
        """
        inputs, reply = exchange
        end_ns, sent = (reply.time_ns, reply.commands) if reply else (NEVER_NS, ())
        if following and not reply and following.time_ns > inputs.time_ns:
            end_ns = following.time_ns - 1
            reported = self._reported(following)
            sent = self._learn(fire for fire in reported if fire.start_ns >= inputs.time_ns)

        goals, plans = (reply.goals, reply.plans) if reply and self._only_follows else ((), ())
        replies = []
        rest: Cycle | Coast | None = up_to(inputs, end_ns, self._cycle_ns)
        while rest:  # This core may stop a coast sooner than the earlier one did.
            stop_ns = min((g.time_ns for g in goals if g.time_ns >= rest.time_ns), default=end_ns)
            own = run_core(core, up_to(rest, stop_ns, self._cycle_ns))
            if goals or plans:
                core.adopt(
                    [status for status in goals if status.time_ns <= own.time_ns],
                    [plan for plan in plans if plan.time_ns <= own.time_ns],
                )
            rest = after(rest, own.time_ns, self._cycle_ns) if end_ns < NEVER_NS else None
            replies.append(self._amend(core, own, () if rest else sent))
        return replies

    def _amend(self, core: FlightCore, own: Reply, sent: Sequence[ActuatorCommand]) -> Reply:
        unsent = [fire for fire in _fires(own.commands) if self._sent.get(_key(fire)) != fire]
        in_their_place = [self._sent[key] for key in map(_key, unsent) if key in self._sent]
        missing = [order for order in sent if order not in (*own.commands, *in_their_place)]
        if not (unsent or missing):
            return own
        self.has_amended = True
        core.amend_orders(unsent, [*in_their_place, *missing])
        kept = tuple(command for command in own.commands if command not in unsent)
        return own.model_copy(update={"commands": kept})

    def _learn(self, fires: Iterable[Fire]) -> tuple[Fire, ...]:
        return tuple(self._sent.setdefault(_key(fire), fire) for fire in fires)

    def _reported(self, inputs: Cycle | Coast) -> Iterator[Fire]:
        """A status repeats its order. The release that stored no replies let it expire at once."""
        for status in inputs.thrusters:
            if (
                isinstance(status, BurnStatus)
                and status.state in ("accepted", "done")
                and status.duration_ns
                and status.spacecraft in self._controlled
            ):
                shared = status.model_dump(include=set(Fire.model_fields) - {"kind"})
                yield Fire(**shared, expires_ns=status.start_ns)


def _fires(commands: Iterable[ActuatorCommand]) -> list[Fire]:
    return [command for command in commands if isinstance(command, Fire)]


def _key(fire: Fire) -> tuple[str, int]:
    return fire.spacecraft, fire.id
