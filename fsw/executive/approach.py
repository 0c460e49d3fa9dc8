"""A spacecraft in its corridor: it joins the glideslope, waits for each go, and retreats."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fsw.dynamics.forces import Three
from fsw.executive.burn_events import BurnEvents
from fsw.executive.goal_manager import GoalManager
from fsw.executive.goal_progress import Go, GoalProgress
from fsw.executive.planning_inputs import PlanningInputs
from fsw.executive.refusal import RefusedError
from fsw.executive.sequencer import Sequencer
from fsw.executive.states import Phase
from fsw.guidance.approach.law import nominal_burns
from fsw.guidance.approach.route import arrival_s, glide_from, is_in_reach, terms_of, timed
from fsw.guidance.constraints.corridor import clearance_m, closing_m_s, half_width_m, hill_states
from fsw.guidance.plan import Plan
from fsw.guidance.problem import Problem
from fsw.guidance.request import Intervention, PlanningRequest, Priority
from fsw.navigation.navigator import Navigator
from fsw.planning.job import PlanningResult
from fsw.planning.settings import Settings
from fsw.telemetry.outbox import Outbox
from interfaces import wording
from interfaces.astro.arrays import Array
from interfaces.messages.corridor import Corridor
from interfaces.messages.targets import HillTarget
from interfaces.messages.telemetry import ApproachStatus, Figures, GoalState
from interfaces.timebase import NEVER_NS, to_s

RETREAT = Intervention(Priority.RETREAT)
_CLOSE_LEADS = 10  # A spacecraft that will be inside within so many check leads is as good as in.
_MOST_FAILURES = 8  # of a retreat's plans in a row


@dataclass
class Retreating:
    has_burnt: bool = False
    failures: int = 0
    safe_reason: str = ""  # Safe mode follows it, for this reason.
    is_thruster_sound: bool = True


@dataclass
class ApproachState:
    chief: str = ""
    corridor: Corridor | None = None  # From joining its glideslope until it is clear of it.
    station_m: Three | None = None  # The last point that was held. The next goal waits there.
    departure_m_s: Three | None = None  # The retreat that is ready, as a Hill velocity.
    unheld_ns: int = NEVER_NS  # With no goal, it waits until then for one.
    retreat: Retreating | None = None


class Approach:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        outbox: Outbox,
        inputs: PlanningInputs,
        goals: GoalManager,
        sequencer: Sequencer,
        make_safe: Callable[[str, bool], None],
        state: ApproachState,
    ) -> None:
        self._navigator, self._settings, self._outbox = navigator, settings, outbox
        self._inputs, self._goals, self._sequencer = inputs, goals, sequencer
        self._name, self._make_safe, self.state = inputs.vehicle.name, make_safe, state

    @property
    def partner(self) -> str | None:
        """The chief, while a corridor or a retreat takes the place of its keep-out."""
        return self.state.chief if self.state.corridor or self.state.retreat else None

    @property
    def offer(self) -> Go | None:
        """The approach that is published, and has not begun."""
        progress = self._goals.state.progress
        return progress.go if progress and progress.glide and not progress.glide.has_go else None

    @property
    def next_ns(self) -> int:
        return self.offer.decide_ns if self.offer else self.state.unheld_ns

    def status(self) -> ApproachStatus | None:
        state, progress = self.state, self._goals.state.progress
        status = partial(ApproachStatus, keep_out_m=self._inputs.vehicle.limits.keep_out_m)
        if state.retreat:
            return status(chief=state.chief, corridor=state.corridor, stage="retreating")
        if not (progress and progress.goal.corridor):
            return None
        corridor, target = terms_of(progress.goal)
        status = partial(status, chief=target.chief, corridor=corridor)
        if progress.is_keeping or self.offer:
            return status(stage="waiting" if self.offer else "holding")
        return status(stage="closing" if progress.glide else "transfer")

    def hill_state(self, chief: str = "") -> Array:
        navigator = self._navigator
        crafts = (
            navigator.craft(navigator.index[n]) for n in (chief or self.state.chief, self._name)
        )
        return hill_states(*(np.array([craft.state]) for craft in crafts))[0]

    def is_close(self) -> bool:
        return self.close_state() is not None

    def steers_by(self, other: str) -> bool:
        """Whether its safety rests on the estimate of that one, as no coast of its own is safe."""
        return self.partner == other and (not self.state.retreat or self.is_close())

    @property
    def awaits_sight(self) -> bool:
        """A prior may have the chief on the wrong side, so no retreat is flown on that alone."""
        navigator = self._navigator
        if not (sight := navigator.sight(navigator.index[self.state.chief])):
            return False
        seer = navigator.vehicles[sight.observer]
        return sight.acquired_s is None and bool(seer.camera or seer.ranger)

    def close_state(self) -> Array | None:
        """Its Hill state, if it is inside its partner's keep-out distance, or about to be."""
        if not (self.partner and self._can_see(self.partner)):
            return None
        state = self.hill_state()
        soon_m = max(closing_m_s(state), 0.0) * _CLOSE_LEADS * to_s(self._settings.lead_ns)
        is_close = math.hypot(*state[:3]) - soon_m < self._inputs.vehicle.limits.keep_out_m
        return state if is_close else None

    def step(self) -> bool:
        """After the phases. Returns whether it has given them new work."""
        state, goals, progress = self.state, self._goals, self._goals.state.progress
        if self._settings.parameters.shadow:
            state.corridor = state.retreat = None
        elif state.retreat and not goals.is_avoiding:
            goals.avoid("the retreat goes on", RETREAT)
            return True
        elif progress and self.offer and self._outbox.time_ns >= self.offer.decide_ns:
            self._decide(progress)
            return True
        elif state.corridor and not (state.retreat or (progress and progress.glide)):
            return self._without_a_glideslope(progress)
        state.unheld_ns = NEVER_NS
        return False

    def _without_a_glideslope(self, progress: GoalProgress | None) -> bool:
        """It retreats, unless the next goal is about to take over."""
        state, now_ns = self.state, self._outbox.time_ns
        if progress:
            state.unheld_ns = NEVER_NS
            if progress.goal.corridor and self._goals.state.phase is Phase.WAITING:
                return False
        else:
            state.unheld_ns = min(state.unheld_ns, now_ns + self._settings.lead_ns)
            if now_ns < state.unheld_ns:
                return False
        state.unheld_ns = NEVER_NS
        if is_close := self.is_close():
            self.retreat("no goal in hand keeps it in the corridor")
        else:
            state.corridor = None
        return is_close

    # The glideslope

    def follow(self, progress: GoalProgress, is_new_pass: bool) -> None:
        """Before a plan: join the glideslope or leave it, and lay it anew if it has strayed."""
        goal, state, glide = progress.goal, self.state, progress.glide
        if goal.corridor and (glide or is_new_pass):
            corridor, target = terms_of(goal)
            x, y, z, *velocity_m_s = self.hill_state(target.chief).tolist()
            here_m, room_m = (x, y, z), half_width_m(corridor, math.hypot(x, y, z))
            if is_new_pass and not is_in_reach(
                goal, self._inputs.vehicle.limits.keep_out_m, here_m
            ):
                progress.take_glide(None)
            elif not glide:
                station_m = state.station_m if state.chief == target.chief else None
                if (
                    station_m
                    and math.dist(here_m, station_m) < clearance_m(corridor, station_m) / 2
                ):
                    here_m = station_m
                self._lay(progress, here_m, math.dist(here_m, target.position_m) < goal.tolerance_m)
                state.chief, state.corridor, state.station_m = target.chief, corridor, None
            elif glide.has_go and math.dist(here_m, *glide.positions_m([self._now_s])) > room_m:
                self._lay_under_way(progress, here_m, velocity_m_s)
        if progress.is_keeping and isinstance(goal.target, HillTarget) and not state.retreat:
            state.chief, state.station_m = goal.target.chief, goal.target.position_m

    def approve(self, number: int) -> bool:
        """Returns whether that is the number of the approach."""
        if not ((offer := self.offer) and offer.number == number):
            return False
        if not offer.awaits_approval:
            raise RefusedError(f"plan {number} waits for no approval")
        offer.awaits_approval = False
        return True

    def veto(self, number: int | None) -> bool:
        """Stop where it is, and publish the approach anew. False if the veto is of no approach."""
        progress = self._goals.state.progress
        if not (progress and progress.go and (glide := progress.glide)) or progress.is_keeping:
            return False
        if number not in (None, progress.go.number):
            return False
        text, figures = "it holds where it is, for another go", Figures(plan=progress.go.number)
        self._outbox.event(self._name, "info", "plan-vetoed", text, figures)
        x, y, z = glide.positions_m([self._now_s])[0].tolist()
        self._lay(progress, (x, y, z), has_go=False)
        self._goals.check_now(is_job_outdated=True)
        return True

    def _decide(self, progress: GoalProgress) -> None:
        assert progress.glide
        assert progress.go
        if progress.go.awaits_approval:
            figures = Figures(plan=progress.go.number)
            text = f"plan {figures.plan} was not approved in time; it holds where it is"
            self._outbox.event(self._name, "warning", "plan-lapsed", text, figures)
            self._lay(progress, progress.glide.origin_m, has_go=False)
        else:
            progress.take_glide(replace(progress.glide, has_go=True), progress.go)
            self._goals.check_now(is_job_outdated=True)

    def _problem_of(self, progress: GoalProgress) -> Problem:
        burn_ns = self._settings.soonest_burn_ns(self._outbox.time_ns)
        return Problem(self._inputs.request(progress.goal, burn_ns))

    def _lay_under_way(
        self, progress: GoalProgress, origin_m: Three, velocity_m_s: list[float]
    ) -> None:
        """From where it is and at its present speed, so that it does not stop to start again."""
        problem = self._problem_of(progress)
        glide = glide_from(problem, origin_m, self._now_s).joined_at(velocity_m_s)
        progress.take_glide(timed(problem, glide), progress.go)

    def _lay(self, progress: GoalProgress, origin_m: Three, has_go: bool) -> None:
        goal, settings, now_ns = progress.goal, self._settings, self._outbox.time_ns
        has_go = has_go or not goal.notice_s
        start_ns = (
            settings.soonest_burn_ns(now_ns) if has_go else settings.first_burn_ns(goal, now_ns)
        )
        problem = self._problem_of(progress)
        glide = timed(problem, glide_from(problem, origin_m, to_s(start_ns)))
        if has_go:
            progress.take_glide(glide, progress.go)
            return
        burns, end_s = nominal_burns(problem, glide), arrival_s(problem, glide)
        firings = tuple(problem.propulsion.firings(burns))
        way = " to ".join(wording.length(math.hypot(*end_m)) for end_m in (origin_m, glide.point_m))
        result = PlanningResult(
            Plan(burns, end_s, remark=f"down the corridor from {way}"), firings, end_s
        )
        number = self._sequencer.next_number()
        BurnEvents(settings, self._outbox, self._name).planned(
            problem.request, result, progress.id, number
        )
        decide_ns = max(settings.check_ns(burns[0], firings[0], end_s), now_ns + 1)
        go = Go(number, decide_ns, goal.needs_approval, burns)
        progress.take_glide(replace(glide, has_go=False), go)

    # The retreat

    def choose_partner(self) -> None:
        """For a retreat by telecommand: the nearest neighbour. Raises RefusedError."""
        if not self._inputs.vehicle.limits.keep_out_m:
            raise RefusedError("a retreat goes beyond the keep-out distance; set keep_out_m")
        if not self.partner:
            names = (self._navigator.vehicles[index].name for index in self._inputs.others)
            if not (seen := list(filter(self._can_see, names))):
                raise RefusedError("it knows of no neighbour to retreat from")
            self.state.chief = min(seen, key=lambda name: math.hypot(*self.hill_state(name)[:3]))
            self.state.departure_m_s = None

    def is_inside(self) -> bool:
        """As `is_close`. With no partner, a chief or an object that it is so near becomes that."""
        navigator, vehicle = self._navigator, self._inputs.vehicle
        if self.partner or self._settings.parameters.shadow or not vehicle.thruster:
            return self.is_close()
        progress, tracks = self._goals.state.progress, navigator.tracks
        chiefs = self._inputs.concerned(progress.goal if progress else None)[1:]
        seen = [i for i in (*chiefs, *tracks) if i not in tracks or tracks[i].is_range_known]
        for name in filter(self._can_see, (navigator.vehicles[index].name for index in seen)):
            if math.hypot(*self.hill_state(name)[:3]) < vehicle.limits.keep_out_m:
                self.state.chief, self.state.departure_m_s = name, None
                return True
        return False

    def retreat(self, reason: str, goal_state: GoalState | None = None) -> Retreating:
        """The goal in hand ends in this state; with none, it waits for the retreat's end."""
        state, progress = self.state, self._goals.state.progress
        if progress and goal_state:
            self._goals.end_goal(goal_state, reason)
        elif progress:
            progress.take_glide(None)
        if not state.retreat:
            range_m = math.hypot(*self.hill_state()[:3])
            text = f"{reason}; it retreats from {state.chief}, at {wording.length(range_m)}"
            text += " by its prior, and fires once it has seen it" * self.awaits_sight
            figures = Figures(other=state.chief, miss_m=range_m)
            self._outbox.event(self._name, "warning", "retreat-started", text, figures)
            state.retreat, state.station_m = Retreating(), None
            self._goals.avoid(reason, RETREAT)
        return state.retreat

    def stop(self) -> None:
        """Its burns are stopped. If it is left in its corridor, it retreats once it may."""
        self.state.corridor = self.state.corridor if self.is_close() else None
        self.state.retreat, self.state.unheld_ns = None, NEVER_NS

    def for_retreat(self, request: PlanningRequest) -> PlanningRequest:
        state = self.state
        chief = next((other for other in request.neighbours if other.name == state.chief), None)
        has_burnt = bool(state.retreat and state.retreat.has_burnt)
        return replace(request, reference=chief, has_begun=has_burnt)

    def take_departure(self) -> Three | None:
        """The ready retreat, once. It is for a spacecraft that is still where it was made."""
        departure_m_s, self.state.departure_m_s = self.state.departure_m_s, None
        return departure_m_s if self.is_close() else None

    def take_result(self, request: PlanningRequest, result: PlanningResult) -> None:
        """Of any plan of this spacecraft's, made or not."""
        plan, retreat = result.plan, self.state.retreat
        if request.glide and plan:
            self.state.departure_m_s = plan.departure_m_s
        if not (retreat and request.intervention == RETREAT):
            return
        retreat.has_burnt |= bool(result.firings)
        retreat.failures = 0 if plan else retreat.failures + 1
        is_over = bool(plan and not plan.burns and plan.review_s is None)
        if is_over:
            text = f"it is on a passively safe orbit, clear of {self.state.chief}"
            self._outbox.event(
                self._name, "info", "retreat-ended", text, Figures(other=self.state.chief)
            )
        if is_over or retreat.failures >= _MOST_FAILURES:
            self.state.corridor = self.state.retreat = None
            if retreat.safe_reason:
                self._make_safe(retreat.safe_reason, retreat.is_thruster_sound)

    @property
    def _now_s(self) -> float:
        return to_s(self._outbox.time_ns)

    def _can_see(self, other: str) -> bool:
        return all(
            self._navigator.is_tracked(self._navigator.index[n]) for n in (self._name, other)
        )
