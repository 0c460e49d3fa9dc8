"""What to serve: a configuration file, and the options that override it."""

import hashlib
import json
from pathlib import Path

from fsw.service.same_flight import FREE_TO_CHANGE
from interfaces.config.flight import FlightConfig
from interfaces.config.service import StorageConfig
from interfaces.files import InputError, parse_toml, read_text, validate
from interfaces.schema import Model


class Launch(Model):
    config: Path
    endpoint: str | None = None
    telemetry_endpoint: str | None = None
    record: Path | None = None
    checkpoint: Path | None = None

    def load(self) -> tuple[FlightConfig, str]:
        """The configuration, with the options applied and its paths made usable from here.

        With it comes a name that only a service of the same file and settings has.
        """
        data = parse_toml(read_text(self.config), str(self.config))
        if "duration_s" in data:
            raise InputError(
                f"{self.config}: with duration_s this is a scenario, not a flight configuration;"
                f" make one with `groundsim show {self.config} --flight > flight.toml`"
            )
        config = validate(FlightConfig, data, str(self.config))
        link, storage = config.link, config.storage
        link = link.model_copy(
            update={
                "endpoint": self.endpoint or link.endpoint,
                "telemetry_endpoint": self.telemetry_endpoint or link.telemetry_endpoint,
                "key_file": self._path(None, link.key_file),
            }
        )
        storage = StorageConfig(
            recording=self._path(self.record, storage.recording),
            checkpoint=self._path(self.checkpoint, storage.checkpoint),
        )
        settings = {key: data[key] for key in data.keys() - FREE_TO_CHANGE}  # In any release.
        marks = self.config.resolve(), settings
        name = hashlib.sha256(json.dumps(marks, sort_keys=True, default=str).encode()).hexdigest()
        return config.model_copy(update={"link": link, "storage": storage}), name[:16]

    def _path(self, option: Path | None, configured: str | None) -> str | None:
        if option:
            return str(option)
        return str(self.config.parent / configured) if configured else None
