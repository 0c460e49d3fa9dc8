"""Telecommands on their way to the service. Each is sent once at most, and gets one verdict."""

import math
import secrets
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from groundsim.gateway.messages import Verdict
from groundsim.gateway.telecommands import CommandPacket
from interfaces.files import InputError
from interfaces.link import ClientKeys, Connection
from interfaces.messages.session import Inquiry, Refusal, Status, Welcome
from interfaces.messages.telecommands import Result, Telecommand

Answer = Callable[[Verdict, str], None]

RESULT_S = 300.0  # A lock-step service takes no telecommand while its simulator is silent.

_ABSENT_S, _SILENT_S = 2.0, 30.0  # So long a telecommand waits for a connection, or an answer.
_ASK_AGAIN_S = 1.0
_GAP_S = 0.05  # Between telecommands, which keeps under the service's limit on the rate.
_MOST_QUEUED = 256
_IDS_REMEMBERED = 4096  # As many as the service remembers.
_LONGEST_REASON = 2000


class _Order(NamedTuple):
    telecommand: Telecommand
    answer: Answer
    since_s: float


class Uplink:
    """It never blocks: call `step` often. `publish` gets every result, its own refusals too.

    An inquiry goes before each telecommand. Its answer shows that the service is there and knows
    us, and that any later refusal, which names no telecommand, is of this one.
    """

    def __init__(
        self, endpoint: str, keys: ClientKeys | None, publish: Callable[[Result], None]
    ) -> None:
        self._link = Connection(endpoint, "operator", name="gateway", keys=keys)
        self._publish = publish
        self._queued: deque[_Order] = deque()
        self._sent: list[_Order] = []
        self._last: _Order | None = None
        self._ids: dict[str, Telecommand] = {}
        self._asked_s = self._sent_s = self._connected_s = self._heard_s = -math.inf
        self._is_asking, self._time_ns = False, 0

    def submit(
        self, packet: CommandPacket, welcome: Welcome | None, time_ns: int, answer: Answer
    ) -> None:
        self._time_ns = time_ns
        command_id = f"{packet.command.name}-{secrets.token_hex(6)}"
        try:
            if not welcome:
                raise InputError("it was not sent: the flight service has not answered yet")
            telecommand = packet.telecommand(command_id, welcome)
            command_id = telecommand.id
            if self._ids.get(command_id, telecommand) != telecommand:
                raise InputError(f"another telecommand had the id {command_id}; choose a new one")
            if len(self._queued) >= _MOST_QUEUED:
                raise InputError(f"it was not sent: {_MOST_QUEUED} telecommands wait before it")
        except InputError as error:
            sent_id = packet.text("id")
            is_name = 0 < len(sent_id) <= 64 and sent_id.isprintable()
            self._fail(sent_id if is_name else command_id, answer, "refused", str(error))
            return
        self._ids[command_id] = telecommand
        if len(self._ids) > _IDS_REMEMBERED:
            del self._ids[next(iter(self._ids))]
        if not (self._queued or self._sent):
            self._connected_s = self._heard_s = time.monotonic()
        self._queued.append(_Order(telecommand, answer, time.monotonic()))

    def step(self) -> None:
        while answer := self._link.receive():
            self._take(answer)
        if not (self._queued or self._sent):
            return
        now_s = time.monotonic()
        is_next_due = self._queued and not self._is_asking and now_s >= self._sent_s + _GAP_S
        if (is_next_due or now_s >= self._asked_s + _ASK_AGAIN_S) and self._link.send(Inquiry()):
            self._asked_s = self._connected_s = now_s
            self._is_asking = True
        if now_s > self._connected_s + _ABSENT_S + _ASK_AGAIN_S:
            self._give_up(list(self._sent), "the flight service went away")
            self._drop_queue("the flight service is not connected")
        elif now_s > self._heard_s + _SILENT_S:
            self._drop_queue("the flight service does not answer")
        overdue = [order for order in self._sent if now_s > order.since_s + RESULT_S]
        self._give_up(overdue, f"no result came in {RESULT_S:g} s")

    def close(self) -> None:
        self._link.close()

    def _take(self, answer: object) -> None:
        match answer:
            case Status():
                self._is_asking, self._last, self._heard_s = False, None, time.monotonic()
                self._time_ns = answer.health.time_ns or 0
                if self._queued and self._link.send(self._queued[0].telecommand):
                    self._last, self._sent_s = self._queued.popleft(), time.monotonic()
                    self._sent.append(self._last)
            case Result():
                self._publish(answer)
                for order in [each for each in self._sent if each.telecommand.id == answer.id]:
                    self._sent.remove(order)
                    order.answer("accepted" if answer.accepted else "refused", answer.reason)
            case Refusal(code="no-hello"):  # The next inquiry greets it.
                self._is_asking = False
                self._give_up(list(self._sent), "the flight service restarted")
            case Refusal() if self._last and self._last in self._sent:
                self._sent.remove(self._last)
                self._fail(self._last.telecommand.id, self._last.answer, "refused", answer.reason)

    def _drop_queue(self, cause: str) -> None:
        self._is_asking = False
        while self._queued:
            order = self._queued.popleft()
            self._fail(order.telecommand.id, order.answer, "refused", f"it was not sent: {cause}")

    def _give_up(self, orders: list[_Order], cause: str) -> None:
        for order in orders:
            self._sent.remove(order)
            command_id = order.telecommand.id
            reason = f"{cause}, so it may or may not act; to be sure, repeat it with the id"
            self._fail(command_id, order.answer, "unknown", f"{reason} {command_id}")

    def _fail(self, command_id: str, answer: Answer, verdict: Verdict, reason: str) -> None:
        is_long = len(reason) > _LONGEST_REASON  # The sender gets all of it.
        brief = f"{reason[: _LONGEST_REASON - 1]}…" if is_long else reason
        self._publish(Result(id=command_id, time_ns=self._time_ns, accepted=False, reason=brief))
        answer(verdict, reason)
