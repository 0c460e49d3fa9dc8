"""The error that bad input raises, and the phrases that its messages share."""

import difflib
from collections.abc import Iterable

_MAX_CHOICES = 24


class InputError(Exception):
    """The message names the file, the key or line, and the mend. Commands print it and exit 2."""


def closest(word: str, choices: Iterable[str]) -> str | None:
    by_folded = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(word.strip().casefold()[:100], by_folded, n=1, cutoff=0.7)
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The mend for a word that is not among the choices: the nearest one, or else the list."""
    choices = list(choices)
    if match := closest(word, choices):
        return f"did you mean {match!r}?"
    more = ", ..." if len(choices) > _MAX_CHOICES else ""
    return f"choose from {', '.join(choices[:_MAX_CHOICES])}{more}"


def excerpt(text: str, length: int = 60) -> str:
    """Short, and with no control character that could drive a terminal."""
    shown = "".join(c if c.isprintable() else " " for c in text[:length])
    return shown + ("..." if len(text) > length else "")


def check_count(count: int, most: int, what: str) -> None:
    if count > most:
        raise ValueError(f"it has {count:,} {what}, and the limit is {most:,}; shorten it")
