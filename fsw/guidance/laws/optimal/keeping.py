"""Holding a target, with a receding horizon.

The horizon holds a few chances to burn, each followed by a coast. One cone program trades the fuel
of all of them against the squared miss in the middle of each coast, and only the first is flown.
Fuel is a norm and the miss a square, so a small miss is never worth a burn: noise costs nothing.
"""

import math
from dataclasses import replace

import numpy as np

from fsw.guidance.aim import ElementAim, axes_set, rows_of
from fsw.guidance.laws.optimal.gather import gather, runs_of
from fsw.guidance.laws.optimal.gauss import gauss_effects
from fsw.guidance.laws.optimal.grid import Grid, lay_grid
from fsw.guidance.laws.optimal.program import Demands, FuelProgram, busiest_of, loads_m_s
from fsw.guidance.plan import Burn, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.timing import keep_in_place, open_spans_s
from interfaces.arrays import Array
from interfaces.targets import GeoSlotTarget

# Shares of the room that each axis has.
_TRIGGER, _URGENT, _LOST = 0.35, 0.8, 8.0
_SWING = 0.75  # of the drift from one burn to the next
_DEAD_BAND = 0.15
_UNNOTICED = 0.12  # A burn that moves no miss by more than this is not fired.

_LONGEST_COAST_ORBITS = 14
_CHANCES = 3
_NODES_NOW, _NODES_LATER = 20, 8  # in an orbit
_OFF_CENTRE = 4e-3  # added to the price at the ends of a chance, so that ties go to its middle
_OUT_OF_ROOM_PRICE = 3.0  # times the mean motion
_DRIFT = 3 * math.pi  # An error in a moves a spacecraft this many times as far in an orbit.
# An error in a is borne for the sake of the place along the track, which is cheap to mend.
_WEIGHTS = np.array([1.0, 0.25, 1.0, 1.0, 1.0, 1.0])
# A geostationary box's half width must hold the mean longitude and twice the eccentricity.
_BOX_SHARES = np.array([0.5, 0.45, 0.2, 0.2, 0.7, 0.7])


def keeping_plan(problem: Problem) -> Plan | None:
    """The burns of the next orbit, if any. None if the target is too far off for keeping."""
    start_s, period_s = problem.earliest_s, problem.period_s
    rows, room_m = rows_of(axes_set(problem.target)), _room_m(problem)
    soon_s = start_s + period_s * np.array([0.0, 1.5])
    aims = _aims(problem, soon_s, problem.path((), soon_s))
    is_set = np.isin(np.arange(6), rows)
    now, soon = (aim.miss_m / room_m * is_set for aim in aims)
    if np.abs(now).max() > _LOST:
        return None
    if not (np.abs(soon) > np.where(np.abs(soon) > np.abs(now), _TRIGGER, _URGENT)).any():
        return Plan((), start_s + period_s / 2)

    coast_s = period_s * _coast_orbits((soon - now) / 1.5, room_m, is_set)
    chance_s = min(coast_s, period_s)
    burns = _first_burns(problem, rows, room_m, chance_s, coast_s)
    if not burns:
        return Plan((), start_s + chance_s / 2)
    burns = keep_in_place(problem, Plan(burns), burns)
    # Asking again half a chance after the main burn centres the next one in its own.
    main = max(burns, key=lambda burn: problem.thruster.cost(burn.dv_rtn_m_s))
    again_s = main.time_s + chance_s / 2 - problem.situation.lead_s
    return Plan(burns, max(again_s, problem.engine.firings(burns)[-1].end_s + chance_s / 10))


def _room_m(problem: Problem) -> Array:
    """How large each component of the miss may grow."""
    if isinstance(problem.target, GeoSlotTarget):
        return _BOX_SHARES * problem.mean.a_m * math.radians(problem.target.half_width_deg)
    noise_m = 4 * problem.situation.a_sigma_m * np.array([2, _DRIFT, 2, 2, 2, 2])
    return np.maximum(problem.goal.tolerance_m, noise_m)


def _aims(problem: Problem, times_s: Array, states: Array) -> list[ElementAim]:
    return [
        ElementAim(problem.model, problem.situation, time_s, state)
        for time_s, state in zip(times_s.tolist(), states, strict=True)
    ]


def _coast_orbits(drift: Array, room_m: Array, is_set: Array) -> float:
    """The longest coast in which this drift, in rooms an orbit, swings no axis too far."""
    drift = np.abs(drift) + 1e-9
    orbits = _SWING / max(drift[0], math.hypot(*drift[2:4]), math.hypot(*drift[4:]))
    if is_set[1]:  # A steady loss of height draws a parabola along the track.
        orbits = min(orbits, math.sqrt(6 * _SWING * room_m[1] / (_DRIFT * drift[0] * room_m[0])))
    return 0.5 if orbits < 0.75 else min(max(math.floor(orbits), 1), _LONGEST_COAST_ORBITS)


