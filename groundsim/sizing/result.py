"""What a budget says."""

from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from interfaces.wording import date

_TIMES = "time_s", "low_s", "high_s", "start_s"


@dataclass(frozen=True)
class Cost:
    """In the scenario's own weather, and at low and high solar activity.

    A figure is None if it holds a goal or a disposal that could not be priced.
    """

    dv_m_s: float | None
    """In the scenario's own weather: recorded days, then median activity unless it says other."""
    low_m_s: float | None
    high_m_s: float | None
    propellant_kg: float | None
    low_kg: float | None
    high_kg: float | None


@dataclass(frozen=True)
class Line(Cost):
    """One part of a budget."""

    what: str
    """`transfer`, `keeping`, `commanded burns`, `avoidance` or `disposal`."""
    goal: int | None
    """The goal's place in the scenario, from 1. None for the last three."""


@dataclass(frozen=True)
class Year(Cost):
    """All that is spent in a year of the mission. The last one has the disposal."""

    year: int
    """From 1, which starts at the epoch."""
    start_s: float


@dataclass(frozen=True)
class Dates:
    """When something happens in each weather, in seconds since the epoch; None if it does not."""

    time_s: float | None
    low_s: float | None
    high_s: float | None


@dataclass(frozen=True)
class SpacecraftBudget(Cost):
    """Its own figures are those of the scenario's goals, keeping included, with no allowance."""

    lines: tuple[Line, ...]
    years: tuple[Year, ...]
    total: Cost
    """The goals and the allowances."""
    tank_kg: float | None
    """The scenario's `propellant_kg`."""
    fits: bool | None
    """Whether the tank holds the total in every weather. None if either is unknown, or if
    the total only fits because the environment leaves out the main force."""
    runs_dry: Dates
    """The budget goes on after that, as if the tank were larger."""
    reenters: Dates
    """Within the scenario, if the tank never ran dry."""
    problems: tuple[str, ...]
    """What goes wrong, in words and with dates."""
    notes: tuple[str, ...]
    """What the allowances stand for."""


@dataclass(frozen=True)
class Budget:
    """A scenario's Δv and propellant. `budget["NAME"]` is that of one spacecraft."""

    name: str
    epoch: datetime
    duration_s: float
    weather: str
    """What the middle figures stand for: `median`, unless the scenario chooses its future."""
    spacecraft: dict[str, SpacecraftBudget]

    def __getitem__(self, name: str) -> SpacecraftBudget:
        return self.spacecraft[name]

    def to_data(self) -> dict[str, Any]:
        """What `--json` prints: the fields by spacecraft, with a date beside each time."""
        data = {name: asdict(own) for name, own in self.spacecraft.items()}
        for own in data.values():
            for table in own["runs_dry"], own["reenters"], *own["years"]:
                for key in [key for key in _TIMES if key in table]:
                    when = None if table[key] is None else date(self.epoch, table[key])
                    table[key.removesuffix("_s") + "_utc"] = when
        return data

    def _repr_html_(self) -> str:
        from groundsim.sizing.display import page

        return page(self).embedded(f"The budget of {self.name}")
