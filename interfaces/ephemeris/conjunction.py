"""What a Conjunction Data Message (CCSDS 508.0) says: two states, covariances and a radius."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from os import PathLike

import numpy as np

from interfaces.astro.arrays import Array
from interfaces.ephemeris.cdm import Cdm, identity, newest_cdms
from interfaces.ephemeris.entries import named
from interfaces.ephemeris.fields import Field, Record
from interfaces.ephemeris.reading import blaming, format_of, tidy
from interfaces.ephemeris.timescales import instant_of, utc_text
from interfaces.files import InputError, read_text
from interfaces.files.errors import excerpt
from interfaces.files.text import MEGABYTE
from interfaces.messages.conjunctions import (
    MAX_RADIUS_M,
    MAX_VARIANCE,
    Conjunction,
    ConjunctionObject,
)

MAX_BYTES = 20 * MEGABYTE  # A real message has 10 to 20 kB, and a file may list many.

_AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
_PER_TIME = ("", "/s", "/s**2")
_LONGEST_NAME = 64
_METRES = {"m": 1.0, "km": 1e3}
_ABSENT = ("NAN", "NULL", "N/A", "NONE")
_VALUE = r"[ \t]*[=:][ \t]*([^\s\[<]{1,40})[ \t]*(?:\[?(k?m)\b)?"
_HBR = "(?:HBR|HARD[ _-]?BODY[ _]RADIUS)"
_EXCLUSION = "EXCLUSION[ _]VOLUME[ _]RADIUS"
# The stated miss may differ from that of the states by this much, and a tenth, through rounding.
_MISS_ROUNDING_M = 20.0


@dataclass(frozen=True)
class ConjunctionMessage:
    """Instants are those of `timescales`."""

    created_ns: int | None
    closest_ns: int
    primary: ConjunctionObject
    secondary: ConjunctionObject
    radius_m: float  # the hard-body radius of the two together
    radius_source: str

    def to_action(self, epoch: datetime) -> Conjunction:
        """As a telecommand's action, for a flight side whose time counts from this epoch."""
        epoch_ns = instant_of(epoch)
        return Conjunction(
            closest_ns=self.closest_ns - epoch_ns,
            created_ns=None if self.created_ns is None else self.created_ns - epoch_ns,
            primary=self.primary,
            secondary=self.secondary,
            radius_m=self.radius_m,
        )


def read_conjunctions(
    path: str | PathLike[str], radius_m: float | None = None, names: Sequence[str] = ()
) -> list[ConjunctionMessage]:
    """The newest message of each event. `radius_m` replaces their own. Raises InputError.

    Of a fleet's messages, those are taken whose first object has one of these names or ids.
    """
    text = tidy(read_text(path, MAX_BYTES))
    with blaming(path):
        if (kind := format_of(text)) != "CDM":
            found = f"its format is {kind}" if kind else "it has no CCSDS_CDM_VERS"
            raise ValueError(f"this is no conjunction message: {found}; check the path")
        cdms = newest_cdms(text)
        firsts = [cdm.entry(cdm.objects[0]) for cdm in cdms]
        if len(labels := {first.names[1]: first.label for first in firsts}) > 1:
            own = [first for name in names for first in named(firsts, name)]
            if not (cdms := [cdm for cdm, first in zip(cdms, firsts, strict=True) if first in own]):
                fleet = excerpt(", ".join(labels.values()))
                raise ValueError(
                    f"its messages are for several spacecraft ({fleet}); keep those of one, or"
                    " give a scenario's spacecraft its `object_id`"
                )
        return [_message(cdm, radius_m) for cdm in cdms]


def read_conjunction(
    path: str | PathLike[str], radius_m: float | None = None
) -> ConjunctionMessage:
    """Like `read_conjunctions`, for those who take one event."""
    if len(messages := read_conjunctions(path, radius_m)) > 1:
        events = ", ".join(f"{m.secondary.label} at {utc_text(m.closest_ns)}" for m in messages)
        raise InputError(
            f"{path}: it tells of {len(messages)} conjunctions ({excerpt(events, 200)}); keep one"
            " here, or give the file to a scenario's [[conjunction]], which takes them all"
        )
    return messages[0]


def _message(cdm: Cdm, radius_m: float | None) -> ConjunctionMessage:
    primary, secondary = (_object(cdm, record) for record in _in_order(cdm.objects))
    _check_miss(cdm.header, primary, secondary)
    radius_m, source = (radius_m, "as given") if radius_m is not None else _radius(cdm)
    if not 0 < radius_m <= MAX_RADIUS_M:
        raise ValueError(
            f"the hard-body radius is {radius_m:g} m, {source}; give one above 0 and up to"
            f" {MAX_RADIUS_M:g} m"
        )
    return ConjunctionMessage(cdm.created_ns, cdm.closest_ns, primary, secondary, radius_m, source)


def _in_order(records: list[Record]) -> list[Record]:
    by_role = {re.sub(r"[\s_]", "", each.text("OBJECT")).upper(): each for each in records}
    if len(records) != 2 or by_role.keys() != {"OBJECT1", "OBJECT2"}:
        found = excerpt(", ".join(each.text("OBJECT") for each in records))
        raise ValueError(f"a CDM has one OBJECT1 and one OBJECT2, and this has {found}")
    return [by_role["OBJECT1"], by_role["OBJECT2"]]


