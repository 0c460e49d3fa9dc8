"""The decorator for compiled kernels, and where their machine code is cached."""

import hashlib
import os
import pickle
import re
import shutil
import sys
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import IndexDataCacheFile
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.serialize import dumps
from numba.core.types.misc import unliteral

from interfaces.folders import private_temporary_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_DECORATOR = re.compile(rb"^@(?:kernel|subroutine|inlined)\b|\bkernel\(\w+\)", re.MULTILINE)
_IMPORT = re.compile(r"^ *(?:from (\S+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_TOLD_EVERY = 8  # subroutines, which is about every two seconds

# By package: each subroutine, and whether this process has compiled it.
_subroutines: dict[str, dict[Callable[..., Any], bool]] = defaultdict(dict)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A kernel's cache, in which whatever is damaged counts as absent and is compiled again.

    numba writes with no fsync, so a power cut can leave a file empty, or zeros in machine code.
    """

    def save(self, key: object, data: object) -> None:
        code = dumps(data)
        with suppress(OSError):  # A full disk costs only the next start's time.
            super().save(key, (key, zlib.crc32(code), code))

    def load(self, key: object) -> object:
        with suppress(Exception):  # Unpickling damaged bytes can raise anything.
            stored_key, checksum, code = super().load(key)
            if stored_key == key and checksum == zlib.crc32(code):
                return pickle.loads(code)
        return None

    def _load_index(self) -> object:
        with suppress(Exception):
            return super()._load_index()
        return {}


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    """A subroutine's code, which becomes machine code only as part of a kernel.

    numba would assemble it too, with all that it calls, and so again at each level of calls.
    """

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # This keeps the copy that callers link.
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class _SubroutineCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> object:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        compiled = super().compile_extra(function)
        _tell_progress(function)
        return compiled


def _tell_progress(function: Callable[..., Any]) -> None:
    """So whatever has to wait for a large kernel says why: a command, a service or a notebook."""
    done = _subroutines[package := _package_of(function)]
    was_done, done[function] = done[function], True
    if not was_done and (count := sum(done.values())) % _TOLD_EVERY == 0:
        with suppress(OSError):
            print(f"{package}: compiling, only this once: {count} of {len(done)}", file=sys.stderr)


def _package_of(function: Callable[..., Any]) -> str:
    return function.__module__.partition(".")[0]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and cache it."""
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    folder = _cache_folder(_package_of(function))
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(cache=bool(folder), nogil=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    if folder:
        compiled._cache._cache_file.__class__ = _CheckedFiles
    return cast(Function, compiled)


def _interpreted(function: Function) -> Function:
    """As in compiled code, a record's fields are attributes, and an overflow is quiet."""

    def as_records(value: Any) -> Any:
        has_fields = isinstance(value, np.ndarray) and value.dtype.names
        return value.view(np.recarray) if has_fields else value

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(as_records, arguments), **keywords)

    return cast(Function, call)


def subroutine(function: Function, **options: bool) -> Function:
    """A part of kernels, which compiles sooner than a kernel would. To Python it stays plain."""
    if numba.config.DISABLE_JIT:
        return function
    _subroutines[_package_of(function)][function] = False
    options["no_cpython_wrapper"] = True
    compiled = numba.njit(pipeline_class=_SubroutineCompiler, **_OPTIONS, **options)(function)
    typed = compiled.get_call_template  # It would compile anew for each constant argument.
    compiled.get_call_template = lambda args, keys: typed([*map(unliteral, args)], keys)
    vars(function).update(_compiled=compiled, _numba_type_=numba.typeof(compiled))
    return function


def inlined(function: Function) -> Function:
    """A small `subroutine` that sits in an inner loop."""
    return subroutine(function, forceinline=True)


def is_compiled(package: str) -> bool:
    """Whether a package's kernels are cached, or many processes would each compile them."""
    if numba.config.DISABLE_JIT:
        return True
    folder = _cache_folder(package)
    indexes = folder.rglob("*.nbi") if folder else ()
    return any(any(index.read_bytes()) for index in indexes)


def kernel_sources(root: Path, package: str) -> list[Path]:
    """The package's modules with kernels, all that they import, and the data files they name."""
    modules = (root / package).rglob("*.py")
    waiting = [path for path in modules if _DECORATOR.search(path.read_bytes())]
    found: set[Path] = set()
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            if path.suffix == ".py":
                waiting += _used_by(path, root)
    return sorted(found)


def _used_by(module: Path, root: Path) -> Iterator[Path]:
    """By a pattern, since parsing every module would slow each start."""
    source = module.read_text(encoding="utf-8")
    for origin, names in _IMPORT.findall(source):
        dots = len(origin) - len(origin.lstrip("."))
        base = (module.parents[dots - 1] if dots else root).joinpath(*origin.split("."))
        places = [base.joinpath(*name.split(".")) for name in re.findall(r"\w[\w.]*", names)]
        for place in filter(lambda place: place != root, (base, *places)):
            yield from filter(Path.is_file, (place.with_suffix(".py"), place / "__init__.py"))
    for table in (*module.parent.glob("*.*"), *module.parent.glob("data/*.*")):
        if table.suffix != ".py" and (table.stem == module.stem or table.name in source):
            yield table


@cache
def _cache_folder(package: str) -> Path | None:
    """A writable folder outside the install, named for all that the package's kernels use.

    numba notices a change only in a kernel's own file, yet it compiles in the kernels, constants
    and tables that it takes from other files.
    """
    digest = hashlib.sha256(str(_ROOT).encode())
    for path in kernel_sources(_ROOT, package):
        digest.update(path.read_bytes())
    read_only = None
    for root in (_users_cache, private_temporary_folder):
        try:
            folder = root() / f"{package}-{digest.hexdigest()[:16]}"
            folder.mkdir(parents=True, exist_ok=True)
            if read_only and not any(folder.iterdir()):  # numba reads only where it can write.
                shutil.copytree(read_only, folder, dirs_exist_ok=True)
        except (OSError, RuntimeError, KeyError):
            continue
        if os.access(folder, os.W_OK):
            return folder
        read_only = folder
    return None


def _users_cache() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(chosen or Path.home() / ".cache") / "orbitkeeper"
