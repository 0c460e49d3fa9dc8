"""Mends the spellings that can mean only one thing. Names that users choose are left alone."""

import re
from datetime import UTC, date, datetime, time
from typing import Any

from pydantic import AwareDatetime

from interfaces.files.shapes import Types, named_values, types_under

_ISO_DATE = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:(?:T|\s+)(\d\d?)(:.*?))?\s*(?:Z|UTC|GMT)?")


class UnclearDate:
    """Stands in for what is no ISO date, which pydantic might take for seconds since 1970."""

    def __init__(self, typed: object) -> None:
        self.typed = typed


def forgive(value: Any, types: Types) -> Any:
    """A copy of the data, with named values and dates as the types spell them."""
    if not types:
        return value
    if isinstance(value, dict):
        return {key: forgive(item, types_under(types, key)) for key, item in value.items()}
    if isinstance(value, list):
        return [forgive(item, types_under(types, index)) for index, item in enumerate(value)]
    if str in types or value is None:
        return value
    if AwareDatetime in types or datetime in types:
        return as_utc(value) or UnclearDate(value)
    if isinstance(value, str):
        names = (name for name in named_values(types) if isinstance(name, str))
        return next((name for name in names if _folded(name) == _folded(value)), value)
    return value


def as_utc(value: object) -> datetime | None:
    """A date or time, quoted or not, with the year first. With no offset it is UTC."""
    try:
        if isinstance(value, str) and (match := _ISO_DATE.fullmatch(value.strip()[:100].upper())):
            year, month, day, hour, rest = match.groups()
            clock = f"{hour:0>2}{rest.replace(' ', '')}" if hour else "00:00"
            value = datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{clock}")
        if isinstance(value, datetime):
            return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None
    return datetime.combine(value, time(), UTC) if isinstance(value, date) else None


def _folded(name: str) -> str:
    return re.sub(r"[\s_–-]+", "-", name.replace("\u200b", "").strip().casefold())
