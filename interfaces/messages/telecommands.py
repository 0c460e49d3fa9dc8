"""Telecommands, each of which gets exactly one result."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, Strict, field_serializer, model_validator

from interfaces.astro.arrays import Array
from interfaces.config.flight import Parameters
from interfaces.config.vehicle import Vehicle
from interfaces.instants import InstantNs, NumberOrDate
from interfaces.messages.conjunctions import Conjunction
from interfaces.messages.corridor import Corridor
from interfaces.messages.targets import Target, unsuited
from interfaces.messages.telemetry import PlanInHand, PlannedBurn
from interfaces.schema import (
    MAX_SPACECRAFT,
    Count,
    Flag,
    Model,
    Name,
    Nanoseconds,
    NotNegative,
    Number,
    Positive,
    Seconds,
    Text,
    Vector,
)

MAX_EPHEMERIS_STEPS = 10_080  # a week, by the minute
TYPICAL_SIGMAS_RTN_M = 200.0, 3000.0, 300.0  # of a catalogue's fresh element set in a low orbit
_STEP_DOUBLES = 6 + 21

# A spacecraft that is slower than a gentle docking has arrived, however tight its tolerance.
_DOCKING_SPEED_M_S = 0.05
# In a low orbit, an error in velocity swings the position by about this many seconds' worth.
_RADIAN_OF_LOW_ORBIT_S = 1000.0

_Speed = Annotated[Number, Field(ge=-1000, le=1000)]
PriorSigma = Annotated[Number, Field(ge=0, le=1e5)]
_Setting = Flag | Count | Number | Name | tuple[tuple[NumberOrDate, ...], ...] | None


class GoalTerms(Model):
    """What a goal says apart from its times, which files give in s and messages in ns."""

    target: Target
    law: Name = "optimal"
    tolerance_m: Positive = 10.0
    tolerances_m: tuple[Positive, Positive, Positive] | None = Field(
        None, description="While kept: radial, along-track, cross-track. Nil: `tolerance_m`."
    )
    velocity_tolerance_m_s: Positive | None = Field(
        None, description="For a `hill` target. Nil: 0.05, or `tolerance_m` / 1000 s if more."
    )
    keep: Flag = Field(False, description="Hold the target until the next goal.")
    min_interval_s: Seconds = Field(0.0, description="The least time between keeping manoeuvres.")
    passes: Annotated[Count, Field(ge=1, le=1000)] | None = Field(
        None, description="The most manoeuvres to fly in a row. Nil: until within tolerance."
    )
    impulses: Annotated[Count, Field(ge=2, le=720)] | None = Field(
        None, description="For `n-impulse`: how many in a revolution."
    )
    weights: tuple[Positive, Positive, Positive] | None = Field(
        None, description="For `rendezvous`: the price of thrust on each axis, radial first."
    )
    notice_s: Seconds = Field(
        0.0, description="Each plan is published at least this long before it can be ordered."
    )
    needs_approval: Flag = Field(
        False, description="A plan flies only if approved. Otherwise it flies unless vetoed."
    )
    corridor: Corridor | None = Field(
        None, description="For a `hill` target: the way in, through the keep-out distance."
    )

    @model_validator(mode="after")
    def _fits_its_corridor(self) -> Self:
        if self.corridor and (reason := self.corridor.unsuited(self.target, self.law)):
            raise ValueError(reason)
        return self

    @model_validator(mode="after")
    def _leaves_time_to_approve(self) -> Self:
        if self.needs_approval and not self.notice_s:
            raise ValueError("needs_approval needs time to decide in; set notice_s too")
        return self

    @property
    def axis_tolerances_m(self) -> tuple[float, float, float]:
        """The `tolerances_m`, or their default."""
        return self.tolerances_m or (self.tolerance_m,) * 3

    @property
    def allowed_velocity_error_m_s(self) -> float:
        """The `velocity_tolerance_m_s`, or its default."""
        default_m_s = max(_DOCKING_SPEED_M_S, self.tolerance_m / _RADIAN_OF_LOW_ORBIT_S)
        return self.velocity_tolerance_m_s or default_m_s


class Goal(GoalTerms):
    """Reach a target. Replaces the goal in hand."""

    kind: Literal["goal"] = "goal"
    by_ns: InstantNs | None = Field(None, description="The deadline.")
    until_ns: InstantNs | None = Field(
        None, description="When the goal will lapse, if known. Laws try to be done by then."
    )

    @model_validator(mode="after")
    def _fits_its_target(self) -> Self:
        has_deadline, has_tolerances = self.by_ns is not None, self.tolerances_m is not None
        if reason := unsuited(self.target, self.keep, has_deadline, has_tolerances):
            raise ValueError(reason)
        return self


class Abort(Model):
    """Drop the goal in hand and stop its burns. From a corridor, retreat."""

    kind: Literal["abort"] = "abort"


class Retreat(Model):
    """Drop the goal in hand, and go to a passively safe orbit outside the keep-out distance."""

    kind: Literal["retreat"] = "retreat"


class Safe(Model):
    """Drop the goal, close the isolation valve and enter safe mode."""

    kind: Literal["safe"] = "safe"


class Resume(Model):
    """Leave safe mode and open the isolation valve."""

    kind: Literal["resume"] = "resume"


class SetParameter(Model):
    """Change one of the flight configuration's parameters, for the whole service."""

    kind: Literal["parameter"] = "parameter"
    name: Name
    value: Number


