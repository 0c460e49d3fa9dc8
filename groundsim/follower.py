"""Follows a flight service for as long as it takes, through outages and restarts."""

import math
import time
from collections import deque
from typing import Self

from interfaces.codec import Publication
from interfaces.link import ClientKeys, Connection, Subscription
from interfaces.link.endpoints import parse_endpoint
from interfaces.messages.session import Inquiry, Refusal, Status, Welcome
from interfaces.messages.telemetry import Event

News = Welcome | Status | Refusal | Publication

_SLICE_S = 0.02  # Between looks at the answers, while it waits for a publication.
_ASK_AGAIN_S = 2.0  # An inquiry may be lost, but a stalled service must not get a pile of them.
_EVENTS_REMEMBERED = 4096  # Far more than a `Status` repeats.


class Follower:
    """It never blocks on the service, which need not be there yet. Use it from one thread.

    It gives a `Welcome` from each new process, a `Status` every `status_s`, and all that is
    published. Each `Event` comes once, even if only a `Status` told of it.
    """

    def __init__(
        self, endpoint: str, keys: ClientKeys | None = None, status_s: float = 1.0
    ) -> None:
        self._link = Connection(endpoint, "operator", name="groundsim", keys=keys)
        self._keys, self._status_s = keys, status_s
        self._subscription: Subscription | None = None
        self._news: deque[News] = deque()
        self._events: dict[Event, None] = {}
        self._ask_s, self._time_ns = -math.inf, 0

    def receive(self, timeout_s: float) -> News | None:
        deadline_s = time.monotonic() + timeout_s
        while not self._news:
            now_s = time.monotonic()
            if now_s >= self._ask_s and self._link.send(Inquiry()):
                self._ask_s = now_s + _ASK_AGAIN_S
            wait_s = min(max(deadline_s - now_s, 0.0), _SLICE_S)
            self._take(self._link.receive(0.0 if self._subscription else wait_s))
            if self._subscription and not self._news:
                self._take(self._subscription.receive(wait_s))
            if time.monotonic() >= deadline_s:
                break
        return self._news.popleft() if self._news else None

    def close(self) -> None:
        self._unsubscribe()
        self._link.close()

    def _take(self, message: object) -> None:
        match message:
            case Welcome():
                self._subscribe(message)
                if (message.time_ns or 0) < self._time_ns:  # A new flight may say the same again.
                    self._events.clear()
            case Refusal(code="no-hello"):  # It has restarted. The next inquiry greets it.
                self._ask_s = -math.inf
                return
            case Status():
                self._ask_s = time.monotonic() + self._status_s
                self._time_ns = message.health.time_ns or 0
                for event in message.events:
                    self._take(event)
            case Event():
                if message in self._events:
                    return
                self._events[message] = None
                if len(self._events) > _EVENTS_REMEMBERED:
                    del self._events[next(iter(self._events))]
        if isinstance(message, News):
            self._news.append(message)

    def _subscribe(self, welcome: Welcome) -> None:
        """The service knows its port, but not the address by which we reach it."""
        self._unsubscribe()
        port = parse_endpoint(welcome.telemetry_endpoint).port
        self._subscription = Subscription(str(self._link.endpoint._replace(port=port)), self._keys)

    def _unsubscribe(self) -> None:
        if self._subscription:
            self._subscription.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
