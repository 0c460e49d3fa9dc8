"""The goal in hand: how far it has got, and what the ground is told of it."""

import math
from dataclasses import dataclass, field, replace
from enum import Enum

from fsw.dynamics.gauss import DRIFT_PER_ORBIT
from fsw.dynamics.onboard import OnboardModel, SpacecraftState, period_s
from fsw.executive.coasting_orbit import OriginFilter, has_weather, with_drag_of
from fsw.guidance.approach.glide import Glide
from fsw.guidance.drag.state import SteeringState
from fsw.guidance.keeping.state import KeepingState
from fsw.guidance.plan import Axis, Burn
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets import target_model
from fsw.planning.job import PlanningResult
from fsw.planning.passes import Arrival, Passes
from fsw.telemetry.outbox import LONGEST_TEXT, Outbox
from fsw.vehicle.propulsion import NO_THRUSTER
from interfaces import wording
from interfaces.messages.crosslink import AskedShare, Steering
from interfaces.messages.event_names import EventName
from interfaces.messages.targets import chief_of
from interfaces.messages.telecommands import Goal
from interfaces.messages.telemetry import Figures, GoalState, GoalStatus
from interfaces.timebase import to_ns, to_s

_WARNING_EVERY_NS = to_ns(30 * 86400)  # A tolerance stays too tight until someone changes it.

_EVENTS: dict[GoalState, EventName] = {
    "flying": "goal-accepted",
    "refused": "goal-refused",
    "met": "goal-met",
    "holding": "goal-holding",
    "missed": "goal-missed",
    "replaced": "goal-replaced",
    "aborted": "goal-aborted",
}


class Stage(Enum):
    """A goal goes through these in order. The values are stored."""

    UNASSIGNED = "unassigned"  # A formation's slots are chosen once its members are all tracked.
    ACCEPTED = "accepted"  # It is still refused if no first plan is found.
    TRANSFER = "transfer"
    KEEPING = "keeping"


@dataclass(frozen=True)
class Forecast:
    """What one plan promised. Its Δv counts from the start of the flight."""

    made_s: float
    end_s: float
    spent_m_s: float
    total_m_s: float


@dataclass
class TrackRecord:
    """What the progress monitor has seen of a goal. Nothing else writes it."""

    since_s: float | None = None
    next_look_ns: int = 0
    next_alarm_s: float = 0.0
    count: int = 0  # Looks in a row that found it off track.
    measured_s: float = 0.0
    excess_m: float = 0.0  # Over the tolerance, when last measured.
    outside_s: float = 0.0  # in all, while kept
    has_been_inside: bool = False


@dataclass
class Go:
    """An approach as it was published. Once it has begun, its burns need no notice of their own."""

    number: int
    decide_ns: int
    awaits_approval: bool
    burns: tuple[Burn, ...]


