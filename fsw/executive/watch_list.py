"""The conjunction messages that a spacecraft holds, and which of them tell of the same event."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from heapq import nsmallest

from fsw.conjunction.encounter import encounter_of
from fsw.conjunction.risk import Risk
from fsw.dynamics.onboard import SpacecraftState, period_s
from fsw.guidance.avoidance.search import MOST_EVENTS
from fsw.planning.conjunction_review import ReviewJobState
from interfaces.messages.conjunctions import Conjunction
from interfaces.messages.telemetry import ConjunctionStatus
from interfaces.timebase import NEVER_NS, to_ns

MOST_CONJUNCTIONS = 2000  # for each spacecraft
FURTHEST_DAYS = 14  # Screening services look 7 to 10 days ahead.
LEAST_REVIEW_ORBITS = 1 / 8  # between the reviews of a notable event

_LONGEST_ORBIT_S = 7200.0
_DELICATE_NS, _DELICATE_M = to_ns(86400), 5e3
_MOST_TOLD = 8  # in each telemetry message
_MOST_NEW_IN_A_REVIEW = 100  # Bounds the work, and the events, of the cycle that takes the result.
_SAME_EVENT_NS = to_ns(900)  # Two objects cannot meet twice in a third of the shortest half orbit.


@dataclass
class Watched:
    message: Conjunction
    risk: Risk  # at the last review
    review_ns: int = 0  # A review takes only the events that are due.
    decided_ns: int | None = None  # When the avoidance in hand was started, if it is for this.
    due_ns: int = NEVER_NS  # With no burn accepted by then, the alarm is raised.
    burnt_ns: int | None = None  # When the last burn to avoid it ended.
    tries: int = 0  # Avoidances that were fired for this message.

    @property
    def awaits_burn(self) -> bool:
        """Whether an avoidance was started for it, and has fired nothing yet."""
        return self.decided_ns is not None and (self.burnt_ns or -1) < self.decided_ns

    def is_settling(self, now_ns: int, orbit_ns: int) -> bool:
        """Whether navigation has yet to show what the last burn did, and there is time to wait."""
        if self.burnt_ns is None:
            return False
        return now_ns - self.burnt_ns < min(orbit_ns, self.message.closest_ns - now_ns)

    def is_delicate(self, now_ns: int) -> bool:
        """Whether it was avoided, or is so soon and so near that a small move might matter."""
        is_soon = self.message.closest_ns - now_ns < _DELICATE_NS
        return self.burnt_ns is not None or (is_soon and self.risk.miss_m < _DELICATE_M)

    def updated(self, message: Conjunction, risk: Risk) -> "Watched":
        return replace(self, message=message, risk=risk, tries=0)


@dataclass
class WatchState:
    events: list[Watched] = field(default_factory=list)  # in order of time
    incoming: list[Conjunction] = field(default_factory=list)  # not yet reviewed
    review: ReviewJobState = field(default_factory=ReviewJobState)
    review_ns: int = NEVER_NS
    was_lost: bool = False  # The last review crashed or ran out of time. It gets one more try.
    firings_s: list[float] = field(default_factory=list)  # The burns that it last knew of.
    terms: list[float] = field(default_factory=list)  # The limit and the commit lead, likewise.
    act_ns: int = NEVER_NS  # when to start the avoidance
    burn_by_ns: int | None = None  # Waiting, though cheap, may not put the burn off for ever.
    blind_ns: int | None = None  # Since when a review has waited for an estimate.
    told_ns: int | None = None  # The burn's time, as the ground last heard it.

    def known(self) -> tuple[Conjunction, ...]:
        """The conjunctions that every plan must heed."""
        return tuple(event.message for event in self.events)

    def statuses(self) -> tuple[ConjunctionStatus, ...]:
        own = (event for event in self.events if event.risk.is_dangerous or not event.risk.mismatch)
        first = nsmallest(_MOST_TOLD, own, key=lambda event: not event.risk.is_dangerous)
        return tuple(
            ConjunctionStatus(
                other=event.message.secondary.label,
                closest_ns=event.message.closest_ns,
                miss_m=event.risk.miss_m,
                probability=event.risk.probability,
                is_dangerous=event.risk.is_dangerous,
                geometry=event.risk.geometry,
            )
            for event in first
        )

    def objection(self, message: Conjunction, title: str, now_ns: int) -> str:
        held = [each for each in self.incoming if is_same(each, message)]
        event = self.event_of(message)
        held += [event.message] if event and not event.risk.mismatch else []
        if message.closest_ns <= now_ns:
            return f"{title} is past"
        if message.closest_ns > now_ns + to_ns(FURTHEST_DAYS * 86400):
            return f"{title} is more than {FURTHEST_DAYS} days ahead; check its time and the epoch"
        if any(_is_older(message, other, now_ns) for other in held):
            return f"a newer message for {title} is held already"
        if len(self.incoming) + (0 if held else len(self.events)) >= MOST_CONJUNCTIONS:
            return f"{MOST_CONJUNCTIONS} conjunctions are held, which is the most"
        try:
            encounter_of(message)
        except ValueError as error:
            return f"{title}: {error}"
        return ""

    def event_of(self, message: Conjunction) -> Watched | None:
        events = self.events
        first, last = (
            bisect_left(events, message.closest_ns + side * _SAME_EVENT_NS, key=closest_ns_of)
            for side in (-1, 1)
        )
        return next((e for e in events[first:last] if is_same(e.message, message)), None)

    def threats(self) -> list[Watched]:
        """The dangerous events that the next avoidance is to clear."""
        return [event for event in self.events if event.risk.is_dangerous][:MOST_EVENTS]

    def review_by(self, event: Watched, time_ns: int) -> None:
        event.review_ns = min(event.review_ns, time_ns)
        self.review_ns = min(self.review_ns, time_ns)

    def due_for_review(self, by_ns: int) -> tuple[Conjunction, ...]:
        """The first of the incoming, and then those held that are due and are not replaced."""
        new: list[Conjunction] = []
        for message in self.incoming[:_MOST_NEW_IN_A_REVIEW]:
            new += [] if any(is_same(message, other) for other in new) else [message]
        replaced = {id(self.event_of(message)) for message in new}
        due = {id(event) for event in self.events if event.review_ns <= by_ns}
        threats = set(map(id, self.threats()))
        if threats & (due | replaced):  # One burn serves them all, so they are reviewed together.
            due |= threats
        due -= replaced
        return *new, *(event.message for event in self.events if id(event) in due)

    def pop_reviewed(self, reviewed: tuple[Conjunction, ...]) -> list[Conjunction]:
        """Take off the incoming those that a review began with. Both are in the same order."""
        new: list[Conjunction] = []
        waiting, self.incoming = self.incoming, []
        for message in waiting:
            is_next = len(new) < len(reviewed) and _is_equal(message, reviewed[len(new)])
            (new if is_next else self.incoming).append(message)
        return new


def watched_orbit_s(craft: SpacecraftState) -> float:
    """The period that paces the watch. A high orbit is watched as closely as a low one."""
    return min(period_s(craft.state), _LONGEST_ORBIT_S)


def closest_ns_of(event: Watched) -> int:
    return event.message.closest_ns


def is_same(one: Conjunction, other: Conjunction) -> bool:
    is_near = abs(one.closest_ns - other.closest_ns) < _SAME_EVENT_NS
    return is_near and one.secondary.designator == other.secondary.designator


def _is_equal(one: Conjunction, other: Conjunction) -> bool:
    return one.closest_ns == other.closest_ns and one == other  # The first is much the quicker.


def _is_older(one: Conjunction, other: Conjunction, now_ns: int) -> bool:
    """A date that is still to come must not shut out the true messages that follow."""
    if one.created_ns is None or other.created_ns is None:
        return False
    return one.created_ns < other.created_ns and not one.created_ns <= now_ns < other.created_ns
