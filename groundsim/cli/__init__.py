"""The `groundsim` command. Each module of this package adds its commands in `register(app)`."""

import gc
import os
import sys
from collections.abc import Sequence

import typer

from groundsim.cli import (
    budget,
    campaign,
    console,
    daily,
    files,
    gateway,
    lifetime,
    operate,
    regression,
    report,
    run,
    scenarios,
)
from groundsim.errors import EXIT_BAD_INPUT, EXIT_BROKE, RunError
from interfaces.files import InputError


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Fly the Orbitkeeper flight service against a truth simulator.",
        epilog="Exit codes: 0 success, 1 a goal or expectation was missed, 2 bad input, "
        "3 the run broke.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    for module in (
        run,
        scenarios,
        report,
        regression,
        campaign,
        operate,
        console,
        gateway,
        files,
        daily,
        lifetime,
        budget,
    ):
        module.register(app)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # Not every terminal can show a Δ.
    gc.set_threshold(50_000)  # By default, searching fresh imports takes a seventh of the start.
    try:
        build_app()(args=arguments, prog_name="groundsim")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
    except Exception as error:
        if os.environ.get("ORBITKEEPER_TRACEBACK"):
            sys.excepthook(type(error), error, error.__traceback__)
        print(f"error: {_describe(error)}", file=sys.stderr)
        sys.exit(EXIT_BROKE)


def _describe(error: Exception) -> str:
    if isinstance(error, RunError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error} (set ORBITKEEPER_TRACEBACK=1 to see where)"
