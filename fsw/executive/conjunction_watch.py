"""The conjunction watch: it takes the messages, and has them reviewed often enough."""

import math
from bisect import insort
from dataclasses import replace

from fsw.conjunction.risk import Risk
from fsw.executive.avoidance_timing import AvoidanceHost, AvoidanceTiming
from fsw.executive.conjunction_events import ConjunctionEvents
from fsw.executive.refusal import RefusedError
from fsw.executive.watch_list import (
    LEAST_REVIEW_ORBITS,
    Watched,
    WatchState,
    closest_ns_of,
    watched_orbit_s,
)
from fsw.guidance.request import Intervention, Priority
from fsw.planning.conjunction_review import Review, ReviewJob
from fsw.planning.scheduler import JobScheduler
from fsw.planning.settings import Settings
from fsw.vehicle.command_queue import ThrusterCommandQueue
from interfaces.messages.conjunctions import Conjunction
from interfaces.timebase import NEVER_NS, bounded_ns, to_ns, to_s

_NOTABLE_SHARE = 1e-3  # of the limit: a lower probability is not about to become dangerous
_NOTABLE_MISS_M = 5e3  # Nor is a wider miss, even if a burn fails.
# The next review comes after this share of the time to go, and no sooner than this many orbits.
_NOTABLE_PACE, _NEGLIGIBLE_PACE = (1 / 4, LEAST_REVIEW_ORBITS), (1 / 2, 1 / 2)
# After a burn, navigation needs time to show what it did.
_SETTLING_ORBITS, _SETTLING_SHARE = 1 / 2, 1 / 8


