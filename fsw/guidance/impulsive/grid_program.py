"""The grid program finds where to burn: a cone program over a grid of impulses.

It has no local minima, so its answers are the first guesses for the finite burns.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fsw.guidance.constraints.half_spaces import HalfSpaces, WayOut
from fsw.guidance.constraints.off_pointing import unturned_ways
from fsw.guidance.impulsive.sensitivities import Sensitivities, sensitivities_of
from fsw.guidance.impulsive.window import Window
from fsw.guidance.plan import Axis, Burn, NoPlanError, Plan
from fsw.guidance.solver.fuel_program import ROUNDING_UNITS, FuelProgram
from fsw.guidance.solver.impulse_grid import Grid, lay_grid
from fsw.guidance.solver.merge_impulses import merged_burns, nodes_inside_gaps, runs_of
from fsw.guidance.targeting.scheduling import MAX_BURNS, keep_in_place
from fsw.guidance.targets.mean_elements import ElementError
from interfaces.astro.arrays import Array

ACCURACY = 1e-7  # relative: enough to tell the nodes that burn from the rest
_NODES_IN_AN_ORBIT = 35  # A burn is then within about 5° of its best place, which costs 0.4 %.
_FEWEST_IN_AN_ORBIT = 12  # in a long window, so that no apsis or node is missed
_MANY_NODES = 400  # A long window is thinned towards this, for speed.
_DELAY_PRICE = 4e-3  # over four orbits or the whole window, so that ties go to the earlier burn
_MOST_GAP_ROUNDS = 8  # of closing nodes that break the gap between burns, which is not convex
_NOTHING_M = 2e-4  # An impulse that moves the orbit by less is the solver's rounding.
_LARGEST_SEED_SHARE = 0.02  # of the orbital speed, for the linear model to hold


class TooManyBurnsError(NoPlanError):
    """The planner's own cap is in the way."""


class GridSolution(NamedTuple):
    burns: Sequence[Burn]
    cost_m_s: float = math.inf
    merit_m_s: float = math.inf
    required_m: float = math.inf
    """The miss with no burns."""

    left_m: float = math.inf
    """What the linear model leaves of it."""

    phasing_m_s: float = 0.0
    """The part of the cost that goes to the place along the track."""

    binding: HalfSpaces | None = None
    """The half-spaces that it touches, with their clearances for no burns and gains by node."""


def grid_of(window: Window, about: Sequence[Burn]) -> Grid:
    if not (spans_s := window.spans_about_s(about)):
        raise NoPlanError("there is no time to burn in")
    in_an_orbit = max(min(_NODES_IN_AN_ORBIT, _MANY_NODES / window.orbits), _FEWEST_IN_AN_ORBIT)
    fewest = 2 * _FEWEST_IN_AN_ORBIT  # in a short window, to place several burns in it
    return lay_grid(window.problem, spans_s, max(in_an_orbit, fewest / window.orbits))


def first_grid_solution(window: Window) -> GridSolution:
    """About the coast, unless the target leaves open which way a new e or i vector points.

    A circular orbit may get its perigee anywhere, and an equatorial one its node. That choice is
    not convex, so a small burn at each of several places gives the linearisation one to try.
    """
    window = replace(window, heeds_neighbours=False)
    best, problem, axes = solve_grid(window), window.problem, window.terminal.axes
    orbit = problem.mean
    slight = min(best.required_m / orbit.a_m / 5, _LARGEST_SEED_SHARE)
    is_round = orbit.e < slight and Axis.ECCENTRICITY in axes and Axis.PERIGEE not in axes
    is_flat = math.sin(orbit.i_rad) < slight and Axis.INCLINATION in axes and Axis.NODE not in axes
    if not (problem.orbit_target and (is_round or is_flat)):
        return best
    seed_m_s = slight * orbit.a_m * orbit.rate_rad_s
    for turn in 0, 1 / 8, 1 / 4, 3 / 8:  # The other half of the orbit mirrors these.
        time_s = problem.earliest_s + turn * min(window.orbits, 1.0) * problem.period_s
        seed = Burn(time_s, (0.0, seed_m_s * is_round / 2, seed_m_s * is_flat))
        other = solve_grid(window, keep_in_place(problem, Plan((seed,), window.end_s), [seed]))
        best = other if other.merit_m_s < (1 - _DELAY_PRICE) * best.merit_m_s else best
    return best


