"""Gathering what a law needs to know about one spacecraft and those around it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.dynamics.forces import Three
from fsw.dynamics.onboard import FiniteBurn, OnboardModel, SpacecraftState, period_s
from fsw.dynamics.turning import Turning
from fsw.executive.camera import why_unwatched
from fsw.executive.goal_progress import GoalProgress, Stage
from fsw.executive.pointing import Pointing
from fsw.guidance.drag.state import Member
from fsw.guidance.far.route import NEAR_M
from fsw.guidance.far.state import Sighted
from fsw.guidance.problem import Problem
from fsw.guidance.request import Intervention, PlanningRequest
from fsw.guidance.targets import target_model
from fsw.navigation.estimates import FilterStatus
from fsw.navigation.navigator import Navigator
from fsw.planning.settings import Settings
from fsw.vehicle.command_queue import ThrusterCommandQueue
from interfaces import wording
from interfaces.config.vehicle import Vehicle
from interfaces.messages.conjunctions import Conjunction
from interfaces.messages.targets import chief_of, is_disposal
from interfaces.messages.telecommands import Goal
from interfaces.messages.thrusters import Fire
from interfaces.schema import MAX_TIME_S
from interfaces.timebase import to_ns, to_s

_LEAST_UPDATES = 2  # A lone state could be an outlier.
_NOISE_SIGMAS = 3
_SETTLED_UPDATES = 10  # After this many, one rejected state is more likely wrong than the filter.
_LOW_ORBIT_S = 5400.0
_MOST_WINDOWS = 10_000  # as `Limits` holds

Spans = Sequence[tuple[float, float]]


class FleetContext(NamedTuple):
    """What an executive may ask of the rest of the core."""

    forecast: Callable[[int], SpacecraftState]
    """A spacecraft, by its index, with all the burns that it has ordered or planned."""

    later_goals: Callable[[str], Iterable[Goal]]
    """A spacecraft's goals on the timeline, soonest first."""

    is_shared: bool
    """Whether other services fly some of the fleet."""

    group: Callable[[str, Goal, bool, bool], tuple[Member, ...]]
    """Those who are steered along the track with a spacecraft that has this goal, kept or not."""


