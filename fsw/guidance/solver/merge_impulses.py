"""Merging neighbouring impulses on a grid into a few finite burns."""

import math

import numpy as np

from fsw.guidance.plan import Burn
from fsw.guidance.problem import Problem
from fsw.guidance.solver.impulse_grid import Grid
from fsw.guidance.targeting.scheduling import along_directions
from interfaces.astro.arrays import Array, Mask

_IDLE_SHARE = 2e-4  # of the largest impulse: what an interior-point solver leaves on idle nodes
_LONGEST_ARC_ORBITS = 0.4  # One direction in RTN cannot serve a longer arc well.
_ALIGNED_COSINE = 0.94  # Impulses within 20° lose little by becoming one burn.
_LONG_GAP_ORBITS = 1 / 24  # A shorter gap is made by moving the burns apart, off the grid.
_HALF_STEP_ORBITS = 1 / 72  # of a usual grid: a run so near the edge of a gap can be moved out
_SLACK_NODES = 2.2  # An impulse between two nodes falls on both, so a run may be this much longer.


def runs_of(
    problem: Problem, grid: Grid, dv_m_s: Array, least_m_s: float, aligned: float = _ALIGNED_COSINE
) -> list[list[int]]:
    """The stretches of neighbouring nodes that thrust the same way, to a cosine of `aligned`."""
    loads = problem.propulsion.loads_m_s(dv_m_s)
    durations_s = loads / problem.propulsion.acceleration_m_s2
    stretch = 1 + problem.thruster.min_gap_s / problem.propulsion.longest_burn_s
    runs: list[list[int]] = []
    for node in np.flatnonzero(loads > max(_IDLE_SHARE * loads.max(), least_m_s)).tolist():
        run = runs[-1] if runs else []
        if run and run[-1] == node - 1 and grid.spans[node] == grid.spans[node - 1]:
            total, added = dv_m_s[run].sum(axis=0), dv_m_s[node]
            cosine = total @ added / math.sqrt((total @ total) * (added @ added))
            extent_s = grid.times_s[node] - grid.times_s[run[0]]
            filled_s = stretch * durations_s[run].sum() + _SLACK_NODES * grid.widths_s[node - 1]
            longest_s = _LONGEST_ARC_ORBITS * problem.period_s
            if cosine > aligned and extent_s <= min(filled_s, longest_s):
                run.append(node)
                continue
        runs.append([node])
    return runs


def merged_burns(problem: Problem, grid: Grid, dv_m_s: Array, runs: list[list[int]]) -> list[Burn]:
    """One burn for each run, or several equal ones if it is longer than a burn may be."""
    durations_s = problem.propulsion.loads_m_s(dv_m_s) / problem.propulsion.acceleration_m_s2
    burns: list[Burn] = []
    for run in runs:
        ends_s = np.cumsum(durations_s[run])
        count = max(math.ceil(ends_s[-1] / problem.propulsion.longest_burn_s - 1e-3), 1)
        borders_s = np.linspace(0.0, ends_s[-1], count + 1)[:, None]
        shares_s = np.diff(np.clip(borders_s, ends_s - durations_s[run], ends_s), axis=0)
        times_s = shares_s @ grid.times_s[run] / shares_s.sum(axis=1)
        vectors_m_s = shares_s / durations_s[run] @ dv_m_s[run]
        burns += map(Burn, times_s.tolist(), map(tuple, vectors_m_s.tolist()))
    return sorted(along_directions(problem, burns), key=lambda burn: burn.time_s)


def nodes_inside_gaps(problem: Problem, grid: Grid, dv_m_s: Array, runs: list[list[int]]) -> Mask:
    """The nodes to close, because a run on them is well inside the gap around a larger one."""
    closed = np.zeros(len(grid.times_s), dtype=np.bool_)
    if problem.propulsion.gap_s((0, 1, 0), (0, -1, 0)) < _LONG_GAP_ORBITS * problem.period_s:
        return closed
    ways = [tuple(dv_m_s[run].sum(axis=0).tolist()) for run in runs]
    loads = problem.propulsion.loads_m_s(dv_m_s)
    taken = closed.copy()
    for run, way in sorted(zip(runs, ways, strict=True), key=lambda pair: -loads[pair[0]].sum()):
        if closed[run].any():
            continue
        taken[run] = True
        middle_s = np.average(grid.times_s[run], weights=loads[run])
        half_s = loads[run].sum() / problem.propulsion.acceleration_m_s2 / 2
        apart_s = np.abs(grid.times_s - middle_s) - half_s + problem.period_s * _HALF_STEP_ORBITS
        for other, other_way in zip(runs, ways, strict=True):
            reach_s = problem.propulsion.gap_s(way, other_way)
            is_inside = apart_s[other].max() < reach_s and not taken[other].any()
            if is_inside and reach_s >= _LONG_GAP_ORBITS * problem.period_s:
                closed |= (apart_s < reach_s) & ~taken
    return closed
