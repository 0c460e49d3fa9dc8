"""Whether a checkpoint is of the flight that a configuration describes."""

import json
from pathlib import Path
from typing import Any

from fsw.service.checkpoint import Checkpoint
from interfaces.config.flight import FlightConfig
from interfaces.files import InputError

FREE_TO_CHANGE = {"format", "link", "storage"}


def stated_settings(config: FlightConfig) -> str:
    return config.model_dump_json(exclude=FREE_TO_CHANGE, exclude_unset=True)


def flown_config(path: Path, checkpoint: Checkpoint, config: FlightConfig) -> FlightConfig:
    """A flight keeps the settings that it began with, even if a release changes their defaults.

    So what its file stated then is read with today's defaults, and compared with today's file.
    """
    stated = checkpoint.stated_settings or json.dumps(
        _only_keys_of(json.loads(stated_settings(config)), json.loads(checkpoint.settings))
    )  # Format 1 does not say which settings were defaults.
    stored, as_stated = map(FlightConfig.model_validate_json, (checkpoint.settings, stated))
    if _settings(config) not in (_settings(as_stated), _settings(stored)):
        raise InputError(
            f"{path}: the checkpoint is from another flight configuration; "
            "serve that one, or remove the checkpoint to start a new flight"
        )
    return stored.model_copy(update={"link": config.link, "storage": config.storage})


def _settings(config: FlightConfig) -> str:
    return config.model_dump_json(exclude=FREE_TO_CHANGE)


def _only_keys_of(pattern: Any, data: Any) -> Any:
    if isinstance(pattern, dict) and isinstance(data, dict):
        return {key: _only_keys_of(pattern[key], data[key]) for key in pattern if key in data}
    if isinstance(pattern, list) and isinstance(data, list) and len(pattern) == len(data):
        return list(map(_only_keys_of, pattern, data))
    return data
