"""The manual's measured tables, which the benchmarks fill in.

A page holds each between two comments. The first names it, and gives the command that fills it:

    <!-- measured keeping: python -m benchmarks.keeping -->
    | Mission | Case | Δv, m/s |
    | --- | --- | --- |
    | `goce` | 255 km to 50 m on 20 mN, for 10 days | 4.367 |
    <!-- end -->

`Table("keeping", "Mission", "Δv, m/s").write("`goce`", "4.367")` sets those columns of that row.
Columns that a benchmark does not name, such as "Case" here, are written in the page itself.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
_MEASURED = re.compile(
    r"^<!-- measured (?P<name>[\w-]+): (?P<command>.+) -->\n(?P<lines>(?:\|.*\n)+)<!-- end -->$",
    re.MULTILINE,
)


def measured() -> Iterator[tuple[Path, re.Match[str]]]:
    """Each measured table of the manual, with its page."""
    for page in sorted(DOCS.rglob("*.md")):
        for match in _MEASURED.finditer(page.read_text(encoding="utf-8")):
            yield page, match


def cells_of(line: str) -> list[str]:
    return [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]


def _line(cells: Iterable[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


class Table:
    """The columns that a benchmark measures. The first `keys` of them identify a row."""

    def __init__(self, name: str, *columns: str, keys: int = 1) -> None:
        self.name, self.columns, self.keys = name, columns, keys
        self._has_printed = False

    def write(self, *cells: object, publish: bool = True) -> None:
        """Prints a row, and sets or appends it in the manual.

        `publish` is false for a run that is not the one described there, such as a shortened one.
        """
        self._print([cells])
        if publish:
            self._store([cells], keeps_others=True)

    def replace(self, rows: Sequence[Sequence[object]], *, publish: bool = True) -> None:
        """As `write`, for all the rows at once. Any other row is removed."""
        self._print(rows)
        if publish:
            self._store(rows, keeps_others=False)

    def _print(self, rows: Sequence[Sequence[object]]) -> None:
        headings = [] if self._has_printed else [self.columns]
        print(*map(_line, [*headings, *rows]), sep="\n", flush=True)
        self._has_printed = True

    def _store(self, rows: Sequence[Sequence[object]], keeps_others: bool) -> None:
        found = {match["name"]: (page, match) for page, match in measured()}
        if self.name not in found:
            raise LookupError(f"no page in {DOCS} has a measured table named {self.name}")
        page, match = found[self.name]
        headings, rule, *body = map(cells_of, match["lines"].splitlines())
        places = [headings.index(column) for column in self.columns]
        stored = {tuple(row[place] for place in places[: self.keys]): row for row in body}
        kept = stored if keeps_others else {}
        for cells in rows:
            key = tuple(map(str, cells[: self.keys]))
            kept[key] = stored.get(key, [""] * len(headings))
            for place, cell in zip(places, cells, strict=True):
                kept[key][place] = str(cell)
        lines = "".join(f"{_line(row)}\n" for row in (headings, rule, *kept.values()))
        start, end = match.span("lines")
        page.write_text(match.string[:start] + lines + match.string[end:], encoding="utf-8")
