"""What `lifetime` returns."""

import math
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from groundsim.decay.disposal import Disposal
from interfaces import wording
from interfaces.astro.arrays import Array

HORIZON_YEARS = 200
DAY_S = 86400.0


@dataclass(frozen=True)
class Rule:
    """Whether it is down in time, for starts a year apart through a solar cycle."""

    years: int
    holds: bool
    """For every start."""
    holds_from_epoch: bool
    starts_held: int
    starts: int
    chance: float
    """From the epoch, over the weather and the error of the drag."""
    disposal: Disposal | None
    """What would make it hold for every start, if it does not."""


@dataclass(frozen=True)
class Graveyard:
    """Whether it stays out of the protected region of GEO for 100 years."""

    is_clear: bool
    clearance_m: float
    """Its least distance in height from the region. Negative within it."""
    disposal: Disposal | None
    """What would make it clear, if it is not and a circle in its plane can."""


class Heights(NamedTuple):
    """Mean altitudes at each time. The rows are the best estimate, and the 5 and 95 % values."""

    times_s: Array
    perigees_m: Array
    apogees_m: Array


@dataclass(frozen=True)
class Lifetime:
    """One spacecraft's time from the epoch to re-entry. Beyond 200 years a time is infinite."""

    days: float
    """The best estimate."""
    early_days: float
    """The 5 % value."""
    late_days: float
    """The 95 % value."""
    rules: tuple[Rule, ...]
    """The five-year and 25-year rules, if its perigee is below 2,000 km."""
    graveyard: Graveyard | None
    """If it is near the geostationary height."""
    drag_m2_kg: float
    """Cd·A/m, as given or as fitted."""
    drag_error: float
    """The error of the drag in the spread: one sigma of its logarithm."""
    heights: Heights = field(repr=False, compare=False)
    """Its perigee and apogee through time."""
    tumbling_days: float | None = None
    """The best estimate for a body that tumbles, as a dead one does. Its rules are for that."""


@dataclass(frozen=True)
class Lifetimes:
    """The lifetimes of a scenario's spacecraft."""

    name: str
    epoch: datetime
    spacecraft: dict[str, Lifetime]
    """By name."""
    notes: tuple[str, ...]
    """What was assumed and fitted, in sentences."""

    def to_data(self) -> dict[str, Any]:
        """What `--json` prints. It has None for an infinite time."""
        return {name: self._data(each) for name, each in self.spacecraft.items()}

    def _data(self, each: Lifetime) -> dict[str, Any]:
        times = {"": each.days, "early_": each.early_days, "late_": each.late_days}
        if each.tumbling_days is not None:
            times["tumbling_"] = each.tumbling_days
        known = {key: days if math.isfinite(days) else None for key, days in times.items()}
        return {
            **{f"{key}days": days for key, days in known.items()},
            **{
                f"{key}date": None if days is None else wording.date(self.epoch, days * DAY_S)
                for key, days in known.items()
            },
            "horizon_years": HORIZON_YEARS,
            "drag_m2_kg": each.drag_m2_kg,
            "drag_error": each.drag_error,
            "rules": [asdict(rule) for rule in each.rules],
            "graveyard": each.graveyard and asdict(each.graveyard),
            "notes": list(self.notes),
        }

    def _repr_html_(self) -> str:
        from groundsim.decay.page import page

        return page(self).embedded(f"Lifetimes of {self.name}")
