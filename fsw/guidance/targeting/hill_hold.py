"""Holding a point in the chief's Hill frame by dead-band control.

The point is no orbit, so the spacecraft falls away from it. It coasts to the edge of its dead band,
and one burn then throws it back, on the longest arc that stays inside.
"""

import math

import numpy as np

from fsw.guidance.constraints import open_spans_s
from fsw.guidance.plan import Burn, Plan
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array
from interfaces.astro.frames import rtn_basis

_DEAD_BAND_TOLERANCES = 0.6  # The rest is for the errors of navigation and thrust.
_LONGEST_ARC_ORBITS = 1 / 4  # Over half an orbit, one burn cannot steer across the track.
_LONGEST_RETURN_ORBITS = 1 / 16  # for an arc that starts outside the tolerance
_LEAST_BAND_SIGMAS = 4  # A narrower band would chase the estimate's noise.
_SAMPLE_RATIO, _SAMPLES = 1.08, 80  # Dense at first, since an arc may take a minute or hours.
_DAMPING = 1e-3  # keeps a burn finite where its directions cannot move the spacecraft


def hold(problem: Problem) -> Plan:
    """At most one burn, and when to look again."""
    request, propulsion = problem.request, problem.propulsion
    latency_s = 2 * (problem.earliest_s - request.own.time_s)  # from a plan's end to the next burn
    spans_s = open_spans_s(problem, problem.earliest_s + problem.period_s)
    if not spans_s or spans_s[0][0] > problem.earliest_s + latency_s:
        opens_s = spans_s[0][0] if spans_s else problem.earliest_s + problem.period_s
        return Plan((), max(opens_s - latency_s, problem.earliest_s))
    opens_s, closes_s = spans_s[0]

    coast = _Coast(problem, opens_s)
    sizes = coast.sizes(coast.offsets_m)
    is_leaving = (sizes[1:] > 1) & (sizes[1:] >= sizes[:-1])
    is_leaving |= sizes[1:] > 1 / _DEAD_BAND_TOLERANCES
    node = int(np.argmax(np.append(is_leaving, True)))
    last_s = min(coast.times_s[node], closes_s - latency_s)
    if node == len(is_leaving) or last_s > opens_s + 2 * latency_s:
        return Plan((), (opens_s + max(last_s, opens_s)) / 2)

    node = max(int(np.searchsorted(coast.times_s, last_s, "right")) - 1, 0)
    for _ in range(2):  # A burn is centred on its time, which its length may put off.
        dv_m_s = _throw(coast, node, max(latency_s, problem.goal.min_interval_s))
        load_m_s = problem.thruster.load(dv_m_s.tolist())
        most_s = min(propulsion.longest_burn_s, closes_s - opens_s, coast.longest_s / 4)
        length_s = min(load_m_s / propulsion.acceleration_m_s2, 0.99 * most_s)
        node = max(node, int(np.searchsorted(coast.times_s, opens_s + length_s / 2)))
    least_m_s = 1.002 * propulsion.least_dv_m_s
    if not load_m_s > least_m_s / 2:
        return Plan((), problem.earliest_s)
    dv_m_s *= max(length_s * propulsion.acceleration_m_s2, least_m_s) / load_m_s
    half_s = max(length_s, least_m_s / propulsion.acceleration_m_s2) * 0.502
    time_s = max(min(coast.times_s[node], closes_s - half_s), opens_s + half_s)
    rest_s = max(problem.goal.min_interval_s - latency_s / 2, 0.0)
    return Plan((Burn(time_s, (0, 0, 0)).with_dv(dv_m_s),), time_s + half_s + rest_s)


class _Coast:
    """Where the spacecraft falls to with no burn, and what a burn would do to that."""

    def __init__(self, problem: Problem, start_s: float) -> None:
        request, point = problem.request, problem.target_model.relative_state
        assert request.reference
        assert point is not None
        # On an eccentric orbit, the pull and the frame's turning are set by the present height.
        radius_m = math.hypot(*request.own.state[:3])
        self.orbit_s = problem.period_s * min(radius_m / problem.mean.a_m, 1.0) ** 1.5
        self.longest_s = _LONGEST_ARC_ORBITS * self.orbit_s
        steps = _SAMPLE_RATIO ** np.arange(_SAMPLES) - 1
        self.times_s = start_s + self.longest_s * steps / steps[-1]
        self.axes = slice(0 if problem.limits.radial_thrust else 1, 3)

        self._linear = problem.linearise((), self.times_s, self.times_s[-1])
        chief = problem.model.path(request.reference, self.times_s)
        self._frames = rtn_basis(chief)
        apart_m = (self._linear.states - chief)[:, :3]
        self.offsets_m = np.einsum("tij,tj->ti", self._frames, apart_m) - point[:3]
        band_m = _DEAD_BAND_TOLERANCES * np.array(problem.goal.axis_tolerances_m)
        if keep_out_m := problem.limits.keep_out_m:
            clear_m = _DEAD_BAND_TOLERANCES * (math.hypot(*point[:3]) - keep_out_m)
            band_m = np.minimum(band_m, clear_m)
        self._band_m = np.maximum(band_m, _LEAST_BAND_SIGMAS * request.position_sigma_m + 1e-6)
        self._norm = np.inf if problem.goal.tolerances_m else 2

    def sizes(self, offsets_m: Array) -> Array:
        """As shares of the dead band."""
        return np.linalg.norm(offsets_m / self._band_m, self._norm, axis=-1)

    def gains_s(self, node: int) -> Array:
        """[time from the node on, axis of the offset, axis of the burn]."""
        moves_s = self._linear.transitions[node:, :3] @ self._linear.impulses[node]
        return (self._frames[node:] @ moves_s)[..., self.axes]


def _throw(coast: _Coast, node: int, shortest_s: float) -> Array:
    """The Δv of the longest arc from this node that keeps to the band, or else strays least."""
    gains_s, offsets_m = coast.gains_s(node), coast.offsets_m[node:]
    spans_s = coast.times_s[node:] - coast.times_s[node]
    start = float(coast.sizes(offsets_m[0]))
    longest_s = _LONGEST_RETURN_ORBITS * coast.orbit_s
    best, best_m_s = math.inf, np.zeros(3)
    for end in range(len(spans_s) - 1, 0, -1):
        if start > 1 / _DEAD_BAND_TOLERANCES and spans_s[end - 1] > max(longest_s, shortest_s):
            continue
        if spans_s[end] < shortest_s and best < math.inf:
            break
        steer = np.linalg.pinv(gains_s[end], _DAMPING)
        # An arc that ends on the point bulges to one side. Half of that the other way centres it.
        arc_m = offsets_m[: end + 1] - gains_s[: end + 1] @ steer @ offsets_m[end]
        chord_m = np.outer(1 - spans_s[: end + 1] / spans_s[end], arc_m[0])
        bulge_m = (arc_m - chord_m)[np.searchsorted(spans_s, spans_s[end] / 2)]
        dv_m_s = -steer @ (offsets_m[end] + bulge_m / 2)
        worst = coast.sizes(offsets_m[1 : end + 1] + gains_s[1 : end + 1] @ dv_m_s).max()
        worst = float(max(worst, coast.sizes(bulge_m / 2) * max(start, 1)))
        if worst < best:
            best, best_m_s[coast.axes] = worst, dv_m_s
        if worst <= max(start, 1):
            break
    return best_m_s
