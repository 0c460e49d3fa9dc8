"""The burn sequencer: it holds the plan, takes each burn to its check point, and orders it."""

from dataclasses import dataclass, replace
from functools import partial

from fsw.dynamics.onboard import period_s
from fsw.executive.burn_events import BurnEvents
from fsw.executive.manoeuvre import Manoeuvre
from fsw.executive.pointing import Pointing
from fsw.executive.refusal import RefusedError
from fsw.guidance.plan import Plan
from fsw.guidance.request import Intervention, PlanningRequest
from fsw.planning.job import PlanningJob, PlanningResult
from fsw.planning.settings import Settings
from fsw.vehicle.command_queue import ThrusterCommandQueue
from fsw.vehicle.time_away import Span
from interfaces.messages.telecommands import Goal
from interfaces.messages.telemetry import PlannedBurn, Severity
from interfaces.timebase import bounded_ns

SAME_BURN_ORBITS = 1 / 16  # A burn that a check point moves by more is another burn.


@dataclass
class SequencerState:
    manoeuvre: Manoeuvre | None = None
    plans: int = 0  # reported so far


class Sequencer:
    def __init__(
        self,
        settings: Settings,
        events: BurnEvents,
        queue: ThrusterCommandQueue,
        pointing: Pointing,
        state: SequencerState,
    ) -> None:
        self._settings, self._events, self._queue, self.state = settings, events, queue, state
        self._pointing = pointing

    @property
    def manoeuvre(self) -> Manoeuvre:
        """For the phases that have one."""
        assert self.state.manoeuvre
        return self.state.manoeuvre

    @property
    def pending(self) -> Manoeuvre | None:
        """The manoeuvre, if it has a burn that is not yet ordered."""
        manoeuvre = self.state.manoeuvre
        return manoeuvre if manoeuvre and manoeuvre.firings else None

    def turns_s(self, now_s: float) -> list[Span]:
        """The plan's turns for drag that are not over."""
        manoeuvre = self.state.manoeuvre
        return [span for span in manoeuvre.plan.turned_s if span[1] > now_s] if manoeuvre else []

    @property
    def is_published(self) -> bool:
        """Whether operators were given notice of the burns in hand."""
        return bool(self.pending and self.pending.published)

    def is_committed(self, purpose: Goal | Intervention, now_ns: int) -> bool:
        """Whether a published burn is too near for another plan to be announced in its place."""
        if not self.is_published:
            return False
        start_ns = bounded_ns(self.manoeuvre.firings[0].start_s)
        return start_ns < self._settings.first_burn_ns(purpose, now_ns)

    @property
    def next_burn(self) -> PlannedBurn | None:
        return self._events.described(*self.pending.next_burn) if self.pending else None

    def next_check_ns(self, now_ns: int) -> int | None:
        """The next check point, if there is one."""
        times_ns = [now_ns] if self.manoeuvre.check_now else []
        if self.pending:
            times_ns.append(self._settings.check_ns(*self.pending.next_burn))
        if self.manoeuvre.plan.review_s is not None:
            times_ns.append(bounded_ns(self.manoeuvre.plan.review_s))
        return min(times_ns, default=None)

    def has_burn_due(self, now_ns: int) -> bool:
        return bool(self.pending and self._settings.check_ns(*self.pending.next_burn) <= now_ns)

    def ask_for_check(self, start_over: str) -> None:
        self.manoeuvre.check_now = True
        self.manoeuvre.start_over = start_over or self.manoeuvre.start_over

    def check_job(self, request: PlanningRequest, now_ns: int) -> PlanningJob:
        """For what is left of the plan, less a review that this check point serves."""
        manoeuvre, plan = self.manoeuvre, self.manoeuvre.plan
        is_free = not self.is_committed(request.purpose, now_ns)
        job = partial(PlanningJob, request, published=manoeuvre.published, may_republish=is_free)
        if request.holding and manoeuvre.check_now and is_free and not manoeuvre.start_over:
            return job()  # Something has changed that the plan knows nothing of.
        if plan.review_s is not None and bounded_ns(plan.review_s) <= now_ns:
            plan = replace(plan, review_s=None)
        is_first = not (manoeuvre.is_checked or manoeuvre.has_begun)
        return job(plan, is_first, manoeuvre.start_over)

    def adopt(self, request: PlanningRequest, result: PlanningResult, goal_id: str) -> None:
        """Fly this result's plan from here on, and say how it differs from the last."""
        assert result.plan
        old, pending, plan = self.state.manoeuvre, self.pending, result.plan
        is_review_past = plan.review_s is not None and plan.review_s <= request.own.time_s
        new = self.state.manoeuvre = Manoeuvre(
            replace(plan, too_small=(), review_s=None if is_review_past else plan.review_s),
            result.firings,
            result.arrival_s,
            has_begun=bool(old and old.has_begun),
            is_checked=old is not None,
            as_planned=plan.burns[0] if plan.burns else None,
            is_too_small=result.is_too_small,
        )
        if pending:
            shift_s, slack_s = new.shift_s(pending), SAME_BURN_ORBITS * period_s(request.own.state)
            if result.reason or shift_s > slack_s:
                self._events.replaced(pending, new, result.reason)
            else:
                new.as_planned = None if shift_s < -slack_s else pending.as_planned
        is_news = result.is_new or not pending or (new.is_next_leg(old) and not pending.published)
        has_work = bool(plan.burns or plan.turned_s)
        if is_news and (has_work or plan.remark not in ("", old and old.plan.remark)):
            new.number = self.next_number()
            new.published = plan.burns if request.purpose.notice_s else ()
            new.awaits_approval = request.purpose.needs_approval and has_work
            self._events.planned(request, result, goal_id, new.number)
        elif old:
            new.number, new.awaits_approval = old.number, old.awaits_approval and has_work
            new.published = old.published if plan.burns else ()
        if not new.awaits_approval:
            self._pointing.hold(plan.holds, request.earliest_s)
        self._events.left_out(() if new.is_leg else plan.too_small)

    def next_number(self) -> int:
        self.state.plans += 1
        return self.state.plans

    def approve(self, number: int) -> None:
        manoeuvre = self.numbered(number)
        if not manoeuvre.awaits_approval:
            raise RefusedError(f"plan {number} waits for no approval")
        manoeuvre.awaits_approval = False
        if holds := manoeuvre.plan.holds:
            self._pointing.hold(holds, holds[0].start_s)

    def numbered(self, number: int) -> Manoeuvre:
        manoeuvre = self.state.manoeuvre
        if not (manoeuvre and manoeuvre.number):
            raise RefusedError("there is no plan in hand")
        if manoeuvre.number != number:
            raise RefusedError(f"the plan in hand is {manoeuvre.number}, not {number}")
        return manoeuvre

    def release(self, now_ns: int, request: PlanningRequest) -> None:
        """Order every burn whose check point has come."""
        manoeuvre = self.manoeuvre
        self._events.released(manoeuvre)
        self._queue.forget(request.own.time_s - period_s(request.own.state))
        while self.has_burn_due(now_ns):
            self._queue.place(manoeuvre.firings[0], request.thrust_scale, is_quiet=manoeuvre.is_leg)
            manoeuvre.firings, manoeuvre.published = manoeuvre.firings[1:], manoeuvre.published[1:]
            manoeuvre.plan = replace(manoeuvre.plan, burns=manoeuvre.plan.burns[1:])
        manoeuvre.has_begun = True
        manoeuvre.as_planned = manoeuvre.plan.burns[0] if manoeuvre.firings else None

    def drop(self, reason: str, severity: Severity = "warning") -> None:
        """Give up the burns that are not yet ordered, and the holds."""
        if self.pending:
            self._events.cancelled(self.pending, reason, severity)
        self._pointing.release()
        self.clear()

    def clear(self) -> None:
        self.state.manoeuvre = None

    def coast_until(self, arrival_s: float) -> None:
        self.state.manoeuvre = Manoeuvre(Plan((), arrival_s), (), arrival_s)
