"""What each kind of telecommand does."""

from collections.abc import Callable
from functools import partial

from pydantic import ValidationError

from fsw.command.fleet import Fleet
from fsw.command.goals import GoalIntake
from fsw.command.timeline import Timeline
from fsw.executive.executive import Executive
from fsw.executive.refusal import RefusedError
from fsw.navigation.navigator import Navigator
from fsw.planning.settings import Settings
from fsw.planning.slots import SlotAssigner
from fsw.telemetry.outbox import Outbox
from interfaces.config.flight import Parameters
from interfaces.messages.conjunctions import Conjunction
from interfaces.messages.telecommands import (
    Abort,
    Approve,
    Goal,
    ManualBurn,
    ReadConfiguration,
    ReadEphemeris,
    ReadTimeline,
    Remove,
    Result,
    Resume,
    Safe,
    SelectBranch,
    SetParameter,
    Telecommand,
    Veto,
)

QUESTIONS = ReadTimeline, ReadConfiguration, ReadEphemeris
"""These change nothing. The answer is in the result."""

Work = Callable[[], None]


class Actions:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        outbox: Outbox,
        executives: dict[str, Executive],
        timeline: Timeline,
        slots: SlotAssigner,
    ) -> None:
        self._navigator, self._settings, self._outbox = navigator, settings, outbox
        self._timeline, self.fleet = timeline, Fleet(navigator, executives)
        self.goals = GoalIntake(self.fleet, settings, outbox, timeline, slots)

    def prepare(self, telecommand: Telecommand) -> Work:
        """Check all that can be checked ahead of its time, and return the work, not yet done.

        The work checks the rest. Either raises RefusedError before it changes anything.
        """
        fleet = self.fleet
        match action := telecommand.action:
            case Goal():
                return self.goals.prepare(telecommand, action)
            case Abort():
                return _on(fleet.controlled(telecommand), Executive.abort)
            case Safe():
                make_safe = partial(Executive.make_safe, reason="by telecommand", by_fault=False)
                return _on(fleet.controlled(telecommand), make_safe)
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
                return partial(self._tune, self._parameters_with(action), action)
            case Remove():
                return partial(self._timeline.remove, action.telecommand)
        raise RefusedError(f"this version cannot carry out {action.kind}")

    def answer(self, telecommand: Telecommand) -> Result | None:
        """For one of the `QUESTIONS`. None if the answer is still being worked out."""
        result = partial(Result, id=telecommand.id, time_ns=self._outbox.time_ns, accepted=True)
        if isinstance(telecommand.action, ReadTimeline):
            return result(timeline=self._timeline.listed())
        raise RefusedError(f"this version cannot carry out {telecommand.action.kind}")

    def _parameters_with(self, action: SetParameter) -> Parameters:
        values = self._settings.parameters.model_dump()
        if action.name not in values:
            raise RefusedError(
                f"no parameter is named {action.name!r}; choose from {', '.join(values)}"
            )
        is_count = isinstance(values[action.name], int) and float(action.value).is_integer()
        values[action.name] = int(action.value) if is_count else action.value
        try:
            return Parameters.model_validate(values)
        except ValidationError as error:
            raise RefusedError(f"{action.name}: {error.errors()[0]['msg']}") from error

    def _tune(self, parameters: Parameters, action: SetParameter) -> None:
        self._settings.tune(parameters)
        self._navigator.tune(parameters)
        self._outbox.event("", "info", "parameter-set", f"{action.name} = {action.value:g}")
        for executive in self.fleet.executives.values():
            executive.tune(parameters)
            executive.wake()


def _on(executives: list[Executive], method: Callable[[Executive], None]) -> Work:
    def work() -> None:
        for executive in executives:
            method(executive)
            executive.wake()

    return work


def _resume(executives: list[Executive]) -> None:
    if not (safe := [executive for executive in executives if executive.is_safe]):
        raise RefusedError("it is not in safe mode")
    for executive in safe:
        executive.resume()
