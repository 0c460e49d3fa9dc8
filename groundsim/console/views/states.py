"""The worst that is true of each spacecraft, and why."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from groundsim.console.moment import Moment
from interfaces.config.flight import Parameters
from interfaces.messages.telemetry import Severity
from interfaces.timebase import to_ns, to_s
from interfaces.wording import span


class Level(IntEnum):
    NOMINAL = 0
    NOTICE = 1
    CAUTION = 2
    CRITICAL = 3


class State(NamedTuple):
    level: Level
    reason: str


LEVELS: dict[Severity, Level] = {
    "info": Level.NOMINAL,
    "warning": Level.CAUTION,
    "error": Level.CRITICAL,
}
_NAVIGATION = {
    "nav-stale": State(Level.CAUTION, "Navigation is stale"),
    "nav-lost": State(Level.CRITICAL, "Navigation is lost"),
}
_USUALLY_STALE_NS = to_ns(Parameters().stale_after_s)


def states(moment: Moment) -> dict[str, State]:
    """Acknowledging an alarm does not clear the condition behind it."""
    found = {name: list(_conditions(moment, name)) for name in moment.welcome.spacecraft}
    for alarm in sorted(moment.logbook.alarms.values(), key=lambda alarm: -alarm.last.serial):
        level = Level.CRITICAL if alarm.is_error else Level.CAUTION
        event = alarm.last.event
        found.get(event.spacecraft, []).append(State(level, f"Alarm: {event.name}"))
    nominal = State(Level.NOMINAL, "Nominal")
    return {name: max(own, key=lambda s: s.level, default=nominal) for name, own in found.items()}


def is_outside(moment: Moment, name: str) -> bool:
    """On the way to a target, an error over the tolerance is as it should be."""
    goal, telemetry = moment.goals.get(name), moment.telemetry.get(name)
    if not (goal and goal.state == "holding" and telemetry and telemetry.tolerance_m):
        return False
    return (telemetry.error_m or 0.0) > telemetry.tolerance_m


def _conditions(moment: Moment, name: str) -> Iterator[State]:
    telemetry = moment.telemetry.get(name)
    goal, plan = moment.goals.get(name), moment.plans.get(name)
    if moment.status.modes.get(name) == "safe":
        yield State(Level.CRITICAL, "Safe mode")
    yield from _navigation(moment, name)
    for held in telemetry.conjunctions if telemetry else ():
        if held.is_dangerous:
            yield State(Level.CAUTION, f"Conjunction with {held.other}")
    if telemetry and telemetry.approach and telemetry.approach.stage == "retreating":
        yield State(Level.CAUTION, f"Retreating from {telemetry.approach.chief}")
    if goal and goal.state == "missed":
        yield State(Level.CAUTION, "Goal missed")
    if is_outside(moment, name):
        yield State(Level.CAUTION, "Outside its tolerance")
    if plan and plan.awaits_approval:
        yield State(Level.NOTICE, "Awaits approval")
    if not telemetry:
        yield State(Level.NOTICE, "No telemetry yet")


def _navigation(moment: Moment, name: str) -> Iterator[State]:
    """By the service's last word, unless a fix has come since: a new track raises no event."""
    telemetry, event = moment.telemetry.get(name), moment.logbook.navigation.get(name)
    fix_ns = telemetry.time_ns - telemetry.navigation_age_ns if telemetry else 0
    if event and event.name in _NAVIGATION and fix_ns <= event.time_ns:
        yield _NAVIGATION[event.name]
    if not telemetry or moment.link.state == "recording":
        return
    # A console that starts late has missed that word, and must go by the ages.
    if telemetry.time_ns < moment.last_round_ns:
        yield State(Level.CAUTION, "Its telemetry has stopped")
    entries, age_ns = moment.logbook.entries, telemetry.navigation_age_ns
    is_before_the_log = not entries or fix_ns < entries[0].event.time_ns
    if is_before_the_log and age_ns > max(_USUALLY_STALE_NS, 3 * moment.welcome.cycle_ns):
        yield State(Level.CAUTION, f"No fix for {span(to_s(age_ns))}")
