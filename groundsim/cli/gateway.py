"""`groundsim gateway` and `groundsim xtce`."""

import logging
import signal
from contextlib import closing, suppress
from typing import Annotated

import typer

from groundsim.cli.operate import Endpoint, KeyFile, ServiceKey
from interfaces.files import InputError


def register(app: typer.Typer) -> None:
    app.command()(gateway)
    app.command()(xtce)


def gateway(
    endpoint: Endpoint,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="On loopback. Default: a free one.")
    ] = 0,
    key_file: KeyFile = None,
    service_key: ServiceKey = None,
) -> None:
    """Carry a flight service's telemetry and telecommands as CCSDS space packets over TCP.

    It prints its address, and runs until Ctrl-C or SIGTERM.
    """
    from groundsim.gateway.server import Gateway
    from interfaces.link import load_client_keys

    if bool(key_file) != bool(service_key):
        raise InputError("CURVE needs both a key file and the service's public key")
    keys = load_client_keys(key_file, service_key) if key_file and service_key else None
    logging.basicConfig(format="groundsim: %(message)s")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), closing(Gateway(endpoint, keys, port)) as server:
        typer.echo(server.address)
        while True:
            server.step()


def xtce(
    spacecraft: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME", help="Give these spacecraft parameters of their own."),
    ] = None,
) -> None:
    """Print the XTCE dictionary of the gateway's packets."""
    from groundsim.gateway.xtce import dictionary

    typer.echo(dictionary(spacecraft or ()))
