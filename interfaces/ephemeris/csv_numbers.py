"""Reads a table's numbers with a decimal point or a decimal comma, whichever the table uses."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from interfaces.astro.arrays import Array
from interfaces.files.errors import excerpt

_PLAIN = re.compile(r"[0-9.eE+-]*")
_OTHER_MARK = {".": ",", ",": "."}


def _pattern(decimal: str) -> re.Pattern[str]:
    group = re.escape(_OTHER_MARK[decimal]) + r"\s'’"
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)"
    return re.compile(rf"[-+−]?(?=[.,]?\d){whole}(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?")


_NUMBERS = {mark: _pattern(mark) for mark in _OTHER_MARK}


def parse_numbers(
    rows: Sequence[Sequence[str]], lines: Sequence[int], titles: Sequence[str], delimiter: str
) -> Array:
    """Raises ValueError, with the line and column, for a cell that is no clear number."""
    if delimiter != ";" and all(_PLAIN.fullmatch("".join(row)) for row in rows):
        with suppress(ValueError):  # Most tables are plain, and this is ten times quicker.
            if np.isfinite(numbers := np.array(rows, dtype=np.float64)).all():
                return numbers
    evidence: dict[str, str] = {}
    unclear = None
    for line, row in zip(lines, rows, strict=True):
        for title, cell in zip(titles, row, strict=True):
            point, comma = _NUMBERS["."].fullmatch(cell), _NUMBERS[","].fullmatch(cell)
            if point and comma:
                if "," in cell or ("." in cell and delimiter == ";"):
                    unclear = unclear or _place(line, title, cell)
            elif not (point or comma):
                raise ValueError(f"{_place(line, title, cell)} is not a number; write one")
            elif (mark := "." if point else ",") not in evidence:
                evidence[mark] = _place(line, title, cell)
    if len(evidence) > 1:
        raise ValueError(
            f"{evidence['.']} has a decimal point but {evidence[',']} a decimal comma; use one"
        )
    if unclear and not evidence:
        raise ValueError(
            f"{unclear} may have a decimal mark or a thousands separator; write four decimals"
        )
    mark = next(iter(evidence), ".")
    plain = str.maketrans({mark: ".", "−": "-"} | dict.fromkeys(_OTHER_MARK[mark] + " '’"))
    numbers = np.array([[float(cell.translate(plain)) for cell in row] for row in rows])
    for row, column in np.argwhere(~np.isfinite(numbers)):
        raise ValueError(f"{_place(lines[row], titles[column], rows[row][column])} is too large")
    return numbers


def _place(line: int, title: str, cell: str) -> str:
    return f"line {line}: {excerpt(title)} = {excerpt(cell)!r}"
