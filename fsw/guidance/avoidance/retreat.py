"""The retreat: a departure that opens the range, then an insertion into a safety ellipse.

The departure alone leads out of the keep-out distance and stays out. The ellipse goes round the
chief's track at more than that distance, as parallel e and i vectors do, so no error along the
track can bring it back. Each review starts from the newest estimate, and burns only if it must.
"""

import math
from dataclasses import replace

import numpy as np

from fsw.conjunction.closest_approach import nearest_points
from fsw.dynamics.forces import Three
from fsw.dynamics.rough_transition import rough_linear_path
from fsw.guidance.avoidance.burn_map import USABLE_SHARE
from fsw.guidance.avoidance.keep_out import first_opening
from fsw.guidance.constraints.abort import CONFIDENCE_SIGMAS, safe_for_s
from fsw.guidance.constraints.conjunction_forecast import ConjunctionForecast
from fsw.guidance.constraints.corridor import hill_maps
from fsw.guidance.keeping.hill_hold import flyable_burns
from fsw.guidance.law import Law
from fsw.guidance.plan import NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.frames import rtn_basis
from interfaces.config.safe_defaults import PASSIVE_SAFETY_ORBITS

# Distances, in keep-out distances. A burn aims for more than a coast must show, for its errors.
_AIMED, _ENOUGH, _FAR, _HEEDED = 1.3, 1.1, 5.0, 50.0
_DRIFTS = np.array([-0.15, 0.15, -0.6, 0.6])  # The ellipse's difference in a, to drift away.
_HOLD_OFF_SHARE = 0.9  # of the present distance, which a path from inside must keep

_EXIT_S = 1500.0  # The pace covers the keep-out distance in this time,
_PACES_M_S, _LONGEST_BURN_S = (0.03, 0.15), 200.0  # within these bounds.
_BLIND_RATIO = 1.5
_RESERVE_PACES = 8.0  # Braking, the departure and the insertion cost less, axis by axis too.
_DEPARTURE_ORBITS = 1.25 * np.linspace(0.0, 1.0, 56) ** 2
_SAMPLES_IN_AN_ORBIT, _SPEEDS = 40, 10
_GRID = np.stack(np.meshgrid(*2 * [np.linspace(-1.75, 1.75, 15)]), axis=-1).reshape(-1, 2)
_REVIEW_SHARE = 1 / 4  # of the time in which an unseen push could cover the range


class RetreatLaw(Law):
    """A plan with no burn and no review ends the retreat."""

    def plan(self, problem: Problem) -> Plan:
        request = problem.request
        start_s, room_s = first_opening(problem)
        if request.departure_m_s:
            velocity_m_s = _Coast(problem, np.array([start_s])).hill_state[3:]
            return _flown(problem, start_s, room_s, request.departure_m_s - velocity_m_s)
        near = _Coast(problem, start_s + problem.period_s * _DEPARTURE_ORBITS)
        wait_s = _REVIEW_SHARE * math.hypot(*near.hill_state[:3]) / _PACES_M_S[1]
        if near.is_outside and _whole_coast(problem, start_s).is_safe():
            return Plan(())
        wide = np.flatnonzero(near.off_track_m(near.gaps_m) >= _insertion_m(problem))
        is_leaving = near.clearances(near.gaps_m[None], _ENOUGH, pace_m_s(problem) / 3)[0] >= 1
        if len(wide) and wide[0] and is_leaving:
            due_s = near.times_s[wide[0]] - start_s
            wait_s = min(due_s, max(wait_s, due_s / 2 * near.is_outside))
            return Plan((), review_s=request.own.time_s + max(wait_s, request.lead_s))
        whole = _whole_coast(problem, start_s)
        dv_m_s = whole.insertion_m_s() if len(wide) and not wide[0] else None
        if dv_m_s is None:
            dv_m_s, is_enough = near.departure_m_s(pace_m_s(problem))
            if whole.is_clear(_ENOUGH) and not (is_enough and dv_m_s.any()):
                return Plan(())  # The thruster can make no ellipse, and this coast will do.
        plan = _flown(problem, start_s, room_s, dv_m_s)
        may_wait = near.is_outside and is_leaving and request.conjunctions
        if may_wait and ConjunctionForecast(problem).endangered(
            problem.propulsion.firings(plan.burns)
        ):
            return Plan((), review_s=start_s + wait_s)
        if not (plan.burns or whole.is_clear(1.0)):
            raise NoPlanError("no burn that the limits allow leads out of the keep-out distance")
        return plan if plan.burns else Plan(())

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        return plan


