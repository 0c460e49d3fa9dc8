"""The service's ROUTER socket."""

from typing import NamedTuple, cast

import zmq
from zmq.utils.monitor import parse_monitor_message

from fsw.service.security import Gate
from interfaces.codec import MAX_REQUEST_BYTES
from interfaces.link.endpoints import Endpoint
from interfaces.link.sockets import NO_WAIT, milliseconds

IDLE_S = 0.02  # The longest wait for a message, and so for a signal to be noticed.

_MORE = NO_WAIT | int(zmq.SNDMORE)
_OPTIONS: dict[int, int] = {
    zmq.ROUTER_MANDATORY: 1,  # Say so when a client has gone or does not read.
    zmq.ROUTER_HANDOVER: 1,  # Let a client reconnect under its old identity.
    # Up to twice the limit a message gets a refusal. Beyond that its connection is dropped.
    zmq.MAXMSGSIZE: 2 * MAX_REQUEST_BYTES,
    zmq.RCVHWM: 16,  # A flood waits in its sender's memory, not in ours.
    zmq.SNDHWM: 256,
    zmq.RCVTIMEO: milliseconds(IDLE_S),
}


class Address(NamedTuple):
    """A client chooses its own routing id, so only the key can be trusted."""

    routing_id: bytes
    public_key: str


class Port:
    """Receives from clients in turn, and never waits to send."""

    def __init__(self, gate: Gate, endpoint: Endpoint) -> None:
        self._socket = gate.bind(zmq.ROUTER, endpoint, _OPTIONS)
        self._closings = gate.watch(self._socket, zmq.EVENT_DISCONNECTED)
        self.connection = -1
        """That of the last message. Its number may be used again once it has closed."""
        self._is_encrypted = gate.is_encrypted
        self.endpoint = self._socket.get_string(zmq.LAST_ENDPOINT)

    def receive(self, timeout_s: float = IDLE_S) -> tuple[Address, bytes | None] | None:
        """A sender and its message, which is None if it had more than one frame."""
        socket = self._socket
        if timeout_s < IDLE_S and not socket.poll(milliseconds(timeout_s)):
            return None
        try:
            routing_id = socket.recv()
        except zmq.Again:
            return None
        frame = socket.recv(copy=False)
        key = cast(str, frame.get("User-Id")) if self._is_encrypted else ""
        self.connection = frame.get(zmq.SRCFD)
        data = None if frame.more else frame.bytes
        while frame.more:
            frame = socket.recv(copy=False)
        return Address(routing_id, key), data

    def closed_connections(self) -> set[int]:
        """Since the last call."""
        closed = set()
        while self._closings.poll(0):
            closed.add(int(parse_monitor_message(self._closings.recv_multipart())["value"]))
        return closed

    def send(self, address: Address, data: bytes) -> bool:
        """False if the client has gone or its queue is full. It may ask again."""
        try:
            self._socket.send(address.routing_id, _MORE)
            self._socket.send(data, NO_WAIT)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                raise
            return False
        return True
