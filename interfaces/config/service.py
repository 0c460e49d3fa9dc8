"""The parts of the flight configuration that concern the service, not the flight core.

Paths are relative to the configuration's file.
"""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from interfaces.schema import Flag, Model, Name, Text

HOW_TO_START_ANEW = (
    "for a new flight stop the service with Ctrl-C or SIGTERM, remove its checkpoint file if you"
    " gave it one, and start it again"
)

_Z85 = frozenset(
    "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"
)


def check_key(key: str) -> str:
    if len(key) != 40 or not _Z85.issuperset(key):
        raise ValueError("a key is 40 characters of Z85; copy it as `fsw keygen` printed it")
    return key


Key = Annotated[Text, AfterValidator(check_key)]
KeyRole = Literal["observer", "operator", "simulator"]
"""An observer watches, an operator also commands, and a simulator also sends cycles."""


class AllowedClient(Model):
    name: Name
    public_key: Key
    role: KeyRole | None = None
    read_only: Flag = Field(False, description="The same as the role of observer.")

    @model_validator(mode="after")
    def _has_one_role(self) -> Self:
        if self.read_only and self.role not in (None, "observer"):
            raise ValueError(f"read_only contradicts the role of {self.role}; remove one")
        return self


class LinkConfig(Model):
    endpoint: Text = "tcp://127.0.0.1:*"
    telemetry_endpoint: Text | None = Field(None, description="Left out: a free port beside it.")
    key_file: Text | None = Field(None, description="The service's own keys. Turns CURVE on.")
    clients: Annotated[tuple[AllowedClient, ...], Field(max_length=1000)] = ()

    @model_validator(mode="after")
    def _keys_come_together(self) -> Self:
        if self.key_file and not self.clients:
            raise ValueError("key_file is set but no client is allowed; add a [[link.clients]]")
        if self.clients and not self.key_file:
            raise ValueError("clients need the service's own keys; run `fsw keygen`, set key_file")
        if len({client.public_key for client in self.clients}) < len(self.clients):
            raise ValueError("two clients have the same public_key; give each its own")
        return self

    def roles(self) -> dict[str, KeyRole]:
        """By public key. A key with no role is an operator, or if none is the simulator, that."""
        has_simulator = any(client.role == "simulator" for client in self.clients)
        default: KeyRole = "operator" if has_simulator else "simulator"
        return {
            client.public_key: client.role or ("observer" if client.read_only else default)
            for client in self.clients
        }


class StorageConfig(Model):
    recording: Text | None = None
    checkpoint: Text | None = Field(
        None, description="Left out: one that lasts until a clean stop."
    )
