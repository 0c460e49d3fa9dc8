"""The fault table: each finding's persistence, event and response.

`python docs/fault_table.py` writes it into the manual.
"""

from enum import Enum
from typing import NamedTuple

from interfaces.config.flight import Parameters
from interfaces.messages.event_names import EventName
from interfaces.messages.telemetry import Severity


class Response(Enum):
    """`FaultProtection` carries these out. The values are the manual's words."""

    DOUBT_THRUST = "estimate the thrust afresh"
    RAISE_PROCESS_NOISE = "raise the process noise, and widen the covariance"
    TAKE_IMPULSE = "put the impulse into the estimate, and estimate its size"
    RESTART_FILTER = "restart the filter from the newest state"
    RELEASE_DEPENDANTS = "stop using it as a base"
    CALIBRATE = "allow for the measured thrust in later burns"
    REGROUP = "choose the bases again"
    SCREEN = "screen for close approaches"
    CHECK_PLAN = "bring the next check point forward"
    REPLAN = "remake the plans that use this estimate"
    REPLAN_GOAL = "make the plan anew, unless it is published"
    AVOID = "fly an avoidance burn, then plan the goal anew"
    TAKE_SPARE = "if a retreat is due, isolate the branch in use and switch to a spare"
    RETREAT = "retreat, if close in a corridor"
    GIVE_UP_BRANCH = "change to another branch, or else close the valve and enter safe mode"
    ALLOW_FOR_SLEW = "allow for the measured rate in later turns"
    ALLOW_FOR_OFFSET = "rotate later commands to cancel the offset"
    STOP_AIMED_BURNS = "stop the burns of a fixed thruster, and plan anew"


class Persistence(NamedTuple):
    """How many times in a row a finding must be made: a number, or so many times a parameter."""

    times: int = 1
    parameter: str = ""

    def count(self, parameters: Parameters) -> int:
        return self.times * (getattr(parameters, self.parameter) if self.parameter else 1)


class Rule(NamedTuple):
    finding: str
    event: EventName | None = None
    severity: Severity = "warning"
    responses: tuple[Response, ...] = ()
    persistence: Persistence = Persistence()
    is_throttled: bool = True  # It can come in every cycle, so its event is rate-limited.


_NEW_TRACK = Response.REGROUP, Response.SCREEN
_RESTART = Response.RESTART_FILTER, *_NEW_TRACK, Response.REPLAN
# A thruster that has failed may explain these, and the receiver is slow to see small burns.
_ASTRAY = Response.TAKE_SPARE, Response.RETREAT
_SAFE = Response.SCREEN, Response.GIVE_UP_BRANCH, Response.RETREAT


def _restart(finding: str, times: int) -> Rule:
    persistence = Persistence(times, "restart_after")
    return Rule(finding, "filter-restarted", "warning", _RESTART, persistence, False)


