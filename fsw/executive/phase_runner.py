"""Takes the goal in hand through its phases, and puts an avoidance manoeuvre first."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from fsw.dynamics.onboard import period_s
from fsw.executive import shadow
from fsw.executive.approach import RETREAT, Approach
from fsw.executive.goal_manager import GoalManager
from fsw.executive.goal_progress import GoalProgress, Stage
from fsw.executive.planning_inputs import PlanningInputs, Spans
from fsw.executive.sequencer import Sequencer
from fsw.executive.states import Phase, Trigger
from fsw.guidance.plan import NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.request import Intervention, PlanningRequest
from fsw.guidance.targets import target_model
from fsw.planning.job import PlanningJob, PlanningResult
from fsw.planning.passes import Arrival
from fsw.planning.planner import Urgency
from fsw.planning.scheduler import JobScheduler
from fsw.planning.settings import Settings
from fsw.telemetry.outbox import Outbox
from fsw.vehicle.command_queue import ThrusterCommandQueue
from interfaces.messages.telecommands import Goal
from interfaces.messages.telemetry import Figures, Severity
from interfaces.timebase import NEVER_NS, to_ns, to_s

_RETRY_ORBITS, _LONGEST_RETRY_S = 1 / 16, 3600.0  # The wait, for the geometry to change.
_DRIFT_SIGMAS = 40  # In an orbit, a 4σ error in a drifts this many σ along the track.
_ORIGIN_SIGMAS, _ORIGIN_WAIT_SHARE = 4, 0.1  # The second is of the time that a goal has.
_ORIGIN_STEP_SHARE = 0.25  # of the time flown, so that a transfer of months takes few steps
_RECOVERY_ORBITS = 1 / 8  # For the estimate of a to recover from a burn, before keeping plans.


class Wait(NamedTuple):
    """A phase has nothing to do before this time, unless an input wakes it."""

    until_ns: int


_NEXT_CYCLE, _FOR_AN_INPUT = Wait(0), Wait(NEVER_NS)


class PhaseRunner:
    def __init__(
        self,
        settings: Settings,
        outbox: Outbox,
        inputs: PlanningInputs,
        scheduler: JobScheduler[PlanningJob],
        sequencer: Sequencer,
        queue: ThrusterCommandQueue,
        goals: GoalManager,
        approach: Approach,
        reserved_s: Callable[[], Spans],
    ) -> None:
        """`reserved_s` gives the times that manual burns need."""
        self._settings, self._outbox, self._inputs = settings, outbox, inputs
        self._scheduler, self._sequencer, self._queue = scheduler, sequencer, queue
        self._goals, self._state, self._approach = goals, goals.state, approach
        self._name, self._reserved_s = inputs.vehicle.name, reserved_s

    def step(self, may_plan: bool) -> Wait:
        """Go through the phases until one has to wait."""
        while not (wait := self._run_phase(may_plan)):
            pass
        return wait

    # Each phase's work. It either changes the phase, or says what it waits for.

    def _run_phase(self, may_plan: bool) -> Wait | None:
        progress = self._state.progress
        match self._state.phase:
            case Phase.IDLE:
                return _FOR_AN_INPUT
            case Phase.PLANNING | Phase.CHECKING | Phase.AVOIDANCE_PLANNING:
                return self._take_result()
            case Phase.AVOIDANCE_WAITING:
                return self._start_avoidance(may_plan)
            case Phase.AVOIDING:
                return self._finish_avoidance()
            case _ if progress is None:  # There was only the avoidance manoeuvre.
                self._goals.on(Trigger.STOPPED)
                return None
            case _ if self._settings.parameters.shadow:
                return self._follow(progress)
            case Phase.WAITING:
                return self._start_pass(progress, may_plan)
            case Phase.COASTING:
                return self._start_check(progress)
            case Phase.ARRIVING:
                return self._finish_pass(progress)

    def _follow(self, progress: GoalProgress) -> Wait | None:
        if self._state.phase is not Phase.WAITING:
            self._goals.drop_plan("somebody else now commands the burns", "info")
        if self._now_ns < progress.retry_ns:
            return Wait(progress.retry_ns)
        inhibit = self._inputs.navigation_inhibit(progress.goal)
        if inhibit or progress.stage is Stage.UNASSIGNED:
            return _NEXT_CYCLE
        request = self._request(progress, self._now_ns)
        try:
            progress.plan_from(to_ns(shadow.look(self._goals, self._outbox, request)) + 1)
        except (NoPlanError, ValueError):  # The next plan will name the cause.
            progress.plan_from(self._now_ns + to_ns(self._inputs.period_s))
        return None

    def _start_pass(self, progress: GoalProgress, may_plan: bool) -> Wait | None:
        if self._now_ns < progress.retry_ns:
            return Wait(progress.retry_ns)
        if (
            self._queue.is_in_doubt
            or not (may_plan or progress.is_keeping)
            or progress.stage is Stage.UNASSIGNED
            or self._inputs.navigation_inhibit(progress.goal, to_burn=False)
        ):
            return _NEXT_CYCLE
        extra_planning_ns = self._settings.extra_planning_ns(
            progress.goal, len(self._inputs.others) + 1
        )
        extra_planning_ns *= progress.is_keeping
        self._approach.follow(progress, is_new_pass=True)
        earliest_ns = self._settings.first_burn_ns(
            progress.flown_goal, self._now_ns + extra_planning_ns
        )
        request = self._request(progress, earliest_ns)
        if self._is_too_soon(progress, request):
            return Wait(self._now_ns + self._settings.lead_ns)
        return self._start(PlanningJob(request), extra_planning_ns)

    def _is_too_soon(self, progress: GoalProgress, request: PlanningRequest) -> bool:
        """No later state can mend the orbit that a target counts from, so that is timed first."""
        if _ORIGIN_SIGMAS * progress.origin_error_m(request) < progress.goal.tolerance_m:
            return False
        problem = Problem(request)
        left_s = min(problem.deadline_s, problem.lapse_s) - request.own.time_s
        timed_s = progress.time_origin(request)
        return timed_s < min(self._inputs.period_s, _ORIGIN_WAIT_SHARE * left_s)

    def _start_check(self, progress: GoalProgress) -> Wait | None:
        now_ns = self._now_ns
        if (check_ns := self._sequencer.next_check_ns(now_ns)) is None:
            self._goals.on(Trigger.NO_MORE_BURNS)
        elif now_ns < check_ns:
            return Wait(min(check_ns, self._follow_origin(progress)))
        elif not (inhibit := self._inputs.navigation_inhibit(progress.goal, to_burn=False)):
            self._approach.follow(progress, is_new_pass=False)
            request = self._request(progress, self._check_earliest_ns(progress.flown_goal))
            return self._start(self._sequencer.check_job(request, now_ns))
        elif self._sequencer.has_burn_due(now_ns):
            self._goals.drop_plan(inhibit)
        else:
            return _NEXT_CYCLE
        return None

    def _follow_origin(self, progress: GoalProgress) -> int:
        """Update its filter after each burn, and between them. Returns when to go on."""
        while timed := progress.origin_filter:
            since_s, lead_s = timed.own.time_s, to_s(self._settings.lead_ns)
            step_s = max(self._inputs.period_s, _ORIGIN_STEP_SHARE * (since_s - progress.origin_s))
            ends_s = (b.end_s + lead_s for b in self._queue.recent_burns() if b.end_s > since_s)
            if self._now_ns < (look_ns := to_ns(min([since_s + step_s / 4, *ends_s]))):
                return look_ns
            self._inputs.request_after(progress, self._now_ns)
            if progress.origin_filter is timed:
                break
        return NEVER_NS

    def _start_avoidance(self, may_plan: bool) -> Wait | None:
        is_retreat = self._state.avoidance == RETREAT
        if self._queue.is_obstructed if is_retreat else (self._queue.is_in_doubt or not may_plan):
            return _NEXT_CYCLE
        if is_retreat and self._approach.awaits_sight:
            return _NEXT_CYCLE
        if is_retreat and self._depart():
            return None
        if self._inputs.avoidance_inhibit():
            return _NEXT_CYCLE
        return self._start(PlanningJob(self._avoidance_request()))

    def _depart(self) -> bool:
        """Order the retreat that is ready, in this very cycle. False if there is none to fly."""
        if not (departure_m_s := self._approach.take_departure()):
            return False
        earliest_ns = self._now_ns + self._settings.notice_ns + self._settings.preparation_ns
        request = self._approach.for_retreat(self._goals.request_to_avoid(RETREAT, earliest_ns))
        if (result := PlanningJob(replace(request, departure_m_s=departure_m_s))()).firings:
            self._goals.on(Trigger.JOB_STARTED)
            self._fly(request, result, None)
            self._approach.take_result(request, result)
        return bool(result.firings)

    def _take_result(self) -> Wait | None:
        if not (finished := self._scheduler.take(self._now_ns)):
            held = self._scheduler.state
            if held.job:
                self._settings.allow_for(held.job.urgency, held.late_ns, self._now_ns)
            return Wait(held.due_ns)
        job, result = finished
        self._settings.allow_for(job.urgency, 0, self._now_ns)
        progress = None if self._goals.is_avoiding else self._state.progress
        if result.is_fault:
            self._outbox.event(self._name, "error", "law-failed", result.reason)
        if result.plan:
            self._fly(job.request, result, progress)
        elif progress and result.is_lost and not progress.retries:
            self._goals.retry(result.reason)
        elif progress:
            self._fail(job.request, result.reason, progress)
        else:
            self._outbox.throttled_event(self._name, "error", "avoidance-failed", result.reason)
            self._sequencer.drop(result.reason)
            self._goals.on(Trigger.FINISHED)
        self._approach.take_result(job.request, result)
        return None

    def _finish_avoidance(self) -> Wait | None:
        if (check_ns := self._sequencer.next_check_ns(self._now_ns)) is None:
            return self._settling() or self._finish()
        if self._now_ns < check_ns:
            return Wait(check_ns)
        if self._sequencer.is_published:
            if self._inputs.avoidance_inhibit():
                return _NEXT_CYCLE
            return self._start(self._sequencer.check_job(self._avoidance_request(), self._now_ns))
        self._sequencer.clear()  # The burn was put off, so see whether it still suits.
        self._goals.on(Trigger.THREAT)
        return None

    def _finish_pass(self, progress: GoalProgress) -> Wait | None:
        if wait := self._settling():
            return wait
        if progress.is_keeping:
            progress.clear_trouble()
            pause_ns = 0 if progress.holds_a_point else self._settings.lead_ns
            progress.plan_from(self._scheduler.state.due_ns + pause_ns)
            return self._finish()
        if self._inputs.navigation_inhibit(progress.goal):
            return _NEXT_CYCLE
        request = self._inputs.request_after(progress, self._now_ns)
        arrival_s, orbit_s = self._sequencer.manoeuvre.arrival_s, period_s(request.own.state)
        try:
            problem = Problem(request)
            # Keeping starts from where the spacecraft is by now, not from where it arrived.
            wanted_s = max(arrival_s, to_s(self._now_ns)) if progress.goal.keep else arrival_s
            left = problem.aim((), problem.target_model.arrival_s(wanted_s, arrival_s))
        except (NoPlanError, ValueError) as error:
            if progress.goal.keep:
                self._goals.retry(str(error))
            else:
                self._goals.give_up("missed", str(error))
            return None
        sigma_m = max(request.a_sigma_m, request.position_sigma_m)
        arrival = Arrival(
            arrival_s, left.error_m, left.velocity_error_m_s, self._now_ns, orbit_s, sigma_m
        )
        if not progress.holds_a_point and progress.passes.should_wait(progress.goal, arrival):
            return Wait(self._now_ns + self._settings.lead_ns)
        self._judge(progress, arrival)
        is_unsure = _DRIFT_SIGMAS * request.a_sigma_m > progress.goal.tolerance_m
        if progress.is_keeping and is_unsure and not progress.holds_a_point:
            progress.plan_from(self._now_ns + to_ns(_RECOVERY_ORBITS * orbit_s))
        return None

    # The steps that the phases take.

    @property
    def _now_ns(self) -> int:
        return self._outbox.time_ns

    def _request(self, progress: GoalProgress, earliest_ns: int) -> PlanningRequest:
        target, others = target_model(progress.goal), self._inputs.others
        roams = not progress.is_keeping or target.box_half_width_m
        heeds_all = (roams and self._inputs.vehicle.limits.keep_out_m) or target.rivals(others)
        neighbours = others if heeds_all else self._state.near
        closed_s = *self._state.vetoed_s, *self._reserved_s()
        return self._inputs.request_after(progress, earliest_ns, neighbours, closed_s)

    def _avoidance_request(self) -> PlanningRequest:
        earliest_ns = self._check_earliest_ns(self._state.avoidance, Urgency.ESCAPE)
        request = self._goals.request_to_avoid(self._state.avoidance, earliest_ns)
        return self._approach.for_retreat(request) if request.intervention == RETREAT else request

    def _check_earliest_ns(
        self, purpose: Goal | Intervention, urgency: Urgency = Urgency.CHECK_POINT
    ) -> int:
        """A burn that is not yet published must leave time for its notice."""
        if purpose.notice_s and not self._sequencer.is_committed(purpose, self._now_ns):
            return self._settings.first_burn_ns(purpose, self._now_ns)
        return self._settings.soonest_burn_ns(self._now_ns, urgency)

    def _start(self, job: PlanningJob, extra_planning_ns: int = 0) -> Wait:
        self._scheduler.start(job, self._now_ns + self._settings.planning_ns + extra_planning_ns)
        self._goals.on(Trigger.JOB_STARTED)
        return Wait(self._scheduler.state.due_ns)

    def _fly(
        self, request: PlanningRequest, result: PlanningResult, progress: GoalProgress | None
    ) -> None:
        sequencer, now_ns, notice_s = self._sequencer, self._now_ns, request.purpose.notice_s
        old, reported = sequencer.state.manoeuvre, sequencer.state.plans
        if request.holding and notice_s and not result.firings:
            # Ask again early, or the time of each notice would never be planned for.
            result = replace(result, arrival_s=max(result.arrival_s - notice_s, to_s(now_ns)))
        sequencer.adopt(request, result, progress.id if progress else request.purpose.law)
        self._goals.on(Trigger.PLAN_TAKEN)
        if progress:
            progress.take_plan(self._outbox, request, result)
            if not result.is_new and sequencer.manoeuvre.is_next_leg(old):
                progress.clear_trouble()  # A whole leg was flown.
        if not progress and result.plan and result.plan.warning:
            self._outbox.throttled_event(
                self._name, "error", "avoidance-failed", result.plan.warning
            )
        if result.caution and (result.is_new or sequencer.has_burn_due(now_ns)):
            severity: Severity = "info" if result.is_passively_safe else "warning"
            say = self._outbox.throttled_event
            say(self._name, severity, "not-passively-safe", result.caution, variant=severity)
        is_announced = notice_s and sequencer.state.plans > reported
        if is_announced and sequencer.has_burn_due(now_ns + to_ns(notice_s) - 1):
            self._missed_its_time("the plan came too late for its notice")
        elif not sequencer.has_burn_due(now_ns):
            return
        elif sequencer.manoeuvre.awaits_approval:
            figures = Figures(plan=sequencer.manoeuvre.number)
            text = f"plan {figures.plan} was not approved in time"
            self._outbox.event(self._name, "warning", "plan-lapsed", text, figures)
            self._goals.drop_plan(text, "info")
        elif result.firings[0].start_s <= to_s(now_ns + self._settings.preparation_ns):
            self._missed_its_time("the plan, or the cycle that took it, came too late for its burn")
        elif progress and (inhibit := self._inputs.navigation_inhibit(request.goal)):
            self._goals.drop_plan(inhibit)
        else:
            sequencer.release(now_ns, request)
            if result.isolates:
                self._queue.isolate_after_the_last_order()
            if self._state.progress:
                self._state.progress.leave(self._inputs.model, request)

    def _missed_its_time(self, reason: str) -> None:
        was_avoiding = self._goals.is_avoiding
        self._goals.retry(reason)
        if was_avoiding:
            self._goals.on(Trigger.THREAT)

    def _fail(self, request: PlanningRequest, reason: str, progress: GoalProgress) -> None:
        wait_s = min(_RETRY_ORBITS * period_s(request.own.state), _LONGEST_RETRY_S)
        deadline_s = Problem(request).deadline_s
        if progress.stage is Stage.ACCEPTED:
            self._goals.give_up("refused", reason)
        elif progress.glide and not progress.retries:
            self._goals.retry(reason)
        elif progress.glide and self._approach.is_close():
            self._approach.retreat(reason, "missed")
        elif self._state.phase is Phase.PLANNING and progress.is_met and not progress.is_keeping:
            self._finish()
            self._goals.conclude(progress, reason)
        elif request.earliest_s + wait_s >= deadline_s:
            self._goals.drop_plan(reason)
            progress.note_trouble(reason)
            self._sequencer.coast_until(deadline_s)  # It may be near enough as it is.
            self._goals.on(Trigger.NO_MORE_BURNS)
        else:
            self._outbox.throttled_event(self._name, "warning", "plan-failed", reason)
            self._goals.retry(reason, wait_s)

    def _settling(self) -> Wait | None:
        settled_ns = self._settings.settled_ns(self._sequencer.manoeuvre.arrival_s)
        if self._now_ns < settled_ns:
            return Wait(settled_ns)
        return None if self._queue.is_empty else _NEXT_CYCLE

    def _finish(self) -> Wait | None:
        self._sequencer.clear()
        self._goals.on(Trigger.FINISHED)
        return None

    def _judge(self, progress: GoalProgress, arrival: Arrival) -> None:
        manoeuvre, why_no_more = self._sequencer.manoeuvre, progress.arrive(self._outbox, arrival)
        trouble = progress.trouble
        progress.clear_trouble()
        self._finish()
        if manoeuvre.is_too_small and not manoeuvre.has_begun:
            self._goals.conclude(progress, "what is left takes a burn too small to fire")
        elif why_no_more:
            if trouble:
                why_no_more += f"; the last pass was upset: {trouble}"
            elif self._settings.parameters.model_error_m_s2:
                why_no_more += "; an onboard model with more of the true forces may do better"
            self._goals.conclude(progress, why_no_more)
