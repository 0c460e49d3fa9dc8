"""The orbits as curves in space, with the burns marked: about a chief, or about the Earth."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from groundsim.report import markup, plots, sampling
from groundsim.report.air import height
from groundsim.report.markup import Html, join
from groundsim.report.plots import BAD, GREY, INK, Trace, plot, plot_text
from groundsim.report.run import PATH_POINTS, Run
from groundsim.report.sampling import single
from groundsim.results.columns import BurnRow
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.frames import rtn_basis
from interfaces.timebase import to_s
from interfaces.wording import length, speed

_BURNS_MARKED = 40
_REVOLUTIONS_ABOUT_THE_EARTH = 40  # More would hide each other.
_MOST_CLOSE_VIEWS = 3
_HILL_AXES = ("along-track", "cross-track", "radial")
_PROJECTIONS = (("From above", 0, 1), ("From the side", 0, 2), ("From behind", 1, 2))
_THINNED = (
    "The run is long, so a revolution is left out where it retraces one that is drawn."
    " The closest is always drawn, and plots against time have them all."
)


@dataclass(frozen=True)
class _Track:
    """In m on the chief's along-track, cross-track and radial axes; with no chief, in GCRF."""

    name: str
    colour: str
    times_s: Array
    positions_m: Array
    revolutions: IntArray
    burns: list[BurnRow]
    tail_s: float
    is_drawn: Any = True
    """For each position."""

    @property
    def distances_m(self) -> Array:
        return np.linalg.norm(self.positions_m, axis=1)

    @property
    def path_m(self) -> Array:
        """What is drawn, with a row of NaN where the line breaks."""
        rows = np.flatnonzero(self.is_drawn)
        breaks = np.flatnonzero(np.diff(rows) > 1) + 1
        return np.insert(self.positions_m[rows], breaks, math.nan, axis=0)

    def thinned(self, most: float, radius_m: float = math.inf) -> "_Track":
        """To so many positions, of those within a radius and their neighbours."""
        is_drawn = np.convolve(self.distances_m <= radius_m, [1, 1, 1])[1:-1] > 0
        rows = np.flatnonzero(is_drawn)
        is_drawn[rows] = sampling.distinct(self.positions_m[rows], self.revolutions[rows], most)
        return replace(self, is_drawn=is_drawn)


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


def _track(run: Run, name: str, chief: str | None, peers: int) -> _Track:
    own, centre = run.path(name), run.path(chief or name)
    rows = slice(min(len(own.times_s), len(centre.times_s)))
    positions_m = own.positions_m[rows]
    if chief:
        offsets_m = positions_m - centre.positions_m[rows]
        positions_m = np.einsum("tij,tj->ti", rtn_basis(centre.states[rows]), offsets_m)
        positions_m = positions_m[:, [1, 2, 0]]
    times_s, revolutions = own.times_s[rows], centre.revolutions[rows]
    burns = [burn for burn in run.burns[name] if _middle_s(burn) <= times_s[-1]]
    tail_s = 0.8 * run.period_s(name) / peers  # so that those who share a ring all show
    return _Track(name, run.colour(name), times_s, positions_m, revolutions, burns, tail_s)


def _middle_s(burn: BurnRow) -> float:
    return burn.start_s + burn.duration_s / 2


def _about(run: Run, chief: str, names: list[str]) -> Html:
    whole = [_track(run, name, chief, len(names)) for name in names]
    most = 1.2 * PATH_POINTS / len(names)
    tracks = [track.thinned(most) for track in whole]
    size_m = max(track.distances_m.max() for track in tracks)
    unit, unit_m = _unit(size_m)
    in_space = [*_traces(run, tracks, (0, 1, 2), unit_m), _centre(chief, (0, 1, 2))]
    scene = _scene(tracks, [f"{axis} ({unit})" for axis in _HILL_AXES], unit_m)
    small = [*_projections(run, chief, tracks, size_m), _separation(run, chief, whole)]
    space = plot(f"About {chief}", in_space, scene, 510)
    parts = [run.legend(names), markup.grid(space, markup.grid(*small, least_px=230), least_px=480)]
    if not all(track.is_drawn.all() for track in tracks):
        parts.append(markup.note(_THINNED))
    for radius_m in _close_radii_m(min(track.distances_m.min() for track in whole), size_m):
        near = [track.thinned(most, 3 * radius_m) for track in whole]
        views = _projections(run, chief, near, radius_m, is_close=True)
        parts.append(markup.grid(*views, columns=3))
    return join(parts)


