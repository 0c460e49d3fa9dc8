"""The Cartesian trajectories of an Orbit Comprehensive Message, in KVN or XML."""

import re

from interfaces.ephemeris.arcs import MAX_ARCS, Arc, Ephemeris, arcs_of
from interfaces.ephemeris.entries import Entry, Source, catalogue_number
from interfaces.ephemeris.fields import (
    AXES,
    Field,
    Record,
    instants_of,
    is_xml,
    read_fields,
    seconds_after,
    split_at,
    timed_rows,
)
from interfaces.ephemeris.frames import check_centre
from interfaces.ephemeris.single_state import SingleState

_COLUMNS = {"CARTP": 3, "CARTPV": 6, "CARTPVA": 9}
_BLOCKS = "<TRAJ", "<META", "<METADATA", "<PHYS", "<COV", "<MAN", "<PERT", "<OD", "<USER"


def ocm_entries(text: str) -> list[Entry]:
    blocks: dict[str, list[list[Field]]] = {}
    for block in map(list, split_at(map(_as_in_xml, read_fields(text)), _BLOCKS, MAX_ARCS)):
        blocks.setdefault(block[0].key.removesuffix("DATA"), []).append(block)
    if len(blocks.get("<META", [])) != 1 or "<TRAJ" not in blocks:
        raise ValueError("an OCM gives an orbit only with one META block, and a TRAJ block")
    meta = Record(blocks["<META"][0])
    arcs = [arc for block in blocks["<TRAJ"] for arc in _arcs(meta, block, is_xml(text))]
    if len({arc.states.shape[1] for arc in arcs}) > 1:
        raise ValueError("only some of its trajectories have velocities; keep one TRAJ_TYPE")
    source: Source = Ephemeris(meta.text("OBJECT_NAME"), tuple(arcs))
    # Its manoeuvres are not read, so a lone state is carried to other times only if there is none.
    if [arc.states.shape for arc in arcs] == [(1, 6)] and "<MAN" not in blocks:
        source = SingleState(arcs[0].first_ns, arcs[0].states[0])
    ids = catalogue_number(meta.text("OBJECT_DESIGNATOR")), meta.text("INTERNATIONAL_DESIGNATOR")
    frame = Record(blocks["<TRAJ"][0]).text("TRAJ_REF_FRAME", "ICRF3")
    return [Entry((meta.text("OBJECT_NAME"), *ids), frame, lambda: source)]


def _as_in_xml(field: Field) -> Field:
    """TRAJ_START becomes the start of an element. A row of XML loses its key, as in KVN."""
    if not field.key and field.text.upper().endswith("_START"):
        return Field(f"<{field.text.upper().removesuffix('_START')}", "", field.place)
    return field._replace(key="") if field.key == "TRAJLINE" else field


def _arcs(meta: Record, block: list[Field], is_closed: bool) -> tuple[Arc, ...]:
    """The defaults are the standard's. A time is a date, or the seconds since EPOCH_TZERO."""
    record, lines = Record(block), [field for field in block if not field.key]
    if not (lines and (is_closed or lines.pop().text.upper() == "TRAJ_STOP") and lines):
        raise ValueError(f"{block[0].place}: this trajectory is empty, or lacks its TRAJ_STOP")
    check_centre(record.text("CENTER_NAME", "EARTH"))
    if not (count := _COLUMNS.get(record.text("TRAJ_TYPE", "CARTPV").upper())):
        record["TRAJ_TYPE"].refuse(f"is not supported; use {', '.join(_COLUMNS)}")
    if record.text("ORB_AVERAGING", "OSCULATING").upper() != "OSCULATING":
        record["ORB_AVERAGING"].refuse("is not supported; use osculating states")
    times, states = timed_rows(lines, count)
    units = re.findall(r"[^\s,\[\]]+", record.text("TRAJ_UNITS").lower()) + [""] * count
    for column, unit, sizes in zip(states.T, units, AXES.values(), strict=False):
        column *= sizes.get(unit or next(iter(sizes))) or record["TRAJ_UNITS"].refuse(
            "is not in km or m"
        )
    scale, frame = meta.text("TIME_SYSTEM", "UTC"), record.text("TRAJ_REF_FRAME", "ICRF3")
    if ":" in times[0].text:
        instants_ns = instants_of(times, scale)
    else:
        instants_ns = seconds_after(meta["EPOCH_TZERO"].instant_ns(scale), times)
    keys = "USEABLE_START_TIME", "USEABLE_STOP_TIME", "TRAJ_FRAME_EPOCH"
    first_ns, last_ns, frozen_ns = (record.instant_ns(key, scale) for key in keys)
    return arcs_of(instants_ns, states, first_ns, last_ns, frame=frame, frozen_ns=frozen_ns)
