"""The `[campaign]` table of a scenario, and the distributions that it may name."""

import re
from datetime import date
from statistics import NormalDist
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, Strict, model_validator

from interfaces.instants import NumberOrDate
from interfaces.schema import Flag, Model, Name, Number, Text

MAX_RUNS = 1_000_000

Value = Annotated[int, Strict()] | Number | Flag | Name
# A listed date stays a date, in text, since the key may be the epoch itself.
_Listed = Annotated[Value, BeforeValidator(lambda v: v.isoformat() if isinstance(v, date) else v)]
Values = Annotated[tuple[_Listed, ...], Field(min_length=1, max_length=1000)]

_KINDS = "normal", "uniform", "choice", "sweep", "chance"
_TINY = 1e-15


class Normal(Model):
    sigma: Annotated[Number, Field(gt=0)]
    mean: NumberOrDate | None = Field(None, description="Left out: the scenario's own value.")
    min: NumberOrDate | None = None
    max: NumberOrDate | None = None

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min is not below max; swap them")
        return self

    def quantile(self, share: float, mean: float) -> float:
        """Of the part between `min` and `max`, so that no draws pile up on a bound."""
        curve = NormalDist(mean, self.sigma)
        low = 0.0 if self.min is None else curve.cdf(self.min)
        high = 1.0 if self.max is None else curve.cdf(self.max)
        value = curve.inv_cdf(min(max(low + share * (high - low), _TINY), 1 - _TINY))
        value = value if self.min is None else max(value, self.min)
        return value if self.max is None else min(value, self.max)


class Dispersion(Model):
    key: Annotated[Text, Field(min_length=1)]
    also: Annotated[tuple[Text, ...], Field(max_length=256)] = Field(
        (), description="Other keys that get the same value."
    )
    normal: Normal | None = None
    uniform: tuple[NumberOrDate, NumberOrDate] | None = None
    choice: Values | None = Field(None, description="One of these, at random.")
    sweep: Values | None = Field(None, description="Each of these, on every draw.")
    chance: Annotated[Number, Field(ge=0, le=1)] | None = Field(
        None, description="Of a fault: the share of draws in which it happens."
    )

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_KINDS)}")
        if self.uniform and self.uniform[0] > self.uniform[1]:
            raise ValueError("uniform runs backwards; write [lowest, highest]")
        if self.sweep and len(set(self.sweep)) < len(self.sweep):
            raise ValueError("sweep has a value twice; drop one")
        for key in self.keys:
            if self.chance is not None and not re.fullmatch(r"fault\.(0|[1-9][0-9]{0,5})", key):
                raise ValueError("chance is for a whole fault; write a key such as fault.0")
            if key.partition(".")[0] in ("seed", "campaign"):
                raise ValueError(f"{key} cannot be dispersed; each draw has its own seed already")
        return self

    @property
    def keys(self) -> tuple[str, ...]:
        return self.key, *self.also


class Spec(Model):
    runs: Annotated[int, Strict(), Field(ge=1, le=MAX_RUNS)] | None = None
    laws: Annotated[tuple[Name, ...], Field(max_length=32)] = ()
    disperse: Annotated[tuple[Dispersion, ...], Field(max_length=1000)] = ()

    @model_validator(mode="after")
    def _says_each_once(self) -> Self:
        keys = [key for dispersion in self.disperse for key in dispersion.keys]
        for names in (keys, self.laws):
            if twice := next((name for name in names if names.count(name) > 1), None):
                raise ValueError(f"{twice} is there twice; drop one")
        return self