class Fault(Enum):
    # Navigation
    FIRST_STATE = Rule("A spacecraft's first state", responses=_NEW_TRACK)
    IMPOSSIBLE = Rule("A state is not on an orbit of the Earth, and is ignored", "nav-outlier")
    OUTLIER = Rule("A state is over `outlier_sigmas` off, and is rejected", "nav-outlier")
    FROZEN = Rule("A position repeats exactly, and is ignored", "nav-frozen")
    STALE = Rule(
        "No good state for `stale_after_s`; the goal's burns are held back",
        "nav-stale",
        responses=(Response.SCREEN, Response.RETREAT),
    )
    RECOVERED = Rule("Good states return", "nav-recovered", "info", _NEW_TRACK)
    LOST = Rule(
        "The estimate meets the ground, escapes or is 30 days old",
        "nav-lost",
        "error",
        (Response.RELEASE_DEPENDANTS, *_NEW_TRACK, Response.REPLAN),
    )
    POOR_MODEL = Rule(
        "A state is rejected, and a force that the model lacks explains it",
        responses=(Response.RAISE_PROCESS_NOISE,),
    )
    MODEL_CHOSEN = Rule(
        "With no `onboard` given, the world proves to lack the forces beyond J6, or to have them",
        "model-chosen",
        "info",
        (Response.REPLAN,),
    )
    WRONG_ESTIMATE = _restart("Rejected states agree with each other, and no impulse fits", 1)
    POSITION_JUMP = _restart("The position jumps with no change of velocity", 10)
    NOISY_SENSOR = _restart("Rejected states disagree with each other", 100)
    # Unannounced manoeuvres
    STEP = Rule(
        "Rejected states agree with each other, and an impulse fits them",
        responses=(Response.TAKE_IMPULSE, Response.SCREEN),
        persistence=Persistence(1, "restart_after"),
    )
    IMPULSE_SEEN = Rule("Accepted states add up to an impulse", responses=(Response.SCREEN,))
    MANOEUVRE_SIZED = Rule(
        "An impulse is known to 7 %, and the positions confirm it",
        responses=(Response.SCREEN, Response.REPLAN),
    )
    MANOEUVRE = Rule(
        "It is known which spacecraft made the impulse, or ten more minutes have passed",
        "manoeuvre-detected",
        is_throttled=False,
    )
    # Objects that are only seen
    OBJECT_ACQUIRED = Rule(
        "Eight bearings lie on an orbit that agrees with the prior, or with a manoeuvre",
        "object-acquired",
        "info",
        (Response.SCREEN, Response.REPLAN),
    )
    RANGE_KNOWN = Rule(
        "The sightings alone give the range to 10 %", "range-known", "info", (Response.SCREEN,)
    )
    FALSE_SIGHTINGS = Rule(
        "Three sightings in a row are rejected; the goal's burns are held back", "sighting-rejected"
    )
    WRONG_PRIOR = Rule(
        "The sightings are over 6σ from the prior; the goal's burns are held back",
        "prior-contradicted",
        "error",
    )
    OBJECT_LOST = Rule(
        "No good sighting for four ranger periods, or for an orbit if out of the ranger's reach",
        "object-lost",
        responses=_ASTRAY,
        is_throttled=False,
    )
    # The thruster
    THRUST_CHANGED = Rule(
        "A state is rejected in a burn, and a change of thrust would explain it",
        "thrust-changed",
        responses=(Response.DOUBT_THRUST,),
    )
    THRUST_MEASURED = Rule(
        "A burn is large enough to show the thruster's strength and direction",
        responses=(Response.CALIBRATE,),
    )
    THRUST_NEAR_RATING = Rule(
        "The calibration moves by over 5 %, to within 10 % of the rating",
        "thrust-calibrated",
        "info",
        is_throttled=False,
    )
    THRUST_OFF_RATING = Rule(
        "The calibration moves by over 5 %, to further from the rating",
        "thrust-calibrated",
        is_throttled=False,
    )
    NO_EFFECT = Rule("Navigation sees nothing of a burn", "burn-no-effect", is_throttled=False)
    DEAD = Rule(
        "Burns have no effect, and their evidence adds up to 6σ",
        "thruster-dead",
        "error",
        _SAFE,
        Persistence(1, "dead_after"),
        False,
    )
    STUCK = Rule(
        "Thrust goes on after a burn's end",
        "valve-stuck",
        "error",
        _SAFE,
        Persistence(1, "stuck_after"),
        False,
    )
    # The body
    SLEW_SLOW = Rule(
        "A body is still turning when it should be within `tolerance_deg` of an attitude",
        "slew-slow",
        responses=(Response.ALLOW_FOR_SLEW, Response.STOP_AIMED_BURNS),
    )
    POINTING_OFFSET = Rule(
        "A body settles between `tolerance_deg` and 20° from its attitude",
        "pointing-offset",
        responses=(Response.ALLOW_FOR_OFFSET, Response.STOP_AIMED_BURNS),
    )
    NOT_TURNING = Rule(
        "A body is at rest over 20° from its attitude",
        "pointing-lost",
        responses=(Response.STOP_AIMED_BURNS,),
    )
    POINTING_LOST = Rule(
        "The attitude error exceeds `tolerance_deg` during a burn",
        "pointing-lost",
        responses=(Response.STOP_AIMED_BURNS, Response.SCREEN),
    )
    POINTING_FAILED = Rule(
        "Any of the four findings above, with no successful slew between",
        "pointing-failed",
        "error",
        (),
        Persistence(3),
    )
    ATTITUDE_STALE = Rule(
        "No attitude for `stale_after_s`; burns are held back, and the commanded one is assumed",
        "attitude-stale",
        responses=(Response.STOP_AIMED_BURNS,),
    )
    ATTITUDE_RECOVERED = Rule("Attitudes return", "attitude-recovered", "info")
    # The neighbours
    APPROACH_SUSPECTED = Rule(
        "A neighbour will be inside `keep_out_m`, by over 2σ, within an orbit",
        responses=(Response.CHECK_PLAN,),
    )
    APPROACH_CONFIRMED = Rule(
        "That approach is still predicted",
        "keep-out-predicted",
        responses=(Response.AVOID,),
        persistence=Persistence(2),
    )
    APPROACH_IMMINENT = Rule(
        "That approach is under ten times `check_lead_s` away",
        "keep-out-predicted",
        responses=(Response.AVOID,),
    )
    OUT_OF_CORRIDOR = Rule(
        "Inside `keep_out_m`, about to leave the corridor, close too fast or pass the hold point",
        "corridor-left",
        responses=_ASTRAY,
        is_throttled=False,
    )
    BLIND_IN_CORRIDOR = Rule(
        "Close in a corridor, navigation inhibits burns, or its 2σ exceeds the cone's radius",
        responses=_ASTRAY,
        persistence=Persistence(4),
    )
    # The goal
    GOAL_OFF_TRACK = Rule(
        "A goal goes off track, in either of the next two ways", responses=(Response.REPLAN_GOAL,)
    )
    GOAL_STRAYING = Rule(
        "A kept goal is outside its tolerance, and not coming back",
        "goal-at-risk",
        persistence=Persistence(2),
        is_throttled=False,
    )
    GOAL_OVERRUN = Rule(
        "A transfer is late, or far over its planned Δv", "goal-at-risk", is_throttled=False
    )


# The monitors that a telecommand can switch off. Navigation goes on estimating without them.
MONITORS = {
    "manoeuvre": (Fault.MANOEUVRE_SIZED, Fault.MANOEUVRE),
    "calibration": (Fault.THRUST_MEASURED,),
    "thrust": (Fault.NO_EFFECT, Fault.DEAD),
    "valve": (Fault.STUCK,),
    "keep-out": (Fault.APPROACH_SUSPECTED, Fault.APPROACH_CONFIRMED, Fault.APPROACH_IMMINENT),
    "corridor": (Fault.OUT_OF_CORRIDOR, Fault.BLIND_IN_CORRIDOR),
    "progress": (Fault.GOAL_OFF_TRACK, Fault.GOAL_STRAYING, Fault.GOAL_OVERRUN),
}
