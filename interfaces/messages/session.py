"""The handshake, and what the service says about itself and a connection."""

from typing import Literal

from pydantic import Field

from interfaces.messages.telecommands import Telecommand
from interfaces.messages.telemetry import Event, GoalStatus, Mode, PlanInHand, PlanReport, Telemetry
from interfaces.schema import Count, Flag, Model, Name, Nanoseconds, NotNegative, Positive, Text

PROTOCOL_VERSION = 1

Role = Literal["simulator", "operator"]
RefusalCode = Literal[
    "malformed", "protocol", "no-hello", "forbidden", "too-fast", "too-many", "unexpected"
]


class Hello(Model):
    """The first message of every client. Keys that the service does not know are ignored."""

    type: Literal["hello"] = "hello"
    protocol: Count = PROTOCOL_VERSION
    role: Role = Field(description="A simulator sends cycles; an operator only commands and asks.")
    name: Name = "anonymous"
    realtime_rate: Positive | None = Field(
        None, description="A simulator's mission seconds in a wall second. Nil: lock-step."
    )


class Welcome(Model):
    """The answer to an acceptable `Hello`."""

    type: Literal["welcome"] = "welcome"
    protocol: Count = PROTOCOL_VERSION
    epoch: Text = Field(description="Time zero, in ISO 8601.")
    cycle_ns: Nanoseconds
    spacecraft: tuple[Name, ...] = Field(description="All that are tracked.")
    controls: tuple[Name, ...] = Field(description="Those that this service commands.")
    time_ns: Nanoseconds | None = Field(None, description="Of the last cycle, if there was one.")
    telemetry_endpoint: Text = Field("", description="Where to subscribe.")
    read_only: Flag = Field(False, description="This client's key may watch but not command.")


class Refusal(Model):
    """The answer to a message that cannot be taken. The service goes on."""

    type: Literal["refusal"] = "refusal"
    code: RefusalCode
    reason: Text
    count: Count = Field(description="How many messages the service has refused.")


class Health(Model):
    """How the service has kept time since its process started. Sent with the telemetry."""

    type: Literal["health"] = "health"
    time_ns: Nanoseconds | None = Field(description="Of the last cycle, if there was one.")
    realtime_rate: Positive | None = Field(description="Nil: lock-step.")
    cycles: Count = Field(description="A `Coast` counts as one.")
    overruns: Count = Field(description="Real-time cycles that took more than their period.")
    skipped: Count = Field(description="Real-time cycles left out to catch up.")
    late: Count = Field(description="`Cycle` messages that came after their cycle had run.")
    refused: Count = Field(description="Messages that got a `Refusal`.")
    cycle_p50_s: NotNegative = Field(description="Median wall time of a cycle, to 2 %.")
    cycle_p99_s: NotNegative
    cycle_max_s: NotNegative


class ModeChange(Model):
    """Published when a spacecraft changes mode."""

    type: Literal["mode"] = "mode"
    time_ns: Nanoseconds
    spacecraft: Name
    mode: Mode


class Inquiry(Model):
    """Asks for the `Status`. It is answered at once, not in a cycle."""

    type: Literal["inquiry"] = "inquiry"


class Status(Model):
    """The latest of all that is published, for a client that has just joined."""

    type: Literal["status"] = "status"
    health: Health
    modes: dict[Name, Mode] = Field(description="Of each spacecraft that the service commands.")
    telemetry: tuple[Telemetry, ...]
    goals: tuple[GoalStatus, ...] = Field(
        description="For each spacecraft, the last four that ended and then the goal in hand."
    )
    plans: tuple[PlanReport, ...]
    events: tuple[Event, ...] = Field(description="The last 50, oldest first.")
    timeline: tuple[Telecommand, ...] = Field((), description="The first 32 that wait onboard.")
    timeline_size: Count = 0
    in_hand: tuple[PlanInHand, ...] = Field((), description="Of those that have a burn to come.")
