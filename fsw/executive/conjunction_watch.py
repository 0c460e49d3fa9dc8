"""The conjunction watch: it has the messages reviewed, and decides when to avoid."""

import math
from bisect import insort
from dataclasses import replace
from typing import Protocol

from fsw.actuation.command_queue import ThrusterCommandQueue
from fsw.dynamics.onboard import SpacecraftState, period_s
from fsw.executive.conjunction_events import ConjunctionEvents, named
from fsw.executive.goal_manager import GoalManager
from fsw.executive.planning_inputs import PlanningInputs
from fsw.executive.refusal import RefusedError
from fsw.executive.watch_list import Watched, WatchState, closest_ns_of, title_of
from fsw.guidance.laws.collision import COLLISION_GOAL
from fsw.guidance.problem import Problem
from fsw.planning.conjunction_review import Review, ReviewJob
from fsw.planning.scheduler import JobScheduler
from fsw.planning.settings import Settings
from interfaces.messages.conjunctions import Conjunction
from interfaces.messages.telecommands import Goal
from interfaces.timebase import NEVER_NS, bounded_ns, to_ns, to_s

_NOTABLE_SHARE = 1e-3  # of the limit: a lower probability is not about to become dangerous
# The next review comes after this share of the time to go, and no sooner than this many orbits.
_NOTABLE_PACE, _NEGLIGIBLE_PACE = (1 / 4, 1 / 8), (1 / 2, 1 / 2)
# After a burn, navigation needs time to show what it did.
_SETTLING_ORBITS, _SETTLING_SHARE = 1 / 2, 1 / 8
_SLACK_ORBITS = 1 / 48  # An avoidance starts this much early, and its burn may be so much later.
_LONGEST_ORBIT_S = 7200.0  # A high orbit is watched as closely as a low one.
_RETRY_LEADS = 5  # From an avoidance that fired nothing to the next review, in check leads.
_LONG_BURN_SHARE = 1 / 4  # of the time to go: an avoidance does not wait for a longer burn
_SHORT_NOTICE_SHARE = 1 / 3  # of the time to go, where the whole notice does not fit


