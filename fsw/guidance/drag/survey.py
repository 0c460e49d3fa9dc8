"""Where a group is along the track, and what the air of the last days lets it do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fsw.dynamics.averaged import LOG_A, Averaged, lasting_drag_m2_kg
from fsw.dynamics.onboard import OnboardModel
from fsw.guidance.drag.program import Fleet
from fsw.guidance.drag.state import Member
from fsw.guidance.targets import target_model
from fsw.guidance.targets.mean_elements import MeanElementTarget
from fsw.guidance.targets.phasing import Phasing, steady_orbit
from interfaces.astro.arrays import Array
from interfaces.astro.averaging import secular_rates
from interfaces.astro.elements import Orbit, wrap
from interfaces.astro.relative import relative_elements
from interfaces.messages.targets import chief_of
from interfaces.messages.telecommands import Goal

_CELLS = 12
_LEAST_AIR = 0.01  # of the standard density. A young filter may give less, or none.
_PROBE_M = 5e3  # The scale height is taken over this much.


@dataclass(frozen=True, eq=False)
class Survey:
    members: tuple[Member, ...]
    """In the order of the fleet's arrays."""

    fleet: Fleet
    orbits: list[Orbit]
    air_now: float
    """The density, over that of the last days."""

    scale_height_m: float

    def row(self, name: str) -> int:
        return [member.craft.name for member in self.members].index(name)


@lru_cache(maxsize=8)  # Every member of a group asks the same, in the same cycle.
def survey(
    model: OnboardModel,
    whole: OnboardModel,
    group: tuple[Member, ...],
    phasing: Goal | None,
    time_s: float,
) -> Survey:
    """For a `phasing` goal, or else for followers and their chiefs, each after its own chief."""
    if phasing and len(able := tuple(m for m in group if m.has_a_control)) > 1:
        group = able  # The others' places are left empty.
    orbits = [steady_orbit(model, whole, member.craft, time_s) for member in group]
    j2, first = model.environment.j2, orbits[0]
    places_m, errors_m = _spread(group, orbits, phasing) if phasing else _linked(group, orbits, j2)
    rates = np.array([secular_rates(o.a_m, o.e, math.cos(o.i_rad), j2) for o in orbits])
    drifts_m_s = first.a_m * (rates - rates[0]) @ [math.cos(first.i_rad), 1, 1]

    gains_m_s2 = _gains_m_s2(model, [*orbits, first._replace(a_m=first.a_m - _PROBE_M)])
    growth = gains_m_s2[-1] / gains_m_s2[0] if gains_m_s2[0] else 1.0
    drags_m2_kg, air_now = _drags_m2_kg(group)
    natural_m_s2 = gains_m_s2[:-1] * drags_m2_kg
    controls_m_s2 = np.array(
        [
            (
                natural * (member.most_drag_ratio - 1),
                natural * (1 - member.least_drag_ratio),
                3 * member.braking_m_s2,
                3 * member.boosting_m_s2,
            )
            for member, natural in zip(group, natural_m_s2, strict=True)
        ]
    )
    rows = np.argsort(places_m, kind="stable")
    fleet = Fleet(*(x[rows] for x in (places_m, errors_m, drifts_m_s, natural_m_s2, controls_m_s2)))
    scale_height_m = _PROBE_M / math.log(growth) if growth > 1 else math.inf
    return Survey(
        tuple(group[k] for k in rows), fleet, [orbits[k] for k in rows], air_now, scale_height_m
    )


def _spread(group: Sequence[Member], orbits: list[Orbit], goal: Goal) -> tuple[Array, Array]:
    """Places and errors. A gap of nothing is too small, and not a whole turn too large."""
    target, a_m = Phasing(goal), orbits[0].a_m
    spacing_rad = target.spacing_rad(len(target.order))
    ranks = {name: rank for rank, name in enumerate(target.order)}
    places_rad = spacing_rad * np.array([ranks[member.craft.name] for member in group])
    ahead_rad = [relative_elements(orbit, orbits[0], 0.0).along_track_m / a_m for orbit in orbits]
    bias_rad = spacing_rad / 4
    gaps_rad = [wrap(gap + bias_rad) - bias_rad for gap in np.diff(ahead_rad - places_rad)]
    return a_m * places_rad, a_m * np.cumsum([0.0, *gaps_rad])


def _linked(group: Sequence[Member], orbits: list[Orbit], j2: float) -> tuple[Array, Array]:
    rows = {member.craft.name: row for row, member in enumerate(group)}
    places_m, errors_m = np.zeros((2, len(group)))
    for row, (member, own) in enumerate(zip(group, orbits, strict=True)):
        if member.goal:
            ahead = rows[str(chief_of(member.goal.target))]
            wanted = place_by(member.goal, own, chief := orbits[ahead], j2)
            places_m[row] = places_m[ahead] + relative_elements(wanted, chief, 0.0).along_track_m
            errors_m[row] = errors_m[ahead] + relative_elements(own, wanted, 0.0).along_track_m
    return places_m, errors_m


def place_by(goal: Goal, own: Orbit, chief: Orbit, j2: float) -> Orbit:
    """The orbit that a goal asks for. A Hill point stands for the nearest on the chief's track."""
    if isinstance(target := target_model(goal), MeanElementTarget):
        return target.desired(own, chief, j2)
    assert target.relative_state is not None
    up_m, ahead_m = target.relative_state[:2]
    ahead_rad = math.atan2(ahead_m, chief.a_m + up_m)
    return chief._replace(mean_longitude_rad=chief.mean_longitude_rad + ahead_rad)


def _gains_m_s2(model: OnboardModel, orbits: list[Orbit]) -> Array:
    """The acceleration along the track that 1 m²/kg gives on each orbit, in the standard air."""
    averaged = Averaged(model, orbits[0].sense, _CELLS, 1.0)
    sinking = -averaged.effects(np.array([averaged.state(orbit) for orbit in orbits]))[1][:, LOG_A]
    return 1.5 * orbits[0].rate_rad_s * orbits[0].a_m * sinking


def _drags_m2_kg(group: Sequence[Member]) -> tuple[Array, float]:
    """The lasting drag of each, and the air of now over that of the last days.

    All fly in the same air, and together they know it better than each knows its own drag.
    """
    lasting, now, rated = np.transpose(
        [(lasting_drag_m2_kg(m.craft), m.craft.drag_m2_kg, m.rated_m2_kg or 0.0) for m in group]
    )
    if not (is_rated := rated > 0).any():
        return lasting, 1.0
    air, air_now = np.maximum(
        ([lasting, now] / np.where(is_rated, rated, 1))[:, is_rated].mean(1), _LEAST_AIR
    )
    # An estimate of the hour is noisy, and to count on too little would be to overshoot.
    return np.where(is_rated, air * rated, lasting), float(max(air_now / air, 1.0))
