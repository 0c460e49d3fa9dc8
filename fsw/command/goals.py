"""Taking a goal: checking it, sharing out its slots, and handing it to each executive."""

from collections.abc import Callable
from functools import partial

from fsw.command.fleet import Fleet
from fsw.command.timeline import Timeline
from fsw.executive.executive import Executive
from fsw.executive.goal_progress import GoalProgress, Stage
from fsw.executive.refusal import RefusedError
from fsw.guidance.drag.refusal import unfit
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.registry import find_law
from fsw.planning.settings import Settings
from fsw.planning.slots import SlotAssigner
from fsw.telemetry.outbox import Outbox
from interfaces.messages.targets import chief_of, unfilled
from interfaces.messages.telecommands import Goal, Telecommand


class GoalIntake:
    def __init__(
        self,
        fleet: Fleet,
        settings: Settings,
        outbox: Outbox,
        timeline: Timeline,
        slots: SlotAssigner,
    ) -> None:
        self._fleet, self._settings, self._slots = fleet, settings, slots
        self._outbox, self._timeline = outbox, timeline

    def prepare(self, telecommand: Telecommand, goal: Goal) -> Callable[[], None]:
        fleet = self._fleet
        group = telecommand.spacecraft or (fleet.only(telecommand).name,)
        executives = fleet.controlled(telecommand)
        if chief := chief_of(goal.target):
            fleet.index(chief)
            if chief in group:
                raise RefusedError(f"{chief} cannot be its own chief")
            if len(group) > 1 and goal.target.kind != "formation":
                raise RefusedError("it would put a group in one place; send each its own goal")
        if reason := unfilled(goal.target, group):
            raise RefusedError(reason)
        if goal.by_ns is not None and goal.by_ns <= self._outbox.time_ns:
            raise RefusedError("the deadline has passed")
        if goal.by_ns is not None and goal.by_ns <= (telecommand.at_ns or 0):
            raise RefusedError("the deadline, by_ns, is not after at_ns")
        try:
            find_law(goal.law)
        except Exception as error:  # A law from another package may fail in any way.
            raise RefusedError(_words(error)) from error
        return partial(self._set, telecommand.id, goal, group, executives)

    def fill_slots(self, due: list[Executive]) -> None:
        """Share out the slots of goals that could not have them at once."""
        if not due:
            return
        waiting: dict[str, list[tuple[Executive, GoalProgress]]] = {}
        for executive in self._fleet.executives.values():
            if (progress := executive.state.goals.progress) and progress.stage is Stage.UNASSIGNED:
                waiting.setdefault(progress.id, []).append((executive, progress))
        self._slots.keep_only(set(waiting))
        for goal_id, members in waiting.items():
            first = members[0][1]
            slots = self._slots.when_ready(goal_id, first.goal, first.group, self._outbox.time_ns)
            for executive, _ in members if slots else ():
                if isinstance(slots, str):
                    executive.goals.refuse(goal_id, slots)
                else:
                    executive.goals.assign_slot(goal_id, slots[executive.name])

    def _set(
        self, goal_id: str, goal: Goal, group: tuple[str, ...], executives: list[Executive]
    ) -> None:
        for executive in executives:
            executive.modes.require_not_safe()
        if goal.corridor:
            self._require_sight_of(str(chief_of(goal.target)))
        try:
            if isinstance(goals := self._slots.at_once(goal, group), str):
                raise NoPlanError(goals)
            for executive in executives:
                if goals and not executive.inputs.navigation_inhibit(goal, to_burn=False):
                    earliest_ns = self._outbox.time_ns + self._settings.planning_ns
                    request = executive.inputs.request(goals[executive.name], earliest_ns)
                    if reason := unfit(find_law(goal.law), Problem(request)):
                        raise NoPlanError(reason)
        except Exception as error:
            raise RefusedError(_words(error)) from error
        self._timeline.expect(goal_id, [executive.name for executive in executives])
        for executive in executives:
            executive.goals.set_goal(GoalProgress(goal_id, executive.name, goal, group))
            if goals:
                executive.goals.assign_slot(goal_id, goals[executive.name])
            executive.wake()

    def _require_sight_of(self, chief: str) -> None:
        navigator, index = self._fleet.navigator, self._fleet.index(chief)
        sight = navigator.sight(index)
        is_seen = sight and sight.acquired_s is not None  # perhaps by a sensor that is not declared
        has_bearings = any(v.camera or (v.ranger and v.ranger.scans) for v in navigator.vehicles)
        if not (navigator.vehicles[index].cooperative or is_seen or has_bearings):
            raise RefusedError(
                f"{chief} sends no fixes, so a corridor to it needs a camera or a ranger that scans"
            )


def _words(error: Exception) -> str:
    return str(error) or type(error).__name__
