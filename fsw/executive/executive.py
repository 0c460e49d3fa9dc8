"""One spacecraft's executive: it runs the parts that fly it, and keeps its mode."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from fsw.actuation.command_queue import CommandQueueState, ThrusterCommandQueue
from fsw.dynamics.onboard import SpacecraftState
from fsw.executive.burn_events import BurnEvents
from fsw.executive.goal_manager import GoalManager, GoalManagerState
from fsw.executive.planning_inputs import Forecast, PlanningInputs
from fsw.executive.sequencer import Sequencer, SequencerState
from fsw.executive.states import MODES, Cause, Phase
from fsw.navigation.navigator import Navigator
from fsw.planning.planner import Planner
from fsw.planning.scheduler import JobScheduler, SchedulerState
from fsw.planning.settings import Settings
from fsw.telemetry.housekeeping import Activity, coming
from fsw.telemetry.outbox import Outbox
from interfaces.messages.targets import chief_of
from interfaces.messages.telemetry import Mode
from interfaces.messages.thrusters import (
    BurnStatus,
    Cancel,
    Fire,
    Isolate,
    ThrusterCommand,
    ThrusterStatus,
)
from interfaces.timebase import NEVER_NS, to_ns

_SAME_BURN_NS = to_ns(60)  # Check points can mend a plan whose burn was sent this far off.
_FOREIGN = "an earlier flight process sent other commands"


@dataclass
class ExecutiveState:
    """Each part alone writes its own state."""

    mode: Mode = "standby"
    wake_ns: int = NEVER_NS  # A cycle before this has nothing to do, and is skipped.
    quiet_until_ns: int = NEVER_NS  # It sends no command before this.
    goals: GoalManagerState = field(default_factory=GoalManagerState)
    scheduler: SchedulerState = field(default_factory=SchedulerState)
    sequencer: SequencerState = field(default_factory=SequencerState)
    queue: CommandQueueState = field(default_factory=CommandQueueState)


class Executive:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        outbox: Outbox,
        forecast: Forecast,
        planner: Planner,
        name: str,
        state: ExecutiveState,
    ) -> None:
        self.name, self.index, self.state = name, navigator.index[name], state
        self._navigator, self._settings, self._outbox = navigator, settings, outbox
        vehicle = navigator.vehicles[self.index]
        assert vehicle.thruster
        self.takes_turns = bool(vehicle.limits.keep_out_m)
        """Those with a keep-out distance plan in turn, so that each sees the others' plans."""
        say = partial(outbox.event, name)
        self._queue = queue = ThrusterCommandQueue(name, vehicle.thruster, say, state.queue)
        events = BurnEvents(settings, outbox, name)
        self._sequencer = sequencer = Sequencer(settings, events, queue, state.sequencer)
        self.inputs = inputs = PlanningInputs(navigator, settings, self.index, queue, forecast)
        scheduler = JobScheduler(planner, f"plan of {name}", state.scheduler)
        self.goals = GoalManager(settings, outbox, inputs, scheduler, sequencer, queue, state.goals)

    def step(self, may_plan: bool, is_link_up: bool) -> None:
        """`may_plan` is false while a neighbour makes a plan that this one's must keep clear of."""
        state, queue, now_ns = self.state, self._queue, self._outbox.time_ns
        queue.follow(now_ns)
        wake_ns = max(self.goals.step(may_plan).until_ns, now_ns + 1)
        self._outbox.commands += queue.unanswered()
        awaits_answer = queue.awaits_answer
        for status in queue.presume(now_ns, self._settings.cycle_ns, is_link_up):
            self._navigator.take_status(status)
        if awaits_answer:
            state.wake_ns, state.quiet_until_ns = now_ns + 1, now_ns
        else:  # A command comes only with a job's result.
            job_ns = 0 if self.is_planning else self._settings.planning_ns
            state.wake_ns = min(wake_ns, queue.next_edge_ns)
            state.quiet_until_ns = min(wake_ns + job_ns, NEVER_NS)
        is_idle = state.goals.phase is Phase.IDLE and queue.is_empty
        unfired = Cause.NOTHING_TO_FLY if is_idle else Cause.WORK_IN_HAND
        self._on(Cause.FIRING if queue.is_firing else unfired)

    def wake(self) -> None:
        self.state.wake_ns = 0

    def take_status(self, status: ThrusterStatus) -> None:
        if isinstance(status, BurnStatus):
            is_to_come = status.start_ns + status.duration_ns > self._outbox.time_ns
            if status.state == "accepted" and status.duration_ns and is_to_come:
                terms = status.model_dump(exclude={"kind", "state", "reason"})
                self.amend_orders((), [Fire(**terms, expires_ns=status.start_ns)])
        elif status.closed and self.state.queue.valve_to_close is None and not self.is_safe:
            self.make_safe("the isolation valve was closed unasked")
        if trouble := self._queue.take_status(status):
            self._outbox.event(self.name, "warning", "burn-failed", trouble)
            self.goals.retry(trouble)
        self.wake()

    def amend_orders(
        self, unsent: Sequence[Fire], sent: Sequence[ThrusterCommand], skip_ids: int = 0
    ) -> None:
        """Make the queue agree with the commands that really reached the thruster."""
        queue, now_ns = self._queue, self._outbox.time_ns
        removed = {fire.id: fire.start_ns for fire in reversed(unsent) if queue.withdraw(fire)}
        added = {c.id: c for c in sent if isinstance(c, Fire) and not queue.knows(c.id)}
        if removed.keys() != added.keys() or any(
            abs(fire.start_ns - removed[fire.id]) > _SAME_BURN_NS for fire in added.values()
        ):
            self.goals.expect_other_burns(_FOREIGN)
        for fire in added.values():
            queue.adopt(fire)
        for command in sent:
            if isinstance(command, Cancel) and queue.adopt_cancel(command.id, now_ns):
                self.goals.expect_other_burns(_FOREIGN)
            elif isinstance(command, Isolate) and command.closed and not self.is_safe:
                self.make_safe("an earlier flight process closed the isolation valve")
        queue.skip_ids(skip_ids)
        self.wake()

    def resume(self) -> None:
        self._queue.set_valve(closed=False)
        self._outbox.event(self.name, "info", "resumed", "safe mode is left by telecommand")
        self._on(Cause.RESUMED)
        self.wake()

    @property
    def is_safe(self) -> bool:
        return self.state.mode == "safe"

    @property
    def holds_the_turn(self) -> bool:
        job = self.state.scheduler.job
        return bool(self.takes_turns and job and not (job.plan or job.request.holding))

    def goes_before(self, holder: "Executive") -> bool:
        """An escape does not wait for the turn of a plan that is late."""
        return self.is_avoiding and not holder.is_avoiding and holder.state.scheduler.late_ns > 0

    def forecast(self) -> SpacecraftState:
        """The spacecraft with its ordered burns, and then those that it plans."""
        own, progress = self.inputs.own(), self.state.goals.progress
        if manoeuvre := self.state.sequencer.manoeuvre:
            return replace(own, firings=own.firings + manoeuvre.firings)
        return replace(own, is_leaving=True) if progress and not progress.passes.count else own

    def activity(self) -> Activity:
        progress, pending = self.state.goals.progress, self._sequencer.pending
        burns = pending.plan.burns if pending else ()
        return Activity(
            self.state.mode,
            progress.id if progress else None,
            progress.latest_error_m if progress else None,
            self._sequencer.next_burn,
            coming(burns),
            len(burns),
            coming(progress.outlook if progress else ()),
        )

    @property
    def leader(self) -> str | None:
        """The chief of the goal in hand."""
        progress = self.state.goals.progress
        return chief_of(progress.goal.target) if progress else None

    def follow_leader(self) -> None:
        """The leader has a new plan, which this one's must allow for."""
        self.goals.check_now(is_job_outdated=True)
        self.wake()

    # What fault protection may ask; `fsw.fdir.findings.Protected` describes each.

    @property
    def is_avoiding(self) -> bool:
        return self.goals.is_avoiding

    @property
    def is_planning(self) -> bool:
        return self.state.scheduler.job is not None

    @property
    def planned_until_s(self) -> float:
        progress, pending = self.state.goals.progress, self._sequencer.pending
        return pending.arrival_s if progress and pending and not progress.is_keeping else math.inf

    def heed(self, neighbours: Sequence[int]) -> None:
        self.goals.heed(list(neighbours))

    def check_plan(self) -> None:
        self.goals.check_now()
        self.wake()

    def replan(self, index: int, reason: str) -> None:
        if (progress := self.state.goals.progress) and index in self.inputs.concerned(
            progress.goal
        ):
            self.goals.check_now(start_over=reason, is_job_outdated=True)
            self.wake()

    def avoid(self, reason: str) -> None:
        if not self.is_safe:
            self.goals.avoid(reason)
        self.wake()

    def make_safe(self, reason: str, by_fault: bool = True) -> None:
        self.goals.give_up("missed" if by_fault else "aborted", reason)
        self._queue.set_valve(closed=True)
        self.wake()
        if not self.is_safe:
            text = f"{reason}; the isolation valve is closed until a resume"
            self._outbox.event(self.name, "error" if by_fault else "warning", "safe-mode", text)
        self._on(Cause.MADE_SAFE)

    def _on(self, cause: Cause) -> None:
        if (mode := MODES[self.state.mode].get(cause, self.state.mode)) != self.state.mode:
            self.state.mode = self._outbox.modes[self.name] = mode
