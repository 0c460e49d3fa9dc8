"""Housekeeping: every tracked spacecraft's mean elements and state of health, at fixed times."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from fsw.dynamics.areas import held_areas_m2
from fsw.guidance.plan import Burn
from fsw.navigation.estimates import Estimate, Estimates
from fsw.vehicle.propulsion import propellant_left_kg
from interfaces.messages.telemetry import (
    ApproachStatus,
    ComingBurn,
    ConjunctionStatus,
    Mode,
    PlannedBurn,
    Telemetry,
)
from interfaces.timebase import bounded_ns, to_s

_MOST_IN_A_CYCLE = 256  # After a long gap, only the latest times are made up.
_MOST_BURNS = 8


class Activity(NamedTuple):
    """What a spacecraft's executive is doing; all None for one that is only tracked."""

    mode: Mode | None = None
    goal: str | None = None
    error_m: float | None = None
    next_burn: PlannedBurn | None = None
    coming_burns: tuple[ComingBurn, ...] = ()
    burns_left: int = 0
    outlook: tuple[ComingBurn, ...] = ()
    branch: int = 0
    awaits_approval: int | None = None
    conjunctions: tuple[ConjunctionStatus, ...] = ()
    tolerance_m: float | None = None
    approach: ApproachStatus | None = None
    off_pointing_share: float | None = None


def coming(burns: Sequence[Burn]) -> tuple[ComingBurn, ...]:
    """The first few, so that a message stays short however long the plan."""
    return tuple(
        ComingBurn(nominal_ns=bounded_ns(burn.time_s), dv_rtn_m_s=burn.dv_rtn_m_s)
        for burn in burns[:_MOST_BURNS]
    )


def housekeeping(
    navigator: Estimates, activities: Mapping[int, Activity], times_ns: range, now_ns: int
) -> Iterator[Telemetry]:
    estimates = {
        i: navigator.estimate(i) for i in navigator.index.values() if navigator.is_tracked(i)
    }
    for time_ns in times_ns[-_MOST_IN_A_CYCLE:]:
        for index, estimate in estimates.items():
            activity = activities.get(index, Activity())
            try:
                yield _telemetry(navigator, index, estimate, activity, time_ns, now_ns)
            except ValueError:  # An orbit that is not closed has no mean elements.
                continue


def _telemetry(
    navigator: Estimates,
    index: int,
    estimate: Estimate,
    activity: Activity,
    time_ns: int,
    now_ns: int,
) -> Telemetry:
    vehicle, status, time_s = navigator.vehicles[index], navigator.status(index), to_s(time_ns)
    state, relative_m = estimate.state, estimate.relative_sigmas_m
    if time_ns != now_ns:
        state = navigator.model.path(navigator.craft(index, since_s=time_s), [time_s])[0]
    mean = navigator.model.mean_of(state, time_s, vehicle.solar_m2_kg)
    attitude, area_m2 = navigator.attitude(index), None
    if attitude and vehicle.body:
        area_m2 = float(held_areas_m2(vehicle.body.faces_m2, attitude, tuple(state.tolist())))
    return Telemetry.model_validate(
        {
            "time_ns": time_ns,
            "spacecraft": vehicle.name,
            "mean": mean.to_classical()._asdict(),
            "a_sigma_m": estimate.sigmas_m[0],
            "position_m": state.tolist()[:3],
            "velocity_m_s": state.tolist()[3:],
            "position_sigma_rtn_m": estimate.sigmas_m[1:],
            "base": None if estimate.base is None else navigator.vehicles[estimate.base].name,
            "relative_a_sigma_m": relative_m and relative_m[0],
            "relative_position_sigma_rtn_m": relative_m and relative_m[1:],
            "navigation_age_ns": math.floor(max(time_s - status.accepted_s, 0) * 1e9),
            "drag_scale": estimate.drag_scale,
            "thrust_scale": status.thrust_scale,
            "mass_kg": status.mass_kg,
            "propellant_kg": propellant_left_kg(vehicle, status.mass_kg),
            "dv_m_s": navigator.spent_m_s(index, status.mass_kg),
            "attitude": attitude,
            "drag_area_m2": area_m2,
            **activity._asdict(),
        }
    )
