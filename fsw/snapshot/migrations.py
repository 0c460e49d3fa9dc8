"""Older snapshots, rewritten in the current form. A step works on plain data alone."""

from copy import deepcopy
from typing import Any

from fsw.snapshot import impulsive, keeping, navigation, spiral

Table = dict[str, Any]


def migrated(snapshot: Table, version: int) -> Table:
    """From version 1 or 2. Keys that it does not know stay, for the schema to refuse."""
    snapshot = deepcopy(snapshot)
    try:
        if version == 1:
            snapshot |= navigation.from_version_1(snapshot)
        navigation.from_version_2(snapshot["filters"]["tracks"])
        for executive in snapshot["core"]["executives"].values():
            if version == 1:
                _executive_from_1(executive, snapshot["core"]["time_ns"])
            _executive_from_2(executive)
    except KeyError as error:
        raise ValueError(f"the snapshot, of format {version}, lacks {error.args[0]}") from None
    except (TypeError, AttributeError, IndexError, StopIteration) as error:
        raise ValueError(f"the snapshot, of format {version}, has a wrong value: {error}") from None
    return snapshot


def _executive_from_2(executive: Table) -> None:
    """Laws kept their state as rows of numbers, and an intervention was a stand-in goal."""
    goals, manoeuvre = executive["goals"], executive["sequencer"]["manoeuvre"]
    goals["avoidance"] = _intervention(goals.get("avoidance") or {"law": "avoidance"})
    law = goals["progress"] and goals["progress"]["goal"]["law"]
    if goals["progress"]:
        _history_from_2(goals["progress"])
    if manoeuvre:
        _plan_from_2(manoeuvre["plan"], law)
    for part in executive, executive.get("manual"):
        if job := part and part["scheduler"]["job"]:
            _request_from_2(job["request"])
            if job["plan"]:
                _plan_from_2(job["plan"], law)


def _request_from_2(request: Table) -> None:
    _history_from_2(request)
    request["intervention"] = None
    if request["goal"]["law"] in ("avoidance", "collision-avoidance", "manual"):
        request.update(goal=None, intervention=_intervention(request["goal"]))


def _intervention(goal: Table) -> Table:
    terms = {"until_ns": None, "notice_s": 0.0, "needs_approval": False}
    return {"priority": goal["law"]} | {key: goal.get(key, terms[key]) for key in terms}


def _plan_from_2(plan: Table, law: str | None) -> None:
    _history_from_2(plan)
    end_s, rest_m_s = plan.pop("end_s", None), plan.pop("rest_m_s", 0.0)
    plan.update(transfer=None, leg=None)
    if end_s is not None:
        plan.update(leg=spiral.from_numbers(plan["memory"], end_s, rest_m_s), memory=[])
    elif law == "optimal" and plan["memory"]:
        plan.update(transfer=impulsive.from_numbers(plan["memory"]), memory=[])


def _history_from_2(table: Table) -> None:
    history = table.pop("history", None)
    table["keeping"] = keeping.from_numbers(history) if history else None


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
