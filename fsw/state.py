"""All that the flight core remembers, and its form in a checkpoint."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict, TypeAdapter, with_config

from fsw.executive.executive import ExecutiveState
from fsw.fdir.keep_out_monitor import KeepOutState
from fsw.fdir.navigation_monitor import Suspicion
from fsw.fdir.thrust_monitor import Calibration
from fsw.navigation.burn_log import LoggedBurn
from fsw.navigation.navigator import Navigator
from fsw.telemetry.outbox import Throttle
from interfaces.config.flight import Parameters
from interfaces.messages.telecommands import Result


@dataclass
class CoreState:
    """A field added here or below needs a default, so that older checkpoints still load."""

    newest_tags_ns: list[int]
    executives: dict[str, ExecutiveState]
    time_ns: int | None = None
    next_report_ns: int = 0
    next_regroup_ns: int = 0
    results: dict[str, Result] = field(default_factory=dict)
    throttles: dict[str, Throttle] = field(default_factory=dict)
    suspicions: dict[str, Suspicion] = field(default_factory=dict)
    calibrations: dict[str, Calibration] = field(default_factory=dict)
    keep_out: KeepOutState = field(default_factory=KeepOutState)


@with_config(ConfigDict(ser_json_inf_nan="constants"))
@dataclass
class Snapshot:
    core: CoreState
    parameters: Parameters
    burn_logs: list[list[LoggedBurn]]
    tracks: dict[str, list[Any]]  # by field, so that the record's layout is free to change
    format: Literal[1] = 1


def dump(core: CoreState, parameters: Parameters, navigator: Navigator) -> dict[str, Any]:
    tracks = {name: navigator.tracks[name].tolist() for name in navigator.tracks.dtype.names or ()}
    snapshot = Snapshot(core, parameters, navigator.logs, {})
    return _adapter().dump_python(snapshot, mode="json") | {"tracks": tracks}


def parse(data: object) -> Snapshot:
    """Raises ValueError unless the data is a whole snapshot."""
    return _adapter().validate_python(data)


def load_navigator(snapshot: Snapshot, navigator: Navigator) -> None:
    count = len(navigator.vehicles)
    if {len(snapshot.burn_logs), len(snapshot.core.newest_tags_ns)} != {count}:
        raise ValueError("the snapshot is of another number of spacecraft")
    for name in navigator.tracks.dtype.names or ():
        values = np.array(snapshot.tracks.get(name, ()), dtype=navigator.tracks[name].dtype)
        if values.shape != navigator.tracks[name].shape:
            raise ValueError(f"the snapshot lacks the filters' {name}")
        navigator.tracks[name] = values
    if not all(-1 <= base < count for base in navigator.tracks["base"]):
        raise ValueError("the snapshot filters a spacecraft against one that does not exist")
    navigator.logs = snapshot.burn_logs
    navigator.time_s = float(snapshot.core.time_ns or 0) / 1e9
    for index in range(count):
        navigator.pack_firings(index)


@cache
def _adapter() -> TypeAdapter[Snapshot]:
    return TypeAdapter(Snapshot)
