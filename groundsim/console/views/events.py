"""The alarms, and the log of events."""

from collections.abc import Iterable
from heapq import nlargest
from itertools import islice

from groundsim.console.forms import Json
from groundsim.console.logbook import Entry
from groundsim.console.moment import Moment
from groundsim.console.views.query import Query
from groundsim.console.views.states import LEVELS, Level

_ALARMS_SHOWN = 300


def view(moment: Moment, query: Query) -> Json:
    entries, words = moment.logbook.entries, query.search.casefold().split()
    found = [
        entry
        for entry in reversed(entries)
        if LEVELS[entry.event.severity] >= LEVELS[query.severity] and _has(entry, words)
    ]
    return {
        "alarms": alarm_rows(moment, _ALARMS_SHOWN),
        "events": event_rows(found, query.most),
        "found": len(found),
    }


def alarm_rows(moment: Moment, most: int) -> list[Json]:
    """Errors first, and then the newest."""
    alarms = nlargest(most, moment.logbook.alarms.values(), lambda a: (a.is_error, a.last.serial))
    return [
        _row(alarm.last)
        | {
            "level": Level.CRITICAL if alarm.is_error else Level.CAUTION,
            "times": alarm.times,
            "since": alarm.first.date,
        }
        for alarm in alarms
    ]


def event_rows(entries: Iterable[Entry], most: int) -> list[Json]:
    return [_row(entry) for entry in islice(entries, most)]


def _row(entry: Entry) -> Json:
    serial, date, event = entry
    terms = {"spacecraft": event.spacecraft, "name": event.name, "text": event.text}
    return {"serial": serial, "date": date, "level": LEVELS[event.severity], **terms}


def _has(entry: Entry, words: list[str]) -> bool:
    if not words:
        return True
    text = f"{entry.date} {entry.event.spacecraft} {entry.event.name} {entry.event.text}".casefold()
    return all(word in text for word in words)
