"""Where a spacecraft is, has been and will be: over the ground, and in its box or formation."""

from datetime import datetime

import numpy as np

from groundsim.console.forms import Json
from groundsim.console.moment import Moment
from groundsim.console.paths import height_changes_m, horizon_s, mean_orbit, path, thrusts
from groundsim.console.views.bodies import phasing_charts
from groundsim.console.views.charts import Role, dots, line, over_time, plane
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.earth_orientation import to_itrf, tt_since
from interfaces.astro.frames import rtn_basis
from interfaces.astro.slots import slot_elements
from interfaces.messages.targets import (
    FormationTarget,
    GeoSlotTarget,
    HillTarget,
    PhasingTarget,
    Target,
    VectorsTarget,
    chief_of,
)
from interfaces.messages.telemetry import Telemetry
from interfaces.timebase import to_s

_TRAIL_ORBITS = 4
_FEWEST_IN_AN_ORBIT = 16  # Sparser samples are drawn as dots, since chords would mislead.
_MOST_NEIGHBOURS = 12
_NEARLY_CIRCULAR_E = 0.02
_RADIAL, _ALONG, _CROSS = range(3)


def longitudes_and_latitudes_deg(epoch: datetime, times_s: Array, positions_m: Array) -> Array:
    """[time, 2], geocentric."""
    if not len(times_s):
        return np.empty((0, 2))
    x, y, z = to_itrf(tt_since(epoch, times_s), np.ascontiguousarray(positions_m[:, :3])).T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def ground_track(moment: Moment, telemetry: Telemetry) -> Json:
    """An orbit each way."""
    now_s, period_s = to_s(telemetry.time_ns), mean_orbit(telemetry).period_s
    sides = {"flown": now_s - period_s, "planned": now_s + period_s}
    return {
        role: longitudes_and_latitudes_deg(moment.epoch, *path(telemetry, (), end_s)).tolist()
        for role, end_s in sides.items()
    }


def box_charts(moment: Moment, telemetry: Telemetry) -> list[Json]:
    goal = moment.goals.get(telemetry.spacecraft)
    target = goal.target if goal else None
    chief = moment.telemetry.get((target and chief_of(target)) or "")
    if target and chief:
        return _relative_orbit(moment, telemetry, chief, target)
    if isinstance(target, GeoSlotTarget):
        return [_geo_box(moment, telemetry, target), _height(moment, telemetry, target)]
    group = phasing_charts(moment, telemetry, target) if isinstance(target, PhasingTarget) else []
    return group or [_height(moment, telemetry, target)]


def _relative_orbit(moment: Moment, own: Telemetry, chief: Telemetry, target: Target) -> list[Json]:
    burns = thrusts(moment.burns(own.spacecraft))
    end_s, period_s = horizon_s(own, burns), mean_orbit(own).period_s
    flown_s, flown_m = trail(moment, own.spacecraft, chief.spacecraft)
    is_recent = flown_s >= to_s(own.time_ns) - _TRAIL_ORBITS * period_s
    drawn = dots if _is_sparse(flown_s, period_s) else line
    planned_m = burns_m = np.empty((0, 3))
    if chief.time_ns == own.time_ns:
        times_s, states = path(own, burns, end_s)
        chiefs = path(chief, thrusts(moment.burns(chief.spacecraft)), end_s, len(times_s))[1]
        planned_m = in_hill_frame(chiefs, states)
        starts_s = [burn.start_s for burn in burns if times_s[0] <= burn.start_s <= end_s]
        burns_m = np.transpose([np.interp(starts_s, times_s, axis) for axis in planned_m.T])
    goal_m = _target_outline(target, chief)
    names = [n for n, g in moment.goals.items() if chief_of(g.target) == chief.spacecraft]
    others = [name for name in names if name != own.spacecraft][:_MOST_NEIGHBOURS]
    now_m = {name: trail(moment, name, chief.spacecraft, 1)[1] for name in others}
    now_m[chief.spacecraft] = np.zeros((1, 3))
    reach_m = np.abs(np.concatenate([goal_m, planned_m, flown_m[is_recent], [[0, 0, 0]]])).max()
    unit, size_m = ("km", 1e3) if reach_m > 1e4 else ("m", 1.0)

    def chart(title: str, up: int, label: str) -> Json:
        def xy(points_m: Array) -> tuple[Array, Array]:
            return points_m[:, _ALONG] / size_m, points_m[:, up] / size_m

        series = [
            (line if len(goal_m) > 1 else dots)("Target", "target", *xy(goal_m)),
            *(dots("", "other", *xy(place_m), name) for name, place_m in now_m.items()),
            drawn("Flown", "flown", *xy(flown_m[is_recent])),
            line("Planned", "planned", *xy(planned_m)),
            dots("Burns", "burn", *xy(burns_m)),
            dots("", "flown", *xy(flown_m[-1:]), own.spacecraft),
        ]
        return plane(title, f"Ahead of {chief.spacecraft}, {unit}", f"{label}, {unit}", series)

    return [
        chart("From above", _CROSS, "Cross-track"),
        chart("From the side", _RADIAL, "Radial"),
    ]


