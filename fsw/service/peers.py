"""The clients that have said hello, and what each may send."""

import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field

from fsw.service.port import Address
from fsw.service.rate_limiter import RateLimiter
from interfaces.codec import MalformedMessage, PartlyInvalid, Request, WrongProtocol, decode_request
from interfaces.config.service import KeyRole
from interfaces.messages.session import Hello, Inquiry, RefusalCode
from interfaces.messages.telecommands import Telecommand
from interfaces.schema import MAX_SPACECRAFT

MAX_OPERATORS = 256
IDLE_OPERATOR_S = 60.0  # One that is silent for so long gives up its place, if that is needed.
MAX_HELLO_BYTES = 1024
MAX_OPERATOR_BYTES = 20 * 2**10  # Enough to name the most spacecraft by the longest names.
OPERATOR_MESSAGES_PER_S = 100
OPERATOR_BURST = 200
_BYTES_AS_ONE_MESSAGE = 512  # Large messages take long to check, so they count as several.


class RefusedError(Exception):
    def __init__(self, code: RefusalCode, reason: str) -> None:
        super().__init__(reason)
        self.code: RefusalCode = code


@dataclass
class _Operator:
    is_read_only: bool
    rate_limiter: RateLimiter
    connection: int | None  # None once it has closed.
    heard_s: float = field(default_factory=time.monotonic)


class Peers:
    """There is one simulator, the last to say so. Its rate is not limited: it sets the pace."""

    def __init__(self) -> None:
        self.simulator: Address | None = None
        self._operators: dict[Address, _Operator] = {}

    def admit(self, sender: Address, hello: Hello, role: KeyRole, connection: int) -> None:
        is_read_only = role == "observer"
        if hello.role == "simulator":
            if role != "simulator":
                rights = "is read-only" if is_read_only else "has the role of operator"
                raise RefusedError("forbidden", f"this key {rights}; it cannot be a simulator")
            if self.simulator and self.simulator != sender:
                with suppress(RefusedError):  # With no room, it must greet again.
                    self._add_operator(self.simulator, is_read_only=False, connection=None)
            self._operators.pop(sender, None)
            self.simulator = sender
            return
        if sender not in self._operators:
            self._add_operator(sender, is_read_only, connection)
        if sender == self.simulator:
            self.simulator = None

    def note_closed(self, connections: Collection[int]) -> None:
        """Their operators stay known, in case they come back, until their places are needed."""
        for operator in self._operators.values() if connections else ():
            if operator.connection in connections:
                operator.connection = None

    def read(self, sender: Address, data: bytes | None, connection: int) -> Request:
        """Decode a message that its sender may send, or raise `RefusedError`.

        The simulator's `PartlyInvalid` is passed on, since the rest of that message can be used.
        """
        if data is None:
            raise RefusedError("malformed", "a message is one frame; use a DEALER socket, not REQ")
        try:
            if sender == self.simulator:
                return decode_request(data)
            if sender in self._operators:
                return self._read_operator(sender, data, connection)
            if len(data) <= MAX_HELLO_BYTES and isinstance(hello := decode_request(data), Hello):
                return hello
        except WrongProtocol as error:
            raise RefusedError("protocol", str(error)) from None
        except MalformedMessage as error:
            if isinstance(error, PartlyInvalid) and sender == self.simulator:
                raise
            raise RefusedError("malformed", str(error)) from None
        raise RefusedError("no-hello", "the service does not know this client; send a hello")

    def _read_operator(self, sender: Address, data: bytes, connection: int) -> Request:
        operator = self._operators[sender] = self._operators.pop(sender)
        operator.connection, operator.heard_s = connection, time.monotonic()
        if not operator.rate_limiter.take(
            1 + min(len(data), MAX_OPERATOR_BYTES) // _BYTES_AS_ONE_MESSAGE
        ):
            raise RefusedError(
                "too-fast", f"an operator may send {OPERATOR_MESSAGES_PER_S} messages a second"
            )
        request = decode_request(data, MAX_OPERATOR_BYTES, max_items=MAX_SPACECRAFT)
        if not isinstance(request, Hello | Inquiry | Telecommand):
            raise RefusedError("forbidden", "only the last client to greet as simulator may cycle")
        if operator.is_read_only and isinstance(request, Telecommand):
            raise RefusedError("forbidden", "this key is read-only")
        return request

    def _add_operator(self, address: Address, is_read_only: bool, connection: int | None) -> None:
        if len(self._operators) >= MAX_OPERATORS:
            del self._operators[self._dispensable()]
        rate_limiter = RateLimiter(OPERATOR_MESSAGES_PER_S, OPERATOR_BURST)
        self._operators[address] = _Operator(is_read_only, rate_limiter, connection)

    def _dispensable(self) -> Address:
        """Of those that have gone or are idle, the one that has been silent longest."""
        idle_s = time.monotonic() - IDLE_OPERATOR_S
        for address, operator in self._operators.items():
            if operator.connection is None or operator.heard_s < idle_s:
                return address
        raise RefusedError(
            "too-many", f"{MAX_OPERATORS} operators are connected, the most there can be; close one"
        )
