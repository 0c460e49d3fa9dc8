"""When to avoid a collision, and the alarm if that cannot be done."""

from dataclasses import replace
from typing import Protocol

from fsw.dynamics.onboard import SpacecraftState
from fsw.executive.conjunction_events import ConjunctionEvents
from fsw.executive.goal_manager import GoalManager
from fsw.executive.planning_inputs import PlanningInputs
from fsw.executive.watch_list import (
    LEAST_REVIEW_ORBITS,
    Watched,
    WatchState,
    closest_ns_of,
    watched_orbit_s,
)
from fsw.guidance.problem import Problem
from fsw.guidance.request import Intervention, Priority
from fsw.planning.conjunction_review import Review, ReviewJob
from fsw.planning.settings import Settings
from fsw.vehicle.command_queue import ThrusterCommandQueue
from interfaces.messages.conjunctions import Conjunction
from interfaces.timebase import NEVER_NS, bounded_ns, to_ns, to_s

_SLACK_ORBITS = 1 / 48  # An avoidance starts this much early, and its burn may be so much later.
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

    def avoid(self, reason: str, avoidance: Intervention) -> None: ...


class AvoidanceTiming:
    def __init__(
        self,
        settings: Settings,
        events: ConjunctionEvents,
        host: AvoidanceHost,
        queue: ThrusterCommandQueue,
        state: WatchState,
    ) -> None:
        self._settings, self._events, self._host = settings, events, host
        self._queue, self.state = queue, state

    def commit_ns(self, message: Conjunction) -> int:
        lead_ns = to_ns(self._settings.parameters.commit_lead_s)
        return message.commit_ns or message.closest_ns - lead_ns

    def decide(self, job: ReviewJob, review: Review, now_ns: int) -> None:
        state, host, accepted = self.state, self._host, job.request.own.firings
        state.act_ns, state.burn_by_ns = NEVER_NS, None
        if culprit := next((e for e in state.events if e.risk.is_due_to_plan), None):
            title = self._events.title(culprit.message)
            host.goals.check_now(f"it would make {title} dangerous", True)
        threats = [event for event in state.threats() if not event.risk.is_due_to_plan]
        overdue = [e for e in threats if e.due_ns <= to_ns(job.request.own.time_s)]
        if overdue and not accepted:
            text = "no burn to avoid it was fired in time"
            self._events.cannot_avoid(overdue, text, host.hindrance())
        for event in overdue:
            event.due_ns = NEVER_NS
        is_in_hand = all(event.decided_ns is not None for event in threats)
        if not threats or (is_in_hand and host.goals.is_avoiding_a_collision):
            return
        busy_ns = max((to_ns(firing.end_s) for firing in accepted), default=0) - now_ns
        patience_ns = _LONG_BURN_SHARE * (closest_ns_of(threats[0]) - now_ns)
        if not host.may_avoid:
            self._events.cannot_avoid(threats, "safe mode allows no burn")
        elif busy_ns > max(self._settings.lead_ns, patience_ns):
            state.act_ns = now_ns  # That stops the burn, and the law then sees what is needed.
        else:
            if review.trouble:
                self._events.cannot_avoid(threats, review.trouble)
            if review.burns or review.holds:
                self._schedule(job, review, now_ns)

    def _schedule(self, job: ReviewJob, review: Review, now_ns: int) -> None:
        state, propulsion = self.state, Problem(job.request).propulsion
        start_s = (review.holds or propulsion.firings(review.burns))[0].start_s
        orbit_s = watched_orbit_s(job.request.own)
        start_ns, slack_ns = bounded_ns(start_s), to_ns(_SLACK_ORBITS * orbit_s)
        state.act_ns = start_ns - self._settings.first_burn_ns(self.supervised(), 0) - slack_ns
        state.burn_by_ns = bounded_ns(review.burns[0].time_s if review.burns else start_s)
        state.burn_by_ns += slack_ns
        if (wait_ns := (state.act_ns - now_ns) // 2) > to_ns(LEAST_REVIEW_ORBITS * orbit_s):
            for event in state.threats():  # The best time may yet move.
                state.review_by(event, now_ns + wait_ns)
        is_news = state.told_ns is None or abs(to_s(start_ns - state.told_ns)) > 2 * orbit_s
        if is_news and state.act_ns > now_ns:
            state.told_ns = start_ns
            self._events.waiting(state.threats(), propulsion.cost_m_s(review.burns), start_ns)

    def supervised(self) -> Intervention:
        """An avoidance is published and approved as the goal in hand would be."""
        progress = self._host.goals.state.progress
        terms = progress.goal.model_dump(include={"notice_s", "needs_approval"}) if progress else {}
        return Intervention(Priority.COLLISION, **terms)

    def act(self, now_ns: int) -> None:
        state, settings, avoidance = self.state, self._settings, self.supervised()
        threats, burn_by_ns = state.threats(), state.burn_by_ns or 0
        closest_ns = closest_ns_of(threats[0])
        commit_ns = min(self.commit_ns(event.message) for event in threats)
        if settings.first_burn_ns(avoidance, now_ns) > commit_ns:  # A collision outranks a notice.
            notice_s = min(avoidance.notice_s, _SHORT_NOTICE_SHARE * to_s(closest_ns - now_ns))
            avoidance = replace(avoidance, notice_s=notice_s)
        if (earliest_ns := settings.first_burn_ns(avoidance, now_ns)) >= burn_by_ns:
            burn_by_ns = commit_ns if earliest_ns < commit_ns else (earliest_ns + closest_ns) // 2
        slack_ns = to_ns(_SLACK_ORBITS * watched_orbit_s(self._host.inputs.own()))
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
        reason = f"{self._events.title(threats[0].message, len(threats) - 1)} must be avoided"
        self._host.avoid(reason, replace(avoidance, until_ns=burn_by_ns))
        self._events.avoiding(threats)
        state.act_ns, state.burn_by_ns, state.told_ns = NEVER_NS, None, None

    def _alarm_if_burns_have_failed(self, threats: list[Watched], is_late: bool) -> None:
        """A trim that only restores the margin is no failure."""
        limit = self._host.inputs.vehicle.limits.max_collision_probability
        failed = [e for e in threats if e.tries > (not is_late) and e.risk.probability > limit]
        if failed:
            self._events.cannot_avoid(failed, "its burn has not cleared it; it tries again")

    def note_the_burn(self) -> None:
        if not self._host.goals.is_avoiding_a_collision:
            return
        burn, holds = self._queue.last_fired, self._host.forecast().holds
        for event in (event for event in self.state.events if event.decided_ns is not None):
            if holds:  # The air may well call for another, so that is no failure.
                event.burnt_ns, event.due_ns = to_ns(holds[-1].end_s), NEVER_NS
            elif burn and to_ns(burn.start_s) > (event.decided_ns or 0):
                event.tries += event.awaits_burn
                event.burnt_ns, event.due_ns = to_ns(burn.end_s), NEVER_NS

    def note_the_end(self, now_ns: int) -> None:
        """An avoidance that was aborted, lapsed or was refused leaves no change of path to show."""
        if self._host.goals.is_avoiding_a_collision:
            return
        for event in self.state.events:
            if event.awaits_burn:
                self.state.review_by(event, now_ns + _RETRY_LEADS * self._settings.lead_ns)
            event.decided_ns = None
