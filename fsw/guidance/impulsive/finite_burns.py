"""The finite-burn transcription: exactly when and how hard to burn, on the onboard model.

Its variables are the Δv of each burn and a shift of its time. The first iterations save fuel. In
the later ones fuel and preferences fade, so that what they leave is the least step that arrives.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fsw.guidance.impulsive.sensitivities import sensitivities_of
from fsw.guidance.impulsive.timing import SPARE_SHARE, fits, limit_times
from fsw.guidance.impulsive.window import Iterate, Window
from fsw.guidance.plan import Burn, Plan, as_burns
from fsw.guidance.solver.cone_program import SolverError
from fsw.guidance.solver.convexification import Schedule, Step, convexify
from fsw.guidance.solver.fuel_program import ROUNDING_UNITS, FuelProgram, SoftConstraints
from fsw.guidance.targeting.scheduling import keep_in_place
from interfaces.astro.arrays import Array, IntArray

_SCHEDULE = Schedule(iterations=14, growth=2.0)
_FUEL_ITERATIONS, _FADE_RATIO = 8, 0.2  # in each iteration after those
_LARGEST_SHIFT_RAD = 0.3  # A burn may move a step or two of the grid at first.
_LEAST_DAMPING = 1e-3  # in the program's units: it makes the answer unique
_NONLINEAR_SHARE = 0.03  # of what the burns do: a step whose model errs by more is not trusted
# It has converged when the linear model errs by so little, and a step saves so little:
_CONVERGED_BANDS, _SAVING_SHARE = 0.004, 2e-4
_STEERED_BANDS, _STEERED_SAVING_SHARE = 0.04, 5e-3  # Planes that slide round a sphere creep.
_FAILURE_M_S = 1e6  # ranks a step that fails behind any that succeeds


def optimised(
    window: Window, burns: Sequence[Burn], arrival_s: float, floors: bool = False
) -> Iterate:
    """The best that these burns can be made. With `floors`, none goes under the minimum impulse."""
    if not burns:
        return window.evaluate((), arrival_s)
    guess = window.evaluate(_thinned(window, burns, arrival_s), arrival_s)
    best = convexify(lambda about, k: _Subproblem(about, k, floors).solve, guess, _SCHEDULE)
    if math.isinf(best.merit):
        raise SolverError("the burns do not fit in the time that is open")
    return best.iterate


def _placed(window: Window, burns: Sequence[Burn], arrival_s: float) -> tuple[Burn, ...]:
    open_until = Plan(tuple(burns), min(arrival_s, window.last_burn_s))
    return keep_in_place(window.problem, open_until, burns)


def _thinned(window: Window, burns: Sequence[Burn], arrival_s: float) -> tuple[Burn, ...]:
    """Placed, less the smallest ones if their gaps push the last further than a step can mend."""
    problem, kept = window.problem, list(burns)
    latest_s = min(arrival_s, window.last_burn_s) + _LARGEST_SHIFT_RAD / problem.mean.rate_rad_s
    while (placed := _placed(window, kept, arrival_s))[-1].time_s > latest_s and len(kept) > 1:
        kept.remove(min(kept, key=lambda burn: problem.thruster.cost(burn.dv_rtn_m_s)))
    return placed


class _Subproblem:
    """Its lengths, the miss and the clearances, are `offsets + gains · Δv + by_shift · shifts`."""

    def __init__(self, about: Iterate, iteration: int, floors: bool) -> None:
        self._about, self._window, self._floors = about, about.window, floors
        self._fade = _FADE_RATIO ** max(iteration + 1 - _FUEL_ITERATIONS, 0)
        self._propulsion = propulsion = about.window.problem.propulsion
        self._linear = linear = sensitivities_of(about.window, about.burns, about.arrival_s)
        dv_m_s, self._count = linear.dv_m_s, len(about.miss_m)
        self._costs_m_s, self._loads_m_s = (
            propulsion.costs_m_s(dv_m_s),
            propulsion.loads_m_s(dv_m_s),
        )
        self._arcs_rad = linear.durations_s * linear.rates_rad_s
        # A tenth of what the miss calls for lets tiny burns grow.
        self._unit_m_s = max(
            self._costs_m_s.max(), about.window.terminal.unit_m_s(about.miss_m) / 10
        )

        first_m, last_m = np.einsum("beij,bj->ebi", linear.by_end, dv_m_s)
        growth = (propulsion.load_gradients(dv_m_s) / self._loads_m_s[:, None])[:, None]
        # A larger burn is a longer one, so what is added acts at its ends.
        at_ends_m = (first_m + last_m) / 2 - np.einsum("bij,bj->bi", linear.by_burn, dv_m_s)
        self._offsets_m = linear.unburnt_m - at_ends_m.sum(axis=0)
        self._gains = linear.by_burn + at_ends_m[:, :, None] * growth
        self._by_shift = (last_m - first_m) / self._arcs_rad[:, None]
        if rows := linear.half_spaces:
            # A stuck valve goes on in the burn's direction, so a turn or a shift steers it.
            is_last = np.arange(len(dv_m_s))[:, None] == rows.last_burns
            overruns = is_last * rows.overruns_s / linear.durations_s[:, None]
            across = (linear.by_end[:, 1] - last_m[:, :, None] * growth)[:, self._count :]
            self._gains[:, self._count :] += overruns[:, :, None] * across
            self._by_shift[:, self._count :] *= 1 + overruns

    def solve(self, weight: float) -> Step[Iterate]:
        about, window, miss = self._about, self._window, slice(self._count)
        program, shifts = self._program(weight)
        limit_times(program, window, about.burns, about.arrival_s, self._linear.rates_rad_s, shifts)
        if self._floors:
            self._add_floors(program)
        self._add_half_spaces(program, shifts)
        prices = self._miss_prices()
        by_shift = shifts, self._by_shift[:, miss].T
        optimum = program.meet(prices, self._offsets_m[miss], self._gains[:, miss], by_shift)
        shifts_rad = optimum.solution.values[shifts]
        new = window.evaluate(self._burns(optimum.dv_m_s, shifts_rad), about.arrival_s)
        return self._step(new, np.abs(new.miss_m - optimum.lengths_m), shifts_rad)

    def _program(self, weight: float) -> tuple[FuelProgram, IntArray]:
        """The vehicle's terms, with the penalty on the step; and the variables of the shifts."""
        window, problem, unit_m_s = self._window, self._window.problem, self._unit_m_s
        # The model bends in two ways: a change of speed shifts the later burns along the orbit, by
        # 6π an orbit for the whole speed, and a long burn does less and less as it grows.
        drift = (
            3 * math.tau * max(window.orbits, 1.0) / (problem.mean.a_m * problem.mean.rate_rad_s)
        )
        bends = drift + self._arcs_rad**2 / 4 / self._loads_m_s
        damping = weight * (_LEAST_DAMPING + bends[:, None] * unit_m_s)
        prices = np.full(len(bends), self._fade)
        program = FuelProgram(
            problem, unit_m_s, window.rate_rad_s, prices, self._linear.dv_m_s, damping
        )
        # The primer vector falls off as a cosine about its peak.
        shifts = program.variables(
            len(bends), 0.0, (self._costs_m_s / unit_m_s + _LEAST_DAMPING) / 2
        )
        for sign in 1.0, -1.0:
            program.at_most(np.full(len(bends), _LARGEST_SHIFT_RAD * weight**-0.6), (shifts, sign))
        return program, shifts

    def _miss_prices(self) -> SoftConstraints:
        terminal = self._window.terminal
        inside = terminal.prices.inside
        if self._linear.half_spaces:  # A small miss goes a long way on a coast, and buys margin.
            inside = np.where(
                terminal.is_set, np.maximum(inside, terminal.prices.outside / 2), inside
            )
        return replace(terminal.prices, inside=inside * np.where(terminal.is_set, 1, self._fade))

    def _add_floors(self, program: FuelProgram) -> None:
        propulsion = self._propulsion
        if propulsion.least_dv_m_s:
            masses_kg = np.array([f.final_mass_kg for f in propulsion.firings(self._about.burns)])
            least_m_s = (1 + SPARE_SHARE) * propulsion.least_dv_m_s * propulsion.mass_kg / masses_kg
            ways = propulsion.load_gradients(self._linear.dv_m_s)[:, program.axes]
            program.at_most(-least_m_s / self._unit_m_s, (program.dv, -ways))

    def _add_half_spaces(self, program: FuelProgram, shifts: IntArray) -> None:
        if not (rows := self._linear.half_spaces):
            return
        own, last = slice(self._count, None), rows.last_burns
        dispersions_m = rows.dispersions_m * (last >= 0)  # A smaller burn errs by less.
        rows.with_preferences(self._fade).add_to(
            program,
            self._unit_m_s,
            self._offsets_m[own] + dispersions_m,
            program.lengths_m(self._gains[:, own]),
            (shifts, self._by_shift[:, own].T),
            (program.load[last], -dispersions_m * self._unit_m_s / self._loads_m_s[last]),
        )

    def _burns(self, dv_m_s: Array, shifts_rad: Array) -> Sequence[Burn]:
        about, problem = self._about, self._window.problem
        times_s = [burn.time_s for burn in about.burns] + shifts_rad / self._linear.rates_rad_s
        rounding_m_s = ROUNDING_UNITS * self._unit_m_s
        fires = self._propulsion.costs_m_s(dv_m_s) > rounding_m_s
        if problem.controls.directions is None:
            dv_m_s = dv_m_s * (np.abs(dv_m_s) > rounding_m_s / 100)
        burns = as_burns(np.column_stack([times_s, dv_m_s])[fires])
        # The program held each slew as it was.
        return (
            _placed(self._window, burns, about.arrival_s)
            if problem.propulsion.slew_deg_s
            else burns
        )

    def _step(self, new: Iterate, model_errors_m: Array, shifts_rad: Array) -> Step[Iterate]:
        about, window = self._about, self._window
        if not fits(window, new.burns, new.arrival_s):
            return Step(new, math.inf, False, self._is_trusted(new, model_errors_m))
        bands_m = window.terminal.prices.band_m
        model_bands, succeeds = float((model_errors_m / bands_m).max()), new.succeeds
        if self._linear.half_spaces:
            # No preference may be bought with a miss that the next check point would mend.
            succeeds &= bool((np.abs(new.miss_m) <= bands_m)[window.terminal.is_set].all())
            before_m_s, after_m_s = (each.cost_m_s + each.penalty_m_s for each in (about, new))
            is_settled = abs(after_m_s - before_m_s) < _STEERED_SAVING_SHARE * before_m_s
            may_yet_succeed = not succeeds and len(new.burns) > 1  # as the preferences fade
            is_settled &= model_bands < _STEERED_BANDS and not may_yet_succeed
        else:  # The mean square of the shifts is about the share of the fuel that they save.
            saving = float(self._costs_m_s @ shifts_rad**2) / about.cost_m_s
            is_settled = new.is_clear and saving < _SAVING_SHARE and model_bands < _CONVERGED_BANDS
        merit_m_s = new.merit_m_s + _FAILURE_M_S * (window.must_arrive and not succeeds)
        has_converged = bool(is_settled or not new.burns)
        return Step(new, merit_m_s, has_converged, self._is_trusted(new, model_errors_m))

    def _is_trusted(self, new: Iterate, model_errors_m: Array) -> bool:
        """Not if it made more of a miss than it mended, or intrudes by more than it saved."""
        about, window = self._about, self._window
        mended_m_s = max(window.terminal.unit_m_s(about.miss_m), _NONLINEAR_SHARE * about.cost_m_s)
        saved_m_s = max(about.cost_m_s - new.cost_m_s, 0.0) + _STEERED_SAVING_SHARE * about.cost_m_s
        is_linear = model_errors_m.max() * window.rate_rad_s <= mended_m_s
        return bool(is_linear and new.penalty_m_s - about.penalty_m_s <= saved_m_s)
