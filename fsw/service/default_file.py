"""The restart file of a service that was given none."""

import os
import re
from contextlib import closing, suppress
from pathlib import Path

from fsw.service.checkpoint import RestartFile
from interfaces.files import InputError
from interfaces.folders import private_temporary_folder

_LOCK_WAIT_S = 0.2  # Short, because a file that is in use is no mistake here.


def open_default_file(flight_name: str, endpoint: str) -> RestartFile | None:
    """None if no folder can be written."""
    for folder in (_users_state_folder, private_temporary_folder):
        with suppress(OSError, RuntimeError, KeyError):
            return _open(folder(), flight_name, re.sub(r"\W+", "-", endpoint))
    return None


def _users_state_folder() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "orbitkeeper"


def _open(folder: Path, flight_name: str, place: str) -> RestartFile:
    """Each endpoint has its own. One with none yet takes over any that a kill has left."""
    own = RestartFile(folder / f"{flight_name}-{place}.state")
    for path in sorted(folder.glob(f"{flight_name}-*.state")):
        if not own.path.exists():
            with suppress(InputError, OSError), closing(RestartFile(path, _LOCK_WAIT_S)) as left:
                if left.is_stale:
                    own.mark_stale()
                path.rename(own.path)
                left.remove()
    return own
