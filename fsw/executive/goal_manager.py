"""The pilot: it pursues a goal pass by pass, and puts an escape from a neighbour first."""

from dataclasses import dataclass, field

from fsw.actuation.command_queue import ThrusterCommandQueue
from fsw.dynamics.onboard import period_s
from fsw.executive.board import Board
from fsw.executive.goal_progress import GoalProgress
from fsw.executive.manoeuvre import Manoeuvre
from fsw.executive.planning_inputs import PlanningInputs
from fsw.executive.sequencer import Sequencer
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.request import PlanningRequest
from fsw.planning.job import PlanningJob, PlanningResult
from interfaces.messages.targets import ChangeTarget, HillTarget
from interfaces.messages.telecommands import Goal
from interfaces.messages.telemetry import GoalState
from interfaces.timebase import NEVER_NS, to_ns, to_s

_MOST_SETBACKS = 8
_DRIFT_SIGMAS = 40  # In an orbit, a 4σ error in a drifts this many σ along the track.
_STAY = Goal(target=ChangeTarget(da_km=0.0))  # An escape has no target of its own.


@dataclass
class GoalManagerState:
    pursuit: GoalProgress | None = None
    must_escape: bool = False
    near: list[int] = field(default_factory=list)  # Neighbours that the last screening found close.


