"""CSV tables as spreadsheets save them: with any delimiter, notes, and either decimal mark."""

import csv
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from interfaces.astro.arrays import Array
from interfaces.files.errors import check_count, excerpt

NAME_KEYS = "spacecraft", "name", "object", "object_name", "satellite", "sat"

_MAX_TITLE_LINES = 100
_PLAIN = re.compile(r"[0-9.eE+-]*")
_NUMBERS = {
    mark: re.compile(
        rf"[-+−]?(?=[.,]?\d)(?:\d*|[1-9]\d{{0,2}}(?:[{other}\s'’]\d{{3}})+)(?:[{mark}]\d*)?"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class Table(NamedTuple):
    """Its methods raise ValueError, with the line and the title."""

    line: int  # of the titles
    delimiter: str
    titles: list[str]
    rows: list[tuple[int, list[str]]]  # each with its line
    notes: list[str]  # the lines above the titles, and those below that start with #

    def cells(self, columns: Sequence[int]) -> list[list[str]]:
        needed, width = max(columns) + 1, len(self.titles)
        for line, row in self.rows:
            if len(row) < needed or any(row[width:]):
                is_split = len(row) > width and self.delimiter == ","
                mend = "with decimal commas, separate the columns by semicolons"
                mend = mend if is_split else "mend the row"
                raise ValueError(f"line {line}: {len(row)} values under {width} titles; {mend}")
        return [[row[column] for column in columns] for _, row in self.rows]

    def numbers(self, columns: Sequence[int]) -> Array:
        """With the one decimal mark that fits them all."""
        rows = self.cells(columns)
        if self.delimiter != ";" and all(_PLAIN.fullmatch("".join(row)) for row in rows):
            with suppress(ValueError):  # Most tables are plain, and this is ten times quicker.
                if np.isfinite(numbers := np.array(rows, dtype=np.float64)).all():
                    return numbers
        cells = [cell for row in rows for cell in row]

        def first(is_so: Sequence[bool] | Array) -> str:
            row, column = divmod(int(np.argmax(is_so)), len(columns))
            title, cell = excerpt(self.titles[columns[column]]), excerpt(rows[row][column])
            return f"line {self.rows[row][0]}: {title} = {cell!r}"

        point, comma = (np.array([bool(f.fullmatch(c)) for c in cells]) for f in _NUMBERS.values())
        if not (point | comma).all():
            raise ValueError(f"{first(~(point | comma))} is not a number; write one")
        if not (point.all() or comma.all()):
            raise ValueError(
                f"{first(~comma)} has a decimal point but {first(~point)} a decimal comma; use one"
            )
        is_marked = ["," in cell or ("." in cell and self.delimiter == ";") for cell in cells]
        if point.all() and comma.all() and any(is_marked):
            raise ValueError(
                f"{first(is_marked)} may have a decimal mark or a thousands separator;"
                " write four decimals"
            )
        plain = (
            str.maketrans(".−", ".-", ", '’") if point.all() else str.maketrans(",−", ".-", ". '’")
        )
        numbers = np.array([float(cell.translate(plain)) for cell in cells])
        if np.isinf(numbers).any():
            raise ValueError(f"{first(np.isinf(numbers))} is too large")
        return numbers.reshape(-1, len(columns))


@lru_cache(maxsize=1024)
def title_key(title: str) -> str:
    """So that `VX (km/s)` reads as vx_km_s."""
    return re.sub(r"[\W_]+", "_", title[:100].casefold()).strip("_")


def find_table(text: str, is_header: Callable[[set[str]], bool], max_rows: int) -> Table | None:
    """Under the first line near the top whose titles, as `title_key` spells them, are a header."""
    for index, line in enumerate(text.split("\n", _MAX_TITLE_LINES)[:_MAX_TITLE_LINES]):
        for delimiter in ",;\t|":
            cells = next(
                csv.reader([line[:20_000]], delimiter=delimiter, skipinitialspace=True), []
            )
            if is_header(set(map(title_key, cells))):
                lines, titles = text.split("\n"), [cell.strip() for cell in cells]
                check_count(sum(map(bool, lines[index + 1 :])), max_rows, "rows")
                return _filled(Table(index + 1, delimiter, titles, [], lines[:index]), lines)
    return None


def _filled(table: Table, lines: list[str]) -> Table:
    """Blank rows and repeated titles are passed over. A name may start with #, as a note does."""
    below = (f"{line}\n" for line in lines[table.line :])
    reader = csv.reader(below, delimiter=table.delimiter, skipinitialspace=True)
    named_width = len(table.titles) if title_key(table.titles[0]) in NAME_KEYS else 0
    try:
        for cells in reader:
            line, row = table.line + reader.line_num, [cell.strip() for cell in cells]
            if row and row[0].startswith("#") and len(row) != named_width:
                table.notes.append(lines[line - 1])
            elif any(row) and row != table.titles:
                table.rows.append((line, row))
    except csv.Error as error:
        raise ValueError(
            f"line {table.line + reader.line_num}: {error}; check the quotes"
        ) from None
    return table
