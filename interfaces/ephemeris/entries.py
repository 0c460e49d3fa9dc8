"""The objects that a file holds, and the choice of one."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from interfaces.astro.arrays import State
from interfaces.config.environment import Environment
from interfaces.ephemeris.fitting import Propagator
from interfaces.files.errors import excerpt, suggestion

MAX_OBJECTS = 200_000
MAX_STATES = 1_000_000
MAX_AGE_DAYS = 30  # how far a single state or an element set is carried

_ALPHA_5_LETTERS = "abcdefghjklmnpqrstuvwxyz"  # for 10 to 33, in catalogue numbers from 100,000


class Source(Protocol):
    """What a file says of one object's orbit."""

    @property
    def first_ns(self) -> int: ...

    def state_at(self, instant_ns: int, propagate: Propagator, forces: Environment) -> State:
        """In GCRF. `forces` carry a single state. Raises ValueError."""


class Entry(NamedTuple):
    """An object is read only if it is chosen, so a fault in another does no harm."""

    names: tuple[
        str, ...
    ]  # its name, what tells it from other objects, other ids; any may be empty
    frame: str  # as the file spells it
    read: Callable[[], Source]
    is_default: bool = False

    @property
    def label(self) -> str:
        name, *ids = [name for name in dict.fromkeys(self.names) if name] or ["unnamed"]
        return excerpt(f"{name} [{ids[0]}]" if ids else name)


def named(entries: Sequence[Entry], wanted: str) -> list[Entry]:
    """Those with this name, catalogue number or id. An exact spelling goes first."""
    exact = [entry for entry in entries if wanted in entry.names]
    key = _key(wanted)
    return exact or [e for e in entries if any(name and _key(name) == key for name in e.names)]


def choose(entries: Sequence[Entry], wanted: str | None) -> list[Entry]:
    """The entries of one object: several, in a history of element sets. Raises ValueError."""
    if wanted is None:
        found = [entry for entry in entries if entry.is_default] or list(entries)
    elif not (found := named(entries, wanted)):
        raise ValueError(no_such_object(entries, wanted))
    objects = {next(filter(None, (*e.names[1:], *e.names)), ""): e for e in found}
    if len(objects) > 1:
        labels = ", ".join(entry.label for entry in list(objects.values())[:5])
        labels += ", ..." if len(objects) > 5 else ""
        if wanted is None:
            raise ValueError(
                f"it holds several spacecraft, {len(objects):,} in all ({labels});"
                " choose one with `object`"
            )
        raise ValueError(f"several objects have that name ({labels}); give the catalogue number")
    return found


def no_such_object(entries: Sequence[Entry], wanted: str) -> str:
    names = dict.fromkeys(excerpt(next(filter(None, e.names), "")) for e in entries[:5000])
    mend = suggestion(wanted, names) if any(names) else "it names none, so leave `object` out"
    return f"it holds no object {excerpt(wanted)!r}; {mend}"


def catalogue_number(text: str) -> str:
    """In plain digits, also from the Alpha-5 form."""
    text = text.strip()
    if re.fullmatch(rf"[{_ALPHA_5_LETTERS}]\d{{4}}", text.lower()):
        return f"{10 + _ALPHA_5_LETTERS.index(text[0].lower())}{text[1:]}"
    return text.lstrip("0") or text if text.isdecimal() else text


def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", "", catalogue_number(name).casefold())
