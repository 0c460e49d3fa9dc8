"""The review of the known conjunctions, as a job. It fires nothing."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fsw.conjunction.encounter import Encounter
from fsw.conjunction.plane import encounter_plane, geometry
from fsw.conjunction.probability import assess
from fsw.conjunction.risk import Risk
from fsw.dynamics.onboard import FiniteBurn, Hold
from fsw.guidance.avoidance.collision import avoidance
from fsw.guidance.constraints.conjunction_forecast import DANGER_SIGMAS, ConjunctionForecast
from fsw.guidance.plan import Burn, NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.request import PlanningRequest
from fsw.planning.planner import Urgency
from fsw.vehicle.propulsion import delta_v_m_s
from interfaces.astro.arrays import Array, State
from interfaces.timebase import to_s
from interfaces.wording import length

_DAY_S = 86400.0
_DRAWN_M = 50e3  # A harmless event that is further off is not worth an encounter plane.
# How far a message's first object may be from the spacecraft's own prediction, and still be it:
# a distance, what two forecasts of drag drift apart in a day, and the prediction's own error.
_SAME_OBJECT_M, _SAME_OBJECT_M_A_DAY, _SAME_OBJECT_SIGMAS = 50e3, 20e3, 10.0
_SWAPPED_RATIO = 4.0  # If the second object is this many times nearer, it is the spacecraft.
# Just after an avoidance the estimate is poorer than the burn's own margin. Another burn needs
# evidence that the first fell short: a probability over the limit by this many σ. In the last
# orbit there is no time to wait for that.
_EVIDENCE_SIGMAS = 1.5


@dataclass(frozen=True)
class Review:
    risks: tuple[Risk, ...] = ()
    """Of each conjunction in the request. None if the review itself failed."""

    burns: tuple[Burn, ...] = ()
    """Those that would clear the dangerous ones."""

    trouble: str = ""
    """Why no burn will do, or why the review failed."""

    is_lost: bool = False
    holds: tuple[Hold, ...] = ()
    """In place of burns, if drag will do."""


@dataclass(frozen=True)
class ReviewJob:
    """Calling it gives the review, and never raises."""

    request: PlanningRequest
    """For an avoidance. The spacecraft's own firings are those that the thruster has accepted."""

    planned: tuple[FiniteBurn, ...] = ()
    """The burns after those. Any of them may be the last to fly."""

    is_approved: bool = True
    settling: tuple[int, ...] = ()
    """The events that were just avoided, by their place in the request."""

    urgency = Urgency.CHECK_POINT
    is_built_in = True

    def __call__(self) -> Review:
        try:
            with np.errstate(all="ignore"):
                return self._reviewed(ConjunctionForecast(Problem(self.request)))
        except Exception as error:
            return Review(trouble=f"{type(error).__name__}: {error}")

    def lost(self, cause: str) -> Review:
        return Review(trouble=cause, is_lost=True)

    def _reviewed(self, forecast: ConjunctionForecast) -> Review:
        coasting = forecast.coasting
        planned = forecast.states(self.planned) if self.planned else coasting
        paths, near = forecast.paths(self.planned, planned), set(forecast.near(coasting))
        risks = []
        for event in range(len(forecast.messages)):
            identity = self._identity(forecast, event, [coasting[event], planned[event]])
            other = forecast.encounters[event].secondary.state
            risk = replace(identity, miss_m=math.dist(planned[event, :3], other[:3]))
            if not identity.is_swapped and (event in near or event in paths):
                risk = self._risk(forecast, event, paths.get(event, [planned[event]]))
                risk = replace(risk, doubt=risk.doubt or identity.doubt, mismatch=identity.mismatch)
            elif risk.miss_m < _DRAWN_M:
                risk = replace(risk, geometry=geometry(forecast.encounter(event, planned[event])))
            risks.append(risk)
        review = Review(tuple(risks))
        threats = [
            event
            for event, risk in enumerate(risks)
            if risk.is_dangerous and not risk.is_due_to_plan and self._is_evident(forecast, event)
        ]
        try:
            plan = avoidance(forecast, threats, may_wait=True)
        except NoPlanError as error:
            return replace(review, trouble=str(error))
        return replace(review, burns=plan.burns, holds=plan.holds, trouble=plan.warning)

    def _is_evident(self, forecast: ConjunctionForecast, event: int) -> bool:
        to_go_s = forecast.closest_s[event] - self.request.own.time_s
        if event not in self.settling or to_go_s < forecast.problem.period_s:
            return True
        return forecast.worst(event, forecast.coasting[event], -_EVIDENCE_SIGMAS) > forecast.limit

    def _risk(self, forecast: ConjunctionForecast, event: int, states: list[State]) -> Risk:
        """The highest on the paths that end at these states; and on the coast, until approval."""
        coast = forecast.coasting[event]
        sigmas = 0.0 if event in self.settling else DANGER_SIGMAS
        if not self.is_approved:
            states = [coast, *states]
        highest, state = max(
            ((forecast.worst(event, state, sigmas), state) for state in states), key=lambda p: p[0]
        )
        encounter = forecast.encounter(event, state)
        found, is_dangerous = assess(encounter), highest > forecast.limit
        is_coast_dangerous = is_dangerous
        if state is not coast and self.planned:
            is_coast_dangerous = forecast.worst(event, coast, sigmas) > forecast.limit
        return Risk(
            float(found.probability),
            math.hypot(*encounter_plane(encounter).miss_m),
            is_dangerous,
            is_due_to_plan=is_dangerous and not is_coast_dangerous,
            doubt=found.doubt,
            rests_on_plan=is_coast_dangerous and not is_dangerous,
            geometry=geometry(encounter),
        )

    def _identity(self, forecast: ConjunctionForecast, event: int, states: list[State]) -> Risk:
        """No risk, but whether the message seems to be about another object."""
        message, request = forecast.messages[event], self.request
        gaps_m = [_gaps_m(forecast, forecast.encounters[event], state) for state in states]
        first_m, second_m = np.min(gaps_m, axis=0)
        if _SWAPPED_RATIO * second_m < first_m:
            label = message.secondary.label
            text = f"this spacecraft is its second object, {label}, not its first"
            return Risk(0.0, 0.0, mismatch=text, is_swapped=True)
        if first_m <= _SAME_OBJECT_M:
            return Risk(0.0, 0.0)
        now_s, closest_s = request.own.time_s, forecast.closest_s[event]
        allowed_m = _SAME_OBJECT_M + _SAME_OBJECT_M_A_DAY * (closest_s - now_s) / _DAY_S
        allowed_m += _SAME_OBJECT_SIGMAS * np.linalg.norm(forecast.sigmas_m(event, now_s))
        if first_m <= allowed_m:
            return Risk(0.0, 0.0)
        # Its maker may not have known of burns since the day before, or may have expected more.
        made_s = now_s if message.created_ns is None else to_s(message.created_ns)
        span_s, problem = closest_s - min(made_s, now_s) + _DAY_S, forecast.problem
        burnt_m_s = request.spent_m_s + sum(map(delta_v_m_s, self.planned))
        allowed_m += 3 * span_s * min(burnt_m_s, span_s * problem.propulsion.acceleration_m_s2)
        text = f"the orbit of {message.primary.label} is {length(first_m)} from this"
        if first_m <= allowed_m:
            text += " spacecraft's; if no burn explains that, it is about another object"
            return Risk(0.0, 0.0, doubt=text)
        return Risk(0.0, 0.0, mismatch=f"it is about another object: {text} spacecraft's")


@dataclass
class ReviewJobState:
    job: ReviewJob | None = None
    due_ns: int = 0
    late_ns: int = 0


def _gaps_m(forecast: ConjunctionForecast, encounter: Encounter, state: Array) -> list[float]:
    """From each object. A difference in velocity counts as the way it goes in a radian."""
    weights = np.repeat([1.0, 1 / forecast.problem.mean.rate_rad_s], 3)
    bodies = encounter.primary, encounter.secondary
    return [math.hypot(*(weights * (body.state - state))) for body in bodies]