def solve_grid(
    window: Window,
    about: Sequence[Burn] = (),
    way_out: WayOut | None = None,
    binding: HalfSpaces | None = None,
) -> GridSolution:
    """The best burns for the problem linearised about the path that `about` gives.

    Half-spaces that were `binding` before stay, so that the path does not swing back through them.
    """
    problem, terminal, grid = window.problem, window.terminal, grid_of(window, about)
    linear = sensitivities_of(window, about, window.end_s, grid.times_s, way_out)
    required_m, clearances_m = np.split(linear.unburnt_m, [len(terminal.rows)])
    gains, pushes = np.split(linear.by_node, [len(terminal.rows)], axis=1)
    rows = linear.half_spaces and replace(
        linear.half_spaces, clearances_m=clearances_m, gains=pushes
    )
    if binding and len(binding.gains) == len(gains):
        rows = rows.joined(binding) if rows else binding
    unit_m_s = max(terminal.unit_m_s(required_m), -window.rate_rad_s * clearances_m.min(initial=0))
    delays = (grid.times_s - problem.earliest_s) / problem.period_s
    prices = 1 + _DELAY_PRICE * delays / max(window.orbits, 4)

    least_m_s = max(ROUNDING_UNITS * unit_m_s, _NOTHING_M * window.rate_rad_s)
    # Impulses in different directions are never merged, so each direction has a grid of its own.
    directions, unturned = problem.controls.directions, unturned_ways(problem, unit_m_s)
    count = 1 if unturned is None else 1 + len(unturned)
    lanes = Grid.of([grid] * (count if directions is None else len(directions)))
    closed = np.zeros(len(lanes.times_s), dtype=np.bool_)
    for _ in range(_MOST_GAP_ROUNDS):
        program = FuelProgram(problem, unit_m_s, window.rate_rad_s, prices, unturned=unturned)
        grid.limit(program, problem, closed)
        if rows:
            rows.add_to(program, unit_m_s, rows.clearances_m, program.lengths_m(rows.gains))
        optimum = program.meet(terminal.prices, required_m, gains, accuracy=ACCURACY)
        impulses_m_s = optimum.parts_m_s.reshape(-1, 3)
        runs = runs_of(problem, lanes, impulses_m_s, least_m_s)
        newly_closed = nodes_inside_gaps(problem, lanes, impulses_m_s, runs)
        if not (newly_closed & ~closed).any():
            break
        closed |= newly_closed

    burns = merged_burns(problem, lanes, impulses_m_s, runs)
    if len(burns) > MAX_BURNS:
        raise TooManyBurnsError(f"a plan holds at most {MAX_BURNS} burns")
    phased = tuple(_rephased(window, grid, linear, about, optimum.dv_m_s, burns))
    cost_m_s = float(problem.propulsion.costs_m_s(impulses_m_s).sum())
    merit_m_s = cost_m_s + terminal.prices.price_m_s(optimum.lengths_m)
    if rows:
        left_m = rows.clearances_m + np.einsum("nri,ni->r", rows.gains, optimum.dv_m_s)
        merit_m_s += rows.penalty_m_s(left_m)
        rows = rows.only(left_m < 1.0)
    return GridSolution(
        keep_in_place(problem, Plan(phased, window.last_burn_s), phased),
        cost_m_s,
        merit_m_s,
        terminal.error_m(required_m),
        terminal.error_m(optimum.lengths_m),
        float(np.abs(optimum.multipliers * required_m)[np.equal(terminal.rows, 1)].sum()),
        rows,
    )


def _rephased(
    window: Window,
    grid: Grid,
    linear: Sensitivities,
    about: Sequence[Burn],
    dv_m_s: Array,
    burns: list[Burn],
) -> list[Burn]:
    """Keep each burn at its place on the orbit, though the earlier ones change the period."""
    if not isinstance(linear.error, ElementError) or window.terminal.rows[0] != 0 or not burns:
        return burns
    times_s = np.append(grid.times_s, [burn.time_s for burn in about])
    raises_m = np.zeros((2, len(times_s)))
    raises_m[0, : len(dv_m_s)] = (linear.by_node[:, 0] * dv_m_s).sum(axis=1)
    raises_m[1, len(dv_m_s) :] = (linear.by_burn[:, 0] * linear.dv_m_s).sum(axis=1)
    order = np.argsort(times_s)
    per_m = window.problem.mean.a_m / linear.error.desired.a_m**2
    new, old = np.maximum(1 - per_m * raises_m[:, order].cumsum(axis=1), 0.1) ** 1.5  # mean motion
    delays_s = np.append(0.0, np.cumsum(np.diff(times_s[order]) * (old / new - 1)[:-1]))
    wanted_s = np.array([burn.time_s for burn in burns])
    moved_s = np.minimum(wanted_s + np.interp(wanted_s, times_s[order], delays_s), window.end_s)
    return [replace(b, time_s=time_s) for b, time_s in zip(burns, moved_s.tolist(), strict=True)]
