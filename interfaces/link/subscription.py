"""A subscriber to what the service publishes."""

import time
from contextlib import suppress
from typing import Self, cast

import zmq

from interfaces.codec import Publication, UnknownType, decode
from interfaces.link.endpoints import parse_endpoint
from interfaces.link.keys import ClientKeys
from interfaces.link.sockets import connect, milliseconds


class Subscription:
    """Publications may be lost: the first few always, and others if the reader is slow."""

    def __init__(self, endpoint: str, keys: ClientKeys | None = None) -> None:
        self._socket = connect(zmq.SUB, parse_endpoint(endpoint), keys, {zmq.SUBSCRIBE: b""})

    def receive(self, timeout_s: float) -> Publication | None:
        deadline_s = time.monotonic() + timeout_s
        while self._socket.poll(milliseconds(deadline_s - time.monotonic())):
            with suppress(UnknownType):
                return cast(Publication, decode(self._socket.recv_multipart()[-1]))
        return None

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
