"""One spacecraft's executive: what it does next, and which mode that puts it in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from fsw.actuation.command_queue import OrderState, ThrusterCommandQueue
from fsw.dynamics.onboard import SpacecraftState
from fsw.executive.board import Board
from fsw.executive.goal_manager import GoalManager, GoalManagerState
from fsw.executive.planning_inputs import Forecast, PlanningInputs
from fsw.executive.sequencer import Sequencer, SequencerState
from interfaces.messages.telemetry import Mode
from interfaces.messages.thrusters import ThrusterStatus
from interfaces.timebase import NEVER_NS


@dataclass
class ExecutiveState:
    mode: Mode = "standby"
    wake_ns: int = NEVER_NS  # A cycle before this has nothing to do, and is skipped.
    quiet_until_ns: int = NEVER_NS
    pilot: GoalManagerState = field(default_factory=GoalManagerState)
    sequencer: SequencerState = field(default_factory=SequencerState)
    orders: OrderState = field(default_factory=OrderState)


class Executive:
    """Modes: standby with nothing to fly, coast and burn with something, and safe.

    A fault or a telecommand enters safe mode from any other; only a telecommand leaves it.
    """

    def __init__(self, board: Board, index: int, state: ExecutiveState, forecast: Forecast) -> None:
        self.vehicle = vehicle = board.config.spacecraft[index]
        assert vehicle.thruster
        self.name, self.index, self.state, self._board = vehicle.name, index, state, board
        self.orders = ThrusterCommandQueue(board, self.name, vehicle.thruster, state.orders)
        self.sequencer = Sequencer(board, self.name, self.orders, state.sequencer)
        self.briefing = PlanningInputs(board, index, self.orders, forecast)
        self.pilot = GoalManager(
            board, index, self.orders, self.sequencer, self.briefing, state.pilot
        )

    @property
    def is_safe(self) -> bool:
        return self.state.mode == "safe"

    @property
    def takes_turns(self) -> bool:
        return bool(self.vehicle.limits.keep_out_m)

    @property
    def holds_the_turn(self) -> bool:
        job = self.state.sequencer.job
        return bool(job and job.task != "check" and not job.situation.holding and self.takes_turns)

    def step(self, may_plan: bool) -> None:
        """`may_plan` is false while a neighbour makes a plan that this one's must keep clear of."""
        self.orders.follow()
        pilot_ns, quiet_ns = (NEVER_NS, NEVER_NS) if self.is_safe else self.pilot.step(may_plan)
        self.state.wake_ns = min(pilot_ns, self.orders.send())
        self.state.quiet_until_ns = self._board.now_ns if self.orders.awaits_answer else quiet_ns
        if not self.is_safe:
            is_idle = self.pilot.is_idle and self.orders.is_empty
            self._enter("burn" if self.orders.is_firing else "standby" if is_idle else "coast")

    @property
    def is_avoiding(self) -> bool:
        return self.pilot.is_escaping

    @property
    def is_planning(self) -> bool:
        return self.state.sequencer.job is not None

    @property
    def planned_until_s(self) -> float:
        pursuit, manoeuvre = self.state.pilot.pursuit, self.state.sequencer.manoeuvre
        if pursuit and manoeuvre and manoeuvre.firings and not pursuit.is_holding:
            return manoeuvre.arrival_s
        return math.inf

    def heed(self, neighbours: Sequence[int]) -> None:
        self.state.pilot.near = list(neighbours)

    def check_plan(self) -> None:
        self.pilot.check_now()
        self.wake()

    def replan(self, index: int, reason: str) -> None:
        pursuit = self.state.pilot.pursuit
        if pursuit and index in self.briefing.concerned(pursuit.goal):
            self.pilot.check_now(start_over=reason)
            self.wake()

    def avoid(self, reason: str) -> None:
        if not self.is_safe:
            self.pilot.escape(reason)
        self.wake()

    def wake(self) -> None:
        self.state.wake_ns = 0

    def take_status(self, status: ThrusterStatus) -> None:
        if trouble := self.orders.take_status(status):
            self._board.outbox.event(self.name, "warning", "burn-failed", trouble)
            self.pilot.set_back(trouble)
        self.wake()

    def make_safe(self, reason: str, by_fault: bool = True) -> None:
        self.pilot.give_up("missed" if by_fault else "aborted", reason)
        self.orders.set_valve(closed=True)
        self.wake()
        if not self.is_safe:
            text = f"{reason}; the isolation valve is closed until a resume"
            self._board.outbox.event(
                self.name, "error" if by_fault else "warning", "safe-mode", text
            )
            self._enter("safe")

    def resume(self) -> None:
        self.orders.set_valve(closed=False)
        self._board.outbox.event(self.name, "info", "resumed", "safe mode is left by telecommand")
        self._enter("standby")
        self.wake()

    def forecast(self) -> SpacecraftState:
        """The spacecraft with its ordered burns, and then those that it plans."""
        own, manoeuvre = self.briefing.own(), self.sequencer.state.manoeuvre
        if manoeuvre:
            return replace(own, firings=own.firings + manoeuvre.firings)
        pursuit = self.state.pilot.pursuit
        return replace(own, is_leaving=True) if pursuit and not pursuit.passes else own

    def _enter(self, mode: Mode) -> None:
        if mode != self.state.mode:
            self.state.mode = self._board.outbox.modes[self.name] = mode
