"""What the events so far add up to: the log, the alarms, and each conjunction's story."""

from collections import Counter, deque
from dataclasses import dataclass, field
from typing import NamedTuple

from interfaces.messages.telemetry import Event
from interfaces.timebase import to_ns

EVENTS_KEPT = 10_000
_STORIES_KEPT, _EVENTS_IN_A_STORY = 500, 64
_SAME_CONJUNCTION_NS = to_ns(900)  # A newer message may move the closest approach so far.
_NAVIGATION_EVENTS = "nav-stale", "nav-lost", "nav-recovered"

AlarmKey = tuple[str, str]  # the spacecraft, and the event's name


class Entry(NamedTuple):
    serial: int
    date: str
    event: Event


class Alarm(NamedTuple):
    """The warnings and errors of one name, from one spacecraft, since it was last acknowledged."""

    first: Entry
    last: Entry
    times: int
    is_error: bool


@dataclass
class Story:
    """The events of one conjunction. Each has figures."""

    spacecraft: str
    other: str
    closest_ns: int
    entries: deque[Entry] = field(default_factory=lambda: deque(maxlen=_EVENTS_IN_A_STORY))

    def is_of(self, spacecraft: str, other: str, closest_ns: int) -> bool:
        is_near = abs(closest_ns - self.closest_ns) < _SAME_CONJUNCTION_NS
        return is_near and (spacecraft, other) == (self.spacecraft, self.other)


class Logbook:
    """All of it is bounded. An alarm outlasts its events, however many follow them."""

    def __init__(self, events_kept: int | None = EVENTS_KEPT) -> None:
        self.entries: deque[Entry] = deque(maxlen=events_kept)
        self.alarms: dict[AlarmKey, Alarm] = {}
        self.acknowledged: dict[AlarmKey, int] = {}
        self.stories: deque[Story] = deque(maxlen=_STORIES_KEPT)
        self.navigation: dict[str, Event] = {}  # each spacecraft's last of `_NAVIGATION_EVENTS`
        self.counts: Counter[str] = Counter()  # by severity

    def post(self, entry: Entry) -> None:
        event = entry.event
        self.entries.append(entry)
        self.counts[event.severity] += 1
        key = event.spacecraft, event.name
        if event.severity != "info" and entry.serial > self.acknowledged.get(key, -1):
            old = self.alarms.get(key, Alarm(entry, entry, 0, False))
            is_error = old.is_error or event.severity == "error"
            self.alarms[key] = Alarm(old.first, entry, old.times + 1, is_error)
        if event.name in _NAVIGATION_EVENTS:
            self.navigation[event.spacecraft] = event
        self._add_to_story(entry)

    def acknowledge(self, key: AlarmKey, serial: int) -> None:
        """An alarm that has come again since the operator saw that entry stays."""
        if key in self.alarms and self.alarms[key].last.serial <= serial:
            self.acknowledged[key] = self.alarms.pop(key).last.serial

    def story_of(self, spacecraft: str, other: str, closest_ns: int) -> Story | None:
        return next((s for s in self.stories if s.is_of(spacecraft, other, closest_ns)), None)

    def begin_flight(self) -> None:
        """The log and the alarms of the last one stay."""
        self.stories.clear()
        self.navigation.clear()

    def _add_to_story(self, entry: Entry) -> None:
        event, figures = entry.event, entry.event.figures
        is_of_one = event.name.startswith(("conjunction-", "avoidance-"))
        if not (is_of_one and figures and figures.other and figures.closest_ns is not None):
            return
        terms = event.spacecraft, figures.other, figures.closest_ns
        if not (story := self.story_of(*terms)):
            self.stories.append(story := Story(*terms))
        story.closest_ns = figures.closest_ns
        story.entries.append(entry)
