"""The sequencer: it has plans made, takes each burn through its check point, and orders it."""

from concurrent.futures import Future
from dataclasses import dataclass, replace

from fsw.actuation.command_queue import ThrusterCommandQueue
from fsw.dynamics.onboard import period_s
from fsw.executive.board import Board
from fsw.executive.burn_events import BurnEvents
from fsw.executive.manoeuvre import Manoeuvre
from fsw.guidance.plan import Plan
from fsw.planning.job import PlanningJob, PlanningResult
from interfaces.messages.telemetry import PlannedBurn, Severity
from interfaces.timebase import NEVER_NS, bounded_ns


@dataclass
class SequencerState:
    manoeuvre: Manoeuvre | None = None
    job: PlanningJob | None = None
    job_due_ns: int = 0


class Sequencer:
    def __init__(
        self, board: Board, name: str, orders: ThrusterCommandQueue, state: SequencerState
    ) -> None:
        self._board, self._orders, self.state = board, orders, state
        self._narrator = BurnEvents(board, name)
        self._future: Future[PlanningResult] | None = None
        self._submit()

    @property
    def check_ns(self) -> int:
        """The next check point, if there is one."""
        manoeuvre = self.state.manoeuvre
        if manoeuvre is None:
            return NEVER_NS
        times_ns = [self._burn_check_ns]
        if manoeuvre.plan.review_s is not None:
            times_ns.append(bounded_ns(manoeuvre.plan.review_s))
        return 0 if manoeuvre.check_now else min(times_ns)

    @property
    def next_burn(self) -> PlannedBurn | None:
        manoeuvre = self.state.manoeuvre
        if not (manoeuvre and manoeuvre.firings):
            return None
        return self._narrator.described(*manoeuvre.next_burn)

    def start(self, job: PlanningJob) -> None:
        self.state.job, self.state.job_due_ns = job, self._board.now_ns + self._board.planning_ns
        self._submit()

    def finish_job(self) -> tuple[PlanningJob, PlanningResult] | None:
        """The job's outcome, at a fixed mission time however long the work really took."""
        job, future = self.state.job, self._future
        if job is None or self._board.now_ns < self.state.job_due_ns:
            return None
        self.state.job = self._future = None
        return job, job() if future is None else future.result()

    def adopt(self, job: PlanningJob, outcome: PlanningResult, goal_id: str) -> None:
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
            as_planned=plan.burns[0] if plan.burns else None,
            is_all_dust=bool(plan.too_small and not plan.burns),
        )
        if old and old.firings:
            shift_s, slack_s = new.shift_s(old), period_s(job.situation.own.state) / 16
            if outcome.reason or shift_s > slack_s:
                self._narrator.replaced(old, new, outcome.reason)
            elif shift_s < -slack_s:
                new.as_planned = None
            else:
                new.as_planned = old.as_planned
        if plan.burns and (outcome.is_new or not (old and old.firings)):
            self._narrator.planned(job, outcome, goal_id)
        self._narrator.left_out(plan.too_small)

    @property
    def has_burn_due(self) -> bool:
        return self._burn_check_ns <= self._board.now_ns

    def release(self, thrust_scale: float) -> None:
        """Order every burn whose check point has come."""
        manoeuvre = self.state.manoeuvre
        assert manoeuvre
        self._narrator.released(manoeuvre)
        while self.has_burn_due:
            self._orders.place(manoeuvre.firings[0], thrust_scale)
            manoeuvre.firings = manoeuvre.firings[1:]
            manoeuvre.plan = replace(manoeuvre.plan, burns=manoeuvre.plan.burns[1:])
        manoeuvre.has_begun = True
        manoeuvre.as_planned = manoeuvre.plan.burns[0] if manoeuvre.firings else None

    def drop(self, reason: str, severity: Severity = "warning") -> None:
        """Give up the job and the burns that are not yet ordered."""
        manoeuvre = self.state.manoeuvre
        if manoeuvre and manoeuvre.firings:
            self._narrator.cancelled(manoeuvre, reason, severity)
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
        is_due = plan.review_s is not None and bounded_ns(plan.review_s) <= self._board.now_ns
        return replace(plan, review_s=None) if is_due else plan

    @property
    def _burn_check_ns(self) -> int:
        manoeuvre = self.state.manoeuvre
        if not (manoeuvre and manoeuvre.firings):
            return NEVER_NS
        return self._board.check_ns(*manoeuvre.next_burn)

    def _submit(self) -> None:
        if self.state.job and self._board.submit:
            self._future = self._board.submit(self.state.job)

    def _later_review_s(self, job: PlanningJob, plan: Plan) -> float | None:
        is_to_come = plan.review_s is not None and plan.review_s > job.situation.own.time_s
        return plan.review_s if is_to_come else None