def _close_radii_m(closest_m: float, size_m: float) -> list[float]:
    """Falling by tens to a few times the closest pass, where the whole view is too coarse."""
    finest_m = float(f"{3 * max(closest_m, 1.0):.0e}")
    radii_m = (finest_m * 10**k for k in reversed(range(_MOST_CLOSE_VIEWS)))
    return [radius_m for radius_m in radii_m if radius_m < size_m / 3]


def _unit(size_m: float) -> tuple[str, float]:
    return ("km", 1e3) if size_m > 1e4 else ("m", 1.0)


def _projections(
    run: Run, chief: str, tracks: list[_Track], radius_m: float, is_close: bool = False
) -> Iterator[Html]:
    unit, unit_m = _unit(radius_m)
    _, keep_outs_m = _keep_outs_m(run, [chief, *(track.name for track in tracks)])
    keep_outs_m = sorted({each_m for each_m in keep_outs_m if is_close and 0 < each_m < radius_m})
    rims = np.outer(keep_outs_m, np.exp(1j * np.linspace(0, math.tau, 73))) / unit_m
    rings = [plots.limit(rim.real, rim.imag, "keep-out") for rim in rims]
    corners_m = np.outer([-1, 1], [max(keep_outs_m, default=0.0)] * 3)
    inside = np.vstack([corners_m, *(t.positions_m[t.distances_m <= radius_m] for t in tracks)])
    reach = np.array([inside.min(axis=0) - radius_m / 15, inside.max(axis=0) + radius_m / 15]).T
    for title, across, up in _PROJECTIONS:
        yield plots.plane(
            f"{title}, within {length(radius_m)}" if is_close else title,
            [*_traces(run, tracks, (across, up), unit_m), *rings, _centre(chief, (across, up))],
            f"{_HILL_AXES[across]} ({unit})",
            f"{_HILL_AXES[up]} ({unit})",
            270 if is_close else 240,
            (reach[[across, up]] / unit_m).tolist() if is_close else (None, None),
        )


def _centre(chief: str, axes: tuple[int, ...]) -> Trace:
    marker = {"color": INK, "symbol": "square", "size": 4 if len(axes) == 3 else 7}
    return _points(np.zeros((1, 3)), axes, name=plot_text(chief), mode="markers", marker=marker)


def _about_the_earth(run: Run, names: list[str]) -> Html:
    whole = [_track(run, name, None, len(names)) for name in names]
    most = _REVOLUTIONS_ABOUT_THE_EARTH / math.sqrt(len(names))
    tracks = [t.thinned(most * len(t.times_s) / (t.revolutions[-1] + 1)) for t in whole]
    scene = _scene(tracks, [f"{axis} (km)" for axis in "xyz"], 1e3, EARTH_RADIUS_M)
    space = plot("In GCRF", [_globe(), *_traces(run, tracks, (0, 1, 2), 1e3)], scene, 420)
    remark = "" if all(track.is_drawn.all() for track in tracks) else markup.note(_THINNED)
    views = markup.grid(space, height(run, names, 420), least_px=400)
    return join([run.legend(names), views, remark])


def _globe() -> Trace:
    """Meridians and parallels, which hide no burn behind them."""
    turn = np.radians([*range(0, 361, 6), np.nan])
    steps = np.radians(range(0, 180, 30))
    north = np.concatenate([*(turn for _ in steps), *(0 * turn + s - np.pi / 2 for s in steps)])
    east = np.concatenate([*(0 * turn + step for step in steps), *(turn for _ in steps)])
    rows = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    line = {"color": "#b7c4d2", "width": 1.5}
    return _points(rows * EARTH_RADIUS_M / 1e3, (0, 1, 2), line=line, hoverinfo="skip")


def _keep_outs_m(run: Run, names: list[str]) -> tuple[list[float], list[float]]:
    """The times at which the widest keep-out changes and the run ends, and its value from each."""
    changes_s = {to_s(first_ns) for name in names for first_ns, _, _ in run.limits[name].spans()}
    times_s = [*sorted(time_s for time_s in changes_s if time_s < run.end_s), run.end_s]
    return times_s, [run.keep_out_m(names, time_s) for time_s in times_s]


