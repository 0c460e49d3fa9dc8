"""The adapter to ccsds-ndm-py, which reads OPM and OEM files and turns KVN into XML."""

import re
from typing import Any

import ccsds_ndm
import numpy as np

from groundsim.formats.ccsds_spelling import standard_spelling
from groundsim.formats.ephemeris import Arc, Ephemeris
from groundsim.formats.frames import frame_named, to_gcrf
from groundsim.formats.timescales import parse_instants, time_scale
from interfaces.astro.arrays import Array
from interfaces.files.errors import excerpt

_KIND = re.compile(r"CCSDS_([A-Z]{3})_VERS", re.IGNORECASE)
_M_PER_KM = 1e3


def message_kind(text: str) -> str | None:
    """OPM, OEM, another of the standard's messages, or None if the text is not CCSDS."""
    match = _KIND.search(text[:100_000])
    return match[1].upper() if match else None


def parse_ccsds(text: str) -> list[Ephemeris]:
    """One ephemeris for each object. Raises ValueError."""
    kind = message_kind(text)
    if kind not in ("OPM", "OEM"):
        raise ValueError(f"a CCSDS {kind} is not supported; use an OPM, an OEM or a TLE")
    message = _parse(standard_spelling(text), kind)
    arcs: dict[str, list[Arc]] = {}
    for segment in message.segments if kind == "OEM" else [message.segment]:
        arc = _oem_arc(segment) if kind == "OEM" else _opm_arc(segment)
        arcs.setdefault(segment.metadata.object_name.strip(), []).append(arc)
    if kind == "OEM" and not text.endswith("\n") and not text.lstrip().startswith("<"):
        _check_last_line_is_whole(message.segments[-1])
    return [Ephemeris(name, tuple(own)) for name, own in arcs.items()]


def kvn_to_xml(text: str) -> str:
    """Comments are dropped: Orekit refuses them where this library puts them."""
    bare = re.sub(r"(?m)^COMMENT.*\n", "", text)
    return str(_parse(bare, message_kind(text)).to_str("xml")) + "\n"


def _parse(text: str, kind: str | None) -> Any:
    try:
        return (ccsds_ndm.Oem if kind == "OEM" else ccsds_ndm.Opm).from_str(text)
    except Exception as error:  # The library's errors share no narrower base.
        cause = " ".join(str(error).replace("Context:", "").split())
        cause = re.sub(r"^KVN parsing error at (line \d+), column \d+", r"\1", cause)
        raise ValueError(f"not a valid {kind}: {excerpt(cause, 300)}") from None


def _opm_arc(segment: Any) -> Arc:
    vector = segment.data.state_vector
    state = [vector.x, vector.y, vector.z, vector.x_dot, vector.y_dot, vector.z_dot]
    return _arc(segment.metadata, [vector.epoch], np.array([state]), None, None)


def _oem_arc(segment: Any) -> Arc:
    data, metadata = segment.data, segment.metadata
    span = metadata.useable_start_time, metadata.useable_stop_time
    return _arc(metadata, data.state_vector_epochs, data.state_vector_numpy[:, :6], *span)


def _arc(
    metadata: Any, epochs: list[str], states_km: Array, first: str | None, last: str | None
) -> Arc:
    centre = metadata.center_name.strip().upper()
    if centre != "EARTH":
        raise ValueError(f"the centre {excerpt(centre)} is not supported; use an Earth orbit")
    frame, scale = frame_named(metadata.ref_frame), time_scale(metadata.time_system)
    first_ns, last_ns, frame_instant_ns = (
        int(parse_instants([text], scale)[0]) if text else None
        for text in (first, last, metadata.ref_frame_epoch)
    )
    instants_ns = parse_instants(epochs, scale)
    states = to_gcrf(frame, instants_ns, states_km * _M_PER_KM, frame_instant_ns)
    return Arc.checked(instants_ns, states, first_ns, last_ns)


def _check_last_line_is_whole(segment: Any) -> None:
    """A number that is cut short still parses, so look for both signs of a cut-off file."""
    last, stop = segment.data.state_vector_epochs[-1], segment.metadata.stop_time
    last_ns, stop_ns = parse_instants([last, stop], segment.metadata.time_system)
    if last_ns < stop_ns and not segment.data.covariance_matrix:
        raise ValueError(
            f"it breaks off in the line for {last}, before STOP_TIME; fetch the file again,"
            " or end that line with a line break if it is whole"
        )
