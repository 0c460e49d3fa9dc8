"""What one spacecraft's executive keeps from cycle to cycle."""

from dataclasses import dataclass, field

from fsw.executive.approach import ApproachState
from fsw.executive.goal_manager import GoalManagerState
from fsw.executive.manual_burns import ManualBurnsState
from fsw.executive.pointing import PointingState
from fsw.executive.sequencer import SequencerState
from fsw.executive.states import SafeAvoidance
from fsw.executive.watch_list import WatchState
from fsw.guidance.drag.state import DragShare
from fsw.planning.scheduler import SchedulerState
from fsw.vehicle.command_queue import CommandQueueState
from interfaces.messages.telemetry import Mode
from interfaces.timebase import NEVER_NS


@dataclass
class ExecutiveState:
    """Each part alone writes its own state."""

    mode: Mode = "standby"
    safe_avoidance: SafeAvoidance = SafeAvoidance.FORBIDDEN
    wake_ns: int = NEVER_NS  # A cycle before this has nothing to do, and is skipped.
    quiet_until_ns: int = NEVER_NS  # It sends no command before this.
    goals: GoalManagerState = field(default_factory=GoalManagerState)
    scheduler: SchedulerState = field(default_factory=SchedulerState)
    sequencer: SequencerState = field(default_factory=SequencerState)
    queue: CommandQueueState = field(default_factory=CommandQueueState)
    manual: ManualBurnsState = field(default_factory=ManualBurnsState)
    conjunctions: WatchState = field(default_factory=WatchState)
    approach: ApproachState = field(default_factory=ApproachState)
    pointing: PointingState = field(default_factory=PointingState)
    helped: DragShare | None = None  # What it flies for its followers, having no goal.

    def wake(self) -> None:
        self.wake_ns = 0
