"""Planning jobs: all the guidance work that runs off the cycle."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fsw.dynamics.onboard import FiniteBurn, Hold
from fsw.guidance.approach import law as approach
from fsw.guidance.approach.route import to_gate
from fsw.guidance.avoidance.collision import CollisionAvoidance
from fsw.guidance.avoidance.keep_out import KeepOutAvoidance
from fsw.guidance.avoidance.retreat import RetreatLaw
from fsw.guidance.constraints import check_plan
from fsw.guidance.constraints.collision import around_conjunctions
from fsw.guidance.constraints.passive_safety import Safety, graded
from fsw.guidance.drag.refusal import unfit
from fsw.guidance.far.law import far_approach
from fsw.guidance.law import Law
from fsw.guidance.plan import Burn, NoPlanError, Plan, rows_of
from fsw.guidance.problem import Problem
from fsw.guidance.registry import find_law
from fsw.guidance.request import PlanningRequest, Priority
from fsw.planning.isolation import aligned, outruns_a_retreat, overrun_s
from fsw.planning.off_pointing import alternatives, check_can_aim, why_it_cannot_aim
from fsw.planning.planner import Urgency
from fsw.planning.screening import in_the_way, staying, with_nearest_only
from interfaces import wording
from interfaces.schema import MAX_TIME_S
from interfaces.wording import length

# How far a check point may move a published burn: a minute in low orbit, and a tenth of its Δv.
_PUBLISHED_ORBITS, _PUBLISHED_SHARE = 0.01, 0.1
_SOON_ORBITS = 1 / 8
_TRAIN_BURNS = 5  # With so many to come, no one of them is worth flying for its own sake.
_AVOIDANCES = {
    Priority.COLLISION: CollisionAvoidance(),
    Priority.RETREAT: RetreatLaw(),
    Priority.KEEP_OUT: KeepOutAvoidance(),
}


@dataclass(frozen=True)
class PlanningResult:
    """A plan that has passed every check, or the reason that there is none."""

    plan: Plan | None = None
    firings: tuple[FiniteBurn, ...] = ()
    arrival_s: float = 0.0
    is_new: bool = True
    reason: str = ""  # Why there is no plan, or why a check point made a new one.
    is_fault: bool = False  # The law broke, as opposed to finding no way.
    is_lost: bool = False  # The job crashed or ran out of time, so another may do better.
    error_m: float | None = None  # From the target, when the job started.
    caution: str = ""  # How the plan is less safe than preferred, if it is.
    is_passively_safe: bool = True  # If so, the caution is only of a stuck valve.
    isolates: bool = False  # The isolation valve is to shut as soon as its next burn ends.

    @property
    def is_too_small(self) -> bool:
        """Whether every burn was left out for being under the minimum impulse."""
        return bool(self.plan and self.plan.too_small and not self.plan.burns)


@dataclass(frozen=True)
class PlanningJob:
    """Calling it gives the result, and never raises."""

    request: PlanningRequest
    plan: Plan | None = None  # To be corrected at a check point; None asks for a new one.
    is_first_check: bool = False
    start_over: str = ""  # Why the plan in hand is worthless, if it is.
    published: tuple[Burn, ...] = ()  # What operators have seen of it, and it must stay near.
    may_republish: bool = False  # There is time to give notice of another plan instead.

    @property
    def urgency(self) -> Urgency:
        if _avoidance_law(self.request):
            return Urgency.ESCAPE
        return Urgency.CHECK_POINT if self.plan else Urgency.ROUTINE

    @property
    def is_built_in(self) -> bool:
        try:
            goal = self.request.goal
            return not goal or type(find_law(goal.law)).__module__.startswith("fsw.")
        except Exception:  # The job will report it.
            return False

    def lost(self, cause: str) -> PlanningResult:
        return PlanningResult(reason=cause, is_fault=True, is_lost=True)

    def __call__(self) -> PlanningResult:
        try:
            with np.errstate(all="ignore"):
                if law := _avoidance_law(self.request):  # It heeds every neighbour.
                    return self._run(law, Problem(self.request))
                if law := far_approach(problem := Problem(self.request), self.plan):
                    is_own = not self.plan or self.plan.drift
                    job = self if is_own else replace(self, start_over="the chief is in doubt")
                    return _with_error(problem, job._run(law, problem))
                if self.plan and self.plan.drift:  # The far approach is over.
                    return replace(self, plan=None, published=())._near()
                return self._near()
        except NoPlanError as error:
            return PlanningResult(reason=_refusal(self.request, error))
        except Exception as error:
            return PlanningResult(reason=f"{type(error).__name__}: {error}", is_fault=True)

    def _near(self) -> PlanningResult:
        if (goal := self.request.goal) and goal.corridor and not self.request.glide:
            return self._to_the_gate()
        return self._among_neighbours()

    def _to_the_gate(self) -> PlanningResult:
        """Its error is from the goal's own point."""
        problem = Problem(self.request)
        if not self.request.has_begun and (reason := approach.unfit(problem)):
            return PlanningResult(reason=reason)
        result = replace(self, request=to_gate(self.request, self.plan))()
        if not result.plan:
            return replace(result, reason=f"on the way to the corridor's gate: {result.reason}")
        return _with_error(problem, result)

    def _among_neighbours(self) -> PlanningResult:
        """Plan again whenever the plan comes near a neighbour that the law was not told of."""
        stays, everyone = staying(self.request), self.request.neighbours
        request = with_nearest_only(self.request, stays)
        while True:
            problem = Problem(request)
            if request.goal:
                result = _with_error(problem, self._run(find_law(request.goal.law), problem))
            else:  # A manual burn is checked like any plan, and never changed.
                result = replace(_checked(problem, self.plan or Plan(())), is_new=False)
            close = in_the_way(problem, result.firings, result.arrival_s, everyone)
            if not (more := tuple(filter(stays, close))):
                return result
            request = replace(request, neighbours=request.neighbours + more)

    def _run(self, law: Law, problem: Problem) -> PlanningResult:
        if self.plan and self.published and not self.may_republish:
            return replace(_as_published(law, problem, self.plan, self.published), is_new=False)
        result = self._run_freely(law, problem)
        if not (self.published and result.plan):
            return result
        if _is_near(problem, result.plan, self.published):
            return replace(result, is_new=False)
        if self.plan and self.plan.transfer and not self.start_over:
            # Operators need not decide again while the plan that they saw does the job.
            with suppress(NoPlanError):
                seen = _checked(problem, replace(self.plan, review_s=result.plan.review_s))
                is_as_safe = seen.is_passively_safe >= result.is_passively_safe
                if is_as_safe and _miss_m(problem, seen) < problem.goal.tolerance_m / 2:
                    return replace(seen, is_new=False)
        return replace(result, is_new=True)

    def _run_freely(self, law: Law, problem: Problem) -> PlanningResult:
        if self.plan is None:
            check_can_aim(problem)
            if not self.request.passes_flown and (reason := unfit(law, problem)):
                raise NoPlanError(reason)
            return _planned(law, problem)
        if self.start_over:
            return replace(_planned(law, problem), reason=self.start_over)
        try:
            revised = replace(_checked(problem, law.revise(problem, self.plan)), is_new=False)
        except NoPlanError as error:
            return replace(_planned(law, problem), reason=str(error))
        return _best_start(law, problem, revised) if self.is_first_check else revised


