"""Holding a point in the chief's Hill frame.

The point is no orbit, so the spacecraft falls away from it. It coasts to the edge of a dead band,
and one burn throws it back on the longest arc that stays inside. A thruster too weak for that is
steered all the time, by model-predictive control.
"""

import math

import numpy as np

from fsw.guidance.constraints import open_spans_s
from fsw.guidance.plan import Axis, Burn, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.scheduling import along_directions, keep_in_place
from interfaces.astro.arrays import Array
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.frames import rtn_basis

_DEAD_BAND_TOLERANCES = 0.6  # The rest is for the errors of navigation and thrust.
_LEAST_BAND_SIGMAS = 4  # A narrower band would chase the estimate's noise.
_LONGEST_ARC_ORBITS = 1 / 4  # Over half an orbit, one burn cannot steer across the track.
_LONGEST_RETURN_ORBITS = 1 / 32  # for an arc that starts outside the tolerance
_WAIT_ORBITS = 1 / 400  # for a burn that is under the minimum impulse to grow
_ARC_GRID = 1.08 ** np.arange(80) - 1  # Dense at first, since an arc may take a minute or hours.
_MOST_THROWING_SHARE = 0.4  # A burn that takes more of its arc is no impulse.
_STEERED_STEPS, _STEPS_FLOWN = 1.12 ** np.arange(26), 3  # The steps grow, and fill an orbit.
_STEERED_DUTY = 0.85  # The rest of the time goes between one plan and the next.
_DAMPING = 1e-3  # keeps a burn finite where its directions cannot move the spacecraft


def hold(problem: Problem) -> Plan:
    """The next burn, if one is due, and when to look again."""
    request, propulsion = problem.request, problem.propulsion
    latency_s = 2 * (problem.earliest_s - request.own.time_s)  # from a plan's end to the next burn
    # On an eccentric orbit, the present height sets how fast things happen.
    orbit_s = (
        problem.period_s * min(math.hypot(*request.own.state[:3]) / problem.mean.a_m, 1) ** 1.5
    )
    closed_s = problem.earliest_s + orbit_s
    opens_s, closes_s = next(iter(open_spans_s(problem, closed_s)), (closed_s, closed_s))
    if opens_s > problem.earliest_s + latency_s:
        return _plan(problem, [], opens_s - latency_s)

    coast = _Coast(problem, opens_s + _LONGEST_ARC_ORBITS * orbit_s * _ARC_GRID / _ARC_GRID[-1])
    if coast.pull_m_s2 > _MOST_THROWING_SHARE * propulsion.acceleration_m_s2:
        return _steered(problem, opens_s, closes_s, orbit_s)
    sizes = coast.sizes(coast.offsets_m)
    is_leaving, return_s = sizes[1:] > np.maximum(sizes[:-1], 1), _LONGEST_RETURN_ORBITS * orbit_s
    is_leaving[0] |= sizes[coast.times_s < opens_s + return_s].min() > 1 / _DEAD_BAND_TOLERANCES
    last_s = min(coast.times_s[np.argmax(np.append(is_leaving, True))], closes_s - latency_s)
    if not is_leaving.any() or last_s > opens_s + 2 * latency_s:
        return _plan(problem, [], (opens_s + max(last_s, opens_s)) / 2)

    node = max(int(np.searchsorted(coast.times_s, last_s, "right")) - 1, 0)
    shortest_s = max(latency_s, problem.goal.min_interval_s, problem.thruster.min_gap_s)
    for _ in range(2):  # A burn is centred on its time, which its length may put off.
        dv_m_s, arc_s = _throw(coast, node, shortest_s, return_s)
        length_s = propulsion.loads_m_s(dv_m_s) / propulsion.acceleration_m_s2
        if length_s > min(_MOST_THROWING_SHARE * arc_s, propulsion.longest_burn_s):
            return _steered(problem, opens_s, closes_s, orbit_s)
        node = max(node, int(np.searchsorted(coast.times_s, opens_s + length_s / 2)))
    if not (burns := _flyable(problem, coast.times_s[node], dv_m_s, opens_s, closes_s)):
        return _plan(problem, [], opens_s + _WAIT_ORBITS * orbit_s)
    return _plan(
        problem, burns, burns[0].time_s + max(problem.goal.min_interval_s - latency_s / 2, 0.0)
    )


