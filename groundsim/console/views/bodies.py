"""How a body lies, and where it is in a group that is spread along its orbit."""

import math

import numpy as np

from groundsim.console.forms import Json
from groundsim.console.moment import Moment
from groundsim.console.views.charts import dots, line, over_time, plane
from interfaces import wording
from interfaces.astro import quaternions
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.frames import rtn_basis
from interfaces.messages.targets import PhasingTarget
from interfaces.messages.telemetry import Telemetry


def area_text(telemetry: Telemetry) -> str | None:
    area_m2 = telemetry.drag_area_m2
    return None if area_m2 is None else f"{wording.number(area_m2, 3)} m²"


def pointing(moment: Moment, own: Telemetry) -> Json | None:
    """None for a spacecraft whose attitude has never been heard."""
    if not own.attitude:
        return None
    turn_deg = math.degrees(quaternions.angle_rad(quaternions.NADIR, own.attitude))
    axes = quaternions.rotated(own.attitude, np.eye(3)).round(2) + 0.0
    share, samples = own.off_pointing_share, moment.samples(own.spacecraft)
    curves = {
        "Area that meets the air": ("m²", samples["drag_area_m2"]),
        "Off pointing in the last day": ("%", 100 * samples["off_pointing_share"]),
    }
    return {
        "facts": [
            ("Turned from nadir", f"{turn_deg:.1f}°"),
            *((f"Its {k} in RTN", wording.vector(a, 3)) for k, a in zip("xyz", axes, strict=True)),
            ("Area", area_text(own)),
            ("Off pointing, last day", None if share is None else wording.percent(share)),
        ],
        "charts": [
            over_time(moment, title, unit, [line("", "flown", samples["time_s"], y)], hasZero=True)
            for title, (unit, y) in curves.items()
        ],
    }


def phasing_charts(moment: Moment, own: Telemetry, target: PhasingTarget) -> list[Json]:
    """The whole group as it is now, and the gap to a neighbour as it has been."""
    order = target.order or ()
    if own.spacecraft not in order:
        return []
    place, spacing_deg = order.index(own.spacecraft), target.spacing_deg or 360 / len(order)
    heard = {k: moment.telemetry[name] for k, name in enumerate(order) if name in moment.telemetry}
    now_deg = [_ahead_deg(moment, own.spacecraft, each.spacecraft, 1)[1] for each in heard.values()]
    now_deg = [each if len(each) else np.array([math.nan]) for each in now_deg]
    heights_km = [(each.mean.a_m - EARTH_RADIUS_M) / 1e3 for each in heard.values()]
    own_km = (own.mean.a_m - EARTH_RADIUS_M) / 1e3
    slots_deg = (spacing_deg * (np.arange(len(order)) - place) + 180) % 360 - 180
    group = [
        dots("Slots", "target", slots_deg, np.full(len(order), own_km)),
        dots("Members", "other", np.concatenate(now_deg), heights_km),
        dots("", "flown", 0.0, own_km, own.spacecraft),
    ]
    rear, front = order[min(place, len(order) - 2) :][:2]
    times_s, gaps_deg = _ahead_deg(moment, rear, front)
    gap = [
        line("Flown", "flown", times_s, gaps_deg + 360 * (gaps_deg < spacing_deg - 180)),
        line("Target", "target", times_s, np.full(len(times_s), spacing_deg)),
    ]
    return [
        plane("The group", f"Ahead of {own.spacecraft}, °", "Mean height, km", group, False),
        over_time(moment, f"From {rear} to {front}", "degrees", gap),
    ]


def _ahead_deg(moment: Moment, base: str, other: str, most: int = 0) -> tuple[Array, Array]:
    """At the times that both have, or at the last so many."""
    first, second = moment.samples(base)[-most:], moment.samples(other)[-most:]
    times_s, rows, others = np.intersect1d(first["time_s"], second["time_s"], return_indices=True)
    axes = rtn_basis(first["state"][rows])
    up_m, ahead_m, _ = np.einsum("tij,tj->it", axes, second["state"][others, :3])
    return times_s, np.degrees(np.arctan2(ahead_m, up_m))
