"""The orbits as curves in space, with the burns marked: about a chief, or about the Earth."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from groundsim.report import markup, sampling
from groundsim.report.markup import Html, clock, join, speed
from groundsim.report.page import BAD, GREY, INK, Trace, plot, plot_text
from groundsim.report.run import Run
from groundsim.report.sampling import single, with_gaps
from groundsim.results.columns import BurnRow
from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.frames import rtn_basis
from interfaces.astro.sky import earth_rotation
from interfaces.messages.targets import GeoSlotTarget
from interfaces.timebase import to_s

_BURNS_MARKED = 40
_UNITS_M = {"m": 1.0, "km": 1e3}
_HILL_AXES = ("along-track", "cross-track", "radial")
_PROJECTIONS = (("From above", 0, 1), ("From the side", 0, 2), ("From behind", 1, 2))


@dataclass(frozen=True)
class _Track:
    """Positions are rows, in the unit of the plot; a row of NaN breaks the line."""

    name: str
    colour: str
    path: Array
    tail: Array
    burns: list[BurnRow]
    at_burns: Array


def orbits(run: Run) -> Html:
    groups: dict[str, list[str]] = defaultdict(list)
    for name in run.plotted:
        if chief := run.chief(name):
            groups[chief].append(name)
    panels = [(f"About {chief}", _about(run, chief, names)) for chief, names in groups.items()]
    alone = [name for name in run.plotted if not run.chief(name) and name not in groups]
    if alone:
        panels.append(("About the Earth", _about_the_earth(run, alone)))
    return markup.tabs(panels)


def _times_s(run: Run, names: list[str]) -> list[Array]:
    transfers_s = [
        (first_s, member.arrival_s or last_s)
        for name in names
        for _, member, first_s, last_s in run.goals_of(name)
    ]
    return sampling.revolutions(run.end_s, run.period_s(names[0]), transfers_s, len(names))


def _track(run: Run, name: str, chief: str | None, pieces_s: list[Array], peers: int) -> _Track:
    """In m on the chief's along-track, cross-track and radial axes; with no chief, in GCRF."""
    end_s = min(map(run.results.last_s, (name, chief or name)))
    burns = _marked(run, [b for b in run.burns[name] if b.start_s + b.duration_s / 2 <= end_s])
    burns_s = [burn.start_s + burn.duration_s / 2 for burn in burns]
    tail_s = 0.8 * run.period_s(name) / peers  # so that those who share a ring all show
    last_s = np.linspace(max(end_s - tail_s, 0), end_s, 20 + 160 // peers)
    times_s = np.unique(np.concatenate([*pieces_s, burns_s, last_s]))
    times_s = times_s[times_s <= end_s]
    positions_m = run.results.states(name, times_s)[:, :3]
    if chief:
        origins = run.results.states(chief, times_s)
        offsets_m = positions_m - origins[:, :3]
        positions_m = np.einsum("tij,tj->ti", rtn_basis(origins), offsets_m)[:, [1, 2, 0]]
    positions_m = np.vstack([positions_m, np.full(3, np.nan)])  # for the times after a re-entry

    def at(wanted_s: Any) -> Array:
        return positions_m[np.searchsorted(times_s, wanted_s)]

    path = np.concatenate([np.vstack([at(piece), np.full(3, np.nan)]) for piece in pieces_s])
    return _Track(name, run.colour(name), path, at(last_s), burns, at(burns_s))


def _marked(run: Run, burns: list[BurnRow]) -> list[BurnRow]:
    """Of many burns, those that stand out and others spread over the run; the largest last."""
    starts_s = [burn.start_s for burn in burns]
    kept = {burns[row] for row in sampling.first_in_each_part(starts_s, run.end_s, _BURNS_MARKED)}
    by_size = sorted(burns, key=lambda burn: burn.dv_m_s)
    usual_m_s = by_size[len(burns) // 2].dv_m_s if burns else 0.0
    kept |= {burn for burn in by_size[-_BURNS_MARKED:] if burn.dv_m_s > 5 * usual_m_s}
    return [burn for burn in by_size if burn in kept]


def _about(run: Run, chief: str, names: list[str]) -> Html:
    pieces_s = _times_s(run, names)
    tracks = [_track(run, name, chief, pieces_s, len(names)) for name in names]
    size_m = max(np.nanmax(np.abs(track.path)) for track in tracks)
    unit = "km" if size_m > 1e4 else "m"
    unit_m = _UNITS_M[unit]
    titles = [f"{axis} ({unit})" for axis in _HILL_AXES]

    def view(*axes: int) -> list[Trace]:
        centre = _points(np.zeros((1, 3)), axes, name=plot_text(chief), mode="markers")
        centre["marker"] = {"color": INK, "symbol": "square", "size": 4 if len(axes) == 3 else 7}
        return [*_traces(tracks, axes, unit_m), centre]

    small = []
    for title, across, up in _PROJECTIONS:
        layout = {
            "xaxis": {"title": {"text": titles[across]}},
            "yaxis": {"title": {"text": titles[up]}, "scaleanchor": "x"},
            "showlegend": False,
        }
        small.append(plot(title, view(across, up), layout, 240))
    small.append(_separation(run, chief, tracks, pieces_s, unit))
    space = plot(f"About {chief}", view(0, 1, 2), _scene(tracks, titles, unit_m), 505)
    return join(
        [
            run.legend(names),
            markup.grid(space, markup.grid(*small, least_px=230), least_px=480),
            _thinned(pieces_s),
        ]
    )


def _about_the_earth(run: Run, names: list[str]) -> Html:
    pieces_s = _times_s(run, names)
    tracks = [_track(run, name, None, pieces_s, len(names)) for name in names]
    scene = _scene(tracks, [f"{axis} (km)" for axis in "xyz"], 1e3, EARTH_RADIUS_M)
    space = plot("In GCRF", [_globe(), *_traces(tracks, (0, 1, 2), 1e3)], scene, 420)
    altitudes = [
        _line(run, track, pieces_s, (np.linalg.norm(track.path, axis=1) - EARTH_RADIUS_M) / 1e3)
        for track in tracks
    ]
    title = "Height above the equatorial radius"
    beside = _geo_box(run, names) or plot(title, altitudes, run.over_time("km"), 420, run.label)
    return join([run.legend(names), markup.grid(space, beside, least_px=400), _thinned(pieces_s)])


def _globe() -> Trace:
    """Meridians and parallels, which hide no burn behind them."""
    turn = np.radians([*range(0, 361, 6), np.nan])
    steps = np.radians(range(0, 180, 30))
    north = np.concatenate([*(turn for _ in steps), *(0 * turn + s - np.pi / 2 for s in steps)])
    east = np.concatenate([*(0 * turn + step for step in steps), *(turn for _ in steps)])
    rows = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    line = {"color": "#b7c4d2", "width": 1.5}
    return _points(rows * EARTH_RADIUS_M / 1e3, (0, 1, 2), line=line, hoverinfo="skip")


def _geo_box(run: Run, names: list[str]) -> Html:
    traces: list[Trace] = []
    boxes = []
    for name in names:
        for _, member, first_s, last_s in run.goals_of(name):
            if not isinstance(box := member.target, GeoSlotTarget):
                continue
            first_s = min(member.arrival_s or first_s, last_s)
            times_s = first_s + (last_s - first_s) * sampling.scattered(2000)
            turns = np.array([earth_rotation(run.scenario.epoch, t) for t in times_s.tolist()])
            x, y, z = np.einsum("tij,tj->it", turns, run.results.states(name, times_s)[:, :3])
            east_deg = (np.degrees(np.arctan2(y, x)) - box.longitude_deg + 180) % 360 - 180
            north_deg = np.degrees(np.arctan2(z, np.hypot(x, y)))
            marker = {"color": run.colour(name), "size": 3, "opacity": 0.5}
            traces.append(
                {"x": single(east_deg), "y": single(north_deg), "mode": "markers"}
                | {"marker": marker, "name": plot_text(name)}
            )
            half = box.half_width_deg
            corners = {"x0": -half, "x1": half, "y0": -half, "y1": half}
            boxes.append(
                {"type": "rect", "line": {"color": BAD, "width": 1, "dash": "dash"}} | corners
            )
    layout = {
        "xaxis": {"title": {"text": "east of the slot (°)"}},
        "yaxis": {"title": {"text": "latitude (°)"}, "scaleanchor": "x"},
        "shapes": boxes,
        "showlegend": False,
    }
    return plot("In the slot's box, from arrival", traces, layout, 420) if traces else Html()


def _separation(
    run: Run, chief: str, tracks: list[_Track], pieces_s: list[Array], unit: str
) -> Html:
    traces, unit_m = [], _UNITS_M[unit]
    for track in tracks:
        others = [np.zeros(3), *(other.path for other in tracks if other is not track)]
        nearest_m = np.fmin.reduce([np.linalg.norm(track.path - o, axis=1) for o in others])
        traces.append(_line(run, track, pieces_s, nearest_m / unit_m))
    names = [chief, *(track.name for track in tracks)]
    changes_s = {to_s(first_ns) for name in names for first_ns, _, _ in run.limits[name].spans()}
    times_s = [*sorted(time_s for time_s in changes_s if time_s < run.end_s), run.end_s]
    if any(keep_out := [run.keep_out_m(names, time_s) / unit_m for time_s in times_s]):
        line = {"color": BAD, "dash": "dash", "width": 1, "shape": "hv"}
        limit = {"x": run.x(times_s), "y": keep_out, "line": line}
        traces.append(limit | {"mode": "lines", "name": "keep-out"})
    layout = run.over_time(unit, rangemode="tozero")
    return plot("To the nearest neighbour", traces, layout, 240, run.label)


def _line(run: Run, track: _Track, pieces_s: list[Array], values: Array) -> Trace:
    return {
        "x": single(run.x(with_gaps(pieces_s))),
        "y": single(values),
        "mode": "lines",
        "name": plot_text(track.name),
        "line": {"color": track.colour, "width": 1.3},
    }


def _traces(tracks: list[_Track], axes: tuple[int, ...], unit_m: float) -> list[Trace]:
    """Markers share a trace where they can, because each trace in 3D is slow to set up."""
    in_space = len(axes) == 3
    paths, tails = [], []
    for track in tracks:
        name, width = plot_text(track.name), 2.0 if in_space else 1.0
        thin, bold = ({"color": track.colour, "width": width * share} for share in (1, 2.2))
        paths.append(_points(track.path / unit_m, axes, name=name, line=thin, opacity=0.5))
        tails.append(_points(track.tail / unit_m, axes, name=name, line=bold))

    def markers(rows: Array, owners: list[_Track], texts: list[str], **style: Any) -> Trace:
        marker = {"color": [owner.colour for owner in owners], "opacity": 1} | style
        texts = [f"{plot_text(o.name)}: {text}" for o, text in zip(owners, texts, strict=True)]
        return _points(
            rows / unit_m, axes, mode="markers", marker=marker, text=texts, hoverinfo="text"
        )

    burns = [burn for track in tracks for burn in track.burns]
    largest_m_s = max((burn.dv_m_s for burn in burns), default=1.0)
    diamonds = markers(
        np.vstack([track.at_burns for track in tracks]),
        [track for track in tracks for _ in track.burns],
        [f"{speed(burn.dv_m_s)} at {clock(burn.start_s)}" for burn in burns],
        symbol="diamond",
        size=[round(3 + 7 * (burn.dv_m_s / largest_m_s) ** 0.5, 1) for burn in burns],
        line={"color": INK, "width": 0.5},
    )
    ends = np.array([track.tail[-1] for track in tracks])
    heads = markers(ends, tracks, ["last position"] * len(tracks), size=6 if in_space else 8)
    return [*paths, diamonds, *tails, heads]


def _points(rows: Array, axes: tuple[int, ...], **style: Any) -> Trace:
    coordinates = {key: single(rows[:, axis]) for key, axis in zip("xyz", axes, strict=False)}
    kind = "scatter3d" if len(axes) == 3 else "scatter"
    return {"type": kind, "mode": "lines"} | coordinates | style


def _scene(
    tracks: list[_Track], titles: list[str], unit_m: float, least_m: float = 1.0
) -> dict[str, Any]:
    """True to scale, with room left on an axis along which nothing moves."""
    corners = np.array([[-least_m] * 3, [least_m] * 3])
    everything = np.vstack([corners, *(track.path for track in tracks)]) / unit_m
    low, high = np.nanmin(everything, axis=0), np.nanmax(everything, axis=0)
    spans = 1.08 * np.maximum(high - low, 0.3 * (high - low).max())
    scene: dict[str, Any] = {
        f"{key}axis": {
            "title": {"text": title},
            "range": [(a + b - span) / 2, (a + b + span) / 2],
            "nticks": 6,
            "gridcolor": "#dde3ea",
            "tickfont": {"size": 10, "color": GREY},
        }
        for key, title, a, b, span in zip("xyz", titles, low, high, spans, strict=True)
    }
    scene["aspectratio"] = dict(zip("xyz", 1.75 * spans / np.linalg.norm(spans), strict=True))
    scene["camera"] = {"eye": {"x": 1.3, "y": -1.65, "z": 0.85}, "center": {"z": -0.15}}
    return {"scene": scene, "showlegend": False, "margin": {"l": 0, "r": 0, "t": 0, "b": 0}}


def _thinned(pieces_s: list[Array]) -> str:
    text = f"The run is long, so {len(pieces_s)} whole revolutions stand for it, transfers first."
    return markup.note(text) if len(pieces_s) > 1 else ""
