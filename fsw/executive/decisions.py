"""An operator's decisions on what is planned: approval and veto."""

from fsw.dynamics.onboard import FiniteBurn, period_s
from fsw.executive.approach import Approach
from fsw.executive.goal_manager import GoalManager
from fsw.executive.manual_burns import ManualBurns
from fsw.executive.planning_inputs import PlanningInputs
from fsw.executive.refusal import RefusedError
from fsw.executive.sequencer import SAME_BURN_ORBITS, Sequencer
from fsw.navigation.burn_log import LoggedBurn
from fsw.telemetry.outbox import Outbox
from fsw.vehicle.command_queue import ThrusterCommandQueue
from interfaces.messages.telecommands import Veto
from interfaces.messages.telemetry import Figures
from interfaces.timebase import bounded_ns, to_ns, to_s

_MOST_WINDOWS = 64  # A veto of a plan that lasts months closes only its first days.
_ROUNDING_NS = 1000  # of a time in seconds, years after the epoch


class Decisions:
    def __init__(
        self,
        outbox: Outbox,
        inputs: PlanningInputs,
        goals: GoalManager,
        sequencer: Sequencer,
        manual: ManualBurns,
        queue: ThrusterCommandQueue,
        approach: Approach,
    ) -> None:
        self._outbox, self._inputs, self._goals = outbox, inputs, goals
        self._sequencer, self._manual, self._queue = sequencer, manual, queue
        self._name, self._approach = inputs.vehicle.name, approach

    def approve(self, number: int) -> None:
        if not self._approach.approve(number):
            try:
                self._sequencer.approve(number)
            except RefusedError as error:
                if offer := self._approach.offer:  # The plan in hand is only a trim of the hold.
                    raise RefusedError(
                        f"the approach is plan {offer.number}, not {number}"
                    ) from error
                raise
        text = f"plan {number} will be flown"
        self._outbox.event(self._name, "info", "plan-approved", text, Figures(plan=number))

    def veto(self, veto: Veto) -> None:
        """It closes as much time as a check point may move a burn by, so none can come back."""
        if veto.burn_ns is None and self._approach.veto(veto.plan):
            return
        if veto.plan is not None:
            self._sequencer.numbered(veto.plan)
        has_burns = self._sequencer.pending or self._queue.burns(manual_too=False)
        if veto.burn_ns is None and self._veto_turns(veto) and not has_burns:
            self._goals.veto([])
            return
        slack_s = SAME_BURN_ORBITS * period_s(self._inputs.own().state)
        first, *rest = burns = self._meant(veto, slack_s)
        start_ns, end_ns = bounded_ns(first.start_s), bounded_ns(burns[-1].end_s)
        more = f" and {len(rest)} more" * bool(rest)
        text = f"the burn at {self._outbox.date(start_ns)}{more} will not be flown"
        figures = Figures(plan=veto.plan, start_ns=start_ns, end_ns=end_ns)
        self._outbox.event(self._name, "info", "plan-vetoed", text, figures)
        if self._manual.withdraw(first):
            return
        self._goals.veto([(b.start_s - slack_s, b.end_s + slack_s) for b in burns[:_MOST_WINDOWS]])
        after_ns = to_ns(first.start_s) - _ROUNDING_NS
        self._queue.cancel(self._outbox.time_ns, after_ns, manual_too=veto.burn_ns is not None)

    def _veto_turns(self, veto: Veto) -> bool:
        """The goal plans no step that begins before they would be over. False if it has none."""
        progress, turns_s = self._goals.state.progress, self._sequencer.turns_s(self._inputs.time_s)
        if not (progress and turns_s) or self._goals.is_avoiding:
            return False
        end_ns = bounded_ns(max(end_s for _, end_s in turns_s))
        progress.plan_from(end_ns - to_ns(progress.goal.notice_s))
        text = f"it will not steer by drag before {self._outbox.date(end_ns)}"
        figures = Figures(plan=veto.plan, end_ns=end_ns)
        self._outbox.event(self._name, "info", "plan-vetoed", text, figures)
        return True

    def _meant(self, veto: Veto, slack_s: float) -> list[FiniteBurn | LoggedBurn]:
        pending, is_of_one = self._sequencer.pending, veto.burn_ns is not None
        burns: list[FiniteBurn | LoggedBurn] = [*self._queue.burns(manual_too=is_of_one)]
        burns += pending.firings if pending else ()
        if veto.burn_ns is None:
            if not burns:
                has_manual = bool(self._manual.firings or self._queue.burns())
                hint = "; to stop a manual burn, give its time as burn_ns" * has_manual
                raise RefusedError(f"no plan has a burn left to fly{hint}")
            return burns
        time_s = to_s(veto.burn_ns)

        def apart_s(burn: FiniteBurn | LoggedBurn) -> float:
            return max(burn.start_s - time_s, time_s - burn.end_s)

        burns += self._manual.firings
        if not burns or apart_s(nearest := min(burns, key=apart_s)) > slack_s:
            raise RefusedError(
                f"no burn is planned or ordered near {self._outbox.date(veto.burn_ns)}"
            )
        return [nearest]
