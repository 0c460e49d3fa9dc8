"""The sequencer: it has plans made, takes each burn through its check point, and orders it."""

import math
from concurrent.futures import Future
from dataclasses import dataclass, replace

from fsw.executive.board import Board
from fsw.executive.orders import OrderBook
from fsw.guidance.plan import Burn, Plan
from fsw.guidance.planner import Job, Outcome
from fsw.model.onboard import Firing
from interfaces.messages.telemetry import PlannedBurn, PlanReport, Severity
from interfaces.timebase import NEVER_NS, to_ns, to_s

_SAME_SHARE, _SAME_TIME_S = 0.005, 1.0  # A burn that changes by less is confirmed.


@dataclass
class Manoeuvre:
    """A plan in flight. Burns leave it as they are ordered."""

    plan: Plan
    firings: tuple[Firing, ...]
    arrival_s: float
    is_avoidance: bool = False
    has_begun: bool = False
    is_checked: bool = False
    is_all_dust: bool = False
    check_now: bool = False
    start_over: str = ""


@dataclass
class SequencerState:
    manoeuvre: Manoeuvre | None = None
    job: Job | None = None
    job_due_ns: int = 0


class Sequencer:
    def __init__(self, board: Board, name: str, orders: OrderBook, state: SequencerState) -> None:
        self._board, self._name, self._orders, self.state = board, name, orders, state
        self._future: Future[Outcome] | None = None
        self._submit()

    @property
    def check_ns(self) -> int:
        """The next check point, if there is one."""
        manoeuvre = self.state.manoeuvre
        if manoeuvre is None:
            return NEVER_NS
        times_ns = [self._check_ns(firing) for firing in manoeuvre.firings[:1]]
        if manoeuvre.plan.review_s is not None:
            times_ns.append(_bounded_ns(manoeuvre.plan.review_s))
        return 0 if manoeuvre.check_now else min(times_ns, default=NEVER_NS)

    @property
    def next_burn(self) -> PlannedBurn | None:
        manoeuvre = self.state.manoeuvre
        if not (manoeuvre and manoeuvre.firings):
            return None
        return self._described(manoeuvre.plan.burns[0], manoeuvre.firings[0])

    def start(self, job: Job) -> None:
        self.state.job, self.state.job_due_ns = job, self._board.now_ns + self._board.planning_ns
        self._submit()

    def finish_job(self) -> tuple[Job, Outcome] | None:
        """The job's outcome, at a fixed mission time however long the work really took."""
        job, future = self.state.job, self._future
        if job is None or self._board.now_ns < self.state.job_due_ns:
            return None
        self.state.job = self._future = None
        return job, job() if future is None else future.result()

    def adopt(self, job: Job, outcome: Outcome, goal_id: str) -> None:
        """Fly this outcome's plan from here on, and say how it differs from the last."""
        assert outcome.plan
        old, plan = self.state.manoeuvre, outcome.plan
        new = self.state.manoeuvre = Manoeuvre(
            replace(plan, too_small=(), review_s=self._later_review_s(job, plan)),
            outcome.firings,
            outcome.arrival_s,
            is_avoidance=job.task == "avoid",
            has_begun=bool(old and old.has_begun),
            is_checked=old is not None,
            is_all_dust=bool(plan.too_small and not plan.burns),
        )
        if old and old.firings:
            self._tell_of_check(old, new, outcome)
        if plan.burns and (outcome.is_new or not (old and old.firings)):
            self._tell_of_plan(job, outcome, goal_id)
        for burn in plan.too_small:
            if size_m_s := math.hypot(*burn.dv_rtn_m_s):
                text = f"a burn of {size_m_s:.3g} m/s at {burn.time_s:.1f} s is not fired"
                self._say("info", "burn-too-small", f"{text}: it is under the minimum impulse")

    @property
    def has_burn_due(self) -> bool:
        manoeuvre = self.state.manoeuvre
        firings = manoeuvre.firings[:1] if manoeuvre else ()
        return any(self._check_ns(firing) <= self._board.now_ns for firing in firings)

    def release(self, thrust_scale: float) -> None:
        """Order every burn whose check point has come."""
        manoeuvre = self.state.manoeuvre
        assert manoeuvre
        if not manoeuvre.is_checked:
            self._say("info", "burn-confirmed", f"{_words(manoeuvre)} goes as just planned")
        while self.has_burn_due:
            self._orders.place(manoeuvre.firings[0], thrust_scale)
            manoeuvre.firings = manoeuvre.firings[1:]
            manoeuvre.plan = replace(manoeuvre.plan, burns=manoeuvre.plan.burns[1:])
        manoeuvre.has_begun = manoeuvre.is_checked = True

    def drop(self, reason: str, severity: Severity = "warning") -> None:
        """Give up the job and the burns that are not yet ordered."""
        manoeuvre = self.state.manoeuvre
        if manoeuvre and manoeuvre.firings:
            self._say(severity, "burn-cancelled", f"{_words(manoeuvre)} is cancelled: {reason}")
        self.forget_job()
        self.state.manoeuvre = None

    def forget_job(self) -> None:
        if self._future:
            self._future.cancel()
        self.state.job = self._future = None

    def coast_until(self, arrival_s: float) -> None:
        self.state.manoeuvre = Manoeuvre(Plan((), arrival_s), (), arrival_s)

    def plan_to_check(self) -> Plan:
        """What is left of the plan, less a review that this check point serves."""
        assert self.state.manoeuvre
        plan = self.state.manoeuvre.plan
        is_due = plan.review_s is not None and _bounded_ns(plan.review_s) <= self._board.now_ns
        return replace(plan, review_s=None) if is_due else plan

    def _submit(self) -> None:
        if self.state.job and self._board.submit:
            self._future = self._board.submit(self.state.job)

    def _check_ns(self, firing: Firing) -> int:
        return max(_bounded_ns(firing.start_s) - self._board.lead_ns, 0)

    def _later_review_s(self, job: Job, plan: Plan) -> float | None:
        is_to_come = plan.review_s is not None and plan.review_s > job.situation.own.time_s
        return plan.review_s if is_to_come else None

    def _described(self, burn: Burn, firing: Firing) -> PlannedBurn:
        return PlannedBurn(
            check_ns=self._check_ns(firing),
            start_ns=_bounded_ns(firing.start_s),
            nominal_ns=_bounded_ns(burn.time_s),
            end_ns=_bounded_ns(firing.end_s),
            dv_rtn_m_s=burn.dv_rtn_m_s,
        )

    def _tell_of_check(self, old: Manoeuvre, new: Manoeuvre, outcome: Outcome) -> None:
        was = old.plan.burns[0]
        burn = new.plan.burns[0] if new.firings else None
        shift_s = burn.time_s - was.time_s if burn else math.inf
        is_gone = len(new.firings) < len(old.firings) and shift_s > to_s(self._board.lead_ns)
        if outcome.reason:
            name = "burn-corrected" if burn else "burn-cancelled"
            self._say("warning", name, f"{_words(old)} gives way to a new plan: {outcome.reason}")
        elif burn is None or is_gone:
            self._say("info", "burn-cancelled", f"{_words(old)} is no longer needed")
        else:
            change_m_s = math.dist(burn.dv_rtn_m_s, was.dv_rtn_m_s)
            if (
                change_m_s < _SAME_SHARE * math.hypot(*was.dv_rtn_m_s)
                and abs(shift_s) < _SAME_TIME_S
            ):
                self._say("info", "burn-confirmed", f"{_words(new)} suits the newest estimate")
            else:
                change = f"changed by {change_m_s:.3g} m/s and {shift_s:+.1f} s"
                self._say(
                    "info",
                    "burn-corrected",
                    f"{_words(new)} is {change} to suit the newest estimate",
                )

    def _tell_of_plan(self, job: Job, outcome: Outcome, goal_id: str) -> None:
        plan, thruster = outcome.plan, job.situation.vehicle.thruster
        assert plan
        assert thruster
        report = PlanReport(
            time_ns=self._board.now_ns,
            spacecraft=self._name,
            goal=goal_id,
            law="avoidance" if job.task == "avoid" else job.situation.goal.law,
            burns=tuple(map(self._described, plan.burns, outcome.firings)),
            arrival_ns=_bounded_ns(outcome.arrival_s),
            dv_m_s=sum(thruster.cost(burn.dv_rtn_m_s) for burn in plan.burns),
            bound_m_s=plan.bound_m_s,
        )
        self._board.outbox.plans.append(report)
        burns = f"{len(plan.burns)} burn" + "s" * (len(plan.burns) != 1)
        text = f"{report.law}: {report.dv_m_s:.5g} m/s in {burns}, until {outcome.arrival_s:.0f} s"
        if plan.bound_m_s:
            excess = max(report.dv_m_s / plan.bound_m_s - 1, 0)
            text += f"; within {100 * excess:.2g} % of the least possible"
        self._say("info", "plan-made", text)

    def _say(self, severity: Severity, name: str, text: str) -> None:
        self._board.outbox.event(self._name, severity, name, text)


def _words(manoeuvre: Manoeuvre) -> str:
    size_m_s = math.hypot(*manoeuvre.plan.burns[0].dv_rtn_m_s)
    return f"the burn of {size_m_s:.4g} m/s at {manoeuvre.firings[0].start_s:.1f} s"


def _bounded_ns(time_s: float) -> int:
    return min(max(to_ns(time_s), 0), NEVER_NS)
