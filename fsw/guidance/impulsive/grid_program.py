"""The grid program finds where to burn: a cone program over a grid of impulses."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.guidance.impulsive.half_spaces import HalfSpace
from fsw.guidance.impulsive.sensitivities import Sensitivities, sensitivities_of
from fsw.guidance.impulsive.task import Task
from fsw.guidance.plan import Axis, Burn, NoPlanError, Plan
from fsw.guidance.solver.fuel_program import FuelProgram
from fsw.guidance.solver.impulse_grid import Grid, lay_grid
from fsw.guidance.solver.merge_impulses import merged_burns, nodes_inside_gaps, runs_of
from fsw.guidance.targeting.scheduling import MAX_BURNS, keep_in_place
from interfaces.astro.arrays import Array

_NODES_IN_AN_ORBIT = 35  # A burn is then within about 5° of its best place, which costs 0.4 %.
_FEWEST_IN_AN_ORBIT = 12  # in a long window, so that no apsis or node is missed
_FEWEST_NODES = 24  # in a short window, to place several burns in it
_MANY_NODES = 400  # A long window is thinned towards this, for speed.
_DELAY_PRICE_PER_ORBIT = 1e-3  # added to the price of a burn, so that ties go to the earlier
_MOST_DELAY_PRICE = 4e-3  # over a whole window, so that haste never costs real fuel
_MOST_GAP_ROUNDS = 8  # of closing nodes that break the gap between burns, which is not convex
_NOTHING_M = 2e-4  # An impulse that moves the orbit by less is the solver's rounding.
_SEED_SHARE = 0.2  # of the change: enough to give a new e or i vector a direction
_LARGEST_SEED_SHARE = 0.02  # of the orbital speed, for the linear model to hold
_SEED_PLACES_ORBITS = (0.0, 0.125, 0.25, 0.375)  # The other half of the orbit mirrors these.
_IDLE_UNITS = 1e-6  # of the program's Δv: what the solver leaves on a node
_SOLVER_ACCURACY = 1e-7  # relative: enough to tell the nodes that burn from the rest


class TooManyBurnsError(NoPlanError):
    """The planner's own cap is in the way."""


class GridSolution(NamedTuple):
    burns: Sequence[Burn]
    cost_m_s: float
    merit_m_s: float
    required_m: float
    """The miss with no burns."""

    left_m: float
    """What the linear model leaves of it."""

    phasing_m_s: float
    """The part of the cost that goes to the place along the track."""


def grid_of(task: Task, about: Sequence[Burn]) -> Grid:
    if not (spans_s := task.spans_about_s(about)):
        raise NoPlanError("there is no time to burn in")
    in_an_orbit = max(min(_NODES_IN_AN_ORBIT, _MANY_NODES / task.orbits), _FEWEST_IN_AN_ORBIT)
    return lay_grid(task.problem, spans_s, max(in_an_orbit, _FEWEST_NODES / task.orbits))


def first_grid_solution(task: Task) -> GridSolution:
    """About the coast, unless the target leaves open which way a new e or i vector points.

    A circular orbit may get its perigee anywhere, and an equatorial one its node. That choice is
    not convex, so a small burn at each of several places gives the linearisation one to try.
    """
    best, problem = solve_grid(task), task.problem
    orbit, slight = (
        problem.mean,
        min(_SEED_SHARE * best.required_m / problem.mean.a_m, _LARGEST_SEED_SHARE),
    )
    is_round = orbit.e < slight and _sets_size_alone(task, Axis.ECCENTRICITY, Axis.PERIGEE)
    is_flat = math.sin(orbit.i_rad) < slight and _sets_size_alone(task, Axis.INCLINATION, Axis.NODE)
    if not (is_round or is_flat):
        return best
    seed_m_s = slight * orbit.a_m * orbit.rate_rad_s
    for turn in _SEED_PLACES_ORBITS:
        time_s = problem.earliest_s + turn * min(problem.period_s, task.end_s - problem.earliest_s)
        seed = Burn(time_s, (0.0, seed_m_s * is_round / 2, seed_m_s * is_flat))
        other = solve_grid(task, keep_in_place(problem, Plan((seed,), task.end_s), [seed]))
        best = other if other.merit_m_s < (1 - _MOST_DELAY_PRICE) * best.merit_m_s else best
    return best