def trail(moment: Moment, name: str, chief: str, most: int = 0) -> tuple[Array, Array]:
    """Times, and positions on the chief's RTN axes: all that both have, or the last so many."""
    own, chiefs = moment.samples(name)[-most:], moment.samples(chief)[-most:]
    times_s, rows, chief_rows = np.intersect1d(own["time_s"], chiefs["time_s"], return_indices=True)
    return times_s, in_hill_frame(chiefs["state"][chief_rows], own["state"][rows])


def in_hill_frame(chief: Array, own: Array) -> Array:
    return np.einsum("tij,tj->ti", rtn_basis(chief), own[:, :3] - chief[:, :3])


def _is_sparse(times_s: Array, period_s: float) -> bool:
    return len(times_s) > 1 and np.diff(times_s[-2:])[0] > period_s / _FEWEST_IN_AN_ORBIT


def _target_outline(target: Target, chief: Telemetry) -> Array:
    """[point, 3]. The ellipse is that of D'Amico (2010), which holds about a circular orbit."""
    if isinstance(target, HillTarget):
        return np.array([target.position_m])
    if not isinstance(target, FormationTarget | VectorsTarget) or chief.mean.e > _NEARLY_CIRCULAR_E:
        return np.empty((0, 3))
    slot = slot_elements(target)
    turns = np.exp(1j * np.linspace(0, 2 * np.pi, 73 if any(slot[2:]) else 1))
    swing_m, tilt_m = turns * np.conj(slot.eccentricity_m), turns * np.conj(slot.inclination_m)
    return np.column_stack([-swing_m.real, slot.along_track_m + 2 * swing_m.imag, tilt_m.imag])


def _geo_box(moment: Moment, own: Telemetry, target: GeoSlotTarget) -> Json:
    def series(label: str, role: Role, times_s: Array, states: Array, name: str = "") -> Json:
        east_deg, north_deg = longitudes_and_latitudes_deg(moment.epoch, times_s, states).T
        east_deg = (east_deg - target.longitude_deg + 180) % 360 - 180 + target.longitude_deg
        if name or _is_sparse(times_s, mean_orbit(own).period_s):
            return dots(label, role, east_deg, north_deg, name)
        return line(label, role, east_deg, north_deg)

    burns, flown = thrusts(moment.burns(own.spacecraft)), moment.samples(own.spacecraft)
    east, north = target.half_width_deg * np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]])
    shown = [
        line("Box", "target", target.longitude_deg + east, north),
        series("Flown", "flown", flown["time_s"], flown["state"]),
        series("Planned", "planned", *path(own, burns, horizon_s(own, burns))),
        series("", "flown", flown["time_s"][-1:], flown["state"][-1:], own.spacecraft),
    ]
    return plane("In its slot", "Longitude, ° east", "Latitude, °", shown)


def _height(moment: Moment, own: Telemetry, target: Target | None) -> Json:
    burns, flown = thrusts(moment.burns(own.spacecraft)), moment.samples(own.spacecraft)
    burns = tuple(burn for burn in burns if burn.end_s > to_s(own.time_ns))
    levels_m = np.cumsum([own.mean.a_m, *height_changes_m(own, burns)])
    times_s = np.maximum([0, *(time_s for burn in burns for time_s in burn[:2])], to_s(own.time_ns))
    heights_km = (np.repeat(levels_m, 2)[:-1] - EARTH_RADIUS_M) / 1e3
    series = [line("Flown", "flown", flown["time_s"], (flown["a_m"] - EARTH_RADIUS_M) / 1e3)]
    if burns:
        series.append(line("The burns alone", "planned", times_s, heights_km))
    if (a_km := getattr(target, "a_km", None)) and len(flown):
        span_s = flown["time_s"][0], times_s[-1]
        series.append(line("Target", "target", span_s, [a_km - EARTH_RADIUS_M / 1e3] * 2))
    return over_time(moment, "Mean height", "km", series)
