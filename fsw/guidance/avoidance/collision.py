"""The law that the conjunction watch starts."""

from fsw.guidance.avoidance.search import avoiding_burns
from fsw.guidance.constraints.conjunction_forecast import DANGER_SIGMAS, ConjunctionForecast
from fsw.guidance.law import Law
from fsw.guidance.plan import Plan
from fsw.guidance.problem import Problem


class CollisionAvoidance(Law):
    """Its plan has no burn if nothing is dangerous any more."""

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
