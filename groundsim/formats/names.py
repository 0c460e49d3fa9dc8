"""Keeps the names that users choose from being taken for formulas, keywords or paths."""

import hashlib
import re

_FORMULA = re.compile(r"'*\s*[=+\-@]")
_PLAIN_STEM = re.compile(r"[a-z0-9][a-z0-9_-]*")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def csv_text(text: str) -> str:
    """With the apostrophe that stops a spreadsheet from running it, if it needs one."""
    return f"'{text}" if _FORMULA.match(text) else text


def name_from_csv(cell: str) -> str:
    """The inverse of `csv_text`."""
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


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
