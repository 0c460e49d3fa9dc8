"""The next step of a group's motion: how long it is, and what each member does in it.

The air of the coming weeks is unknown. So the first step counts on the air of now and later ones on
thinner air than the last days', which leaves drag in hand to stop with. Every step is planned anew.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fsw.guidance.drag.program import BRAKING, Course, Fleet, course, least_time_s
from fsw.vehicle.time_away import DAY_S
from interfaces.astro.arrays import Array, Mask

_DRIFT_ERROR_M_S = 3e-3  # What an error of 2 m in a gives, in a low orbit.

# Shares of the expected density. A transfer counts on the first; or, with time to spare or a
# neighbour to stop short of, on as little as the second. It then takes as long as the fastest
# transfer would in the third.
_COUNTED_AIR, _LEAST_COUNTED_AIR, _EFFECTIVE_AIR = 0.75, 0.5, 0.88
_HURRY_RATIO = 0.8  # Near the least time a day is dear in height, so the program must be pressed.
_SLACK_SHARE = 1 / 6  # of the tolerance, for each member: a gap then has a third of it
_ARRIVED_SHARE, _STAYING_SHARE = 0.75, 0.85  # of the tolerance: now, and at worst while it stops
_THRUST_SHARE = 0.7  # of the tolerance: a thruster helps if drag would let a kept error reach this
_MISMATCH_SHARE = 0.3  # of the drag: how far the members' may differ from their stated areas'
_STEPS_TO_STRAY = 4  # Whatever may go wrong takes at least so many steps to use up the tolerance.
_STEPS_TO_GO, _STEPS_AT_REST = 12, 40  # At rest, it would stay in its tolerance for so many.
_FEWEST_THRUST_STEPS = 2  # One sets up a drift, and one stops it.
_NOISE_SPREAD = 6  # between the highest and the lowest of a group, in σ
_YEAR_S = 365.25 * DAY_S


@dataclass(frozen=True)
class Terms:
    """What a step is planned for, apart from the fleet. Times are since the epoch."""

    time_s: float
    tolerance_m: float
    is_kept: tuple[bool, ...]
    away_shares: tuple[float, ...]  # of the time, that each may be off pointing
    turns_s: tuple[float, ...]
    air_now: float  # The density, over that of the last days.
    new_year_s: float | None  # None if the air has no seasons.
    shortest_s: float  # of a step
    due_s: float  # Arriving sooner is not worth any height.
    thrust_by_s: float  # Thrust is spent only to arrive by then.
    age_s: float  # of the goal


class Step(NamedTuple):
    span_s: float
    """It ends on a grid of times that all share, so that the members plan together."""

    course: Course
    usable: Array
    """For each member, the share of the step for which its drag control is at its full."""

    to_go_s: float
    """Until the likely arrival. Infinite if there will be none."""

    least_s: float
    """The soonest that it is likely to be within the tolerance, with every control."""

    is_hurried: bool
    has_arrived: bool
    """It is within the tolerance, and can stay there."""

    is_at_rest: bool


def next_step(fleet: Fleet, terms: Terms) -> Step:
    """The fleet's drag is what it would be with no limit on the time off pointing."""
    tolerance_m, now_s, is_kept = terms.tolerance_m, terms.time_s, np.array(terms.is_kept)
    slack_m, allowed = _SLACK_SHARE * tolerance_m, _allowed(fleet, terms, DAY_S)
    keeping_s = _on_grid_s(_keeping_step_s(allowed, terms), terms)

    def time_s(each: Fleet, air: float, slack_m: float = slack_m) -> float:
        return least_time_s(each.in_air(air), slack_m, keeping_s)

    least_s = time_s(allowed, _EFFECTIVE_AIR, tolerance_m / 3)
    effective = _EFFECTIVE_AIR * _season(terms, least_s / 2)
    least_s *= math.sqrt(_EFFECTIVE_AIR / effective)
    season = min(_season(terms, 3 / 4 * least_s), 1.0)  # when it must stop

    chosen, air, wanted_s = allowed.by_drag(), _COUNTED_AIR * season, terms.due_s - now_s
    soonest_s, allowed_s = time_s(chosen, air), terms.thrust_by_s - now_s
    is_thrust_due = chosen.has_thrust or (allowed.has_thrust and soonest_s > allowed_s)
    is_thrust_due &= not is_kept.all()
    hurry = _HURRY_RATIO
    if is_thrust_due:
        chosen, soonest_s, hurry = allowed, time_s(allowed, air), 1.0
        wanted_s = max(allowed_s, _FEWEST_THRUST_STEPS * keeping_s)
    elif _is_closing(fleet) and (gently_s := time_s(chosen, _LEAST_COUNTED_AIR)) <= allowed_s:
        air, soonest_s, hurry = _LEAST_COUNTED_AIR, gently_s, 1.0
    elif soonest_s < wanted_s:
        air = max(air * soonest_s / wanted_s, _LEAST_COUNTED_AIR * season)
    # If it can never arrive, it comes as near as it can.
    arrival_s = max(hurry * soonest_s, wanted_s) if math.isfinite(soonest_s) else 0.0
    to_go_s = max(soonest_s if hurry == 1 else time_s(chosen, effective), wanted_s)

    step_s = keeping_s if is_kept.any() else max(arrival_s / _STEPS_TO_GO, keeping_s)
    # A young filter knows little of the air, and close neighbours must not cross unseen.
    step_s = _on_grid_s(min(step_s, terms.age_s, _crossing_s(allowed)), terms)
    span_s = (math.floor(now_s / step_s + 1 / 4) + 1) * step_s - now_s
    allowed = _allowed(fleet, terms, step_s)

    def planned(with_thrust: bool, kept: Mask) -> Course:
        each = allowed if with_thrust else allowed.by_drag()
        later, first = each.in_air(air), each.in_air(terms.air_now)
        return course(later, first, span_s, keeping_s, arrival_s, slack_m, kept)

    has_arrived = False
    if is_kept.all() or np.ptp(fleet.errors_m) <= _ARRIVED_SHARE * tolerance_m:
        found = planned(False, np.ones_like(is_kept))
        may_thrust = allowed.has_thrust and (is_thrust_due or is_kept.all())
        if may_thrust and worst_m(found) > _THRUST_SHARE * tolerance_m:
            found = planned(True, np.ones_like(is_kept))
        has_arrived = worst_m(found) <= _STAYING_SHARE * tolerance_m
    if not (has_arrived or is_kept.all()):
        found = planned(is_thrust_due, is_kept)
    is_hurried = to_go_s > wanted_s
    rest_m_s = max(tolerance_m / (_STEPS_AT_REST * keeping_s), _NOISE_SPREAD * _DRIFT_ERROR_M_S)
    is_at_rest = bool(
        np.ptp(fleet.errors_m) <= tolerance_m / 2 and np.ptp(fleet.drifts_m_s) <= rest_m_s
    )
    usable = _usable(terms, step_s)
    # A young filter's drift is mostly noise, and a move that only goes one way is never undone.
    if np.ptp(fleet.errors_m) <= tolerance_m / 2 and (
        terms.age_s < terms.shortest_s or not fleet.can_reverse
    ):
        found.shares[:, 0] = found.gains_m_s[:, 0] = 0.0
    return Step(span_s, found, usable, to_go_s, least_s, is_hurried, has_arrived, is_at_rest)


