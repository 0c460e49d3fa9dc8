"""The law's entry points."""

from fsw.guidance.law import Law
from fsw.guidance.laws.optimal.handover import as_plan
from fsw.guidance.laws.optimal.refusal import check_target, explain
from fsw.guidance.laws.optimal.reserve import with_reserve
from fsw.guidance.laws.optimal.revision import revised
from fsw.guidance.laws.optimal.window import MOST_HILL_ORBITS, best_transfer
from fsw.guidance.laws.station_keeping import OutOfReachError, StationKeeping
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem


class Optimal(Law):
    def unfit(self, problem: Problem) -> str | None:
        orbits = (problem.deadline_s - problem.earliest_s) / problem.period_s
        if problem.target_model.is_timed and orbits > MOST_HILL_ORBITS:
            return (
                f"by_s is {orbits:.0f} orbits away, and a rendezvous spans at most"
                f" {MOST_HILL_ORBITS}; send the goal nearer its time"
            )
        return None

    def plan(self, problem: Problem) -> Plan:
        if (
            problem.target_model.box_half_width_m
            and problem.aim((), problem.earliest_s).error_m == 0
        ):
            return Plan((), problem.earliest_s)  # It is in its box, and keeping will centre it.
        check_target(problem)
        try:
            return as_plan(with_reserve(best_transfer(problem)))
        except NoPlanError as failure:
            raise explain(problem, failure) from failure

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        # Keeping corrects itself with its next plan. Only a transfer remembers its window.
        return revised(problem, plan) if plan.memory else plan

    def keep(self, problem: Problem) -> Plan:
        try:
            return StationKeeping().keep(problem)
        except OutOfReachError:
            return self.plan(problem)