def departure_m_s(problem: Problem) -> Three:
    """The velocity on the chief's Hill axes with which to leave from here."""
    near = _Coast(problem, problem.earliest_s + problem.period_s * _DEPARTURE_ORBITS)
    x, y, z = (near.hill_state[3:] + near.departure_m_s(_ready_pace_m_s(problem))[0]).tolist()
    return x, y, z


def pace_m_s(problem: Problem) -> float:
    """The least rate at which a departure opens the range."""
    keep_out_m = problem.limits.keep_out_m
    wanted_m_s = float(np.clip(keep_out_m / _EXIT_S, *_PACES_M_S))
    most_m_s = _LONGEST_BURN_S * problem.controls.mean_acceleration_m_s2
    return max(min(wanted_m_s, most_m_s), problem.mean.rate_rad_s * keep_out_m / 2)


def _ready_pace_m_s(problem: Problem) -> float:
    """It may be flown blind, so it outruns an unseen push of more than the closing speed."""
    assert problem.goal.corridor
    wanted_m_s = min(_BLIND_RATIO * problem.goal.corridor.max_closing_m_s, _PACES_M_S[1])
    most_m_s = _LONGEST_BURN_S * problem.controls.mean_acceleration_m_s2
    return max(min(wanted_m_s, most_m_s), pace_m_s(problem))


def exit_s(problem: Problem) -> float:
    return problem.limits.keep_out_m / pace_m_s(problem)


def reserve_m_s(problem: Problem) -> float:
    return _RESERVE_PACES * _ready_pace_m_s(problem)


def _margin_m(problem: Problem) -> float:
    """Across the track, for the errors of navigation and of burns that navigation may not see."""
    request = problem.request
    assert request.reference
    speed_m_s = max(
        pace_m_s(problem), math.dist(request.own.state[3:], request.reference.state[3:])
    )
    burns_m = 4 * problem.propulsion.error_share * speed_m_s / problem.mean.rate_rad_s
    known_m = min(
        math.hypot(request.position_sigma_m, request.a_sigma_m), problem.limits.keep_out_m
    )
    return CONFIDENCE_SIGMAS * math.hypot(burns_m, known_m / 2)


def _insertion_m(problem: Problem) -> float:
    """How far from the chief's track to insert. On an eccentric orbit, the ellipse breathes."""
    e, keep_out_m = problem.mean.e, problem.limits.keep_out_m
    return ((_AIMED + 2 * _DRIFTS[1]) * keep_out_m + _margin_m(problem)) * (1 + e) / (1 - e)


def _whole_coast(problem: Problem, start_s: float) -> "_Coast":
    orbits = max(safe_for_s(problem) / problem.period_s, PASSIVE_SAFETY_ORBITS)
    count = math.ceil(min(orbits, 100) * _SAMPLES_IN_AN_ORBIT)
    return _Coast(problem, start_s + problem.period_s / _SAMPLES_IN_AN_ORBIT * np.arange(count + 1))


def _flown(problem: Problem, start_s: float, room_s: float, dv_m_s: Array) -> Plan:
    """As much of it as one burn can give. It is reviewed once navigation has seen it."""
    if (fuel_m_s := problem.fuel_left_m_s) <= 0:
        raise NoPlanError("propellant_kg is used up")
    dv_m_s = dv_m_s * (np.arange(3) >= problem.controls.axes.start)
    most_m_s = problem.propulsion.acceleration_m_s2 * room_s
    asked = problem.thruster.load(dv_m_s) / most_m_s, problem.thruster.cost(dv_m_s) / fuel_m_s
    dv_m_s = dv_m_s / max(max(asked) / USABLE_SHARE, 1.0)
    burns = flyable_burns(problem, np.array([start_s]), dv_m_s[None])
    end_s = max((firing.end_s for firing in problem.propulsion.firings(burns)), default=start_s)
    return Plan(burns, end_s, axes=0, review_s=end_s + 4 * problem.request.cycle_s)


