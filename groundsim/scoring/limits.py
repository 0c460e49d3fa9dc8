"""The operating limits that a spacecraft broke in truth: the first breach of each."""

import math
from collections.abc import Iterator, Mapping, Sequence

from groundsim.scenario.expectations import LimitName
from groundsim.scenario.model import Scenario, Spacecraft
from groundsim.scoring.proximity import Proximity
from groundsim.scoring.summary import Approach, BrokenLimit, SpacecraftScore
from groundsim.truth.history import History
from groundsim.truth.thrust import ThrustSegment
from interfaces.timebase import to_ns, to_s

_ROUNDING = 1e-6

Breach = tuple[LimitName, float, str]


def broken_limits(
    scenario: Scenario, history: History, proximity: Proximity, fleet: Mapping[str, SpacecraftScore]
) -> list[BrokenLimit]:
    broken = []
    for index, craft in enumerate(scenario.spacecraft):
        burns = history.burns[index]
        searches = (
            _keep_out(index, scenario, proximity),
            _passive_safety(craft, fleet[craft.name].passive_approach),
            _no_burn(index, craft, history),
            _radial_thrust(craft, burns),
            _budget(craft, burns),
        )
        for limit, time_s, text in filter(None, (next(search, None) for search in searches)):
            broken.append(BrokenLimit(spacecraft=craft.name, limit=limit, t_s=time_s, text=text))
    return broken


def _keep_out(index: int, scenario: Scenario, proximity: Proximity) -> Iterator[Breach]:
    other, distance_m, time_s = proximity.closest(index, once_outside=True)
    if distance_m < (keep_out_m := scenario.spacecraft[index].limits.keep_out_m):
        text = f"came within {distance_m:.4g} m of {scenario.names[other]}, under {keep_out_m:g} m"
        yield "keep-out", time_s, text


def _passive_safety(craft: Spacecraft, approach: Approach | None) -> Iterator[Breach]:
    if approach and approach.distance_m < craft.limits.keep_out_m:
        text = (
            f"would have drifted within {approach.distance_m:.4g} m of {approach.spacecraft[1]},"
            f" under {craft.limits.keep_out_m:g} m, had it lost its thrust"
        )
        yield "passive-safety", approach.t_s, text


def _no_burn(index: int, craft: Spacecraft, history: History) -> Iterator[Breach]:
    for start_s, end_s in sorted(craft.limits.no_burn_s):
        window_ns = to_ns(start_s), to_ns(end_s)
        for segment in history.between(index, *window_ns):
            if part := segment.within(*window_ns):
                text = f"burned in the closed window from {start_s:g} to {end_s:g} s"
                yield "no-burn", to_s(part.start_ns), text


def _radial_thrust(craft: Spacecraft, burns: Sequence[ThrustSegment]) -> Iterator[Breach]:
    """Judged on the order, since a pointing error always gives some."""
    for segment in () if craft.limits.radial_thrust else burns:
        share = abs(segment.ordered_rtn_n[0]) / math.hypot(*segment.ordered_rtn_n)
        if share > _ROUNDING:
            yield (
                "radial-thrust",
                to_s(segment.start_ns),
                f"burned with a radial share of {share:.2g}",
            )


def _budget(craft: Spacecraft, burns: Sequence[ThrustSegment]) -> Iterator[Breach]:
    if craft.thruster is None or (budget_m_s := craft.limits.dv_budget_m_s) is None:
        return
    spent_m_s = 0.0
    for segment in burns:
        spent_m_s += craft.true_exhaust_speed_m_s * segment.log_mass_ratio
        if spent_m_s > budget_m_s * (1 + _ROUNDING):
            text = f"had spent {spent_m_s:.5g} m/s of a budget of {budget_m_s:g} m/s"
            yield "dv-budget", to_s(segment.end_ns), text
