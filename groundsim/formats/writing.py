"""Writes a trajectory as an OEM, and burns as the manoeuvres of an OPM."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import ccsds_ndm
import numpy as np

from groundsim.formats.names import ccsds_text
from groundsim.formats.segments import FEWEST_STATES
from interfaces.astro.arrays import Array, IntArray, State
from interfaces.config.vehicle import Vehicle
from interfaces.ephemeris.timescales import instant_of, utc_texts
from interfaces.timebase import to_ns

ORIGINATOR = "ORBITKEEPER"

_STATE_KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


class Manoeuvre(NamedTuple):
    start_s: float
    duration_s: float
    dv_rtn_m_s: Sequence[float]
    propellant_kg: float


def oem_text(
    name: str,
    segments: Iterable[tuple[IntArray, Array]],
    covariances: tuple[IntArray, Array] | None = None,
    comment: str = "",
) -> str:
    """Each segment is its instants and their states. A covariance is its lower triangle, in SI."""
    lines = _header("OEM")
    lines[1:1] = [f"COMMENT {comment}"] * bool(comment)
    for instants_ns, states in segments:
        times = utc_texts(instants_ns)
        lines += ["META_START", *_metadata(name)]
        lines += [f"START_TIME = {times[0]}", f"STOP_TIME = {times[-1]}"]
        if len(times) >= FEWEST_STATES:
            lines += ["INTERPOLATION = LAGRANGE", f"INTERPOLATION_DEGREE = {FEWEST_STATES - 1}"]
        lines += ["META_STOP", ""]
        lines += (
            " ".join([time, *map(_number, state_km)])
            for time, state_km in zip(times, (states[:, :6] / 1e3).tolist(), strict=True)
        )
        lines.append("")
        if covariances:
            within = (instants_ns[0] <= covariances[0]) & (covariances[0] <= instants_ns[-1])
            lines += _covariance_lines(covariances[0][within], covariances[1][within])
    return "\n".join(lines)


def kvn_to_xml(text: str) -> str:
    """A comment is kept only in the header: Orekit refuses others where this library puts them."""
    message = ccsds_ndm.Oem if text.startswith("CCSDS_OEM") else ccsds_ndm.Opm
    header, key, body = text.partition("CREATION_DATE")
    plain = header + key + re.sub(r"(?m)^COMMENT.*\n", "", body)
    return str(message.from_str(plain).to_str("xml")) + "\n"


def opm_text(
    vehicle: Vehicle, epoch: datetime, state: State, manoeuvres: Sequence[Manoeuvre], comment: str
) -> str:
    """`state` holds at `epoch`, from which the manoeuvres' times count."""
    lines = [*_header("OPM"), f"COMMENT {comment}", *_metadata(vehicle.name), ""]
    lines.append(f"EPOCH = {_utc(epoch, [0.0])[0]}")
    for key, value in zip(_STATE_KEYS, state[:6], strict=True):
        lines.append(f"{key} = {_number(value / 1e3)} [{'km/s' if 'DOT' in key else 'km'}]")
    lines += [
        "",
        f"MASS = {_number(vehicle.mass_kg)} [kg]",
        f"SOLAR_RAD_AREA = {_number(vehicle.srp_area_m2)} [m**2]",
        f"SOLAR_RAD_COEFF = {_number(vehicle.reflectivity)}",
        f"DRAG_AREA = {_number(vehicle.drag_area_m2)} [m**2]",
        f"DRAG_COEFF = {_number(vehicle.drag_coefficient)}",
    ]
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


def _covariance_lines(instants_ns: IntArray, triangles: Array) -> list[str]:
    if not len(instants_ns):
        return []
    lines = ["COVARIANCE_START"]
    for time, terms_km2 in zip(utc_texts(instants_ns), triangles / 1e6, strict=True):
        lines += [f"EPOCH = {time}", "COV_REF_FRAME = GCRF"]
        rows = np.split(terms_km2, [1, 3, 6, 10, 15])
        lines += (" ".join(map(_number, row.tolist())) for row in rows)
    return [*lines, "COVARIANCE_STOP", ""]


def _header(kind: str) -> list[str]:
    created = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}"
    return [
        f"CCSDS_{kind}_VERS = 2.0",
        f"CREATION_DATE = {created}",
        f"ORIGINATOR = {ORIGINATOR}",
        "",
    ]


def _metadata(name: str) -> list[str]:
    # Readers tell objects apart by their id, so it repeats the name.
    names = [f"OBJECT_NAME = {ccsds_text(name)}", f"OBJECT_ID = {ccsds_text(name)}"]
    return [*names, "CENTER_NAME = EARTH", "REF_FRAME = GCRF", "TIME_SYSTEM = UTC"]


def _utc(epoch: datetime, times_s: Iterable[float]) -> list[str]:
    elapsed_ns = np.array([to_ns(time_s) for time_s in times_s], dtype=np.int64)
    return utc_texts(instant_of(epoch) + elapsed_ns)


def _number(value: float) -> str:
    """The standard allows 16 digits, and wants a point in a mantissa."""
    text = f"{value:.16g}"
    return f"{value:.15e}" if "e" in text or 0 < abs(value) < 1 else text
