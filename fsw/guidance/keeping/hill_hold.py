"""Holding a point in the chief's Hill frame, by model-predictive control on the onboard model.

The point is no orbit, so averaged elements cannot describe it. Each review finds the least Δv that
keeps the offset within a dead band for over an orbit, and flies the start of that. An error of the
estimate grows like a real drift, so it burns only for what that error cannot explain.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.transition import linear_path
from fsw.guidance.constraints import open_spans_s
from fsw.guidance.constraints.corridor import InCorridor
from fsw.guidance.plan import Axis, Burn, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.solver.fuel_program import FuelProgram
from fsw.guidance.targeting.scheduling import along_directions, keep_in_place
from interfaces.astro.arrays import Array
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.frames import rtn_basis

_DEAD_BAND_SHARE = 0.6  # of the tolerance. The rest is for errors of navigation and thrust.
_LEAST_BAND_SIGMAS = 4  # A narrower band would chase the estimate's noise.
_DOUBT_SIGMAS = 2  # of the estimate's velocity
_HORIZON_ORBITS, _MOST_STEPS, _STEP_GROWTH = 1.25, 24, 1.15
_LONGEST_STEP_ORBITS = 1 / 16  # at first
_FIRING_SHARE = 0.85  # of a step. The rest goes between one plan and the next.
_BUSY_STEPS = 3  # are flown, if the first burn leaves no time to plan the next
# For a band's width outside it, and inside: times what it takes to balance the pull meanwhile.
_OUTSIDE_PRICE, _CENTRING_PRICE = 30.0, 0.1
_IDLE_BANDS = 0.05  # A burn that changes a by less, or by less than its noise, can wait.
_ACCURACY = 1e-6


class Tube(NamedTuple):
    """A dead band about a point, which may move."""

    centres_m: Callable[[Array], Array]
    band_m: Array
    doubt_m: float
    """The error in a that it does not burn for, since the estimate may be as wrong."""

    moving_m_s2: float = 0.0
    """What the point's motion adds to the pull."""

    longest_step_s: float = math.inf
    pause_s: float = 0.0


def hold(problem: Problem) -> Plan:
    point_m = _point_m(problem)
    band_m, doubt_m = _dead_band_m(problem), problem.request.a_sigma_m
    return follow(problem, Tube(lambda t_s: np.tile(point_m, (len(t_s), 1)), band_m, doubt_m))


def latency_s(problem: Problem) -> float:
    """From a plan's end, through its last status, to the next plan's first burn."""
    return 3 * problem.request.cycle_s + problem.earliest_s - problem.request.own.time_s


def follow(problem: Problem, tube: Tube) -> Plan:
    """The burns that are due, and when to look again."""
    request, propulsion, delay_s = problem.request, problem.propulsion, latency_s(problem)
    assert request.reference
    times_s = problem.earliest_s + np.linspace(0.0, problem.period_s, 2 * _MOST_STEPS)
    chief = problem.model.truncated(0, 0).path(request.reference, times_s)
    loads_m_s2 = _loads_m_s2(problem, tube, chief)
    edges_s = _step_edges_s(problem, tube, loads_m_s2[0])
    starts_s, rooms_s = _openings_s(problem, edges_s)

    # A burn acts at its middle, so one that is long beside its step is placed again.
    dv_m_s = _least_dv_m_s(problem, tube, edges_s, starts_s, rooms_s)
    lengths_s = propulsion.loads_m_s(dv_m_s) / propulsion.acceleration_m_s2
    if (is_long := lengths_s > (1 - _FIRING_SHARE) * np.diff(edges_s)).any():
        dv_m_s = _least_dv_m_s(problem, tube, edges_s, starts_s + lengths_s / 2, rooms_s)

    count = _BUSY_STEPS if is_long[0] and lengths_s[0] + delay_s > edges_s[1] - edges_s[0] else 1
    idle_m = max(tube.doubt_m, _IDLE_BANDS * tube.band_m.min())
    burns = flyable_burns(
        problem, starts_s[:count], dv_m_s[:count], problem.mean.rate_rad_s * idle_m
    )
    warning = _shortfall(problem, loads_m_s2.max(), propulsion.loads_m_s(dv_m_s)[0])
    # It sets no axis, so that no check point bends it to end on the point.
    return Plan(burns, edges_s[count] - delay_s, axes=Axis(0), warning=warning)


