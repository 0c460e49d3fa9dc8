"""Gathering what a law needs to know about one spacecraft and those around it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from fsw.actuation.command_queue import ThrusterCommandQueue
from fsw.dynamics.onboard import SpacecraftState
from fsw.executive.goal_progress import GoalProgress
from fsw.guidance.request import PlanningRequest
from fsw.navigation.navigator import Navigator
from fsw.planning.settings import Settings
from interfaces.messages.targets import chief_of
from interfaces.messages.telecommands import Goal
from interfaces.timebase import to_s

_LEAST_UPDATES = 2  # A lone state could be an outlier.
_SETTLED_UPDATES = 10  # After this many, one rejected state is more likely wrong than the filter.

Forecast = Callable[[int], SpacecraftState]
"""A spacecraft, by its index, with all the burns that it has ordered or planned."""


class PlanningInputs:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        index: int,
        queue: ThrusterCommandQueue,
        forecast: Forecast,
    ) -> None:
        self._navigator, self._settings = navigator, settings
        self._index, self._queue, self._forecast = index, queue, forecast
        self.vehicle = navigator.vehicles[index]
        self.others = [other for other in navigator.index.values() if other != index]

    def own(self) -> SpacecraftState:
        return self._navigator.craft(self._index, self._queue.burns())

    def concerned(self, goal: Goal) -> list[int]:
        """The spacecraft itself, then the chief if the goal has one."""
        chief = chief_of(goal.target)
        return [self._index, self._navigator.index[chief]] if chief else [self._index]

    def doubt(self, goal: Goal, to_burn: bool = True) -> str | None:
        """Why the estimates are too poor to burn on, or else to plan on; None if they will do."""
        navigator = self._navigator
        for index in self.concerned(goal):
            status, name = navigator.status(index), navigator.vehicles[index].name
            if not status.is_tracked:
                return f"there is no estimate of {name}"
            if status.is_stale:
                return f"the estimate of {name} is {navigator.time_s - status.accepted_s:.0f} s old"
            if status.rejections > (status.updates >= _SETTLED_UPDATES):
                return f"the newest states of {name} disagree with its estimate"
            if to_burn and status.updates < _LEAST_UPDATES:
                return f"the estimate of {name} rests on a single state"
            sigma_m = navigator.sigmas(index).position_m
            if not sigma_m <= self._settings.parameters.max_position_sigma_m:
                return f"the position of {name} is uncertain by {sigma_m:.0f} m"
        return None

    def request(
        self, goal: Goal, earliest_ns: int, neighbours: Sequence[int] = ()
    ) -> PlanningRequest:
        """For a first pass."""
        navigator, concerned = self._navigator, self.concerned(goal)
        own, status, sigmas = (
            self.own(),
            navigator.status(self._index),
            navigator.sigmas(*concerned),
        )
        mass_kg = own.firings[-1].final_mass_kg if own.firings else status.mass_kg
        return PlanningRequest(
            epoch=navigator.model.epoch,
            environment=navigator.model.environment,
            vehicle=self.vehicle,
            goal=goal,
            own=own,
            mass_kg=mass_kg,
            earliest_s=to_s(max(earliest_ns, self._queue.free_ns)),
            reference=self._forecast(concerned[1]) if concerned[1:] else None,
            neighbours=tuple(self._forecast(i) for i in neighbours if navigator.is_tracked(i)),
            spent_m_s=navigator.spent_m_s(self._index, mass_kg),
            thrust_scale=status.thrust_scale,
            lead_s=to_s(self._settings.lead_ns),
            a_sigma_m=sigmas.a_m,
            position_sigma_m=sigmas.position_m,
            model_error_m_s2=self._settings.parameters.model_error_m_s2,
        )

    def request_after(
        self, progress: GoalProgress, earliest_ns: int, neighbours: Sequence[int] = ()
    ) -> PlanningRequest:
        """For a goal that has got this far."""
        first = self.request(progress.goal, earliest_ns, neighbours)
        coasting = progress.coast_reference(self._navigator.model, first.own.time_s)
        return replace(
            first,
            reference=coasting or first.reference,
            passes_flown=progress.passes.count,
            placed_s=progress.placed_s,
            holding=progress.is_keeping,
            history=progress.history,
        )
