"""The snapshot's format: every stored key, by the class that holds its value in flight.

To rename a field, keep its key and add it to `renamed`. To add one, give it a default and add it
to `added`. To drop one, move its key to `dropped`. Any other change needs a step in
`migrations.py`. Once a format is released, all but the first also need a new `VERSION`.
"""

from dataclasses import dataclass, field
from typing import Any

from fsw.command.timeline import TimelineState
from fsw.executive.crosslink import CrosslinkState
from fsw.executive.disturbances import Announced
from fsw.executive.executive_state import ExecutiveState
from fsw.fdir.fault_protection import FaultProtectionState
from fsw.navigation.objects.track import ObjectTrack
from fsw.planning.planner import Urgency
from fsw.planning.prediction import PredictionJob, PredictionJobState
from fsw.planning.settings import Slack
from fsw.planning.slots import SlotJob, SlotJobState
from fsw.snapshot import conjunctions, executive, guidance, navigation, objects
from fsw.snapshot.layout import Layout, Schema, added_in
from fsw.snapshot.migrations import migrated
from fsw.telemetry.outbox import Throttle
from interfaces.config.flight import Parameters
from interfaces.config.vehicle import Vehicle
from interfaces.messages.telecommands import Result, Track

VERSION = 3


@dataclass
class CoreState:
    newest_tags_ns: list[int]
    executives: dict[str, ExecutiveState]
    time_ns: int | None = None
    next_report_ns: int = 0
    results: dict[str, Result] = field(default_factory=dict)
    throttles: dict[str, Throttle] = field(default_factory=dict)
    timeline: TimelineState = field(default_factory=TimelineState)
    vehicles: dict[str, Vehicle] = field(default_factory=dict)  # those changed in flight
    notices: list[Announced] = field(default_factory=list)
    prediction_jobs: dict[str, PredictionJobState] = field(default_factory=dict)
    slack: list[Slack] = field(default_factory=lambda: [Slack() for _ in Urgency])
    crosslink: CrosslinkState = field(default_factory=CrosslinkState)
    slot_jobs: dict[str, SlotJobState] = field(default_factory=dict)
    tracks: list[ObjectTrack] = field(default_factory=list)
    priors: dict[str, Track] = field(default_factory=dict)  # that wait for an observer


@dataclass
class Snapshot:
    core: CoreState
    parameters: Parameters
    filters: navigation.StoredFilters
    monitors: FaultProtectionState


_SCHEMA = Schema(
    [
        Layout(Snapshot, "core parameters filters monitors"),
        Layout(
            CoreState,
            "newest_tags_ns executives time_ns next_report_ns results throttles",
            added=added_in(2, "slack slot_jobs crosslink timeline vehicles notices prediction_jobs")
            | added_in(3, "tracks priors"),
            dropped={"accepts": 3},
        ),
        Layout(Throttle, "open_ns held_back"),
        *navigation.LAYOUTS,
        *objects.LAYOUTS,
        *guidance.LAYOUTS,
        *conjunctions.LAYOUTS,
        *executive.LAYOUTS,
        Layout(CrosslinkState, "heard told"),
        Layout(Slack, "extra_ns since_ns"),
        Layout(SlotJobState, "job due_ns late_ns"),
        Layout(SlotJob, "epoch environment goal chief members vehicles"),
        Layout(Announced, "index notice"),
        Layout(PredictionJobState, "job due_ns late_ns"),
        Layout(
            PredictionJob,
            "epoch environment time_ns craft covariance model_error_m_s2 lead_ns question",
            added=added_in(3, "burn_error_share has_unapproved object_id"),
        ),
        Layout(TimelineState, "waiting arrivals"),
    ]
)


def dump(snapshot: Snapshot) -> dict[str, Any]:
    return {"format": VERSION, **_SCHEMA.dump(snapshot)}


def load(data: object) -> Snapshot:
    """Raises ValueError, naming the key, unless the data is a whole snapshot of some version."""
    if not isinstance(data, dict):
        raise ValueError("the snapshot is not a table")
    if (version := data.get("format")) not in range(1, VERSION + 1):
        raise ValueError(f"the snapshot has format {version}; this version reads 1 to {VERSION}")
    keys = {key: value for key, value in data.items() if key != "format"}
    return _SCHEMA.load(
        Snapshot,
        keys if version == VERSION else migrated(keys, data["format"]),
        data["format"],
        "snapshot",
    )
