"""The miss and the keep-out's penalty, linear about one plan, to weigh thousands of others."""

import math
from collections.abc import Sequence

import numpy as np

from fsw.conjunction import intrusion
from fsw.guidance.constraints import abort
from fsw.guidance.constraints.half_spaces import SPARE_SHARE
from fsw.guidance.impulsive.window import Window
from fsw.guidance.plan import Burn, as_rows
from interfaces.astro.arrays import Array
from interfaces.astro.frames import rtn_basis

_SAMPLES_IN_AN_ORBIT = 32


class Surrogate:
    def __init__(self, window: Window, about: Sequence[Burn]) -> None:
        assert window.steering
        problem, own = window.problem, window.problem.request.own
        self._problem, self._prices = problem, window.steering.prices
        self._step_s = problem.period_s / _SAMPLES_IN_AN_ORBIT
        count = math.ceil((window.end_s + abort.safe_for_s(problem) - own.time_s) / self._step_s)
        times_s = own.time_s + self._step_s * np.arange(count + 2)
        _, self._effects, linear = window.terminal.linearised(about, times_s, window.end_s)
        self._impulses = linear.impulses()
        axes = rtn_basis(linear.states)
        transitions = axes @ linear.transitions[:, :3]
        self._transitions = np.ascontiguousarray(transitions.transpose(1, 2, 0))
        self._radii_m = (1 + SPARE_SHARE) * abort.allowed_distances_m(problem)
        self._radii_m += abort.neighbour_margins_m(problem)

        rows = as_rows(about)
        kicks = self._kicks(rows[:, 0], rows[:, 1:])
        burnt_m = transitions @ ((times_s[:, None] > rows[:, 0]) @ kicks)[..., None]
        others = [problem.model.path(other, times_s) for other in problem.request.neighbours]
        gaps_m = (linear.states - others)[..., :3, None]
        self._gaps_m = np.ascontiguousarray((axes @ gaps_m - burnt_m)[..., 0].mT)

    def effects(self, times_s: Array) -> Array:
        """[..., row, 3]: the change of the miss for 1 m/s at each of these times."""
        return self._at(self._effects, times_s)

    def penalties_m_s(self, times_s: Array, dv_m_s: Array, most_m_s: Array) -> Array:
        """For plans [plan, burn] in order of time. One over `most_m_s` is only shown to be over."""
        problem, rate_rad_s = self._problem, self._problem.mean.rate_rad_s
        loads_m_s = problem.propulsion.loads_m_s(dv_m_s)
        fires, lengths_s = loads_m_s > 0, loads_m_s / problem.propulsion.acceleration_m_s2
        # A failure shows only when the next burn is lost.
        next_s = np.full(times_s.shape, np.inf)
        later_s = np.where(fires, times_s, np.inf)[:, :0:-1]
        next_s[:, :-1] = np.minimum.accumulate(later_s, axis=1)[:, ::-1]
        ends_s = np.where(np.isfinite(next_s), next_s, times_s) + abort.safe_for_s(problem)
        along_m, across_m = abort.dispersions_m(problem, times_s, dv_m_s)
        overrun_s = abort.stuck_s(problem)
        overruns_m_s = dv_m_s * (overrun_s / (lengths_s + ~fires))[..., None]

        rows = np.empty((*times_s.shape, intrusion.COLUMNS))
        rows[..., intrusion.FIRST] = self._steps(times_s)
        rows[..., intrusion.LAST] = np.where(fires, self._steps(ends_s), -1)
        rows[..., intrusion.MARGIN] = np.hypot(across_m, abort.position_margin_m(problem))
        rows[..., intrusion.KICK :] = np.dstack(
            [
                self._kicks(times_s, dv_m_s),
                self._kicks(times_s, along_m[..., None] * [0, rate_rad_s, 0]),
                self._kicks(times_s + (lengths_s + overrun_s) / 2, overruns_m_s),
            ]
        )
        prices = self._prices
        exact = prices.limit if problem.limits.passive_safety_s else prices.lost_burn
        by_case = rate_rad_s * np.array(
            [exact, prices.margin, prices.stuck_valve * bool(overrun_s)]
        )
        return intrusion.penalties(
            self._gaps_m, self._transitions, self._radii_m, by_case, rows, most_m_s
        )

    def _kicks(self, times_s: Array, dv_m_s: Array) -> Array:
        """[..., 6]: the change of the present state that does the same as each impulse."""
        return np.asarray((self._at(self._impulses, times_s) @ dv_m_s[..., None])[..., 0])

    def _steps(self, times_s: Array) -> Array:
        steps = (times_s - self._problem.request.own.time_s) / self._step_s
        return np.clip(steps, 0, len(self._effects) - 1.001)

    def _at(self, table: Array, times_s: Array) -> Array:
        shares, before = np.modf(self._steps(times_s))
        before, shares = before.astype(np.int64), shares[..., None, None]
        return np.asarray(table[before] * (1 - shares) + table[before + 1] * shares)