class Approve(Model):
    """Let a published plan fly."""

    kind: Literal["approve"] = "approve"
    plan: Count = Field(description="The `number` of its `PlanReport`.")


class Veto(Model):
    """Stop a plan or one burn. The goal stays, and is planned anew around the vetoed times."""

    kind: Literal["veto"] = "veto"
    plan: Count | None = Field(None, description="Its `number`. Nil: the plan in hand.")
    burn_ns: InstantNs | None = Field(None, description="One burn's `nominal_ns`. Nil: all.")


class ManualBurn(Model):
    """Fly this Δv, if it passes the checks that every plan must pass. The goal stays."""

    kind: Literal["burn"] = "burn"
    dv_rtn_m_s: Vector
    start_ns: InstantNs | None = Field(
        None, description="Ignition, at most a day ahead. Nil: as soon as it can be."
    )


class Disturbance(Model):
    """Notice of a Δv that no `BurnStatus` will tell of: a wheel unloading, a neighbour's burn."""

    kind: Literal["notice"] = "notice"
    start_ns: InstantNs
    duration_s: Annotated[Seconds, Field(le=86400)] = 0.0
    dv_rtn_m_s: tuple[_Speed, _Speed, _Speed] = (0.0, 0.0, 0.0)
    sigma_m_s: Annotated[NotNegative, Field(le=1000)] | None = Field(
        None, description="Its uncertainty on each axis. Nil: a tenth of the Δv."
    )

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if not (self.sigma_m_s or any(self.dv_rtn_m_s)):
            raise ValueError("a notice needs a size; give dv_rtn_m_s or sigma_m_s")
        return self


class Configure(Model):
    """Change a vehicle's figures. What is left out stays; the outcome is checked whole."""

    kind: Literal["configure"] = "configure"
    limits: dict[Name, _Setting] = Field({}, description="Keys of `Limits`, with new values.")
    thruster: dict[Name, _Setting] = Field({}, description="Keys of `Thruster`, likewise.")
    mass_kg: Positive | None = Field(None, description="Now. Alone, it keeps the propellant.")
    propellant_kg: NotNegative | None = Field(
        None, description="Now. Alone, it keeps the dry mass."
    )
    drag_area_m2: NotNegative | None = None
    srp_area_m2: NotNegative | None = None


class Track(Model):
    """One rough state, or a TLE, of an object that sends no fixes. A new name adds the object."""

    kind: Literal["track"] = "track"
    object: Name
    tle: Annotated[str, Strict(), Field(max_length=256)] | None = Field(
        None, description="Both lines, with a line break or a space between. In place of a state."
    )
    time_ns: InstantNs | None = Field(None, description="Of the state. Nil: now.")
    position_m: Vector | None = Field(None, description="In GCRF.")
    velocity_m_s: Vector | None = None
    sigma_rtn_m: tuple[PriorSigma, PriorSigma, PriorSigma] | None = Field(
        None, description="Of the orbit, at that time. Nil: a catalogue's, by the TLE's age."
    )
    mass_kg: Annotated[Positive, Field(ge=1e-3)] | None = Field(
        None, description="Of a new object. With the areas, it gives the first guess of its drag."
    )
    drag_area_m2: NotNegative | None = None
    srp_area_m2: NotNegative | None = None

    @model_validator(mode="after")
    def _has_one_orbit(self) -> Self:
        if self.tle is None and None in (self.position_m, self.velocity_m_s):
            raise ValueError("it needs an orbit; give tle, or position_m and velocity_m_s")
        if (
            self.tle is not None
            and (self.time_ns, self.position_m, self.velocity_m_s) != (None,) * 3
        ):
            raise ValueError("a tle holds its own time and state; drop it, or drop those")
        if self.mass_kg is None and (self.drag_area_m2, self.srp_area_m2) != (None, None):
            raise ValueError("an area means nothing without a mass; give mass_kg too")
        return self


class ResetCalibration(Model):
    """Forget what burns have shown of the thruster, and take it to be as rated."""

    kind: Literal["reset-calibration"] = "reset-calibration"


class SwitchMonitor(Model):
    """Switch one of fault protection's monitors off, or on again."""

    kind: Literal["monitor"] = "monitor"
    name: Name
    on: Flag


