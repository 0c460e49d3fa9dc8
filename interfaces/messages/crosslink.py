"""What flight services that control different spacecraft of one fleet tell each other."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from interfaces.messages.telecommands import Goal
from interfaces.schema import Flag, Model, Name, Nanoseconds, NotNegative, Number, Positive, Vector
from interfaces.timebase import to_s

MAX_PLANNED_THRUSTS = 1024
_MOST_ACCELERATION_M_S2 = 1e4  # Far beyond any thruster; it only keeps a prediction finite.


class PlannedThrust(Model):
    """A stretch of constant force that is planned, and not yet ordered."""

    start_ns: Nanoseconds
    duration_ns: Nanoseconds
    force_rtn_n: Vector
    mass_kg: Positive = Field(description="At the start.")
    flow_kg_s: NotNegative

    @model_validator(mode="after")
    def _can_be_flown(self) -> Self:
        final_mass_kg = self.mass_kg - self.flow_kg_s * to_s(self.duration_ns)
        if not math.hypot(*self.force_rtn_n) < _MOST_ACCELERATION_M_S2 * final_mass_kg:
            raise ValueError("the force or the flow is too large for the mass")
        return self


class AskedShare(Model):
    """What a follower asks of a chief that steers by drag and has no goal."""

    start_ns: Nanoseconds
    end_ns: Nanoseconds
    share: Annotated[Number, Field(ge=-1, le=1)] = Field(
        description="Of that span, at its greatest area; or, if negative, at its least."
    )


class Steering(Model):
    """A spacecraft's part in a group whose motion along the track is planned together."""

    goal: Goal | None = Field(None, description="Nil: it is phasing, and the group has one goal.")
    is_kept: Flag = False
    chief_share: AskedShare | None = None


class Intent(Model):
    """What one spacecraft means to do. It replaces any older one, and a repeat does nothing."""

    spacecraft: Name
    time_ns: Nanoseconds
    thrusts: Annotated[tuple[PlannedThrust, ...], Field(max_length=MAX_PLANNED_THRUSTS)] = ()
    planned_ns: Nanoseconds | None = Field(None, description="Of its last `PlanReport`.")
    leader: Name | None = Field(None, description="The spacecraft whose plans it follows.")
    is_leaving: Flag = Field(False, description="It has a new goal, and no plan for it yet.")
    turn_ns: Nanoseconds | None = Field(
        None, description="Since when it has asked for the turn to plan. Nil: it does not ask."
    )
    is_escaping: Flag = False
    steering: Steering | None = None
    is_busy: Flag = Field(False, description="It steers by drag, but cannot help a follower now.")
