"""Passive safety: the keep-out steers a keeping manoeuvre, by successive convexification."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fsw.guidance.constraints.half_spaces import HalfSpaces, KeepOutSteering, Prices
from fsw.guidance.keeping.box_cost import BoxCost
from fsw.guidance.keeping.horizon import Horizon
from fsw.guidance.keeping.manoeuvre import Choice, checked, fewest_burns
from fsw.guidance.keeping.program import FirstBurns
from fsw.guidance.plan import NoPlanError, as_burns, as_rows
from fsw.guidance.solver.convexification import Schedule, Step, Subproblem, convexify
from interfaces.astro.arrays import Array

_SCHEDULE = Schedule(iterations=3, growth=1.0)
_SHARES = 0.7, 0.5, 0.35, 0.25  # of the plain burns. Less would only prolong the danger.
_PRICES = Prices(lost_burn=90.0, margin=0.3)  # No margin may be bought with a breach.
_WAITING_TOLERANCES = 2.0  # Within so many, no burn is better than a transfer.


def safest_burns(cost: BoxCost, first: FirstBurns) -> Choice:
    """A limit is kept at any price. A preference is kept at a fair one.

    Raises NoPlanError if no burns keep the limits.
    """
    prediction, choice = cost.horizon.prediction, fewest_burns(cost, first)
    problem, box = prediction.problem, prediction.box
    if not (choice.burns and problem.request.neighbours):
        return choice
    until_s = cost.horizon.start_s + 2 * problem.period_s
    fair_m_s = max(choice.optimum.fuel_m_s, problem.propulsion.cost_m_s(choice.burns))
    steering = KeepOutSteering(problem, _PRICES)
    penalty_m_s, stuck_m_s, is_clear = steering.intrusion(choice.burns, until_s)
    if stuck_m_s > fair_m_s:  # Too dear. The isolation valve is shut behind the burn instead.
        steering = KeepOutSteering(problem, _PRICES._replace(stuck_valve=0.0))
    else:
        penalty_m_s += stuck_m_s
    if not penalty_m_s:
        return choice

    def linearise(about: Choice, _: int) -> Subproblem[Choice]:
        burns = as_rows(about.burns)

        def rows_at(times_s: Array) -> tuple[HalfSpaces, Array]:
            rows = steering.half_spaces(about.burns, until_s, np.append(burns[:, 0], times_s))
            own_m = np.einsum("bri,bi->r", rows.gains[: len(burns)], burns[:, 1:])
            return replace(rows, gains=rows.gains[len(burns) :]), rows.clearances_m - own_m

        def solve(_: float) -> Step[Choice]:
            new = fewest_burns(cost, first._replace(keep_out=rows_at))
            left_m_s = steering.penalty_m_s(new.burns, until_s)
            is_settled = new.optimum.merit_m_s >= about.optimum.merit_m_s
            return Step(new, new.optimum.merit_m_s + left_m_s, is_settled and not left_m_s)

        return solve

    def candidates() -> Iterator[Choice]:
        """The keep-out is not convex, so a part of the plain burns may do what steering cannot."""
        with suppress(NoPlanError):
            yield convexify(linearise, choice, _SCHEDULE).iterate
        for share in _SHARES:
            with suppress(NoPlanError):
                smaller = as_burns(as_rows(choice.burns) * [1, share, share, share])
                yield choice._replace(burns=checked(problem, smaller, keep_out=False))

    safest = choice
    for candidate in candidates():
        left_m_s = steering.penalty_m_s(candidate.burns, until_s)
        is_fair = not is_clear or _is_fair(cost.horizon, choice, candidate, fair_m_s)
        if left_m_s < penalty_m_s and is_fair:
            safest, penalty_m_s = candidate, left_m_s
        if not steering.intrusion(safest.burns, until_s).coasts_m_s:
            break
    try:
        return safest._replace(burns=checked(problem, safest.burns))
    except NoPlanError:
        if (box.sizes_m(prediction.miss_m) > _WAITING_TOLERANCES * box.tolerances_m).any():
            raise
        return choice._replace(burns=())


def _is_fair(horizon: Horizon, plain: Choice, steered: Choice, fair_m_s: float) -> bool:
    """Whether it adds no more than this Δv. It may slow a return to the box, but not leave it."""
    prediction, tolerances_m = horizon.prediction, horizon.prediction.box.tolerances_m
    times_s = horizon.start_s + prediction.period_s * np.array([0, 2, 3])
    plain_m, steered_m = (
        prediction.box.sizes_m(
            prediction.misses_m(times_s) + prediction.moved_m(as_rows(each.burns), times_s)
        )
        for each in (plain, steered)
    )
    cost_m_s = prediction.problem.propulsion.cost_m_s
    stays = (plain_m > tolerances_m).any() or (steered_m <= tolerances_m).all()
    plain_m_s, steered_m_s = cost_m_s(plain.burns), cost_m_s(steered.burns)
    return bool(stays and 0.99 * _SHARES[-1] * plain_m_s <= steered_m_s <= plain_m_s + fair_m_s)
