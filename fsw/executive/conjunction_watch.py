"""The conjunction watch: it has the messages reviewed, and decides when to avoid."""

import math
from bisect import insort
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from fsw.conjunction.encounter import encounter_of
from fsw.conjunction.risk import Risk
from fsw.dynamics.onboard import SpacecraftState, period_s
from fsw.executive.goal_manager import GoalManager
from fsw.executive.planning_inputs import PlanningInputs
from fsw.executive.refusal import RefusedError
from fsw.executive.watch_list import Watched, WatchState, closest_ns_of, is_same, title_of
from fsw.guidance.laws.collision.goals import COLLISION_GOAL, REVIEW_GOAL
from fsw.guidance.plan import Plan
from fsw.guidance.problem import Problem
from fsw.guidance.request import PlanningRequest
from fsw.planning.job import PlanningJob, PlanningResult
from fsw.planning.scheduler import JobScheduler
from fsw.planning.settings import Settings
from interfaces.messages.conjunctions import Conjunction
from interfaces.messages.event_names import EventName
from interfaces.messages.telecommands import Goal
from interfaces.messages.telemetry import Severity
from interfaces.timebase import NEVER_NS, bounded_ns, to_ns, to_s

_MOST_NEW_IN_A_REVIEW = 100  # Bounds the work, and the events, of the cycle that takes the result.
_NOTABLE_SHARE = 1e-3  # of the limit: a lower probability is not about to become dangerous
# The next review comes after this share of the time to go, and no sooner than this many orbits.
_NOTABLE_PACE, _NEGLIGIBLE_PACE = (1 / 4, 1 / 8), (1 / 2, 1 / 2)
# After a burn, navigation needs time to show what it did.
_SETTLING_ORBITS, _SETTLING_SHARE = 1 / 2, 1 / 8
_SLACK_ORBITS = 1 / 48  # An avoidance starts this much early, and its burn may be so much later.


class Flyer(Protocol):
    """What the watch asks of the spacecraft's executive."""

    @property
    def goals(self) -> GoalManager: ...

    @property
    def inputs(self) -> PlanningInputs: ...

    def forecast(self) -> SpacecraftState: ...

    def avoid(self, reason: str, goal: Goal) -> None: ...

    def avoidance_lead_ns(self, goal: Goal) -> int: ...


