"""`groundsim console`, and the one that `groundsim run --console` starts."""

import os
import secrets
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from groundsim.cli.operate import KeyFile, ServiceKey
from groundsim.errors import RunError
from interfaces.files import InputError

MayCommand = Annotated[
    bool, typer.Option("--command", help="Let the console send telecommands. Else it only shows.")
]


def register(app: typer.Typer) -> None:
    app.command()(console)


def console(
    source: Annotated[
        str,
        typer.Argument(
            metavar="ENDPOINT",
            help="The service's, like tcp://127.0.0.1:5555; or a recording or a result folder.",
        ),
    ],
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="On 127.0.0.1. Default: a free one.")
    ] = 0,
    command: MayCommand = False,
    key_file: KeyFile = None,
    service_key: ServiceKey = None,
    token_file: Annotated[
        Path | None, typer.Option(help="Write the token there too, as for Prometheus.")
    ] = None,
    child: Annotated[bool, typer.Option(hidden=True, help="Exit when stdin closes.")] = False,
) -> None:
    """Serve a web page for a running flight service or a recording, and print its address."""
    import uvicorn

    from groundsim.console.desk import Desk
    from groundsim.console.live import Live
    from groundsim.console.playback import Playback
    from groundsim.console.server import build_app
    from interfaces.link import load_client_keys

    if bool(key_file) != bool(service_key):
        raise InputError("--key-file and --service-key go together; give both")
    keys = load_client_keys(key_file, service_key) if key_file and service_key else None
    token = secrets.token_urlsafe(24)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        listener = stack.enter_context(_listen(port))
        if ":" in source and not Path(source).exists():
            live = stack.enter_context(closing(Live(source, keys)))
            app = build_app(live, Desk(live, command, lambda: server.should_exit), token)
        elif command:
            raise InputError(f"{source} is not an endpoint, so it takes no --command")
        else:
            app = build_app(Playback(Path(source)), None, token)
        if token_file:
            _write_private(token_file, token)
        config = uvicorn.Config(
            app, lifespan="off", ws="none", log_level="warning", timeout_graceful_shutdown=5
        )
        if child:
            threading.Thread(target=_end_with_stdin, daemon=True).start()
        typer.echo(f"http://127.0.0.1:{listener.getsockname()[1]}/?token={token}")
        server: uvicorn.Server = uvicorn.Server(config)
        server.run([listener])


@contextmanager
def child_console(
    endpoint: str, may_command: bool, key_file: Path | None, service_key: str | None
) -> Iterator[None]:
    """In a process of its own, which ends when this one does."""
    command = [sys.executable, "-P", "-m", "groundsim", "console", endpoint, "--child"]
    command += ["--command"] * may_command
    command += [f"--key-file={key_file}", f"--service-key={service_key}"] * bool(key_file)
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True) as process:
        assert process.stdout
        if not (url := process.stdout.readline().decode().strip()):
            raise RunError("the console did not start")
        typer.echo(url)
        yield


def _end_with_stdin() -> None:
    while os.read(sys.stdin.fileno(), 1024):
        pass
    os._exit(0)  # It holds nothing that needs closing.


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise InputError(f"cannot serve on port {port}: {cause}; choose another") from None


def _write_private(path: Path, token: str) -> None:
    try:
        path.touch(0o600)
        path.write_text(token, encoding="ascii")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose another --token-file") from None
