"""A file's named values, whether it spells them as `KEY = value` lines or as XML.

The reading is lenient about all that cannot change an orbit: order, case, markers and unknown keys.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple, NoReturn
from xml.parsers import expat

import numpy as np

from interfaces.astro.arrays import Array, IntArray
from interfaces.ephemeris.timescales import elapsed_ns, parse_instants, placed
from interfaces.files.errors import check_count, excerpt

LENGTH_M = {"km": 1e3, "m": 1.0}
SPEED_M_S = {"km/s": 1e3, "m/s": 1.0}
AXES = dict.fromkeys("XYZ", LENGTH_M) | {f"{axis}_DOT": SPEED_M_S for axis in "XYZ"}

_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?", re.ASCII)
_UNIT = re.compile(r"\[([^\[\]]{0,40})\]$")
MARKER = re.compile(r"(META|COVARIANCE|DATA)_(START|STOP)", re.IGNORECASE)
_COMMENT = re.compile(r"COMMENT\b[\s=]*(.*)", re.IGNORECASE)
_NAMES = re.compile(r"OBJECT_|ORIGINATOR|MESSAGE_ID|TRAJ_UNITS")  # which may end in brackets
_XML_PIECE = 1 << 16


class Field(NamedTuple):
    key: str  # in capitals; empty for a line with no key, such as a row of an OEM
    text: str
    place: str
    unit: str = ""

    def refuse(self, cause: str) -> NoReturn:
        raise ValueError(f"{self.place}: {self.key} = {excerpt(self.text)} {cause}")

    def number(self, low: float = -math.inf, high: float = math.inf) -> float:
        value = number(self.text, f"{self.place}: {self.key} =")
        if not low <= value <= high:
            span = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            self.refuse(f"is out of range; it must be {span}")
        return value

    def measure(self, units: Mapping[str, float], low: float = -math.inf) -> float:
        """In SI. With no unit of its own, the field is in the first of these."""
        unit = self.unit.replace(" ", "").lower() or next(iter(units))
        if unit not in units:
            self.refuse(f"is in {excerpt(self.unit)}; give it in {' or '.join(units)}")
        return self.number(low) * units[unit]

    def instant_ns(self, scale: str) -> int:
        return int(instants_of([self], scale)[0])


class Record(dict[str, Field]):
    """The fields that belong together. Asking for one that is absent raises ValueError."""

    def __init__(self, fields: Iterable[Field] = ()) -> None:
        self.comments: list[Field] = []
        for field in fields:
            self.add(field)

    def __missing__(self, key: str) -> NoReturn:
        first = next(iter(self.values()), None)
        where = f" from the block that starts at {first.place}" if first else ""
        raise ValueError(f"{key} is missing{where}; add it")

    def add(self, field: Field) -> None:
        if field.key in self:
            raise ValueError(f"{field.place}: {field.key} is given twice; keep one")
        if field.key == "COMMENT":
            self.comments.append(field)
        elif field.key and field.text and not field.key.startswith("USER_DEFINED"):
            self[field.key] = field

    def vector(self, axes: Mapping[str, Mapping[str, float]]) -> list[float]:
        return [self[key].measure(units) for key, units in axes.items()]

    def instant_ns(self, key: str, scale: str) -> int | None:
        return self[key].instant_ns(scale) if key in self else None

    def text(self, key: str, default: str = "") -> str:
        return self[key].text if key in self else default


def number(text: str, what: str) -> float:
    """Raises ValueError, which starts with `what`."""
    if not _NUMBER.fullmatch(text):
        cause = "has a comma; write a decimal point only" if "," in text else "is not a number"
        raise ValueError(f"{what} {excerpt(text) or 'a blank'} {cause}")
    if not math.isfinite(value := float(text.lower().replace("d", "e"))):
        raise ValueError(f"{what} {excerpt(text)} is too large")
    return value


def numbers(rows: Iterable[tuple[str, list[str]]]) -> Array:
    """Rows of equal length, each with its place."""
    return np.array([[number(cell, f"{place}:") for cell in row] for place, row in rows])


def timed_rows(lines: list[Field], *counts: int) -> tuple[list[Field], Array]:
    """Each line has a time and one of these counts of numbers. Only the first six are kept."""
    times, rows = [], []
    for line in lines:
        words = line.text.split()
        end = 1 + max(
            index * (":" in word) for index, word in enumerate(words or [""])
        )  # of a date
        if len(words) - end not in counts:
            raise ValueError(
                f"{line.place}: {excerpt(line.text)!r} is no state; a row has a time and"
                f" {' or '.join(map(str, counts))} numbers"
            )
        times.append(Field("the time", " ".join(words[:end]), line.place))
        rows.append((line.place, words[end : end + 6]))
    return times, numbers(rows)


def instants_of(fields: list[Field], scale: str) -> IntArray:
    with placed(f"{field.place}: {field.key}" for field in fields):
        return parse_instants([field.text.strip("\"'") for field in fields], scale)


def seconds_after(origin_ns: int, fields: list[Field]) -> IntArray:
    with placed(field.place for field in fields):
        return np.add(elapsed_ns([field.number() for field in fields]), origin_ns)


def is_xml(text: str) -> bool:
    return text[:10_000].lstrip().startswith("<")


def read_fields(text: str) -> Iterator[Field]:
    """In the file's order. In XML, an element's start is a field too, with a key such as `<OSV`."""
    return _xml_fields(text) if is_xml(text) else _line_fields(text)


def keyed(fields: Iterable[Field]) -> Iterator[Field]:
    for field in fields:
        if field.key:
            yield field
        elif not MARKER.fullmatch(field.text):
            line = excerpt(field.text)
            raise ValueError(f"{field.place}: {line!r} is neither KEY = value nor a COMMENT")


def split_at(
    fields: Iterable[Field], starts: tuple[str, ...], most: int
) -> Iterator[Iterable[Field]]:
    """Into runs, of which each but the first starts with one of these keys."""
    count = 0

    def run(field: Field) -> int:
        nonlocal count
        count += field.key in starts
        check_count(count, most, f"or more of {starts[0]}")
        return count

    return (group for _, group in groupby(fields, run))


def _line_fields(text: str) -> Iterator[Field]:
    for count, spaced in enumerate(text.split("\n"), start=1):
        if not (line := spaced.strip()) or line.startswith("#"):
            continue
        key, equals, value = line.partition("=")
        key, value, unit = key.strip().upper(), value.strip(), ""
        if comment := _COMMENT.match(line):
            key, value = "COMMENT", comment[1]
        elif not equals:
            key, value = "", line
        elif not _NAMES.match(key) and (match := _UNIT.search(value[-42:])):
            value, unit = value.removesuffix(match[0]).strip(), match[1]
        yield Field(key, value, f"line {count}", unit)


def _xml_fields(text: str) -> Iterator[Field]:
    parser = expat.ParserCreate()
    found: list[Field] = []
    pieces: list[str] = []
    leaf: Field | None = None

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal leaf
        if leaf:
            found.append(leaf._replace(key=f"<{leaf.key}"))
        unit = attributes.get("units") or attributes.get("unit", "")
        leaf = Field(tag.rpartition(":")[2].upper(), "", f"line {parser.CurrentLineNumber}", unit)
        pieces.clear()

    def end(_: str) -> None:
        nonlocal leaf
        if leaf:
            found.append(Field(leaf.key, "".join(pieces).strip(), leaf.place, leaf.unit))
        leaf = None

    def refuse_entity(*_: object) -> None:
        raise ValueError("it declares XML entities; write their text in place")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = pieces.append, refuse_entity
    text, at, size = text.strip(), 0, _XML_PIECE
    try:
        while at < len(text):
            parser.Parse(text[at : at + size], at + size >= len(text))
            # Expat reads an unfinished tag again with each piece, so those pieces grow.
            at, size = at + size, _XML_PIECE if found else 2 * size
            yield from found
            found.clear()
    except expat.ExpatError as error:
        raise ValueError(
            f"line {error.lineno}: the XML is broken or cut off ({expat.ErrorString(error.code)});"
            " fetch the file again"
        ) from None