class _Coast:
    """Where the spacecraft falls to with no burn, and what a burn would do to that."""

    def __init__(self, problem: Problem, times_s: Array) -> None:
        request, point = problem.request, problem.target_model.relative_state
        assert request.reference
        assert point is not None
        self.times_s, self.axes = times_s, problem.controls.axes
        self._linear = problem.linearise((), times_s, times_s[-1])
        chief = problem.model.path(request.reference, times_s)
        self._frames = rtn_basis(chief)
        apart_m = (self._linear.states - chief)[:, :3]
        self.offsets_m = np.einsum("tij,tj->ti", self._frames, apart_m) - point[:3]
        self.pull_m_s2 = float(problem.propulsion.loads_m_s(_pulls_m_s2(chief, point)).max())

        band_m = _DEAD_BAND_TOLERANCES * np.array(problem.goal.axis_tolerances_m)
        if distance_m := math.hypot(*point[:3]):  # The band stops short of the chief.
            clear_m = distance_m - problem.limits.keep_out_m
            band_m = np.minimum(band_m, _DEAD_BAND_TOLERANCES * clear_m)
        self.band_m = np.maximum(band_m, _LEAST_BAND_SIGMAS * request.position_sigma_m + 1e-6)
        self._norm = np.inf if problem.goal.tolerances_m else 2

    def sizes(self, offsets_m: Array) -> Array:
        """As shares of the dead band."""
        return np.linalg.norm(offsets_m / self.band_m, self._norm, axis=-1)

    def gains_s(self, node: int) -> Array:
        """[time, axis of the offset, axis of the burn]: 0 up to the node, where the burn is."""
        gains_s = self._frames @ self._linear.transitions[:, :3] @ self._linear.impulses[node]
        gains_s[:node] = 0
        return gains_s[..., self.axes]


def _throw(coast: _Coast, node: int, shortest_s: float, return_s: float) -> tuple[Array, float]:
    """The Δv and time of the longest arc from a node that keeps to the band, or strays least."""
    gains_s, offsets_m = coast.gains_s(node)[node:], coast.offsets_m[node:]
    spans_s = coast.times_s[node:] - coast.times_s[node]
    start = max(float(coast.sizes(offsets_m[0])), 1.0)
    longest_s = max(return_s, 2 * shortest_s) if start > 1 / _DEAD_BAND_TOLERANCES else math.inf
    least, best_m_s, best_s = math.inf, np.zeros(3), math.inf
    for end in np.flatnonzero((spans_s > 0) & (spans_s < longest_s))[::-1]:
        if least <= start or (spans_s[end] < shortest_s and least < math.inf):
            break
        steer, middle = (
            np.linalg.pinv(gains_s[end], _DAMPING),
            spans_s.searchsorted(spans_s[end] / 2),
        )
        # An arc that ends on the point bulges to one side. Half of that the other way centres it.
        chord_m = offsets_m[0] * (1 - spans_s[middle] / spans_s[end])
        bulge_m = offsets_m[middle] - gains_s[middle] @ steer @ offsets_m[end] - chord_m
        dv_m_s = -steer @ (offsets_m[end] + bulge_m / 2)
        sizes = coast.sizes(offsets_m + gains_s @ dv_m_s)[1 : end + 1]
        if (worst := float(max(sizes.max(), start * sizes[-1]))) < least:
            least, best_m_s[coast.axes], best_s = worst, dv_m_s, spans_s[end]
    return best_m_s, best_s


