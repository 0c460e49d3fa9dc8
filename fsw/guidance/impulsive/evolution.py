"""Starting guesses that are passively safe, by an evolutionary search on a linear model.

Each burn must jump from one safe orbit to another, over unsafe ones. A convex program only slides,
and so stays among the orbits that it starts in. The seed is fixed, so a plan repeats exactly.
"""

import math
from collections.abc import Sequence

import numpy as np

from fsw.guidance.constraints.abort import safe_for_s
from fsw.guidance.impulsive.surrogate import Surrogate
from fsw.guidance.impulsive.window import Window
from fsw.guidance.plan import Burn, as_burns, as_rows
from interfaces.astro.arrays import Array, Mask

_MOST_BURNS, _SPARE_BURNS = 8, 3
_MOST_ORBITS = 40  # of a window and its last coast, which bounds the work
_POPULATIONS = (48,) * 5 + (24,) * 5 + (12,) * 6 + (4,) * 8  # the lines alive in each generation
_CHILDREN = 192  # in a generation
_IMPULSE_ORBITS = 1 / 10  # A longer burn is no impulse, and a shorter gap does not show its error.
_BURN_FEE_COSTS = 0.01  # of the direct transfer; also the smallest burn
_DELAY_COSTS_PER_ORBIT = 0.03  # with no deadline, since the user is waiting
_JUMP_CHANCE, _DROP_CHANCE = 0.12, 0.08  # for each burn of a child
_SHIFTS_ORBITS, _CHANGES_COSTS = (0.001, 0.06), (0.002, 0.2)  # The scales are log-uniform.


def can_evolve(window: Window, direct: Sequence[Burn]) -> bool:
    problem = window.problem
    orbits = window.orbits + safe_for_s(problem) / problem.period_s
    is_free = problem.controls.directions is None and 0 < len(direct) < _MOST_BURNS
    return bool(safe_for_s(problem)) and is_free and orbits < _MOST_ORBITS


def evolved(
    window: Window, direct: Sequence[Burn], most_runs: int, enough_m_s: float
) -> list[tuple[float, Sequence[Burn]]]:
    """Each run's best plan, with its merit. The runs stop at one whose merit is enough."""
    surrogate, found = Surrogate(window, direct), []
    for seed in range(most_runs):
        found.append(_Evolution(window, surrogate, direct, seed).best())
        if found[-1][0] <= enough_m_s:
            break
    return found


