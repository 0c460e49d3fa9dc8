"""Joins tables of states with a scenario, and fills in from the states what it leaves out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from groundsim.formats import fitting, read_ephemerides
from groundsim.formats.ephemeris import Arc, Ephemeris
from groundsim.formats.timescales import datetime_of
from groundsim.scenario import Scenario, parse_scenario, scenario_data
from interfaces.astro.arrays import IntArray, Mask
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from interfaces.files import InputError, suggestion, validate
from interfaces.files.forgiving import as_utc
from interfaces.files.references import meant
from interfaces.timebase import to_ns, to_s

_LONGEST_CYCLE_S = 60.0
_MISSING_ROWS = 3  # in a row, which make an outage
_HOPS = 15
_LONG_HOP_S = 3000.0
_MEDIAN_MISS_SIGMAS = 1.538  # the median length of normal noise on three axes
_NOISE_GROWTH = 6  # of a velocity error, over half a revolution
_OF_TRUTH_ALONE = ("fault", "expect", "campaign")


@dataclass(frozen=True)
class Feed:
    """An ephemeris for each of the scenario's spacecraft. Its time 0 is the instant `origin_ns`."""

    scenario: Scenario
    ephemerides: tuple[Ephemeris, ...]
    origin_ns: int


def load_feed(
    paths: Sequence[str | PathLike[str]],
    scenario: str | PathLike[str] | None = None,
    frame: str | None = None,
    epoch: str | None = None,
) -> Feed:
    """`epoch` is when a table's `t_s` is 0; by default the scenario's. Raises InputError."""
    tables, source = scenario_data(scenario) if scenario else ({"name": "open-loop"}, paths[0])
    data: dict[str, Any] = {
        key: value for key, value in tables.items() if key not in _OF_TRUTH_ALONE
    }
    if not (zero := as_utc(epoch or data.get("epoch", DEFAULT_EPOCH))):
        raise InputError(f"{epoch or source}: write the epoch as 2026-01-31T12:00:00Z")
    found: dict[str, Ephemeris] = {}
    for path in paths:
        for ephemeris in read_ephemerides(path, zero, frame):
            if (name := (ephemeris.name or Path(path).stem)[:64]) in found:
                raise InputError(f"{path}: {name!r} is in an earlier file too; rename one")
            found[name] = ephemeris
    fleet = data.get("spacecraft") or [{"name": name, "mass_kg": 100} for name in found]
    ephemerides = _matched(fleet, found, str(source))

    origin_ns = max(ephemeris.first_ns for ephemeris in ephemerides)
    duration_s = to_s(min(ephemeris.last_ns for ephemeris in ephemerides) - origin_ns)
    files = ", ".join(map(str, paths))
    arc = max(ephemerides[0].arcs, key=lambda arc: len(arc.states))
    if duration_s <= 0 or len(arc.states) < 2:
        for name, ephemeris in found.items():
            if len(found) > 1 and ephemeris.first_ns == ephemeris.last_ns:
                raise InputError(f"{files}: {name!r} has only one state; check its name and rows")
        raise InputError(f"{files}: the states cover no common span of time; give longer ones")
    try:
        data["spacecraft"] = [
            _placed(craft, ephemeris, origin_ns)
            for craft, ephemeris in zip(fleet, ephemerides, strict=True)
        ]
        data = _fitted(data, arc, str(source))
    except ValueError as error:
        raise InputError(f"{files}: {error}") from None
    data |= {"epoch": datetime_of(origin_ns), "duration_s": duration_s}
    return Feed(parse_scenario(data, str(source)), ephemerides, origin_ns)


