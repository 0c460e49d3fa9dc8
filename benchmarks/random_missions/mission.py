"""A mission as it is drawn: its scenario's tables, and the facts that decide what it costs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from groundsim.scenario import parse_scenario
from groundsim.scenario.start import first_bodies, world_of
from groundsim.truth.fleet import Body
from groundsim.truth.world import World
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit

Tables = dict[str, Any]
T = TypeVar("T")


class InfeasibleError(Exception):
    """Physics does not allow this draw, or no user would ask for it."""


class Coast(NamedTuple):
    """A spacecraft that never burns, in the true world."""

    world: World
    body: Body

    def state(self, time_s: float) -> Array:
        try:
            return self.world.coast(self.body, 0.0, np.array([time_s]))[0]
        except ValueError as error:
            raise InfeasibleError(error) from None

    def mean(self, time_s: float) -> Orbit:
        return self.world.mean_orbit(self.body._replace(state=self.state(time_s)), time_s)


@dataclass
class Task:
    """What a goal asks for."""

    target: Tables
    gap_m: Callable[[float], Array]  # From the coasting orbit at a time: see `gauss.gap_m`.
    tolerance_m: float  # As a user would first write it. `sizing` widens it if physics must.
    transfer_s: float = 0.0  # The time for the transfer's burns.
    keep_s: float = 0.0
    has_deadline: bool = False
    box: tuple[str, float] | None = (
        None  # A key of the target for the tolerance, and its unit in m.
    )
    unfrozen_m: float = 0.0  # The length of the e and i vectors that J2 turns away from the target.
    pull_m_s2: float = 0.0  # On a point that is no orbit.
    clearance_m: float = math.inf  # From the chief, at the start and at the target.
    is_planar: bool = False  # It needs no thrust out of the plane.

    @property
    def is_point(self) -> bool:
        return self.target["kind"] == "hill"

    @property
    def is_absolute(self) -> bool:
        """Whether the target stays where it is when the spacecraft's orbit drifts."""
        return "chief" not in self.target and self.target["kind"] != "change"


@dataclass
class Mission:
    rng: np.random.Generator
    tables: Tables
    features: list[str]
    acceleration_m_s2: float
    is_electric: bool
    period_s: float = 0.0
    task: Task = field(init=False)
    sets: Array = field(init=False)  # Which rows of the gap count.

    # What its limits and troubles do to it.
    open_share: float = 1.0  # Of any stretch of time, in which it may fire.
    delivered_share: float = 1.0  # Of the rated acceleration, at worst.
    idle_s: float = 0.0  # The longest that it may be unable to act.
    lost_s: float = 0.0  # What a transfer may lose in all.
    outside_s: float = 0.0  # For which a kept goal may be forced out of its box.
    storm_scale: float = 1.0
    forced_m_s: float = 0.0  # Pushes and avoidances, with what it takes to undo them.
    overrun_s: float = 0.0  # Of a stuck valve.
    shortest_burn_s: float = 0.0
    contact_s: float = 0.0  # How often an operator approves plans.
    thrust_margin: float = 2.0  # Over the least thrust that does the job.
    budget_margin: float = 0.0

    @property
    def sat(self) -> Tables:
        return self.tables["spacecraft"][0]

    @property
    def thruster(self) -> Tables:
        return self.sat["thruster"]

    @property
    def limits(self) -> Tables:
        return self.sat["limits"]

    @property
    def goal(self) -> Tables:
        return self.tables["goal"][0]

    @property
    def rate_rad_s(self) -> float:
        return math.tau / self.period_s

    @property
    def span_s(self) -> float:
        """The run is at least this long."""
        return self.goal["at_s"] + self.task.transfer_s + self.task.keep_s

    @property
    def sets_place(self) -> bool:
        return bool(self.sets[5])

    @property
    def is_one_way(self) -> bool:
        return len(self.thruster.get("directions", ())) == 1

    def uniform(self, low: float, high: float) -> float:
        """To four digits, as a person might type it."""
        return float(f"{self.rng.uniform(low, high):.4g}")

    def scale(self, low: float, high: float) -> float:
        """Uniform in its logarithm."""
        return float(f"{low * (high / low) ** self.rng.random():.3g}")

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def pick(self, choices: Sequence[T]) -> T:
        return choices[self.rng.integers(len(choices))]

    def orbits_s(self, fewest: float, most: float) -> float:
        return float(round(self.period_s * self.uniform(fewest, most)))

    def add_spacecraft(self, name: str, orbit: Tables, **keys: Any) -> None:
        """Of the same build as the first. It has no thruster unless `keys` gives one."""
        build = {key: self.sat[key] for key in ("mass_kg", "drag_area_m2", "srp_area_m2")}
        self.tables["spacecraft"].append({"name": name, "orbit": orbit} | build | keys)

    def add_fault(self, kind: str, **keys: Any) -> None:
        at_s = round(self.span_s * self.uniform(0.05, 0.7))
        self.tables["fault"].append({"kind": kind, "spacecraft": "sat", "at_s": at_s} | keys)

    def coast(self, name: str = "sat", **changes: Any) -> Coast:
        """Of the spacecraft as they stand now, before any fault. `changes` alters this one."""
        fleet = [
            {key: value for key, value in craft.items() if key not in ("thruster", "limits")}
            | (changes if craft["name"] == name else {})
            for craft in self.tables["spacecraft"]
        ]
        world = {key: self.tables[key] for key in ("epoch", "environment")}
        scenario = parse_scenario(world | {"duration_s": 1, "spacecraft": fleet})
        return Coast(world_of(scenario), first_bodies(scenario)[scenario.names.index(name)])


class Feature(NamedTuple):
    """A limit or a trouble, which a mission that it suits gets with this chance."""

    chance: float
    add: Callable[[Mission], object]
    suits: Callable[[Mission], object] = lambda mission: True
