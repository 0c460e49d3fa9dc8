"""Operators' own burns: each is checked when it arrives, and again at its check point."""

from dataclasses import dataclass, field, replace

from fsw.dynamics.forces import Three
from fsw.dynamics.onboard import FiniteBurn, period_s
from fsw.executive.burn_events import BurnEvents
from fsw.executive.planning_inputs import PlanningInputs
from fsw.executive.refusal import RefusedError
from fsw.guidance.plan import Burn, Free, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.request import Intervention, PlanningRequest, Priority
from fsw.planning.job import PlanningJob, PlanningResult
from fsw.planning.planner import Planner
from fsw.planning.scheduler import JobScheduler, SchedulerState
from fsw.planning.screening import with_nearest_only
from fsw.planning.settings import Settings
from fsw.telemetry.figures import burn_figures
from fsw.telemetry.outbox import Outbox
from fsw.vehicle.command_queue import ThrusterCommandQueue
from fsw.vehicle.propulsion import NO_THRUSTER
from interfaces.messages.event_names import EventName
from interfaces.messages.telecommands import ManualBurn
from interfaces.messages.telemetry import Severity
from interfaces.timebase import NEVER_NS, NS_PER_S, next_multiple, to_ns, to_s

_MOST_WAITING = 16
_FURTHEST_S = 86400.0  # The first check runs in the cycle, so it must not look far.


@dataclass
class WaitingBurn:
    id: str
    dv_rtn_m_s: Three
    firing: FiniteBurn


@dataclass
class ManualBurnsState:
    waiting: list[WaitingBurn] = field(default_factory=list)  # in order of time
    scheduler: SchedulerState = field(default_factory=SchedulerState)  # checks the first of them
    next_fire_id: int = 0  # when that check began


