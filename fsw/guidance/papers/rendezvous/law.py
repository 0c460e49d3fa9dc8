"""The feedback law (equation 33), worked out afresh from the estimate as the flight goes on.

A throttled thruster follows it in short segments of constant thrust; an on-off one gives each
segment's impulse as a pulse. Close to arrival the law's gains grow without bound, so from there
the plan in hand is only corrected, with the weights eased.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fsw.guidance.constraints import TIME_KEYS, limits_in_force
from fsw.guidance.law import Law
from fsw.guidance.papers.applicability import unfit_for_directions
from fsw.guidance.papers.rendezvous.costates import extremal, scaled
from fsw.guidance.papers.rendezvous.segments import corrected, empty_segments
from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.elements import Orbit, mean_anomaly, true_anomaly
from interfaces.astro.frames import to_hill
from interfaces.wording import length

MAX_SHARE_OF_RADIUS = 0.1  # The law is of second order in the separation over the radius.
MAX_ORBITS = 30  # Beyond this a plan's segments are too long to follow the control.
_FEEDBACK_INTERVAL_SHARE = 1 / 16  # of the time to go, so every segment near the end
_END_GAME_ORBITS = 1 / 8  # From here the gains are too high to solve the law afresh.
_LEAST_FINAL_INVERSE_WEIGHT = 0.01  # A late radial error needs radial thrust.
_PLANNED_THROTTLE = 0.95  # The rest of the thrust is left for corrections,
_FULL_THROTTLE = 0.9999  # which stop just short of the limit, for rounding.


class Rendezvous(Law):
    def unfit(self, problem: Problem) -> str | None:
        wanted, request = problem.target_model.relative_state, problem.request
        if wanted is None:
            return "rendezvous needs a hill target; use two-impulse, n-impulse or optimal"
        if reason := unfit_for_directions(problem):
            return reason
        if problem.deadline_s - problem.earliest_s > MAX_ORBITS * problem.period_s:
            return f"rendezvous thrusts all the way, for at most {MAX_ORBITS} orbits; use optimal"
        assert request.reference
        chief = problem.model.path(request.reference, [request.own.time_s])[0]
        apart_m = max(math.dist(chief[:3], request.own.state[:3]), math.hypot(*wanted[:3]))
        if apart_m > MAX_SHARE_OF_RADIUS * math.hypot(*chief[:3]):
            return (
                f"rendezvous is for nearby spacecraft, and {length(apart_m)} is too far;"
                " close in first with n-impulse or optimal"
            )
        return None

    def plan(self, problem: Problem) -> Plan:
        if problem.deadline_s <= problem.earliest_s:
            raise NoPlanError("no time is left to burn before the deadline, by_s")
        times_s, gained_m_s = _feedback(problem)
        path_m_s = np.linalg.norm(np.diff(gained_m_s, axis=0), axis=1).sum()
        segments = empty_segments(problem, path_m_s / (times_s[-1] - times_s[0]))
        burns = _following(segments, times_s, gained_m_s)
        burns, too_small = corrected(problem, burns, _inverse_weights(problem), _PLANNED_THROTTLE)
        error_m = problem.aim(burns, problem.deadline_s).error_m
        if error_m > problem.goal.tolerance_m and not too_small:
            limits = limits_in_force(problem, *TIME_KEYS)
            raise NoPlanError(
                f"it would miss by {length(error_m)} at by_s, given {limits};"
                " allow more time or thrust"
            )
        return Plan(burns, problem.deadline_s, too_small=too_small, memory=_memory(problem))

    def revise(self, problem: Problem, plan: Plan) -> Plan:
        due_s, thrust_scale = plan.memory
        if (
            problem.earliest_s < due_s
            and abs(problem.propulsion.thrust_scale / thrust_scale - 1) < 1e-5
        ):
            return plan
        burns, inverse_weights = plan.burns, _inverse_weights(problem)
        if problem.deadline_s - problem.earliest_s < _END_GAME_ORBITS * problem.period_s:
            inverse_weights = np.where(
                inverse_weights > 0, np.maximum(inverse_weights, _LEAST_FINAL_INVERSE_WEIGHT), 0.0
            )
        elif burns:
            burns = _following(burns, *_feedback(problem))
        burns, too_small = corrected(problem, burns, inverse_weights, _FULL_THROTTLE)
        return replace(plan, burns=burns, too_small=too_small, memory=_memory(problem))


def _memory(problem: Problem) -> tuple[float, float]:
    """When the law is next worked out, and the thrust that this answer counts on."""
    to_go_s = problem.deadline_s - problem.earliest_s
    return problem.earliest_s + _FEEDBACK_INTERVAL_SHARE * to_go_s, problem.propulsion.thrust_scale


def _inverse_weights(problem: Problem) -> Array:
    """The inverses of the weights, with the largest made 1."""
    inverse_weights = 1 / np.array(problem.goal.weights or (1.0, 1.0, 1.0))
    inverse_weights[0] *= problem.limits.radial_thrust
    return inverse_weights / inverse_weights.max()


def _feedback(problem: Problem) -> tuple[Array, Array]:
    """Times from now to arrival, and the Δv that the law has given on each axis by then."""
    wanted, reference = problem.target_model.relative_state, problem.request.reference
    assert wanted is not None
    assert reference
    first_s, last_s = problem.earliest_s, problem.deadline_s
    chief, chief_at_arrival = problem.model.path(reference, [first_s, last_s])
    start = scaled(to_hill(chief, problem.path((), [first_s])[0]), chief)
    end = scaled(wanted, chief_at_arrival)

    orbit = Orbit.from_state(chief)
    first_rad = orbit.mean_longitude_rad - orbit.perigee_rad
    last_rad = first_rad + orbit.rate_rad_s * (last_s - first_s)
    anomalies_rad = true_anomaly(first_rad, orbit.e), true_anomaly(last_rad, orbit.e)
    path = extremal(orbit.e, anomalies_rad, (start, end), _inverse_weights(problem))

    means_rad = np.array([mean_anomaly(f, orbit.e) for f in path.anomalies_rad.tolist()])
    times_s = first_s + (means_rad - first_rad) / orbit.rate_rad_s
    thrust_m_s2 = path.controls * MU_M3_S2 / (orbit.a_m * (1 - orbit.e**2)) ** 2
    steps_m_s = (thrust_m_s2[1:] + thrust_m_s2[:-1]) / 2 * np.diff(times_s)[:, None]
    return times_s, np.vstack([np.zeros(3), np.cumsum(steps_m_s, axis=0)])


def _following(segments: Sequence[Burn], times_s: Array, gained_m_s: Array) -> tuple[Burn, ...]:
    """Give each segment the law's Δv over its own span. Correction makes up for the gaps."""
    middles_s = np.array([burn.time_s for burn in segments])
    halves_s = np.array([burn.span_s / 2 for burn in segments])
    impulses_m_s = np.array(
        [
            np.interp(middles_s + halves_s, times_s, axis)
            - np.interp(middles_s - halves_s, times_s, axis)
            for axis in gained_m_s.T
        ]
    ).T
    return tuple(burn.with_dv(dv) for burn, dv in zip(segments, impulses_m_s.tolist(), strict=True))
