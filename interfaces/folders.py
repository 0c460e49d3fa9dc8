"""Where the program keeps its own files when the user's home cannot be written."""

import getpass
import os
import tempfile
from pathlib import Path


def private_temporary_folder() -> Path:
    folder = Path(tempfile.gettempdir()) / f"orbitkeeper-{getpass.getuser()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user")  # It holds code and orders.
    return folder
