"""The parts of the flight configuration that concern the service, not the flight core."""

from interfaces.schema import Model


class LinkConfig(Model):
    endpoint: str = "tcp://127.0.0.1:*"


class StorageConfig(Model):
    recording: str | None = None
