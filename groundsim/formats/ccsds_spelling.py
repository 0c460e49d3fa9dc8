"""Respells a CCSDS file that a person has edited, line for line, for the strict parser."""

import re

from interfaces.files.errors import excerpt

_ODD_SPACE = re.compile("[\t\u00a0\u2000-\u200b\u202f]")
_MARKER = re.compile(r"(META|COVARIANCE)_(START|STOP)|COMMENT\b", re.IGNORECASE)
_QUOTED_OR_SPACED_TIME = re.compile(
    r"""^["']?(\d{4}-[\d-]{3,5})(?:[Tt]| +)(\d\d:\d\d:[\d.]+)[Zz]?["']?"""
)
_ISO = r"\1T\2"
_UNIT = re.compile(r"\[\s*([^\[\]]*?)\s*\]$")
_NUMBER_WITH_COMMA = re.compile(r"(?:^|\s)([-+]?[\d.]+,\d\S*)")
_STATE_KEYS = {"EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"}
_SINGLE_KEYS = _STATE_KEYS | {"CENTER_NAME", "REF_FRAME", "TIME_SYSTEM"}
_FREE_TEXT = re.compile(r"OBJECT_|ORIGINATOR|MESSAGE_ID|CLASSIFICATION|USER_DEFINED")


def standard_spelling(text: str) -> str:
    """Raises ValueError for what the parser would misread without a word."""
    text = _ODD_SPACE.sub(" ", text).replace("−", "-")
    if text.lstrip().startswith("<"):
        return _xml(text.strip())
    seen: set[str] = set()
    lines = []
    for number, line in enumerate(text.split("\n"), start=1):
        try:
            lines.append(_kvn_line(line.strip(), seen))
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    return "\n".join(lines) + "\n"


def _kvn_line(line: str, seen: set[str]) -> str:
    if marker := _MARKER.match(line):
        if marker[1]:
            seen.clear()
        return marker[0].upper() + line[marker.end() :]
    if "=" not in line:
        return _value(line)
    key, value = (part.strip() for part in line.split("=", 1))
    key = key.upper()
    if key in seen and key in _SINGLE_KEYS:
        raise ValueError(f"{key} is given twice; keep one")
    if key != "EPOCH":  # which comes again with each covariance
        seen.add(key)
    if _FREE_TEXT.match(key):
        return f"{key} = {value}"
    unit = _UNIT.search(value)
    if unit and key in _STATE_KEYS and unit[1].lower() not in ("km", "km/s"):
        raise ValueError(f"{key} is in {excerpt(unit[1])}; the standard asks for km and km/s")
    return f"{key} = {_UNIT.sub(lambda unit: f'[{unit[1].lower()}]', _value(value))}"


def _value(text: str) -> str:
    if "," in text and (number := _NUMBER_WITH_COMMA.search(text)):
        raise ValueError(f"{excerpt(number[1])} has a comma; write it with a decimal point only")
    return _QUOTED_OR_SPACED_TIME.sub(_ISO, text)


def _xml(text: str) -> str:
    if "<!ENTITY" in text:
        raise ValueError("it declares XML entities; write their text in place")
    text = re.sub(r'units\s*=\s*"([^"]*)"', lambda unit: f'units="{unit[1].strip().lower()}"', text)
    return re.sub(
        r">([^<>]+)</", lambda leaf: f">{_QUOTED_OR_SPACED_TIME.sub(_ISO, leaf[1].strip())}</", text
    )
