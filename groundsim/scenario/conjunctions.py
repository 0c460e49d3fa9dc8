"""A scenario's `[[conjunction]]`: a message in a file, or a true object that messages tell of."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from interfaces.files import InputError
from interfaces.instants import InstantS
from interfaces.messages.conjunctions import MAX_RADIUS_M, Conjunction
from interfaces.schema import Model, Name, Number, Seconds

_FURTHEST_S = 30 * 86400.0

Offset = Annotated[Number, Field(ge=-100e3, le=100e3)]
Sigma = Annotated[Number, Field(ge=0.01, le=100e3)]


class TrueObject(Model):
    """It is placed at `at_s`, to pass the spacecraft so if that coasts from then on."""

    name: Name | None = None
    closest_s: InstantS
    miss_m: tuple[Offset, Offset] = Field((0.0, 0.0), description="Upwards, then sideways.")
    crossing_deg: Annotated[Number, Field(ge=-179, le=179)] = 90.0
    sigma_rtn_m: tuple[Sigma, Sigma, Sigma] = Field(
        (15.0, 300.0, 15.0), description="The error of a message made a day before."
    )
    every_s: Annotated[Seconds, Field(ge=600)] = 8 * 3600.0

    @model_validator(mode="after")
    def _crosses(self) -> Self:
        if abs(self.crossing_deg) < 1:
            raise ValueError("crossing_deg is under 1°; make so slow a neighbour a [[spacecraft]]")
        return self


class ScheduledConjunction(Model):
    spacecraft: Name
    at_s: InstantS = 0.0
    radius_m: Annotated[Number, Field(gt=0, le=MAX_RADIUS_M)] | None = None
    file: Annotated[str, Field(min_length=1, max_length=4096)] | None = None
    message: Conjunction | None = Field(None, description="What a file becomes when it is read.")
    object: TrueObject | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if [self.file, self.message, self.object].count(None) != 2:
            raise ValueError("a conjunction takes either a file or an object; give one")
        if self.object and not 0 < self.object.closest_s - self.at_s <= _FURTHEST_S:
            raise ValueError("object.closest_s must be after at_s, by at most 30 days")
        return self


def conjunctions_read(
    tables: Sequence[ScheduledConjunction],
    object_ids: Mapping[str, str | None],
    epoch: datetime,
    source: str,
    folder: Path,
) -> tuple[ScheduledConjunction, ...]:
    """Each file's messages go into the scenario, so that it flies again without the file."""
    read = []
    for index, table in enumerate(tables):
        key = f"{source}: conjunction[{index}]"
        if table.spacecraft not in object_ids:
            known = ", ".join(object_ids)
            raise InputError(
                f"{key}.spacecraft: none is named {table.spacecraft!r}; choose from {known}"
            )
        messages = [table.message]
        if table.file:
            from interfaces.ephemeris.conjunction import read_conjunctions  # It is slow to import.

            names = [object_ids[table.spacecraft] or table.spacecraft]
            try:
                events = read_conjunctions(folder / table.file.strip(), table.radius_m, names)
            except InputError as error:
                raise InputError(f"{key}.file: {error}") from None
            messages = [event.to_action(epoch) for event in events]
        for message in messages:
            if message and table.radius_m:
                message = message.model_copy(update={"radius_m": table.radius_m})
            read.append(table.model_copy(update={"file": None, "message": message}))
    return tuple(read)
