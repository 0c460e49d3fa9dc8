"""Changes to a recorded configuration, as typed after `--set`."""

import tomllib
from collections.abc import Iterable
from typing import Any

from interfaces.config.flight import FlightConfig, Parameters
from interfaces.files import InputError, validate

_FIXED = ("format", "epoch", "cycle_s", "link", "storage")


def apply_changes(config: FlightConfig, changes: Iterable[str]) -> FlightConfig:
    """Each is `parameter=value`, or a dotted path like `spacecraft.deputy.mass_kg=140`."""
    data = config.model_dump(mode="json", exclude_none=True) | {"epoch": config.epoch}
    for change in changes:
        name, equals, text = (part.strip() for part in change.partition("="))
        if not (name and equals and text):
            raise InputError(f"--set {change}: write it as name=value, like check_lead_s=120")
        path = name.split(".")
        if path[0] in _FIXED:
            raise InputError(f"--set {change}: {path[0]} is fixed by the recording")
        if len(path) == 1 and name not in FlightConfig.model_fields:
            if name not in Parameters.model_fields:
                choices = ", ".join(Parameters.model_fields)
                raise InputError(f"--set {change}: no such parameter; choose from {choices}")
            path = ["parameters", name]
        _table(data, path[:-1], change)[path[-1]] = _value(text)
    return validate(FlightConfig, data, "--set")


def _table(data: Any, path: list[str], change: str) -> dict[str, Any]:
    for key in path:
        if isinstance(data, dict):
            data = data.setdefault(key, {})
        elif isinstance(data, list):
            named = (item for item in data if isinstance(item, dict) and item.get("name") == key)
            data = next(named, None)
    if not isinstance(data, dict):
        raise InputError(f"--set {change}: the configuration has no table {'.'.join(path)}")
    return data


def _value(text: str) -> object:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text  # A bare word, like three-axis.
