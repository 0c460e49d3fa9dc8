"""A spacecraft's mode, and each way to stop its work: an abort, a retreat and safe mode."""

from collections.abc import Callable

from fsw.executive.approach import Approach
from fsw.executive.conjunction_watch import ConjunctionWatch
from fsw.executive.executive_state import ExecutiveState
from fsw.executive.goal_manager import GoalManager
from fsw.executive.manual_burns import ManualBurns
from fsw.executive.planning_inputs import PlanningInputs
from fsw.executive.refusal import RefusedError
from fsw.executive.states import MODES, Cause, Phase, SafeAvoidance
from fsw.guidance.request import Intervention
from fsw.planning.settings import Settings
from fsw.telemetry.outbox import Outbox
from fsw.vehicle.command_queue import ThrusterCommandQueue
from interfaces.messages.telemetry import GoalState


class ModeManager:
    def __init__(
        self,
        settings: Settings,
        outbox: Outbox,
        inputs: PlanningInputs,
        goals: GoalManager,
        approach: Approach,
        manual: ManualBurns,
        queue: ThrusterCommandQueue,
        watch: ConjunctionWatch,
        start_afresh: Callable[[str], None],
        state: ExecutiveState,
    ) -> None:
        self._settings, self._outbox, self._inputs = settings, outbox, inputs
        self._goals, self._approach, self._manual = goals, approach, manual
        self._queue, self._watch, self._start_afresh = queue, watch, start_afresh
        self._name, self._state = inputs.vehicle.name, state

    @property
    def is_safe(self) -> bool:
        return self._state.mode == "safe"

    @property
    def may_avoid(self) -> bool:
        is_allowed = self._state.safe_avoidance is not SafeAvoidance.FORBIDDEN
        return not self.is_safe or (is_allowed and self._inputs.vehicle.limits.avoid_in_safe_mode)

    def end_safe_avoidance(self) -> None:
        """Close the valve again once an avoidance in safe mode is over."""
        is_over = not self._goals.is_avoiding and self._queue.is_empty
        if self._state.safe_avoidance is SafeAvoidance.FLYING and is_over:
            self._state.safe_avoidance = SafeAvoidance.ALLOWED
            self._queue.set_valve(closed=True)

    def follow_activity(self) -> None:
        state, queue = self._state, self._queue
        is_idle = state.goals.phase is Phase.IDLE and queue.is_empty and not state.manual.waiting
        unfired = Cause.NOTHING_TO_FLY if is_idle else Cause.WORK_IN_HAND
        self._on(Cause.FIRING if queue.is_firing else unfired)

    # For telecommands. Each raises RefusedError before it changes anything.

    def require_not_safe(self) -> None:
        if self.is_safe:
            raise RefusedError(f"{self._name} is in safe mode; send a resume first")
        if (retreat := self._state.approach.retreat) and retreat.safe_reason:
            raise RefusedError(f"{self._name} retreats, and then enters safe mode; wait for that")

    def abort(self) -> None:
        retreat = self._state.approach.retreat  # Half of one leaves no safe orbit.
        if (retreat and (retreat.has_burnt or retreat.safe_reason)) or (
            not self.is_safe and self._approach.is_inside()
        ):
            self.retreat("an abort by telecommand", "aborted")
        else:
            self._stop("aborted", "by telecommand")

    def check_retreat(self) -> None:
        if self.is_safe or self._settings.parameters.shadow:
            self.require_not_safe()
            raise RefusedError("a shadow orders no burn; set the parameter shadow to 0 first")
        if not self._inputs.vehicle.thruster:
            raise RefusedError(f"{self._name} has no thruster to retreat with")
        self._approach.choose_partner()

    def retreat(self, reason: str, goal_state: GoalState) -> None:
        self._manual.clear(reason)
        self._approach.retreat(reason, goal_state)
        self._state.wake()

    def resume(self) -> None:
        self._queue.set_valve(closed=False)
        self._state.safe_avoidance = SafeAvoidance.FORBIDDEN
        self._outbox.event(self._name, "info", "resumed", "safe mode is left by telecommand")
        self._on(Cause.RESUMED)
        self._watch.review_all(self._outbox.time_ns)
        self._state.wake()

    # For faults.

    def avoid(self, reason: str, avoidance: Intervention) -> None:
        if self._settings.parameters.shadow or self.retreat_from_fault(self._name, reason):
            return
        if self.is_safe and self.may_avoid:
            self._state.safe_avoidance = SafeAvoidance.FLYING
            self._queue.set_valve(closed=False)
        if self.may_avoid:
            self._goals.avoid(reason, avoidance)
        self._state.wake()

    def retreat_from_fault(self, faulty: str, reason: str) -> bool:
        """Retreat, if it is close in a corridor and this is itself or its chief. False if not."""
        is_concerned = faulty in (self._name, self._approach.partner)
        if is_due := is_concerned and not self.is_safe and self._approach.is_close():
            self.retreat(reason, "missed")
        return is_due

    def make_safe(
        self, reason: str, by_fault: bool = True, is_thruster_sound: bool = False
    ) -> None:
        """From inside, one that it chooses itself retreats first. A second fault ends that."""
        retreat = self._state.approach.retreat
        is_first = by_fault and not (retreat and retreat.safe_reason)
        if not (is_first and not self.is_safe and self._approach.is_inside()):
            self.enter_safe(reason, by_fault, is_thruster_sound)
            return
        self.retreat(reason, "missed")
        retreat = self._approach.retreat(reason)
        retreat.safe_reason, retreat.is_thruster_sound = reason, is_thruster_sound
        self._start_afresh(reason)
        self._queue.valves.shut_until(self._outbox.time_ns + self._settings.notice_ns)

    def enter_safe(
        self, reason: str, by_fault: bool = True, is_thruster_sound: bool = False
    ) -> None:
        """Drop the goal and close the isolation valve, wherever it is."""
        state = self._state
        is_barred = self.is_safe and state.safe_avoidance is SafeAvoidance.FORBIDDEN
        may_avoid = by_fault and is_thruster_sound and not is_barred
        state.safe_avoidance = SafeAvoidance.ALLOWED if may_avoid else SafeAvoidance.FORBIDDEN
        self._stop("missed" if by_fault else "aborted", reason)
        self._queue.set_valve(closed=True)
        state.wake()
        if not self.is_safe:
            valve = "the isolation valve is closed"
            text = f"{reason}; {valve if self._inputs.vehicle.thruster else 'it stops steering'}"
            text += " until a resume"
            self._outbox.event(self._name, "error" if by_fault else "warning", "safe-mode", text)
        self._on(Cause.MADE_SAFE)
        self._watch.review_all(self._outbox.time_ns)

    def _stop(self, state: GoalState, reason: str) -> None:
        self._approach.stop()
        self._goals.give_up(state, reason)
        self._manual.clear(reason)
        self._queue.cancel(self._outbox.time_ns, manual_too=True)

    def _on(self, cause: Cause) -> None:
        state = self._state
        if (mode := MODES[state.mode].get(cause, state.mode)) != state.mode:
            state.mode = self._outbox.modes[self._name] = mode