def worst_m(found: Course) -> float:
    """No gap is further off than this, at any step."""
    return float(np.ptp(found.errors_m, axis=0).max())


def _usable(terms: Terms, step_s: float) -> Array:
    """The turn back counts as time away."""
    shares, turns_s = np.array([terms.away_shares, terms.turns_s])
    return np.where(shares < 1, np.maximum(shares - turns_s / step_s, 0.0), 1.0)


def _allowed(fleet: Fleet, terms: Terms, step_s: float) -> Fleet:
    controls_m_s2 = fleet.controls_m_s2.copy()
    controls_m_s2[:, :BRAKING] *= _usable(terms, step_s)[:, None]
    return replace(fleet, controls_m_s2=controls_m_s2)


def _season(terms: Terms, ahead_s: float) -> float:
    """The density then over that now, by NRLMSISE-00's yearly and half-yearly waves at 500 km."""
    if terms.new_year_s is None or not ahead_s < _YEAR_S / 2:
        return 1.0
    now_s = terms.time_s - terms.new_year_s
    year_rad = math.tau / _YEAR_S * np.array([now_s, now_s + ahead_s])
    logs = 0.122 * np.cos(year_rad - 0.03) + 0.179 * np.cos(2 * (year_rad - 1.85))
    return math.exp(logs[1] - logs[0])


def _is_closing(fleet: Fleet) -> bool:
    """Whether a member comes from so far that to overshoot a little would be to pass another."""
    return bool((np.diff(fleet.errors_m) > 2 * np.diff(fleet.places_m)).any())


def _keeping_step_s(fleet: Fleet, terms: Terms) -> float:
    """A storm may double the drag before it is seen, and a is never known exactly."""
    most_m_s2 = fleet.controls_m_s2[:, :BRAKING].max() + _MISMATCH_SHARE * fleet.natural_m_s2.max()
    most_m_s2 = most_m_s2 * max(terms.air_now, 1.0) + 1e-30
    by_noise_s = terms.tolerance_m / (3 * _DRIFT_ERROR_M_S)
    if fleet.has_thrust:  # It may arrive fast, and burns err.
        by_noise_s = min(by_noise_s, terms.tolerance_m / (float(np.ptp(fleet.drifts_m_s)) + 1e-30))
    return min(math.sqrt(2 * terms.tolerance_m / most_m_s2), by_noise_s) / _STEPS_TO_STRAY


def _crossing_s(fleet: Fleet) -> float:
    """How soon two neighbours that are told to do the same might meet."""
    nearest_m = np.abs(np.diff(fleet.places_m + fleet.errors_m)).min()
    mismatch_m_s2 = _MISMATCH_SHARE * fleet.controls_m_s2[:, :BRAKING].max()
    return math.sqrt(2 * nearest_m / (mismatch_m_s2 + 1e-30))


def _on_grid_s(step_s: float, terms: Terms) -> float:
    """A day or less, halved as often as it takes; but no less than the shortest."""
    halvings = math.ceil(math.log2(DAY_S / np.clip(step_s, 1.0, DAY_S)))
    return DAY_S / 2 ** min(halvings, math.floor(math.log2(DAY_S / terms.shortest_s)))
