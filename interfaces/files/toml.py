"""Reads TOML, and shows the line where it breaks."""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

from interfaces.files.errors import InputError, excerpt
from interfaces.files.text import read_text
from interfaces.files.validation import ModelT, validate

MAX_DEPTH = 32
MAX_VALUES = 300_000

# A string that is never closed runs to the end, so that no text is searched twice.
_STRING_COMMENT_OR_ODD_SPACE = re.compile(
    r'''"""(?:\\.?|[^\\"]++|"(?!""))*+"{0,5}|\'\'\'(?:[^']++|'(?!''))*+'{0,5}'''
    r"""|"(?:\\[^\n]?|[^"\\\n]++)*+"?|'[^'\n]*+'?|#[^\n]*+"""
    r"|(?P<space>[\u00a0\u2000-\u200b\u202f\u3000])",
    re.DOTALL,
)
_TOO_LONG = re.compile(rf"(?P<key>\.[ \t]*+[\w-]++[ \t]*+){{{MAX_DEPTH}}}|(?<![\w.])\w{{1000}}")
_TOO_DEEP = f"tables and lists are nested too deeply, over {MAX_DEPTH}; flatten them"
# How to write each kind of value, by how the error or the faulty line shows which was meant.
_MENDS = {
    r"^(Cannot (overwrite|declare)|Duplicate)": "give each key and table once",
    r"\{[^}]*$": "keep a { ... } table on one line",
    r"=\s*(\d+[./]\d+[./]|\d{4}-)\d": "write a date as 2026-01-31T12:00:00Z",
    r"=\s*[^\s\d.+−–\[{-]": "write true or false, text in straight double quotes, or a path in"
    " single quotes",
    r"=": "write a number as -7100.5, with a digit on each side of a decimal point; drop the unit",
}


def load_toml(model: type[ModelT], path: str | PathLike[str]) -> ModelT:
    return validate(model, parse_toml(read_text(path), str(path)), str(path))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    text = _STRING_COMMENT_OR_ODD_SPACE.sub(lambda m: " " if m["space"] else m[0], text)
    _check_size(text, source)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}, {_explain(str(error), text)}") from None
    except RecursionError:
        raise InputError(f"{source}: {_TOO_DEEP}") from None
    level: list[Any] = [data]
    for _ in range(MAX_DEPTH):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise InputError(f"{source}: {_TOO_DEEP}")
    return data


def _check_size(text: str, source: str) -> None:
    """Refuses at once what would take the parser, or the checks after it, minutes."""
    bare = _STRING_COMMENT_OR_ODD_SPACE.sub(lambda m: "s" + "\n" * m[0].count("\n"), text)
    if match := _TOO_LONG.search(bare):
        cause = "a number has too many digits"
        cause = f"a key has more than {MAX_DEPTH} dotted parts" if match["key"] else cause
        raise InputError(f"{source}, line {1 + bare.count(chr(10), 0, match.start())}: {cause}")
    dotted = sum(key.count(".") for key in re.findall(r"(?m)^[^=\n]*+(?==)|^[ \t]*+\[.*", bare))
    if dotted + sum(map(bare.count, "=,[")) > MAX_VALUES:
        raise InputError(f"{source}: it has more than {MAX_VALUES:,} keys and values; shorten it")


def _explain(message: str, text: str) -> str:
    lines, (cause, _, place) = text.rstrip("\n").split("\n"), message.rpartition(" (at ")
    number = min([*map(int, re.findall(r"line (\d+)", place)), len(lines)])
    line = lines[number - 1].strip()[:1000]
    mends = (mend for sign, mend in _MENDS.items() if re.search(sign, f"{cause[:20]} {line}"))
    cause, mend = excerpt(cause[:1].lower() + cause[1:], 100), next(mends, "write key = value")
    return f"line {number}: {cause}; {mend}\n    {excerpt(line, 160)}"


def plain(value: Any) -> Any:
    """A deep copy of a program's tables as TOML would give them, with no None, numpy or Path."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, PathLike):
        return fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
