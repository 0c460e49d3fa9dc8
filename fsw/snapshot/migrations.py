"""Older snapshots, rewritten in the current form. A step works on plain data alone."""

from copy import deepcopy
from typing import Any

from fsw.snapshot import navigation

Table = dict[str, Any]


def from_version_1(snapshot: Table) -> Table:
    """Keys that it does not know stay where they are, for the schema to refuse."""
    snapshot = deepcopy(snapshot)
    try:
        snapshot |= navigation.from_version_1(snapshot)
        for executive in snapshot["core"]["executives"].values():
            _executive_from_1(executive, snapshot["core"]["time_ns"])
    except KeyError as error:
        raise ValueError(f"the snapshot, of format 1, lacks {error.args[0]}") from None
    except (TypeError, AttributeError, IndexError) as error:
        raise ValueError(f"the snapshot, of format 1, has a wrong value: {error}") from None
    return snapshot


def _executive_from_1(executive: Table, now_ns: int) -> None:
    """Version 1 had no phase: it followed from flags, and from which parts were there."""
    _rename(executive, pilot="goals", orders="queue")
    goals, sequencer = executive["goals"], executive["sequencer"]
    _rename(goals, pursuit="progress")
    job, manoeuvre, must_avoid = (
        sequencer.pop("job"),
        sequencer["manoeuvre"],
        goals.pop("must_escape"),
    )
    executive["scheduler"] = {"job": job, "due_ns": sequencer.pop("job_due_ns")}
    goals["phase"] = "waiting" if goals["progress"] else "idle"
    if manoeuvre:
        _rename(manoeuvre, is_all_dust="is_too_small")
        goals["phase"] = "avoiding" if manoeuvre.pop("is_avoidance") else "coasting"
    if job:
        _rename(job, situation="request")
        goals["phase"] = "checking" if job.pop("task") == "check" else "planning"
    if must_avoid:
        goals["phase"] = "avoidance-planning" if job else "avoidance-waiting"
    if must_avoid and job:
        job["request"]["goal"]["law"] = "avoidance"
    if progress := goals["progress"]:
        _rename(progress, setbacks="retries", passes="count")
        passes = "count", "error_m", "least_error_m", "stalls"
        progress["passes"] = {key: progress.pop(key) for key in passes}
        reached = sum(progress.pop(flag) for flag in ("has_slot", "has_planned", "is_holding"))
        progress["stage"] = ("unassigned", "accepted", "transfer", "keeping")[reached]
    executive["queue"]["valves"] = {"main_to_close": executive["queue"].pop("valve_to_close")}
    for order in executive["queue"]["orders"]:
        order["cancelled_ns"] = now_ns if order.pop("is_cancelled") else None


def _rename(table: Table, **new_keys: str) -> None:
    for old, new in new_keys.items():
        table[new] = table.pop(old)
