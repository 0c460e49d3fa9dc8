"""The inputs and outputs of the flight core."""

from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, Strict, model_validator

from interfaces.astro.arrays import Array
from interfaces.messages.attitude import UNIT_TOLERANCE, Attitude, Point, PointStatus, Withdraw
from interfaces.messages.crosslink import Intent
from interfaces.messages.navigation import Frame, NavigationState, Sigma
from interfaces.messages.sightings import Sighting
from interfaces.messages.telecommands import Result, Telecommand
from interfaces.messages.telemetry import Event, GoalStatus, Mode, PlanReport, Telemetry
from interfaces.messages.thrusters import BurnStatus, Cancel, Fire, Isolate, ValveStatus
from interfaces.schema import (
    MAX_SPACECRAFT,
    Count,
    Flag,
    Model,
    Name,
    Nanoseconds,
    NotNegative,
    Text,
)
from interfaces.timebase import NEVER_NS

MAX_COAST_STATES = 65_536
MAX_STATUSES = 16_384
MAX_SIGHTINGS = 16_384
MAX_TELECOMMANDS = 1024
MAX_COMPONENT = 1e10  # Of a position in m or a velocity in m/s, as for any `Vector`.
_STATE_BYTES, _QUATERNION_BYTES = 6 * 8, 4 * 8

ActuatorCommand = Annotated[Fire | Cancel | Isolate | Point | Withdraw, Field(discriminator="kind")]
ActuatorStatus = Annotated[BurnStatus | ValveStatus | PointStatus, Field(discriminator="kind")]


class LateJob(Model):
    """A planning job whose result was not there when a cycle wanted it."""

    time_ns: Nanoseconds = Field(description="Of that cycle.")
    name: Text
    failure: Text = Field("", description="Why it will never come. Empty: it may yet.")


_Intents = Annotated[
    tuple[Intent, ...],
    Field(max_length=MAX_SPACECRAFT, description="From the replies of the fleet's other services."),
]
_LateJobs = Annotated[
    tuple[LateJob, ...], Field(description="Leave it out. The service adds it to what it records.")
]


class Cycle(Model):
    """The inputs of one cycle. Cycles come in rising time, normally `cycle_s` apart."""

    type: Literal["cycle"] = "cycle"
    sequence: Count = Field(0, description="Rises with each message; the reply echoes it.")
    time_ns: Nanoseconds
    navigation: Annotated[tuple[NavigationState, ...], Field(max_length=16 * MAX_SPACECRAFT)] = ()
    attitudes: Annotated[tuple[Attitude, ...], Field(max_length=16 * MAX_SPACECRAFT)] = ()
    sightings: Annotated[tuple[Sighting, ...], Field(max_length=MAX_SIGHTINGS)] = ()
    thrusters: Annotated[tuple[ActuatorStatus, ...], Field(max_length=MAX_STATUSES)] = ()
    telecommands: Annotated[tuple[Telecommand, ...], Field(max_length=MAX_TELECOMMANDS)] = ()
    intents: _Intents = ()
    late_jobs: _LateJobs = ()


