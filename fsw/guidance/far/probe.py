"""The burn that reveals the range: a known change, whose apparent size the bearings then show.

It goes across the orbit's plane, which starts no drift, and where it can it is the first part of
the change of plane that the approach needs anyway.
"""

import math
from collections.abc import Sequence

import numpy as np

from fsw.guidance.constraints import open_spans_s
from fsw.guidance.far.elements import ALONG, I_VECTOR, A, RelativeOrbit
from fsw.guidance.plan import Burn, NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.solver.impulse_grid import lay_grid
from fsw.guidance.targeting.scheduling import half_length_s, longest_s
from interfaces.astro.arrays import Array
from interfaces.astro.frames import rtn_basis
from interfaces.config.sensors import Camera

# The swing that it starts is this many times a bearing's noise, and the spacecraft's own error.
_BEARING_SIGMAS, _OWN_SIGMAS, _LEAST_IMPULSES, _USUAL_EVERY_S = 5.0, 20.0, 5.0, 30.0
_CHEAP_SWING_M, _CHEAP_SHARE = 20.0, 0.03  # Nearer in, a swing that is plain costs little.
_MOST_CLOSING_COSINE = 0.1
_DRIFTING_SHARE = 0.3  # of what a burn along the track does to δa
_DELAY_PRICE = 0.02  # of the burn, for an orbit


def probe(
    problem: Problem, orbit: RelativeOrbit, planned: Sequence[Burn], until_s: float, earlier: int
) -> Burn:
    """Before `until_s`, if a limit allows. `planned` is what the approach would fire.

    It is twice as large for each `earlier` one, which was too small.
    """
    request, rate_rad_s = problem.request, problem.mean.rate_rad_s
    assert request.reference
    assert request.sighted
    camera = request.vehicle.camera or Camera()
    sigma_rad = math.radians(camera.sigma_deg) * math.sqrt(max(camera.every_s / _USUAL_EVERY_S, 1))
    range_m = math.dist(request.own.state[:3], request.reference.state[:3])
    swing_m = 2**earlier * max(
        _BEARING_SIGMAS * sigma_rad * range_m,
        _OWN_SIGMAS * request.sighted.own_sigma_m,
        min(_CHEAP_SWING_M, _CHEAP_SHARE * range_m),
    )
    size_m_s = max(rate_rad_s * swing_m, _LEAST_IMPULSES * problem.propulsion.least_dv_m_s)
    size_m_s = min(size_m_s, 0.9 * longest_s(problem) * problem.propulsion.acceleration_m_s2)
    times_s = _times_s(problem, half_length_s(problem, size_m_s), until_s)

    ways = problem.controls.directions
    ways = np.array([[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]]) if ways is None else ways
    steps = np.einsum("tij,wj->twi", orbit.steps_m(times_s - problem.earliest_s), ways) * rate_rad_s
    own, chief = (problem.model.path(craft, times_s) for craft in (request.own, request.reference))
    towards = np.einsum("tij,tj->ti", rtn_basis(own), (chief - own)[:, :3])
    cosines = towards @ ways.T / np.linalg.norm(towards, axis=1, keepdims=True)
    # Along the track it is the drift that counts: a burn towards the object then leads away.
    opening = -math.copysign(1.0, orbit.now_m[ALONG]) * steps[..., A] / 2
    is_harmless = np.where(
        np.abs(opening) > _DRIFTING_SHARE, opening > 0, cosines < _MOST_CLOSING_COSINE
    )
    if not is_harmless.any():
        raise NoPlanError("a burn must reveal the range, and each of directions leads nearer")
    use = steps[..., I_VECTOR] @ _wanted_way(problem, orbit, planned) + np.abs(ways[:, 2])
    use -= _DELAY_PRICE * (times_s - problem.earliest_s)[:, None] / problem.period_s
    node, way = np.unravel_index(np.where(is_harmless, use, -np.inf).argmax(), use.shape)
    return Burn(float(times_s[node]), (0.0, 0.0, 0.0)).with_dv(size_m_s * ways[way])


def _times_s(problem: Problem, half_s: float, until_s: float) -> Array:
    """At least in the first span that is open."""
    spans_s = [
        (a + half_s, b - half_s) for a, b in open_spans_s(problem, until_s + problem.period_s)
    ]
    if not (spans_s := [(a, b) for a, b in spans_s if a < b]):
        raise NoPlanError("a burn must reveal the range, and the limits leave no time for it")
    until_s = max(until_s, spans_s[0][0] + 1.0)
    return lay_grid(problem, [(a, min(b, until_s)) for a, b in spans_s if a < until_s], 72).times_s


def _wanted_way(problem: Problem, orbit: RelativeOrbit, planned: Sequence[Burn]) -> Array:
    """The unit vector along which these burns move the i vector; zero if they do not."""
    spans_s = np.array([burn.time_s - problem.earliest_s for burn in planned] or [0.0])
    dv_m_s = np.array([burn.dv_rtn_m_s for burn in planned] or [(0.0, 0.0, 0.0)])
    change_m = np.einsum("bij,bj->i", orbit.steps_m(spans_s)[:, I_VECTOR], dv_m_s)
    return np.asarray(change_m / max(math.hypot(*change_m), 1.0))
