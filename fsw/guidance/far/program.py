"""The drift as one cone program: the least fuel to some relative elements, safe after each burn.

Only its first orbit is flown before it is solved again. So the later burns need only a few orbits
to stand for them, and a week's drift is as quick to plan as an hour's.
"""

import math
from collections.abc import Sequence

import numpy as np

from fsw.guidance.constraints import open_spans_s
from fsw.guidance.far.elements import ALONG, A, RelativeOrbit
from fsw.guidance.far.safety import SETTING_UP_ORBITS, Safety
from fsw.guidance.plan import Burn
from fsw.guidance.problem import Problem
from fsw.guidance.solver.fuel_program import FuelProgram, SoftConstraints
from fsw.guidance.solver.impulse_grid import Grid, lay_grid
from fsw.guidance.solver.merge_impulses import merged_burns, runs_of
from interfaces.astro.arrays import Array

# What a metre is worth, in Δv over the mean motion. Mending one in good time takes about 1.
_MISS_PRICE, _INTRUSION_PRICE = 5.0, 50.0
_DELAY_PRICE = 4e-3  # over the whole drift, so that ties go to the earlier burn
_NODES_IN_AN_ORBIT, _CHECKS_IN_AN_ORBIT = 16, 4
# Of the distance to go. Until δa alone covers the first, a doubt excuses no more than the second.
_UNDER_WAY_SHARE, _FIRST_BAND_SHARE = 0.5, 0.1
_IDLE_SIGMAS = 1.3  # along the track, where the next estimates would undo much of a correction
_ACCURACY = 1e-6
_NOTHING_M = 0.3


def cheapest_drift(
    problem: Problem, orbit: RelativeOrbit, wanted_m: Array, end_s: float, must_arrive: bool = True
) -> list[Burn]:
    """A miss that is within the estimate's own σ is not worth a burn yet."""
    first_s, period_s, rate_rad_s = problem.earliest_s, problem.period_s, problem.mean.rate_rad_s
    span_s = end_s - first_s
    safety = Safety(problem, orbit, wanted_m, span_s)
    stretches_s = _stretches_s(span_s, safety.spiral_s, period_s)
    opens_s = [
        (max(a, first_s + c), min(b, first_s + d))
        for a, b in open_spans_s(problem, end_s)
        for c, d in stretches_s
    ]
    if not (opens_s := sorted(span for span in opens_s if span[0] < span[1])):
        return []
    grid = lay_grid(problem, opens_s, _NODES_IN_AN_ORBIT)
    nodes_s, miss_m = grid.times_s - first_s, orbit.coasted_m([span_s])[0] - wanted_m
    levers = np.where(np.arange(6) == ALONG, 1 + 3 * math.pi * span_s / period_s, 1.0)
    unit_m_s = rate_rad_s * max(float(np.abs(miss_m / levers).max()), 10.0)
    program = FuelProgram(problem, unit_m_s, rate_rad_s, 1 + _DELAY_PRICE * nodes_s / span_s)
    grid.limit(program, problem)

    step_s = period_s / _CHECKS_IN_AN_ORBIT
    checks_s = [np.linspace(a, b, math.ceil((b - a) / step_s) + 1)[1:] for a, b in stretches_s]
    for check_s in np.unique([*np.concatenate(checks_s), min(safety.spiral_s, span_s)]).tolist():
        rows = safety.after(check_s)
        coasts_s, which = np.unique(rows.coasts_s, return_inverse=True)
        effects_m = orbit.effects_m(nodes_s, check_s + coasts_s)[which]
        gains = (
            np.einsum("ri,rnij->nrj", rows.normals, effects_m) * (nodes_s <= check_s)[:, None, None]
        )
        clear_m = (rows.normals * orbit.coasted_m(check_s + coasts_s)[which]).sum(1) - rows.least_m
        if check_s < SETTING_UP_ORBITS * period_s:  # What is amiss already cannot be mended sooner.
            clear_m = np.maximum(clear_m, 0.0)
        # Each row is in metres of δa, however far a coast carries that.
        per_m = 1 / np.maximum(np.abs(gains).max(axis=(0, 2)) * rate_rad_s / 2, 1.0)
        columns, values = program.lengths_m(gains * per_m[:, None])
        slack, scale = program.variables(1, _INTRUSION_PRICE), rate_rad_s / unit_m_s
        program.at_most(np.zeros(1), (slack, -1.0))
        program.at_most(
            scale * per_m * clear_m, (slack.repeat(len(per_m)), -1.0), (columns, -scale * values)
        )

    bands_m = np.sqrt(np.abs(np.diag(orbit.covariances_m2([span_s])[0])))
    bands_m[ALONG] *= _IDLE_SIGMAS
    to_go_m = wanted_m[ALONG] - orbit.now_m[ALONG]
    if -1.5 * rate_rad_s * orbit.now_m[A] * span_s * to_go_m < _UNDER_WAY_SHARE * to_go_m**2:
        bands_m[ALONG] = min(bands_m[ALONG], _FIRST_BAND_SHARE * abs(to_go_m))
    soft = SoftConstraints(
        bands_m / levers, np.zeros(6), np.full(6, must_arrive * _MISS_PRICE * rate_rad_s)
    )
    gains = orbit.effects_m(nodes_s, np.array([span_s]))[0] / levers[:, None]
    impulses_m_s = program.meet(soft, miss_m / levers, gains, accuracy=_ACCURACY).parts_m_s
    lanes, impulses_m_s = Grid.of([grid] * len(impulses_m_s)), impulses_m_s.reshape(-1, 3)
    runs = runs_of(problem, lanes, impulses_m_s, _NOTHING_M * rate_rad_s, aligned=0.85)
    return merged_burns(problem, lanes, impulses_m_s, runs)


def _stretches_s(span_s: float, spiral_s: float, period_s: float) -> Sequence[tuple[float, float]]:
    """The first orbit and the last two, the one before the spiral, and two more between."""
    ends_s = period_s, span_s / 3, 2 * span_s / 3, spiral_s, span_s - period_s, span_s
    stretches: list[tuple[float, float]] = []
    for end_s in sorted(min(each_s, span_s) for each_s in ends_s):
        if stretches and end_s - 1.1 * period_s <= stretches[-1][1]:
            stretches[-1] = stretches[-1][0], end_s
        else:
            stretches.append((max(end_s - period_s, 0.0), end_s))
    return [stretch for stretch in stretches if stretch[1] > stretch[0]]