class ManualBurns:
    def __init__(
        self,
        settings: Settings,
        outbox: Outbox,
        inputs: PlanningInputs,
        events: BurnEvents,
        queue: ThrusterCommandQueue,
        planner: Planner,
        state: ManualBurnsState,
    ) -> None:
        self._settings, self._outbox, self._inputs, self._events = settings, outbox, inputs, events
        self._queue, self._state = queue, state
        self._scheduler = JobScheduler(
            planner, f"manual burn of {inputs.vehicle.name}", state.scheduler
        )

    @property
    def firings(self) -> list[FiniteBurn]:
        return [burn.firing for burn in self._state.waiting]

    @property
    def next_ns(self) -> int:
        """When it next has work."""
        state = self._state
        if state.scheduler.job:
            return state.scheduler.due_ns
        return (
            to_ns(self.firings[0].start_s) - self._settings.lead_ns if state.waiting else NEVER_NS
        )

    def reserved_s(self) -> list[tuple[float, float]]:
        """No other burn may fire in these times, so that none is ordered during the check."""
        thruster = self._inputs.vehicle.thruster or NO_THRUSTER
        margin_s = to_s(self._settings.lead_ns) + thruster.min_gap_s
        return [(firing.start_s - margin_s, firing.end_s + margin_s) for firing in self.firings]

    def take(self, command_id: str, burn: ManualBurn) -> None:
        """Only the nearest neighbours are screened now; the check point screens them all."""
        now_ns, settings = self._outbox.time_ns, self._settings
        # Before its check point, other services must hear of it, and this one of their burns.
        hearing_ns = settings.notice_ns if self._inputs.is_fleet_shared else 0
        soonest_ns = max(now_ns + hearing_ns + settings.lead_ns, self._queue.free_ns)
        start_s = to_s(soonest_ns if burn.start_ns is None else burn.start_ns)
        if len(self._state.waiting) >= _MOST_WAITING:
            raise RefusedError(f"{_MOST_WAITING} manual burns wait already; send it with at_ns")
        if start_s < to_s(soonest_ns):
            second_ns = next_multiple(soonest_ns - 1, NS_PER_S)  # So that the date given will do.
            raise RefusedError(f"no burn can start before {self._outbox.date(second_ns)}")
        if start_s > to_s(now_ns) + _FURTHEST_S:
            raise RefusedError("start_ns is over a day ahead; send it with an at_ns nearer to it")
        if inhibit := self._inputs.navigation_inhibit(to_burn=False):
            raise RefusedError(inhibit)
        request = with_nearest_only(self._request(self.reserved_s()))
        job = _check(request, start_s, burn.dv_rtn_m_s)
        if job.published[0].time_s - start_s > _FURTHEST_S / 2:
            raise RefusedError("it would last over a day; send a goal instead")
        if not (result := job()).plan:
            raise RefusedError(result.reason)
        self._events.planned(
            request, replace(result, arrival_s=result.firings[0].end_s), command_id
        )
        self._scheduler.cancel()
        self._state.waiting.append(WaitingBurn(command_id, burn.dv_rtn_m_s, result.firings[0]))
        self._state.waiting.sort(key=lambda waiting: waiting.firing.start_s)

    def step(self, is_avoiding: bool) -> tuple[FiniteBurn, float] | None:
        """A firing that has passed its check point, if there is one, and the thrust scale."""
        state, now_ns = self._state, self._outbox.time_ns
        while now_ns >= self.next_ns and not state.scheduler.job:
            if inhibit := self._inputs.navigation_inhibit():
                self._drop_first(inhibit)
                continue
            first, state.next_fire_id = state.waiting[0], self._queue.next_id
            job = _check(self._request([]), first.firing.start_s, first.dv_rtn_m_s)
            self._scheduler.start(job, now_ns + self._settings.planning_ns)
        if not (finished := self._scheduler.take(now_ns)):
            return None
        job, result = finished
        if objection := self._objection(result, is_avoiding):
            self._drop_first(objection)
            return None
        self._pop_first("info", "burn-confirmed", "has passed its checks")
        return result.firings[0], job.request.thrust_scale

    def withdraw(self, firing: object) -> bool:
        """Returns whether that is the firing of a burn that waited."""
        rest = [burn for burn in self._state.waiting if burn.firing is not firing]
        if len(rest) == len(self._state.waiting):
            return False
        if self._state.waiting[0].firing is firing:
            self._scheduler.cancel()
        self._state.waiting = rest
        return True

    def clear(self, reason: str) -> None:
        self._scheduler.cancel()
        while self._state.waiting:
            self._drop_first(reason)

    def _request(self, closed_s: list[tuple[float, float]]) -> PlanningRequest:
        inputs, earliest_ns = self._inputs, self._settings.soonest_burn_ns(self._outbox.time_ns)
        neighbours = inputs.others if inputs.vehicle.limits.keep_out_m else ()
        return inputs.request(Intervention(Priority.MANUAL), earliest_ns, neighbours, closed_s)

    def _objection(self, result: PlanningResult, is_avoiding: bool) -> str | None:
        ready_s = to_s(self._outbox.time_ns + self._settings.preparation_ns)
        if not result.plan:
            return result.reason
        if is_avoiding:
            return "an avoidance manoeuvre goes first"
        if self._queue.is_in_doubt or self._queue.next_id != self._state.next_fire_id:
            return "the thruster's orders changed while it was checked"
        if result.firings[0].start_s <= ready_s:
            return "its check ended too late"
        return self._inputs.navigation_inhibit()

    def _drop_first(self, reason: str) -> None:
        self._pop_first("warning", "burn-cancelled", f"is cancelled: {reason}")

    def _pop_first(self, severity: Severity, name: EventName, news: str) -> None:
        burn = self._state.waiting.pop(0)
        figures = burn_figures(burn.dv_rtn_m_s, burn.firing.start_s, burn.firing.end_s)
        text = f"manual burn {burn.id} {news}"
        self._outbox.event(self._inputs.vehicle.name, severity, name, text, figures)


def _check(request: PlanningRequest, start_s: float, dv_rtn_m_s: Three) -> PlanningJob:
    """The keep-out distance must hold until an orbit after the burn."""
    burn = Burn(start_s, dv_rtn_m_s, Free.NOTHING)
    duration_s = Problem(request).propulsion.firings([burn])[0].duration_s
    burns = (replace(burn, time_s=start_s + duration_s / 2),)
    plan = Plan(burns, start_s + duration_s + min(period_s(request.own.state), _FURTHEST_S), axes=0)
    return PlanningJob(request, plan, published=burns)
