"""Planning jobs: all the guidance work that runs off the cycle."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.constraints.checks import check_plan
from fsw.guidance.law import Law
from fsw.guidance.laws import find_law
from fsw.guidance.laws.avoidance import escape
from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets.target_error import rows_of
from fsw.planning.screening import in_the_way, with_nearest_only, without_those_making_way

Task = Literal["plan", "check", "avoid"]


@dataclass(frozen=True)
class PlanningResult:
    """A plan that has passed every check, or the reason that there is none."""

    plan: Plan | None = None
    firings: tuple[FiniteBurn, ...] = ()
    arrival_s: float = 0.0
    is_new: bool = True
    reason: str = ""  # Why there is no plan, or why a check point made a new one.
    is_fault: bool = False  # The law broke, as opposed to finding no way.
    error_m: float | None = None  # From the target, when the job started.


@dataclass(frozen=True)
class PlanningJob:
    """Calling it gives the outcome, and never raises."""

    task: Task
    situation: PlanningRequest
    plan: Plan | None = None  # to be checked
    is_first_check: bool = False
    start_over: str = ""  # Why the plan in hand is worthless, if it is.

    def __call__(self) -> PlanningResult:
        try:
            with np.errstate(all="ignore"):
                return self._escape() if self.task == "avoid" else self._among_neighbours()
        except NoPlanError as error:
            return PlanningResult(reason=str(error))
        except Exception as error:
            return PlanningResult(reason=f"{type(error).__name__}: {error}", is_fault=True)

    def _escape(self) -> PlanningResult:
        """It is flown even if it cannot win the whole distance back."""
        plan = escape(Problem(self.situation))
        return _checked(Problem(replace(self.situation, neighbours=())), plan)

    def _among_neighbours(self) -> PlanningResult:
        """Plan again whenever the plan comes near a neighbour that the law was not told of."""
        situation = without_those_making_way(self.situation)
        situation, crowd = with_nearest_only(situation), situation.neighbours
        while True:
            problem = Problem(situation)
            outcome = self._run(problem)
            if not (more := in_the_way(problem, outcome.firings, outcome.arrival_s, crowd)):
                return _with_error(problem, outcome)
            situation = replace(situation, neighbours=situation.neighbours + more)

    def _run(self, problem: Problem) -> PlanningResult:
        law = find_law(problem.goal.law)
        if self.plan is None:
            if not self.situation.passes_flown and (reason := law.unfit(problem)):
                raise NoPlanError(reason)
            return _planned(law, problem)
        if self.start_over:
            return replace(_planned(law, problem), reason=self.start_over)
        try:
            revised = replace(_checked(problem, law.revise(problem, self.plan)), is_new=False)
        except NoPlanError as error:
            return replace(_planned(law, problem), reason=str(error))
        return _best_start(law, problem, revised) if self.is_first_check else revised


def _with_error(problem: Problem, outcome: PlanningResult) -> PlanningResult:
    try:
        return replace(outcome, error_m=problem.aim((), problem.situation.own.time_s).error_m)
    except NoPlanError:  # A target may make sense at arrival and not yet.
        return outcome


def _planned(law: Law, problem: Problem) -> PlanningResult:
    if problem.earliest_s >= problem.deadline_s:
        raise NoPlanError(
            f"no burn can start before {problem.earliest_s:.0f} s,"
            f" and the deadline, by_s, is at {problem.deadline_s:.0f} s"
        )
    return _checked(problem, law.keep(problem) if problem.situation.holding else law.plan(problem))


def _best_start(law: Law, problem: Problem, revised: PlanningResult) -> PlanningResult:
    """Nothing is spent yet, so a plan that cannot be mended gives way to one that does better."""
    if (
        problem.situation.holding
        or (miss_m := _miss_m(problem, revised)) < problem.goal.tolerance_m
    ):
        return revised
    try:
        fresh = _planned(law, problem)
    except NoPlanError:
        return revised
    if _miss_m(problem, fresh) > miss_m / 2:
        return revised
    return replace(fresh, reason=f"the old plan would have missed by {miss_m:.3g} m")


def _miss_m(problem: Problem, outcome: PlanningResult) -> float:
    assert outcome.plan
    miss_m = problem.aim(outcome.plan.burns, outcome.arrival_s).miss_m
    return float(np.abs(miss_m[rows_of(outcome.plan.axes)]).max(initial=0.0))


def _checked(problem: Problem, plan: Plan) -> PlanningResult:
    plan = _plain(plan)
    check_plan(problem, plan)
    firings = tuple(problem.engine.firings(plan.burns))
    arrival_s = max([problem.arrival_s(plan), *(firing.end_s for firing in firings)])
    return PlanningResult(plan, firings, float(arrival_s))


def _plain(plan: Plan) -> Plan:
    """With Python's own numbers throughout, as it would come back from a checkpoint."""

    def number(value: float | None) -> float | None:
        return None if value is None else float(value)

    def burns(given: tuple[Burn, ...]) -> tuple[Burn, ...]:
        return tuple(
            Burn(float(b.time_s), (0, 0, 0), int(b.free), float(b.span_s)).with_dv(b.dv_rtn_m_s)
            for b in given
        )

    return Plan(
        burns(plan.burns),
        number(plan.arrival_s),
        int(plan.axes),
        number(plan.bound_m_s),
        number(plan.review_s),
        burns(plan.too_small),
        tuple(map(float, plan.memory)),
    )