class Coast(Model):
    """A run of cycles, `cycle_s` apart, each with one fresh state for every spacecraft named.

    It has the effect of as many `Cycle` messages. The flight side stops after the first cycle in
    which it gives a command or has an intent, and the reply's time tells how far it got.
    """

    type: Literal["coast"] = "coast"
    sequence: Count = 0
    time_ns: Nanoseconds = Field(description="Of the first cycle.")
    spacecraft: Annotated[tuple[Name, ...], Field(min_length=1, max_length=MAX_SPACECRAFT)]
    states: Annotated[bytes, Strict()] = Field(
        description="Little-endian doubles: by cycle, by spacecraft, position then velocity."
    )
    bodies: Annotated[tuple[Name, ...], Field(max_length=MAX_SPACECRAFT)] = Field(
        (), description="Those whose attitude is measured in each cycle."
    )
    quaternions: Annotated[bytes, Strict()] = Field(
        b"", description="Little-endian doubles: by cycle, by body, an `Attitude`'s quaternion."
    )
    sightings: Annotated[tuple[Sighting, ...], Field(max_length=MAX_SIGHTINGS)] = Field(
        (), description="Each belongs to the first cycle that is not before it."
    )
    position_sigma_m: Sigma = None
    velocity_sigma_m_s: Sigma = None
    relative_position_sigma_m: NotNegative | None = None
    relative_velocity_sigma_m_s: NotNegative | None = None
    frame: Frame = "gcrf"
    position_only: Flag = Field(False, description="The velocities in `states` mean nothing.")
    thrusters: Annotated[tuple[ActuatorStatus, ...], Field(max_length=MAX_STATUSES)] = Field(
        (), description="Belongs to the first cycle."
    )
    intents: _Intents = ()
    is_trial: Flag = Field(False, description="Only answer with a `Reach`; it has no effect.")
    late_jobs: _LateJobs = ()

    @model_validator(mode="after")
    def _holds_whole_cycles(self) -> Self:
        if any(len(set(names)) < len(names) for names in (self.spacecraft, self.bodies)):
            raise ValueError("a spacecraft is named twice")
        if not self.states or len(self.states) % (_STATE_BYTES * len(self.spacecraft)):
            raise ValueError("states must hold six doubles for each spacecraft in each cycle")
        if len(self.states) > MAX_COAST_STATES * _STATE_BYTES:
            raise ValueError(f"a coast holds at most {MAX_COAST_STATES} states")
        if not np.abs(self.state_array()).max() <= MAX_COMPONENT:
            raise ValueError("states must be finite and at most 1e10")
        if len(self.quaternions) != self.cycles * len(self.bodies) * _QUATERNION_BYTES:
            raise ValueError("quaternions must hold four doubles for each body in each cycle")
        if self.bodies and not are_unit(self.quaternion_array()).all():
            raise ValueError("each of quaternions must have a length of 1")
        return self

    @property
    def cycles(self) -> int:
        return len(self.states) // (_STATE_BYTES * len(self.spacecraft))

    def state_array(self) -> Array:
        """Indexed [cycle, spacecraft, component]."""
        return np.frombuffer(self.states, dtype="<f8").reshape(-1, len(self.spacecraft), 6)

    def quaternion_array(self) -> Array:
        """Indexed [cycle, body, component]."""
        return np.frombuffer(self.quaternions, "<f8").reshape(self.cycles, len(self.bodies), 4)

    def packed(self, cycles: slice) -> dict[str, bytes]:
        """The binary fields of some of its cycles."""
        return {
            "states": self.state_array()[cycles].tobytes(),
            "quaternions": self.quaternion_array()[cycles].tobytes(),
        }

    def up_to(self, end_ns: int, cycle_ns: int) -> Self:
        """The cycles that are not later than `end_ns`, and always the first."""
        cycles = max((end_ns - self.time_ns) // cycle_ns + 1, 1)
        seen = {"sightings": self.sightings_until(self.time_ns + (cycles - 1) * cycle_ns)}
        return self.model_copy(update=self.packed(slice(cycles)) | seen)

    def sightings_until(self, end_ns: int) -> tuple[Sighting, ...]:
        return tuple(sighting for sighting in self.sightings if sighting.time_ns <= end_ns)

    def first_states(self) -> tuple[NavigationState, ...]:
        """What a `Cycle` would hold in place of the first cycle."""
        shared = {key: value for key, value in self if key in NavigationState.model_fields}
        return tuple(
            NavigationState(
                **shared | {"spacecraft": name},
                position_m=state[:3],
                velocity_m_s=None if self.position_only else state[3:],
            )
            for name, state in zip(self.spacecraft, self.state_array()[0].tolist(), strict=True)
        )

    def first_attitudes(self) -> tuple[Attitude, ...]:
        return tuple(
            Attitude(spacecraft=name, time_ns=self.time_ns, quaternion=quaternion)
            for name, quaternion in zip(
                self.bodies, self.quaternion_array()[0].tolist(), strict=True
            )
        )


def are_unit(quaternions: Array) -> NDArray[np.bool_]:
    with np.errstate(over="ignore", invalid="ignore"):
        lengths = np.sqrt(np.einsum("...i,...i", quaternions, quaternions))
        return np.abs(lengths - 1) <= UNIT_TOLERANCE


class Reach(Model):
    """The answer to a trial `Coast`: how far it would be taken."""

    type: Literal["reach"] = "reach"
    sequence: Count
    time_ns: Nanoseconds = Field(description="Of the last cycle that would be processed.")


class Reply(Model):
    """The outputs of a `Cycle`, or of a `Coast` as far as it was taken."""

    type: Literal["reply"] = "reply"
    sequence: Count
    time_ns: Nanoseconds = Field(description="Of the last cycle that was processed or held.")
    quiet_until_ns: Nanoseconds = Field(
        NEVER_NS, description="Barring surprises, no command comes before this time."
    )
    commands: tuple[ActuatorCommand, ...] = ()
    results: tuple[Result, ...] = ()
    goals: tuple[GoalStatus, ...] = ()
    plans: tuple[PlanReport, ...] = ()
    events: tuple[Event, ...] = ()
    telemetry: tuple[Telemetry, ...] = ()
    modes: dict[Name, Mode] = Field({}, description="The new mode of each that changed.")
    intents: tuple[Intent, ...] = Field((), description="For the fleet's other services, if any.")
