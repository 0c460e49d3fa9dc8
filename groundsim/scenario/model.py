"""The scenario file, table by table."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AwareDatetime, Field, model_validator

from groundsim.scenario.conjunctions import ScheduledConjunction
from groundsim.scenario.expectations import Expectation
from groundsim.scenario.hardware import Errors, Navigation
from groundsim.scenario.orbits import FirstOrbit
from interfaces.astro.gravity_fields import FieldName
from interfaces.config.environment import DEFAULT_EPOCH, Atmosphere, Degree, Environment
from interfaces.config.flight import Parameters, Period
from interfaces.config.vehicle import Vehicle
from interfaces.instants import InstantS
from interfaces.messages.targets import unfilled, unsuited
from interfaces.messages.telecommands import GoalTerms, PriorSigma
from interfaces.schema import MAX_SPACECRAFT, Count, Flag, Model, Name, NotNegative, Number, Seconds
from interfaces.timebase import NEVER_NS, to_ns

MAX_DURATION_S = 20 * 365.25 * 86400
_MANY = Field(max_length=10_000)
_SIDE_M_PER_CUBE_ROOT_KG = 0.25  # A spacecraft is about as large as a cube of 64 kg/m³.
_LEAST_SIDE_M = 1.0  # Even a CubeSat has antennas and panels.
_SPAN_IN_SIDES = 4.0  # With solar arrays or booms.

FaultKind = Literal[
    "nav-outage",
    "nav-outlier",
    "nav-freeze",
    "thrust-scale",
    "thruster-stuck-on",
    "link-loss",
    "restart",
    "thruster-silent",
    "unannounced-burn",
    "wheel-unloading",
    "density-scale",
    "slew-scale",
    "pointing-error",
    "attitude-outage",
    "attitude-command-loss",
    "camera-outage",
    "ranger-outage",
    "false-sighting",
]
FLEET_NEWS = "notice", "configure", "track"
"""The kinds of telecommand that every flight process needs, whichever spacecraft they name."""

BRANCH_FAULTS = "thrust-scale", "thruster-stuck-on"
BODY_FAULTS = "slew-scale", "pointing-error", "attitude-outage", "attitude-command-loss"
_PUSHES = "unannounced-burn", "wheel-unloading"
_LARGEST_PUSH_M_S = 1000.0
_FAULT_VALUES = {
    "nav-outlier": (1e9, "metres"),
    "false-sighting": (45.0, "the degrees by which the sensors are off"),
    "thrust-scale": (10.0, "the factor on thrust"),
    "density-scale": (1000.0, "the factor on density"),
    "slew-scale": (10.0, "the factor on the slew rate"),
    "pointing-error": (180.0, "degrees"),
} | dict.fromkeys(_PUSHES, (_LARGEST_PUSH_M_S, "m/s in a random direction; or give dv_rtn_m_s"))

Push = Annotated[Number, Field(ge=-_LARGEST_PUSH_M_S, le=_LARGEST_PUSH_M_S)]


class Onboard(Model):
    """What the flight side believes, where that differs from the default."""

    gravity_field: FieldName | None = None
    gravity_degree: Degree | None = None
    gravity_order: Degree | None = None
    solid_tides: Flag | None = None
    earth_orientation: Flag | None = None
    third_bodies: tuple[Literal["sun", "moon"], ...] | None = None
    solar_pressure: Flag | None = None
    atmosphere: Atmosphere | Literal[False, "standard"] | None = None


class Flight(Parameters):
    processes: Literal["one", "each"] = "one"


class Spacecraft(Vehicle):
    orbit: FirstOrbit
    errors: Errors = Errors()
    drag_area_m2: NotNegative = 0.0  # `areas` says where it may be left out.
    radius_m: NotNegative | None = Field(None, description="Of its hard body.")
    prior_sigma_m: tuple[PriorSigma, PriorSigma, PriorSigma] | None = Field(
        None, description="RTN: the error of the one state that the flight side is sent."
    )

    @model_validator(mode="after")
    def _needs_its_prior(self) -> Self:
        if self.prior_sigma_m and self.cooperative:
            raise ValueError(
                "prior_sigma_m is for one that sends no fixes; add cooperative = false"
            )
        return self

    @property
    def typical_side_m(self) -> float:
        return _SIDE_M_PER_CUBE_ROOT_KG * math.cbrt(self.mass_kg)

    @property
    def hard_body_radius_m(self) -> float:
        """Unless it is given, half its side, which is solid whichever way it faces."""
        if self.radius_m is not None:
            return self.radius_m
        area_m2 = max(self.body.faces_m2 if self.body else (self.drag_area_m2, self.srp_area_m2))
        return max(self.typical_side_m, math.sqrt(area_m2), _LEAST_SIDE_M) / 2

    @property
    def largest_drag_area_m2(self) -> float:
        return math.hypot(*self.body.faces_m2) if self.body else self.drag_area_m2

    @property
    def envelope_radius_m(self) -> float:
        """How far its parts may reach."""
        return self.hard_body_radius_m * (_SPAN_IN_SIDES if self.radius_m is None else 1.0)

    @property
    def true_mass_kg(self) -> float:
        """At the start."""
        return self.mass_kg * self.errors.mass_scale

    @property
    def true_exhaust_speed_m_s(self) -> float:
        return self.thruster.exhaust_speed_m_s * self.errors.isp_scale if self.thruster else 0.0


class Scheduled(Model):
    """Whom a telecommand is for, and when it is sent and carried out."""

    spacecraft: Name | Annotated[tuple[Name, ...], Field(max_length=MAX_SPACECRAFT)] = ()
    at_s: InstantS = 0.0
    sent_s: InstantS | None = Field(None, description="Given, it waits on the onboard timeline.")
    after: Annotated[Count, Field(ge=1)] | None = Field(
        None, description="In place of `at_s`: when this goal has arrived. 1 is the first."
    )

    @model_validator(mode="after")
    def _is_sent_in_time(self) -> Self:
        if self.after and self.at_s:
            raise ValueError("at_s and after both say when it starts; keep one")
        if not self.after and (self.sent_s or 0.0) > self.at_s:
            raise ValueError("sent_s is after at_s; it must be sent before it is carried out")
        return self

    @property
    def members(self) -> tuple[str, ...]:
        return (self.spacecraft,) if isinstance(self.spacecraft, str) else self.spacecraft


class ScheduledTelecommand(Scheduled):
    action: dict[str, Any] = Field(description="As in the interface, with times in s.")

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        if self.kind == "goal":
            raise ValueError("a goal has a table of its own; write it as [[goal]], to be judged")
        if self.limits and self.after:
            raise ValueError("the judge must know when limits change; give at_s in place of after")
        return self

    @property
    def kind(self) -> str:
        return str(self.action.get("kind", "")).strip().lower()

    @property
    def limits(self) -> dict[str, Any]:
        """Those that it changes."""
        limits = self.action.get("limits")
        return limits if self.kind == "configure" and isinstance(limits, dict) else {}


class ScheduledGoal(Scheduled, GoalTerms):
    spacecraft: Name | Annotated[tuple[Name, ...], Field(min_length=1, max_length=MAX_SPACECRAFT)]
    by_s: InstantS | None = None
    min_time_in_tolerance: Annotated[Number, Field(ge=0, le=1)] = 0.95

    @model_validator(mode="after")
    def _has_time(self) -> Self:
        if self.by_s is not None and self.by_s <= self.at_s:
            raise ValueError("by_s is not after at_s; each is a date, or seconds since the epoch")
        has_deadline, has_tolerances = self.by_s is not None, self.tolerances_m is not None
        if reason := unsuited(self.target, self.keep, has_deadline, has_tolerances):
            raise ValueError(reason)
        if reason := unfilled(self.target, self.members):
            raise ValueError(reason)
        return self


class Fault(Model):
    kind: FaultKind
    spacecraft: Name | None = Field(None, description="Left out: all of them.")
    at_s: InstantS = 0.0
    duration_s: Seconds | None = None
    value: Number | None = None
    dv_rtn_m_s: tuple[Push, Push, Push] | None = None
    every_s: Annotated[Seconds, Field(ge=1)] | None = None
    branch: Count | None = Field(None, description="Left out: the one that fires next.")

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        fault = f"a fault of kind {self.kind}"
        if self.dv_rtn_m_s and self.kind not in _PUSHES:
            raise ValueError(f"{fault} takes no dv_rtn_m_s; remove it")
        if self.branch is not None and self.kind not in BRANCH_FAULTS:
            raise ValueError(f"{fault} takes no branch; remove it")
        if (self.every_s is None) == (self.kind == "wheel-unloading"):
            mend = "takes no every_s; remove it" if self.every_s else "needs every_s; add it"
            raise ValueError(f"{fault} {mend}")
        if self.dv_rtn_m_s or self.kind not in _FAULT_VALUES:
            if self.value is not None:
                beside = " beside dv_rtn_m_s" if self.dv_rtn_m_s else ""
                raise ValueError(f"{fault} takes no value{beside}; remove it")
            return self
        largest, meaning = _FAULT_VALUES[self.kind]
        if self.value is None or not 0 <= self.value <= largest:
            raise ValueError(f"{fault} needs a value from 0 to {largest:g}: {meaning}")
        return self

    @property
    def start_ns(self) -> int:
        return to_ns(self.at_s)

    @property
    def end_ns(self) -> int:
        return NEVER_NS if self.duration_s is None else self.start_ns + to_ns(self.duration_s)

    def strikes(self, name: str) -> bool:
        return self.spacecraft in (None, name)


class Scenario(Model):
    """Once loaded it stands alone: orbits from files have become states, and the epoch is set."""

    format: Literal[1, 2] = 1
    name: Name = "scenario"
    epoch: AwareDatetime = DEFAULT_EPOCH
    duration_s: Annotated[Number, Field(ge=0.001, le=MAX_DURATION_S)]
    cycle_s: Annotated[Period, Field(le=3600)] = 10.0
    output_s: Period = 60.0
    seed: Count = 0
    environment: Environment = Environment()
    onboard: Onboard = Onboard()
    navigation: Navigation = Navigation()
    flight: Flight = Flight()
    spacecraft: Annotated[tuple[Spacecraft, ...], Field(min_length=1, max_length=MAX_SPACECRAFT)]
    goals: Annotated[tuple[ScheduledGoal, ...], _MANY] = Field((), alias="goal")
    telecommands: Annotated[tuple[ScheduledTelecommand, ...], _MANY] = Field(
        (), alias="telecommand"
    )
    faults: Annotated[tuple[Fault, ...], _MANY] = Field((), alias="fault")
    conjunctions: Annotated[tuple[ScheduledConjunction, ...], _MANY] = Field(
        (), alias="conjunction"
    )
    expectations: Annotated[tuple[Expectation, ...], _MANY] = Field((), alias="expect")
    campaign: dict[str, Any] | None = Field(None, description="Read by `groundsim campaign`.")

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(craft.name for craft in self.spacecraft)

    @property
    def end_ns(self) -> int:
        return to_ns(self.duration_s)

    @property
    def cycle_ns(self) -> int:
        return to_ns(self.cycle_s)

    def lapse_ns(self, goal: ScheduledGoal, name: str) -> int:
        """When this spacecraft's next goal with a time comes, or else the run ends."""
        while goal.after:
            goal = self.goals[goal.after - 1]
        later = (g.at_s for g in self.goals if g.at_s > goal.at_s and name in g.members)
        return to_ns(min(later, default=self.duration_s))

    def sent_s(self, table: Scheduled) -> float:
        """What follows a goal is sent no sooner than that goal."""
        sent_s = table.at_s if table.sent_s is None else table.sent_s
        while table.after:
            table = self.goals[table.after - 1]
            sent_s = max(sent_s, table.at_s if table.sent_s is None else table.sent_s)
        return sent_s

    def with_goals_at(self, times_s: Sequence[float]) -> Self:
        """With the times at which its goals did start."""
        goals = tuple(
            goal.model_copy(update={"at_s": time_s, "sent_s": None, "after": None})
            for goal, time_s in zip(self.goals, times_s, strict=True)
        )
        return self.model_copy(update={"goals": goals})

    def to_data(self) -> dict[str, Any]:
        """The tables that `parse_scenario` would turn into this scenario."""
        data = self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
        return {"format": self.format} | data | {"epoch": self.epoch}


def goal_id(index: int) -> str:
    """The id of the telecommand that carries a scenario's goal."""
    return f"goal-{index + 1}"
