"""The avoidance manoeuvre: the smallest single burn that keeps clear of every neighbour."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from fsw.conjunction.closest_approach import closest_approach, nearest_points, sample_times_s
from fsw.dynamics.transition import linear_path
from fsw.guidance.avoidance.burn_map import USABLE_SHARE
from fsw.guidance.constraints import is_timely, open_spans_s, ready_s
from fsw.guidance.constraints.conjunction_forecast import ConjunctionForecast
from fsw.guidance.law import Law
from fsw.guidance.plan import Burn, Free, NoPlanError, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.scheduling import CLEARANCE_S, longest_s
from interfaces.astro.arrays import Array
from interfaces.astro.frames import rtn_basis

_CLEAR_ORBITS = 4.0  # The burn must clear this long, so that it does not just put the threat off.
_CLEARANCE_RATIO = 1.3  # times the keep-out distance, for errors of thrust and navigation
_HOLD_OFF_RATIO = 0.95  # From a neighbour that is nearer already, it is enough not to close in.
_LEAST_GAIN_RATIO = 1.02  # A larger burn must widen the miss by this much to be worth its fuel.
_SIZES_TO_TRY = 40  # over four decades, so that each is about a quarter more than the last
_SHORTEST_SPAN_S = 1.0  # A shorter opening holds no burn that would matter.
_SIZE_RANGE_RATIO = 100  # either way from the Δv that moves it by the keep-out distance
_MINIMUM_IMPULSES = 4  # The sizes go this far at least, so that some can be fired.


class KeepOutAvoidance(Law):
    def plan(self, problem: Problem) -> Plan:
        if not problem.request.vehicle.thruster:
            raise NoPlanError("it has no thruster, and drag is too slow to escape a neighbour")
        return escape(problem)

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        return plan


def escape(problem: Problem) -> Plan:
    """If no burn wins the whole distance, the one that wins most. None if there is no threat."""
    own, neighbours = problem.request.own, problem.request.neighbours
    start_s, room_s = first_opening(problem)
    last_s = start_s + _CLEAR_ORBITS * problem.period_s
    now_m = np.array([math.dist(own.state[:3], other.state[:3]) for other in neighbours])
    wanted_m = np.maximum(
        np.minimum(_CLEARANCE_RATIO * _distance_m(problem), _HOLD_OFF_RATIO * now_m), 1e-3
    )

    def clearance(burns: list[Burn]) -> float:
        firings = problem.propulsion.firings(burns)
        approaches = closest_approach(problem.model, own, firings, neighbours, start_s, last_s)
        return min(a.distance_m / least for a, least in zip(approaches, wanted_m, strict=True))

    def is_clear(burn: Burn) -> bool:
        """Of every known conjunction, which outranks a neighbour."""
        firings = problem.propulsion.firings([burn])
        return not (problem.request.conjunctions and forecast().endangered(firings))

    forecast = cache(lambda: ConjunctionForecast(problem))
    if not neighbours or (best := clearance([])) >= 1:
        return Plan(())
    times_s = sample_times_s(own, start_s, last_s)
    gaps_m, effects_s = _gaps_and_effects(problem, times_s)
    directions = problem.controls.sampled()
    directions = directions / problem.propulsion.costs_m_s(directions)[:, None]
    chosen = None
    for size_m_s in _sizes_m_s(problem, room_s):
        shifts_m = np.einsum("tij,dj->dti", effects_s, size_m_s * directions)
        clearances = np.min(
            [
                nearest_points(times_s, gap_m + shifts_m)[1] / least_m
                for gap_m, least_m in zip(gaps_m, wanted_m, strict=True)
            ],
            axis=0,
        )
        burn = _burn(problem, start_s, size_m_s * directions[clearances.argmax()])
        if burn and (won := clearance([burn])) > _LEAST_GAIN_RATIO * best and is_clear(burn):
            chosen, best = burn, won
        if best >= 1:
            break
    if chosen is None:
        raise NoPlanError("no burn that the limits allow widens the closest approach")
    return Plan((chosen,), arrival_s=problem.propulsion.firings([chosen])[0].end_s, axes=0)


def _distance_m(problem: Problem) -> float:
    return problem.limits.keep_out_m or problem.limits.keep_clear_m


def first_opening(problem: Problem) -> tuple[float, float]:
    """When a burn can first start, and how long it may last."""
    start_s, end_s = next(s for s in open_spans_s(problem) if s[1] - s[0] > _SHORTEST_SPAN_S)
    return start_s + CLEARANCE_S, min(end_s - start_s - 2 * CLEARANCE_S, longest_s(problem))


def _gaps_and_effects(problem: Problem, times_s: Array) -> tuple[list[Array], Array]:
    """The position from each neighbour, and its change [time, 3, 3] for a burn at the start."""
    own = problem.model.advanced(problem.request.own, float(times_s[0]))
    path = linear_path(problem.model, own, times_s)
    effects_s = path.transitions[:, :3, 3:] @ rtn_basis(path.states[0]).T
    others_m = [problem.model.path(other, times_s)[:, :3] for other in problem.request.neighbours]
    return [path.states[:, :3] - other_m for other_m in others_m], effects_s


def _sizes_m_s(problem: Problem, room_s: float) -> Array:
    if problem.fuel_left_m_s <= 0:
        raise NoPlanError("propellant_kg is used up")
    thrust_m_s = problem.propulsion.acceleration_m_s2 * room_s
    most_m_s = USABLE_SHARE * min(problem.fuel_left_m_s, thrust_m_s)
    usual_m_s = _distance_m(problem) * problem.mean.rate_rad_s
    most_m_s = min(
        most_m_s,
        max(_SIZE_RANGE_RATIO * usual_m_s, _MINIMUM_IMPULSES * problem.propulsion.least_dv_m_s),
    )
    return np.geomspace(min(usual_m_s / _SIZE_RANGE_RATIO, most_m_s), most_m_s, _SIZES_TO_TRY)


def _burn(problem: Problem, start_s: float, dv_rtn_m_s: Array) -> Burn | None:
    burn = Burn(start_s, (0, 0, 0), Free.NOTHING).with_dv(dv_rtn_m_s)
    firing = problem.propulsion.firings([burn])[0]
    if problem.propulsion.is_too_small(firing):
        return None
    # A turn or the duty limit may hold it back. The clearance is then worked out from there.
    start_s = max(start_s, ready_s(problem, problem.fired, firing) + CLEARANCE_S)
    if not is_timely(problem, [replace(firing, start_s=start_s)]):
        return None
    return Burn(start_s + firing.duration_s / 2, burn.dv_rtn_m_s, Free.NOTHING)
