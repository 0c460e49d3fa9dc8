"""The restart file of a service that was given none."""

import os
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

from fsw.service.checkpoint import RestartFile
from interfaces.files import InputError
from interfaces.folders import private_temporary_folder

_LOCK_WAIT_S = 0.2  # Short, because a file that is in use is no mistake here.


def open_default_file(flight_name: str) -> RestartFile | None:
    """None if no folder can be written."""
    for folder in (_users_state_folder, private_temporary_folder):
        with suppress(OSError, RuntimeError, KeyError):
            return _open_unused(folder(), flight_name)
    return None


def _users_state_folder() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "orbitkeeper"


def _open_unused(folder: Path, flight_name: str) -> RestartFile:
    """Services that were started alike get a file each, and first those that a kill has left."""
    left = sorted(folder.glob(f"{flight_name}-*.state"))
    numbered = (folder / f"{flight_name}-{number}.state" for number in count(1))
    paths = chain(left, (path for path in numbered if path not in left))
    while True:
        with suppress(InputError):
            return RestartFile(next(paths), _LOCK_WAIT_S)