class ConjunctionWatch:
    def __init__(
        self,
        settings: Settings,
        events: ConjunctionEvents,
        host: AvoidanceHost,
        queue: ThrusterCommandQueue,
        scheduler: JobScheduler[ReviewJob],
        state: WatchState,
    ) -> None:
        self._settings, self._events, self._host = settings, events, host
        self._scheduler, self.state = scheduler, state
        self._timing = AvoidanceTiming(settings, events, host, queue, state)

    def take(self, message: Conjunction, now_ns: int) -> None:
        """Raises RefusedError for what shows without a review."""
        if reason := self.state.objection(message, self._events.title(message), now_ns):
            raise RefusedError(reason)
        self.state.incoming.append(message)
        self.state.review_ns = now_ns
        if self.state.blind_ns == NEVER_NS:
            self.state.blind_ns = None

    def step(self, now_ns: int) -> None:
        state = self.state
        self._timing.note_the_burn()
        if finished := self._scheduler.take(now_ns):
            self._conclude(*finished, now_ns)
        while state.events and state.events[0].message.closest_ns <= now_ns:
            self._events.passed(passed := state.events.pop(0))
            for event in state.threats() if passed.risk.is_dangerous else ():
                state.review_by(event, now_ns)
        if state.review.job:  # A review under way may yet stand the avoidance down.
            return
        if not state.threats():
            state.act_ns, state.burn_by_ns, state.told_ns = NEVER_NS, None, None
        if not (state.events or state.incoming):
            state.review_ns = NEVER_NS
        if now_ns >= state.act_ns:
            self._timing.act(now_ns)
        if now_ns >= state.review_ns:
            self._start_review(now_ns)

    def next_ns(self, now_ns: int) -> int:
        """When it next has work, given what this cycle has done to the plans and the limits."""
        state = self.state
        if state.review.job:  # What changes meanwhile is seen when its result is in.
            return state.review.due_ns
        if state.events:
            self._timing.note_the_end(now_ns)
            craft = self._host.forecast()
            firings_s = [time_s for each in craft.firings for time_s in (each.start_s, each.end_s)]
            firings_s += [hold.end_s for hold in craft.holds]
            if firings_s != state.firings_s:
                state.firings_s = firings_s
                self.review_soon(now_ns)
            if (terms := self._terms()) != state.terms:
                self.review_all(now_ns)
                state.burn_by_ns, state.terms = None, terms
        return min(state.review_ns, state.act_ns, *map(closest_ns_of, state.events[:1]))

    def review_soon(self, now_ns: int) -> None:
        """The path has changed, or what is known of it."""
        if self.state.events:
            orbit_s = watched_orbit_s(self._host.inputs.own())
            self.review_all(now_ns, to_ns(_SETTLING_ORBITS * orbit_s))

    def review_all(self, now_ns: int, most_wait_ns: int = 0) -> None:
        for event in self.state.events:
            wait_ns = min(int(_SETTLING_SHARE * (closest_ns_of(event) - now_ns)), most_wait_ns)
            self.state.review_by(event, now_ns + wait_ns)

    def _terms(self) -> list[float]:
        limit = self._host.inputs.vehicle.limits.max_collision_probability
        return [limit, self._settings.parameters.commit_lead_s]

    def _start_review(self, now_ns: int) -> None:
        state, host, planning_ns = self.state, self._host, self._settings.planning_ns
        if inhibit := host.inputs.avoidance_inhibit():
            self._wait_for_an_estimate(inhibit, now_ns)
            return
        avoidance = Intervention(Priority.COLLISION, state.burn_by_ns)
        earliest_ns = self._settings.first_burn_ns(avoidance, now_ns + planning_ns)
        own = host.inputs.own_as_accepted()
        orbit_s, last_s = watched_orbit_s(own), max((f.start_s for f in own.firings), default=-1.0)
        due = state.due_for_review(now_ns + bounded_ns(LEAST_REVIEW_ORBITS * orbit_s))
        held = enumerate(map(state.event_of, due))
        job = ReviewJob(
            replace(host.goals.request_to_avoid(avoidance, earliest_ns), own=own, conjunctions=due),
            tuple(firing for firing in host.forecast().firings if firing.start_s > last_s),
            is_approved=not host.awaits_approval,
            settling=tuple(k for k, e in held if e and e.is_settling(now_ns, to_ns(orbit_s))),
        )
        self._scheduler.start(job, now_ns + planning_ns)
        state.terms, state.blind_ns = state.terms or self._terms(), None

    def _wait_for_an_estimate(self, inhibit: str, now_ns: int) -> None:
        """A inhibit that passes by itself is over by the time that the estimate would be stale."""
        state, settings = self.state, self._settings
        state.incoming = [message for message in state.incoming if message.closest_ns > now_ns]
        if state.blind_ns is None:
            state.blind_ns = now_ns
        if now_ns - state.blind_ns > to_ns(settings.parameters.stale_after_s) + settings.lead_ns:
            for message in (*state.incoming[-1:], *state.known())[:1]:
                self._events.cannot_assess(message, inhibit)
            state.blind_ns = NEVER_NS  # The alarm is raised.
        if state.blind_ns == NEVER_NS:
            state.review_ns = now_ns + settings.lead_ns

    def _conclude(self, job: ReviewJob, review: Review, now_ns: int) -> None:
        state, messages = self.state, job.request.conjunctions
        state.was_lost, may_retry = review.is_lost, not state.was_lost
        if review.is_lost and may_retry:
            state.review_ns = now_ns
            return
        new = state.pop_reviewed(messages)
        if len(review.risks) != len(messages):  # A message that breaks it must not stop the older.
            self._events.review_failed(review.trouble)
            for message in new:
                self._events.refused(message, "it could not be assessed")
            wait_s = 0.0 if new else LEAST_REVIEW_ORBITS * watched_orbit_s(job.request.own)
            state.review_ns = now_ns + bounded_ns(wait_s)
            return
        reviewed, firings = set(), (*job.request.own.firings, *job.planned)
        for place, (message, risk) in enumerate(zip(messages, review.risks, strict=True)):
            event = state.event_of(message)
            if place < len(new):
                event = self._take_in(message, risk, event)
            if event:
                reviewed.add(id(event))
                will_burn = any(each.start_s < to_s(message.closest_ns) for each in firings)
                self._events.reassessed(event, risk, will_burn)
                event.risk = risk
                if not (risk.is_dangerous or self._host.goals.is_avoiding):
                    event.due_ns = NEVER_NS
                event.review_ns = self._next_review_ns(event, job, now_ns)
        threats = state.threats()
        if reviewed.issuperset(map(id, threats)):
            self._timing.decide(job, review, now_ns)
        elif reviewed.intersection(map(id, threats)):
            threats[0].review_ns = now_ns
        next_ns = min((event.review_ns for event in state.events), default=NEVER_NS)
        state.review_ns = now_ns if state.incoming else next_ns

    def _take_in(self, message: Conjunction, risk: Risk, old: Watched | None) -> Watched | None:
        """A refused message's second object is still watched: later burns may lead to it."""
        event = old.updated(message, risk) if old else Watched(message, risk)
        if risk.mismatch:
            self._events.refused(message, risk.mismatch)
            if risk.is_swapped or (old and not old.risk.mismatch):
                return None
        else:
            self._events.admitted(event, old)
        self.state.events = [each for each in self.state.events if each is not old]
        insort(self.state.events, event, key=closest_ns_of)
        return event

    def _next_review_ns(self, event: Watched, job: ReviewJob, now_ns: int) -> int:
        """Sooner as the event nears, and an orbit before an avoidance would have to start."""
        message, risk, orbit_ns = event.message, event.risk, to_ns(watched_orbit_s(job.request.own))
        notable = _NOTABLE_SHARE * job.request.vehicle.limits.max_collision_probability
        is_notable = risk.is_dangerous or risk.rests_on_plan or risk.probability > notable
        is_moving = event.burnt_ns is not None or job.planned or job.request.own.firings
        is_notable |= bool(is_moving) and risk.miss_m < _NOTABLE_MISS_M
        share, orbits = _NOTABLE_PACE if is_notable else _NEGLIGIBLE_PACE
        wait_ns = share * (message.closest_ns - now_ns)
        earliest_ns = self._settings.first_burn_ns(self._timing.supervised(), now_ns)
        if (last_wait_ns := self._timing.commit_ns(message) - earliest_ns - orbit_ns) > 0:
            wait_ns = min(wait_ns, last_wait_ns)
        next_ns = now_ns + math.ceil(max(wait_ns, orbits * orbit_ns))
        is_to_come = event.due_ns > to_ns(job.request.own.time_s)
        return min(next_ns, event.due_ns) if is_to_come else next_ns
