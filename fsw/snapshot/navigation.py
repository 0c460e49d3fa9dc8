"""The stored form of the filters and of the monitors that watch them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.fdir.corridor_monitor import CorridorState
from fsw.fdir.fault_protection import FaultProtectionState
from fsw.fdir.keep_out_monitor import KeepOutState
from fsw.fdir.navigation_monitor import GatedRun
from fsw.fdir.thrust_monitor import ThrustRecord
from fsw.navigation.burn_log import LoggedBurn
from fsw.navigation.navigator import Navigator
from fsw.navigation.state import (
    DRAG,
    FIELD_SHARE,
    IDLE,
    POSITION_SIGMA,
    RECORD,
    RELATIVE_POSITION,
    WATCHED,
    WEIGHED,
    new_filters,
)
from fsw.navigation.thrust_states import FIRST_SIGMAS, doubt_thrust
from fsw.snapshot.layout import Layout, require_keys
from interfaces.astro.arrays import Array


@dataclass
class StoredFilters:
    burn_logs: list[list[LoggedBurn]]
    tracks: dict[str, list[Any]]  # By key, with a value for each spacecraft.


LAYOUTS = [
    Layout(StoredFilters, "burn_logs tracks"),
    Layout(LoggedBurn, "id start_s duration_s force_rtn_n is_final", added={"nozzle": 3}),
    Layout(
        FaultProtectionState,
        "next_regroup_ns suspicions calibrations keep_out",
        renamed={"suspicions": "gated_runs"},
        added={"switched_off": 2, "corridor": 3},
    ),
    Layout(CorridorState, "next_ns blind_looks"),
    Layout(GatedRun, "estimate residual agreeing", added={"first": 2, "untold": 2}),
    Layout(
        ThrustRecord,
        "told_scale without_effect",
        renamed={"surprise": "held_innovation"},
        added={"log_odds": 2, "surprise": 2, "told_tilt_rad": 2},
    ),
    Layout(KeepOutState, "next_ns strikes", renamed={"strikes": "persistence"}),
]

_LISTED = """
    is_tracked time_s x p base_index separation_m alerts correction reading reading_s quality
    as_sent_m last_fix residual residual_variances is_accepted latency_s updates rejections
    accepted_s is_stale is_frozen heard_since_s last_gap_s usual_gap_s noise_samples
    last_residual_rtn last_increment leaky_sum increment_power leaky_power second_power wild_steps
    spacing_s last_jumps_m white_share slow_share correlation_s has_zonals_only process_noise_m2_s3
    least_process_noise_m2_s3 retuned_s onsets_s onset_readings signatures evidence information
    statistics usual_statistics is_sizing manoeuvre_s manoeuvre_opened_s manoeuvre_steps
    manoeuvre_quiet_s manoeuvre_sized_s rated_drag_m2_kg mean_drag_m2_kg mean_drag_span_s
    dynamic_pressure_pa solar_m2_kg mass_kg valve_closed_s calibration calibration_variances
    firing_count phase direction force_n flow_kg_s burn_start_s burn_end_s start_mass_kg
    rated_propellant_kg assumed burn_totals leak_count doubtful_dv_m_s seen seen_variances
    seen_totals
    is_off_rating
"""
_ADDED_IN_3 = """
    measured measured_s turn_rad_s attitude nozzle tilt_axes watched watch_rad watch_from_s
    watch_until_s is_off_attitude is_attitude_stale
"""
_KEYS = (_LISTED + _ADDED_IN_3).split()
# These are set anew, from the vehicle or by each reading.
_UNSTORED = (
    "rated_drag_sigma_m2_kg",
    "scatter_sigmas",
    "is_sigma_unknown",
    "drag_faces",
    "solar_faces",
)
if _odd := set(RECORD.names or ()) ^ {*_KEYS, *_UNSTORED}:
    raise TypeError(f"the filter's state and its stored layout differ in {sorted(_odd)}")

# Version 1's filter had 13 states: the orbit, the drag, and three each for the thrust and a leak.
_KEPT_FROM_1 = """
    time_s separation_m updates rejections accepted_s rated_drag_m2_kg solar_m2_kg mass_kg
    valve_closed_s phase direction force_n flow_kg_s burn_end_s start_mass_kg rated_propellant_kg
    leak_count
