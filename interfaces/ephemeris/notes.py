"""What a file says of its frame, time scale and centre, in its titles, columns and notes."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from interfaces.ephemeris.fields import Record
from interfaces.ephemeris.frames import FRAME_WORDS, check_centre, frame_named
from interfaces.ephemeris.timescales import SCALE_WORDS, time_scale
from interfaces.files.tables import title_key

_LONGEST_NOTE = 500
_WHOLE = r"(?<![A-Za-z0-9])(?:{})(?![A-Za-z0-9])"
# What the states were before, and the clock of a note's own date, are not the table's.
_ASIDES = re.compile(
    r"\b(?:from|not|since|past)\s+(?:the\s+)?[\w-]+(?:\s+time)?|\btime[ -]series"
    r"|\d:\d\d[\d:.]*\s*(?:UTCG?|GMT)\b(?![+-])",
    re.IGNORECASE,
)
# GPS is also where fixes come from. Such a word names a scale right beside a word for time. Further
# from one it may or may not, unless it plainly describes a thing.
_SYSTEM = r"(GPS|GNSS|GALILEO|GLONASS|BEIDOU|BDS|QZSS|LOCAL|TT|UT|MET)"
_TIME = r"(?:\b(?:time|epoch|date|clock|scale)\w*|\d:\d\d[\d.]*)"
_LINKS = (
    r"(?:(?:is|are|in|as|uses?|given|on|of|the|to|refer\w*|tags?|stamps?|column|base|standard"
    r"|system)\W+)*"
)
_BESIDE_TIME = re.compile(
    rf"\b{_SYSTEM}[\s_-]*(?:system\s+)?time"
    rf"|{_TIME}\W+{_LINKS}{_SYSTEM}\b(?![\s_-]+(?!sec|scale|and|with)[a-z])",
    re.IGNORECASE,
)
_THINGS = r"receiver|fix|sat|position|solution|nav|data|log|orbit|state|measure|antenna|week"
_NEAR_TIME = re.compile(rf"{_TIME}.*\b{_SYSTEM}\b(?![\s_-]+(?:{_THINGS}))", re.IGNORECASE)
_OF_AXES = re.compile(r"frame|coord|axes", re.IGNORECASE)  # In such a note, tod is TOD.


class Topic(NamedTuple):
    name: str
    title: re.Pattern[str]  # of a column or a note that is about nothing else
    words: re.Pattern[str]  # that name one in running text, whether or not it is supported
    spell: Callable[[str], str]  # Raises ValueError if it is not supported.

    def is_titled(self, title: str) -> bool:
        return bool(self.title.fullmatch(title_key(title)))

    def mentions(self, text: str) -> list[str]:
        text = _ASIDES.sub(" ", text[:_LONGEST_NOTE])
        is_of_axes = self is FRAME and _OF_AXES.search(text)
        found = self.words.findall(text.upper() if is_of_axes else text)
        if self is SCALE:
            found += [match[1] or match[2] for match in _BESIDE_TIME.finditer(text)]
            if not found and (match := _NEAR_TIME.search(text)):
                return [match[1], "UTC"]
        return found

    def stated(self, values: Iterable[str] = (), notes: Iterable[str] = ()) -> str | None:
        """By these values, and by notes such as `# Frame: ITRF`. They must agree."""
        labelled = [value for title, value in map(_split, notes) if self.is_titled(title)]
        return self._agreed(name for value in {*values, *labelled} for name in self._names(value))

    def mentioned(self, notes: Iterable[str]) -> str | None:
        """In running text, which counts where nothing is stated."""
        try:
            return self._agreed(name for note in notes for name in self.mentions(note))
        except ValueError as error:
            line = f"`# {self.name.capitalize()}: ...`"
            raise ValueError(f"by its notes, {error}, or state the right one as {line}") from None

    def among(self, *records: Record) -> str | None:
        """By the fields of messages, which a list may title in its own way."""
        return self.stated(f.text for r in records for f in r.values() if self.is_titled(f.key))

    def noted(self, notes: list[str]) -> str | None:
        return self.stated(notes=notes) or self.mentioned(notes)

    def _names(self, value: str) -> list[str]:
        """As in `ECI (J2000)`, a value may say more than the name."""
        return (self.mentions(f"time {value.upper()}") or [value]) if value else []

    def _agreed(self, names: Iterable[str]) -> str | None:
        found = sorted(set(map(self.spell, names)))
        if len(found) > 1:
            raise ValueError(
                f"its {self.name} is both {found[0]} and {found[1]}; keep one"
                + (", or choose one with `frame`" if self is FRAME else "")
            )
        return found[0] if found else None


FRAME = Topic(
    "frame",
    re.compile(
        r"((ref|reference|coord|coordinate|state|position|orbit|output)_?)?frame(_name|_of_reference)?|crs"
        r"|(ref|reference|coord|coordinates?)_?sys(tem)?"
    ),
    re.compile(_WHOLE.format(FRAME_WORDS)),
    frame_named,
)
SCALE = Topic(
    "time system",
    re.compile(r"(time|epoch)_?(sys|system|scale|ref|reference|standard|base|zone|frame)|tz"),
    re.compile(_WHOLE.format(SCALE_WORDS)),
    time_scale,
)
CENTRE = Topic(
    "centre",
    re.compile(r"cent(er|re)(_name|_body)?|central_body|orbit_center"),
    re.compile("(?!)"),  # The Moon in a note is a third body.
    check_centre,
)
TOPICS = {"TIME_SYSTEM": SCALE, "REF_FRAME": FRAME, "CENTER_NAME": CENTRE}  # by their keys in CCSDS


def _split(note: str) -> tuple[str, str]:
    title, value = [*re.split(r"[:=,;\t|]", note[:_LONGEST_NOTE], maxsplit=1), ""][:2]
    return title, value.strip(" \"',;\t|")
