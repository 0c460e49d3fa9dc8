"""The law that the conjunction watch starts."""

from fsw.guidance.constraints.conjunction_forecast import DANGER_SIGMAS, ConjunctionForecast
from fsw.guidance.law import Law
from fsw.guidance.laws.collision.search import avoiding_burns
from fsw.guidance.plan import Plan
from fsw.guidance.problem import Problem
from interfaces.messages.targets import ChangeTarget
from interfaces.messages.telecommands import Goal

COLLISION_GOAL = Goal(target=ChangeTarget(da_km=0.0), law="collision-avoidance")
"""Its `until_ns` is as long as the burn may wait."""


class CollisionAvoidance(Law):
    """Its plan has no burn if nothing is dangerous any more."""

    is_last_resort = True

    def unfit(self, problem: Problem) -> str | None:
        if problem.goal.target != COLLISION_GOAL.target or problem.goal.keep:
            return f"{problem.goal.law} takes no goal; send a conjunction, and it starts by itself"
        return None

    def plan(self, problem: Problem) -> Plan:
        forecast = ConjunctionForecast(problem)
        dangerous = [
            event
            for event in forecast.near(forecast.coasting)
            if forecast.closest_s[event] > problem.earliest_s
            and forecast.worst(event, forecast.coasting[event], DANGER_SIGMAS) > forecast.limit
        ]
        burns, shortfall = avoiding_burns(forecast, dangerous, may_wait=False)
        return Plan(burns, axes=0, warning=shortfall)

    def keep(self, problem: Problem) -> Plan:
        return self.plan(problem)

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        return self.plan(problem)
