"""What the flight side warned of, a sentence for each kind of alarm."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

from groundsim.scoring.summary import Summary
from interfaces.messages.telemetry import Event
from interfaces.timebase import to_s
from interfaces.wording import date


def alarms(summary: Summary, events: Sequence[Event], epoch: datetime) -> Iterator[str]:
    """Errors come first, and then the rest in order of time."""
    if safe := [name for name, craft in summary.spacecraft.items() if craft.mode == "safe"]:
        yield f"{', '.join(safe)} ended in safe mode"
    by_name: dict[str, list[Event]] = defaultdict(list)
    for event in sorted(events, key=lambda event: event.severity != "error"):
        if event.severity != "info":
            by_name[event.name].append(event)
    for name, (first, *others) in by_name.items():
        who = f" from {first.spacecraft}" if first.spacecraft else ""
        more = f", and {len(others):,} more" if others else ""
        yield f"{name}{who} at {date(epoch, to_s(first.time_ns))}{more}: {first.text}"
    if overruns := sum(health.overruns for health in summary.realtime):
        yield f"{overruns:,} of the cycles overran in real time"