def _first_burns(
    problem: Problem, rows: list[int], room_m: Array, chance_s: float, coast_s: float
) -> tuple[Burn, ...]:
    count = _CHANCES + 2 * (chance_s < problem.period_s)
    opens_s = problem.earliest_s + coast_s * np.arange(count)
    grids = [_chance(problem, opens_s, index, chance_s) for index in range(count)]
    if grids[0] is None:
        return ()
    first, grid = grids[0], Grid.of([each for each in grids if each])
    samples_s = opens_s + (chance_s + coast_s) / 2
    horizon = _Horizon(problem, rows, room_m, samples_s)

    gains = horizon.gains(grid.times_s)
    off_centre = (grid.times_s - problem.earliest_s) % coast_s / chance_s * 2 - 1
    program = horizon.program(1 + _OFF_CENTRE * np.minimum(off_centre**2, 1.0))
    grid.limit(program, problem)
    dv_m_s = horizon.solve(program, gains)[: len(first.times_s)]

    runs = runs_of(problem, first, dv_m_s, 1e-4 * program.unit_m_s, aligned=0.5)
    least_m_s = problem.engine.least_dv_m_s
    worthy = [
        run
        for run in runs
        if horizon.moves(gains[run], dv_m_s[run]) > _UNNOTICED
        and loads_m_s(problem, dv_m_s[run].sum(axis=0)) > least_m_s / 2
    ]
    burns = _apart(problem, gather(problem, first, dv_m_s, worthy))
    too_small = any(problem.thruster.load(burn.dv_rtn_m_s) < 1.01 * least_m_s for burn in burns)
    if burns and (too_small or len(burns) != len(runs)):
        return _resized(horizon, burns, gains[len(first.times_s) :])
    return tuple(burns)


def _chance(problem: Problem, opens_s: Array, index: int, chance_s: float) -> Grid | None:
    start_s = float(opens_s[index])
    spans_s = [
        (max(first_s, start_s), last_s)
        for first_s, last_s in open_spans_s(problem, start_s + chance_s * (1 - 1e-6))
        if last_s > start_s
    ]
    return lay_grid(problem, spans_s, _NODES_LATER if index else _NODES_NOW) if spans_s else None


def _apart(problem: Problem, burns: list[Burn]) -> list[Burn]:
    """Leave out any burn that is far inside the gap around a larger one."""
    reach_s = problem.thruster.min_gap_s - problem.period_s / 12
    kept: list[Burn] = []
    for burn in sorted(burns, key=lambda burn: -problem.thruster.cost(burn.dv_rtn_m_s)):
        if all(abs(burn.time_s - other.time_s) >= reach_s for other in kept):
            kept.append(burn)
    return sorted(kept, key=lambda burn: burn.time_s)


def _resized(horizon: "_Horizon", burns: list[Burn], later_gains: Array) -> tuple[Burn, ...]:
    """The best sizes for just these burns, none of them under the minimum impulse."""
    problem, count = horizon.problem, len(burns)
    gains = np.concatenate([horizon.gains(np.array([b.time_s for b in burns])), later_gains])
    program = horizon.program(np.ones(len(gains)))
    dv_m_s = np.array([burn.dv_rtn_m_s for burn in burns])
    engine = problem.engine
    least_m_s = np.full(count, 1.002 * engine.least_dv_m_s)
    most_m_s = np.minimum(
        1.5 * np.maximum(loads_m_s(problem, dv_m_s), least_m_s),
        0.999 * engine.acceleration_m_s2 * engine.longest_burn_s,
    )
    ways = busiest_of(problem, dv_m_s)[:, program.axes]
    program.at_most(
        -np.minimum(least_m_s, most_m_s) / program.unit_m_s, (program.dv[:count], -ways)
    )
    program.at_most(most_m_s / program.unit_m_s, (program.load[:count], 1.0))
    dv_m_s = horizon.solve(program, gains)[:count]
    return tuple(
        replace(burn, dv_rtn_m_s=tuple(dv))
        for burn, dv in zip(burns, dv_m_s.tolist(), strict=True)
        if problem.thruster.load(dv) > max(engine.least_dv_m_s, 1e-4 * program.unit_m_s)
    )


class _Horizon:
    """The misses to come, and their prices."""

    def __init__(self, problem: Problem, rows: list[int], room_m: Array, samples_s: Array) -> None:
        self.problem, self._rows, self._samples_s = problem, rows, samples_s
        aims = _aims(problem, samples_s, problem.path((), samples_s))
        self._desired = [aim.desired for aim in aims]
        self._misses_m = np.concatenate([aim.miss_m[rows] for aim in aims])
        self._room_m = np.tile(room_m[rows], len(aims))
        self._rate_rad_s = problem.mean.rate_rad_s
        weights = np.tile(_WEIGHTS[rows], len(aims))
        self._curvature = weights * self._rate_rad_s / (len(aims) * _DEAD_BAND * self._room_m)

    def gains(self, times_s: Array) -> Array:
        states = self.problem.path((), times_s)
        effects = gauss_effects(times_s, states, self._samples_s, self._desired)
        return effects[:, :, self._rows].reshape(len(times_s), -1, 3)

    def moves(self, gains: Array, dv_m_s: Array) -> float:
        """The largest share of its room by which these impulses move a miss."""
        return float(np.abs(np.einsum("nij,nj->i", gains, dv_m_s) / self._room_m).max())

    def program(self, prices: Array) -> FuelProgram:
        unit_m_s = self._rate_rad_s * float(self._room_m.min())
        return FuelProgram(self.problem, unit_m_s, self._rate_rad_s, prices)

    def solve(self, program: FuelProgram, gains: Array) -> Array:
        ones = np.ones(len(self._room_m))
        outside = _OUT_OF_ROOM_PRICE * self._curvature * self._room_m * len(self._desired) / 6
        demands = Demands(self._room_m, 0 * ones, outside, ones)
        return program.meet(demands, self._misses_m, gains, curvature=self._curvature).dv_m_s