def _object(cdm: Cdm, record: Record) -> ConjunctionObject:
    x, y, z, vx, vy, vz = cdm.state(record).state.tolist()
    return ConjunctionObject(
        designator=_name(identity(record) or record.text("OBJECT")),
        name=_name(record.text("OBJECT_NAME")) or None,
        position_m=(x, y, z),
        velocity_m_s=(vx, vy, vz),
        covariance_rtn=tuple(_covariance(record)[np.tril_indices(6)].tolist()),
    )


def _name(text: str) -> str:
    return "".join(filter(str.isprintable, text))[:_LONGEST_NAME]


def _covariance(record: Record) -> Array:
    """The lower triangle. Some give the position's alone, or none; a block must be whole."""
    keys = {(i, j): f"C{_AXES[i]}_{_AXES[j]}" for i in range(6) for j in range(i + 1)}
    size = max((3 * (i // 3 + 1) for (i, _), key in keys.items() if _has(record, key)), default=0)
    if not size and (kind := record.text("ALT_COV_TYPE")):
        raise ValueError(f"ALT_COV_TYPE = {excerpt(kind)} is not supported; ask for RTN")
    covariance = np.zeros((6, 6))
    for (i, j), key in keys.items():
        if i < size:
            per_time = _PER_TIME[i // 3 + j // 3]
            units = {f"{name}**2{per_time}": metres**2 for name, metres in _METRES.items()}
            field = record[key]
            value = field._replace(unit=re.sub(r"(\^|\*\*)?[2²]", "**2", field.unit)).measure(units)
            if abs(value) > MAX_VARIANCE:
                field.refuse("is too large for a covariance")
            covariance[i, j] = value
    return covariance


def _has(record: Record, key: str) -> bool:
    return key in record and record[key].text.upper() not in _ABSENT


def _check_miss(header: Record, *objects: ConjunctionObject) -> None:
    """The stated miss is a checksum on the states: a wrong digit or frame shows in it."""
    if _has(header, "MISS_DISTANCE"):
        relative = np.diff([each.position_m + each.velocity_m_s for each in objects], axis=0)[0]
        stated_m, found_m = header["MISS_DISTANCE"].measure(_METRES), math.hypot(*relative[:3])
        speed_m_s = math.hypot(*relative[3:])
        least_m = math.hypot(*np.cross(relative[:3], relative[3:])) / max(speed_m_s, 1e-12)
        slack_m = _MISS_ROUNDING_M + stated_m / 10
        if not least_m - slack_m <= stated_m <= found_m + slack_m:
            header["MISS_DISTANCE"].refuse(
                f"disagrees with the two states, which are {found_m:,.0f} m apart; the message is"
                " damaged, so fetch it again"
            )


def _radius(cdm: Cdm) -> tuple[float, str]:
    """The standard's first issue has no field for it, so each originator has a habit of its own."""
    for name, form in (("HBR", _HBR), ("effective HBR", f"EFFECTIVE[ _]{_HBR}")):
        given_m = [radius_m for _, radius_m in _commented_m(cdm, name, form)]
        if len(given_m) in (1, 2) and any(given_m):
            return sum(given_m), f"from the {name} comment"
    # For each object, the first of these. Space-Track writes 0 for a radius that it was not told.
    sources = {
        "HBR": [r["HBR"].measure(_METRES, 0) if _has(r, "HBR") else 0 for r in cdm.objects],
        "the operator's radius": _each_m(cdm, "the operator's radius", f"OPERATOR[ _]{_HBR}"),
        "the exclusion volume": _each_m(cdm, "the exclusion radius", _EXCLUSION),
    }
    found = []
    for index, record in enumerate(cdm.objects):
        given = [(radii_m[index], name) for name, radii_m in sources.items() if radii_m[index]]
        if not (given or _has(record, "AREA_PC")):
            raise ValueError(
                f"it gives no hard-body radius for {excerpt(record.text('OBJECT'))}; give that of"
                " both objects together with --radius-m, or radius_m"
            )
        found.append(
            given[0] if given else (math.sqrt(record["AREA_PC"].number(0) / math.pi), "AREA_PC")
        )
    radii_m, names = zip(*found, strict=True)
    return sum(radii_m), f"from {' and '.join(dict.fromkeys(names))}"


def _each_m(cdm: Cdm, name: str, form: str) -> list[float]:
    """What a comment gives for each object, or else 0. One may stand just above its OBJECT."""
    if len(given := _commented_m(cdm, name, form)) == 2:
        return [radius_m for _, radius_m in given]
    return [max((m for owner, m in given if owner == index), default=0) for index in (0, 1)]


def _commented_m(cdm: Cdm, name: str, form: str) -> list[tuple[int, float]]:
    """Each with the index of the object that it stands under."""
    return [
        (owner, Field(name, match[1], comment.place, match[2] or "").measure(_METRES, 0))
        for owner, record in ((0, cdm.header), *enumerate(cdm.objects))
        for comment in record.comments
        if (match := re.match(form + _VALUE, comment.text, re.I))
        and match[1].upper() not in _ABSENT
    ]
