"""`groundsim monitor` and `groundsim send`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundsim.errors import RunError
from interfaces.files import InputError

if TYPE_CHECKING:
    from groundsim.client import Client
    from interfaces.messages.session import Welcome

Endpoint = Annotated[
    str, typer.Argument(metavar="ENDPOINT", help="The service's, like tcp://127.0.0.1:5555.")
]
KeyFile = Annotated[Path | None, typer.Option(help="Your own CURVE keys, from `fsw keygen`.")]
ServiceKey = Annotated[str | None, typer.Option(help="The service's public key.")]
Timeout = Annotated[float, typer.Option(min=0.1, max=86400, help="Seconds to wait for an answer.")]


def register(app: typer.Typer) -> None:
    app.command()(monitor)
    app.command()(send)


def monitor(
    endpoint: Endpoint,
    once: Annotated[bool, typer.Option("--once", help="Print the view once and exit.")] = False,
    key_file: KeyFile = None,
    service_key: ServiceKey = None,
    timeout: Timeout = 5.0,
) -> None:
    """Watch a running flight service: modes, burns, conjunctions, the timeline and events."""
    from rich.console import Console

    from groundsim.monitor import render, watch

    console = Console()
    with _connect(endpoint, key_file, service_key, timeout) as client:
        if once or not console.is_terminal:
            console.print(render(client.status(), client.epoch))
        else:
            with suppress(KeyboardInterrupt):
                watch(client, console)


def send(
    endpoint: Endpoint,
    action: Annotated[str, typer.Argument(metavar="ACTION", help="What to do; see above.")],
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="WORD",
            help="Names of spacecraft, and KEY=VALUE settings. Abort, safe and resume go to every"
            " spacecraft if none is named.",
        ),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Keep it on the timeline until a date, +SECONDS, or seconds since the epoch.",
        ),
    ] = None,
    after: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Keep it on the timeline until this goal has arrived."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="For ephemeris: the OEM to write; XML if it ends in .xml.")
    ] = None,
    frame: Annotated[
        str, typer.Option(help="For ephemeris: the OEM's frame, GCRF, EME2000 or ITRF.")
    ] = "GCRF",
    command_id: Annotated[
        str | None, typer.Option("--id", help="A telecommand sent twice with one id acts once.")
    ] = None,
    key_file: KeyFile = None,
    service_key: ServiceKey = None,
    timeout: Timeout = 30.0,
) -> None:
    """Send a telecommand to a running flight service and print its result.

    A goal takes the keys of a scenario's goal and target. Exits with 1 if it is rejected.
    After `groundsim send ENDPOINT`:

    \b
    goal deputy kind=change da_km=1 law=ipm --at +3600
    goal deputy kind=formation chief=chief shape=pco radius_m=900 keep=true
    abort | safe | resume | retreat deputy
    track object=client 'tle=1 ... 2 ...'
    timeline | remove telecommand=ID
    plan deputy | approve deputy plan=3 | veto deputy
    burn deputy 'dv_rtn_m_s=[0,0.1,0]' start_s=2026-01-31T12:00:00Z
    notice chief 'dv_rtn_m_s=[0,0.02,0]' start_s=+900
    configure deputy limits.keep_out_m=200 thruster.thrust_n=0.9 | configuration
    parameter check_lead_s=120 | monitor deputy name=thrust on=false
    reset-calibration deputy | branch deputy branch=1
    conjunction deputy file=event.cdm
    ephemeris deputy span_s=86400 --out deputy.oem
    """
    from groundsim.cli import telecommands

    if (action.lower() == "ephemeris") != bool(out):
        raise InputError("ephemeris needs --out FILE, and no other action takes it")
    names = [word for word in words or () if "=" not in word]
    settings = [word for word in words or () if "=" in word]
    with ExitStack() as stack:
        connect = cache(
            lambda: stack.enter_context(_connect(endpoint, key_file, service_key, timeout))
        )

        def welcome() -> "Welcome":
            return connect().welcome

        order = telecommands.action_of(action, settings, welcome)
        at_ns = None if at is None else telecommands.mission_time_ns(at, "--at", welcome)
        client, names = connect(), telecommands.addressees(order, names, welcome())
        result = client.send(names, order, command_id, at_ns=at_ns, after=after)
        typer.echo(telecommands.answer_text(result, client.epoch))
        if result.plan:
            from groundsim.monitor import show_plan

            show_plan(result.plan, client.epoch)
        if out and result.ephemeris:
            client.write_oem(result.ephemeris, out, frame)
            typer.echo(f"Wrote {out}.")
    raise typer.Exit(0 if result.accepted else 1)


@contextmanager
def _connect(
    endpoint: str, key_file: Path | None, service_key: str | None, timeout_s: float
) -> Iterator["Client"]:
    from groundsim.client import Client
    from interfaces.link import LinkError, Refused

    try:
        with Client(
            endpoint, key_file=key_file, service_key=service_key, timeout_s=timeout_s
        ) as client:
            yield client
    except Refused as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(1) from None
    except LinkError as error:
        raise RunError(str(error)) from None
