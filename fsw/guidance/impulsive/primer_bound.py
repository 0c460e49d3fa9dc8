"""A lower bound on the cost, from the dual of the linearised problem.

Any multipliers λ on the miss give a primer vector p(t) = Γ(t)ᵀλ, where Γ is the effect of an
impulse. No thrust history that changes the miss by w costs less than λ·w over the largest |p|
(Neustadt 1964; Koenig and D'Amico 2021). Limited thrust tightens that, since only so much can be
spent where |p| is largest.
"""

from dataclasses import replace

import numpy as np

from fsw.guidance.impulsive.grid_program import ACCURACY, grid_of
from fsw.guidance.impulsive.sensitivities import sensitivities_of
from fsw.guidance.impulsive.window import Iterate
from fsw.guidance.solver.fuel_program import FuelProgram
from fsw.guidance.solver.impulse_grid import Grid
from interfaces.astro.arrays import Array

_SUBDIVISIONS = 8  # of each step of the grid, since the primer peaks between nodes


def lower_bound_m_s(found: Iterate) -> float:
    """For any burns in the window's open time that end as near the target as these do."""
    window = replace(found.window, heeds_neighbours=False)
    problem, terminal, grid = window.problem, window.terminal, grid_of(window, found.burns)
    linear = sensitivities_of(window, found.burns, found.arrival_s, grid.times_s)
    offsets_m = linear.unburnt_m
    # With the burns themselves among the nodes, the primer peaks where they are.
    brief = linear.durations_s < np.median(grid.widths_s)
    gains = np.concatenate([linear.by_node, linear.by_burn[brief]])
    program = FuelProgram(
        problem, terminal.unit_m_s(offsets_m), window.rate_rad_s, np.ones(len(gains))
    )
    acceleration_m_s2 = problem.propulsion.acceleration_m_s2
    if not brief.all():
        grid.limit(program, problem.without(max_burn_s=None, min_gap_s=0.0, max_duty=1.0))
    prices = replace(terminal.prices, inside=terminal.prices.inside * terminal.is_set)
    multipliers = program.meet(prices, offsets_m, gains, accuracy=ACCURACY).multipliers

    slack_m = np.where(terminal.is_set, 0.0, terminal.prices.band_m)
    allowed_m = np.array([found.miss_m, slack_m, -slack_m])
    worth_m_s = float((multipliers * allowed_m).min(axis=0).sum() - multipliers @ offsets_m)

    times_s, primers = _between_nodes(grid, multipliers @ linear.by_node)
    sizes, at_burns = (
        problem.propulsion.thruster_loads(each[..., program.axes])
        if problem.controls.directions is None
        else (each @ problem.controls.directions.T).max(axis=-1, keepdims=True)
        for each in (primers, multipliers @ linear.by_burn)
    )
    peak = max(sizes.max(), at_burns.max(), 1e-9)
    bound_m_s = worth_m_s / peak
    if not brief.all():
        acceleration_m_s2 *= (
            problem.propulsion.mass_kg / problem.propulsion.firings(found.burns)[-1].final_mass_kg
        )
        # Any scale of the multipliers gives a bound. The best is near 1, and flat about it.
        for scale in np.linspace(1 / peak, max(1.02, 1 / peak), 24):
            excess_s = times_s @ np.maximum(scale * sizes - 1, 0.0).sum(axis=1)
            bound_m_s = max(bound_m_s, scale * worth_m_s - acceleration_m_s2 * excess_s)
    return max(float(bound_m_s), 0.0)


def _between_nodes(grid: Grid, values: Array) -> tuple[Array, Array]:
    """The time that each point of a finer grid stands for, and the values there by cubics."""
    widths_s, points = [], []
    for span in range(grid.spans[-1] + 1):
        nodes = np.flatnonzero(grid.spans == span)
        places = np.arange((len(nodes) - 1) * _SUBDIVISIONS + 1) / _SUBDIVISIONS
        first = np.clip(places.astype(np.int64) - 1, 0, len(nodes) - 4)
        x = places - first
        weights = [
            -(x - 1) * (x - 2) * (x - 3) / 6,
            x * (x - 2) * (x - 3) / 2,
            -x * (x - 1) * (x - 3) / 2,
            x * (x - 1) * (x - 2) / 6,
        ]
        points.append(sum(w[:, None] * values[nodes[first + k]] for k, w in enumerate(weights)))
        steps_s = np.diff(np.interp(places, np.arange(len(nodes)), grid.times_s[nodes]))
        widths_s.append((np.append(steps_s, 0.0) + np.append(0.0, steps_s)) / 2)
    return np.concatenate(widths_s), np.concatenate(points)