def _shortfall(problem: Problem, pull_m_s2: float, first_m_s: float) -> str:
    acceleration_m_s2, left_m_s = problem.propulsion.acceleration_m_s2, problem.fuel_left_m_s
    if pull_m_s2 > _FIRING_SHARE * acceleration_m_s2:
        return (
            f"holding this point takes up to {pull_m_s2:.2g} m/s², and thrust_n gives"
            f" {acceleration_m_s2:.2g}; it strays, and comes back when it can"
        )
    source = "dv_budget_m_s" if left_m_s == problem.budget_left_m_s else "the propellant"
    text = f"holding this point takes more than the {left_m_s:.2g} m/s that {source} leaves"
    return text * bool(first_m_s > left_m_s / 2)


def _point_m(problem: Problem) -> Array:
    state = problem.target_model.relative_state
    assert state is not None
    return state[:3]


def _dead_band_m(problem: Problem) -> Array:
    """On each axis. It reaches at most halfway to the chief's keep-out, or to the chief."""
    band_m = _DEAD_BAND_SHARE * np.array(problem.goal.axis_tolerances_m)
    clear_m = math.hypot(*_point_m(problem)) - problem.limits.keep_out_m
    band_m = np.clip(clear_m / 2, band_m / 10, band_m)
    return np.maximum(band_m, _LEAST_BAND_SIGMAS * problem.request.position_sigma_m + 1e-3)


def _step_edges_s(problem: Problem, tube: Tube, pull_m_s2: float) -> Array:
    """The first step is an arc that spans the band under the pull, and later ones grow."""
    # On an eccentric orbit, the present height sets how fast things happen.
    height = min(math.hypot(*problem.request.own.state[:3]) / problem.mean.a_m, 1.0)
    orbit_s = problem.period_s * height**1.5
    arc_s = math.sqrt(8 * tube.band_m.min() / max(pull_m_s2, 1e-15))
    pause_s = max(problem.goal.min_interval_s, problem.thruster.min_gap_s, tube.pause_s)
    first_s = min(arc_s, _LONGEST_STEP_ORBITS * orbit_s, tube.longest_step_s)
    first_s = max(first_s, latency_s(problem) + pause_s)
    growths = _STEP_GROWTH ** np.maximum(np.arange(_MOST_STEPS) - 2, 0)
    ends_s = np.cumsum(first_s * growths)
    count = max(int(np.searchsorted(ends_s, _HORIZON_ORBITS * orbit_s)) + 1, 3)
    return problem.earliest_s + np.append(0.0, ends_s[:count])


def _openings_s(problem: Problem, edges_s: Array) -> tuple[Array, Array]:
    """When each step's longest open span starts, and how long a burn in it may last."""
    spans_s = np.reshape([*open_spans_s(problem, edges_s[-1]), (0.0, 0.0)], (-1, 2))
    within_s = np.clip(spans_s[:, :, None], edges_s[:-1], edges_s[1:])
    longest = (within_s[:, 1] - within_s[:, 0]).argmax(axis=0)
    starts_s, ends_s = within_s[longest, :, np.arange(len(longest))].T
    usable_s = np.minimum(ends_s - starts_s, problem.controls.duty * np.diff(edges_s))
    usable_s[0] = min(usable_s[0], problem.controls.longest_burn_s)
    usable_s = np.minimum(usable_s, problem.fuel_left_m_s / problem.propulsion.acceleration_m_s2)
    return starts_s, _FIRING_SHARE * usable_s


