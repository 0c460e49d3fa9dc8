"""The operating limits that a spacecraft broke in truth: the first breach of each."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from functools import partial
from itertools import groupby

from groundsim.hardware import vehicle_limits
from groundsim.hardware.vehicle_limits import Breach, Firing
from groundsim.scenario.model import Scenario, Spacecraft
from groundsim.scenario.start import world_of
from groundsim.scenario.telecommands import LimitHistory
from groundsim.scoring.log import FlightLog
from groundsim.scoring.pointing import OffPointing, fired_astray, too_long_off
from groundsim.scoring.proximity import IN_BREACH, Proximity
from groundsim.scoring.summary import Approach, BrokenLimit, SpacecraftScore
from groundsim.truth.history import History
from groundsim.truth.thrust import ThrustSegment
from interfaces.config.vehicle import Limits
from interfaces.timebase import to_ns, to_s
from interfaces.wording import date, length, number, speed

_ROUNDING = 1e-6


def broken_limits(
    scenario: Scenario,
    history: History,
    in_force: Sequence[LimitHistory],
    proximity: Proximity,
    fleet: Mapping[str, SpacecraftScore],
    away: Mapping[str, OffPointing],
    log: FlightLog,
    approaches: Sequence[tuple[str, str]],
) -> list[BrokenLimit]:
    """The keep-out of the pairs in `approaches` is judged with their corridors."""
    broken: dict[tuple[str, str], BrokenLimit] = {}
    for index, (craft, limits) in enumerate(zip(scenario.spacecraft, in_force, strict=True)):
        chiefs = [scenario.names.index(chief) for name, chief in approaches if name == craft.name]
        searches = [
            _keep_out(index, scenario, proximity, limits, chiefs),
            _passive_safety(limits, fleet[craft.name].passive_approach),
            *_searches_of_burns(scenario, index, history, limits),
        ]
        if craft.body:
            searches.append(too_long_off(away[craft.name], limits))
            searches.append(fired_astray(scenario, index, history, log.orders))
        found: list[tuple[str, float, str]] = list(filter(None, (next(s, None) for s in searches)))
        found += [
            (limit, time_s, f"ordered a burn that {text}; the vehicle refused it")
            for owner, limit, time_s, text in history.refusals
            if owner == index
        ]
        for limit, time_s, text in sorted(found, key=lambda breach: breach[1]):
            keys = {"spacecraft": craft.name, "limit": limit, "t_s": time_s, "text": text}
            broken.setdefault((craft.name, limit), BrokenLimit.model_validate(keys))
    return list(broken.values())


def _searches_of_burns(
    scenario: Scenario, index: int, history: History, in_force: LimitHistory
) -> Iterator[Iterator[Breach]]:
    """A burn answers to the limits of its ignition, and to each closed window while that holds."""
    craft, segments = scenario.spacecraft[index], history.burns[index]
    if not (craft.thruster and segments):
        return
    orders = (list(own) for _, own in groupby(segments, key=lambda segment: segment.order))
    firings = [Firing(own[0].start_ns, own[-1].end_ns, own[0].ordered_rtn_n) for own in orders]
    path = partial(history.states, index)
    yield _flown(vehicle_limits.off_direction(craft.thruster, firings))
    yield _flown(vehicle_limits.too_sharp(craft.thruster, firings))
    for first_ns, last_ns, limits in in_force.spans():
        so_far = [firing for firing in firings if firing.start_ns < last_ns]
        own = [firing for firing in so_far if firing.start_ns >= first_ns]
        yield _no_burn(scenario.epoch, index, limits, history, first_ns, last_ns)
        yield _budget(craft, limits, [s for s in segments if s.start_ns < last_ns], first_ns)
        yield _flown(vehicle_limits.over_duty(limits.max_duty, so_far, path, first_ns))
        if not limits.radial_thrust:
            yield _radial_thrust(own)
        if limits.sunlit_only:
            yield _flown(vehicle_limits.in_shadow(world_of(scenario), own, path))


def _flown(breaches: Iterator[Breach]) -> Iterator[Breach]:
    return ((limit, time_s, f"flew a burn that {text}") for limit, time_s, text in breaches)


def _keep_out(
    index: int, scenario: Scenario, proximity: Proximity, limits: LimitHistory, but: Sequence[int]
) -> Iterator[Breach]:
    other, distance_m, time_s = proximity.closest(index, IN_BREACH, but)
    if distance_m < (keep_out_m := limits.at(to_ns(time_s)).keep_out_m):
        text = f"came within {length(distance_m)} of {scenario.names[other]}"
        text += f", under {length(keep_out_m)}"
        yield "keep-out", time_s, text


def _passive_safety(in_force: LimitHistory, approach: Approach | None) -> Iterator[Breach]:
    if approach is None:
        return
    limits = in_force.at(to_ns(approach.t_s))
    if limits.passive_safety_s and approach.distance_m < limits.keep_out_m:
        text = (
            f"would have drifted within {length(approach.distance_m)} of {approach.spacecraft[1]},"
            f" under {length(limits.keep_out_m)}, had it lost its thrust"
        )
        yield "passive-safety", approach.t_s, text


def _no_burn(
    epoch: datetime, index: int, limits: Limits, history: History, first_ns: int, last_ns: int
) -> Iterator[Breach]:
    for start_s, end_s in sorted(limits.no_burn_s):
        window_ns = max(to_ns(start_s), first_ns), min(to_ns(end_s), last_ns)
        for segment in history.between(index, *window_ns):
            if part := segment.within(*window_ns):
                window = f"from {date(epoch, start_s)} to {date(epoch, end_s)}"
                text = f"burned in the closed window {window}"
                yield "no-burn", to_s(part.start_ns), text


def _radial_thrust(firings: Sequence[Firing]) -> Iterator[Breach]:
    """Judged on the order, since a pointing error always gives some."""
    for start_ns, _, force_n in firings:
        if (share := abs(force_n[0]) / math.hypot(*force_n)) > _ROUNDING:
            yield "radial-thrust", to_s(start_ns), f"burned with a radial share of {share:.2g}"


def _budget(
    craft: Spacecraft, limits: Limits, segments: Sequence[ThrustSegment], since_ns: int
) -> Iterator[Breach]:
    if (budget_m_s := limits.dv_budget_m_s) is None:
        return
    spent_m_s = 0.0
    for segment in segments:
        spent_m_s += craft.true_exhaust_speed_m_s * segment.log_mass_ratio
        if spent_m_s > budget_m_s * (1 + _ROUNDING) and segment.start_ns >= since_ns:
            text = f"had spent {number(spent_m_s, 5)} m/s of a budget of {speed(budget_m_s)}"
            yield "dv-budget", to_s(segment.end_ns), text
