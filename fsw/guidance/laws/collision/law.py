"""The two laws that the conjunction watch starts: one looks, and the other acts."""

import math
from dataclasses import replace

import numpy as np

from fsw.conjunction.encounter import Encounter
from fsw.conjunction.plane import encounter_plane
from fsw.conjunction.probability import assess
from fsw.conjunction.risk import Risk
from fsw.guidance.constraints.conjunction_forecast import DANGER_SIGMAS, ConjunctionForecast
from fsw.guidance.law import Law
from fsw.guidance.laws.collision.goals import COLLISION_GOAL
from fsw.guidance.laws.collision.search import avoiding_burns
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import State

# How far a message's first object may be from the spacecraft's own prediction, and still be it:
# a distance, what two forecasts of drag drift apart in a day, and the prediction's own error.
_SAME_OBJECT_M, _SAME_OBJECT_M_A_DAY, _SAME_OBJECT_SIGMAS = 50e3, 20e3, 10.0
_SWAPPED_RATIO = 4.0  # If the second object is this many times nearer, it is the spacecraft.
# Just after an avoidance the estimate is poorer than the burn's own margin. Another burn needs
# evidence that the first fell short: a probability over the limit by this many σ.
_EVIDENCE_SIGMAS = 1.5


class _StartedOnboard(Law):
    def unfit(self, problem: Problem) -> str | None:
        if problem.goal.target != COLLISION_GOAL.target or problem.goal.keep:
            return f"{problem.goal.law} takes no goal; send a conjunction, and it starts by itself"
        return None

    def keep(self, problem: Problem) -> Plan:
        return self.plan(problem)

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        return self.plan(problem)


class CollisionAvoidance(_StartedOnboard):
    """Its plan has no burn if nothing is dangerous any more."""

    def plan(self, problem: Problem) -> Plan:
        forecast = ConjunctionForecast(problem)
        if not (dangerous := _dangerous(forecast)):
            return Plan(())
        burns, shortfall = avoiding_burns(forecast, dangerous, may_wait=False)
        return Plan(burns, axes=0, warning=shortfall)


class ConjunctionReview(_StartedOnboard):
    """It fires nothing. It gives the risks, and as its outlook the burns that would clear them.

    The request's firings from `earliest_s` on are only planned, and an avoidance would drop them.
    Its `passes_flown` is 1 in the orbit after an avoidance.
    """

    is_last_resort = True

    def plan(self, problem: Problem) -> Plan:
        request = problem.request
        ordered = tuple(f for f in request.own.firings if f.start_s < request.earliest_s)
        planned = coasting = ConjunctionForecast(problem)
        if ordered != request.own.firings:
            own = replace(request.own, firings=ordered)
            coasting = ConjunctionForecast(Problem(replace(request, own=own)))
        near = set(planned.near(planned.coasting))
        risks = [_risk(planned, coasting, e, e in near) for e in range(len(planned.messages))]
        plan = Plan((), request.own.time_s, axes=0, risks=tuple(risks))
        if not any(risk.is_dangerous and not risk.is_due_to_plan for risk in risks):
            return plan
        try:
            events = [event for event in _dangerous(coasting) if not risks[event].mismatch]
            if not events:
                raise NoPlanError(f"no burn can start before {problem.earliest_s:.0f} s")
            burns, shortfall = avoiding_burns(coasting, events, may_wait=True)
        except NoPlanError as error:
            return replace(plan, warning=str(error))
        return replace(plan, outlook=burns, warning=shortfall)


def _dangerous(forecast: ConjunctionForecast) -> list[int]:
    """Those that are dangerous if the spacecraft coasts, and not too near to be helped."""
    return [
        event
        for event in forecast.near(forecast.coasting)
        if forecast.closest_s[event] > forecast.problem.earliest_s and _is_over(forecast, event)
    ]


def _is_over(forecast: ConjunctionForecast, event: int) -> bool:
    sigmas = -_EVIDENCE_SIGMAS if forecast.problem.request.passes_flown else DANGER_SIGMAS
    return forecast.worst(event, forecast.coasting[event], sigmas) > forecast.limit


def _risk(
    planned: ConjunctionForecast, coasting: ConjunctionForecast, event: int, is_near: bool
) -> Risk:
    state = planned.coasting[event]
    mismatch = _mismatch(coasting, event) and _mismatch(planned, event)
    if mismatch or not is_near:
        miss_m = math.dist(state[:3], planned.encounters[event].secondary.state[:3])
        return Risk(0.0, miss_m, mismatch=mismatch)
    encounter = planned.encounter(event, state)
    found, is_dangerous = assess(encounter), _is_over(planned, event)
    return Risk(
        float(found.probability),
        math.hypot(*encounter_plane(encounter).miss_m),
        is_dangerous,
        is_due_to_plan=is_dangerous and planned is not coasting and not _is_over(coasting, event),
        doubt=found.doubt,
    )


def _mismatch(forecast: ConjunctionForecast, event: int) -> str:
    message, now_s = forecast.messages[event], forecast.problem.request.own.time_s
    first_m, second_m = _gaps_m(forecast, forecast.encounters[event], forecast.coasting[event])
    if _SWAPPED_RATIO * second_m < first_m:
        return f"this spacecraft is its second object, {message.secondary.label}, not its first"
    if first_m > _SAME_OBJECT_M:
        allowed_m = _SAME_OBJECT_M_A_DAY * (forecast.closest_s[event] - now_s) / 86400
        allowed_m += _SAME_OBJECT_SIGMAS * np.linalg.norm(forecast.sigmas_m(event, now_s))
        if first_m > _SAME_OBJECT_M + allowed_m:
            return (
                f"it is about another object: the orbit of {message.primary.label} is"
                f" {first_m / 1e3:,.0f} km from this spacecraft's"
            )
    return ""


def _gaps_m(forecast: ConjunctionForecast, encounter: Encounter, state: State) -> list[float]:
    """From each object. A difference in velocity counts as the way it goes in a radian."""
    weights = np.repeat([1.0, 1 / forecast.problem.mean.rate_rad_s], 3)
    bodies = encounter.primary, encounter.secondary
    return [math.hypot(*(weights * (body.state - state))) for body in bodies]