"""
_RENAMED_FROM_1 = {
    "alive": "is_tracked",
    "base": "base_index",
    "stale": "is_stale",
    "frozen": "is_frozen",
    "last_reading_m": "as_sent_m",
    "extra_process_m2_s3": "process_noise_m2_s3",
}
_OTHERS_IN_1 = """
    x p thrust_scale shares_noise
    news residual variances correction mean_surprise extra_variances firing_count assumed_scale
    unsure_dv_m_s seen_information seen_weighted_scale
"""
_OLD_STATES, _OLD_LEAK = 13, 10


def from_version_1(old: dict[str, Any]) -> dict[str, Any]:
    """Takes its keys out of a version 1 snapshot, and returns them in version 2's form."""
    keys = "next_regroup_ns", "suspicions", "calibrations", "keep_out"
    monitors = {key: old["core"].pop(key) for key in keys}
    for calibration in monitors["calibrations"].values():
        del calibration["variance"]
    tracks = _filters_from_1(old.pop("tracks"))
    return {"filters": {"burn_logs": old.pop("burn_logs"), "tracks": tracks}, "monitors": monitors}


def _filters_from_1(old: dict[str, Any]) -> dict[str, Any]:
    names = {key: key for key in _KEPT_FROM_1.split()} | _RENAMED_FROM_1
    require_keys(old, [*names, *_OTHERS_IN_1.split()], "snapshot.tracks")
    records, states = new_filters(count := len(old["alive"]))
    for key, name in names.items():
        records[name] = _shaped(old, key, records[name].shape, "snapshot.tracks")
    x = _shaped(old, "x", (count, _OLD_STATES), "snapshot.tracks")
    p = _shaped(old, "p", (count, _OLD_STATES, _OLD_STATES), "snapshot.tracks")
    kept = FIELD_SHARE
    records["x"][:, :kept], records["p"][:, :kept, :kept] = x[:, :kept], p[:, :kept, :kept]
    records["x"][:, FIELD_SHARE], records["mean_drag_m2_kg"] = 1.0, x[:, DRAG]
    records["reading_s"] = records["heard_since_s"] = records["accepted_s"]
    records["retuned_s"] = records["burn_start_s"] = records["time_s"]
    for index, state in enumerate(states):
        scale = old["thrust_scale"][index]
        state.calibration[0] = state.assumed[0] = scale
        state.is_off_rating = scale != 1
        state.calibration_variances[:] = np.square(FIRST_SIGMAS)
        state.quality[POSITION_SIGMA] = 1.0  # Until the next reading, for the choice of a base.
        state.quality[RELATIVE_POSITION] = not old["shares_noise"][index]
        if state.phase == WATCHED and not p[index, _OLD_LEAK, _OLD_LEAK]:
            state.phase = WEIGHED
        if state.phase != IDLE:  # The burn in hand is measured from here on.
            state.start_mass_kg, state.rated_propellant_kg = state.mass_kg, 0.0
            state.burn_totals[0] = 1
            doubt_thrust(state)
    return {key: records[key].tolist() for key in _KEYS}


def from_version_2(tracks: dict[str, Any]) -> None:
    records, _ = new_filters(len(tracks["is_tracked"]))
    tracks |= {key: records[key].tolist() for key in _ADDED_IN_3.split()}


def stored_filters(navigator: Navigator) -> StoredFilters:
    return StoredFilters(navigator.logs, {key: navigator.records[key].tolist() for key in _KEYS})


def restore_filters(stored: StoredFilters, navigator: Navigator, time_ns: int) -> None:
    count, records, where = len(navigator.vehicles), navigator.records, "snapshot.filters.tracks"
    if len(stored.burn_logs) != count:
        raise ValueError("the snapshot is of another number of spacecraft")
    require_keys(stored.tracks, _KEYS, where)
    for key in _KEYS:
        records[key] = _shaped(stored.tracks, key, records[key].shape, where)
    if not all(-1 <= base < count for base in records["base_index"]):
        raise ValueError("the snapshot filters a spacecraft against one that does not exist")
    navigator.logs = stored.burn_logs
    navigator.time_s = float(time_ns) / 1e9
    navigator.set_model()
    for index in range(count):
        navigator.pack_firings(index)


def _shaped(table: dict[str, Any], key: str, shape: tuple[int, ...], where: str) -> Array:
    values = np.array(table[key], dtype=np.float64)
    if values.shape != shape:
        raise ValueError(f"{where}.{key} has the wrong shape")
    return values
