"""The stored form of the filters and of the monitors that watch them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.fdir.fault_protection import FaultProtectionState
from fsw.fdir.keep_out_monitor import KeepOutState
from fsw.fdir.navigation_monitor import Suspicion
from fsw.fdir.thrust_monitor import Calibration
from fsw.navigation.burn_log import LoggedBurn
from fsw.navigation.navigator import Navigator
from fsw.navigation.track import TRACK
from fsw.snapshot.layout import Layout, require_keys


@dataclass
class StoredFilters:
    burn_logs: list[list[LoggedBurn]]
    tracks: dict[str, list[Any]]  # By key, with a value for each spacecraft.


LAYOUTS = [
    Layout(StoredFilters, "burn_logs tracks"),
    Layout(LoggedBurn, "id start_s duration_s force_rtn_n is_final"),
    Layout(FaultProtectionState, "next_regroup_ns suspicions calibrations keep_out"),
    Layout(Suspicion, "estimate residual agreeing"),
    Layout(Calibration, "variance told_scale without_effect"),
    Layout(KeepOutState, "next_ns strikes"),
]

_TRACK_KEYS = """
    alive time_s x p base separation_m news updates rejections accepted_s stale frozen shares_noise
    last_reading_m residual variances correction mean_surprise extra_process_m2_s3 extra_variances
    rated_drag_m2_kg solar_m2_kg mass_kg thrust_scale valve_closed_s firing_count phase direction
    force_n flow_kg_s burn_end_s start_mass_kg rated_propellant_kg assumed_scale leak_count
    unsure_dv_m_s seen_information seen_weighted_scale
"""
_TRACK_FIELDS = {key: key for key in _TRACK_KEYS.split()}
if _odd := set(TRACK.names or ()) ^ set(_TRACK_FIELDS.values()):
    raise TypeError(f"the filter's state and its stored layout differ in {sorted(_odd)}")


def from_version_1(old: dict[str, Any]) -> dict[str, Any]:
    """Takes its keys out of a version 1 snapshot, and returns them in version 2's form."""
    monitors = "next_regroup_ns", "suspicions", "calibrations", "keep_out"
    return {
        "filters": {key: old.pop(key) for key in ("burn_logs", "tracks")},
        "monitors": {key: old["core"].pop(key) for key in monitors},
    }


def stored_filters(navigator: Navigator) -> StoredFilters:
    tracks = {key: navigator.tracks[name].tolist() for key, name in _TRACK_FIELDS.items()}
    return StoredFilters(navigator.logs, tracks)


def restore_filters(stored: StoredFilters, navigator: Navigator, time_ns: int) -> None:
    count = len(navigator.vehicles)
    if len(stored.burn_logs) != count:
        raise ValueError("the snapshot is of another number of spacecraft")
    require_keys(stored.tracks, _TRACK_FIELDS, "snapshot.filters.tracks")
    for key, name in _TRACK_FIELDS.items():
        values = np.array(stored.tracks[key], dtype=navigator.tracks[name].dtype)
        if values.shape != navigator.tracks[name].shape:
            raise ValueError(f"snapshot.filters.tracks.{key} has the wrong shape")
        navigator.tracks[name] = values
    if not all(-1 <= base < count for base in navigator.tracks["base"]):
        raise ValueError("the snapshot filters a spacecraft against one that does not exist")
    navigator.logs = stored.burn_logs
    navigator.time_s = float(time_ns) / 1e9
    for index in range(count):
        navigator.pack_firings(index)