class AvoidanceHost(Protocol):
    """What the watch asks of the spacecraft's executive."""

    @property
    def goals(self) -> GoalManager: ...

    @property
    def inputs(self) -> PlanningInputs: ...

    @property
    def may_avoid(self) -> bool: ...

    @property
    def awaits_approval(self) -> bool: ...

    def forecast(self) -> SpacecraftState: ...

    def hindrance(self) -> str: ...

    def avoid(self, reason: str, goal: Goal) -> None: ...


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
        self._queue, self._scheduler, self.state = queue, scheduler, state

    def take(self, message: Conjunction, now_ns: int) -> None:
        """Raises RefusedError for what shows without a review."""
        if reason := self.state.objection(message, now_ns):
            raise RefusedError(reason)
        self.state.incoming.append(message)
        self.state.review_ns = now_ns
        if self.state.blind_ns == NEVER_NS:
            self.state.blind_ns = None

    def step(self, now_ns: int) -> None:
        state = self.state
        self._note_the_burn()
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
            self._act(now_ns)
        if now_ns >= state.review_ns:
            self._start_review(now_ns)

    def next_ns(self, now_ns: int) -> int:
        """When it next has work, given what this cycle has done to the plans and the limits."""
        state = self.state
        if state.review.job:  # What changes meanwhile is seen when its result is in.
            return state.review.due_ns
        if state.events:
            self._note_the_end(now_ns)
            firings = self._host.forecast().firings
            firings_s = [time_s for each in firings for time_s in (each.start_s, each.end_s)]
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
            orbit_s = _orbit_s(self._host.inputs.own())
            self.review_all(now_ns, to_ns(_SETTLING_ORBITS * orbit_s))

    def review_all(self, now_ns: int, most_wait_ns: int = 0) -> None:
        for event in self.state.events:
            wait_ns = min(int(_SETTLING_SHARE * (closest_ns_of(event) - now_ns)), most_wait_ns)
            self.state.review_by(event, now_ns + wait_ns)

    def _terms(self) -> list[float]:
        limit = self._host.inputs.vehicle.limits.max_collision_probability
        return [limit, self._settings.parameters.commit_lead_s]

    def _commit_ns(self, message: Conjunction) -> int:
        lead_ns = to_ns(self._settings.parameters.commit_lead_s)
        return message.commit_ns or message.closest_ns - lead_ns

    # Reviews

    def _start_review(self, now_ns: int) -> None:
        state, host, planning_ns = self.state, self._host, self._settings.planning_ns
        if doubt := host.inputs.doubt_to_avoid():
            self._wait_for_an_estimate(doubt, now_ns)
            return
        goal = COLLISION_GOAL.model_copy(update={"until_ns": state.burn_by_ns})
        earliest_ns = self._settings.first_burn_ns(goal, now_ns + planning_ns)
        own = host.inputs.own_as_accepted()
        orbit_s, last_s = _orbit_s(own), max((f.start_s for f in own.firings), default=-1.0)
        due = state.due_for_review(now_ns + bounded_ns(_NOTABLE_PACE[1] * orbit_s))
        held = enumerate(map(state.event_of, due))
        job = ReviewJob(
            replace(host.goals.request_to_avoid(goal, earliest_ns), own=own, conjunctions=due),
            tuple(firing for firing in host.forecast().firings if firing.start_s > last_s),
            is_approved=not host.awaits_approval,
            settling=tuple(k for k, e in held if e and e.is_settling(now_ns, to_ns(orbit_s))),
        )
        self._scheduler.start(job, now_ns + planning_ns)
        state.terms, state.blind_ns = state.terms or self._terms(), None

    def _wait_for_an_estimate(self, doubt: str, now_ns: int) -> None:
        """A doubt that passes by itself is over by the time that the estimate would be stale."""
        state, settings = self.state, self._settings
        state.incoming = [message for message in state.incoming if message.closest_ns > now_ns]
        if state.blind_ns is None:
            state.blind_ns = now_ns
        if now_ns - state.blind_ns > to_ns(settings.parameters.stale_after_s) + settings.lead_ns:
            for message in (*state.incoming[-1:], *state.known())[:1]:
                self._events.cannot_avoid(title_of(message), "it cannot be assessed", doubt)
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
            self._events.cannot_avoid("the conjunctions' review", review.trouble)
            for message in new:
                self._events.refused(message, "it could not be assessed")
            wait_s = 0.0 if new else _NOTABLE_PACE[1] * _orbit_s(job.request.own)
            state.review_ns = now_ns + bounded_ns(wait_s)
            return
        reviewed, firings = set(), (*job.request.own.firings, *job.planned)
        for place, (message, risk) in enumerate(zip(messages, review.risks, strict=True)):
            event = state.event_of(message)
            if place < len(new) and risk.mismatch:
                self._events.refused(message, risk.mismatch)
                continue
            if place < len(new):
                state.events = [each for each in state.events if each is not event]
                admitted = event.updated(message, risk) if event else Watched(message, risk)
                self._events.admitted(admitted, event)
                insort(state.events, event := admitted, key=closest_ns_of)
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
            self._decide(job, review, now_ns)
        elif reviewed.intersection(map(id, threats)):
            threats[0].review_ns = now_ns
        next_ns = min((event.review_ns for event in state.events), default=NEVER_NS)
        state.review_ns = now_ns if state.incoming else next_ns

    def _next_review_ns(self, event: Watched, job: ReviewJob, now_ns: int) -> int:
        """Sooner as the event nears, and an orbit before an avoidance would have to start."""
        message, risk, orbit_ns = event.message, event.risk, to_ns(_orbit_s(job.request.own))
        notable = _NOTABLE_SHARE * job.request.vehicle.limits.max_collision_probability
        is_notable = risk.is_dangerous or risk.rests_on_plan or risk.probability > notable
        share, orbits = _NOTABLE_PACE if is_notable else _NEGLIGIBLE_PACE
        wait_ns = share * (message.closest_ns - now_ns)
        earliest_ns = self._settings.first_burn_ns(self._supervised(), now_ns)
        if (last_wait_ns := self._commit_ns(message) - earliest_ns - orbit_ns) > 0:
            wait_ns = min(wait_ns, last_wait_ns)
        next_ns = now_ns + math.ceil(max(wait_ns, orbits * orbit_ns))
        is_to_come = event.due_ns > to_ns(job.request.own.time_s)
        return min(next_ns, event.due_ns) if is_to_come else next_ns

    # Avoidance

    def _decide(self, job: ReviewJob, review: Review, now_ns: int) -> None:
        state, host, accepted = self.state, self._host, job.request.own.firings
        state.act_ns, state.burn_by_ns = NEVER_NS, None
        if culprit := next((e for e in state.events if e.risk.is_due_to_plan), None):
            host.goals.check_now(f"it would make {title_of(culprit.message)} dangerous", True)
        threats = [event for event in state.threats() if not event.risk.is_due_to_plan]
        overdue = [e for e in threats if e.due_ns <= to_ns(job.request.own.time_s)]
        if overdue and not accepted:
            text = "no burn to avoid it was fired in time"
            self._events.cannot_avoid(named(overdue), text, host.hindrance())
        for event in overdue:
            event.due_ns = NEVER_NS
        is_in_hand = all(event.decided_ns is not None for event in threats)
        if not threats or (is_in_hand and host.goals.is_avoiding_a_collision):
            return
        busy_ns = max((to_ns(firing.end_s) for firing in accepted), default=0) - now_ns
        patience_ns = _LONG_BURN_SHARE * (closest_ns_of(threats[0]) - now_ns)
        if not host.may_avoid:
            self._events.cannot_avoid(named(threats), "safe mode allows no burn")
        elif busy_ns > max(self._settings.lead_ns, 0 if review.trouble else patience_ns):
            state.act_ns = now_ns  # That stops the burn, and the law then sees what is needed.
        else:
            if review.trouble:
                self._events.cannot_avoid(named(threats), review.trouble)
            if review.burns:
                self._schedule(job, review, now_ns)

    def _schedule(self, job: ReviewJob, review: Review, now_ns: int) -> None:
        state, propulsion = self.state, Problem(job.request).propulsion
        start_s, orbit_s = propulsion.firings(review.burns)[0].start_s, _orbit_s(job.request.own)
        start_ns, slack_ns = bounded_ns(start_s), to_ns(_SLACK_ORBITS * orbit_s)
        state.act_ns = start_ns - self._settings.first_burn_ns(self._supervised(), 0) - slack_ns
        state.burn_by_ns = bounded_ns(review.burns[0].time_s) + slack_ns
        if (wait_ns := (state.act_ns - now_ns) // 2) > to_ns(_NOTABLE_PACE[1] * orbit_s):
            for event in state.threats():  # The best time may yet move.
                state.review_by(event, now_ns + wait_ns)
        is_news = state.told_ns is None or abs(to_s(start_ns - state.told_ns)) > 2 * orbit_s
        if is_news and state.act_ns > now_ns:
            state.told_ns = start_ns
            self._events.waiting(state.threats(), propulsion.cost_m_s(review.burns), start_s)

    def _supervised(self) -> Goal:
        """An avoidance is published and approved as the goal in hand would be."""
        progress = self._host.goals.state.progress
        terms = progress.goal.model_dump(include={"notice_s", "needs_approval"}) if progress else {}
        return COLLISION_GOAL.model_copy(update=terms)

    def _act(self, now_ns: int) -> None:
        state, settings, goal = self.state, self._settings, self._supervised()
        threats, burn_by_ns = state.threats(), state.burn_by_ns or 0
        closest_ns = closest_ns_of(threats[0])
        commit_ns = min(self._commit_ns(event.message) for event in threats)
        if settings.first_burn_ns(goal, now_ns) > commit_ns:  # A collision outranks a notice.
            notice_s = min(goal.notice_s, _SHORT_NOTICE_SHARE * to_s(closest_ns - now_ns))
            goal = goal.model_copy(update={"notice_s": notice_s})
        if (earliest_ns := settings.first_burn_ns(goal, now_ns)) >= burn_by_ns:
            burn_by_ns = commit_ns if earliest_ns < commit_ns else (earliest_ns + closest_ns) // 2
        slack_ns = to_ns(_SLACK_ORBITS * _orbit_s(self._host.inputs.own()))
        is_in_time = earliest_ns < commit_ns and burn_by_ns <= commit_ns + slack_ns
        due_ns = commit_ns if is_in_time else burn_by_ns
        for event in threats:  # After a try that fired nothing, the first due time stands.
            event.due_ns = min(event.due_ns, due_ns - settings.planning_ns - settings.cycle_ns)
            state.review_by(event, event.due_ns)
        if self._host.goals.is_escaping:  # That takes minutes, and this follows it.
            state.act_ns = now_ns + settings.lead_ns
            return
        self._alarm_if_burns_have_failed(threats, now_ns > commit_ns)
        for event in state.events:
            event.decided_ns = now_ns if any(event is each for each in threats) else None
        reason = f"{named(threats)} must be avoided"
        self._host.avoid(reason, goal.model_copy(update={"until_ns": burn_by_ns}))
        self._events.avoiding(threats)
        state.act_ns, state.burn_by_ns, state.told_ns = NEVER_NS, None, None

    def _alarm_if_burns_have_failed(self, threats: list[Watched], is_late: bool) -> None:
        """A trim that only restores the margin is no failure."""
        limit = self._host.inputs.vehicle.limits.max_collision_probability
        failed = [e for e in threats if e.tries > (not is_late) and e.risk.probability > limit]
        if failed:
            self._events.cannot_avoid(named(failed), "its burn has not cleared it; it tries again")

    def _note_the_burn(self) -> None:
        burn = self._queue.last_fired
        for event in self.state.events if burn and self._host.goals.is_avoiding_a_collision else ():
            if burn and event.decided_ns is not None and to_ns(burn.start_s) > event.decided_ns:
                event.tries += (event.burnt_ns or -1) < event.decided_ns
                event.burnt_ns, event.due_ns = to_ns(burn.end_s), NEVER_NS

    def _note_the_end(self, now_ns: int) -> None:
        """An avoidance that was aborted, lapsed or was refused leaves no change of path to show."""
        for event in () if self._host.goals.is_avoiding_a_collision else self.state.events:
            if event.decided_ns is not None and (event.burnt_ns or -1) < event.decided_ns:
                self.state.review_by(event, now_ns + _RETRY_LEADS * self._settings.lead_ns)
            event.decided_ns = None


def _orbit_s(craft: SpacecraftState) -> float:
    return min(period_s(craft.state), _LONGEST_ORBIT_S)
