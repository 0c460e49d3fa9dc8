"""Shares out a target's slots among a group. A large group takes long, so that is a job."""

from dataclasses import dataclass
from datetime import datetime

from fsw.dynamics.onboard import SpacecraftState, onboard_model, period_s
from fsw.guidance.far.route import NEAR_M, PROBING_ORBITS, usual_span_s
from fsw.guidance.targets import target_model
from fsw.navigation.navigator import Navigator
from fsw.planning.planner import Planner, Urgency
from fsw.planning.scheduler import JobScheduler
from fsw.planning.settings import Settings
from interfaces.config.environment import Environment
from interfaces.config.vehicle import Vehicle
from interfaces.messages.targets import chief_of
from interfaces.messages.telecommands import Goal
from interfaces.timebase import to_ns

_MOST_IN_A_CYCLE = 8  # Members whose slots take only milliseconds to choose, and to check.

Slots = dict[str, Goal] | str
"""Each member's own goal, or the reason that there are none. Empty while they are not known."""


@dataclass(frozen=True)
class SlotJob:
    epoch: datetime
    environment: Environment
    goal: Goal
    chief: SpacecraftState | None
    members: tuple[SpacecraftState, ...]
    vehicles: tuple[Vehicle, ...]

    urgency = Urgency.ROUTINE
    is_built_in = True

    def __call__(self) -> Slots:
        model = onboard_model(self.environment, self.epoch)
        fleet = list(zip(self.members, self.vehicles, strict=True))
        try:
            return target_model(self.goal).member_goals(model, self.chief, fleet)
        except Exception as error:
            return self.lost(str(error) or type(error).__name__)

    def lost(self, cause: str) -> Slots:
        return cause


@dataclass
class SlotJobState:
    job: SlotJob | None = None
    due_ns: int = 0
    late_ns: int = 0


class SlotAssigner:
    """`state` holds the jobs in hand, by the id of their goal."""

    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        planner: Planner,
        state: dict[str, SlotJobState],
    ) -> None:
        self._navigator, self._settings, self._planner = navigator, settings, planner
        self._state = state
        self._schedulers = {goal_id: self._scheduler(goal_id) for goal_id in state}

    def at_once(self, goal: Goal, group: tuple[str, ...]) -> Slots:
        """Empty for a large group, and while an estimate is missing."""
        if len(group) > _MOST_IN_A_CYCLE:
            return {}
        if not _has_slots(goal):
            return dict.fromkeys(group, goal)
        job = self._job(goal, group)
        slots = job() if job else {}
        if isinstance(slots, str) or not job or not job.chief or goal.by_ns is not None:
            return slots
        if not (sight := self._navigator.sight(self._navigator.index[job.chief.name])):
            return slots
        # A deadline that it sets itself must leave time for the far approach.
        orbit_s = period_s(job.chief.state)
        extra_s = PROBING_ORBITS * orbit_s * (not sight.is_range_known)
        extra_s += usual_span_s(sight.range_m, orbit_s) * (sight.range_m > NEAR_M)
        return {
            name: own.model_copy(update={"by_ns": own.by_ns and own.by_ns + to_ns(extra_s)})
            for name, own in slots.items()
        }

    def when_ready(self, goal_id: str, goal: Goal, group: tuple[str, ...], now_ns: int) -> Slots:
        """Ask in each cycle until it is not empty."""
        if len(group) <= _MOST_IN_A_CYCLE:
            return self.at_once(goal, group)
        if not _has_slots(goal):
            return dict.fromkeys(group, goal)
        if goal_id not in self._state:
            if job := self._job(goal, group):
                self._state[goal_id] = SlotJobState(job, now_ns + self._settings.planning_ns)
                self._schedulers[goal_id] = self._scheduler(goal_id)
        elif finished := self._schedulers[goal_id].take(now_ns):
            del self._state[goal_id], self._schedulers[goal_id]
            return finished[1]
        return {}

    def keep_only(self, goal_ids: set[str]) -> None:
        """Cancel the jobs of all other goals."""
        for goal_id in self._state.keys() - goal_ids:
            self._schedulers.pop(goal_id).cancel()
            del self._state[goal_id]

    def _scheduler(self, goal_id: str) -> JobScheduler[SlotJob]:
        return JobScheduler(self._planner, f"slots of {goal_id}", self._state[goal_id])

    def _job(self, goal: Goal, group: tuple[str, ...]) -> SlotJob | None:
        navigator, chief = self._navigator, chief_of(goal.target)
        indices = [navigator.index[name] for name in ((chief, *group) if chief else group)]
        if not all(map(navigator.is_tracked, indices)):
            return None
        if (sight := navigator.sight(indices[0])) and sight.acquired_s is None:
            return None
        crafts = tuple(map(navigator.craft, indices))
        return SlotJob(
            navigator.model.epoch,
            navigator.model.environment,
            goal,
            crafts[0] if chief else None,
            crafts[-len(group) :],
            tuple(navigator.vehicles[index] for index in indices[-len(group) :]),
        )


def _has_slots(goal: Goal) -> bool:
    return bool(target_model(goal).open_terms)
