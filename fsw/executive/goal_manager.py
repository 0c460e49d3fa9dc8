"""The goal manager: what becomes of the goal in hand when something is asked or goes wrong."""

from dataclasses import dataclass, field, replace

from fsw.executive.goal_progress import GoalProgress
from fsw.executive.planning_inputs import PlanningInputs, Spans
from fsw.executive.sequencer import Sequencer
from fsw.executive.states import AVOIDANCE_PHASES, PHASES, Phase, Trigger
from fsw.guidance.request import Intervention, PlanningRequest, Priority
from fsw.planning.job import PlanningJob
from fsw.planning.planner import Urgency
from fsw.planning.scheduler import JobScheduler
from fsw.planning.settings import Settings
from fsw.telemetry.outbox import Outbox
from fsw.vehicle.command_queue import ThrusterCommandQueue
from interfaces.messages.telecommands import Goal
from interfaces.messages.telemetry import GoalState, Severity
from interfaces.timebase import to_ns, to_s

_MOST_RETRIES = 8  # With the wait between them, these try half an orbit's burn opportunities.
_BACK_OFF_S, _MOST_DOUBLINGS = 675.0, 5  # After those, a kept goal waits from this up to 6 h.

ESCAPE = Intervention(Priority.KEEP_OUT)


@dataclass
class GoalManagerState:
    phase: Phase = Phase.IDLE
    progress: GoalProgress | None = None
    near: list[int] = field(default_factory=list)  # Neighbours that the last screening found close.
    avoidance: Intervention = ESCAPE  # The last avoidance manoeuvre.
    vetoed_s: list[tuple[float, float]] = field(default_factory=list)  # No plan burns in these.
    escape_ns: int | None = None  # When an escape from a neighbour was last started.


