"""What each kind of telecommand does."""

from collections.abc import Callable
from functools import partial

from fsw.command.ephemerides import Ephemerides
from fsw.command.fleet import Fleet
from fsw.command.goals import GoalIntake
from fsw.command.objects import ObjectIntake
from fsw.command.plan_in_hand import plan_in_hand
from fsw.command.timeline import Timeline
from fsw.command.upkeep import Upkeep, Work
from fsw.executive.executive import Executive
from fsw.executive.mode_manager import ModeManager
from fsw.executive.refusal import RefusedError
from fsw.telemetry.outbox import Outbox
from interfaces.messages.conjunctions import Conjunction
from interfaces.messages.telecommands import (
    Abort,
    Approve,
    Configure,
    Disturbance,
    Goal,
    ManualBurn,
    ReadConfiguration,
    ReadEphemeris,
    ReadPlan,
    ReadTimeline,
    Remove,
    ResetCalibration,
    Result,
    Resume,
    Retreat,
    Safe,
    SelectBranch,
    SetParameter,
    SwitchMonitor,
    Telecommand,
    Track,
    Veto,
)

QUESTIONS = ReadTimeline, ReadPlan, ReadConfiguration, ReadEphemeris
"""These change nothing. The answer is in the result."""


class Actions:
    def __init__(
        self,
        fleet: Fleet,
        outbox: Outbox,
        timeline: Timeline,
        goals: GoalIntake,
        upkeep: Upkeep,
        ephemerides: Ephemerides,
        objects: ObjectIntake,
    ) -> None:
        self._objects = objects
        self.fleet, self._outbox, self._timeline = fleet, outbox, timeline
        self._goals, self._upkeep, self._ephemerides = goals, upkeep, ephemerides

    def prepare(self, telecommand: Telecommand) -> Work:
        """Check all that can be checked ahead of its time, and return the work, not yet done.

        The work checks the rest. Either raises RefusedError before it changes anything.
        """
        fleet, upkeep = self.fleet, self._upkeep
        match action := telecommand.action:
            case Goal():
                return self._goals.prepare(telecommand, action)
            case Abort():
                return _on(fleet.controlled(telecommand), lambda e: e.modes.abort())
            case Retreat():
                return partial(_retreat, fleet.controlled(telecommand))
            case Safe():
                safe = partial(ModeManager.make_safe, reason="by telecommand", by_fault=False)
                return _on(fleet.controlled(telecommand), lambda e: safe(e.modes))
            case Resume():
                return partial(_resume, fleet.controlled(telecommand))
            case Approve():
                return _on([fleet.only(telecommand)], lambda e: e.decisions.approve(action.plan))
            case Veto():
                return _on([fleet.only(telecommand)], lambda e: e.decisions.veto(action))
            case ManualBurn():
                if action.start_ns is not None and action.start_ns <= (telecommand.at_ns or -1):
                    raise RefusedError("start_ns is not after at_ns")
                return _on([fleet.only(telecommand)], lambda e: e.burn(telecommand.id, action))
            case Conjunction():
                return _on([fleet.only(telecommand)], lambda e: e.warn(action))
            case SelectBranch():
                return _on([fleet.only(telecommand)], lambda e: e.select_branch(action.branch))
            case SetParameter():
                return upkeep.prepare_parameter(action)
            case Configure():
                return upkeep.prepare_vehicles(fleet.tracked(telecommand), action)
            case ResetCalibration():
                return partial(upkeep.reset_calibration, fleet.tracked(telecommand))
            case SwitchMonitor():
                return upkeep.prepare_switch(fleet.tracked(telecommand), action)
            case Disturbance():
                return partial(upkeep.announce, fleet.tracked(telecommand), action)
            case Track():
                return self._objects.prepare(action)
            case Remove():
                return partial(self._timeline.remove, action.telecommand)
        raise RefusedError(f"{action.kind} is a question, and has no work")

    def answer(self, telecommand: Telecommand) -> Result | None:
        """For one of the `QUESTIONS`. None if the answer is still being worked out."""
        fleet, action = self.fleet, telecommand.action
        result = partial(Result, id=telecommand.id, time_ns=self._outbox.time_ns, accepted=True)
        if isinstance(action, ReadTimeline):
            return result(timeline=self._timeline.listed())
        if isinstance(action, ReadPlan):
            return result(plan=plan_in_hand(fleet.only(telecommand), self._timeline.listed()))
        if isinstance(action, ReadEphemeris):
            index, *others = fleet.tracked(telecommand)
            if others:
                raise RefusedError("an ephemeris is of one spacecraft at a time")
            self._ephemerides.ask(telecommand.id, index, action, self._timeline.listed())
            return None
        indices = [fleet.index(name) for name in telecommand.spacecraft or fleet.navigator.index]
        return result(configuration=self._upkeep.configuration(indices))


def _on(executives: list[Executive], method: Callable[[Executive], None]) -> Work:
    def work() -> None:
        for executive in executives:
            method(executive)
            executive.wake()

    return work


def _retreat(executives: list[Executive]) -> None:
    for executive in executives:
        executive.modes.check_retreat()
    _on(executives, lambda e: e.modes.retreat("by telecommand", "aborted"))()


def _resume(executives: list[Executive]) -> None:
    if not (safe := [executive for executive in executives if executive.is_safe]):
        raise RefusedError("it is not in safe mode")
    for executive in safe:
        executive.modes.resume()
