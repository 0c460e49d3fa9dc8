"""Keeps the names that users choose from being taken for formulas, keywords or paths."""

import hashlib
import re
from collections.abc import Sequence

from interfaces.files.cells import csv_text, name_from_csv

__all__ = ["ccsds_text", "csv_text", "file_stem", "file_stems", "name_from_csv"]

_PLAIN_STEM = re.compile(r"[a-z0-9][a-z0-9_-]*")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def ccsds_text(name: str) -> str:
    """On one line, and with no square brackets, which CCSDS readers take for a unit."""
    printable = "".join(c if c.isprintable() else " " for c in name)
    return printable.replace("[", "(").replace("]", ")").strip() or "UNKNOWN"


def file_stem(name: str) -> str:
    """A file name that is safe on any system, and differs for names that differ only in case."""
    if _PLAIN_STEM.fullmatch(name) and not _WINDOWS_DEVICE.fullmatch(name):
        return name
    readable = re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-") or "spacecraft"
    return f"{readable}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def file_stems(names: Sequence[str]) -> dict[str, str]:
    """Like `file_stem`, but capitals stay if no other of these names differs only by them."""
    folded = [name.lower() for name in names]
    return {
        name: name if file_stem(low) == low and folded.count(low) == 1 else file_stem(name)
        for name, low in zip(names, folded, strict=True)
    }