class _Evolution:
    """A plan is the times [burn] and the Δv [burn, 3]. A burn that is not in use has no Δv."""

    def __init__(
        self, window: Window, surrogate: Surrogate, direct: Sequence[Burn], seed: int
    ) -> None:
        problem, rows = window.problem, as_rows(direct)
        self._problem, self._surrogate, self._spans_s = problem, surrogate, np.array(window.spans_s)
        self._random = np.random.default_rng(seed)
        self._cost_m_s = problem.propulsion.cost_m_s(direct)
        self._sizes_m_s = problem.propulsion.costs_m_s
        self._axes = np.arange(3) >= problem.controls.axes.start
        times_s, dv_m_s = rows[:, 0], rows[:, 1:]
        self._change_m = np.einsum("brj,bj->r", surrogate.effects(times_s), dv_m_s)
        spare = min(_SPARE_BURNS, _MOST_BURNS - len(direct))
        self._first = np.pad(times_s, (0, spare), "edge"), np.pad(dv_m_s, ((0, spare), (0, 0)))

    def best(self) -> tuple[float, Sequence[Burn]]:
        times_s, dv_m_s = (np.repeat(part[None], _POPULATIONS[0], axis=0) for part in self._first)
        merits_m_s = np.full(_POPULATIONS[0], np.inf)
        for generation, lines in enumerate(_POPULATIONS):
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
        k = merits_m_s.argmin()
        burns = as_burns(np.column_stack([times_s[k], dv_m_s[k]])[dv_m_s[k].any(axis=1)])
        return float(merits_m_s[k] - self._fees_m_s(times_s, dv_m_s)[k]), burns

    def _children(
        self, times_s: Array, dv_m_s: Array, jump_chance: Array | float
    ) -> tuple[Array, Array]:
        """Burns move, change, jump to another time or drop out, and are then made to arrive."""
        random, shape, problem = self._random, times_s.shape, self._problem
        # Going round a neighbour may take far more than the direct transfer does.
        cost_m_s = max(self._cost_m_s, problem.mean.rate_rad_s * problem.limits.keep_out_m)
        first_s, last_s = self._spans_s[0, 0], self._spans_s[-1, 1]

        def scales(least: float, most: float) -> Array:
            return np.exp(random.uniform(np.log(least), np.log(most), (shape[0], 1)))

        jumps = random.random(shape) < jump_chance
        is_used = jumps | dv_m_s.any(axis=-1) & (random.random(shape) > _DROP_CHANCE)
        shifts_s = problem.period_s * scales(*_SHIFTS_ORBITS) * random.normal(size=shape)
        times_s = np.where(jumps, random.uniform(first_s, last_s, shape), times_s + shifts_s)
        times_s = np.clip(times_s, first_s, last_s)
        changes = scales(*_CHANGES_COSTS)[..., None] * random.normal(size=dv_m_s.shape)
        dv_m_s = (dv_m_s * ~jumps[..., None] + cost_m_s * changes) * is_used[..., None] * self._axes

        effects = self._surrogate.effects(times_s) * self._axes
        dv_m_s = self._mended(effects, dv_m_s, self._sizes_m_s(dv_m_s) + 0.1 * cost_m_s * is_used)
        # A step of iteratively reweighted least squares goes towards the least fuel.
        thrifty_m_s = self._mended(effects, 0 * dv_m_s, self._sizes_m_s(dv_m_s))
        dv_m_s += (thrifty_m_s - dv_m_s) * random.random((shape[0], 1, 1)) ** 2
        order = np.arange(shape[0])[:, None], np.argsort(times_s, axis=1, kind="stable")
        return times_s[order], dv_m_s[order]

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
        merits_m_s = self._sizes_m_s(dv_m_s).sum(axis=1) + self._fees_m_s(times_s, dv_m_s)
        hopeful = np.flatnonzero(merits_m_s < to_beat_m_s)
        hopeful = hopeful[self._can_be_flown(times_s[hopeful], dv_m_s[hopeful])]
        room_m_s = to_beat_m_s[hopeful] - merits_m_s[hopeful]
        penalties_m_s = np.full(len(merits_m_s), np.inf)
        penalties_m_s[hopeful] = self._surrogate.penalties_m_s(
            times_s[hopeful], dv_m_s[hopeful], room_m_s
        )
        return merits_m_s + penalties_m_s

    def _fees_m_s(self, times_s: Array, dv_m_s: Array) -> Array:
        problem, fires = self._problem, dv_m_s.any(axis=-1)
        shares = _BURN_FEE_COSTS * fires.sum(axis=1)
        if math.isinf(problem.deadline_s):
            waits_s = ((times_s - problem.earliest_s) * fires).max(axis=1)
            shares += _DELAY_COSTS_PER_ORBIT * waits_s / problem.period_s
        return np.asarray(shares * self._cost_m_s)

    def _can_be_flown(self, times_s: Array, dv_m_s: Array) -> Mask:
        problem, propulsion = self._problem, self._problem.propulsion
        loads_m_s, impulse_s = propulsion.loads_m_s(dv_m_s), _IMPULSE_ORBITS * problem.period_s
        fires, halves_s = loads_m_s > 0, loads_m_s / propulsion.acceleration_m_s2 / 2
        starts_s, ends_s = times_s - halves_s, times_s + halves_s
        opens_s, closes_s = self._spans_s.T
        is_sound = ((starts_s[..., None] >= opens_s) & (ends_s[..., None] <= closes_s)).any(axis=-1)
        is_sound &= 2 * halves_s < min(problem.controls.longest_burn_s, impulse_s)
        is_sound &= loads_m_s > max(propulsion.least_dv_m_s, _BURN_FEE_COSTS * self._cost_m_s)
        gap_s = max(propulsion.gap_s((1, 0, 0), (-1, 0, 0)), impulse_s)
        busy_until_s = np.maximum.accumulate(np.where(fires, ends_s + gap_s, -np.inf), axis=1)
        is_sound[:, 1:] &= starts_s[:, 1:] >= busy_until_s[:, :-1]
        made_m = np.einsum("pbrj,pbj->pr", self._surrogate.effects(times_s), dv_m_s)
        arrives = np.abs(made_m - self._change_m).max(axis=1) < 1e-3 * np.abs(self._change_m).max()
        is_affordable = self._sizes_m_s(dv_m_s).sum(axis=1) < problem.fuel_left_m_s
        return np.asarray((is_sound | ~fires).all(axis=1) & arrives & is_affordable)
