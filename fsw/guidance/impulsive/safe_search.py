"""An evolutionary search for the burns with the least fuel plus the price of their risk.

Each burn must jump from one safe orbit to another, over unsafe ones. A convex program only slides,
and so stays among the orbits that it starts in. The seed is given, so a plan repeats exactly.
"""

import math
from collections.abc import Sequence

import numpy as np

from fsw.guidance.impulsive.risk import RiskModel
from fsw.guidance.impulsive.task import Task
from fsw.guidance.plan import Burn, as_burns, as_rows
from interfaces.astro.arrays import Array

MOST_BURNS = 8
_SPARE_BURNS = 3
_BROODS = (48,) * 5 + (24,) * 5 + (12,) * 6 + (4,) * 8  # how many lines live in each generation
_CHILDREN = 192  # in a generation
_LONGEST_BURN_ORBITS = 1 / 10  # A longer one is no impulse.
_LEAST_GAP_ORBITS = 1 / 12  # so that the error of one burn is known before the next
_BURN_FEE_COSTS = 0.01
_DELAY_COSTS_PER_ORBIT = 0.03  # with no deadline, since the user is waiting
_SMALLEST_BURN_COSTS = 0.01
_FUEL_SHARE = 0.98  # of what is left, so that the burns can still be corrected
_JUMP_CHANCE, _DROP_CHANCE = 0.12, 0.08  # for each burn of a child
_SHIFTS_ORBITS, _CHANGES_COSTS = (0.001, 0.06), (0.002, 0.2)  # The scales are log-uniform.


def safer_burns(task: Task, risk: RiskModel, burns: Sequence[Burn], seed: int) -> list[list[Burn]]:
    """The best few plans that do what these burns do, best first."""
    return _Search(task, risk, burns, seed).best()


