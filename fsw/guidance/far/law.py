"""What is flown before a goal's own law, when the chief is only seen.

It watches, probes for the range, and drifts to near the target, an orbit at a time. If the chief
is lost, it burns only to stay safe.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fsw.guidance.constraints.fuel import check_fuel
from fsw.guidance.far.elements import RelativeOrbit
from fsw.guidance.far.probe import probe
from fsw.guidance.far.program import cheapest_drift
from fsw.guidance.far.route import route_of
from fsw.guidance.far.state import DriftState
from fsw.guidance.impulsive.refusal import check_target
from fsw.guidance.law import Law
from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.registry import find_law
from fsw.guidance.targeting.finite_burns import without_small_burns
from fsw.guidance.targeting.scheduling import spread

_WAIT_SHARE = 0.1  # of the time that a goal has, for each wait on the way to knowing the range
_LONGEST_WATCH_S, _LONGEST_LOOK_S = 3 * 3600.0, 1800.0
_LOOKS_IN_AN_ORBIT = 8
_PROBE_ORBITS, _MOST_PROBES = 2.5, 4  # A probe has shown what it can in this time.
_REVIEW_SHARE, _REVIEW_ORBITS = 0.1, (0.5, 2.0)  # of the time to go, and its bounds
_LAST_ORBITS = 0.05
_BLIND_ORBITS = 2.0


class FarApproach(Law):
    def __init__(self, state: DriftState) -> None:
        self._state = state

    def unfit(self, problem: Problem) -> str | None:
        if problem.request.has_begun:
            return None
        if not (reason := find_law(problem.goal.law).unfit(problem)) and not problem.goal.corridor:
            check_target(problem)
        return reason

    def plan(self, problem: Problem) -> Plan:
        sighted, state = problem.request.sighted, self._state
        assert sighted
        if sighted.is_blind:
            return _holding_off(problem)
        if not sighted.is_range_known:
            return _probing(problem, state.probes)
        assert state.end_s
        if state.end_s < problem.earliest_s + _LAST_ORBITS * problem.period_s:
            return Plan((), problem.earliest_s)
        burns = cheapest_drift(problem, _orbit(problem), np.array(state.wanted_m), state.end_s)
        check_fuel(problem, burns)
        low_s, high_s = np.multiply(_REVIEW_ORBITS, problem.period_s)
        wait_s = min(max(_REVIEW_SHARE * (state.end_s - problem.earliest_s), low_s), high_s)
        return _leg(problem, burns, min(problem.earliest_s + wait_s, state.end_s), state)

    def keep(self, problem: Problem) -> Plan:
        return self.plan(problem)

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        """A burn is flown as it was planned, at most an orbit before. The next plan mends it."""
        if problem.earliest_s >= problem.deadline_s:
            raise NoPlanError("the deadline has come")
        assert problem.request.sighted
        is_sound = not (problem.request.sighted.is_blind and plan.drift and plan.drift.end_s)
        return plan if plan.burns and plan.review_s and is_sound else self.plan(problem)


def far_approach(problem: Problem, plan: Plan | None) -> FarApproach | None:
    """None when it is for the goal's own law to plan. `plan` is the one in hand."""
    request, state = problem.request, plan.drift if plan and plan.drift else DriftState()
    if request.glide or not (request.sighted and request.vehicle.thruster):
        return None
    if request.sighted.is_blind or not request.sighted.is_range_known:
        return FarApproach(state)
    if request.holding or problem.goal.law != "optimal" or (plan and not plan.drift):
        return None
    if state.end_s is None:
        route = route_of(problem, _orbit(problem))
        return FarApproach(route) if route else None
    is_over = state.end_s < problem.earliest_s + _LAST_ORBITS * problem.period_s
    return None if is_over and not (state.is_final or (plan and plan.burns)) else FarApproach(state)


@lru_cache(maxsize=1)
def _orbit(problem: Problem) -> RelativeOrbit:
    return RelativeOrbit(problem)


def _probing(problem: Problem, probes: int) -> Plan:
    """The bearings must first show the orbit as it was, or the burn's part cannot be told."""
    sighted, now_s, period_s = problem.request.sighted, problem.earliest_s, problem.period_s
    assert sighted
    patience_s = _WAIT_SHARE * (min(problem.deadline_s, problem.lapse_s) - sighted.acquired_s)
    ready_s = sighted.acquired_s + min(period_s, patience_s, _LONGEST_WATCH_S)
    if problem.fired:
        ready_s = max(
            ready_s, problem.fired[-1].end_s + min(_PROBE_ORBITS * period_s, 3 * patience_s)
        )
    look_s = now_s + min(period_s / _LOOKS_IN_AN_ORBIT, _LONGEST_LOOK_S)
    if now_s < ready_s or probes >= _MOST_PROBES:
        plan = _leg(problem, (), look_s, DriftState(probes))
        if sighted.doubted_s and now_s > sighted.doubted_s + _BLIND_ORBITS * period_s:
            plan = _holding_off(problem, probes)  # A drift may be under way.
        failed = f"{probes} burns have not revealed the range" * (now_s >= ready_s)
        return replace(plan, warning=failed)
    orbit, planned = _orbit(problem), list[Burn]()
    if (route := route_of(problem, orbit)) and route.end_s:
        planned = cheapest_drift(problem, orbit, np.array(route.wanted_m), route.end_s)
    until_s = now_s + min(period_s, patience_s) * bool(planned)
    burn = probe(problem, orbit, planned, until_s, probes)
    plan = _leg(problem, [burn], burn.time_s + look_s - now_s, DriftState(probes + 1))
    return replace(plan, remark="it reveals the range")


def _holding_off(problem: Problem, probes: int = 0) -> Plan:
    """As the covariance grows, so do the margins, and a burn stops a drift that would use them."""
    orbit, now_s, period_s = _orbit(problem), problem.earliest_s, problem.period_s
    end_s = now_s + _BLIND_ORBITS * period_s
    burns = cheapest_drift(problem, orbit, orbit.now_m, end_s, must_arrive=False)
    plan = _leg(problem, burns, now_s + _REVIEW_ORBITS[0] * period_s, DriftState(probes))
    return replace(plan, remark="it holds off" * bool(plan.burns))


def _leg(problem: Problem, burns: Sequence[Burn], review_s: float, state: DriftState) -> Plan:
    """Those of the next orbit, up to the review. The others are its outlook."""
    until_s = min(review_s, problem.earliest_s + problem.period_s)
    soon = spread(problem, [burn for burn in burns if burn.time_s <= until_s + 1e-3])
    soon = without_small_burns(problem, Plan(soon)).burns
    later = tuple(burn for burn in burns if burn.time_s > until_s + 1e-3)
    ends_s = [firing.end_s for firing in problem.propulsion.firings(soon)]
    review_s = max([min(review_s, problem.deadline_s), *ends_s])
    state = replace(state, rest_m_s=problem.propulsion.cost_m_s(later))
    return Plan(soon, review_s, review_s=review_s, outlook=later, drift=state)
