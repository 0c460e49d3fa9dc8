"""The executive's two state machines: a spacecraft's mode, and the phase of what it flies."""

from enum import Enum, auto

from interfaces.messages.telemetry import Mode


class Cause(Enum):
    """What may change the mode."""

    NOTHING_TO_FLY = auto()
    WORK_IN_HAND = auto()
    FIRING = auto()
    MADE_SAFE = auto()
    RESUMED = auto()


_OPERATING: dict[Cause, Mode] = {
    Cause.NOTHING_TO_FLY: "standby",
    Cause.WORK_IN_HAND: "coast",
    Cause.FIRING: "burn",
    Cause.MADE_SAFE: "safe",
}
MODES: dict[Mode, dict[Cause, Mode]] = {
    "standby": _OPERATING,
    "coast": _OPERATING,
    "burn": _OPERATING,
    "safe": {Cause.RESUMED: "standby"},
}
"""The next mode. A cause that is not in a mode's row leaves the mode as it is."""


class SafeAvoidance(Enum):
    """Whether a spacecraft in safe mode may still avoid a collision. The values are stored."""

    FORBIDDEN = "forbidden"
    ALLOWED = "allowed"  # It went safe by itself, and nothing tells against its thruster.
    FLYING = "flying"  # The valve is open for the manoeuvre.


class Phase(Enum):
    """A transfer and station keeping go round the same phases. The values are stored."""

    IDLE = "idle"
    WAITING = "waiting"  # for a slot, a good estimate, its turn to plan, or the time to try again
    PLANNING = "planning"
    COASTING = "coasting"  # to the plan's next check point
    CHECKING = "checking"  # The law is correcting the plan from the newest estimate.
    ARRIVING = "arriving"  # Every burn is ordered, and the error at arrival is to be judged.
    # An avoidance manoeuvre goes first. The goal, if there is one, waits for its end.
    AVOIDANCE_WAITING = "avoidance-waiting"
    AVOIDANCE_PLANNING = "avoidance-planning"
    AVOIDING = "avoiding"


class Trigger(Enum):
    """What changes the phase."""

    GOAL_SET = auto()
    JOB_STARTED = auto()
    JOB_OUTDATED = auto()  # The estimate that it started from was wrong.
    PLAN_TAKEN = auto()
    PLAN_DROPPED = auto()
    CHECK_ASKED = auto()
    NO_MORE_BURNS = auto()
    FINISHED = auto()  # The manoeuvre is over, or cannot be planned.
    THREAT = auto()
    STOPPED = auto()


def _row(**own: Phase) -> dict[Trigger, Phase]:
    always = {Trigger.THREAT: Phase.AVOIDANCE_WAITING, Trigger.STOPPED: Phase.IDLE}
    return always | {Trigger[name]: phase for name, phase in own.items()}


PHASES = {
    Phase.IDLE: _row(GOAL_SET=Phase.WAITING, PLAN_DROPPED=Phase.IDLE),
    Phase.WAITING: _row(
        JOB_STARTED=Phase.PLANNING, PLAN_DROPPED=Phase.WAITING, NO_MORE_BURNS=Phase.ARRIVING
    ),
    Phase.PLANNING: _row(
        PLAN_TAKEN=Phase.COASTING,
        PLAN_DROPPED=Phase.WAITING,
        JOB_OUTDATED=Phase.WAITING,
        FINISHED=Phase.WAITING,
    ),
    Phase.COASTING: _row(
        JOB_STARTED=Phase.CHECKING, PLAN_DROPPED=Phase.WAITING, NO_MORE_BURNS=Phase.ARRIVING
    ),
    Phase.CHECKING: _row(
        PLAN_TAKEN=Phase.COASTING, PLAN_DROPPED=Phase.WAITING, JOB_OUTDATED=Phase.COASTING
    ),
    Phase.ARRIVING: _row(
        CHECK_ASKED=Phase.COASTING, PLAN_DROPPED=Phase.WAITING, FINISHED=Phase.WAITING
    ),
    Phase.AVOIDANCE_WAITING: _row(
        JOB_STARTED=Phase.AVOIDANCE_PLANNING, PLAN_DROPPED=Phase.AVOIDANCE_WAITING
    ),
    Phase.AVOIDANCE_PLANNING: _row(
        PLAN_TAKEN=Phase.AVOIDING, PLAN_DROPPED=Phase.AVOIDANCE_WAITING, FINISHED=Phase.WAITING
    ),
    Phase.AVOIDING: _row(
        JOB_STARTED=Phase.AVOIDANCE_PLANNING, PLAN_DROPPED=Phase.WAITING, FINISHED=Phase.WAITING
    ),
}
"""The next phase. A trigger that is not in a phase's row is a defect, and ends in safe mode."""

AVOIDANCE_PHASES = Phase.AVOIDANCE_WAITING, Phase.AVOIDANCE_PLANNING, Phase.AVOIDING
