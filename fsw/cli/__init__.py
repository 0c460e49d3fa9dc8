"""The `fsw` command. Each module here adds its commands in `register(app)`."""

import gc
import os
import sys
import traceback

import typer

from fsw.cli import conjunction, plan, recordings, serve
from interfaces.files import InputError

_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="The Orbitkeeper flight service and its tools.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
    )
    for module in (serve, plan, conjunction, recordings):
        module.register(app)
    return app


def main() -> None:
    # The matrices are small, and a sum split over threads need not repeat bit for bit.
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    gc.set_threshold(50_000)  # Imports make little garbage, and searching them slows the start.
    try:
        build_app()(prog_name="fsw")
    except InputError as error:
        print(f"fsw: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"fsw: {error}", file=sys.stderr)
        sys.exit(3)
    except Exception:
        traceback.print_exc()
        sys.exit(3)
