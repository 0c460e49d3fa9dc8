"""The decorator for compiled kernels, and where their machine code is cached."""

import getpass
import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]


def kernel(function: Function) -> Function:
    """Compile a function on first use and cache it."""
    return _compile(function, inline="never")


def inlined(function: Function) -> Function:
    """Like `kernel`, for a small function that sits in another kernel's inner loop."""
    return _compile(function, inline="always")


def is_compiled(package: str) -> bool:
    """Whether a package's kernels are cached, so that a command can announce the wait if not."""
    folder = _cache_folder(package)
    return folder is not None and any(folder.rglob("*.nbi"))


def _compile(function: Function, inline: str) -> Function:
    folder = _cache_folder(function.__module__.partition(".")[0])
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        jit = numba.njit(cache=folder is not None, nogil=True, error_model="numpy", inline=inline)
        return cast(Function, jit(function))
    finally:
        numba.config.CACHE_DIR = users_folder


@cache
def _cache_folder(package: str) -> Path | None:
    """A writable folder outside the install, named for the source of the package's kernels.

    numba notices a change only in a kernel's own file, not in those of the kernels it calls.
    """
    digest = hashlib.sha256(str(_ROOT).encode())
    for name in sorted({package, "interfaces"}):
        for path in sorted((_ROOT / name).rglob("*.py")):
            source = path.read_bytes()
            if b"@kernel" in source or b"@inlined" in source or path.name == "constants.py":
                digest.update(source)
    for root in (_users_cache, _private_temporary_folder):
        try:
            folder = root() / f"{package}-{digest.hexdigest()[:16]}"
            folder.mkdir(parents=True, exist_ok=True)
        except (OSError, RuntimeError, KeyError):
            continue
        if os.access(folder, os.W_OK):
            return folder
    return None


def _users_cache() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(chosen or Path.home() / ".cache") / "orbitkeeper"


def _private_temporary_folder() -> Path:
    folder = Path(tempfile.gettempdir()) / f"orbitkeeper-{getpass.getuser()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and folder.lstat().st_uid != os.getuid():
        raise PermissionError(f"{folder} belongs to another user")  # The cache holds code.
    return folder
