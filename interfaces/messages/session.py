"""The handshake, and what the service says about a connection."""

from typing import Literal

from pydantic import Field

from interfaces.schema import Count, Model, Name, Nanoseconds, Positive, Text

PROTOCOL_VERSION = 1


class Hello(Model):
    """The first message of every client."""

    type: Literal["hello"] = "hello"
    protocol: Count = PROTOCOL_VERSION
    role: Literal["simulator", "operator"]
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
    controls: tuple[Name, ...]
    time_ns: Nanoseconds | None = Field(None, description="Of the last cycle, if there was one.")
    telemetry_endpoint: Text = ""


class Refusal(Model):
    """The answer to a message that cannot be taken. The service goes on."""

    type: Literal["refusal"] = "refusal"
    reason: Text
    count: Count = Field(description="How many messages the service has refused.")
