"""A file of many OMMs or CDMs: in KVN or XML, as items of JSON, or as rows of CSV."""

import json
import re
from collections.abc import Iterable, Iterator

from interfaces.ephemeris.fields import Field, read_fields, split_at
from interfaces.ephemeris.notes import TOPICS
from interfaces.files.errors import check_count
from interfaces.files.tables import Table, find_table, title_key

_JSON = re.compile(r'\A\s*[\[{]|[{,]\s*"(MEAN_MOTION|TCA)"\s*:', re.IGNORECASE)
_SEPARATED = re.compile(r"\d[,'’ ]\d")


def listed_messages(
    text: str, starts: tuple[str, ...], titles: set[str], numeric: str, most: int
) -> Iterator[Iterable[Field]]:
    """In KVN and XML a message `starts` at one of these keys. A table has two of the `titles`,
    and the keys that match `numeric` may have decimal commas there.
    """
    check_count(max(text.count(starts[0]), text.count("{")), most, "messages")
    if _JSON.search(text[:20_000]):
        return _items(text)
    if table := find_table(text, lambda keys: len(keys & titles) > 1, most):
        return _rows(table, numeric)
    return split_at(read_fields(text), starts, most)


def _items(text: str) -> Iterator[Iterable[Field]]:
    try:
        items = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"line {error.lineno}: the JSON is broken or cut off ({error.msg}); fetch it again"
        ) from None
    except RecursionError:
        raise ValueError("its brackets are nested too deeply for a list of messages") from None
    for count, item in enumerate(items if isinstance(items, list) else [items], start=1):
        if not isinstance(item, dict):
            raise ValueError(f"item {count} of the JSON list is no object; give a list of messages")
        yield _fields(item.items(), f"item {count}")


def _rows(table: Table, numeric: str) -> Iterator[Iterable[Field]]:
    columns = [k for k, t in enumerate(table.titles) if re.fullmatch(numeric, title_key(t), re.I)]
    said = {f"# {key}": topic.noted(table.notes) for key, topic in TOPICS.items()}
    noted = [Field(key, text, "its notes") for key, text in said.items() if text]
    for (line, row), cells in zip(table.rows, table.cells(columns or [0]), strict=True):
        if _SEPARATED.search("|".join(cells)):
            given = [column for column in columns if row[column]]
            (values,) = table._replace(rows=[(line, row)]).numbers(given).tolist()
            for column, value in zip(given, values, strict=True):
                row[column] = repr(value)
        yield _fields(zip(table.titles, row, strict=False), f"line {line}") + noted


def _fields(pairs: Iterable[tuple[str, object]], place: str) -> list[Field]:
    return [
        Field(title_key(title).upper(), str(value).strip(), place)
        for title, value in pairs
        if title_key(title) and value is not None
    ]
