"""What the flight side tells about itself."""

import math
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from interfaces.messages.attitude import Quaternion
from interfaces.messages.corridor import Corridor
from interfaces.messages.targets import Target
from interfaces.schema import Count, Flag, Model, Name, Nanoseconds, Number, Text, Vector

Mode = Literal["standby", "coast", "burn", "safe"]
Severity = Literal["info", "warning", "error"]
GoalState = Literal["flying", "holding", "met", "missed", "refused", "aborted", "replaced"]


def _finite_or_nil(value: object) -> object:
    """A figure that has gone wrong must not stop the alarm that tells of it."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


_Figure = Annotated[Number | None, BeforeValidator(_finite_or_nil)]


class EncounterGeometry(Model):
    """The second object as seen from the spacecraft, in the plane normal to their relative motion.

    Up is the spacecraft's radial axis in that plane, and across is up × the relative velocity.
    """

    across_m: Number
    up_m: Number
    major_sigma_m: Number = Field(description="Of the two objects' covariances together.")
    minor_sigma_m: Number
    tilt_rad: Number = Field(description="Of the major axis, from across towards up.")
    radius_m: Number = Field(description="The hard-body radius.")


class Figures(Model):
    """What an event's sentence tells of, for programs. Those that do not apply are nil."""

    goal: Name | None = Field(None, description="The id of a goal's telecommand.")
    plan: Count | None = Field(None, description="A plan's `number`.")
    order: Count | None = Field(None, description="The `id` of a `Fire`.")
    other: Name | None = Field(None, description="A neighbour, or a conjunction's second object.")
    start_ns: Nanoseconds | None = Field(None, description="Of a burn, or any change of velocity.")
    end_ns: Nanoseconds | None = Field(None, description="Of that, or the arrival of a plan.")
    closest_ns: Nanoseconds | None = Field(None, description="The time of closest approach.")
    dv_m_s: _Figure = None
    dv_rtn_m_s: Vector | None = None
    sigma_m_s: _Figure = Field(None, description="The uncertainty of that Δv.")
    miss_m: _Figure = Field(None, description="The distance at closest approach.")
    probability: _Figure = Field(None, description="Of a collision.")
    error_m: _Figure = Field(
        None, description="From a goal's target, or of a state from the estimate."
    )
    age_ns: Nanoseconds | None = Field(None, description="Of the last good state.")
    thrust_scale: _Figure = Field(None, description="Thrust over rated thrust.")
    geometry: EncounterGeometry | None = Field(None, description="Of a conjunction.")


class Event(Model):
    """Something that happened, with a stable name and a sentence for people."""

    type: Literal["event"] = "event"
    time_ns: Nanoseconds
    spacecraft: Text = Field(description="Empty if it concerns the whole service.")
    severity: Severity
    name: Name
    text: Text = Field(description="Its wording may change between releases.")
    figures: Figures | None = None


class PlannedBurn(Model):
    """A burn's check point, beginning, nominal point and end (Fumentì's C, B, M and E)."""

    check_ns: Nanoseconds
    start_ns: Nanoseconds
    nominal_ns: Nanoseconds
    end_ns: Nanoseconds
    dv_rtn_m_s: Vector


class ComingBurn(Model):
    """A burn that is not yet ordered."""

    nominal_ns: Nanoseconds
    dv_rtn_m_s: Vector


class PlanReport(Model):
    """Sent for each new plan. Check points then correct its burns one by one."""

    type: Literal["plan"] = "plan"
    time_ns: Nanoseconds
    spacecraft: Name
    goal: Name = Field(description="The id of the goal's telecommand, or `avoidance`.")
    law: Name
    burns: tuple[PlannedBurn, ...]
    arrival_ns: Nanoseconds
    dv_m_s: Number
    bound_m_s: Number | None = Field(
        None, description="No plan for the linearised problem and its window costs less."
    )
    number: Count = Field(0, description="Counts the spacecraft's plans; `Approve` names it.")
    end_ns: Nanoseconds | None = Field(
        None, description="If it is one leg of a long transfer: when the whole should end."
    )
    rest_m_s: Number = Field(0.0, description="The Δv expected after that leg.")
    needs_approval: Flag = False
    decide_by_ns: Nanoseconds | None = Field(
        None, description="Its first check point, if the goal has a `notice_s`."
    )


class ListedBurn(Model):
    """A burn that is not over."""

    state: Literal["firing", "ordered", "planned", "unapproved", "timeline"]
    start_ns: Nanoseconds | None = Field(description="Nil: when a goal has arrived.")
    end_ns: Nanoseconds | None = Field(description="Nil while it is on the timeline.")
    dv_rtn_m_s: Vector
    is_manual: Flag = False
    telecommand: Name | None = Field(None, description="A manual burn's, until it is ordered.")


