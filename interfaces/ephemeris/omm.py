"""Orbit mean-elements messages in KVN, XML, JSON and CSV, with one object or a list."""

import json
import re
from collections.abc import Iterator
from functools import lru_cache, partial

from interfaces.ephemeris.csv_header import DELIMITERS, MAX_TITLE_LINES, cells_of, table_rows
from interfaces.ephemeris.csv_numbers import parse_numbers
from interfaces.ephemeris.element_sets import ElementSet
from interfaces.ephemeris.entries import MAX_OBJECTS, Entry, catalogue_number, check_count
from interfaces.ephemeris.fields import Field, Record, read_fields
from interfaces.ephemeris.notes import CENTRE, FRAME, SCALE, title_key

_KEYS = [re.compile(key, re.IGNORECASE) for key in ("MEAN.MOTION", "RA.OF.ASC.NODE")]
_JSON_KEY = re.compile(r'"MEAN_MOTION"\s*:', re.IGNORECASE)
_TOPICS = {"TIME_SYSTEM": SCALE, "REF_FRAME": FRAME, "CENTER_NAME": CENTRE}
_ELEMENTS = (
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
)


def is_bare_omm(text: str) -> bool:
    """JSON and CSV need not say that they are an OMM."""
    return all(key.search(text[:20_000]) for key in _KEYS)


def omm_entries(text: str) -> list[Entry]:
    counts = text.count("MEAN_ANOMALY") // 2, text.count("CCSDS_OMM_VERS"), text.count("{")
    check_count(max(counts), MAX_OBJECTS, "objects")
    if _JSON_KEY.search(text[:20_000]) or text.lstrip().startswith(("[", "{")):
        entries = [_entry(record) for record in _json_records(text)]
    elif header := _csv_header(text):
        entries = list(_csv_entries(text.split("\n"), *header))
    else:
        entries = [_entry(record) for record in _messages(text)]
    check_count(len(entries), MAX_OBJECTS, "objects")
    if not entries:
        raise ValueError("it holds no element set; check the file")
    return entries


def _entry(record: Record, delimiter: str = "") -> Entry:
    number = catalogue_number(record.text("NORAD_CAT_ID"))
    names = record.text("OBJECT_NAME"), number, record.text("OBJECT_ID")
    return Entry(names, "TEME", partial(_read, record, delimiter))


def _read(record: Record, delimiter: str) -> ElementSet:
    for key, topic in _TOPICS.items():
        fields = [each for each in record.values() if _standard_key(each.key) == key]
        if stated := topic.stated(each.text for each in fields):
            record[key] = fields[0]._replace(text=stated)
    if delimiter:  # A spreadsheet may have written decimal commas.
        keys = [key for key in _ELEMENTS if key in record]
        line = int(record["EPOCH"].place.removeprefix("line "))
        (values,) = parse_numbers([[record[key].text for key in keys]], [line], keys, delimiter)
        for key, value in zip(keys, values.tolist(), strict=True):
            record[key] = record[key]._replace(text=repr(value))
    return ElementSet.from_record(record)


@lru_cache
def _standard_key(title: str) -> str | None:
    """A table or a list may have a title of its own for its time system, frame or centre."""
    return next(
        (k for k, topic in _TOPICS.items() if topic.title.fullmatch(title_key(title))), None
    )


def _messages(text: str) -> list[Record]:
    records = [Record()]
    for field in read_fields(text):
        if field.key in ("CCSDS_OMM_VERS", "<OMM", "<SEGMENT"):
            records.append(Record())
        elif field.key and not field.key.startswith(("<", "USER_DEFINED")):
            records[-1].add(field)
    return [record for record in records if "EPOCH" in record] or records[-1:]


def _json_records(text: str) -> Iterator[Record]:
    try:
        items = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"line {error.lineno}: the JSON is broken or cut off ({error.msg}); fetch it again"
        ) from None
    except RecursionError:
        raise ValueError("its brackets are nested too deeply for an OMM") from None
    for count, item in enumerate(items if isinstance(items, list) else [items], start=1):
        if not isinstance(item, dict):
            raise ValueError(f"item {count} of the JSON list is no object; give a list of OMMs")
        record = Record()
        for key, value in item.items():
            if value is not None:
                record.add(Field(key.strip().upper(), str(value).strip(), f"item {count}"))
        yield record


def _csv_header(text: str) -> tuple[int, str, list[str]] | None:
    """Its line, delimiter and titles."""
    for number, line in enumerate(text.split("\n", MAX_TITLE_LINES)[:MAX_TITLE_LINES], start=1):
        for delimiter in DELIMITERS:
            titles = cells_of(line, delimiter)
            if {"MEAN_MOTION", "EPOCH"} <= set(_keys(titles)):
                return number, delimiter, titles
    return None


def _keys(titles: list[str]) -> list[str]:
    return [title.upper().replace(" ", "_") for title in titles]


def _csv_entries(
    lines: list[str], header_line: int, delimiter: str, titles: list[str]
) -> Iterator[Entry]:
    check_count(len(lines) - header_line - 1, MAX_OBJECTS, "rows")
    keys = _keys(titles)
    needed = 1 + max(keys.index(key) for key in keys if key in _ELEMENTS)
    notes = lines[: header_line - 1]
    noted = {
        key: each.stated(notes=notes) or each.mentioned(notes) for key, each in _TOPICS.items()
    }
    for place, row in table_rows(lines, header_line, delimiter, titles, needed):
        record = Record()
        for key, cell in zip(keys, row, strict=False):
            if key:
                record.add(Field(key, cell, f"line {place}"))
        record |= {f"# {key}": Field(key, text, "its notes") for key, text in noted.items() if text}
        yield _entry(record, delimiter)
