"""The law that the conjunction watch starts."""

from fsw.guidance.avoidance.by_drag import avoiding_holds
from fsw.guidance.avoidance.search import avoiding_burns
from fsw.guidance.constraints.conjunction_forecast import DANGER_SIGMAS, ConjunctionForecast
from fsw.guidance.drag.ability import why_no_drag
from fsw.guidance.law import Law
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem


def avoidance(forecast: ConjunctionForecast, dangerous: list[int], may_wait: bool) -> Plan:
    """By drag if that will do, and else by thrust. Its warning says why it falls short."""
    vehicle = forecast.problem.request.vehicle
    if dangerous and not (reason := why_no_drag(vehicle)):
        holds, shortfall = avoiding_holds(forecast, dangerous, may_wait)
        if holds:
            return Plan((), holds[-1].end_s, axes=0, warning=shortfall, holds=holds)
    elif dangerous and not vehicle.thruster:
        raise NoPlanError(f"it has no thruster, and {reason}")
    burns, shortfall = avoiding_burns(forecast, dangerous, may_wait)
    return Plan(burns, axes=0, warning=shortfall)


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
        return avoidance(forecast, dangerous, may_wait=False)

    def keep(self, problem: Problem) -> Plan:
        return self.plan(problem)

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        return self.plan(problem)