class PlanInHand(Model):
    """All that a spacecraft now means to fire, as the check points have corrected it."""

    spacecraft: Name
    goal: Name | None = Field(description="The id of the goal's telecommand, or `avoidance`.")
    number: Count | None = Field(description="Of the plan, while it has a burn left to order.")
    awaits_approval: Flag = False
    decide_by_ns: Nanoseconds | None = Field(
        None, description="Its next check point, if the goal has a `notice_s`."
    )
    burns: tuple[ListedBurn, ...] = Field(description="Soonest first.")
    burn_count: Count = Field(description="A `Status` lists only the first 12.")
    dv_m_s: Number = Field(description="What the plan's burns cost, until they are ordered.")


class ConjunctionStatus(Model):
    """A conjunction that is held, as last reviewed."""

    other: Name = Field(description="The second object's name, or else its catalogue number.")
    closest_ns: Nanoseconds
    miss_m: _Figure
    probability: _Figure
    is_dangerous: Flag
    geometry: EncounterGeometry | None = None


class ApproachStatus(Model):
    """A goal with a corridor, or a retreat."""

    chief: Name
    stage: Literal["transfer", "waiting", "closing", "holding", "retreating"] = Field(
        description="`transfer`: on its way to the corridor. `waiting`: for the go."
    )
    keep_out_m: Number
    corridor: Corridor | None = None


class GoalStatus(Model):
    """Sent when a goal changes state."""

    type: Literal["goal"] = "goal"
    time_ns: Nanoseconds
    spacecraft: Name
    goal: Name = Field(description="The id of the goal's telecommand.")
    state: GoalState
    target: Target = Field(description="With the slot filled in, once it is chosen.")
    arrival_ns: Nanoseconds | None = Field(None, description="When the manoeuvre ended.")
    error_m: Number | None = Field(None, description="The estimated error at arrival.")
    passes: Count = 0
    reason: Text = ""


class MeanElements(Model):
    a_m: Number
    e: Number
    i_rad: Number
    raan_rad: Number
    argp_rad: Number
    mean_anomaly_rad: Number


class Telemetry(Model):
    """One tracked spacecraft, at each multiple of `telemetry_s`."""

    type: Literal["telemetry"] = "telemetry"
    time_ns: Nanoseconds
    spacecraft: Name
    mode: Mode | None = Field(description="Nil for a spacecraft that this service only tracks.")
    mean: MeanElements
    a_sigma_m: Number
    position_m: Vector = Field(description="The estimate, in GCRF.")
    velocity_m_s: Vector | None = Field(None, description="Nil only in an old recording.")
    position_sigma_rtn_m: Vector
    base: Name | None = Field(None, description="The spacecraft that it is estimated against.")
    relative_a_sigma_m: Number | None = Field(None, description="Of mean a minus the base's.")
    relative_position_sigma_rtn_m: Vector | None = None
    navigation_age_ns: Nanoseconds
    drag_scale: Number = Field(description="Estimated drag over modelled drag.")
    thrust_scale: Number = Field(description="Estimated thrust over rated thrust.")
    mass_kg: Number
    propellant_kg: Number | None = Field(None, description="Left. Nil if none was configured.")
    dv_m_s: Number = Field(description="Spent so far.")
    branch: Count = Field(0, description="The thruster branch in use.")
    goal: Name | None = None
    error_m: Number | None = Field(None, description="From the goal's target, when last measured.")
    tolerance_m: Number | None = Field(None, description="The goal's, on its widest axis.")
    next_burn: PlannedBurn | None = None
    coming_burns: tuple[ComingBurn, ...] = Field((), description="The plan's next 8 at most.")
    awaits_approval: Count | None = Field(None, description="The `number` of a plan that does.")
    burns_left: Count = Field(0, description="All of the plan's that are not yet ordered.")
    outlook: tuple[ComingBurn, ...] = Field(
        (), description="The first 8 that keeping expects after the plan. They will change."
    )
    conjunctions: tuple[ConjunctionStatus, ...] = Field(
        (), description="At most 8 of those held: the dangerous ones, and then the soonest."
    )
    approach: ApproachStatus | None = None
    attitude: Quaternion | None = Field(None, description="A body's, as last measured.")
    drag_area_m2: Number | None = Field(None, description="What that attitude shows the air.")
    off_pointing_share: Number | None = Field(
        None, description="Of the last day, for which the body was sent off its pointing."
    )
