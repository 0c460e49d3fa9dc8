"""`groundsim run`."""

import gc
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundsim.cli.console import MayCommand, child_console
from groundsim.cli.scenarios import ScenarioArgument
from groundsim.errors import EXIT_MISSED
from groundsim.run import FlightProcess
from groundsim.run.compiling import compile_kernels
from interfaces.files import InputError, parse_toml

if TYPE_CHECKING:
    from interfaces.link import ClientKeys

# With a console a flight takes five minutes, but no cycle over a second, or it would look stalled.
_WATCHED_S, _LONGEST_CYCLE_S = 300.0, 1.0


def register(app: typer.Typer) -> None:
    app.command()(run)
    app.command("compile")(compile_ahead)


def run(
    scenario: ScenarioArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The result folder. Default: runs/NAME."),
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Replaces the scenario's seed.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in goal.0.law=opm."),
    ] = None,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    batch: Annotated[
        bool, typer.Option(help="Send runs of coasting cycles in one message. Same burns, faster.")
    ] = True,
    realtime: Annotated[
        float | None,
        typer.Option(metavar="RATE", help="Follow the wall clock, at RATE times its speed."),
    ] = None,
    console: Annotated[
        bool, typer.Option("--console", help="Show it on a live web page, in five minutes.")
    ] = False,
    command: MayCommand = False,
    connect: Annotated[
        str | None,
        typer.Option(metavar="ENDPOINT", help="Use the `fsw serve` that is running there."),
    ] = None,
    key_file: Annotated[
        Path | None, typer.Option(help="This client's keys, for a service that uses CURVE.")
    ] = None,
    service_key: Annotated[str | None, typer.Option(help="That service's public key.")] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="Give up on a flight service this silent.")
    ] = 300.0,
) -> None:
    """Fly a scenario in closed loop, judge it from the truth and write the results."""
    keys = client_keys(connect, key_file, service_key)
    if command and not console:
        raise InputError("--command is for the console; give --console too")
    overrides = dict(map(setting, settings or ())) | ({} if seed is None else {"seed": seed})
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)  # The terminal has closed.

    with FlightProcess() as process, ExitStack() as stack:
        if connect is None:
            process.preload()
        from groundsim import terminal
        from groundsim.formats.names import file_stem
        from groundsim.run import fly
        from groundsim.scenario import load_scenario

        warnings = stack.enter_context(terminal.logged_warnings())
        loaded = load_scenario(scenario, overrides)
        gc.freeze()  # Or each full collection searches all that was imported.
        out = out or Path("runs", file_stem(loaded.name))
        pace = max(loaded.duration_s / _WATCHED_S, loaded.cycle_s / _LONGEST_CYCLE_S, 1.0)

        def show(endpoint: str) -> None:
            stack.enter_context(child_console(endpoint, command, key_file, service_key))

        bar = nullcontext() if console else terminal.progress_bar(loaded)
        with _telling_of_an_interruption(out), bar as progress:
            results = fly(
                loaded,
                out,
                report=report,
                batch=batch,
                realtime_rate=realtime,
                connect=connect,
                keys=keys,
                process=process,
                timeout_s=timeout,
                progress=progress,
                warnings=warnings,
                on_start=show if console else None,
                pace=pace if console else None,
            )
    terminal.show_results(results, already_shown=warnings)
    if console:
        typer.echo(f"To play it again: groundsim console {out}")
    if not results.passed:
        raise typer.Exit(EXIT_MISSED)


def client_keys(
    connect: str | None, key_file: Path | None, service_key: str | None
) -> "ClientKeys | None":
    if not (key_file or service_key):
        return None
    if not (key_file and service_key and connect):
        raise InputError("--key-file, --service-key and --connect go together; give all three")
    from interfaces.link import load_client_keys

    return load_client_keys(key_file, service_key)


def compile_ahead() -> None:
    """Compile the kernels of both sides now, so that no later command waits for them."""
    compile_kernels()
    typer.echo("The kernels are compiled.")


@contextmanager
def _telling_of_an_interruption(out: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        typer.echo(f"Interrupted. What was flown so far is in {out}.", err=True)
        raise


def setting(text: str) -> tuple[str, object]:
    """The value is TOML, but plain text needs no quotes."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(f"--set {text}: write KEY=VALUE, as in goal.0.law=opm")
    try:
        return key, parse_toml(f"value = {value}", "--set")["value"]
    except InputError:
        return key, value
