"""The stored keys of one spacecraft's executive."""

from fsw.executive.approach import ApproachState, Retreating
from fsw.executive.coasting_orbit import OriginFilter
from fsw.executive.executive_state import ExecutiveState
from fsw.executive.goal_manager import GoalManagerState
from fsw.executive.goal_progress import Forecast, Go, GoalProgress, TrackRecord
from fsw.executive.manoeuvre import Manoeuvre
from fsw.executive.manual_burns import ManualBurnsState, WaitingBurn
from fsw.executive.pointing import BurnAim, PointingState
from fsw.executive.sequencer import SequencerState
from fsw.planning.job import PlanningJob
from fsw.planning.passes import Passes
from fsw.planning.scheduler import SchedulerState
from fsw.snapshot.layout import Layout, added_in
from fsw.vehicle.attitude_queue import AttitudeOrder, AttitudeQueueState
from fsw.vehicle.command_queue import CommandQueueState, Order
from fsw.vehicle.valves import ValvesState

LAYOUTS = [
    Layout(
        ExecutiveState,
        "mode wake_ns quiet_until_ns goals scheduler sequencer queue",
        added=added_in(2, "conjunctions safe_avoidance manual")
        | added_in(3, "approach pointing helped"),
    ),
    Layout(
        GoalManagerState,
        "phase progress near avoidance",
        added=added_in(2, "vetoed_s") | {"escape_ns": 3},
    ),
    Layout(
        GoalProgress,
        """id spacecraft goal group stage passes coasting coasting_sigma_m arrival_ns placed_s
            latest_error_m retries retry_ns keeping""",
        added=added_in(2, "trouble outlook next_warning_ns")
        | added_in(3, "first_forecast latest_forecast record origin_s glide go origin_filter")
        | added_in(3, "steering"),
    ),
    Layout(OriginFilter, "own covariance"),
    Layout(Go, "number decide_ns awaits_approval burns"),
    Layout(ApproachState, "chief corridor station_m departure_m_s unheld_ns retreat"),
    Layout(Retreating, "has_burnt failures safe_reason is_thruster_sound"),
    Layout(Forecast, "made_s end_s spent_m_s total_m_s"),
    Layout(
        TrackRecord,
        "since_s next_look_ns next_alarm_s count measured_s excess_m outside_s has_been_inside",
    ),
    Layout(Passes, "count error_m least_error_m stalls", added=added_in(2, "velocity_error_m_s")),
    Layout(SchedulerState, "job due_ns", added=added_in(2, "late_ns")),
    Layout(
        PlanningJob,
        "request plan is_first_check start_over",
        added=added_in(2, "published may_republish"),
    ),
    Layout(SequencerState, "manoeuvre", added=added_in(2, "plans")),
    Layout(
        Manoeuvre,
        """plan firings arrival_s as_planned has_begun is_checked is_too_small check_now
            start_over""",
        added=added_in(2, "number published awaits_approval"),
    ),
    Layout(
        CommandQueueState,
        "orders next_id last_end_ns valves",
        added=added_in(2, "fired closed_ids asked_ns unanswered_cycles is_silent")
        | {"isolated_id": 3},
    ),
    Layout(
        Order,
        "fire is_accepted has_started cancelled_ns",
        added=added_in(2, "is_manual is_quiet") | {"is_held": 3},
    ),
    Layout(
        ValvesState,
        "main_to_close",
        added=added_in(2, "branch isolated branch_order reopen_ns") | {"is_shut_between_burns": 3},
    ),
    Layout(
        PointingState,
        """queue aims holds wish attitude since_ns away_s slew_share offset failures excused_ns
            gate_ns is_outage_told""",
    ),
    Layout(BurnAim, "fire turn_ns attitude tilt_rad"),
    Layout(AttitudeQueueState, "orders next_id"),
    Layout(AttitudeOrder, "point is_answered is_withdrawn"),
    Layout(ManualBurnsState, "waiting scheduler next_fire_id"),
    Layout(WaitingBurn, "id dv_rtn_m_s firing"),
]
