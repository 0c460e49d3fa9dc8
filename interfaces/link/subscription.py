"""A subscriber to what the service publishes."""

from typing import Self, cast

import zmq

from interfaces.codec import Publication, decode
from interfaces.link.endpoints import parse_endpoint
from interfaces.link.keys import ClientKeys
from interfaces.link.sockets import connect, milliseconds


class Subscription:
    """Publications may be lost: the first few always, and others if the reader is slow."""

    def __init__(self, endpoint: str, keys: ClientKeys | None = None) -> None:
        self._socket = connect(zmq.SUB, parse_endpoint(endpoint), keys, {zmq.SUBSCRIBE: b""})

    def receive(self, timeout_s: float) -> Publication | None:
        if not self._socket.poll(milliseconds(timeout_s)):
            return None
        return cast(Publication, decode(self._socket.recv_multipart()[-1]))

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
