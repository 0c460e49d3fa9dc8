"""The snapshot's format: every stored key, by the class that holds its value in flight.

To rename a field, keep its key and add it to `renamed`. To add one, give it a default and add it
to `added`. Any other change needs a step in `migrations.py`. Once a format is released, the last
two also need a new `VERSION`.
"""

from dataclasses import dataclass, field
from typing import Any

from fsw.actuation.command_queue import CommandQueueState, Order
from fsw.actuation.valves import ValvesState
from fsw.command.timeline import TimelineState
from fsw.executive.crosslink import CrosslinkState
from fsw.executive.disturbances import Announced
from fsw.executive.executive import ExecutiveState
from fsw.executive.goal_manager import GoalManagerState
from fsw.executive.goal_progress import GoalProgress
from fsw.executive.manoeuvre import Manoeuvre
from fsw.executive.manual_burns import ManualBurnsState, WaitingBurn
from fsw.executive.sequencer import SequencerState
from fsw.fdir.fault_protection import FaultProtectionState
from fsw.planning.job import PlanningJob
from fsw.planning.passes import Passes
from fsw.planning.planner import Urgency
from fsw.planning.prediction import PredictionJob, PredictionJobState
from fsw.planning.scheduler import SchedulerState
from fsw.planning.settings import Slack
from fsw.planning.slots import SlotJob, SlotJobState
from fsw.snapshot import conjunctions, guidance, navigation
from fsw.snapshot.layout import Layout, Schema
from fsw.snapshot.migrations import from_version_1
from fsw.telemetry.outbox import Throttle
from interfaces.config.flight import Parameters
from interfaces.config.vehicle import Vehicle
from interfaces.messages.telecommands import Result

VERSION = 2


@dataclass
class CoreState:
    newest_tags_ns: list[int]
    executives: dict[str, ExecutiveState]
    time_ns: int | None = None
    next_report_ns: int = 0
    results: dict[str, Result] = field(default_factory=dict)
    throttles: dict[str, Throttle] = field(default_factory=dict)
    accepts: tuple[str, ...] = ()  # The newer kinds of command that the simulator has asked for.
    timeline: TimelineState = field(default_factory=TimelineState)
    vehicles: dict[str, Vehicle] = field(default_factory=dict)  # those changed in flight
    notices: list[Announced] = field(default_factory=list)
    prediction_jobs: dict[str, PredictionJobState] = field(default_factory=dict)
    slack: list[Slack] = field(default_factory=lambda: [Slack() for _ in Urgency])
    crosslink: CrosslinkState = field(default_factory=CrosslinkState)
    slot_jobs: dict[str, SlotJobState] = field(default_factory=dict)


@dataclass
class Snapshot:
    core: CoreState
    parameters: Parameters
    filters: navigation.StoredFilters
    monitors: FaultProtectionState


def _in_2(keys: str) -> dict[str, int]:
    return dict.fromkeys(keys.split(), 2)


_SCHEMA = Schema(
    [
        Layout(Snapshot, "core parameters filters monitors"),
        Layout(
            CoreState,
            "newest_tags_ns executives time_ns next_report_ns results throttles",
            added=_in_2(
                "accepts slack slot_jobs crosslink timeline vehicles notices prediction_jobs"
            ),
        ),
        Layout(Throttle, "open_ns held_back"),
        *navigation.LAYOUTS,
        *guidance.LAYOUTS,
        *conjunctions.LAYOUTS,
        # The executive
        Layout(
            ExecutiveState,
            "mode wake_ns quiet_until_ns goals scheduler sequencer queue",
            added=_in_2("conjunctions safe_avoidance manual"),
        ),
        Layout(GoalManagerState, "phase progress near", added=_in_2("avoidance vetoed_s")),
        Layout(
            GoalProgress,
            """id spacecraft goal group stage passes coasting coasting_sigma_m arrival_ns placed_s
            latest_error_m retries retry_ns""",
            added=_in_2("trouble history outlook next_warning_ns"),
        ),
        Layout(Passes, "count error_m least_error_m stalls", added=_in_2("velocity_error_m_s")),
        Layout(SchedulerState, "job due_ns", added=_in_2("late_ns")),
        Layout(CrosslinkState, "heard told"),
        Layout(Slack, "extra_ns since_ns"),
        Layout(SlotJobState, "job due_ns late_ns"),
        Layout(SlotJob, "epoch environment goal chief members vehicles"),
        Layout(
            PlanningJob,
            "request plan is_first_check start_over",
            added=_in_2("published may_republish"),
        ),
        Layout(SequencerState, "manoeuvre", added=_in_2("plans")),
        Layout(
            Manoeuvre,
            """plan firings arrival_s as_planned has_begun is_checked is_too_small check_now
            start_over""",
            added=_in_2("number published awaits_approval"),
        ),
        Layout(
            CommandQueueState,
            "orders next_id last_end_ns valves",
            added=_in_2("fired closed_ids asked_ns unanswered_cycles is_silent"),
        ),
        Layout(
            Order, "fire is_accepted has_started cancelled_ns", added=_in_2("is_manual is_quiet")
        ),
        Layout(ValvesState, "main_to_close", added=_in_2("branch isolated branch_order reopen_ns")),
        Layout(ManualBurnsState, "waiting scheduler next_fire_id"),
        Layout(WaitingBurn, "id dv_rtn_m_s firing"),
        Layout(Announced, "index notice"),
        Layout(PredictionJobState, "job due_ns late_ns"),
        Layout(
            PredictionJob,
            "epoch environment time_ns craft covariance model_error_m_s2 lead_ns question",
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
        Snapshot, from_version_1(keys) if version == 1 else keys, data["format"], "snapshot"
    )
