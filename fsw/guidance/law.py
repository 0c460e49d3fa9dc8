"""What a guidance law is."""

from abc import ABC, abstractmethod
from dataclasses import replace

from fsw.guidance.keeping.hill_hold import hold
from fsw.guidance.plan import Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.finite_burns import flyable

_DEAD_BAND_TOLERANCES = 0.5  # The other half is for the drift until a correction takes effect.


class Law(ABC):
    """A law plans and the sequencer flies. Its results depend on its arguments alone.

    Any method may raise `NoPlanError`. Whatever it returns is checked against the limits.
    """

    def unfit(self, problem: Problem) -> str | None:
        """Why the target, orbit or vehicle is outside the law's assumptions; None if it is not.

        It is asked when a goal arrives. Name a law that can do the job.
        """
        return None

    @abstractmethod
    def plan(self, problem: Problem) -> Plan:
        """One pass: a manoeuvre from here to the target."""

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        """At a check point: correct the burns not yet ordered, from the newest estimate."""
        if problem.request.holding and not problem.orbit_target:
            return plan  # A hold corrects itself with its next plan.
        return flyable(problem, plan)

    def keep(self, problem: Problem) -> Plan:
        """While holding the target: the burns up to `arrival_s`, when it is asked again."""
        if not problem.orbit_target:
            return hold(problem)
        next_s = problem.earliest_s + problem.period_s
        if problem.aim((), next_s).error_m < _DEAD_BAND_TOLERANCES * problem.goal.tolerance_m:
            return Plan((), arrival_s=problem.earliest_s + problem.period_s / 2)
        plan = self.plan(problem)
        return plan if plan.burns else replace(plan, arrival_s=next_s)
