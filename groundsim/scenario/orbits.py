"""The ways in which a scenario can give a spacecraft's first orbit."""

from typing import Annotated

from pydantic import Field

from interfaces.config.placement import Placement
from interfaces.schema import Model, Text


class FileOrbit(Model):
    file: Text


class TleOrbit(Model):
    tle: Text | Annotated[tuple[Text, ...], Field(min_length=2, max_length=3)]


FirstOrbit = Placement | FileOrbit | TleOrbit
