"""Orders to the thrusters, and what the thrusters report."""

from typing import Annotated, Literal

from pydantic import Field

from interfaces.schema import Count, Flag, Model, Name, Nanoseconds, Text, Vector


class Fire(Model):
    """Hold a force, fixed in the spacecraft's own RTN frame. Repeating an order does nothing.

    A thruster that is fixed in the body gives that much force along its `nozzle`, wherever the
    body then points.
    """

    kind: Literal["fire"] = "fire"
    spacecraft: Name
    id: Count = Field(description="Unique for the spacecraft.")
    start_ns: Nanoseconds
    duration_ns: Annotated[Nanoseconds, Field(gt=0)]
    expires_ns: Nanoseconds = Field(description="An order that arrives later is never fired.")
    force_rtn_n: Vector
    branch: Count = Field(0, description="Always 0 unless the thruster has several `branches`.")
    nozzle: Count = Field(0, description="Which of the thruster's `body_directions`, from 0.")


class Cancel(Model):
    """Do not start this order, or stop it now."""

    kind: Literal["cancel"] = "cancel"
    spacecraft: Name
    id: Count


class Isolate(Model):
    """Close the isolation valve, which stops all thrust, or open it again."""

    kind: Literal["isolate"] = "isolate"
    spacecraft: Name
    closed: Flag = True
    branch: Count | None = Field(
        None, description="That branch's own valve. Nil: the main valve, which feeds them all."
    )


class BurnStatus(Model):
    """Answers every `Fire` and `Cancel`, repeats too, and reports a burn's end.

    It tells what the valve driver did, not what the thruster delivered.
    """

    kind: Literal["burn"] = "burn"
    spacecraft: Name
    id: Count
    state: Literal["accepted", "done", "cancelled", "expired", "rejected"]
    start_ns: Nanoseconds
    duration_ns: Nanoseconds = Field(
        description="As ordered if accepted; otherwise how long it fired, which may be 0."
    )
    force_rtn_n: Vector = Field(description="As ordered.")
    branch: Count = Field(0, description="As ordered.")
    nozzle: Count = Field(0, description="As ordered.")
    reason: Text = ""


class ValveStatus(Model):
    """Answers every `Isolate`."""

    kind: Literal["valve"] = "valve"
    spacecraft: Name
    closed: Flag
    since_ns: Nanoseconds
    branch: Count | None = Field(None, description="As ordered.")


ThrusterCommand = Annotated[Fire | Cancel | Isolate, Field(discriminator="kind")]
ThrusterStatus = Annotated[BurnStatus | ValveStatus, Field(discriminator="kind")]


def is_of_a_branch_valve(status: ThrusterStatus) -> bool:
    return isinstance(status, ValveStatus) and status.branch is not None