def _steered(problem: Problem, opens_s: float, closes_s: float, orbit_s: float) -> Plan:
    """The least squared offsets over an orbit, with the thrust that each step has."""
    from scipy.optimize import lsq_linear  # A strong thruster is spared this import.

    propulsion, gap_s = problem.propulsion, problem.thruster.min_gap_s
    firings_s = orbit_s * _STEERED_STEPS / _STEERED_STEPS.sum()
    firings_s = np.maximum(firings_s, 2 * (opens_s - problem.request.own.time_s))
    steps_s = firings_s + gap_s
    coast = _Coast(problem, opens_s + np.cumsum(steps_s) - steps_s / 2)
    most_m_s = propulsion.acceleration_m_s2 * np.minimum(firings_s, propulsion.longest_burn_s)
    gains_m = np.stack([coast.gains_s(k) * most for k, most in enumerate(most_m_s)], axis=2)
    weights = np.sqrt(steps_s)[:, None] / coast.band_m
    # Thrust is priced like the offset that it makes in the first step, which damps the control.
    prices = weights.min(axis=1) * most_m_s / steps_s * steps_s[0] ** 2 / 2
    prices = np.repeat(prices, gains_m.shape[3])
    rows = (gains_m * weights[..., None, None]).reshape(-1, len(prices))
    wanted = np.r_[-(coast.offsets_m * weights).ravel(), 0 * prices]
    bounds = -_STEERED_DUTY, _STEERED_DUTY
    shares = lsq_linear(np.vstack([rows, np.diag(prices)]), wanted, bounds, "bvls").x
    dv_m_s = np.zeros((len(steps_s), 3))
    dv_m_s[:, coast.axes] = most_m_s[:, None] * shares.reshape(len(steps_s), -1)

    burns: list[Burn] = []
    for k, time_s in enumerate(coast.times_s[:_STEPS_FLOWN]):
        span_s = time_s - firings_s[k] / 2, min(time_s + firings_s[k] / 2, closes_s)
        burns += _flyable(problem, time_s, dv_m_s[k], *span_s)
    warning = (
        f"holding this point takes up to {coast.pull_m_s2:.2g} m/s², and thrust_n gives"
        f" {propulsion.acceleration_m_s2:.2g}; it strays, and comes back when it can"
    ) * (coast.pull_m_s2 > _STEERED_DUTY * propulsion.acceleration_m_s2)
    return _plan(problem, burns, coast.times_s[_STEPS_FLOWN - 1], warning)


def _flyable(
    problem: Problem, time_s: float, dv_m_s: Array, opens_s: float, closes_s: float
) -> list[Burn]:
    """The nearest burn that the thruster can fire in this span, or none."""
    propulsion, load_m_s = problem.propulsion, float(problem.propulsion.loads_m_s(dv_m_s))
    least_m_s = 1.002 * propulsion.least_dv_m_s
    most_m_s = (
        0.99 * propulsion.acceleration_m_s2 * min(closes_s - opens_s, propulsion.longest_burn_s)
    )
    if not (load_m_s > least_m_s / 2 and most_m_s > least_m_s):
        return []
    size_m_s = min(max(load_m_s, least_m_s), most_m_s)
    half_s = 0.502 * size_m_s / propulsion.acceleration_m_s2
    time_s = min(max(time_s, opens_s + half_s), closes_s - half_s)
    return [Burn(float(time_s), (0, 0, 0)).with_dv(dv_m_s * size_m_s / load_m_s)]


def _plan(problem: Problem, burns: list[Burn], until_s: float, warning: str = "") -> Plan:
    """It sets no axis, so that no check point bends it to end on the point."""
    least_m_s = problem.propulsion.least_dv_m_s
    parts = along_directions(problem, burns)
    fired = tuple(part for part in parts if problem.thruster.load(part.dv_rtn_m_s) > least_m_s)
    if fired:
        fired = keep_in_place(problem, Plan(fired, fired[-1].time_s + problem.period_s), fired)
    return Plan(fired, until_s, axes=Axis(0), warning=warning)


def _pulls_m_s2(chief: Array, point: Array) -> Array:
    """The tide and the frame's forces on a spacecraft at rest at the point, in two-body motion."""
    radius_m = np.linalg.norm(chief[:, :3], axis=1)
    turn_rad_s = np.linalg.norm(np.cross(chief[:, :3], chief[:, 3:]), axis=1) / radius_m**2
    slowing_rad_s2 = 2 * turn_rad_s * (chief[:, :3] * chief[:, 3:]).sum(axis=1) / radius_m**2
    x, y, z = point[:3]
    shapes = np.array([[2 * x, -y, -z], [x, y, 0], [-y, x, 0]])
    return np.transpose([MU_M3_S2 / radius_m**3, turn_rad_s**2, slowing_rad_s2]) @ shapes