class ConjunctionWatch:
    def __init__(
        self,
        settings: Settings,
        say: Callable[[Severity, EventName, str], None],
        flyer: Flyer,
        scheduler: JobScheduler[PlanningJob],
        state: WatchState,
    ) -> None:
        self._settings, self._say, self._flyer = settings, say, flyer
        self._scheduler, self.state = scheduler, state

    def take(self, message: Conjunction, now_ns: int) -> None:
        """Raises RefusedError for what shows without a review."""
        if reason := self.state.objection(message, now_ns):
            raise RefusedError(reason)
        self.state.incoming.append(message)
        self.state.review_ns = now_ns

    def step(self, now_ns: int) -> None:
        state = self.state
        if finished := self._scheduler.take(now_ns):
            self._conclude(*finished, now_ns)
        self._drop_the_past(now_ns)
        if state.scheduler.job:  # A review under way may yet stand the avoidance down.
            return
        if not (state.events or state.incoming):
            state.review_ns = state.act_ns = NEVER_NS
            state.burn_by_ns = state.told_ns = None
        if now_ns >= state.act_ns:
            self._act()
        if now_ns >= state.review_ns:
            self._start_review(now_ns)

    def next_ns(self, now_ns: int) -> int:
        """When it next has work, given what this cycle has done to the plans and the limits."""
        state = self.state
        if state.scheduler.job:  # What changes meanwhile is seen when its result is in.
            return state.scheduler.due_ns
        if state.events:
            self._follow_the_burns(now_ns)
            if (terms := self._terms()) != state.terms:
                self._review_all(now_ns, 0)
                state.burn_by_ns, state.terms = None, terms
        return min(state.review_ns, state.act_ns, *map(closest_ns_of, state.events[:1]))

    @property
    def _lead_ns(self) -> int:
        return self._flyer.avoidance_lead_ns(COLLISION_GOAL)

    def _terms(self) -> list[float]:
        limit = self._flyer.inputs.vehicle.limits.max_collision_probability
        return [limit, self._settings.parameters.commit_lead_s]

    def _drop_the_past(self, now_ns: int) -> None:
        events = self.state.events
        while events and events[0].message.closest_ns <= now_ns:
            event = events.pop(0)
            text = f"{title_of(event.message)} has passed; last reviewed, {_figures(event.risk)}"
            self._say("warning" if event.risk.is_dangerous else "info", "conjunction-passed", text)

    def _follow_the_burns(self, now_ns: int) -> None:
        state, own = self.state, self._flyer.forecast()
        firings_s = [time_s for firing in own.firings for time_s in (firing.start_s, firing.end_s)]
        if firings_s != state.firings_s and state.events:
            self._review_all(now_ns, to_ns(_SETTLING_ORBITS * period_s(own.state)))
        state.firings_s = firings_s

    def _review_all(self, now_ns: int, most_wait_ns: int) -> None:
        state = self.state
        for event in state.events:
            wait_ns = min(int(_SETTLING_SHARE * (closest_ns_of(event) - now_ns)), most_wait_ns)
            event.review_ns = min(event.review_ns, now_ns + wait_ns)
            state.review_ns = min(state.review_ns, event.review_ns)

    def _start_review(self, now_ns: int) -> None:
        state, planning_ns = self.state, self._settings.planning_ns
        goal = REVIEW_GOAL.model_copy(update={"until_ns": state.burn_by_ns})
        earliest_ns = now_ns + planning_ns + self._lead_ns
        if self._flyer.inputs.doubt(goal):
            return
        request = self._flyer.goals.request_to_avoid(goal, earliest_ns)
        new: list[Conjunction] = []
        for message in state.incoming[:_MOST_NEW_IN_A_REVIEW]:
            new += [] if any(is_same(message, other) for other in new) else [message]
        replaced = {id(self.state.event_of(message)) for message in new}
        own = self._flyer.forecast()
        soon_ns = now_ns + to_ns(_NOTABLE_PACE[1] * period_s(own.state))
        due = {id(event) for event in state.events if event.review_ns <= soon_ns}
        threats = set(map(id, self.state.threats()))
        if threats & (due | replaced):  # One burn serves them all, so they are reviewed together.
            due |= threats
        due -= replaced
        standing = [event.message for event in state.events if id(event) in due]
        since_s = math.inf if state.avoided_ns is None else to_s(now_ns - state.avoided_ns)
        is_settling = since_s < period_s(own.state)
        request = replace(
            request, own=own, conjunctions=(*new, *standing), passes_flown=int(is_settling)
        )
        self._scheduler.start(PlanningJob(request), now_ns + planning_ns)
        state.terms = state.terms or self._terms()

    def _conclude(self, job: PlanningJob, result: PlanningResult, now_ns: int) -> None:
        state, request, plan = self.state, job.request, result.plan
        state.was_lost, may_retry = result.is_lost, not state.was_lost
        if result.is_lost and may_retry:
            state.review_ns = now_ns
            return
        new = self.state.vouch_for(request.conjunctions)
        if not plan:  # A message that breaks the review must not stop those that came before it.
            self._say("error", "avoidance-failed", f"the conjunctions' review: {result.reason}")
            for message in new:
                self._refuse(message, "it could not be assessed")
            wait_s = 0.0 if new else _NOTABLE_PACE[1] * period_s(request.own.state)
            state.review_ns = now_ns + bounded_ns(wait_s)
            return
        reviewed = set()
        for place, (message, risk) in enumerate(zip(request.conjunctions, plan.risks, strict=True)):
            event = self.state.event_of(message)
            if place < len(new) and risk.mismatch:
                self._refuse(message, risk.mismatch)
                continue
            if place < len(new):
                event = self._admit(message, risk, event)
            if event:
                reviewed.add(id(event))
                self._reassess(event, risk, request)
                event.review_ns = self._next_review_ns(event, request, now_ns)
        threats = self.state.threats()
        if reviewed.issuperset(map(id, threats)):
            self._decide(request, plan, now_ns)
        elif reviewed.intersection(map(id, threats)):
            threats[0].review_ns = now_ns
        next_ns = min((event.review_ns for event in state.events), default=NEVER_NS)
        state.review_ns = now_ns if state.incoming else next_ns

    def _refuse(self, message: Conjunction, reason: str) -> None:
        self._say("warning", "conjunction-refused", f"{title_of(message)}: {reason}")

    def _admit(self, message: Conjunction, risk: Risk, old: Watched | None) -> Watched:
        state, event = self.state, Watched(message, risk)
        self._tell_of(message, risk, is_update=old is not None)
        if old:
            state.events = [each for each in state.events if each is not old]
            if old.risk.is_dangerous and not risk.is_dangerous:
                self._stand_down(message, risk, "a newer message has taken the risk away")
        insort(state.events, event, key=closest_ns_of)
        return event

    def _tell_of(self, message: Conjunction, risk: Risk, is_update: bool) -> None:
        notes = [
            *encounter_of(message)[1],
            *[f"it is not reliable: {risk.doubt}"] * bool(risk.doubt),
        ]
        text = f"{title_of(message)}{', by a newer message' * is_update}: {_figures(risk)}"
        severity: Severity = "warning" if risk.is_dangerous or notes else "info"
        self._say(severity, "conjunction-assessed", "; ".join([text, *notes]))

    def _reassess(self, event: Watched, risk: Risk, request: PlanningRequest) -> None:
        if event.risk.is_dangerous and not risk.is_dangerous:
            before_s = to_s(event.message.closest_ns)
            will_burn = any(firing.start_s < before_s for firing in request.own.firings)
            why = "the burns to come clear it" if will_burn else "the orbit is now clear of it"
            self._stand_down(event.message, risk, why)
        elif risk.is_dangerous and not event.risk.is_dangerous:
            text = f"{title_of(event.message)}, by the newest estimate: {_figures(risk)}"
            self._say("warning", "conjunction-assessed", text)
        event.risk = risk

    def _stand_down(self, message: Conjunction, risk: Risk, why: str) -> None:
        self._say("info", "conjunction-cleared", f"{title_of(message)}: {why}; {_figures(risk)}")

    def _decide(self, request: PlanningRequest, plan: Plan, now_ns: int) -> None:
        state, problem = self.state, Problem(request)
        state.act_ns, state.burn_by_ns = NEVER_NS, None
        if culprit := next((e for e in state.events if e.risk.is_due_to_plan), None):
            self._flyer.goals.check_now(
                f"it would make {title_of(culprit.message)} dangerous", True
            )
        if plan.warning:
            self._say("error", "avoidance-failed", f"{self._threat()}: {plan.warning}")
        if not plan.outlook:
            state.told_ns = None
            return
        start_ns = bounded_ns(problem.propulsion.firings(plan.outlook)[0].start_s)
        orbit_s = period_s(request.own.state)
        slack_ns = to_ns(_SLACK_ORBITS * orbit_s)
        state.act_ns = start_ns - self._lead_ns - slack_ns
        state.burn_by_ns = bounded_ns(plan.outlook[0].time_s) + slack_ns
        if (wait_ns := (state.act_ns - now_ns) // 2) > to_ns(_NOTABLE_PACE[1] * orbit_s):
            for event in self.state.threats():  # The best time may yet move.
                event.review_ns = min(event.review_ns, now_ns + wait_ns)
        is_news = state.told_ns is None or abs(to_s(start_ns - state.told_ns)) > 2 * orbit_s
        if is_news and state.act_ns > now_ns:
            state.told_ns, cost_m_s = start_ns, problem.propulsion.cost_m_s(plan.outlook)
            text = f"waiting costs little; {cost_m_s:.3g} m/s at {to_s(start_ns):.0f} s"
            self._say("info", "conjunction-waiting", f"{self._threat()}: {text} would clear it")

    def _act(self) -> None:
        state = self.state
        goals, reason = self._flyer.goals, f"{self._threat()} must be avoided"
        if not goals.is_avoiding:
            self._flyer.avoid(
                reason, COLLISION_GOAL.model_copy(update={"until_ns": state.burn_by_ns})
            )
            if goals.is_avoiding:
                state.avoided_ns = state.burn_by_ns
                text = f"{reason} now: later would cost more, or be past the commit time"
                self._say("warning", "conjunction-avoiding", text)
            else:
                self._say("error", "avoidance-failed", f"{reason}, and safe mode allows no burn")
        state.act_ns, state.burn_by_ns, state.told_ns = NEVER_NS, None, None

    def _threat(self) -> str:
        dangerous = [event.message for event in self.state.threats()]
        more = f", and {len(dangerous) - 1} more" if dangerous[1:] else ""
        return title_of(dangerous[0]) + more if dangerous else "a conjunction"

    def _next_review_ns(self, event: Watched, request: PlanningRequest, now_ns: int) -> int:
        """Sooner as the event nears, and a whole orbit before its commit time."""
        message, risk, orbit_ns = event.message, event.risk, to_ns(period_s(request.own.state))
        notable = _NOTABLE_SHARE * request.vehicle.limits.max_collision_probability
        is_notable = risk.is_dangerous or risk.probability > notable
        share, orbits = _NOTABLE_PACE if is_notable else _NEGLIGIBLE_PACE
        wait_ns = share * (message.closest_ns - now_ns)
        commit_ns = message.commit_ns or message.closest_ns - to_ns(request.commit_lead_s)
        if (last_wait_ns := commit_ns - to_ns(request.earliest_s) - orbit_ns) > 0:
            wait_ns = min(wait_ns, last_wait_ns)
        return now_ns + math.ceil(max(wait_ns, orbits * orbit_ns))


def _figures(risk: Risk) -> str:
    size = f"{risk.probability:.2e}" if risk.probability else "negligible"
    return f"the miss is {risk.miss_m:,.0f} m and the probability is {size}"
