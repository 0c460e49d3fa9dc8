"""`groundsim monitor` and `groundsim send`."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from groundsim.errors import RunError
from interfaces.files import InputError
from interfaces.files.references import meant

if TYPE_CHECKING:
    from groundsim.client import Client
    from interfaces.messages.telecommands import Action, Goal

Endpoint = Annotated[
    str, typer.Argument(metavar="ENDPOINT", help="The service's, like tcp://127.0.0.1:5555.")
]
KeyFile = Annotated[Path | None, typer.Option(help="Your own CURVE keys, from `fsw keygen`.")]
ServiceKey = Annotated[str | None, typer.Option(help="The service's public key.")]
Timeout = Annotated[float, typer.Option(min=0.1, max=86400, help="Seconds to wait for an answer.")]

_NAMED_VALUES = ("kind", "chief", "law")  # Text even when they look like numbers.


class Verb(StrEnum):
    goal = "goal"
    abort = "abort"
    safe = "safe"
    resume = "resume"
    parameter = "parameter"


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
    """Watch a running flight service: modes, elements, errors, next burns and events."""
    from rich.console import Console

    from groundsim.monitor import render, watch

    console = Console()
    with _connect(endpoint, key_file, service_key, timeout) as client:
        if once or not console.is_terminal:
            console.print(render(client.status()))
        else:
            with suppress(KeyboardInterrupt):
                watch(client, console)


def send(
    endpoint: Endpoint,
    action: Annotated[
        Verb, typer.Argument(metavar="ACTION", case_sensitive=False, help="What to do.")
    ],
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="WORD",
            help="Names of spacecraft, and KEY=VALUE settings. Abort, safe and resume go to every"
            " spacecraft if none is named.",
        ),
    ] = None,
    command_id: Annotated[
        str | None, typer.Option("--id", help="A telecommand sent twice with one id acts once.")
    ] = None,
    key_file: KeyFile = None,
    service_key: ServiceKey = None,
    timeout: Timeout = 30.0,
) -> None:
    """Send a telecommand to a running flight service and print its result.

    A goal takes the keys of a scenario's goal and target. Exits with 1 if it is rejected.

    \b
    groundsim send ENDPOINT goal deputy kind=change da_km=1 law=ipm
    groundsim send ENDPOINT goal deputy kind=formation chief=chief shape=pco radius_m=900 keep=true
    groundsim send ENDPOINT safe deputy
    groundsim send ENDPOINT parameter check_lead_s=120
    """
    names = [word for word in words or () if "=" not in word]
    telecommand = _action(action, _settings([word for word in words or () if "=" in word]))
    with _connect(endpoint, key_file, service_key, timeout) as client:
        names = [meant(name, client.welcome.spacecraft) for name in names]
        if not names and action != Verb.parameter:
            names = list(client.welcome.controls)
            if action == Verb.goal and len(names) != 1:
                raise InputError(f"name the goal's spacecraft; there are {', '.join(names)}")
        result = client.send(names, telecommand, command_id)
    verdict = "accepted" if result.accepted else "rejected"
    reason = f": {result.reason}" if result.reason else ""
    typer.echo(f"{result.id} {verdict} at {result.time_ns / 1e9:.15g} s{reason}")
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


def _settings(words: list[str]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for key, _, text in (word.partition("=") for word in words):
        if key in settings:
            raise InputError(f"{key} is given twice; keep one")
        settings[key] = text
        if key not in _NAMED_VALUES:
            with suppress(tomllib.TOMLDecodeError):
                settings[key] = tomllib.loads(f"value = {text}")["value"]
    return settings


def _action(verb: Verb, settings: dict[str, Any]) -> "Action":
    from interfaces.files import validate
    from interfaces.messages.telecommands import Abort, Resume, Safe, SetParameter

    if verb == Verb.goal:
        return _goal(settings)
    if verb == Verb.parameter:
        if len(settings) != 1:
            raise InputError("parameter takes one NAME=VALUE, like check_lead_s=120")
        [(name, value)] = settings.items()
        return validate(SetParameter, {"name": name, "value": value}, "parameter")
    if settings:
        raise InputError(f"{verb} takes only the names of spacecraft; remove {', '.join(settings)}")
    return Abort() if verb == Verb.abort else Safe() if verb == Verb.safe else Resume()


def _goal(settings: dict[str, Any]) -> "Goal":
    from groundsim.scenario.checks import BUILT_IN_LAWS
    from interfaces.files import validate
    from interfaces.messages.telecommands import Goal, GoalTerms
    from interfaces.schema import MAX_TIME_S
    from interfaces.timebase import to_ns

    terms = {key: settings.pop(key) for key in GoalTerms.model_fields if key in settings}
    if "law" in terms:
        terms["law"] = meant(terms["law"], BUILT_IN_LAWS)
    if (by_s := settings.pop("by_s", None)) is not None:
        if type(by_s) not in (int, float) or not 0 <= by_s <= MAX_TIME_S:
            raise InputError(f"by_s is {by_s!r}; give the deadline in seconds since the epoch")
        terms["by_ns"] = to_ns(by_s)
    if "target" in terms and settings:
        raise InputError(f"target is given whole; move {', '.join(settings)} into it")
    return validate(Goal, {"target": settings} | terms, "goal")