class _Search:
    """A plan is the times [burn] and the Δv [burn, 3]. A burn that is not in use has no Δv."""

    def __init__(self, task: Task, risk: RiskModel, burns: Sequence[Burn], seed: int) -> None:
        self._problem, self._risk, self._spans_s = task.problem, risk, np.array(task.spans_s)
        self._random = np.random.default_rng(seed)
        self._cost_m_s = task.problem.propulsion.cost_m_s(burns)
        self._axes = np.array([task.problem.limits.radial_thrust, 1.0, 1.0])
        rows = as_rows(burns)
        times_s, dv_m_s = rows[:, 0], rows[:, 1:]
        self._change_m = np.einsum("brj,bj->r", risk.effects(times_s), dv_m_s)
        spare = min(_SPARE_BURNS, MOST_BURNS - len(burns))
        self._first = np.pad(times_s, (0, spare), "edge"), np.pad(dv_m_s, ((0, spare), (0, 0)))

    def best(self) -> list[list[Burn]]:
        times_s, dv_m_s = (np.repeat(part[None], _BROODS[0], axis=0) for part in self._first)
        merits_m_s = np.full(_BROODS[0], np.inf)
        for generation, lines in enumerate(_BROODS):
            kept = np.argsort(merits_m_s, kind="stable")[:lines]
            times_s, dv_m_s, merits_m_s = times_s[kept], dv_m_s[kept], merits_m_s[kept]
            parents = np.arange(_CHILDREN) % lines
            jump_chance = _JUMP_CHANCE if generation else parents[:, None] / lines
            children = self._children(times_s[parents], dv_m_s[parents], jump_chance)
            theirs_m_s = self._merits_m_s(*children, merits_m_s[parents])
            heirs = theirs_m_s.reshape(-1, lines).argmin(axis=0) * lines + np.arange(lines)
            gains = theirs_m_s[heirs] < merits_m_s
            for own, new in zip(
                (times_s, dv_m_s, merits_m_s), (*children, theirs_m_s), strict=True
            ):
                own[gains] = new[heirs[gains]]
        return [
            list(as_burns(np.column_stack([times_s[k], dv_m_s[k]])[dv_m_s[k].any(axis=1)]))
            for k in np.argsort(merits_m_s, kind="stable")
            if np.isfinite(merits_m_s[k])
        ]

    def _children(
        self, times_s: Array, dv_m_s: Array, jump_chance: Array | float
    ) -> tuple[Array, Array]:
        random, shape, cost_m_s = self._random, times_s.shape, self._cost_m_s
        first_s, last_s = self._spans_s[0, 0], self._spans_s[-1, 1]

        def scales(least: float, most: float) -> Array:
            return np.exp(random.uniform(np.log(least), np.log(most), (shape[0], 1)))

        jumps = random.random(shape) < jump_chance
        is_used = jumps | dv_m_s.any(axis=-1) & (random.random(shape) > _DROP_CHANCE)
        shifts_s = self._problem.period_s * scales(*_SHIFTS_ORBITS) * random.normal(size=shape)
        times_s = np.where(jumps, random.uniform(first_s, last_s, shape), times_s + shifts_s)
        times_s = np.clip(times_s, first_s, last_s)
        changes_m_s = (
            cost_m_s * scales(*_CHANGES_COSTS)[..., None] * random.normal(size=dv_m_s.shape)
        )
        dv_m_s = (dv_m_s * ~jumps[..., None] + changes_m_s) * is_used[..., None] * self._axes

        effects = self._risk.effects(times_s) * self._axes
        dv_m_s = self._mended(effects, dv_m_s, self._sizes_m_s(dv_m_s) + 0.1 * cost_m_s * is_used)
        # A step of iteratively reweighted least squares goes towards the least fuel.
        thrifty_m_s = self._mended(effects, 0 * dv_m_s, self._sizes_m_s(dv_m_s))
        dv_m_s += (thrifty_m_s - dv_m_s) * random.random((shape[0], 1, 1)) ** 2
        order = np.argsort(times_s, axis=1, kind="stable")
        return np.take_along_axis(times_s, order, 1), np.take_along_axis(
            dv_m_s, order[..., None], 1
        )

    def _sizes_m_s(self, dv_m_s: Array) -> Array:
        return self._problem.propulsion.costs_m_s(dv_m_s)

    def _mended(self, effects: Array, dv_m_s: Array, weights: Array) -> Array:
        """With the least weighted change that makes the burns do what they must."""
        matrix = effects.transpose(0, 2, 1, 3).reshape(len(dv_m_s), len(self._change_m), -1)
        weighted = matrix * weights.repeat(3, axis=1)[:, None]
        normal = weighted @ matrix.mT
        normal += np.eye(len(self._change_m)) * (1e-12 * np.abs(normal).max() + 1e-30)
        left_m = self._change_m[:, None] - matrix @ dv_m_s.reshape(len(dv_m_s), -1, 1)
        return dv_m_s + (weighted.mT @ np.linalg.solve(normal, left_m)).reshape(dv_m_s.shape)

    def _merits_m_s(self, times_s: Array, dv_m_s: Array, to_beat_m_s: Array) -> Array:
        """Infinite if a plan cannot be flown. One that is beaten is only shown to be so."""
        problem, sizes_m_s = self._problem, self._sizes_m_s(dv_m_s)
        shares = _BURN_FEE_COSTS * (sizes_m_s > 0).sum(axis=1)
        if math.isinf(problem.deadline_s):
            waits_s = ((times_s - problem.earliest_s) * (sizes_m_s > 0)).max(axis=1)
            shares += _DELAY_COSTS_PER_ORBIT * waits_s / problem.period_s
        costs_m_s = sizes_m_s.sum(axis=1) + shares * self._cost_m_s
        costs_m_s = np.where(self._can_be_flown(times_s, dv_m_s), costs_m_s, np.inf)
        hopeful = costs_m_s < to_beat_m_s
        most = (to_beat_m_s[hopeful] - costs_m_s[hopeful]) / self._risk.price_m_s
        risks = self._risk.of_many(times_s[hopeful], dv_m_s[hopeful], most)
        costs_m_s[hopeful] += self._risk.price_m_s * risks
        return np.asarray(costs_m_s)

    def _can_be_flown(self, times_s: Array, dv_m_s: Array) -> Array:
        problem, propulsion = self._problem, self._problem.propulsion
        loads_m_s = propulsion.loads_m_s(dv_m_s)
        fires, halves_s = loads_m_s > 0, loads_m_s / propulsion.acceleration_m_s2 / 2
        starts_s, ends_s = times_s - halves_s, times_s + halves_s
        opens_s, closes_s = self._spans_s.T
        is_open = ((starts_s[..., None] >= opens_s) & (ends_s[..., None] <= closes_s)).any(axis=-1)
        longest_s = min(propulsion.longest_burn_s, _LONGEST_BURN_ORBITS * problem.period_s)
        least_m_s = max(propulsion.least_dv_m_s, _SMALLEST_BURN_COSTS * self._cost_m_s)
        is_sound = is_open & (2 * halves_s < longest_s) & (loads_m_s > least_m_s)
        gap_s = max(propulsion.gap_s((1, 0, 0), (-1, 0, 0)), _LEAST_GAP_ORBITS * problem.period_s)
        busy_until_s = np.maximum.accumulate(np.where(fires, ends_s + gap_s, -np.inf), axis=1)
        is_sound[:, 1:] &= starts_s[:, 1:] >= busy_until_s[:, :-1]
        left_m = np.einsum("pbrj,pbj->pr", self._risk.effects(times_s), dv_m_s) - self._change_m
        arrives = np.abs(left_m).max(axis=1) < 1e-3 * np.abs(self._change_m).max()
        is_affordable = self._sizes_m_s(dv_m_s).sum(axis=1) < _FUEL_SHARE * problem.fuel_left_m_s
        return np.asarray((is_sound | ~fires).all(axis=1) & arrives & is_affordable)
