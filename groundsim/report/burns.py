"""Each burn as it was planned, beside what the thruster delivered."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundsim.report import markup
from groundsim.report.markup import Html, badge, detailed
from groundsim.report.run import Run
from groundsim.results.columns import BurnRow
from groundsim.scoring.log import FlightLog
from groundsim.truth.thrust import ThrustSegment
from interfaces.codec import MalformedMessage
from interfaces.files import InputError
from interfaces.messages.cycles import Reply
from interfaces.messages.thrusters import Fire
from interfaces.recording import Topic, read_recording
from interfaces.timebase import to_s
from interfaces.wording import NONE, number

_TITLES = (
    *("Start", "Spacecraft", "For", detailed("Lasted", "s")),
    *(detailed("Planned", "m/s"), detailed("Delivered", "m/s")),
    *(detailed("Size off", "%"), detailed("Aim off", "deg")),
    *(detailed(axis, kind) for axis in "RTN" for kind in ("planned", "delivered")),
    detailed("Fuel", "g"),
)


class _Planned(NamedTuple):
    start_s: float
    purpose: str
    dv_rtn_m_s: Sequence[float]


def burns(run: Run) -> Html:
    """A row for each order, whether it gave no thrust or several stretches of it."""
    delivered: dict[tuple[str, int], list[BurnRow]] = defaultdict(list)
    for segment in run.results.burns:
        delivered[segment.spacecraft, segment.order].append(segment)
    try:
        planned = dict(_planned(run))
    except (InputError, MalformedMessage):
        planned = {}
    starts_s = {key: burn.start_s for key, burn in planned.items()}
    starts_s |= {key: parts[0].start_s for key, parts in delivered.items()}
    if not starts_s:
        return Html()
    usual_m_s = np.median([segment.dv_m_s for segment in run.results.burns] or [1.0])
    decimals = int(np.clip(2 - np.floor(np.log10(usual_m_s + 1e-9)), 3, 6))
    swatches = {name: run.swatch(name) for name in run.crafts}
    rows = (
        [
            run.time.cell(start_s),
            swatches[key[0]],
            *_cells(planned.get(key), delivered[key], decimals),
        ]
        for key, start_s in sorted(starts_s.items(), key=lambda item: item[1])
    )
    remark = "" if planned else markup.note("The recording, which has the orders, cannot be read.")
    return remark + markup.table(_TITLES, rows, range(3, len(_TITLES)))


def _orders(run: Run) -> dict[str, list[tuple[int, Fire]]]:
    """By spacecraft, with the time at which each was first sent."""
    log, folder = run.results.log, run.results.folder
    recordings: list[Path] = []
    if folder and not log.orders:
        log, recordings = FlightLog(), list(folder.glob("recording*.mcap"))
    for path in recordings:
        for entry in read_recording(path):
            may_order = entry.topic == Topic.OUTPUT and b"fire" in entry.data  # Decoding is slow.
            if may_order and isinstance(reply := entry.message, Reply):
                log.add_orders(reply)
    orders = defaultdict(list)
    for (name, _), order in log.orders.items():
        orders[name].append(order)
    return orders


def _planned(run: Run) -> Iterator[tuple[tuple[str, int], _Planned]]:
    """What each order should give, by the flight side's own mass and calibration."""
    for name, orders in _orders(run).items():
        craft, estimates = run.crafts[name], run.results.estimates(name)
        own = [plan for plan in run.results.plans if plan.spacecraft == name]
        plans = [plan for plan in own if plan.law != "manual"]
        manual_s = {round(to_s(b.start_ns)) for p in own if p.law == "manual" for b in p.burns}
        scales = np.append(1.0, estimates["thrust_scale"])
        masses_kg = np.append(craft.mass_kg, estimates["mass_kg"])
        for sent_ns, fire in orders:
            start_s = to_s(fire.start_ns)
            if not craft.thruster or start_s >= run.results.last_s(name):
                continue
            then, at_start = np.searchsorted(estimates["t_s"], [to_s(sent_ns), start_s], "right")
            r, t, n = scales[then] * np.array(fire.force_rtn_n)
            flow_kg_s = craft.thruster.cost((r, t, n)) / craft.thruster.exhaust_speed_m_s
            thrust = ThrustSegment(
                0, fire.duration_ns, 0, (r, t, n), flow_kg_s, masses_kg[at_start]
            )
            after = bisect_right(plans, sent_ns, key=lambda plan: plan.time_ns)
            purpose = (
                plans[after - 1].goal if after and round(start_s) not in manual_s else "manual"
            )
            yield (name, fire.id), _Planned(start_s, purpose, thrust.dv_rtn_m_s)


def _cells(planned: _Planned | None, parts: list[BurnRow], decimals: int) -> list[str]:
    def figures(dv_m_s: Sequence[float]) -> list[str]:
        return [f"{value:z,.{decimals}f}" for value in (math.hypot(*dv_m_s), *dv_m_s)]

    got = np.sum([(0, 0, 0), *((p.dv_r_m_s, p.dv_t_m_s, p.dv_n_m_s) for p in parts)], axis=0)
    size, *wanted = figures(planned.dv_rtn_m_s) if planned else [NONE] * 4
    got_size, *given = figures(got) if parts else [badge("no thrust", "warn"), *[NONE] * 3]
    off = aim = NONE
    if planned and parts:
        meant = planned.dv_rtn_m_s
        off = f"{100 * (math.hypot(*got) / math.hypot(*meant) - 1):+z,.1f}"
        aim = f"{math.degrees(math.atan2(math.hypot(*np.cross(meant, got)), got @ meant)):.1f}"
    return [
        markup.unbroken(planned.purpose) if planned else NONE,
        f"{sum(part.duration_s for part in parts):,.2f}",
        *(size, got_size, off, aim),
        *(cell for pair in zip(wanted, given, strict=True) for cell in pair),
        number(1e3 * sum(part.propellant_kg for part in parts), 3),
    ]
