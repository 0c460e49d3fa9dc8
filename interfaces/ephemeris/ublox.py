"""The fixes in a u-blox receiver's binary log (UBX)."""

import io
import logging
import math
from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import Any

import erfa
import numpy as np

from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.ephemeris.arcs import Ephemeris, arcs_of
from interfaces.ephemeris.entries import Entry
from interfaces.ephemeris.timescales import WEEK_S, gps_instants

# NAV-POSECEF, STATUS, SOL, PVT, VELECEF, HPPOSECEF, TIMEGPS and TIMEUTC
_USED = 0x0101, 0x0103, 0x0106, 0x0107, 0x0111, 0x0113, 0x0120, 0x0121
_ECEF = "ecefX", "ecefY", "ecefZ", "ecefVX", "ecefVY", "ecefVZ"  # in cm and cm/s
_FIX_FLAGS = "gpsfixOK", "gpsFixOk", "gnssFixOk"
_WORST_ACCURACY_CM = 1e5  # Where no message has the fix's flags, this tells that there is none.
_LOWEST_RADIUS_M = EARTH_RADIUS_M + 50e3  # A log may start on the ground.
_GPS_ORIGIN = date(1980, 1, 6)

_Epoch = dict[str, Any]  # the fields of all the messages with one time of week


def ublox_entries(content: bytes) -> list[Entry]:
    epochs = [(each["iTOW"] / 1e3, _clock(each), _state(each)) for each in _epochs(content)]
    if not (columns := max((len(state) for *_, state in epochs), default=0)):
        raise ValueError(
            "this u-blox log has no valid 3D fix in orbit; log UBX-NAV-PVT, NAV-SOL or NAV-POSECEF"
        )
    if not (clock := next((own for _, own, _ in epochs if own), None)):
        raise ValueError("this u-blox log has no valid week or date; log UBX-NAV-TIMEGPS too")
    rows = []
    for in_week_s, own, state in epochs:
        near_s, rounded_away_s = clock = own or clock
        if len(state) == columns:
            week = round((near_s - in_week_s) / WEEK_S)
            carry, time_s = divmod(in_week_s + rounded_away_s, WEEK_S)
            rows.append([week + carry, time_s, *state])
    times, fixes = np.hsplit(np.array(rows), [2])
    table = Ephemeris("", arcs_of(gps_instants(*times.T.tolist()), fixes, frame="ITRF"))
    return [Entry(("",), "ITRF", lambda: table)]


def _epochs(content: bytes) -> Iterator[_Epoch]:
    try:
        from pyubx2 import UBX_PROTOCOL, UBXReader
    except ImportError:
        raise ValueError(
            "this is a u-blox log, which needs the extra `ublox`: pip install 'orbitkeeper[ublox]'"
        ) from None
    faults: list[Exception] = []
    options = {"protfilter": UBX_PROTOCOL, "msgfilter": _USED, "errorhandler": faults.append}
    messages = (vars(m) for _, m in UBXReader(io.BytesIO(content), **options) if hasattr(m, "iTOW"))
    for _, together in groupby(messages, lambda fields: fields["iTOW"]):
        yield {key: value for fields in together for key, value in fields.items()}
    if faults:
        logging.getLogger(__name__).warning("Damaged parts of the u-blox log were passed over.")


def _clock(epoch: _Epoch) -> tuple[float, float] | None:
    """About what GPS time has counted, and what iTOW, in whole milliseconds, leaves out; in s."""
    if "week" in epoch and epoch.get("weekValid", epoch.get("wknSet")):
        return epoch["week"] * WEEK_S + epoch["iTOW"] / 1e3, epoch["fTOW"] / 1e9
    if epoch.get("validDate") or epoch.get("validUTC"):
        since = date(epoch["year"], epoch["month"], epoch["day"]) - _GPS_ORIGIN
        return since.total_seconds(), math.remainder(epoch["nano"] / 1e9, 1e-3)
    return None


def _state(epoch: _Epoch) -> list[float]:
    """In ITRF and SI, or empty if there is no fix. It may lack the velocity."""
    state = [epoch[key] / 100 for key in _ECEF if key in epoch]
    if len(state) < 6 and "lat" in epoch:
        lon, lat = math.radians(epoch["lon"]), math.radians(epoch["lat"])
        north, east, down = (epoch[f"vel{axis}"] / 1e3 for axis in "NED")
        velocity = erfa.s2pv(lon, lat, 1.0, east / math.cos(lat), north, -down)["v"]
        state = [*erfa.gd2gc(erfa.WGS84, lon, lat, epoch["height"] / 1e3), *velocity]
    is_valid = (
        epoch.get("fixType", epoch.get("gpsFix", 3)) in (3, 4)
        and all(epoch.get(flag, 1) for flag in _FIX_FLAGS)
        and not (epoch.get("invalidEcef") or epoch.get("invalidLlh"))
        and epoch.get("pAcc", 0) < _WORST_ACCURACY_CM
    )
    return state if is_valid and math.hypot(*state[:3]) > _LOWEST_RADIUS_M else []
