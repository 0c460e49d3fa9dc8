"""Telecommands: each is checked whole, then carried out, and gets exactly one result."""

from pydantic import ValidationError

from fsw.executive.executive import Executive
from fsw.executive.goal_progress import GoalProgress, Stage
from fsw.guidance.laws import find_law
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.targets import target_model
from fsw.navigation.navigator import Navigator
from fsw.planning.settings import Settings
from fsw.planning.slots import SlotAssigner
from fsw.telemetry.outbox import LONGEST_TEXT, Outbox
from interfaces.config.flight import Parameters
from interfaces.messages.targets import chief_of
from interfaces.messages.telecommands import (
    Abort,
    Goal,
    Result,
    Resume,
    Safe,
    SetParameter,
    Telecommand,
)

_REMEMBERED = 4096  # Results kept to answer repeats; far more than a ground pass sends.


class _RefusedError(Exception):
    pass


class Dispatcher:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        outbox: Outbox,
        executives: dict[str, Executive],
        results: dict[str, Result],
        slots: SlotAssigner,
    ) -> None:
        self._navigator, self._settings, self._outbox = navigator, settings, outbox
        self._executives, self._results, self._slots = executives, results, slots

    def dispatch(self, telecommand: Telecommand) -> None:
        if telecommand.id not in self._results:
            reason = ""
            try:
                self._carry_out(telecommand)
            except _RefusedError as refusal:
                reason = str(refusal)[:LONGEST_TEXT]
                self._tell_of_refusal(telecommand, reason)
            self._results[telecommand.id] = Result(
                id=telecommand.id, time_ns=self._outbox.time_ns, accepted=not reason, reason=reason
            )
            if len(self._results) > _REMEMBERED:
                del self._results[next(iter(self._results))]
        self._outbox.results.append(self._results[telecommand.id])

    def fill_slots(self, due: list[Executive]) -> None:
        """Share out the slots of goals that could not have them at once."""
        waiting: dict[str, list[tuple[Executive, GoalProgress]]] = {}
        for executive in self._executives.values() if due else ():
            if (progress := executive.state.goals.progress) and progress.stage is Stage.UNASSIGNED:
                waiting.setdefault(progress.id, []).append((executive, progress))
        if due:
            self._slots.keep_only(set(waiting))
        for goal_id, members in waiting.items():
            progress = members[0][1]
            slots = self._slots.when_ready(
                goal_id, progress.goal, progress.group, self._outbox.time_ns
            )
            for executive, _ in members if slots else ():
                if isinstance(slots, str):
                    executive.goals.give_up("refused", slots)
                else:
                    executive.goals.assign_slot(goal_id, slots[executive.name])

    def _carry_out(self, telecommand: Telecommand) -> None:
        action = telecommand.action
        if isinstance(action, SetParameter):
            self._set_parameter(action)
            return
        if telecommand.at_ns is not None or telecommand.after:
            raise _RefusedError("this version has no timeline")
        executives = self._addressed(telecommand)
        match action:
            case Goal():
                self._set_goal(telecommand, action, executives)
            case Abort():
                for executive in executives:
                    executive.goals.give_up("aborted", "by telecommand")
            case Safe():
                for executive in executives:
                    executive.make_safe("by telecommand", by_fault=False)
            case Resume():
                if not (safe := [executive for executive in executives if executive.is_safe]):
                    raise _RefusedError("it is not in safe mode")
                for executive in safe:
                    executive.resume()
            case _:
                raise _RefusedError(f"this version cannot carry out {action.kind}")
        for executive in executives:
            executive.wake()

    def _addressed(self, telecommand: Telecommand) -> list[Executive]:
        """With no names, all that the service controls."""
        names, controls = telecommand.spacecraft, ", ".join(self._executives) or "none"
        for name in names:
            self._require_known(name)
            if not self._navigator.vehicles[self._navigator.index[name]].thruster:
                raise _RefusedError(f"{name} has no thruster")
        if len(set(names)) < len(names):
            raise _RefusedError("a spacecraft is named twice")
        mine = [e for name, e in self._executives.items() if not names or name in names]
        if not mine or (not names and len(mine) > 1 and isinstance(telecommand.action, Goal)):
            raise _RefusedError(f"name a spacecraft that this service controls: {controls}")
        return mine

    def _set_goal(self, telecommand: Telecommand, goal: Goal, executives: list[Executive]) -> None:
        group = telecommand.spacecraft or (executives[0].name,)
        if chief := chief_of(goal.target):
            self._require_known(chief)
            if chief in group:
                raise _RefusedError(f"{chief} cannot be its own chief")
            if len(group) > 1 and not target_model(goal).takes_a_group:
                raise _RefusedError("it would put a group in one place; send each its own goal")
        if goal.by_ns is not None and goal.by_ns <= self._outbox.time_ns:
            raise _RefusedError("the deadline has passed")
        for executive in executives:
            if executive.is_safe:
                raise _RefusedError(f"{executive.name} is in safe mode; send a resume first")
        try:
            law = find_law(goal.law)
            if isinstance(goals := self._slots.at_once(goal, group), str):
                raise NoPlanError(goals)
            for executive in executives:
                if goals and not executive.inputs.doubt(goal, to_burn=False):
                    earliest_ns = self._outbox.time_ns + self._settings.planning_ns
                    request = executive.inputs.request(goals[executive.name], earliest_ns)
                    if reason := law.unfit(Problem(request)):
                        raise NoPlanError(reason)
        except Exception as error:  # A law from another package may fail in any way.
            raise _RefusedError(str(error) or type(error).__name__) from error
        for executive in executives:
            executive.goals.set_goal(GoalProgress(telecommand.id, executive.name, goal, group))
            if goals:
                executive.goals.assign_slot(telecommand.id, goals[executive.name])

    def _set_parameter(self, action: SetParameter) -> None:
        values = self._settings.parameters.model_dump()
        if action.name not in values:
            raise _RefusedError(
                f"no parameter is named {action.name!r}; choose from {', '.join(values)}"
            )
        is_count = isinstance(values[action.name], int) and float(action.value).is_integer()
        values[action.name] = int(action.value) if is_count else action.value
        try:
            self._settings.tune(Parameters.model_validate(values))
        except ValidationError as error:
            raise _RefusedError(f"{action.name}: {error.errors()[0]['msg']}") from error
        self._navigator.tune(self._settings.parameters)
        self._outbox.event("", "info", "parameter-set", f"{action.name} = {action.value:g}")
        for executive in self._executives.values():
            executive.wake()

    def _require_known(self, name: str) -> None:
        if name not in self._navigator.index:
            known = ", ".join(self._navigator.index)
            raise _RefusedError(f"no spacecraft is named {name!r}; choose from {known}")

    def _tell_of_refusal(self, telecommand: Telecommand, reason: str) -> None:
        outbox, action = self._outbox, telecommand.action
        mine = [name for name in telecommand.spacecraft if name in self._executives]
        if isinstance(action, Goal) and mine:
            for name in dict.fromkeys(mine):
                GoalProgress(telecommand.id, name, action).announce(outbox, "refused", reason)
        else:
            outbox.throttled_event("", "warning", "command-refused", f"{telecommand.id}: {reason}")