class GoalManager:
    def __init__(
        self,
        board: Board,
        index: int,
        orders: ThrusterCommandQueue,
        sequencer: Sequencer,
        briefing: PlanningInputs,
        state: GoalManagerState,
    ) -> None:
        self._board, self._index, self.state = board, index, state
        self._orders, self._sequencer, self._briefing = orders, sequencer, briefing
        self._vehicle = board.config.spacecraft[index]

    @property
    def is_idle(self) -> bool:
        return not (self.state.pursuit or self.state.must_escape or self._sequencer.state.manoeuvre)

    @property
    def is_escaping(self) -> bool:
        manoeuvre = self._sequencer.state.manoeuvre
        return self.state.must_escape or bool(manoeuvre and manoeuvre.is_avoidance)

    def step(self, may_plan: bool) -> tuple[int, int]:
        """Returns when it next needs a cycle, and the time before which it will order nothing."""
        if finished := self._sequencer.finish_job():
            self._take(*finished)
        sequencer = self._sequencer.state
        wake_ns = 0
        while not sequencer.job and wake_ns <= self._board.now_ns:
            wake_ns = self._advance(may_plan)
        if sequencer.job:
            return sequencer.job_due_ns, sequencer.job_due_ns
        return wake_ns, min(wake_ns + self._board.planning_ns, NEVER_NS)

    def pursue(self, pursuit: GoalProgress) -> None:
        self.give_up("replaced", f"goal {pursuit.id} takes its place", spare_escape=True)
        self.state.pursuit = pursuit

    def give_up(
        self, state: GoalState, reason: str, spare_escape: bool = False, is_judged: bool = False
    ) -> None:
        """End the goal in hand and stop its burns."""
        if not (spare_escape and self.is_escaping):
            self._sequencer.drop(reason, "info" if state in ("replaced", "aborted") else "warning")
            self._orders.cancel()
            self.state.must_escape = False
        if self.state.pursuit:
            self.state.pursuit.announce(self._board.outbox, state, reason, is_judged)
        self.state.pursuit = None

    def set_back(self, reason: str, wait_s: float = 0.0) -> None:
        """Drop the plan in hand and make another, unless that has failed too often."""
        self._sequencer.drop(reason)
        self._orders.cancel(spare_started=True)
        if pursuit := self.state.pursuit:
            pursuit.setbacks += 1
            pursuit.trouble = pursuit.trouble or reason
            pursuit.retry_ns = self._board.now_ns + max(to_ns(wait_s), 1)
            if pursuit.setbacks >= _MOST_SETBACKS:
                self.give_up("missed", f"{_MOST_SETBACKS} plans in a row failed: {reason}")

    def check_now(self, start_over: str = "") -> None:
        """Bring the next check point forward; with a reason, the plan is made anew there."""
        sequencer = self._sequencer.state
        if self.is_escaping:
            return
        if start_over:
            self._sequencer.forget_job()
        if sequencer.manoeuvre and (sequencer.manoeuvre.firings or self._is_holding):
            sequencer.manoeuvre.check_now, sequencer.manoeuvre.start_over = True, start_over

    def escape(self, reason: str) -> None:
        self._sequencer.drop(reason)
        self._orders.cancel(spare_started=True)
        self.state.must_escape = True

    @property
    def _is_holding(self) -> bool:
        return bool(self.state.pursuit and self.state.pursuit.is_holding)

    def _advance(self, may_plan: bool) -> int:
        """Do the next thing that is due. Returns when the one after it is."""
        pursuit, manoeuvre = self.state.pursuit, self._sequencer.state.manoeuvre
        now_ns = self._board.now_ns
        if manoeuvre and (check_ns := self._sequencer.check_ns) < NEVER_NS:
            return check_ns if now_ns < check_ns else self._check(manoeuvre)
        if manoeuvre:
            return self._arrive(manoeuvre)
        if self.state.must_escape:
            if not may_plan or self._orders.is_in_doubt or self._briefing.doubt(None):
                return now_ns + 1
            stay = GoalProgress("avoidance", self._vehicle.name, _STAY, ())
            self._sequencer.start(
                PlanningJob("avoid", self._situation(stay, self._board.notice_ns))
            )
        elif pursuit:
            if now_ns < pursuit.retry_ns:
                return pursuit.retry_ns
            is_held_up = self._orders.is_in_doubt or not (may_plan or pursuit.is_holding)
            if is_held_up or not pursuit.has_slot or self._briefing.doubt(pursuit.goal, False):
                return now_ns + 1
            notice_ns = self._board.lead_ns + self._board.cycle_ns
            if isinstance(pursuit.goal.target, HillTarget):  # Every second of delay costs fuel.
                notice_ns = self._board.notice_ns
            self._sequencer.start(PlanningJob("plan", self._situation(pursuit, notice_ns)))
        return NEVER_NS

    def _check(self, manoeuvre: Manoeuvre) -> int:
        pursuit = self.state.pursuit
        if manoeuvre.is_avoidance or pursuit is None:  # It was put off; see if it still suits.
            self._sequencer.state.manoeuvre, self.state.must_escape = None, manoeuvre.is_avoidance
        elif not (doubt := self._briefing.doubt(pursuit.goal, to_burn=False)):
            situation = self._situation(pursuit, self._board.notice_ns)
            plan = self._sequencer.plan_to_check()
            is_first = not (manoeuvre.is_checked or manoeuvre.has_begun)
            self._sequencer.start(
                PlanningJob("check", situation, plan, is_first, manoeuvre.start_over)
            )
        elif self._sequencer.has_burn_due:
            self._sequencer.drop(doubt)
        else:
            return self._board.now_ns + 1
        return 0

    def _take(self, job: PlanningJob, outcome: PlanningResult) -> None:
        pursuit, is_escape = self.state.pursuit, job.task == "avoid"
        self.state.must_escape = False
        if outcome.plan is None:
            self._fail(job, outcome)
            return
        self._sequencer.adopt(
            job, outcome, pursuit.id if pursuit and not is_escape else "avoidance"
        )
        if pursuit and not is_escape:
            pursuit.has_planned, pursuit.latest_error_m = True, outcome.error_m
        if not self._sequencer.has_burn_due:
            return
        if outcome.firings[0].start_s <= to_s(self._board.now_ns):
            self.set_back("the cycle that should have ordered it came too late")
        elif doubt := self._briefing.doubt(job.situation.goal):
            self._sequencer.drop(doubt)
        else:
            self._sequencer.release(job.situation.thrust_scale)
            if pursuit and pursuit.coasting is None:
                pursuit.leave(job.situation)

    def _fail(self, job: PlanningJob, outcome: PlanningResult) -> None:
        outbox, name, pursuit = self._board.outbox, self._vehicle.name, self.state.pursuit
        if outcome.is_fault:
            outbox.event(name, "error", "law-failed", outcome.reason)
        if job.task == "avoid" or pursuit is None:
            outbox.throttled_event(name, "error", "avoidance-failed", outcome.reason)
            return
        if job.task == "plan" and not pursuit.has_planned:
            self.give_up("refused", outcome.reason)
            return
        wait_s = min(period_s(job.situation.own.state) / 16, 3600.0)
        deadline_s = Problem(job.situation).deadline_s
        if job.task == "plan" and pursuit.is_within_tolerance and not pursuit.is_holding:
            self._conclude(pursuit, outcome.reason)
        elif job.situation.earliest_s + wait_s >= deadline_s:
            self._sequencer.drop(outcome.reason)
            pursuit.trouble = pursuit.trouble or outcome.reason
            self._sequencer.coast_until(deadline_s)  # It may be near enough as it is.
        else:
            outbox.throttled_event(name, "warning", "plan-failed", outcome.reason)
            self.set_back(outcome.reason, wait_s)

    def _arrive(self, manoeuvre: Manoeuvre) -> int:
        """Wait out the manoeuvre's end, then measure what is left and decide what follows."""
        board, pursuit = self._board, self.state.pursuit
        settled_ns = min(to_ns(manoeuvre.arrival_s) + board.notice_ns, NEVER_NS - 1)
        if board.now_ns < settled_ns:
            return settled_ns
        if not self._orders.is_empty:
            return board.now_ns + 1
        if manoeuvre.is_avoidance or pursuit is None or pursuit.is_holding:
            self._sequencer.state.manoeuvre = None
            if pursuit and not manoeuvre.is_avoidance:
                pursuit.setbacks = 0
                pursuit.retry_ns = self._sequencer.state.job_due_ns + board.lead_ns
            return 0
        if self._briefing.doubt(pursuit.goal):
            return board.now_ns + 1

        situation = self._briefing.situation(pursuit, 0, ())
        try:
            aim = Problem(situation).aim((), manoeuvre.arrival_s)
        except (NoPlanError, ValueError) as error:
            self.give_up("missed", str(error))
            return 0
        error_m = aim.error_m
        verdict = pursuit.verdict(
            error_m,
            max(situation.a_sigma_m, situation.position_sigma_m),
            to_s(board.now_ns) - manoeuvre.arrival_s,
            board.now_ns,
            period_s(situation.own.state),
        )
        if verdict == "wait":
            return board.now_ns + board.lead_ns
        self._sequencer.state.manoeuvre = None
        pursuit.velocity_error_m_s = aim.velocity_error_m_s
        pursuit.arrive(board.outbox, manoeuvre.arrival_s, error_m)
        if manoeuvre.is_all_dust and not manoeuvre.has_begun:
            self._conclude(pursuit, "what is left takes a burn too small to fire")
        elif verdict == "done":
            reason = pursuit.why_it_stopped(board.now_ns)
            if pursuit.trouble:
                reason += f"; the last pass was upset: {pursuit.trouble}"
            elif board.parameters.model_error_m_s2:
                reason += "; an onboard model with more of the true forces may do better"
            self._conclude(pursuit, reason)
        pursuit.trouble = ""
        if pursuit.is_holding and _DRIFT_SIGMAS * situation.a_sigma_m > pursuit.goal.tolerance_m:
            # Keeping plans an orbit ahead, so let the estimate recover from the last burn first.
            pursuit.retry_ns = board.now_ns + to_ns(period_s(situation.own.state) / 8)
        return 0

    def _conclude(self, pursuit: GoalProgress, why_not_nearer: str) -> None:
        reason = "" if pursuit.is_within_tolerance else why_not_nearer
        if pursuit.velocity_error_m_s > (allowed_m_s := pursuit.goal.allowed_velocity_error_m_s):
            off = f"{pursuit.velocity_error_m_s:.3g} m/s off, and {allowed_m_s:g} m/s is allowed"
            reason = f"its velocity is {off}; {reason}"
        if pursuit.goal.keep:
            pursuit.is_holding = True
            pursuit.announce(self._board.outbox, "holding", reason, is_judged=True)
        else:
            self.give_up("missed" if reason else "met", reason, is_judged=True)

    def _situation(self, pursuit: GoalProgress, notice_ns: int) -> PlanningRequest:
        neighbours = [i for i in range(len(self._board.config.spacecraft)) if i != self._index]
        if pursuit.is_holding or not self._vehicle.limits.keep_out_m:
            neighbours = self.state.near
        return self._briefing.situation(pursuit, notice_ns, neighbours)