@dataclass
class GoalProgress:
    """Only its own methods change it."""

    id: str
    spacecraft: str
    goal: Goal
    group: tuple[str, ...] = ()
    stage: Stage = Stage.UNASSIGNED
    passes: Passes = field(default_factory=Passes)
    coasting: SpacecraftState | None = None  # The orbit left behind at the first burn.
    coasting_sigma_m: float = 0.0  # Its uncertainty.
    origin_filter: OriginFilter | None = None  # It follows that orbit through noise and weather.
    origin_s: float = 0.0  # When it was left.
    arrival_ns: int | None = None
    placed_s: float | None = None  # The first arrival, if the target drifts.
    latest_error_m: float | None = None
    retries: int = 0  # Plans in a row that failed or were dropped.
    retry_ns: int = 0  # No plan is started sooner.
    trouble: str = ""  # The first thing that went wrong in this pass.
    keeping: KeepingState | None = None  # What the law wants back in its later plans.
    outlook: tuple[Burn, ...] = ()  # The burns that it expects after the plan in hand.
    next_warning_ns: int = 0
    first_forecast: Forecast | None = None
    latest_forecast: Forecast | None = None
    record: TrackRecord = field(default_factory=TrackRecord)
    glide: Glide | None = None  # Once it is in reach of its corridor.
    go: Go | None = None
    steering: SteeringState | None = None  # Of its last plan, if that was a step along the track.

    def as_steering(self, is_flown: bool) -> Steering:
        """As the rest of its group must know it. Only a plan that `is_flown` turns the chief."""
        if not chief_of(self.goal.target):
            return Steering()
        asked = None
        if self.steering and (share := self.steering.chief_share):
            start_ns, end_ns = to_ns(share.start_s), to_ns(share.end_s)
            asked = AskedShare(start_ns=start_ns, end_ns=end_ns, share=share.share * is_flown)
        return Steering(goal=self.goal, is_kept=self.is_keeping, chief_share=asked)

    @property
    def flown_goal(self) -> Goal:
        """As its next plan must take it."""
        unannounced = {"notice_s": 0.0, "needs_approval": False}
        return self.goal.model_copy(update=unannounced) if self.glide else self.goal

    def take_glide(self, glide: Glide | None, go: Go | None = None) -> None:
        self.glide, self.go = glide, go

    @property
    def is_keeping(self) -> bool:
        return self.stage is Stage.KEEPING

    @property
    def holds_a_point(self) -> bool:
        """Such a point is not an orbit. The spacecraft falls from it at once, so nothing waits."""
        return self.goal.keep and target_model(self.goal).due_s is not None

    @property
    def is_met(self) -> bool:
        return self.passes.is_met(self.goal)

    @property
    def known_error_m(self) -> float | None:
        """The last plan's figure, unless a kept goal has been found outside since."""
        record, plan = self.record, self.latest_forecast
        if self.is_keeping and record.excess_m and record.measured_s > (plan.made_s if plan else 0):
            return min(self.goal.axis_tolerances_m) + record.excess_m
        return self.latest_error_m

    @property
    def tightest_tolerance_m(self) -> float:
        return target_model(self.goal).box_half_width_m or min(self.goal.axis_tolerances_m)

    def assign(self, outbox: Outbox, own: Goal) -> None:
        """Take the member's own goal, with its slot."""
        self.goal, self.stage = own, Stage.ACCEPTED
        self.announce(outbox, "flying")

    def note_trouble(self, reason: str, is_retried: bool = False) -> None:
        self.trouble, self.retries = self.trouble or reason, self.retries + is_retried

    def clear_trouble(self) -> None:
        self.trouble, self.retries = "", 0

    def plan_from(self, time_ns: int) -> None:
        self.retry_ns = time_ns

    def forget_first_forecast(self) -> None:
        """What burns other than its own will cost is not the goal's overrun."""
        self.first_forecast = None

    def begin_keeping(self, outbox: Outbox, shortfall: str) -> None:
        self.stage = Stage.KEEPING
        self.announce(outbox, "holding", shortfall, is_verdict=True)

    def note_look(self, error_m: float, keeping: KeepingState | None = None) -> None:
        """What a shadow has seen, in place of a plan."""
        self.latest_error_m, self.keeping = error_m, keeping or self.keeping

    def adopt_plan(self) -> None:
        """Another release has published a plan for it, or somebody else has begun to fly one."""
        if self.stage is Stage.ACCEPTED:
            self.stage = Stage.TRANSFER

    def adopt_status(self, status: GoalStatus) -> None:
        """Another release has published this status of it."""
        if self.stage is not Stage.UNASSIGNED:
            self.goal = self.goal.model_copy(update={"target": status.target})
        if status.arrival_ns is not None:
            if status.state == "flying":  # It is sent again at the target's anchor.
                self.placed_s = to_s(status.arrival_ns)
            self.arrival_ns = status.arrival_ns
        if status.passes >= self.passes.count and status.error_m is not None:
            self.passes.count, self.passes.error_m = status.passes, status.error_m
        if status.state == "holding":
            self.stage = Stage.KEEPING

    def take_plan(self, outbox: Outbox, request: PlanningRequest, result: PlanningResult) -> None:
        """Keep what outlasts the plan, and pass on its warning."""
        plan = result.plan
        assert plan
        self.stage = Stage.KEEPING if self.is_keeping else Stage.TRANSFER
        self.latest_error_m, self.steering = result.error_m, plan.steering
        self.keeping = None if plan.steering else plan.keeping or self.keeping
        if self.glide:  # Each of its plans holds only the next step.
            self.first_forecast, self.retries = None, 0
        self._take_forecast(request, result)
        if result.is_new or plan.outlook:  # A check point that gives none leaves it as it was.
            self.outlook = plan.outlook
        warning = plan.warning
        if 2 * self.coasting_sigma_m > self.goal.tolerance_m:
            doubt = wording.length(self.coasting_sigma_m)
            warning = f"the orbit that the change counts from is known only to about {doubt}"
        if warning and outbox.time_ns >= self.next_warning_ns:
            self.next_warning_ns = outbox.time_ns + _WARNING_EVERY_NS
            text = f"goal {self.id}: {warning}"
            outbox.event(
                self.spacecraft, "warning", "tolerance-too-tight", text, Figures(goal=self.id)
            )

    def _take_forecast(self, request: PlanningRequest, result: PlanningResult) -> None:
        plan, thruster = result.plan, request.vehicle.thruster or NO_THRUSTER
        assert plan
        now_s, spent_m_s = request.own.time_s, request.spent_m_s
        cost_m_s = sum(thruster.cost(burn.dv_rtn_m_s) for burn in plan.burns) + plan.rest_m_s
        forecast = Forecast(now_s, plan.end_s or result.arrival_s, spent_m_s, spent_m_s + cost_m_s)
        self.first_forecast = (self.first_forecast or forecast) if plan.is_firm(now_s) else None
        self.latest_forecast = forecast

    def time_origin(self, request: PlanningRequest) -> float:
        """Begin to measure the orbit that will be left. Returns for how long it has done so."""
        if not self.origin_filter:
            self.origin_filter, self.origin_s = OriginFilter.start(request), request.own.time_s
        return request.own.time_s - self.origin_s

    def leave(self, model: OnboardModel, request: PlanningRequest) -> None:
        """At the first burn, freeze the orbit that a target may count from."""
        if self.coasting or not target_model(self.goal).origin(request.own):
            return
        self.coast_reference(model, request)
        timed = self.origin_filter or OriginFilter.start(request)
        self.coasting = replace(request.own, state=timed.own.state)
        self.origin_s = request.own.time_s
        self.origin_filter = timed if has_weather(model, request.own) else None
        self._doubt_origin(timed, request)

    def coast_reference(
        self, model: OnboardModel, request: PlanningRequest
    ) -> SpacecraftState | None:
        """That orbit, moved on to the request's time, if the target counts from it."""
        coast = self.coasting
        if timed := self.origin_filter:
            self.origin_filter, coast = timed.advanced(model, coast or timed.own, request)
        if not (self.coasting and coast and target_model(self.goal).origin(coast)):
            return None
        self.coasting = with_drag_of(request.own, model.advanced(coast, request.own.time_s))
        if self.origin_filter:
            self._doubt_origin(self.origin_filter, request)
        return self.coasting

    def _doubt_origin(self, timed: OriginFilter, request: PlanningRequest) -> None:
        a_m, along_m = timed.sigmas_m
        is_along = Axis.ALONG_TRACK in target_model(self.goal).axes
        doubt_m = math.hypot(self._grown_m(a_m, request), along_m * is_along)
        self.coasting_sigma_m = max(doubt_m, request.position_sigma_m)

    def origin_error_m(self, request: PlanningRequest) -> float:
        """By the deadline, what the present error in a would make of that orbit, if left now."""
        if self.coasting or not target_model(self.goal).origin(request.own):
            return 0.0
        return self._grown_m(request.a_sigma_m, request)

    def _grown_m(self, a_error_m: float, request: PlanningRequest) -> float:
        if not target_model(self.goal).axes & Axis.ALONG_TRACK:
            return a_error_m
        left_s = to_s(self.goal.by_ns or 0) - request.own.time_s
        return a_error_m * DRIFT_PER_ORBIT * max(left_s / period_s(request.own.state), 1.0)

    def arrive(self, outbox: Outbox, arrival: Arrival) -> str | None:
        """Count a pass. Returns why no other follows, if none does."""
        self.passes.record(arrival)
        self.latest_error_m, self.arrival_ns = arrival.error_m, to_ns(arrival.time_s)
        if self.placed_s is None and (anchor_s := target_model(self.goal).anchor_s(arrival.time_s)):
            self.placed_s = anchor_s
            self._send(outbox, "flying")  # The ground must count the drift from the same instant.
        sigma_m = math.hypot(arrival.sigma_m, self.coasting_sigma_m)
        return self.passes.why_no_more(self.goal, arrival._replace(sigma_m=sigma_m))

    def shortfall(self, why_no_more: str) -> str:
        """Why the goal is not met; empty if it is."""
        off_m_s, allowed_m_s = self.passes.velocity_error_m_s, self.goal.allowed_velocity_error_m_s
        if off_m_s > allowed_m_s:
            off = f"{wording.speed(off_m_s)} off, and {wording.speed(allowed_m_s)} is allowed"
            return f"its velocity is {off}; {why_no_more}"
        return "" if self.is_met else why_no_more

    def announce(
        self, outbox: Outbox, state: GoalState, reason: str = "", is_verdict: bool = False
    ) -> None:
        """Send the goal's new state, and an event that says it in words."""
        self._send(outbox, state, reason)
        text, count = f"goal {self.id}", self.passes.count
        error_m, end_ns = (self.passes.error_m, self.arrival_ns) if is_verdict else (None, None)
        if state == "flying":
            text += f": {self.goal.target.kind} by the {self.goal.law} law"
        elif is_verdict:  # Otherwise the error is an old one, and not why the goal ended.
            text += f": {wording.length(error_m)} from the target after {count} pass"
            text += "es" * (count != 1) + "; keeping it" * (state == "holding")
        outbox.event(
            self.spacecraft,
            "error" if state in ("missed", "refused") else "info",
            "goal-met" if state == "holding" and self.is_met else _EVENTS[state],
            f"{text}: {reason}" if reason else text,
            Figures(goal=self.id, end_ns=end_ns, error_m=error_m),
        )

    def _send(self, outbox: Outbox, state: GoalState, reason: str = "") -> None:
        outbox.goals.append(
            GoalStatus(
                time_ns=outbox.time_ns,
                spacecraft=self.spacecraft,
                goal=self.id,
                state=state,
                target=self.goal.target,
                arrival_ns=self.arrival_ns,
                error_m=self.passes.error_m,
                passes=self.passes.count,
                reason=reason[:LONGEST_TEXT],
            )
        )
