"""Field types for a time that counts from the epoch, and that a person may type as a date.

`interfaces.files.validate` lends the epoch as pydantic's context. On the link there is none, so a
message takes only numbers.
"""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, datetime, time
from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator, ValidationInfo

from interfaces.schema import MAX_TIME_S, Nanoseconds, Number, Seconds
from interfaces.timebase import to_ns, to_s

_MEANT_AS_A_DATE = re.compile(r"\d[-/.]\d+[-/.]\d|\d{4}-\d{3}|\d:\d|\d[ -]+[a-z]{3,9}[ -]+\d", re.I)


def is_date(value: object) -> bool:
    """A TOML date, or text that is meant as a date."""
    if isinstance(value, str):
        return bool(_MEANT_AS_A_DATE.search(value[:100]))
    return isinstance(value, date | time)


def typed_time_ns(text: str, epoch: Callable[[], datetime]) -> int:
    """From a command line: seconds since the epoch, or a date. Raises ValueError."""
    if is_date(text):
        return _elapsed_ns(text, epoch())
    with suppress(ValueError):
        if 0 <= float(text) <= MAX_TIME_S:
            return to_ns(float(text))
    raise ValueError("give a date like 2026-01-31T12:00:00Z, or seconds since the epoch")


def without_instants(tables: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's tables, less all that may hold a date: enough to find its epoch."""
    timed = "goal", "telecommand", "fault", "conjunction", "expect"
    rest = {key: value for key, value in tables.items() if key not in timed}
    if isinstance(fleet := rest.get("spacecraft"), list):
        rest["spacecraft"] = [
            each | {"limits": {}} if type(each) is dict else each for each in fleet
        ]
    return rest


def _elapsed_ns(typed: object, epoch: datetime, may_precede: bool = False) -> int:
    """With no offset a date is in UTC. Leap seconds are counted."""
    from interfaces.ephemeris import timescales  # It is slow to import, and seldom needed.

    instant_ns = int(timescales.parse_instants([str(typed)], "UTC")[0])
    epoch_ns = timescales.instant_of(epoch)
    if instant_ns < epoch_ns and not may_precede:
        dates = map(timescales.utc_text, (instant_ns, epoch_ns))
        raise ValueError("{} is too early; give a date after the epoch, {}".format(*dates))
    return instant_ns - epoch_ns


def _counted(
    unit: Callable[[int], float], may_precede: bool, value: object, info: ValidationInfo
) -> object:
    if info.context and is_date(value):
        return unit(_elapsed_ns(value, info.context(), may_precede))
    return value


InstantS = Annotated[Seconds, BeforeValidator(partial(_counted, to_s, False))]
InstantNs = Annotated[Nanoseconds, BeforeValidator(partial(_counted, int, False))]
NumberOrDate = Annotated[Number, BeforeValidator(partial(_counted, to_s, True))]
"""A date becomes seconds since the epoch, and may precede it."""
