"""What the gateway sends besides the service's own messages."""

from typing import Annotated, Literal

from pydantic import Field

from interfaces.schema import Count, Model, Name, Nanoseconds, Number, Vector

Verdict = Literal["idle", "accepted", "refused", "unknown"]


class GatewayStatus(Model):
    """The gateway's link and counts. Sent every second, and after a packet that it cannot use."""

    type: Literal["gateway"] = "gateway"
    service: Literal["connected", "absent"]
    clients: Count = 0
    commands: Count = Field(0, description="Whole telecommand packets, refused ones too.")
    damaged: Count = Field(0, description="Packets with a wrong CRC, and runs of stray bytes.")
    cut: Count = Field(0, description="Packets that ended early.")
    unknown: Count = Field(0, description="Packets that this dictionary does not have.")
    dropped: Count = Field(0, description="Packets that a slow client did not get.")


class Verification(Model):
    """For the command verifiers of the client that sent a telecommand."""

    type: Literal["verification"] = "verification"
    command: str = ""
    id: str = Field("", description="As it was sent, so it may be empty.")
    spacecraft: str = ""
    sequence_count: Count = 0
    verdict: Verdict = "idle"
    reason: str = ""


class EphemerisStep(Model):
    """One state of a `result_ephemeris`, in GCRF."""

    type: Literal["ephemeris_step"] = "ephemeris_step"
    id: Name
    spacecraft: Name
    time_ns: Nanoseconds
    position_m: Vector
    velocity_m_s: Vector
    covariance: Annotated[tuple[Number, ...], Field(min_length=21, max_length=21)] = Field(
        description="Of position and velocity, in m and m/s: the lower triangle, by rows."
    )


class Continuation(Model):
    """More of a text that was too long for the packet before."""

    type: Literal["continuation"] = "continuation"
    parameter: str
    text: str
    remaining: Count = Field(description="How many more parts follow.")
