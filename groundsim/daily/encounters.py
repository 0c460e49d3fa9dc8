"""Each conjunction's risk, as the spacecraft coasts and with the sheet."""

import logging
import math
from collections.abc import Iterable, Iterator, Sequence

from groundsim.daily.day import Encounter, Manoeuvre
from groundsim.scenario import Scenario
from groundsim.scoring.collision import closest_pass, error_root, state_of
from interfaces import wording
from interfaces.messages.conjunctions import Conjunction
from interfaces.messages.telecommands import Telecommand
from interfaces.messages.telemetry import Event, Figures
from interfaces.timebase import to_ns

_LEAST_NOTICE_NS = to_ns(600)

_log = logging.getLogger(__name__)


def message_of(order: Telecommand) -> Conjunction:
    assert isinstance(order.action, Conjunction)
    return order.action


def made_ns(message: Conjunction) -> int:
    """No burn can answer a message sooner, unless its date is too late to be true."""
    created_ns = message.created_ns or 0
    return created_ns if created_ns < message.closest_ns - _LEAST_NOTICE_NS else 0


def obstacle(order: Telecommand, scenario: Scenario, free_ns: int) -> str:
    """Why no burn can answer it, if none can. The service would only refuse such a message."""
    if not scenario.spacecraft[scenario.names.index(order.spacecraft[0])].thruster:
        return "it has no thruster"
    is_late = message_of(order).closest_ns <= free_ns + 2 * scenario.cycle_ns
    return "it comes before any new burn can" * is_late


def unanswered(orders: Iterable[Telecommand], scenario: Scenario, free_ns: int) -> Iterator[Event]:
    """Those with an obstacle, judged by their own states. A dangerous one is an error."""
    for order in orders:
        if not (cause := obstacle(order, scenario, free_ns)):
            continue
        (name,), message = order.spacecraft, message_of(order)
        pair, other = (message.primary, message.secondary), message.secondary.label
        try:
            found = closest_pass(*map(state_of, pair), *map(error_root, pair))
            probability = found.probability(message.radius_m)
        except ValueError as error:
            _log.warning("the conjunction of %s with %s cannot be judged: %s", name, other, error)
            continue
        limits = scenario.spacecraft[scenario.names.index(name)].limits
        is_dangerous = probability > limits.max_collision_probability
        yield Event(
            time_ns=message.closest_ns,
            spacecraft=name,
            severity="error" if is_dangerous else "info",
            name="avoidance-failed" if is_dangerous else "conjunction-assessed",
            text=f"by its message the conjunction with {other} has a probability of"
            f" {wording.probability(probability)}, and {cause}",
            figures=Figures(
                other=other,
                closest_ns=message.closest_ns,
                miss_m=math.hypot(*found.miss_m),
                probability=probability,
            ),
        )


def encounters(
    coasting: Iterable[Event],
    planned: Iterable[Event],
    left: Iterable[Event],
    sheet: Sequence[Manoeuvre],
) -> tuple[Encounter, ...]:
    """As first reviewed without the sheet's burns, and with them. `left` are the unanswered."""
    found, after = [], _firsts(_reviews(planned))
    for key, figures in sorted(_firsts([*_reviews(coasting), *left]).items()):
        closest_ns, name, _ = key
        is_moved = any(b.spacecraft == name and b.start_ns < closest_ns for b in sheet)
        as_planned = after.get(key) if is_moved else figures
        found.append(Encounter(spacecraft=name, coasting=figures, planned=as_planned))
    return tuple(found)


def _reviews(events: Iterable[Event]) -> list[Event]:
    return [event for event in events if event.name == "conjunction-assessed"]


def _firsts(events: Sequence[Event]) -> dict[tuple[int, str, str], Figures]:
    return {
        (figures.closest_ns or 0, event.spacecraft, figures.other or ""): figures
        for event in reversed(events)
        if (figures := event.figures)
    }