class SelectBranch(Model):
    """Open this thruster branch's valve, and fire it from now on."""

    kind: Literal["branch"] = "branch"
    branch: Count


class Remove(Model):
    """Take a telecommand off the timeline, with any that follow it."""

    kind: Literal["remove"] = "remove"
    telecommand: Name = Field(description="Its id.")


class ReadTimeline(Model):
    """Asks for `Result.timeline`."""

    kind: Literal["timeline"] = "timeline"


class ReadPlan(Model):
    """Asks for one spacecraft's `Result.plan`."""

    kind: Literal["plan"] = "plan"


class ReadConfiguration(Model):
    """Asks for `Result.configuration`."""

    kind: Literal["configuration"] = "configuration"


class ReadEphemeris(Model):
    """Asks for one spacecraft's `Result.ephemeris`. The result comes some cycles later."""

    kind: Literal["ephemeris"] = "ephemeris"
    span_s: Annotated[Seconds, Field(gt=0, le=30 * 86400)] = 86400.0
    step_s: Annotated[Seconds, Field(ge=1)] = 60.0
    unapproved: Flag = Field(False, description="Include the burns that wait for approval.")

    @model_validator(mode="after")
    def _fits_in_a_message(self) -> Self:
        if not 1 <= self.span_s / self.step_s <= MAX_EPHEMERIS_STEPS:
            raise ValueError(f"span_s must be from 1 to {MAX_EPHEMERIS_STEPS} times step_s")
        return self


Action = Annotated[
    Goal
    | Abort
    | Safe
    | Resume
    | SetParameter
    | Approve
    | Veto
    | ManualBurn
    | Disturbance
    | Conjunction
    | Configure
    | ResetCalibration
    | SwitchMonitor
    | SelectBranch
    | Remove
    | ReadTimeline
    | ReadPlan
    | ReadConfiguration
    | ReadEphemeris
    | Track
    | Retreat,
    Field(discriminator="kind"),
]


class Telecommand(Model):
    """An action for one spacecraft or a group. A group shares out a formation's slots."""

    type: Literal["telecommand"] = "telecommand"
    id: Name = Field(description="Unique. A repeat is not carried out; it gets the same result.")
    spacecraft: Annotated[tuple[Name, ...], Field(max_length=MAX_SPACECRAFT)] = ()
    action: Action
    at_ns: InstantNs | None = Field(
        None, description="Keep it on the timeline until then. Its `Result` comes at once."
    )
    after: Name | None = Field(
        None, description="Keep it on the timeline until the goal with this id has arrived."
    )


class Configuration(Model):
    """What is in force onboard."""

    parameters: Parameters
    spacecraft: tuple[Vehicle, ...] = Field(description="With the mass and propellant of now.")
    monitors_off: dict[Name, tuple[Name, ...]] = Field(description="By spacecraft.")


class Prediction(Model):
    """A spacecraft's ephemeris with its ordered and planned burns, in GCRF, m and m/s."""

    spacecraft: Name
    object_id: Name | None = None
    start_ns: Nanoseconds
    step_ns: Nanoseconds
    # Packed, since a quarter of a million separate numbers would hold up the cycle that sends them.
    steps: Annotated[bytes, Strict()] = Field(
        description="Little-endian doubles, 27 for each step: position, velocity, and the lower"
        " triangle of their covariance, row by row."
    )
    burns: tuple[PlannedBurn, ...]
    unapproved: Literal["none", "left-out", "included"] = Field(
        "none", description="What became of the burns that wait for approval, if there are any."
    )

    @model_validator(mode="after")
    def _holds_whole_steps(self) -> Self:
        if len(self.steps) % (8 * _STEP_DOUBLES) or not np.isfinite(self._table()).all():
            raise ValueError(f"steps must hold {_STEP_DOUBLES} finite doubles for each step")
        return self

    @field_serializer("steps")
    def _as_rows(self, _: bytes) -> object:
        """For exports, and for replays that are compared number by number."""
        return self._table().tolist()

    @property
    def states(self) -> Array:
        """[step, 6]"""
        return self._table()[:, :6]

    @property
    def covariances(self) -> Array:
        """[step, 21]"""
        return self._table()[:, 6:]

    def _table(self) -> Array:
        return np.frombuffer(self.steps, dtype="<f8").reshape(-1, _STEP_DOUBLES)


class Result(Model):
    """Whether a telecommand was taken. What comes of a goal is told by `GoalStatus`."""

    type: Literal["result"] = "result"
    id: Name
    time_ns: Nanoseconds
    accepted: Flag
    reason: Text = ""
    timeline: tuple[Telecommand, ...] | None = Field(None, description="Soonest first.")
    configuration: Configuration | None = None
    ephemeris: Prediction | None = None
    plan: PlanInHand | None = None
