"""Publishes what may be lost. A slow subscriber loses messages; it never holds the service up."""

from collections.abc import Iterable

import zmq

from fsw.service.security import Gate
from interfaces.codec import Publication, encode
from interfaces.link.endpoints import Endpoint
from interfaces.link.sockets import NO_WAIT

_OPTIONS: dict[int, int] = {zmq.SNDHWM: 1000, zmq.RCVHWM: 16, zmq.MAXMSGSIZE: 1024}


class Publisher:
    """XPUB rather than PUB, so that nothing is encoded while nobody listens."""

    def __init__(self, gate: Gate, endpoint: Endpoint) -> None:
        self._socket = gate.bind(zmq.XPUB, endpoint, _OPTIONS)
        self._subscriptions = 0
        self.endpoint = self._socket.get_string(zmq.LAST_ENDPOINT)

    def has_subscribers(self) -> bool:
        # XPUB reports only a topic's first subscriber and its last.
        for _ in range(100):
            if not int(self._socket.get(zmq.EVENTS)) & 1:
                break
            change = self._socket.recv()[:1]
            self._subscriptions += (change == b"\x01") - (change == b"\x00")
        return self._subscriptions > 0

    def publish(self, messages: Iterable[Publication]) -> None:
        if self.has_subscribers():
            for message in messages:
                self._socket.send_multipart((message.type.encode(), encode(message)), NO_WAIT)