class GoalManager:
    def __init__(
        self,
        settings: Settings,
        outbox: Outbox,
        inputs: PlanningInputs,
        scheduler: JobScheduler[PlanningJob],
        sequencer: Sequencer,
        queue: ThrusterCommandQueue,
        state: GoalManagerState,
    ) -> None:
        self._settings, self._outbox, self._inputs = settings, outbox, inputs
        self._scheduler, self._sequencer, self._queue = scheduler, sequencer, queue
        self._name, self.state = inputs.vehicle.name, state

    @property
    def is_avoiding(self) -> bool:
        return self.state.phase in AVOIDANCE_PHASES

    @property
    def is_avoiding_a_collision(self) -> bool:
        return self.is_avoiding and self.state.avoidance.priority is Priority.COLLISION

    @property
    def is_escaping(self) -> bool:
        """From a neighbour's keep-out distance."""
        return self.is_avoiding and self.state.avoidance.priority is Priority.KEEP_OUT

    def set_goal(self, progress: GoalProgress) -> None:
        reason = f"goal {progress.id} takes its place"
        if not self.is_avoiding:
            self.give_up("replaced", reason)
            self.on(Trigger.GOAL_SET)
            self.state.vetoed_s = []
        elif self.state.progress:
            self.state.progress.announce(self._outbox, "replaced", reason)
        self.state.progress = progress

    def assign_slot(self, goal_id: str, own: Goal) -> None:
        if (progress := self.state.progress) and progress.id == goal_id:
            progress.assign(self._outbox, own)

    def refuse(self, goal_id: str, reason: str) -> None:
        """For a goal that proves impossible once its members are tracked."""
        if (progress := self.state.progress) and progress.id == goal_id:
            self.end_goal("refused", reason)

    def end_goal(self, state: GoalState, reason: str) -> None:
        """Unlike `give_up`, it lets an avoidance go on."""
        if not self.is_avoiding:
            self.give_up(state, reason)
        elif self.state.progress:
            self.state.progress.announce(self._outbox, state, reason)
            self.state.progress = None

    def conclude(self, progress: GoalProgress, why_no_more: str) -> None:
        """The last pass is over: keep the target, or give the verdict."""
        reason = progress.shortfall(why_no_more)
        if progress.goal.keep:
            progress.begin_keeping(self._outbox, reason)
        else:
            self.give_up("missed" if reason else "met", reason, is_verdict=True)

    def give_up(self, state: GoalState, reason: str, is_verdict: bool = False) -> None:
        """End the goal in hand and stop its burns."""
        self.drop_plan(reason, "info" if state in ("replaced", "aborted") else "warning")
        self._queue.cancel(self._now_ns)
        if self.state.progress:
            self.state.progress.announce(self._outbox, state, reason, is_verdict)
        self.state.progress = None
        self.on(Trigger.STOPPED)

    def drop_plan(self, reason: str, severity: Severity = "warning") -> None:
        """Give up the job and the burns that are not yet ordered, and plan again."""
        self._sequencer.drop(reason, severity)
        self._scheduler.cancel()
        self.on(Trigger.PLAN_DROPPED)

    def retry(self, reason: str, wait_s: float = 0.0) -> None:
        """Drop the plan in hand and make another, unless that has failed too often.

        A kept goal is never given up. It tries ever more rarely instead.
        """
        self._withdraw_plan(reason)
        if not (progress := self.state.progress):
            return
        progress.note_trouble(reason, is_retried=True)
        if (over := progress.retries - _MOST_RETRIES) >= 0:
            text = f"{progress.retries} plans in a row failed: {reason}"
            text += f"; at first, {progress.trouble}" * (progress.trouble != reason)
            if not progress.goal.keep:
                self.give_up("missed", text)
                return
            wait_s = _BACK_OFF_S * 2 ** min(over, _MOST_DOUBLINGS)
            if not over:
                self._outbox.event(self._name, "error", "plan-failed", f"{text}; it goes on trying")
        progress.plan_from(self._now_ns + max(to_ns(wait_s), 1))

    def check_now(self, start_over: str = "", is_job_outdated: bool = False) -> None:
        """Bring the next check point forward; with a reason, the plan is made anew there."""
        if self.is_avoiding or not (progress := self.state.progress):
            return
        if start_over and progress.is_keeping and not progress.retries:
            progress.plan_from(0)
        if start_over and self._sequencer.is_published:
            self.drop_plan(start_over)  # Its successor needs a notice of its own.
        if is_job_outdated and self._scheduler.state.job:
            self._scheduler.cancel()
            self.on(Trigger.JOB_OUTDATED)
        manoeuvre = self._sequencer.state.manoeuvre
        if manoeuvre and (
            manoeuvre.firings or manoeuvre.is_leg or progress.is_keeping or progress.steering
        ):
            self._sequencer.ask_for_check(start_over)
            if self.state.phase is Phase.ARRIVING:
                self.on(Trigger.CHECK_ASKED)

    def avoid(self, reason: str, avoidance: Intervention) -> None:
        self._withdraw_plan(reason, manual_too=True)
        soonest_ns = self._settings.soonest_burn_ns(self._now_ns, Urgency.ESCAPE)
        self._queue.clear_from(self._now_ns, soonest_ns)  # It cannot wait for a long burn to end.
        if avoidance.priority is Priority.KEEP_OUT:
            self.state.escape_ns = self._now_ns
        if self.state.progress:
            self.state.progress.forget_first_forecast()
        self.state.avoidance = avoidance
        self.on(Trigger.THREAT)

    def request_to_avoid(self, avoidance: Intervention, earliest_ns: int) -> PlanningRequest:
        """A collision's tells of the goal that is being kept, so that the way back is counted."""
        inputs, progress = self._inputs, self.state.progress
        request = inputs.request_to_avoid(avoidance, earliest_ns, self.state.vetoed_s)
        is_kept = avoidance.priority is Priority.COLLISION and progress and progress.is_keeping
        if not (progress and is_kept) or inputs.navigation_inhibit(progress.goal, to_burn=False):
            return request
        kept = inputs.request_after(progress, earliest_ns)
        keys = {key: getattr(kept, key) for key in ("reference", "placed_s", "holding", "keeping")}
        return replace(request, suspended=kept.goal, **keys)

    def veto(self, spans_s: Spans) -> None:
        """Plan anew, with no burn in these times."""
        now_s = to_s(self._now_ns)
        self.state.vetoed_s = [s for s in (*self.state.vetoed_s, *spans_s) if s[1] > now_s]
        self.drop_plan("vetoed", "info")

    def expect_other_burns(self, reason: str) -> None:
        """Call it before the queue takes on burns that the plan lacks, and plan around them."""
        progress, was_avoiding = self.state.progress, self.is_avoiding
        if progress and not self._inputs.navigation_inhibit(progress.goal, to_burn=False):
            progress.leave(self._inputs.model, self._inputs.request(progress.goal, self._now_ns))
        if progress:
            progress.plan_from(0)  # What made its plans fail may be gone.
            progress.forget_first_forecast()
        self.drop_plan(reason, "info")
        if was_avoiding:
            self.on(Trigger.THREAT)

    def heed(self, neighbours: list[int]) -> None:
        self.state.near = neighbours

    @property
    def _now_ns(self) -> int:
        return self._outbox.time_ns

    def on(self, trigger: Trigger) -> None:
        self.state.phase = PHASES[self.state.phase][trigger]

    def _withdraw_plan(self, reason: str, manual_too: bool = False) -> None:
        """Drop the plan, and cancel those of its ordered burns that are not about to start."""
        self.drop_plan(reason)
        self._queue.cancel(self._now_ns, self._now_ns + self._settings.cycle_ns, manual_too)
