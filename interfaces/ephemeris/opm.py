"""Orbit parameter messages, in KVN or XML: one state, and manoeuvres."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from interfaces.ephemeris.entries import Entry
from interfaces.ephemeris.fields import (
    AXES,
    SPEED_M_S,
    Field,
    Record,
    keyed,
    read_fields,
    split_at,
)
from interfaces.ephemeris.frames import check_centre, frame_named
from interfaces.ephemeris.single_state import Manoeuvre, SingleState
from interfaces.ephemeris.timescales import time_scale
from interfaces.files.errors import check_count
from interfaces.timebase import to_ns

MAX_MANOEUVRES = MAX_MESSAGES = 10_000

_LONGEST_BURN_S = 365 * 86400
# Fields that nothing here uses. One that is out of range still shows that the file is damaged.
_RANGES = {"ECCENTRICITY": (0, np.inf), "INCLINATION": (0, 180), "GM": (0, np.inf)}
_RANGES |= dict.fromkeys(("MASS", "DRAG_AREA", "SOLAR_RAD_AREA"), (0, np.inf))


def opm_entries(text: str) -> list[Entry]:
    listed = split_at(keyed(read_fields(text)), ("CCSDS_OPM_VERS", "<OPM"), MAX_MESSAGES)
    messages = [_records(fields) for fields in listed]
    return [
        Entry(
            (record.text("OBJECT_NAME"), record.text("OBJECT_NAME"), record.text("OBJECT_ID")),
            record.text("REF_FRAME"),
            partial(_read, record, burns),
        )
        for record, *burns in [each for each in messages if "EPOCH" in each[0]] or messages[-1:]
    ]


def conventions(metadata: Record) -> tuple[str, int | None]:
    """The time scale, and the instant at which the frame is frozen, if it is."""
    check_centre(metadata["CENTER_NAME"].text)
    frame_named(metadata["REF_FRAME"].text)
    scale = time_scale(metadata["TIME_SYSTEM"].text)
    return scale, metadata.instant_ns("REF_FRAME_EPOCH", scale)


def state_of(record: Record, instant_ns: int, frozen_ns: int | None) -> SingleState:
    return SingleState.given_in(
        record["REF_FRAME"].text, instant_ns, record.vector(AXES), frozen_ns
    )


def _records(fields: Iterable[Field]) -> list[Record]:
    """The state's, then each manoeuvre's."""
    records = [Record()]
    for item in fields:
        is_burn = item.key.startswith("MAN_")
        if is_burn and (len(records) == 1 or item.key in records[-1]):
            check_count(len(records), MAX_MANOEUVRES, "manoeuvres or more")
            records.append(Record())
        records[-1 if is_burn else 0].add(item)
    return records


def _read(record: Record, burns: list[Record]) -> SingleState:
    scale, frozen_ns = conventions(record)
    for key in _RANGES.keys() & record.keys():
        record[key].number(*_RANGES[key])
    single = state_of(record, record["EPOCH"].instant_ns(scale), frozen_ns)
    mass_kg = record["MASS"].number() if "MASS" in record else 0.0
    manoeuvres = []
    for burn in burns:
        start_ns = burn["MAN_EPOCH_IGNITION"].instant_ns(scale)
        used_kg = abs(burn["MAN_DELTA_MASS"].number()) if "MAN_DELTA_MASS" in burn else 0.0
        if burn["MAN_DURATION"].unit.strip().lower() not in ("", "s"):
            burn["MAN_DURATION"].refuse("is not in seconds; give it in s")
        manoeuvres.append(
            Manoeuvre(
                start_ns,
                to_ns(burn["MAN_DURATION"].number(0, _LONGEST_BURN_S)),
                burn["MAN_REF_FRAME"].text,
                [burn[f"MAN_DV_{axis}"].measure(SPEED_M_S) for axis in "123"],
                1 - used_kg / mass_kg if used_kg < mass_kg else 1.0,
            )
        )
        mass_kg -= used_kg if start_ns >= single.first_ns else 0.0
    return SingleState(single.first_ns, single.state, tuple(manoeuvres))