def _avoidance_law(request: PlanningRequest) -> Law | None:
    return _AVOIDANCES.get(request.intervention.priority) if request.intervention else None


def _refusal(request: PlanningRequest, error: NoPlanError) -> str:
    """A goal's first says how far it is from the target, which may be the real mistake."""
    reason = str(error)
    with suppress(NoPlanError, ValueError), np.errstate(all="ignore"):
        problem = Problem(request)
        if (cause := why_it_cannot_aim(problem)) not in reason:
            reason = f"{cause}; {reason}"
        if request.goal and not (request.has_begun or request.glide):
            now = problem.aim((), problem.earliest_s)
            if now.error_m > problem.goal.tolerance_m:
                return f"{problem.target_model.discrepancy(now)}; {reason}"
    return reason


def _with_error(problem: Problem, result: PlanningResult) -> PlanningResult:
    if result.plan and result.plan.error_m is not None and math.isfinite(result.plan.error_m):
        return replace(result, error_m=result.plan.error_m)
    try:
        return replace(result, error_m=problem.aim((), problem.request.own.time_s).error_m)
    except NoPlanError:  # A target may make sense at arrival and not yet.
        return result


def _is_on_its_point(problem: Problem) -> bool:
    """A point that is to be held from about now needs no approach, if the spacecraft is there."""
    goal, wait_s = problem.request.goal, problem.deadline_s - problem.earliest_s
    if not (goal and goal.keep and wait_s < _SOON_ORBITS * problem.period_s):
        return False
    error = problem.aim((), problem.deadline_s)
    is_at_rest = error.velocity_error_m_s < goal.allowed_velocity_error_m_s / 2
    return is_at_rest and error.error_m < goal.tolerance_m / 2 + problem.request.position_sigma_m


def _planned(law: Law, problem: Problem) -> PlanningResult:
    if _is_on_its_point(problem):
        return _checked(problem, Plan((), problem.deadline_s))
    if problem.earliest_s >= problem.deadline_s:
        raise NoPlanError(
            f"no burn can start before {problem.date(problem.earliest_s)},"
            f" and the deadline, by_s, is at {problem.date(problem.deadline_s)}"
        )
    make = law.keep if problem.request.holding else law.plan

    def attempt(posed: Problem) -> PlanningResult:
        return around_conjunctions(posed, lambda later: _checked(later, make(later)))

    try:
        result = attempt(problem)
    except NoPlanError:
        for other in alternatives(problem):
            with suppress(NoPlanError):
                return attempt(other)
        raise
    # An avoidance that falls short is flown all the same, so it fails by its warning.
    is_short = problem.request.intervention and result.plan and result.plan.warning
    for other in alternatives(problem) if is_short else ():
        with suppress(NoPlanError):
            if (better := attempt(other)).plan and not better.plan.warning:
                return better
    return result


