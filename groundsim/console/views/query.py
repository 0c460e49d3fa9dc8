"""What a page asks to see."""

from typing import Annotated, Literal

from pydantic import Field

from interfaces.messages.telemetry import Severity
from interfaces.schema import Model, Seconds, Text


class Query(Model):
    view: Literal["fleet", "spacecraft", "plans", "conjunctions", "events", "timeline", "commands"]
    item: Text = Field("", description="The spacecraft, plan or conjunction that is picked.")
    at_s: Seconds | None = Field(None, description="In a recording.")
    search: Text = ""
    severity: Severity = "info"
    most: Annotated[int, Field(ge=1, le=10_000)] = 100