def _separation(run: Run, chief: str, tracks: list[_Track]) -> Html:
    traces = []
    for track in tracks:
        nearest_m = track.distances_m
        for other in (other for other in tracks if other is not track):
            both = slice(min(len(track.times_s), len(other.times_s)))
            apart_m = np.linalg.norm(track.positions_m[both] - other.positions_m[both], axis=1)
            nearest_m[both] = np.minimum(nearest_m[both], apart_m)
        rows = sampling.extremes(nearest_m, PATH_POINTS // len(tracks) // 4)
        curve = track.times_s[rows], single(nearest_m[rows])
        traces.append(plots.line(*curve, track.name, track.colour, width=1.2))
    shown_m = np.concatenate([trace["y"] for trace in traces])
    times_s, keep_outs_m = _keep_outs_m(run, [chief, *(track.name for track in tracks)])
    if any(keep_outs_m):
        traces.append(plots.limit(times_s, keep_outs_m, "keep-out", shape="hv"))
    scale = {"type": "log"} if shown_m.max() > 20 * shown_m.min() else {"rangemode": "tozero"}
    return run.time.plot(
        "To the nearest neighbour", traces, "m", 240, {}, tickformat=",~g", **scale
    )


def _marked(track: _Track) -> list[tuple[BurnRow, Array]]:
    """Of many burns, those that stand out and others spread over the run; the largest last."""
    rows = np.searchsorted(track.times_s, [_middle_s(burn) for burn in track.burns])
    shown = {b: row for b, row in zip(track.burns, rows, strict=True) if track.is_drawn[row]}
    burns = list(shown)
    starts_s = [burn.start_s for burn in burns]
    kept = {
        burns[k] for k in sampling.first_in_each_part(starts_s, track.times_s[-1], _BURNS_MARKED)
    }
    by_size = sorted(burns, key=lambda burn: burn.dv_m_s)
    usual_m_s = by_size[len(burns) // 2].dv_m_s if burns else 0.0
    kept |= {burn for burn in by_size[-_BURNS_MARKED:] if burn.dv_m_s > 5 * usual_m_s}
    return [(burn, track.positions_m[shown[burn]]) for burn in by_size if burn in kept]


def _traces(run: Run, tracks: list[_Track], axes: tuple[int, ...], unit_m: float) -> list[Trace]:
    """Markers share a trace where they can, because each trace in 3D is slow to set up."""
    in_space = len(axes) == 3
    paths, tails = [], []
    for track in tracks:
        name, width = plot_text(track.name), 2.0 if in_space else 1.0
        thin, bold = ({"color": track.colour, "width": width * share} for share in (1, 2.2))
        is_last = track.times_s >= track.times_s[-1] - track.tail_s
        tail_m = replace(track, is_drawn=track.is_drawn & is_last).path_m
        paths.append(_points(track.path_m / unit_m, axes, name=name, line=thin, opacity=0.7))
        tails.append(_points(tail_m / unit_m, axes, name=name, line=bold))

    def markers(marks: list[tuple[_Track, Array, str]], **style: Any) -> Trace:
        rows = np.reshape([position_m for _, position_m, _ in marks], (-1, 3)) / unit_m
        marker = {"color": [track.colour for track, _, _ in marks], "opacity": 1} | style
        texts = [plot_text(f"{track.name}: {text}") for track, _, text in marks]
        return _points(rows, axes, mode="markers", marker=marker, text=texts, hoverinfo="text")

    burns = [(track, *marked) for track in tracks for marked in _marked(track)]
    largest_m_s = max((burn.dv_m_s for _, burn, _ in burns), default=0.0) or 1.0
    diamonds = markers(
        [(t, at_m, f"{speed(b.dv_m_s)} at {run.time.date(b.start_s)}") for t, b, at_m in burns],
        symbol="diamond",
        size=[round(3 + 7 * (burn.dv_m_s / largest_m_s) ** 0.5, 1) for _, burn, _ in burns],
        line={"color": INK, "width": 0.5},
    )
    ends = [(t, t.positions_m[-1], "last position") for t in tracks if t.is_drawn[-1]]
    traces = [*paths, diamonds, *tails, markers(ends, size=6 if in_space else 8)]
    if not in_space:
        track = min(tracks, key=lambda track: track.distances_m.min())
        row = track.distances_m.argmin()
        text = f"closest, {length(track.distances_m[row])} at {run.time.date(track.times_s[row])}"
        style = {"symbol": "circle-open", "color": BAD, "size": 10}
        traces.append(markers([(track, track.positions_m[row], text)], **style))
    return traces


def _points(rows: Array, axes: tuple[int, ...], **style: Any) -> Trace:
    coordinates = {key: single(rows[:, axis]) for key, axis in zip("xyz", axes, strict=False)}
    kind = "scatter3d" if len(axes) == 3 else "scatter"
    return {"type": kind, "mode": "lines"} | coordinates | style


def _scene(
    tracks: list[_Track], titles: list[str], unit_m: float, least_m: float = 1.0
) -> dict[str, Any]:
    """True to scale, with room left on an axis along which nothing moves."""
    corners = np.array([[-least_m] * 3, [least_m] * 3])
    everything = np.vstack([corners, *(track.path_m for track in tracks)]) / unit_m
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
    return {"scene": scene, "margin": {"l": 0, "r": 0, "t": 0, "b": 0}}