def _least_dv_m_s(
    problem: Problem, tube: Tube, edges_s: Array, times_s: Array, rooms_s: Array
) -> Array:
    """[step, 3]: impulses at these times. The offset is bounded at each edge and some middles."""
    request, rate_rad_s, band_m = problem.request, math.tau / problem.period_s, tube.band_m
    assert request.reference
    samples_s = np.sort(np.append(edges_s[1:], (edges_s[:3] + edges_s[1:4]) / 2))
    path = linear_path(problem.model, request.own, np.r_[samples_s, request.own.time_s, times_s])
    chief, count = problem.model.path(request.reference, samples_s), len(samples_s)
    frames = rtn_basis(chief)
    offsets_m = (frames @ (path.states[:count] - chief)[:, :3, None])[..., 0]
    offsets_m -= tube.centres_m(samples_s)
    gains_s = (frames @ path.transitions[:count, :3])[:, None] @ path.impulses()[count:]
    doubt_gains_s, gains_s = gains_s[:, 0], gains_s[:, 1:]
    gains_s *= (times_s < samples_s[:, None])[..., None, None]

    if (np.linalg.norm(offsets_m / band_m, axis=1) < 1).all():
        return np.zeros((len(times_s), 3))

    unit_m_s = band_m.min() / (edges_s[1] - edges_s[0])
    program = FuelProgram(problem, unit_m_s, rate_rad_s, np.ones(len(times_s)))
    most = rooms_s * problem.propulsion.acceleration_m_s2 / unit_m_s
    program.at_most(np.minimum(most, 1e4), (program.load, 1.0))

    # The error of the estimate is a free impulse now. Later reviews see what is left of the drift.
    doubt_m_s = _DOUBT_SIGMAS * rate_rad_s * tube.doubt_m
    doubt, doubt_size = program.variables((1, 3)), program.variables(1)
    program.norms_within(doubt, doubt_size)
    program.at_most(np.ones(1), (doubt_size, 1.0))

    # Lengths are in bands.
    scales_m_s2 = _loads_m_s2(problem, tube, chief) + rate_rad_s**2 * band_m.min()
    weights = np.diff(samples_s, prepend=edges_s[0]) * scales_m_s2 / unit_m_s
    offsets = program.variables((count, 3), 0.0, _CENTRING_PRICE * weights[:, None])
    gains = (gains_s[..., program.axes] * unit_m_s / band_m[:, None]).transpose(0, 2, 1, 3)
    program.equal(
        (offsets_m / band_m).ravel(),
        (offsets.ravel(), 1.0),
        (program.dv.ravel(), -gains.reshape(3 * count, -1)),
        (doubt.ravel(), -(doubt_gains_s * doubt_m_s / band_m[:, None]).reshape(-1, 3)),
    )
    sizes = program.variables(count, _OUTSIDE_PRICE * np.maximum(weights, weights.mean()))
    program.at_most(-np.ones(count), (sizes, -1.0))
    for axes in np.eye(3)[:, None] if problem.goal.tolerances_m else [np.eye(3)]:
        program.images_within(offsets, axes, np.zeros((count, len(axes))), sizes)
    if request.glide:
        InCorridor.steer(
            problem, program, times_s, edges_s, max(_OUTSIDE_PRICE * weights.mean(), 1.0)
        )
    return unit_m_s * program.solve(_ACCURACY).values[program.dv] @ np.eye(3)[program.axes]


def flyable_burns(
    problem: Problem, starts_s: Array, dv_m_s: Array, noise_m_s: float = 0.0
) -> tuple[Burn, ...]:
    """A burn of over half the minimum impulse is raised to it, and a smaller one waits."""
    propulsion, burns = problem.propulsion, []
    least_m_s = 1.002 * propulsion.least_dv_m_s
    for start_s, whole_m_s in zip(starts_s.tolist(), dv_m_s, strict=True):
        for part in along_directions(problem, [Burn(start_s, (0, 0, 0)).with_dv(whole_m_s)]):
            if (load_m_s := problem.thruster.load(part.dv_rtn_m_s)) > max(least_m_s, noise_m_s) / 2:
                burns.append(
                    part.with_dv(np.multiply(part.dv_rtn_m_s, max(least_m_s / load_m_s, 1)))
                )
    pairs = zip(burns, propulsion.firings(burns), strict=True)
    burns = [replace(burn, time_s=burn.time_s + firing.duration_s / 2) for burn, firing in pairs]
    return keep_in_place(problem, Plan(tuple(burns), starts_s[-1] + problem.period_s), burns)


def _loads_m_s2(problem: Problem, tube: Tube, chief: Array) -> Array:
    pulls = pulls_m_s2(chief, tube.centres_m(np.array([problem.earliest_s]))[0])
    return problem.propulsion.loads_m_s(pulls) + tube.moving_m_s2


def pulls_m_s2(chief: Array, place_m: Array, velocity_m_s: ArrayLike = (0, 0, 0)) -> Array:
    """[time, 3]: the tide and the frame's forces on a spacecraft in this Hill state, by Kepler."""
    radius_m = np.linalg.norm(chief[:, :3], axis=1)
    turn_rad_s = np.linalg.norm(np.cross(chief[:, :3], chief[:, 3:]), axis=1) / radius_m**2
    slowing_rad_s2 = 2 * turn_rad_s * (chief[:, :3] * chief[:, 3:]).sum(axis=1) / radius_m**2
    (x, y, z), (u, v, _) = place_m, np.asarray(velocity_m_s)
    shapes = np.array([[2 * x, -y, -z], [x, y, 0], [-y, x, 0]])
    at_rest = np.transpose([MU_M3_S2 / radius_m**3, turn_rad_s**2, slowing_rad_s2]) @ shapes
    return at_rest + np.outer(2 * turn_rad_s, [v, -u, 0])
