"""What to serve: a configuration file, and the options that override it."""

from pathlib import Path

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

    def load(self) -> FlightConfig:
        """The configuration, with the options applied and its paths made usable from here."""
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
        return config.model_copy(update={"link": link, "storage": storage})

    def _path(self, option: Path | None, configured: str | None) -> str | None:
        if option:
            return str(option)
        return str(self.config.parent / configured) if configured else None