class PlanningInputs:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        index: int,
        queue: ThrusterCommandQueue,
        pointing: Pointing,
        fleet: FleetContext,
        conjunctions: Callable[[], tuple[Conjunction, ...]],
    ) -> None:
        self._navigator, self._settings = navigator, settings
        self._index, self._queue, self._forecast = index, queue, fleet.forecast
        self._later_goals, self._pointing = fleet.later_goals, pointing
        self._group = fleet.group
        self._conjunctions, self.is_fleet_shared = conjunctions, fleet.is_shared

    @property
    def others(self) -> list[int]:
        return [other for other in self._navigator.index.values() if other != self._index]

    @property
    def vehicle(self) -> Vehicle:
        return self._navigator.vehicles[self._index]

    @property
    def time_s(self) -> float:
        return self._navigator.time_s

    def own(self) -> SpacecraftState:
        return self._with_holds(self._navigator.craft(self._index, self._queue.burns()))

    def _with_holds(self, craft: SpacecraftState) -> SpacecraftState:
        holds = self._pointing.state.holds
        return replace(craft, holds=holds) if holds and not self._pointing.is_stuck else craft

    def expected_dv_rtn_m_s(self, fire: Fire) -> Three:
        """Of the whole burn, by the thruster's calibration and the mass of now."""
        status = self._navigator.status(self._index)
        m_s_per_n = status.thrust_scale * to_s(fire.duration_ns) / status.mass_kg
        radial, transverse, normal = (m_s_per_n * force_n for force_n in fire.force_rtn_n)
        return radial, transverse, normal

    @property
    def period_s(self) -> float:
        """A low orbit's, until there is an estimate."""
        is_tracked = self._navigator.is_tracked(self._index)
        return period_s(self.own().state) if is_tracked else _LOW_ORBIT_S

    @property
    def model(self) -> OnboardModel:
        return self._navigator.model

    def own_as_accepted(self) -> SpacecraftState:
        """An order that the thruster has not answered may never have reached it."""
        return self._with_holds(self._navigator.craft(self._index, self._queue.accepted_burns()))

    def concerned(self, goal: Goal | None) -> list[int]:
        """The spacecraft itself, then the chief if the goal has one."""
        chief = chief_of(goal.target) if goal else None
        return [self._index, self._navigator.index[chief]] if chief else [self._index]

    def navigation_inhibit(self, goal: Goal | None = None, to_burn: bool = True) -> str | None:
        """Why the estimates are too poor to burn on, or else to plan on; None if they will do."""
        navigator = self._navigator
        for index in self.concerned(goal):
            status, name = navigator.status(index), navigator.vehicles[index].name
            if not status.is_tracked:
                return f"there is no estimate of {name}"
            if sight := navigator.sight(index):  # Its covariance sets the margins.
                cause = why_unwatched(self._pointing, navigator.time_s)
                is_point = goal and target_model(goal).due_s is not None
                if is_point and sight.is_lost and sight.range_m < NEAR_M:
                    return f"{name} is lost from sight{cause}"
                # Blind, it still plans, but only to hold off.
                if sight.doubt and not (sight.is_blind and self.vehicle.thruster):
                    return sight.doubt + cause * (sight.is_lost or sight.acquired_s is None)
                continue
            if status.is_stale:
                age = wording.span(navigator.time_s - status.accepted_s)
                return f"the estimate of {name} is {age} old"
            if reason := _unsettled(status, name, _LEAST_UPDATES * to_burn):
                return reason
            sigma_m = navigator.sigmas(index).position_m
            if not sigma_m <= self._settings.parameters.max_position_sigma_m:
                return f"the position of {name} is uncertain by {wording.length(sigma_m)}"
        return self._pointing.inhibit()

    def avoidance_inhibit(self) -> str | None:
        """No estimate is too old or too uncertain for that: its covariance sets the margins."""
        navigator = self._navigator
        status, name = navigator.status(self._index), self.vehicle.name
        if not status.is_tracked:
            return f"there is no estimate of {name}"
        unsettled = None if status.is_stale else _unsettled(status, name, _LEAST_UPDATES)
        return unsettled or self._pointing.inhibit()

    def request_to_avoid(
        self, avoidance: Intervention, earliest_ns: int, closed_s: Spans
    ) -> PlanningRequest:
        """Avoidance may spend what the budget and the disposal's reserve hold back."""
        request = self.request(avoidance, earliest_ns, self.others, closed_s)
        no_turns = {"max_off_pointing": 0.0} if self._pointing.must_avoid_as_it_lies else {}
        limits = request.vehicle.limits.model_copy(update={"dv_budget_m_s": None, **no_turns})
        _, radial_m, along_m, across_m = self._navigator.estimate(self._index).sigmas_m
        return replace(
            request,
            vehicle=request.vehicle.model_copy(update={"limits": limits}),
            disposal=None,
            sigmas_rtn_m=(radial_m, along_m, across_m),
        )

    def request(
        self,
        purpose: Goal | Intervention,
        earliest_ns: int,
        neighbours: Sequence[int] = (),
        closed_s: Spans = (),
    ) -> PlanningRequest:
        """For a first pass. `closed_s` adds to the vehicle's `no_burn_s`."""
        goal, intervention = (purpose, None) if isinstance(purpose, Goal) else (None, purpose)
        navigator, concerned = self._navigator, self.concerned(goal)
        own, status, sigmas = (
            self.own(),
            navigator.status(self._index),
            navigator.sigmas(*concerned),
        )
        mass_kg = own.firings[-1].final_mass_kg if own.firings else status.mass_kg
        whole, later_goals = (
            navigator.whole_environment,
            self._later_goals(self.vehicle.name),
        )
        earliest_s = to_s(max(earliest_ns, self._queue.free_ns))
        if own.holds:
            own = replace(own, holds=self._pointing.holds_until(earliest_s))
        return PlanningRequest(
            epoch=navigator.model.epoch,
            environment=navigator.model.environment,
            vehicle=_with_windows(self._pointing.vehicle, closed_s, own.time_s),
            goal=goal,
            intervention=intervention,
            own=own,
            mass_kg=mass_kg,
            earliest_s=earliest_s,
            reference=self._forecast(concerned[1]) if concerned[1:] else None,
            neighbours=tuple(self._forecast(i) for i in neighbours if navigator.is_tracked(i)),
            sighted=self._sighted(concerned[-1]),
            spent_m_s=navigator.spent_m_s(self._index, mass_kg),
            thrust_scale=status.thrust_scale,
            lead_s=to_s(self._settings.lead_ns),
            cycle_s=to_s(self._settings.cycle_ns),
            a_sigma_m=sigmas.a_m,
            position_sigma_m=sigmas.position_m,
            drag_sigma_m2_kg=abs(float(navigator.covariance(self._index)[-1, -1])) ** 0.5,
            model_error_m_s2=navigator.model_error_m_s2(self._index),
            whole_environment=None if whole == navigator.model.environment else whole,
            disposal=next((later for later in later_goals if is_disposal(later.target)), None),
            conjunctions=self._conjunctions(),
            commit_lead_s=self._settings.parameters.commit_lead_s,
            reaction_s=self._settings.parameters.reaction_s,
            fired=self._fired(status.thrust_scale, mass_kg),
            away_s=tuple(self._pointing.away_s(own.time_s)),
        )

    def _sighted(self, chief: int) -> Sighted | None:
        navigator = self._navigator
        if not (sight := navigator.sight(chief)) or sight.acquired_s is None:
            return None
        return Sighted(
            navigator.relative_covariance(self._index, chief),
            sight.acquired_s,
            sight.is_range_known,
            sight.is_blind,
            sight.doubted_s,
            navigator.sigmas(self._index).position_m,
        )

    def _fired(self, scale: float, mass_kg: float) -> tuple[FiniteBurn, ...]:
        """Only their times and directions matter, so all are given the same mass."""
        burns = ((b, np.multiply(scale, b.force_rtn_n)) for b in self._queue.recent_burns())
        firings = (
            FiniteBurn(burn.start_s, burn.duration_s, tuple(force_n.tolist()), mass_kg, 0.0)
            for burn, force_n in burns
        )
        return tuple(firing.flown_by(Turning.of(self.vehicle)) for firing in firings)

    def request_after(
        self,
        progress: GoalProgress,
        earliest_ns: int,
        neighbours: Sequence[int] = (),
        closed_s: Spans = (),
        to_plan: bool = True,
    ) -> PlanningRequest:
        """For a goal that has got this far. Unless it is `to_plan`, it serves only for an error."""
        if progress.glide:  # Its corridor takes the place of the chief's keep-out.
            neighbours = [i for i in neighbours if i not in self.concerned(progress.goal)]
        first = self.request(progress.flown_goal, earliest_ns, neighbours, closed_s)
        coasting = progress.coast_reference(self._navigator.model, first)
        return replace(
            first,
            reference=coasting or first.reference,
            has_begun=progress.stage is not Stage.ACCEPTED,
            passes_flown=progress.passes.count,
            origin_s=progress.origin_s if coasting else first.own.time_s,
            placed_s=progress.placed_s,
            holding=progress.is_keeping,
            keeping=progress.keeping,
            group=self._group(self.vehicle.name, progress.goal, progress.is_keeping, to_plan),
            steering=progress.steering,
            glide=progress.glide,
        )

    def excess_m(self, progress: GoalProgress) -> tuple[float | None, bool]:
        """How far outside the goal's tolerance it is, if known; whether noise could hide that."""
        if not all(map(self._navigator.is_tracked, self.concerned(progress.goal))):
            return None, False
        try:
            problem = Problem(
                request := self.request_after(
                    progress, to_ns(self._navigator.time_s), to_plan=False
                )
            )
            excess_m = problem.target_model.excess_m(problem.aim((), request.own.time_s))
        except Exception:  # A monitor must not stop the cycle. The next plan will name the cause.
            return None, False
        noise_m = _NOISE_SIGMAS * max(request.a_sigma_m, request.position_sigma_m)
        return max(excess_m, 0.0), excess_m > -noise_m


def _unsettled(status: FilterStatus, name: str, least_updates: int) -> str | None:
    if status.rejections > (status.updates >= _SETTLED_UPDATES):
        return f"the newest states of {name} disagree with its estimate"
    if status.updates < least_updates:
        return f"the estimate of {name} rests on a single state"
    return None


def _with_windows(vehicle: Vehicle, closed_s: Spans, now_s: float) -> Vehicle:
    if not closed_s:
        return vehicle
    windows = sorted(
        (max(start_s, 0.0), min(end_s, MAX_TIME_S))
        for start_s, end_s in (*vehicle.limits.no_burn_s, *closed_s)
        if end_s > now_s and start_s < MAX_TIME_S
    )
    limits = vehicle.limits.model_copy(update={"no_burn_s": tuple(windows[:_MOST_WINDOWS])})
    return vehicle.model_copy(update={"limits": limits})
