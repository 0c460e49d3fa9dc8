"""A subscriber to what the service publishes."""

import queue
import threading
import time
from contextlib import suppress
from typing import Self, cast

import zmq

from interfaces.codec import Publication, UnknownType, decode
from interfaces.link.endpoints import parse_endpoint
from interfaces.link.keys import ClientKeys
from interfaces.link.sockets import connect, milliseconds

_MOST_UNREAD = 2000
_SLICE_S = 0.02  # Between looks at whether it was closed.


class Subscription:
    """Publications may be lost: the first few always, and others if the reader is slow."""

    def __init__(self, endpoint: str, keys: ClientKeys | None = None) -> None:
        self._socket = connect(zmq.SUB, parse_endpoint(endpoint), keys, {zmq.SUBSCRIBE: b""})
        self._unread: queue.Queue[bytes] = queue.Queue(_MOST_UNREAD)
        self._is_closed = threading.Event()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def receive(self, timeout_s: float) -> Publication | None:
        deadline_s = time.monotonic() + timeout_s
        with suppress(queue.Empty):
            while True:
                wait_s = min(max(deadline_s - time.monotonic(), 0.0), threading.TIMEOUT_MAX)
                with suppress(UnknownType):
                    return cast(Publication, decode(self._unread.get(timeout=wait_s)))
        return None

    def close(self) -> None:
        self._is_closed.set()
        self._reader.join()

    def _read(self) -> None:
        """The socket's own queue has no bound, because of its heartbeats, so it is kept empty."""
        with self._socket as socket:
            while not self._is_closed.is_set():
                if socket.poll(milliseconds(_SLICE_S)):
                    with suppress(queue.Full):
                        self._unread.put_nowait(socket.recv_multipart()[-1])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
