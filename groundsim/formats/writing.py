"""Writes a trajectory as an OEM, and burns as the manoeuvres of an OPM."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import ccsds_ndm
import numpy as np

from groundsim.formats.names import ccsds_text
from groundsim.formats.segments import FEWEST_STATES
from interfaces.astro.arrays import Array, IntArray, State
from interfaces.config.vehicle import Vehicle
from interfaces.ephemeris.frames import known_frame, to_gcrf
from interfaces.ephemeris.timescales import instant_of, utc_texts
from interfaces.files import InputError
from interfaces.timebase import to_ns

ORIGINATOR = "ORBITKEEPER"
FRAMES = ("GCRF", "EME2000", "ITRF")

_STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_SQUARES = ("km**2", "km**2/s", "km**2/s**2")
_UNITS = np.eye(6)


class Manoeuvre(NamedTuple):
    start_s: float
    duration_s: float
    dv_rtn_m_s: Sequence[float]
    propellant_kg: float


class Segment(NamedTuple):
    """GCRF states in SI, and if they are known, a covariance for each."""

    instants_ns: IntArray
    states: Array
    covariances: Array | None = None


def oem_text(
    name: str,
    object_id: str | None,
    segments: Iterable[Segment],
    frame: str = "GCRF",
    comment: str = "",
) -> str:
    lines = _header("OEM")
    lines[1:1] = [f"COMMENT {comment}"] * bool(comment)
    for instants_ns, states, covariances in segments:
        times, turns = utc_texts(instants_ns), _from_gcrf(frame, instants_ns)
        lines += ["META_START", *_metadata(name, object_id, frame)]
        lines += [f"START_TIME = {times[0]}", f"STOP_TIME = {times[-1]}"]
        if len(times) >= FEWEST_STATES:
            lines += ["INTERPOLATION = LAGRANGE", f"INTERPOLATION_DEGREE = {FEWEST_STATES - 1}"]
        lines += ["META_STOP", ""]
        states_km = (turns @ states[:, :6, None])[..., 0] / 1e3
        lines += (
            " ".join([time, *map(_number, state_km)])
            for time, state_km in zip(times, states_km.tolist(), strict=True)
        )
        lines.append("")
        if covariances is not None:
            lines += _covariance_lines(times, turns @ covariances @ turns.mT, frame)
    return "\n".join(lines)


def frame_for_export(name: str) -> str:
    """The frame's own spelling. Raises InputError."""
    if (frame := known_frame(name)) not in FRAMES:
        raise InputError(f"an ephemeris cannot be in {name!r}; choose from {', '.join(FRAMES)}")
    return frame


def is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return ORIGINATOR.encode() in file.read(400)


def kvn_to_xml(text: str) -> str:
    """A comment is kept only in the header: Orekit refuses others where this library puts them."""
    message = ccsds_ndm.Oem if text.startswith("CCSDS_OEM") else ccsds_ndm.Opm
    header, key, body = text.partition("CREATION_DATE")
    plain = header + key + re.sub(r"(?m)^COMMENT.*\n", "", body)
    return str(message.from_str(plain).to_str("xml")) + "\n"


def opm_text(
    vehicle: Vehicle,
    epoch: datetime,
    time_s: float,
    state: State,
    manoeuvres: Sequence[Manoeuvre],
    comment: str,
    covariance: Array | None = None,
) -> str:
    """`state` holds at `time_s`. That and the manoeuvres' times count from `epoch`."""
    metadata = _metadata(vehicle.name, vehicle.object_id, "GCRF")
    lines = [*_header("OPM"), f"COMMENT {comment}", *metadata, ""]
    lines.append(f"EPOCH = {_utc(epoch, [time_s])[0]}")
    for key, value in zip(_STATE_KEYS, state[:6], strict=True):
        lines.append(f"{key} = {_number(value / 1e3)} [{'km/s' if 'DOT' in key else 'km'}]")
    lines += [
        "",
        f"MASS = {_number(vehicle.mass_kg)} [kg]",
        f"SOLAR_RAD_AREA = {_number(vehicle.mean_srp_area_m2)} [m**2]",
        f"SOLAR_RAD_COEFF = {_number(vehicle.reflectivity)}",
        f"DRAG_AREA = {_number(vehicle.mean_drag_area_m2)} [m**2]",
        f"DRAG_COEFF = {_number(vehicle.drag_coefficient)}",
    ]
    if covariance is not None:
        lines += ["", "COV_REF_FRAME = GCRF"]
        for row, column in zip(*np.tril_indices(6), strict=True):
            key, unit = f"C{_STATE_KEYS[row]}_{_STATE_KEYS[column]}", row // 3 + column // 3
            lines.append(f"{key} = {_number(covariance[row, column] / 1e6)} [{_SQUARES[unit]}]")
    ignitions = _utc(epoch, (manoeuvre.start_s for manoeuvre in manoeuvres))
    for ignition, manoeuvre in zip(ignitions, manoeuvres, strict=True):
        lines += [
            "",
            f"MAN_EPOCH_IGNITION = {ignition}",
            f"MAN_DURATION = {_number(manoeuvre.duration_s)} [s]",
            f"MAN_DELTA_MASS = {_number(-manoeuvre.propellant_kg)} [kg]",
            "MAN_REF_FRAME = RTN",
        ]
        for axis, dv_m_s in enumerate(manoeuvre.dv_rtn_m_s, start=1):
            lines.append(f"MAN_DV_{axis} = {_number(dv_m_s / 1e3)} [km/s]")
    return "\n".join(lines) + "\n"


def _from_gcrf(frame: str, instants_ns: IntArray) -> Array:
    """[time, 6, 6]: the matrix that takes a state to that frame."""
    images = [to_gcrf(frame, instants_ns, np.tile(unit, (len(instants_ns), 1))) for unit in _UNITS]
    return np.linalg.inv(np.stack(images, axis=-1)).astype(float)


def _covariance_lines(times: Sequence[str], covariances: Array, frame: str) -> list[str]:
    rows = "\n".join(" ".join(["%.15e"] * count) for count in range(1, 7))
    block = f"EPOCH = %s\nCOV_REF_FRAME = {frame}\n{rows}"
    triangles_km2 = (covariances[:, *np.tril_indices(6)] / 1e6).tolist()
    blocks = (block % (time, *terms) for time, terms in zip(times, triangles_km2, strict=True))
    return ["COVARIANCE_START", *blocks, "COVARIANCE_STOP", ""]


def _header(kind: str) -> list[str]:
    created = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}"
    return [
        f"CCSDS_{kind}_VERS = 2.0",
        f"CREATION_DATE = {created}",
        f"ORIGINATOR = {ORIGINATOR}",
        "",
    ]


def _metadata(name: str, object_id: str | None, frame: str) -> list[str]:
    # Readers tell objects apart by their id, so the name stands in for one that is not known.
    names = [f"OBJECT_NAME = {ccsds_text(name)}", f"OBJECT_ID = {ccsds_text(object_id or name)}"]
    return [*names, "CENTER_NAME = EARTH", f"REF_FRAME = {frame}", "TIME_SYSTEM = UTC"]


def _utc(epoch: datetime, times_s: Iterable[float]) -> list[str]:
    elapsed_ns = np.array([to_ns(time_s) for time_s in times_s], dtype=np.int64)
    return utc_texts(instant_of(epoch) + elapsed_ns)


def _number(value: float) -> str:
    """The standard allows 16 digits, and wants a point in a mantissa."""
    text = f"{value:.16g}"
    return f"{value:.15e}" if "e" in text or 0 < abs(value) < 1 else text
