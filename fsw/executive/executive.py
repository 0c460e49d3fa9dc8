"""One spacecraft's executive: it puts together the parts that fly it, and runs them."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import partial

from fsw.dynamics.onboard import SpacecraftState
from fsw.executive.approach import Approach
from fsw.executive.burn_events import BurnEvents
from fsw.executive.camera import aim_camera
from fsw.executive.conjunction_events import ConjunctionEvents
from fsw.executive.conjunction_watch import ConjunctionWatch
from fsw.executive.decisions import Decisions
from fsw.executive.executive_state import ExecutiveState
from fsw.executive.goal_manager import ESCAPE, GoalManager
from fsw.executive.goal_progress import GoalProgress
from fsw.executive.manual_burns import ManualBurns
from fsw.executive.mode_manager import ModeManager
from fsw.executive.phase_runner import PhaseRunner
from fsw.executive.planning_inputs import FleetContext, PlanningInputs
from fsw.executive.pointing import Pointing
from fsw.executive.refusal import RefusedError
from fsw.executive.sequencer import Sequencer
from fsw.executive.states import Trigger
from fsw.executive.valve_guard import guard_valve
from fsw.guidance.request import Intervention
from fsw.navigation.navigator import Navigator
from fsw.planning.planner import Planner
from fsw.planning.scheduler import JobScheduler
from fsw.planning.settings import Settings
from fsw.telemetry.housekeeping import Activity, coming
from fsw.telemetry.outbox import Outbox
from fsw.vehicle.command_queue import ThrusterCommandQueue
from fsw.vehicle.propulsion import NO_THRUSTER
from interfaces.config.flight import Parameters
from interfaces.config.vehicle import Thruster
from interfaces.messages.attitude import Point, PointStatus
from interfaces.messages.conjunctions import Conjunction
from interfaces.messages.cycles import ActuatorCommand
from interfaces.messages.targets import chief_of
from interfaces.messages.telecommands import ManualBurn
from interfaces.messages.thrusters import (
    BurnStatus,
    Cancel,
    Fire,
    Isolate,
    ThrusterStatus,
    ValveStatus,
    is_of_a_branch_valve,
)
from interfaces.timebase import NEVER_NS, to_ns, to_s

_SAME_BURN_NS = to_ns(60)  # Check points can mend a plan whose burn was sent this far off.
_FOREIGN = "an earlier flight process sent other commands"


class Executive:
    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        outbox: Outbox,
        fleet: FleetContext,
        planner: Planner,
        name: str,
        state: ExecutiveState,
    ) -> None:
        self.name, self.index, self.state = name, navigator.index[name], state
        self._navigator, self._outbox = navigator, outbox
        self._settings = settings = copy(settings)  # Its lead times are its own vehicle's.
        self._say = partial(outbox.event, name)
        self._queue = queue = ThrusterCommandQueue(
            name, self._thruster, self._say, outbox.date, state.queue
        )
        self.pointing = pointing = Pointing(navigator, self.index, settings, queue, state.pointing)
        self.tune(settings.parameters)
        events = BurnEvents(settings, outbox, name)
        self.sequencer = sequencer = Sequencer(settings, events, queue, pointing, state.sequencer)
        self.inputs = inputs = PlanningInputs(
            navigator, settings, self.index, queue, pointing, fleet, state.conjunctions.known
        )
        scheduler = JobScheduler(planner, f"plan of {name}", state.scheduler)
        self._manual = manual = ManualBurns(
            settings, outbox, inputs, events, queue, planner, state.manual
        )
        parts = settings, outbox, inputs, scheduler, sequencer, queue
        self.goals = GoalManager(*parts, state.goals)
        self.approach = approach = Approach(
            navigator,
            settings,
            outbox,
            inputs,
            self.goals,
            sequencer,
            lambda reason, is_sound: self.modes.enter_safe(reason, is_thruster_sound=is_sound),
            state.approach,
        )
        self._phases = PhaseRunner(*parts, self.goals, approach, manual.reserved_s)
        self.decisions = Decisions(outbox, inputs, self.goals, sequencer, manual, queue, approach)
        reviews = JobScheduler(planner, f"conjunctions of {name}", state.conjunctions.review)
        self._watch = ConjunctionWatch(
            settings, ConjunctionEvents(outbox, name), self, queue, reviews, state.conjunctions
        )
        parts_to_stop = self.goals, approach, manual, queue, self._watch
        self.modes: ModeManager = ModeManager(
            settings, outbox, inputs, *parts_to_stop, self.start_afresh, state
        )

    def tune(self, parameters: Parameters) -> None:
        if self.is_shadow and not parameters.shadow and self.progress:
            self.progress.plan_from(0)
        self._settings.tune(parameters, self.pointing.vehicle)

    def _thruster(self) -> Thruster:
        return self._navigator.vehicles[self.index].thruster or NO_THRUSTER

    def step(self, may_plan: bool, is_link_up: bool) -> None:
        """`may_plan` is false while a neighbour makes a plan that this one's must keep clear of."""
        state, queue, now_ns = self.state, self._queue, self.now_ns
        queue.follow(now_ns)
        was_shut = queue.valves.state.is_shut_between_burns
        if checked := self._manual.step(self.goals.is_avoiding):
            self.goals.expect_other_burns("a manual burn is ordered")
            queue.place(*checked, is_manual=True)
        self._watch.step(now_ns)
        goal_ns = self._phases.step(may_plan).until_ns
        if not self.is_safe and self.approach.step():
            goal_ns = self._phases.step(may_plan).until_ns
        goal_ns = min(goal_ns, self.approach.next_ns)
        if was_shut and not queue.valves.state.is_shut_between_burns and not self.is_safe:
            # Forecasts must hold the new order from now on.
            opened = ValveStatus(spacecraft=self.name, closed=False, since_ns=now_ns)
            self._navigator.take_status(opened)
        guard_ns = NEVER_NS
        if not (self.is_safe or self.is_shadow):
            guard_ns = guard_valve(self._navigator, self.index, self._settings, queue, now_ns)
        wake_ns = max(min(goal_ns, self._manual.next_ns, self._watch.next_ns(now_ns)), now_ns + 1)
        self.modes.end_safe_avoidance()
        turn_ns, command_ns = self._point() if self.inputs.vehicle.body else (NEVER_NS, NEVER_NS)
        self._outbox.commands += queue.unanswered()
        awaits_answer = queue.awaits_answer
        for status in queue.presume(now_ns, self._settings.cycle_ns, is_link_up):
            if not is_of_a_branch_valve(status):
                self._navigator.take_status(status)
        if queue.is_isolation_overdue:
            reason = "the valves did not answer, so the failed branch may not be isolated"
            self.modes.make_safe(reason)
        if awaits_answer:
            state.wake_ns, state.quiet_until_ns = now_ns + 1, now_ns
        else:  # A command comes only with a job's result.
            has_job = self.is_planning or state.manual.scheduler.job
            job_ns = 0 if has_job else self._settings.planning_ns
            state.wake_ns = min(wake_ns, queue.next_edge_ns, guard_ns, turn_ns)
            state.quiet_until_ns = min(wake_ns + job_ns, command_ns)
        self.modes.follow_activity()

    def _point(self) -> tuple[int, int]:
        """As `Pointing.step`. A command is repeated in every cycle until it is answered."""
        now_ns, share = self.now_ns, self.pointing.state.slew_share
        look_ns = aim_camera(self._navigator, self.index, self.pointing, self.leader)
        turn_ns, command_ns = self.pointing.step(now_ns)
        times_ns = min(turn_ns, look_ns), min(command_ns, look_ns)
        if self.pointing.state.slew_share != share:
            self.tune(self._settings.parameters)
        self._outbox.commands += (commands := self.pointing.queue.unanswered())
        return (now_ns + 1, now_ns) if commands else times_ns

    def take_point_status(self, status: PointStatus) -> None:
        """The pointing monitor sees to whatever then goes wrong."""
        if self.pointing.queue.take_status(status) and status.state == "rejected":
            text = f"attitude command {status.id} was rejected" + f": {status.reason}" * bool(
                status.reason
            )
            self._outbox.throttled_event(self.name, "warning", "pointing-rejected", text)
        self.wake()

    def wake(self) -> None:
        self.state.wake()

    def take_status(self, status: ThrusterStatus) -> None:
        if isinstance(status, BurnStatus):
            is_to_come = status.start_ns + status.duration_ns > self.now_ns
            if status.state == "accepted" and status.duration_ns and is_to_come:
                terms = status.model_dump(exclude={"kind", "state", "reason"})
                self.amend_orders((), [Fire(**terms, expires_ns=status.start_ns)])
        elif self._queue.valves.is_closed_unasked(status) and not self.is_safe:
            reason = "the isolation valve was closed unasked"
            if status.branch is None or not self.switch_branch(reason):
                self.modes.make_safe(reason, is_thruster_sound=status.branch is None)
        if trouble := self._queue.take_status(status):
            self._outbox.event(self.name, "warning", "burn-failed", trouble)
            self.goals.retry(trouble)
        self.wake()

    def amend_orders(
        self, unsent: Sequence[Fire], sent: Sequence[ActuatorCommand], skip_ids: int = 0
    ) -> None:
        """Make the queue agree with the commands that really reached the thruster."""
        queue, now_ns = self._queue, self.now_ns
        removed = {fire.id: fire.start_ns for fire in reversed(unsent) if queue.withdraw(fire)}
        added = {c.id: c for c in sent if isinstance(c, Fire) and not queue.knows(c.id)}
        if removed.keys() != added.keys() or any(
            abs(fire.start_ns - removed[fire.id]) > _SAME_BURN_NS for fire in added.values()
        ):
            self.goals.expect_other_burns(_FOREIGN)
        for fire in added.values():
            queue.adopt(fire)
        for command in sent:
            is_shut = self.is_safe or queue.valves.state.is_shut_between_burns
            if isinstance(command, Cancel) and queue.adopt_cancel(command.id, now_ns):
                self.goals.expect_other_burns(_FOREIGN)
            elif isinstance(command, Point):
                self.pointing.queue.adopt(command)
            elif isinstance(command, Isolate) and command.closed and not is_shut:
                self.modes.enter_safe("an earlier flight process closed the isolation valve")
        queue.skip_ids(skip_ids)
        self.wake()

    # What telecommands may ask. Each raises RefusedError before it changes anything.

    def burn(self, command_id: str, burn: ManualBurn) -> None:
        self.modes.require_not_safe()
        self._require_a_thruster()
        if self.is_shadow:
            raise RefusedError("a shadow orders no burn; set the parameter shadow to 0 first")
        self._manual.take(command_id, burn)
        self.goals.check_now(is_job_outdated=True)  # The plan must leave it room.

    def warn(self, conjunction: Conjunction) -> None:
        self._watch.take(conjunction, self.now_ns)

    def select_branch(self, branch: int) -> None:
        self._require_a_thruster()
        if branch >= (count := self._thruster().branches) or count == 1:
            choice = "one thruster branch" if count == 1 else f"{count} thruster branches, from 0"
            raise RefusedError(f"{self.name} has {choice}")
        if self._queue.valves.is_moving:
            raise RefusedError("a valve has yet to answer its last command")
        self.start_afresh("another thruster branch is chosen")
        self._queue.valves.select(branch)
        self._say("info", "branch-switched", f"branch {branch} is used, by telecommand")

    def start_afresh(self, reason: str) -> None:
        """The vehicle has changed: stop every burn, and plan the goal anew."""
        self.goals.expect_other_burns(reason)
        self._queue.cancel(self.now_ns, manual_too=True)
        self.tune(self._settings.parameters)
        self.wake()

    def _require_a_thruster(self) -> None:
        if not self.inputs.vehicle.thruster:
            raise RefusedError(f"{self.name} has no thruster")

    @property
    def now_ns(self) -> int:
        return self._outbox.time_ns

    @property
    def is_safe(self) -> bool:
        return self.modes.is_safe

    @property
    def is_shadow(self) -> bool:
        return bool(self._settings.parameters.shadow)

    @property
    def branch(self) -> int:
        return self.state.queue.valves.branch

    @property
    def takes_turns(self) -> bool:
        """Those with a keep-out distance plan in turn, so that each sees the others' plans."""
        return bool((limits := self.inputs.vehicle.limits).keep_out_m or limits.keep_clear_m)

    @property
    def holds_the_turn(self) -> bool:
        job = self.state.scheduler.job
        return bool(job and not (job.plan or job.request.holding) and self.takes_turns)

    def goes_before(self, holder: "Executive") -> bool:
        """Avoidance does not wait for the turn of a plan that is late."""
        is_late = holder.state.scheduler.late_ns > 0
        return self.goals.is_avoiding and not holder.goals.is_avoiding and is_late

    @property
    def awaits_approval(self) -> bool:
        return bool(
            (manoeuvre := self.state.sequencer.manoeuvre)
            and manoeuvre.awaits_approval
            and (manoeuvre.firings or manoeuvre.plan.turned_s)
        )

    def forecast(self, unapproved: bool = True) -> SpacecraftState:
        """The spacecraft with its ordered burns, and then those that it plans."""
        own, progress = self.inputs.own(), self.state.goals.progress
        manoeuvre = self.state.sequencer.manoeuvre
        is_leaving = bool(progress and not (manoeuvre or progress.passes.count))
        is_flown = manoeuvre and (unapproved or not manoeuvre.awaits_approval)
        planned = manoeuvre.firings if manoeuvre and is_flown else ()
        firings = *own.firings, *planned, *self._manual.firings
        firings = tuple(sorted(firings, key=lambda firing: firing.start_s))
        if firings == own.firings and not is_leaving:
            return own
        return replace(own, firings=firings, is_leaving=is_leaving)

    def activity(self) -> Activity:
        progress, pending = self.state.goals.progress, self.sequencer.pending
        burns = pending.plan.burns if pending else ()
        waiting = self.approach.offer or (
            self.sequencer.manoeuvre if self.awaits_approval else None
        )
        return Activity(
            self.state.mode,
            progress.id if progress else None,
            progress.known_error_m if progress else None,
            self.sequencer.next_burn,
            coming(burns),
            len(burns),
            coming(progress.outlook if progress else ()),
            self.branch,
            waiting.number if waiting and waiting.awaits_approval else None,
            self.state.conjunctions.statuses(),
            max(progress.goal.axis_tolerances_m) if progress else None,
            approach=self.approach.status(),
            off_pointing_share=self.pointing.away_share(to_s(self.now_ns)),
        )

    @property
    def leader(self) -> str | None:
        """The chief of the goal in hand."""
        progress = self.state.goals.progress
        return chief_of(progress.goal.target) if progress else None

    def follow_leader(self) -> None:
        """The leader has a new plan, which this one's must allow for. A group plans in step."""
        if not (self.progress and self.progress.steering):
            self.goals.check_now(is_job_outdated=True)
            self.wake()

    # What fault protection may ask; `fsw.fdir.findings.Protected` describes each.

    def may_escape(self, approach_s: float) -> bool:
        pending = self.sequencer.pending
        comes_first = pending and approach_s < pending.firings[0].start_s
        return not self.goals.is_avoiding or bool(
            self.goals.is_avoiding_a_collision and comes_first
        )

    @property
    def escape_ns(self) -> int | None:
        return self.state.goals.escape_ns

    @property
    def progress(self) -> GoalProgress | None:
        return self.state.goals.progress

    def hindrance(self) -> str:
        progress = self.progress
        if self._queue.awaits_answer:
            return "the thruster has not answered"
        if self.pointing.is_stuck:
            return "its body does not turn as it is told to"
        if not progress:
            return self.inputs.avoidance_inhibit() or ""
        if inhibit := self.inputs.navigation_inhibit(progress.goal, to_burn=False):
            return inhibit
        if progress.goal.needs_approval and (self.awaits_approval or not self.sequencer.pending):
            return "its plans fly only if they are approved"
        if progress.steering:
            return progress.steering.trouble or progress.trouble
        is_idle = self.state.sequencer.manoeuvre and not self.forecast().firings
        return progress.trouble or "the plan in hand has no burn" * bool(is_idle)

    @property
    def may_avoid(self) -> bool:
        return self.modes.may_avoid

    @property
    def is_planning(self) -> bool:
        return self.state.scheduler.job is not None

    @property
    def planned_until_s(self) -> float:
        progress, pending = self.state.goals.progress, self.sequencer.pending
        return pending.arrival_s if progress and pending and not progress.is_keeping else math.inf

    def heed(self, neighbours: Sequence[int]) -> None:
        self.goals.heed(list(neighbours))

    def check_plan(self) -> None:
        self.goals.check_now()
        self.wake()

    def screen(self) -> None:
        self._watch.review_soon(self.now_ns)
        self.wake()

    def replan_goal(self, reason: str) -> None:
        if not (self.sequencer.is_published or self.is_planning):
            self.goals.check_now(start_over=reason)
            self.wake()

    def replan(self, index: int, reason: str) -> None:
        progress = self.state.goals.progress
        if index == self.index:
            self.screen()
        if progress and index in self.inputs.concerned(progress.goal):
            self.goals.check_now(start_over=reason, is_job_outdated=True)
            self.wake()

    def avoid(self, reason: str, avoidance: Intervention = ESCAPE) -> None:
        self.modes.avoid(reason, avoidance)

    def take_spare(self) -> bool:
        valves, thruster = self._queue.valves, self.inputs.vehicle.thruster
        spare = valves.spare(thruster.branches) if thruster else None
        if spare is None or self.is_safe or valves.is_isolating or self.state.approach.retreat:
            return False
        if is_due := self.approach.is_close():
            text = f"branch {valves.state.branch} may have failed, so it is isolated;"
            self._say("warning", "branch-switched", f"{text} branch {spare} flies the retreat")
            valves.change_to(spare)
        return is_due

    def stop_aimed_burns(self, reason: str) -> None:
        """They are planned anew once the body has had time to recover."""
        now_ns, state = self.now_ns, self.pointing.state
        was_avoiding = self.goals.is_avoiding
        self.tune(self._settings.parameters)  # A turn may now take longer.
        if state.aims and self._queue.burns():
            self._queue.clear_from(now_ns, now_ns)
            self.goals.retry(reason, to_s(max(state.excused_ns - now_ns, 0)) * (state.failures > 2))
            if was_avoiding:
                self.goals.on(Trigger.THREAT)
        self.wake()

    def switch_branch(self, reason: str) -> bool:
        """Isolate the branch in use and go on with another. False if there is none to use."""
        valves, now_ns = self._queue.valves, self.now_ns
        if valves.is_isolating:  # The finding is about the branch that is being shut already.
            return True
        spare = valves.spare(self._thruster().branches)
        if spare is None or self.is_safe:
            return False
        text = f"{reason}; branch {valves.state.branch} is isolated, and branch {spare} takes over"
        self._say("warning", "branch-switched", text)
        self.start_afresh(reason)
        self._queue.isolate_branch(spare, now_ns + self._settings.notice_ns)
        return True
