"""Reads TOML, and shows the line where it breaks."""

import re
import tomllib
from os import PathLike
from typing import Any

from interfaces.files.errors import InputError, excerpt
from interfaces.files.text import read_text
from interfaces.files.validation import ModelT, validate

MAX_DEPTH = 32
MAX_VALUES = 300_000

# A string that is never closed runs to the end, so that no text is searched twice.
_STRING_OR_COMMENT = (
    r'''"""(?:\\.?|[^\\"]++|"(?!""))*+"{0,5}|\'\'\'(?:[^']++|'(?!''))*+'{0,5}'''
    r"""|"(?:\\[^\n]?|[^"\\\n]++)*+"?|'[^'\n]*+'?|#[^\n]*+"""
)
_STRING_COMMENT_OR_ODD_SPACE = re.compile(
    _STRING_OR_COMMENT + r"|(?P<space>[\u00a0\u2000-\u200b\u202f\u3000])", re.DOTALL
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_DEPTH}}}")
_LONG_NUMBER = re.compile(r"(?<![\w.])[\w.]{1000}")
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")

# What people type that TOML does not allow, the most telling sign first.
_MENDS = (
    (r"[“”‘’„]", 'use straight quotes (")'),
    (r"[−–]\d", "use a plain hyphen as the minus sign"),
    (r'"[^"]*\\', "write a path with / or in single quotes"),
    (r"=\s*\d+[./]\d+[./]\d+", "write a date as 2026-01-31T12:00:00Z"),
    (r"=\s*\d{4}-\d", "write a date as 2026-01-31T12:00:00Z"),
    (r"=\s*[-+]?[\d.]+,\d", "write a number with a decimal point and no thousands separator"),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "put a digit on each side of the decimal point"),
    (r"=\s*[-+]?0\d", "drop the leading zero"),
    (r"=\s*[-+]?[\d.]+(e[-+]?\d+)? *(?!e[-+]?\d)[a-zA-Z°%]", "drop the unit; the key names it"),
    (r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b", "write true or false"),
    (r"=\s*(?!true|false)[^\W\d]", "put text in double quotes"),
    (r"\{[^}]*$", "keep a { ... } table on one line"),
    (r"^[\w\s]+:", "write key = value"),
)


def load_toml(model: type[ModelT], path: str | PathLike[str]) -> ModelT:
    return validate(model, parse_toml(read_text(path), str(path)), str(path))


def parse_toml(text: str, source: str) -> dict[str, Any]:
    text = _STRING_COMMENT_OR_ODD_SPACE.sub(lambda m: " " if m["space"] else m[0], text)
    _check_text(text, source)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(str(error), text, source)) from None
    except RecursionError:
        raise InputError(f"{source}: brackets are nested too deeply; flatten them") from None
    except ValueError:
        raise InputError(f"{source}: a number has too many digits; shorten it") from None
    _check_depth(data, source)
    return data


def _check_text(text: str, source: str) -> None:
    """Refuses at once what would take the parser, or the checks after it, minutes."""
    bare = _STRING_COMMENT_OR_ODD_SPACE.sub(lambda m: "s" + "\n" * m[0].count("\n"), text)
    for form, cause in (
        (_LONG_KEY, f"a key has more than {MAX_DEPTH} dotted parts"),
        (_LONG_NUMBER, "a number has too many digits, or a key too many letters"),
    ):
        if match := form.search(bare):
            line = 1 + bare.count("\n", 0, match.start())
            raise InputError(f"{source}, line {line}: {cause}; shorten it")
    dotted = sum(key.count(".") for key in re.findall(r"(?m)^[^=\n]*+(?==)|^[ \t]*+\[.*", bare))
    if dotted + sum(map(bare.count, "=,[")) > MAX_VALUES:
        raise InputError(f"{source}: it has more than {MAX_VALUES:,} keys and values; shorten it")


def _check_depth(data: dict[str, Any], source: str) -> None:
    level: list[Any] = [data]
    for _ in range(MAX_DEPTH):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise InputError(
            f"{source}: tables and lists are nested too deeply, over {MAX_DEPTH}; flatten them"
        )


def _explain(message: str, text: str, source: str) -> str:
    lines = text.rstrip("\n").split("\n")
    place = _PLACE.search(message)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    line = lines[number - 1].strip()[:1000]
    cause = _PLACE.sub("", message)
    if re.search("overwrite|twice|Duplicate", cause):
        mend = "give each key and table once"
    else:
        mend = next((mend for sign, mend in _MENDS if re.search(sign, line)), "mend the TOML there")
    cause = excerpt(cause[:1].lower() + cause[1:], 100)
    return f"{source}, line {number}: {cause}; {mend}\n    {excerpt(line, 160)}"
