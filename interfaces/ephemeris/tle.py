"""Two-line element sets, alone or in a list, with or without a line for the name."""

import re
from datetime import datetime, timedelta
from functools import partial

from interfaces.ephemeris.element_sets import ElementSet
from interfaces.ephemeris.entries import MAX_OBJECTS, Entry, catalogue_number
from interfaces.ephemeris.fields import Field, Record
from interfaces.files.errors import check_count

_LINE_LENGTH = 69
_ELEMENT_LINE = re.compile(r"[12] +\w{1,5}[A-Z]? .{30}", re.IGNORECASE)
_ANGLE = r" *-?\d{0,3}\.\d{4}"
# A small value may take the sign's column for a second digit of its exponent.
_EXPONENTIAL = r"([ +-])([ \d]{5})([ +-]\d)|()(\d{5})(-\d\d)| {8}"
# Each field's line, first and last column as the format counts them, and form.
_LAYOUT = {
    "EPOCH": (1, 19, 32, r"\d\d *\d{1,3}\.\d{8}"),
    "MEAN_MOTION_DOT": (1, 34, 43, r"[ +\d-]\.\d{8}| {10}"),
    "MEAN_MOTION_DDOT": (1, 45, 52, _EXPONENTIAL),
    "BSTAR": (1, 54, 61, _EXPONENTIAL),
    "EPHEMERIS_TYPE": (1, 63, 63, r"[ \d]"),
    "INCLINATION": (2, 9, 16, _ANGLE),
    "RA_OF_ASC_NODE": (2, 18, 25, _ANGLE),
    "ECCENTRICITY": (2, 27, 33, r" *\d+"),
    "ARG_OF_PERICENTER": (2, 35, 42, _ANGLE),
    "MEAN_ANOMALY": (2, 44, 51, _ANGLE),
    "MEAN_MOTION": (2, 53, 63, r"[ \d]{2}\.\d{8}"),
}

_Line = tuple[int, str]  # with its number in the file


def tle_entries(text: str) -> list[Entry]:
    check_count(text.count("\n2 "), MAX_OBJECTS, "element sets")
    sets: list[tuple[str, list[_Line]]] = []
    name, is_open = "", False
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if not line or line.startswith("#"):
            continue
        if is_open and line.startswith("2 "):
            sets[-1][1].append((number, line.upper()))
            is_open = False
            continue
        if is_open := bool(_ELEMENT_LINE.match(line)):
            sets.append((name, [(number, line.upper())]))
        name = "" if is_open else line.removeprefix("0 ")
    if not sets:
        raise ValueError("this is no TLE; copy both lines again with all their spaces")
    return [Entry(_names(name, lines[0][1]), "TEME", partial(_read, lines)) for name, lines in sets]


def _names(name: str, line: str) -> tuple[str, ...]:
    launch = line[9:17].strip()
    is_launch = re.fullmatch(r"\d{5}[A-Z]+", launch, re.ASCII)
    designator = f"{_year(launch[:2])}-{launch[2:]}" if is_launch else ""
    return name, catalogue_number(line[2:7]), designator


def _year(digits: str) -> int:
    return int(digits) + (1900 if int(digits) >= 57 else 2000)


def _read(lines: list[_Line]) -> ElementSet:
    if not lines[0][1].startswith("1"):
        raise ValueError(f"line {lines[0][0]} is out of place; a TLE starts with its line 1")
    if len(lines) != 2:
        raise ValueError(f"line {lines[0][0]}: a TLE has two lines, not 1; copy it again")
    record = Record()
    for index, (number, line) in enumerate(lines, start=1):
        place = f"line {number}"
        if len(line) != _LINE_LENGTH:
            raise ValueError(
                f"{place} has {len(line)} characters, and a TLE's has {_LINE_LENGTH};"
                " copy it again with all its spaces"
            )
        for key, (owner, first, last, form) in _LAYOUT.items():
            if owner == index:
                field = Field(key, line[first - 1 : last], place)
                if line[first - 2] != " " or not (match := re.fullmatch(form, field.text, re.A)):
                    field.refuse(f"is misspelt or out of place in columns {first} to {last}")
                record.add(field._replace(text=_plain(field, match)))
        checksum = sum(int(c) if c in "0123456789" else c == "-" for c in line[:-1]) % 10
        if str(checksum) != line[-1]:
            raise ValueError(
                f"{place} ends in {line[-1]} but its checksum is {checksum};"
                " copy it again, or mend the last digit if you edited it"
            )
    if len({catalogue_number(line[2:7]) for _, line in lines}) > 1:
        raise ValueError("the two lines of the TLE are for different satellites; copy it again")
    return ElementSet.from_record(record)


def _plain(field: Field, match: re.Match[str]) -> str:
    """The field as an OMM would spell it."""
    if field.key == "EPOCH":
        year, day = _year(field.text[:2]), float(field.text[2:])
        moment = datetime(year, 1, 1) + timedelta(days=day - 1)
        if not 1 <= day < 367:  # Sets are issued with day 366 of a common year.
            field.refuse("is out of range; the day of the year must be from 1 to 366")
        return moment.isoformat()
    if field.key == "ECCENTRICITY":
        return f"0.{field.text.replace(' ', '0')}"
    if match.re.pattern == _EXPONENTIAL:
        sign, digits, exponent = [g for g in match.groups() if g is not None] or ("", "0", "0")
        return f"{sign.strip()}0.{digits.replace(' ', '0')}e{exponent.strip()}"
    return field.text.strip()
