"""The names of the events that this release raises. A reader must expect more from later ones."""

from typing import Literal, get_args

EventName = Literal[
    # Goals and telecommands
    "goal-accepted",
    "goal-refused",
    "goal-met",
    "goal-holding",
    "goal-at-risk",
    "goal-missed",
    "goal-replaced",
    "goal-aborted",
    "command-refused",
    "command-due",
    "command-dropped",
    "parameter-set",
    "vehicle-changed",
    "calibration-reset",
    "monitor-switched",
    "notice-taken",
    # Plans and burns
    "plan-made",
    "plan-approved",
    "plan-vetoed",
    "plan-lapsed",
    "plan-failed",
    "law-failed",
    "not-passively-safe",
    "tolerance-too-tight",
    "burn-confirmed",
    "burn-corrected",
    "burn-cancelled",
    "burn-too-small",
    "burn-started",
    "burn-ended",
    "burn-failed",
    # Navigation
    "nav-outlier",
    "nav-stale",
    "nav-frozen",
    "nav-out-of-order",
    "nav-unknown",
    "nav-lost",
    "nav-recovered",
    "filter-restarted",
    "model-chosen",
    "manoeuvre-detected",
    # Objects that are only seen
    "prior-taken",
    "object-acquired",
    "range-known",
    "sighting-rejected",
    "prior-contradicted",
    "object-lost",
    # The thruster and the neighbours
    "thrust-changed",
    "thrust-calibrated",
    "burn-no-effect",
    "thruster-dead",
    "valve-stuck",
    "branch-switched",
    "status-ignored",
    "command-unanswered",
    "keep-out-predicted",
    "avoidance-failed",
    "safe-mode",
    "resumed",
    # Approaches
    "corridor-left",
    "retreat-started",
    "retreat-ended",
    # Conjunctions
    "conjunction-assessed",
    "conjunction-refused",
    "conjunction-waiting",
    "conjunction-avoiding",
    "conjunction-cleared",
    "conjunction-passed",
    # The service
    "cycle-out-of-order",
    "cycle-overrun",
    "message-refused",
    "restarted",
    "input-invalid",
    "simulator-replaced",
    "storage-failed",
    "storage-recovered",
]

EVENT_NAMES: tuple[str, ...] = get_args(EventName)

# The service raises these outside the flight core, so they are in no `Reply`.
SERVICE_EVENT_NAMES = (
    "cycle-overrun",
    "message-refused",
    "restarted",
    "input-invalid",
    "simulator-replaced",
    "storage-failed",
    "storage-recovered",
)