def _sets_size_alone(task: Task, size: Axis, direction: Axis) -> bool:
    return bool(task.problem.orbit_target) and task.axes & (size | direction) == size


def solve_grid(
    task: Task, about: Sequence[Burn] = (), half_spaces: Sequence[HalfSpace] = ()
) -> GridSolution:
    """The best burns for the problem linearised about the path that `about` gives."""
    problem, grid = task.problem, grid_of(task, about)
    sensitivities = sensitivities_of(task, about, task.end_s, half_spaces, grid.times_s)
    offsets_m = sensitivities.unburnt_m
    required_m = offsets_m[: len(task.rows)]
    unit_m_s = task.unit_m_s(np.append(required_m, np.minimum(offsets_m[len(required_m) :], 0.0)))
    delays = (grid.times_s - problem.earliest_s) / problem.period_s
    prices = 1 + delays * min(_DELAY_PRICE_PER_ORBIT, _MOST_DELAY_PRICE / task.orbits)

    least_m_s = max(_IDLE_UNITS * unit_m_s, _NOTHING_M * task.rate_rad_s)
    # Impulses in different directions are never merged, so each direction has a grid of its own.
    lanes = Grid.of(
        [grid] * (1 if problem.controls.directions is None else len(problem.controls.directions))
    )
    closed = np.zeros(len(lanes.times_s), dtype=np.bool_)
    for _ in range(_MOST_GAP_ROUNDS):
        program = FuelProgram(problem, unit_m_s, task.rate_rad_s, prices)
        grid.limit(program, problem, closed)
        answer = program.meet(
            sensitivities.demands, offsets_m, sensitivities.by_node, accuracy=_SOLVER_ACCURACY
        )
        impulses_m_s = answer.parts_m_s.reshape(-1, 3)
        runs = runs_of(problem, lanes, impulses_m_s, least_m_s)
        newly_closed = nodes_inside_gaps(problem, lanes, impulses_m_s, runs)
        if not (newly_closed & ~closed).any():
            break
        closed |= newly_closed

    burns = merged_burns(problem, lanes, impulses_m_s, runs)
    if len(burns) > MAX_BURNS:
        raise TooManyBurnsError(f"a plan holds at most {MAX_BURNS} burns")
    cost_m_s = float(problem.propulsion.costs_m_s(impulses_m_s).sum())
    along = task.rows.index(1) if 1 in task.rows else None
    phased = tuple(_rephased(task, grid, sensitivities, about, answer.dv_m_s, burns))
    return GridSolution(
        keep_in_place(problem, Plan(phased, task.burns_end_s), phased),
        cost_m_s,
        cost_m_s + sensitivities.demands.price_m_s(answer.lengths_m),
        task.error_m(required_m),
        task.error_m(answer.lengths_m[: len(required_m)]),
        0.0 if along is None else abs(float(answer.multipliers[along] * required_m[along])),
    )


def _rephased(
    task: Task,
    grid: Grid,
    sensitivities: Sensitivities,
    about: Sequence[Burn],
    dv_m_s: Array,
    burns: list[Burn],
) -> list[Burn]:
    """Keep each burn at its place on the orbit, though the earlier ones change the period."""
    if not task.problem.orbit_target or task.rows[0] != 0 or not burns:
        return burns
    times_s = np.append(grid.times_s, [burn.time_s for burn in about])
    raises_m = np.zeros((2, len(times_s)))
    raises_m[0, : len(dv_m_s)] = (sensitivities.by_node[:, 0] * dv_m_s).sum(axis=1)
    raises_m[1, len(dv_m_s) :] = (sensitivities.by_burn[:, 0] * sensitivities.dv_m_s).sum(axis=1)
    order = np.argsort(times_s)
    per_m = task.problem.mean.a_m / sensitivities.target_a_m**2
    new, old = np.maximum(1 - per_m * raises_m[:, order].cumsum(axis=1), 0.1) ** 1.5  # mean motion
    delays_s = np.append(0.0, np.cumsum(np.diff(times_s[order]) * (old / new - 1)[:-1]))
    wanted_s = np.array([burn.time_s for burn in burns])
    moved_s = np.minimum(wanted_s + np.interp(wanted_s, times_s[order], delays_s), task.end_s)
    return [replace(b, time_s=time_s) for b, time_s in zip(burns, moved_s.tolist(), strict=True)]