def has_data(ephemeris: Ephemeris, instants_ns: IntArray) -> Mask:
    """False between arcs, and where rows are missing from the table's usual spacing."""
    present = np.zeros(len(instants_ns), dtype=bool)
    for arc in ephemeris.arcs:
        after = np.minimum(np.searchsorted(arc.instants_ns, instants_ns), len(arc.states) - 1)
        gaps_ns = arc.instants_ns[after] - arc.instants_ns[np.maximum(after - 1, 0)]
        is_bridged = gaps_ns <= max(_MISSING_ROWS * arc.spacing_ns, to_ns(_LONGEST_CYCLE_S))
        present |= arc.covers(instants_ns) & (is_bridged | (arc.instants_ns[after] == instants_ns))
    return present


def _matched(fleet: Any, found: dict[str, Ephemeris], source: str) -> tuple[Ephemeris, ...]:
    if not (isinstance(fleet, list) and all(isinstance(craft, dict) for craft in fleet)):
        raise InputError(f"{source}: spacecraft: start each table with [[spacecraft]]")
    if len(fleet) == len(found) == 1:
        return tuple(found.values())
    names = [meant(str(craft.get("name", "")), found) for craft in fleet]
    for index, name in enumerate(names):
        if name not in found:
            raise InputError(
                f"{source}: spacecraft[{index}].name: the files have no states of {name!r};"
                f" {suggestion(name, found)}"
            )
    return tuple(found[name] for name in names)


def _placed(craft: dict[str, Any], ephemeris: Ephemeris, origin_ns: int) -> dict[str, Any]:
    state = ephemeris.states_at(np.array([origin_ns]))[0].tolist()
    described = {key: value for key, value in craft.items() if key != "errors"}
    return described | {"orbit": {"position_m": state[:3], "velocity_m_s": state[3:]}}


def _fitted(data: dict[str, Any], arc: Arc, source: str) -> dict[str, Any]:
    """The tables, with the cycle, the forces and the noise that suit these states."""
    spacing_s, table = to_s(arc.spacing_ns), (arc.instants_ns, arc.states)
    long_hops = _hops(arc, math.ceil(_LONG_HOP_S / spacing_s))
    model, miss_m = fitting.best_model(*table, long_hops)
    stated = validate(Environment, data.get("environment", {}), f"{source}: environment")
    is_as_stated = fitting.median_misses(stated, *table, long_hops)[0] <= 1.5 * miss_m + 1e-3
    model = stated if is_as_stated else model

    # What a coast of one row cannot explain is noise, and each spacecraft's own.
    misses = fitting.median_misses(model, *table, _hops(arc, 1))
    position_m, velocity_m_s = (_rounded(miss / _MEDIAN_MISS_SIGMAS) for miss in misses)
    cycle_s = max(spacing_s / math.ceil(spacing_s / _LONGEST_CYCLE_S), 0.001)
    defaults: dict[str, Any] = {
        "cycle_s": cycle_s,
        "output_s": cycle_s,
        "navigation": {"relative_position_m": position_m, "relative_velocity_m_s": velocity_m_s},
    }
    if is_as_stated and "environment" in data:
        return defaults | data

    # What a long coast drifts beyond that noise is a force that the model lacks.
    forces = model.model_dump(exclude_defaults=True)
    if "onboard" not in data and isinstance(flight := data.get("flight", {}), dict):
        hop_s = spacing_s * (long_hops[0][1] - long_hops[0][0])
        noise_m_s = _NOISE_GROWTH * misses[1] if hop_s > spacing_s else 0.0
        drift_m_s = max(fitting.median_misses(model, *table, long_hops)[1] - noise_m_s, 0.0)
        tuning = {"model_error_m_s2": _rounded(min(drift_m_s / hop_s, 1))}
        data = data | {"onboard": forces, "flight": tuning | flight}
    air = stated.model_dump(include={"atmosphere"}, exclude_none=True)
    return defaults | data | {"environment": forces | air}


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _hops(arc: Arc, rows: int) -> fitting.Hops:
    last = len(arc.states) - 1
    rows = min(rows, last)
    return [
        (first, first + rows) for first in np.unique(np.linspace(0, last - rows, _HOPS, dtype=int))
    ]
