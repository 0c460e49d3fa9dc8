"""What is to be priced, in a scenario's own keys, so that a scenario can be priced as it is."""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AwareDatetime, Field, model_validator

from fsw.guidance.registry import law_names
from fsw.planning.pricing.orbit_files import with_orbits_read
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from interfaces.config.placement import Placement
from interfaces.config.vehicle import Vehicle
from interfaces.files import suggestion, validate
from interfaces.files.launches import expand_launches
from interfaces.files.references import respell
from interfaces.instants import InstantS
from interfaces.messages.targets import chief_of, unfilled, unsuited
from interfaces.messages.telecommands import Goal, GoalTerms
from interfaces.schema import MAX_SPACECRAFT, Count, Model, Name, Seconds
from interfaces.timebase import to_ns

_ONLY_FOR_FLYING = {"name", "cycle_s", "output_s", "seed", "navigation", "flight", "fault"}
_ONLY_FOR_FLYING |= {"expect", "campaign", "telecommand", "conjunction"}


class PlacedVehicle(Vehicle):
    orbit: Placement


class TimedGoal(GoalTerms):
    spacecraft: Name | Annotated[tuple[Name, ...], Field(min_length=1, max_length=MAX_SPACECRAFT)]
    at_s: InstantS = 0.0
    by_s: InstantS | None = None
    sent_s: InstantS | None = None
    after: Annotated[Count, Field(ge=1)] | None = None
    min_time_in_tolerance: float | None = None  # Only the judge reads it.

    @model_validator(mode="after")
    def _has_time(self) -> Self:
        if self.by_s is not None and self.by_s <= self.at_s:
            raise ValueError("by_s is not after at_s; each is a date, or seconds since the epoch")
        given = self.by_s is not None, self.tolerances_m is not None
        if reason := unsuited(self.target, self.keep, *given):
            raise ValueError(reason)
        if reason := unfilled(self.target, self.members):
            raise ValueError(reason)
        return self

    @property
    def members(self) -> tuple[str, ...]:
        return (self.spacecraft,) if isinstance(self.spacecraft, str) else self.spacecraft

    def as_goal(self, until_s: float | None) -> Goal:
        by_ns, until_ns = (None if s is None else to_ns(s) for s in (self.by_s, until_s))
        terms = {key: getattr(self, key) for key in GoalTerms.model_fields}
        return Goal(**terms, by_ns=by_ns, until_ns=until_ns)


class _World(Model):
    environment: Environment


class Request(Model):
    format: Literal[1, 2] = 1
    epoch: AwareDatetime = DEFAULT_EPOCH
    duration_s: Seconds | None = None
    environment: Environment = Environment()
    spacecraft: Annotated[tuple[PlacedVehicle, ...], Field(min_length=1, max_length=MAX_SPACECRAFT)]
    goal: Annotated[tuple[TimedGoal, ...], Field(min_length=1, max_length=1000)]

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        names = [vehicle.name for vehicle in self.spacecraft]
        able = [vehicle.name for vehicle in self.spacecraft if vehicle.can_manoeuvre]
        if len(set(names)) < len(names):
            raise ValueError("two spacecraft have one name; rename one")
        for index, goal in enumerate(self.goal):
            if goal.after and goal.after > index:
                raise ValueError(f"goal[{index}].after is {goal.after}; name an earlier goal")
            chief = chief_of(goal.target)
            wanted = [("spacecraft", name, able) for name in goal.members]
            wanted.append(("law", goal.law, law_names()))
            if chief:
                wanted.append(("target.chief", chief, [n for n in names if n not in goal.members]))
            for key, name, choices in wanted:
                if name not in choices:
                    raise ValueError(
                        f"goal[{index}].{key} is {name!r}; {suggestion(name, choices)}"
                    )
        return self

    def set_s(self, goal: TimedGoal) -> float:
        """Its `at_s`, or that of the first in the chain of goals that it follows."""
        return self.set_s(self.goal[goal.after - 1]) if goal.after else goal.at_s


def parse_request(data: Mapping[str, Any], source: str, folder: Path = Path()) -> Request:
    """Keys that matter only in flight are passed over. Orbit files are sought in `folder`."""
    data = {key: deepcopy(value) for key, value in data.items() if key not in _ONLY_FOR_FLYING}
    expand_launches(data, source)
    respell(data, law_names())
    data["environment"] = _forces(data.get("environment", {}), data.pop("onboard", {}), source)
    if isinstance(fleet := data.get("spacecraft"), list | tuple):
        data["spacecraft"] = [_as_described(craft) for craft in fleet]
        data = with_orbits_read(data, source, folder)
    return validate(Request, data, source)


def _forces(environment: object, onboard: object, source: str) -> object:
    """`onboard` overrides `environment`. Weather, which nobody foresees, becomes standard air."""
    if not (isinstance(environment, Mapping) and isinstance(onboard, Mapping)):
        return environment
    world = validate(_World, {"environment": dict(environment)}, source).environment
    air = world.exponential_atmosphere or (world.atmosphere and "standard")
    known = world.model_copy(update={"preset": None, "atmosphere": air})
    merged = {**known.model_dump(exclude_defaults=True), **onboard}
    if isinstance(onboard.get("gravity_degree"), int) and "gravity_order" not in onboard:
        merged.pop("gravity_order", None)
    return {key: value for key, value in merged.items() if value is not False}


def _as_described(craft: object) -> object:
    if not isinstance(craft, Mapping):
        return craft
    return {
        key: value
        for key, value in craft.items()
        if key not in ("errors", "radius_m", "prior_sigma_m")
    }