class _Coast:
    """The free motion about the chief, linear in the state at the first of these times."""

    def __init__(self, problem: Problem, times_s: Array) -> None:
        request, model = problem.request, problem.model.truncated(2, 0)
        assert request.reference
        self._problem, self.times_s, self._keep_out_m = problem, times_s, problem.limits.keep_out_m
        own, chief = (
            model.advanced(c, float(times_s[0])) for c in (request.own, request.reference)
        )
        path = rough_linear_path(model, chief, times_s)
        self._chief, self._apart = path.states, np.subtract(own.state, chief.state)
        self.hill_state = hill_maps(path.states[:1])[0] @ self._apart
        self.is_outside = math.hypot(*self._apart[:3]) > _ENOUGH * self._keep_out_m
        # Drag and sunlight part the two, as they would from the very same state.
        pushed_m = (model.path(replace(own, state=chief.state), times_s) - path.states)[:, :3]
        self.gaps_m = path.transitions[:, :3] @ self._apart + pushed_m
        """[time, 3]: from the chief, on inertial axes."""

        self._gains_s = path.transitions[:, :3, 3:] @ rtn_basis(path.states[0]).T
        self._tracks = path.states[:, 3:] / np.linalg.norm(path.states[:, 3:], axis=1)[:, None]
        self._others_m = [
            (model.path(other, times_s) - path.states)[:, :3]
            for other in request.neighbours
            if other.name != chief.name
            and math.dist(other.state[:3], request.own.state[:3]) < _HEEDED * self._keep_out_m
        ]

    def off_track_m(self, gaps_m: Array) -> Array:
        """[..., time]: the distance from the chief's track."""
        along_m = np.einsum("...ti,ti->...t", gaps_m, self._tracks)
        return np.sqrt(np.abs(np.einsum("...ti,...ti->...t", gaps_m, gaps_m) - along_m**2))

    def least_off_track_m(self, gaps_m: Array) -> Array:
        """[path]: in the first orbit, between the samples too."""
        rows = slice(_SAMPLES_IN_AN_ORBIT + 1)
        gaps_m, tracks = gaps_m[:, rows], self._tracks[rows]
        across_m = gaps_m - np.einsum("cti,ti->ct", gaps_m, tracks)[..., None] * tracks
        return nearest_points(self.times_s[rows], across_m)[1]

    def clearances(
        self, gaps_m: Array, keep_outs: float, pace_m_s: float = 0.0, burn_m_s: float = 0.0
    ) -> Array:
        """The least ratio of a distance to what is wanted. From inside, that grows at this pace."""
        ratios, since_s = [], self.times_s - self.times_s[0]
        for k, other_m in enumerate([np.zeros_like(self.gaps_m), *self._others_m]):
            now_m = math.dist(self.gaps_m[0], other_m[0])
            wanted_m = _HOLD_OFF_SHARE * now_m + pace_m_s * since_s * (k == 0)
            wanted_m = np.clip(wanted_m, 1e-3, keep_outs * self._keep_out_m)
            worst_m = self._drifted(gaps_m - other_m, burn_m_s)
            ratios.append(nearest_points(self.times_s, worst_m / wanted_m[:, None])[1])
        return np.asarray(np.min(ratios, axis=0))

    def is_clear(self, keep_outs: float) -> bool:
        least_m = nearest_points(self.times_s, self._drifted(self.gaps_m[None], 0.0))[1][0]
        return bool(least_m >= keep_outs * self._keep_out_m)

    def is_safe(self) -> bool:
        """On a safety ellipse, or else so far off that the retreat need never begin."""
        if not self._problem.request.has_begun and self.is_clear(_FAR):
            return True
        off_m = self.least_off_track_m(self.gaps_m[None])[0]
        return self.is_clear(_ENOUGH) and bool(off_m >= _ENOUGH * self._keep_out_m)

    def _drifted(self, gaps_m: Array, burn_m_s: float) -> Array:
        """As near along the track as an error in a could bring each, after a burn of this size."""
        problem, rate_rad_s = self._problem, self._problem.mean.rate_rad_s
        burn_m = 3 * problem.propulsion.error_share * burn_m_s / rate_rad_s
        turns_rad = rate_rad_s * (self.times_s - self.times_s[0])
        a_m = CONFIDENCE_SIGMAS * math.hypot(problem.request.a_sigma_m, burn_m)
        most_m = 1.5 * a_m * (turns_rad - np.sin(turns_rad))
        along_m = np.einsum("cti,ti->ct", gaps_m, self._tracks)
        return gaps_m - np.clip(along_m, -most_m, most_m)[..., None] * self._tracks

    def departure_m_s(self, pace: float) -> tuple[Array, bool]:
        """The cheapest Δv that leaves, and reaches the ellipse; or else the best, and False."""
        problem, controls = self._problem, self._problem.controls
        place_m, velocity_m_s = self.hill_state.reshape(2, 3)
        ways, is_inside = controls.sampled(), not self.is_outside
        outwards = ways @ place_m / max(math.hypot(*place_m), 1e-9)
        if is_inside and (outwards > 0.1).any():
            ways, outwards = ways[outwards > 0.1], outwards[outwards > 0.1]
        least_m_s = pace if is_inside else problem.mean.rate_rad_s * self._keep_out_m / 4
        speeds_m_s = np.geomspace(least_m_s, 6 * pace + math.hypot(*velocity_m_s), _SPEEDS)
        brake_m_s = controls.parts_m_s(-velocity_m_s * is_inside).sum(axis=0)
        brake_m_s[: controls.axes.start] = 0.0
        best = -math.inf, brake_m_s
        for speed_m_s in speeds_m_s:
            dv_m_s = brake_m_s + speed_m_s * ways
            gaps_m = self._after(dv_m_s)
            widths = self.off_track_m(gaps_m).max(axis=1) / (_AIMED * _insertion_m(problem))
            ratios = np.minimum(self.clearances(gaps_m, _AIMED, pace, speed_m_s), _ENOUGH * widths)
            if (ratios >= 1).any():  # Straight back is the way that it came, and is free.
                return dv_m_s[np.where(ratios >= 1, outwards, -2.0).argmax()], True
            best = max(best, (ratios.max(), dv_m_s[ratios.argmax()]), key=lambda pair: pair[0])
        return best[1], False

    def insertion_m_s(self) -> Array | None:
        """The cheapest Δv onto a safety ellipse that drifts away, if there is one."""
        problem, (position_m, velocity_m_s) = self._problem, self._chief[0].reshape(2, 3)
        basis, radius_m = rtn_basis(self._chief[0]), math.hypot(*position_m)
        along = basis @ self._tracks[0]
        across = np.array([[along[1], -along[0], 0.0], [0.0, 0.0, 1.0]])
        # The difference of energy fixes the part along the track. The other two are searched.
        energy = (
            velocity_m_s @ self._apart[3:] + MU_M3_S2 * position_m @ self._apart[:3] / radius_m**3
        )
        wanted = MU_M3_S2 * _DRIFTS * self._keep_out_m / (2 * problem.mean.a_m**2)
        along_m_s = (wanted - energy) / math.hypot(*velocity_m_s)
        swing_m_s = self.off_track_m(self.gaps_m)[0] * math.hypot(*velocity_m_s) / radius_m
        across_m_s = (swing_m_s * _GRID - across @ self.hill_state[3:]) @ across
        dv_m_s = (along_m_s[:, None, None] * along + across_m_s).reshape(-1, 3)
        if problem.controls.directions is not None:
            dv_m_s = np.array([problem.controls.parts_m_s(each).sum(axis=0) for each in dv_m_s])
        dv_m_s[:, : problem.controls.axes.start] = 0.0

        orbit, least_m = _SAMPLES_IN_AN_ORBIT, _AIMED * self._keep_out_m + _margin_m(problem)
        gaps_m = self._after(dv_m_s)
        is_wide = self.least_off_track_m(gaps_m) >= least_m
        dv_m_s, gaps_m = dv_m_s[is_wide], gaps_m[is_wide]
        ahead_m = np.einsum("cti,ti->ct", gaps_m, self._tracks)
        first_m, last_m = ahead_m[:, :orbit].mean(axis=1), ahead_m[:, -orbit:].mean(axis=1)
        dv_m_s = dv_m_s[((last_m - first_m) * first_m > 0) & (self.clearances(gaps_m, _AIMED) >= 1)]
        return dv_m_s[problem.propulsion.costs_m_s(dv_m_s).argmin()] if len(dv_m_s) else None

    def _after(self, dv_m_s: Array) -> Array:
        """[Δv, time, 3]"""
        shifts_m = dv_m_s @ self._gains_s.reshape(-1, 3).T
        return self.gaps_m + shifts_m.reshape(len(dv_m_s), -1, 3)