def _as_published(
    law: Law, problem: Problem, plan: Plan, published: tuple[Burn, ...]
) -> PlanningResult:
    """A correction is flown only if it is small. A later plan mends what that leaves.

    A train of burns always has one within its notice, so one that has gone astray is broken off.
    """
    with suppress(NoPlanError):
        if _is_near(problem, revised := law.revise(problem, plan), published):
            return _checked(problem, revised)
    seen = _checked(problem, plan)
    if plan.transfer and len(plan.burns) >= _TRAIN_BURNS:
        idle_s = 2 * problem.goal.notice_s + problem.period_s
        has_time = problem.earliest_s + idle_s < problem.deadline_s
        if has_time and (miss_m := _miss_m(problem, seen)) > problem.goal.tolerance_m:
            raise NoPlanError(f"the published plan would miss by {wording.length(miss_m)}")
    return seen


def _is_near(problem: Problem, plan: Plan, published: tuple[Burn, ...]) -> bool:
    """Not to burn at all needs no notice."""
    return len(plan.burns) in (0, len(published)) and all(
        abs(new.time_s - old.time_s) <= _PUBLISHED_ORBITS * problem.period_s
        and math.dist(new.dv_rtn_m_s, old.dv_rtn_m_s)
        <= _PUBLISHED_SHARE * math.hypot(*old.dv_rtn_m_s)
        for new, old in zip(plan.burns, published, strict=False)
    )


def _best_start(law: Law, problem: Problem, revised: PlanningResult) -> PlanningResult:
    """Nothing is spent yet, so a plan that cannot be mended gives way to one that does better."""
    if (plan := revised.plan) and (plan.leg or plan.steering or plan.drift):  # It need not arrive.
        return revised
    if problem.request.holding or not problem.request.goal:
        return revised
    if (miss_m := _miss_m(problem, revised)) < problem.goal.tolerance_m:
        return revised
    try:
        fresh = _planned(law, problem)
    except NoPlanError:
        return revised
    if _miss_m(problem, fresh) > miss_m / 2:
        return revised
    return replace(fresh, reason=f"the old plan would have missed by {length(miss_m)}")


def _miss_m(problem: Problem, result: PlanningResult) -> float:
    assert result.plan
    miss_m = problem.aim(result.plan.burns, result.arrival_s).miss_m
    return float(np.abs(miss_m[rows_of(result.plan.axes)]).max(initial=0.0))


def _checked(problem: Problem, plan: Plan) -> PlanningResult:
    plan = _plain(plan)
    # An avoidance is flown even if it cannot keep clear of everything.
    is_avoidance = _avoidance_law(problem.request) is not None
    check_plan(problem, plan, keep_out=not is_avoidance)
    problem = problem.with_holds(plan.holds)
    safety, caution = graded(problem, () if is_avoidance else plan.burns)
    isolates = bool(caution and problem.limits.stuck_valve_s and problem.request.goal)
    if isolates:
        plan, stuck_s = (
            aligned(problem, plan),
            min(overrun_s(problem, plan), problem.limits.stuck_valve_s),
        )
        safety, caution = graded(problem.without(stuck_valve_s=stuck_s), plan.burns)
    isolates |= bool(problem.request.glide) and outruns_a_retreat(problem)
    firings = tuple(problem.propulsion.firings(plan.burns))
    arrival_s = max([problem.arrival_s(plan), *(firing.end_s for firing in firings)])
    result = PlanningResult(plan, firings, float(arrival_s), caution=caution, isolates=isolates)
    return replace(result, is_passively_safe=safety > Safety.LIMITS_ONLY)


def _can_be_told(burn: Burn) -> bool:
    """An outlook passes no check, being never flown, but must fit in a message."""
    return all(abs(value) <= MAX_TIME_S for value in (burn.time_s, *burn.dv_rtn_m_s))


def _plain(plan: Plan) -> Plan:
    """With Python's own numbers throughout, as it would come back from a checkpoint."""

    def number(value: float | None) -> float | None:
        return None if value is None else float(value)

    def burns(given: tuple[Burn, ...]) -> tuple[Burn, ...]:
        return tuple(
            Burn(float(b.time_s), (0, 0, 0), int(b.free), float(b.span_s)).with_dv(b.dv_rtn_m_s)
            for b in given
        )

    def hold(given: Hold) -> Hold:
        w, x, y, z = map(float, given.quaternion)
        return Hold(float(given.start_s), float(given.end_s), (w, x, y, z))

    return replace(
        plan,
        burns=burns(plan.burns),
        arrival_s=number(plan.arrival_s),
        axes=int(plan.axes),
        bound_m_s=number(plan.bound_m_s),
        review_s=number(plan.review_s),
        too_small=burns(plan.too_small),
        memory=tuple(map(float, plan.memory)),
        outlook=tuple(filter(_can_be_told, burns(plan.outlook))),
        warning=str(plan.warning),
        error_m=number(plan.error_m),
        remark=str(plan.remark),
        holds=tuple(map(hold, plan.holds)),
    )
