"""CURVE key pairs and the files that hold them."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

import zmq
from pydantic import Field, model_validator

from interfaces.config.service import Key, check_key
from interfaces.files import InputError, load_toml
from interfaces.schema import Model


class KeyPair(Model):
    format: Literal[1] = 1
    public_key: Key
    secret_key: Key = Field(repr=False)

    @model_validator(mode="after")
    def _belong_together(self) -> Self:
        try:
            matches = zmq.curve_public(self.secret_key.encode()) == self.public_key.encode()
        except zmq.ZMQError:
            matches = False
        if not matches:
            raise ValueError("the two keys are not a pair; make a new file with `fsw keygen`")
        return self


@dataclass(frozen=True)
class ClientKeys:
    """A client's own pair, and the public key by which it knows the service."""

    own: KeyPair
    service_key: str


def load_client_keys(key_file: Path | str, service_key: str) -> ClientKeys:
    try:
        check_key(service_key)
    except ValueError as error:
        raise InputError(f"the service's public key is wrong: {error}") from None
    return ClientKeys(load_toml(KeyPair, Path(key_file)), service_key)


def create_key_file(path: Path) -> KeyPair:
    """Write a new pair that only its owner can read. An existing file is never replaced."""
    public_key, secret_key = (key.decode() for key in zmq.curve_keypair())
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose another name") from None
    with os.fdopen(descriptor, "w", encoding="ascii") as file:
        file.write(f'format = 1\npublic_key = "{public_key}"\nsecret_key = "{secret_key}"\n')
    return KeyPair(public_key=public_key, secret_key=secret_key)
