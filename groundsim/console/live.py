"""A running service, as a source. One thread follows it, however many pages are open."""

import math
import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import count

from groundsim.console.logbook import AlarmKey, Entry, Logbook
from groundsim.console.moment import Link, Moment, Sent
from groundsim.console.tracks import Track
from groundsim.console.wording import utc
from groundsim.follower import Follower, News
from interfaces.link import ClientKeys, LinkError
from interfaces.messages.session import Health, Refusal, Status, Welcome
from interfaces.messages.telemetry import Event, Telemetry
from interfaces.timebase import to_ns, to_s

_LOST_S = 3.0  # The service is asked every second.
_IDLE_CYCLES = 2
_COMMANDS_KEPT = 500


class Live:
    span_ns: tuple[int, int] | None = None

    def __init__(self, endpoint: str, keys: ClientKeys | None) -> None:
        self.name, self.keys = endpoint, keys
        self._logbook, self.history = Logbook(), deque[Sent](maxlen=_COMMANDS_KEPT)
        self._is_closed = threading.Event()
        self._follower, self._lock = Follower(endpoint, keys), threading.Lock()
        self._welcome: Welcome | None = None
        self._status: Status | None = None
        self._health: Health | None = None
        self._telemetry: dict[str, Telemetry] = {}
        self._tracks: defaultdict[str, Track] = defaultdict(Track)
        self._serials, self._trouble = count(), ""
        self._heard_s, self._advanced_s = time.monotonic(), -math.inf
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    def link(self) -> Link:
        now_s, health, welcome = time.monotonic(), self._health, self._welcome
        age_s = now_s - self._heard_s
        if not (health and welcome):
            note = "The service has not answered yet. Is it there, and are the keys right?"
            return Link("lost", age_s, self._trouble or note)
        if age_s > _LOST_S:
            return Link("lost", age_s, self._trouble or "The service does not answer.")
        if health.time_ns is None:
            return Link("idle", age_s, "No cycle has run yet: the service waits for a simulator.")
        period_s = to_s(welcome.cycle_ns) / (health.realtime_rate or math.inf)
        if now_s - self._advanced_s > _LOST_S + _IDLE_CYCLES * period_s:
            return Link("idle", age_s, "The service answers, but its time stands still.")
        return Link("live", age_s)

    def acknowledge(self, key: AlarmKey, serial: int) -> None:
        with self._lock:
            self._logbook.acknowledge(key, serial)

    @contextmanager
    def moment(self, at_ns: int | None = None) -> Iterator[Moment | None]:
        with self._lock:
            if not (self._welcome and self._status and self._health):
                yield None
                return
            latest = {"health": self._health, "telemetry": tuple(self._telemetry.values())}
            yield Moment(
                self._welcome,
                self._status.model_copy(update=latest),
                self._now_ns(self._health, self._welcome),
                self._logbook,
                lambda name: self._tracks[name].samples(),
                self.history,
                self.link(),
            )

    def close(self) -> None:
        self._is_closed.set()
        self._thread.join()

    def _now_ns(self, health: Health, welcome: Welcome) -> int:
        """In real time the clock runs on between cycles, but never past the next."""
        since_s = min(time.monotonic() - self._advanced_s, 1e6) * (health.realtime_rate or 0)
        if health.time_ns is None:
            return 0
        return health.time_ns + min(to_ns(since_s), welcome.cycle_ns)

    def _follow(self) -> None:
        with self._follower as follower:
            while not self._is_closed.is_set():
                try:
                    news = follower.receive(0.1)
                except (LinkError, ValueError) as error:  # It is not a service of this protocol.
                    self._trouble = str(error)
                    continue
                if news:
                    with self._lock:
                        self._take(news)

    def _take(self, news: News) -> None:
        if isinstance(news, Refusal):
            self._trouble = f"The service refuses the console: {news.reason}."
            return
        self._heard_s, self._trouble = time.monotonic(), ""
        match news:
            case Welcome():
                self._greeted(news)
            case Status():
                self._status = news
                self._take(news.health)
                for telemetry in news.telemetry:
                    self._take(telemetry)
            case Health() if not self._health or news.cycles >= self._health.cycles:
                if news.time_ns != (self._health or self._welcome or news).time_ns:
                    self._advanced_s = self._heard_s
                self._health = news
            case Telemetry() if news.time_ns >= self._telemetry.get(news.spacecraft, news).time_ns:
                self._telemetry[news.spacecraft] = news
                self._tracks[news.spacecraft].add(news)
            case Event() if self._welcome:
                date = utc(datetime.fromisoformat(self._welcome.epoch), news.time_ns)
                self._logbook.post(Entry(next(self._serials), date, news))

    def _greeted(self, new: Welcome) -> None:
        """A restart goes on with the same history. Another flight starts its own."""
        old, last_ns = self._welcome, self._health.time_ns if self._health else None
        is_same = old and (old.epoch, old.spacecraft) == (new.epoch, new.spacecraft)
        if not is_same or (new.time_ns or 0) < (last_ns or 0):
            self._tracks.clear()
            self._telemetry.clear()
            self._logbook.begin_flight()
        self._welcome, self._status, self._health = new, None, None
        self._advanced_s = self._heard_s
