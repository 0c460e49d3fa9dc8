"""Where to burn: the cone program over a grid of impulses, which has no local minima."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.guidance.laws.optimal.clearance import Wall
from fsw.guidance.laws.optimal.gather import crowded, gather, runs_of
from fsw.guidance.laws.optimal.grid import Grid, lay_grid
from fsw.guidance.laws.optimal.program import FuelProgram, costs_m_s
from fsw.guidance.laws.optimal.response import Response, respond
from fsw.guidance.laws.optimal.task import Task
from fsw.guidance.plan import Axis, Burn, NoPlanError, Plan
from fsw.guidance.targeting.scheduling import MAX_BURNS, keep_in_place
from interfaces.astro.arrays import Array

_NODES_IN_AN_ORBIT, _FEWEST_IN_AN_ORBIT = 35, 12
_FEWEST_NODES, _MANY_NODES = 24, 400
_HASTE = 1e-3  # What an orbit's delay adds to the price of a burn, so that ties go to the earlier.
_MOST_HASTE = 4e-3
_CROWDING_ROUNDS = 8
_NOTHING_M = 2e-4  # An impulse that moves the orbit by less is the solver's rounding.
_SLIGHT = 0.2  # of the change asked for
_LARGEST_SEED = 0.02  # of the orbital speed


class Sketch(NamedTuple):
    burns: Sequence[Burn]
    cost_m_s: float
    merit_m_s: float
    need_m: float
    """The miss with no burns."""

    left_m: float
    """What the linear model leaves of it."""

    phasing_m_s: float
    """The part of the cost that goes to the place along the track."""


def grid_of(task: Task) -> Grid:
    if not task.spans_s:
        raise NoPlanError("there is no time to burn in")
    in_an_orbit = max(min(_NODES_IN_AN_ORBIT, _MANY_NODES / task.orbits), _FEWEST_IN_AN_ORBIT)
    return lay_grid(task.problem, task.spans_s, max(in_an_orbit, _FEWEST_NODES / task.orbits))


def first_sketch(task: Task) -> Sketch:
    """About the coast, unless the target leaves open which way a new e or i vector points.

    A circular orbit may get its perigee anywhere, and an equatorial one its node. That choice is
    not convex, so a small burn at each of several places gives the linearisation one to try.
    """
    best, problem = sketch(task), task.problem
    orbit, slight = problem.mean, min(_SLIGHT * best.need_m / problem.mean.a_m, _LARGEST_SEED)
    is_round = orbit.e < slight and _sets_size_alone(task, Axis.ECCENTRICITY, Axis.PERIGEE)
    is_flat = math.sin(orbit.i_rad) < slight and _sets_size_alone(task, Axis.INCLINATION, Axis.NODE)
    if not (is_round or is_flat):
        return best
    seed_m_s = slight * orbit.a_m * orbit.rate_rad_s
    for turn in (0.0, 0.125, 0.25, 0.375):
        time_s = problem.earliest_s + turn * min(problem.period_s, task.end_s - problem.earliest_s)
        seed = Burn(time_s, (0.0, seed_m_s * is_round / 2, seed_m_s * is_flat))
        other = sketch(task, keep_in_place(problem, Plan((seed,), task.end_s), [seed]))
        best = other if other.merit_m_s < (1 - _MOST_HASTE) * best.merit_m_s else best
    return best


def _sets_size_alone(task: Task, size: Axis, direction: Axis) -> bool:
    return task.target.in_mean_elements and task.axes & (size | direction) == size


def sketch(task: Task, about: Sequence[Burn] = (), walls: Sequence[Wall] = ()) -> Sketch:
    """The best burns for the problem linearised about the path that `about` gives."""
    problem, grid = task.problem, grid_of(task)
    response = respond(task, about, task.end_s, walls, grid.times_s)
    offsets_m = response.unburnt_m
    need_m = offsets_m[: len(task.rows)]
    unit_m_s = task.unit_m_s(np.append(need_m, np.minimum(offsets_m[len(need_m) :], 0.0)))
    delays = (grid.times_s - problem.earliest_s) / problem.period_s
    prices = 1 + delays * min(_HASTE, _MOST_HASTE / task.orbits)

    least_m_s = max(1e-6 * unit_m_s, _NOTHING_M * task.rate_rad_s)
    closed = np.zeros(len(delays), dtype=np.bool_)
    for _ in range(_CROWDING_ROUNDS):
        program = FuelProgram(problem, unit_m_s, task.rate_rad_s, prices)
        grid.limit(program, problem, closed)
        answer = program.meet(response.demands, offsets_m, response.by_node, accuracy=1e-7)
        runs = runs_of(problem, grid, answer.dv_m_s, least_m_s)
        newly_closed = crowded(problem, grid, answer.dv_m_s, runs)
        if not (newly_closed & ~closed).any():
            break
        closed |= newly_closed

    burns = gather(problem, grid, answer.dv_m_s, runs)
    if len(burns) > MAX_BURNS:
        raise NoPlanError(f"it would take more than {MAX_BURNS} burns")
    cost_m_s = float(costs_m_s(problem, answer.dv_m_s).sum())
    along = task.rows.index(1) if 1 in task.rows else None
    phased = tuple(_rephased(task, grid, response, about, answer.dv_m_s, burns))
    return Sketch(
        keep_in_place(problem, Plan(phased, task.burns_end_s), phased),
        cost_m_s,
        cost_m_s + response.demands.price_m_s(answer.lengths_m),
        task.error_m(need_m),
        task.error_m(answer.lengths_m[: len(need_m)]),
        0.0 if along is None else abs(float(answer.multipliers[along] * need_m[along])),
    )


def _rephased(
    task: Task,
    grid: Grid,
    response: Response,
    about: Sequence[Burn],
    dv_m_s: Array,
    burns: list[Burn],
) -> list[Burn]:
    """Keep each burn at its place on the orbit, though the earlier ones change the period."""
    if not task.target.in_mean_elements or task.rows[0] != 0 or not burns:
        return burns
    times_s = np.append(grid.times_s, [burn.time_s for burn in about])
    raises_m = np.zeros((2, len(times_s)))
    raises_m[0, : len(dv_m_s)] = (response.by_node[:, 0] * dv_m_s).sum(axis=1)
    raises_m[1, len(dv_m_s) :] = (response.by_burn[:, 0] * response.dv_m_s).sum(axis=1)
    order = np.argsort(times_s)
    per_m = task.problem.mean.a_m / response.target_a_m**2
    new, old = np.maximum(1 - per_m * raises_m[:, order].cumsum(axis=1), 0.1) ** 1.5  # mean motion
    delays_s = np.append(0.0, np.cumsum(np.diff(times_s[order]) * (old / new - 1)[:-1]))
    wanted_s = np.array([burn.time_s for burn in burns])
    moved_s = np.minimum(wanted_s + np.interp(wanted_s, times_s[order], delays_s), task.end_s)
    return [replace(b, time_s=time_s) for b, time_s in zip(burns, moved_s.tolist(), strict=True)]
