"""A client's DEALER socket: the handshake, requests that are safe to repeat, and their answers."""

import secrets
import time
from collections import deque
from collections.abc import Callable
from typing import Self, TypeVar, cast

import zmq

from interfaces.codec import Answer, MalformedMessage, Request, UnknownType, decode, encode
from interfaces.link.endpoints import parse_endpoint
from interfaces.link.keys import ClientKeys
from interfaces.link.sockets import NO_WAIT, connect, milliseconds
from interfaces.messages.cycles import Coast, Cycle, Reach, Reply
from interfaces.messages.session import Hello, Inquiry, Refusal, Role, Status, Welcome
from interfaces.messages.telecommands import Result, Telecommand

Wanted = TypeVar("Wanted", bound=Answer)
Alive = Callable[[], bool]

_SLICE_S = 0.1  # Between looks at the deadline and at the peer's process.
_FIRST_RESEND_S = 0.5
_LONGEST_RESEND_S = 4.0
_LONGEST_UPLOAD_S = 30.0  # Of a coast on a slow link, behind which a heartbeat has to wait.


class LinkError(Exception):
    """The service cannot be reached, or will not take a message."""


class LinkTimeout(LinkError, TimeoutError):  # noqa: N818
    """No answer came in time."""


class Refused(LinkError):  # noqa: N818
    """The service answered with a `Refusal`."""

    def __init__(self, refusal: Refusal) -> None:
        super().__init__(refusal)
        self.refusal = refusal

    def __str__(self) -> str:
        return f"the flight service refused the message: {self.refusal.reason}"


class Connection:
    """Either side may start first, and the service may restart. Use it from one thread.

    A call that waits takes `alive`, which it asks now and then whether waiting still makes sense.
    """

    def __init__(
        self,
        endpoint: str,
        role: Role,
        name: str = "anonymous",
        realtime_rate: float | None = None,
        keys: ClientKeys | None = None,
    ) -> None:
        self.endpoint = parse_endpoint(endpoint)
        self.welcome: Welcome | None = None
        self._hello = Hello(role=role, name=name, realtime_rate=realtime_rate)
        self._owes_hello = True
        self._set_aside: deque[Answer] = deque(maxlen=4096)
        options: dict[int, int | bytes] = {
            zmq.ROUTING_ID: secrets.token_hex(8).encode(),  # Stays the same over a reconnection.
            zmq.IMMEDIATE: 1,  # Or messages queue for an absent service and arrive stale.
            zmq.RCVTIMEO: milliseconds(_SLICE_S),
            zmq.SNDTIMEO: milliseconds(_SLICE_S),
        }
        if role == "simulator" and not realtime_rate:
            options[zmq.HEARTBEAT_TIMEOUT] = milliseconds(_LONGEST_UPLOAD_S)
        self._socket = connect(zmq.DEALER, self.endpoint, keys, options)

    def handshake(self, timeout_s: float = 30.0, alive: Alive | None = None) -> Welcome:
        self._owes_hello = False
        try:
            return self._ask(self._hello, Welcome, lambda _: True, timeout_s, alive)
        except LinkError:
            self._owes_hello = True
            raise

    def exchange(
        self, inputs: Cycle | Coast, timeout_s: float = 60.0, alive: Alive | None = None
    ) -> Reply:
        """One step in lock-step. Each needs a new `sequence`, by which its reply is known."""
        return self._ask(
            inputs, Reply, lambda reply: reply.sequence == inputs.sequence, timeout_s, alive
        )

    def try_out(self, trial: Coast, timeout_s: float = 60.0, alive: Alive | None = None) -> Reach:
        return self._ask(
            trial, Reach, lambda reach: reach.sequence == trial.sequence, timeout_s, alive
        )

    def command(self, telecommand: Telecommand, timeout_s: float = 30.0) -> Result:
        """Waits for the cycle that takes the telecommand."""
        return self._ask(
            telecommand, Result, lambda result: result.id == telecommand.id, timeout_s, None
        )

    def status(self, timeout_s: float = 5.0) -> Status:
        # After a stall each repeated inquiry is answered. Those answers are old by now.
        while self._socket.poll(0):
            if isinstance(answer := self._read(), Reply | Result):
                self._set_aside.append(answer)
        return self._ask(Inquiry(), Status, lambda _: True, timeout_s, None)

    def send(self, request: Request) -> bool:
        """Send without waiting. False if the service is not connected: the message is dropped."""
        return self._transmit(encode(request), NO_WAIT)

    def receive(self, timeout_s: float = 0.0) -> Answer | None:
        """The next answer that no other call has taken."""
        if self._set_aside:
            return self._set_aside.popleft()
        return self._read() if self._socket.poll(milliseconds(timeout_s)) else None

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _ask(
        self,
        request: Request,
        kind: type[Wanted],
        matches: Callable[[Wanted], bool],
        timeout_s: float,
        alive: Alive | None,
    ) -> Wanted:
        data = encode(request)
        now_s = resend_at_s = time.monotonic()
        deadline_s, patience_s = now_s + timeout_s, _FIRST_RESEND_S
        while True:
            if now_s >= resend_at_s and self._transmit(data, 0):
                resend_at_s = now_s + patience_s
                patience_s = min(2 * patience_s, _LONGEST_RESEND_S)
            answer = self._read()
            if type(answer) is kind and matches(answer):
                return answer
            if isinstance(answer, Refusal):
                if answer.code != "no-hello":
                    raise Refused(answer)
                resend_at_s = now_s
            elif answer is not None and type(answer) not in (kind, Welcome):
                self._set_aside.append(answer)
            elif answer is None and alive and not alive():
                raise LinkError(f"the flight service at {self.endpoint} has stopped")
            if (now_s := time.monotonic()) >= deadline_s:
                raise LinkTimeout(f"no answer from {self.endpoint} in {timeout_s:g} s")

    def _transmit(self, data: bytes, flags: int) -> bool:
        try:
            if self._owes_hello:
                self._socket.send(encode(self._hello), flags)
                self._owes_hello = False
            self._socket.send(data, flags)
        except zmq.Again:
            return False
        return True

    def _read(self) -> Answer | None:
        try:
            answer = cast(Answer, decode(self._socket.recv()))
        except (zmq.Again, UnknownType):
            return None
        except MalformedMessage as error:
            raise LinkError(f"{self.endpoint} sent what cannot be read: {error}") from None
        if type(answer) is Welcome:
            self.welcome = answer
        elif type(answer) is Refusal and answer.code == "no-hello":
            self._owes_hello = True  # The service has restarted, and forgotten us.
        return answer
