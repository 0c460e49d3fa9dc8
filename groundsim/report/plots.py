"""Plotly figures from plain dicts, which may hold numpy arrays."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from groundsim.report import markup
from groundsim.report.markup import Html
from interfaces import wording

Trace = dict[str, Any]

# Paul Tol's vibrant and muted schemes, which stay apart for colour-blind readers.
COLOURS = (
    "#0077bb", "#ee7733", "#009988", "#ee3377", "#332288",
    "#33bbee", "#999933", "#aa4499", "#882255", "#117733",
)  # fmt: skip
INK, GREY, GOOD, WARN, BAD = "#1c2530", "#8793a1", "#1a7f4b", "#c27c0e", "#c62f2f"

REFERENCE: Trace = {"meta": "reference"}
"""Marks a limit, a target or a background, which does not set the vertical range of a zoom."""


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def plot_text(text: str) -> str:
    """plotly reads tags in labels, so a name needs escaping there too."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def line(x: ArrayLike, y: ArrayLike, name: str, colour: str = COLOURS[0], **style: Any) -> Trace:
    """NaN breaks it."""
    return _trace(x, y, name) | {"mode": "lines", "line": {"color": colour, "width": 1.5} | style}


def dots(x: ArrayLike, y: ArrayLike, name: str, colour: str = COLOURS[0], **style: Any) -> Trace:
    return _trace(x, y, name) | {"mode": "markers", "marker": {"color": colour, "size": 3} | style}


def limit(x: ArrayLike, y: ArrayLike, name: str = "limit", **style: Any) -> Trace:
    return line(x, y, name, BAD, dash="dash", width=1, **style) | REFERENCE


def band(
    x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str, colour: str = GREY
) -> tuple[Trace, Trace]:
    fill = {"fill": "tonexty", "fillcolor": f"{colour}33"}
    return line(x, low, name, colour, width=0), line(x, high, name, colour, width=0) | fill


def plot(title: str, traces: Sequence[Trace], layout: Mapping[str, Any], height_px: int) -> Html:
    return markup.figure(title, {"data": traces, "layout": layout}, height_px)


def plane(
    title: str,
    traces: Sequence[Trace],
    x_title: str,
    y_title: str,
    height_px: int = 320,
    ranges: Sequence[Sequence[float] | None] = (None, None),
) -> Html:
    """Both axes have the same scale."""
    layout = {
        "xaxis": {"title": {"text": x_title}, "range": ranges[0]},
        "yaxis": {"title": {"text": y_title}, "range": ranges[1], "scaleanchor": "x"},
    }
    return plot(title, traces, layout, height_px)


@dataclass(frozen=True)
class TimeAxis:
    """Takes seconds since the epoch, and shows UTC. The plots of one `group` zoom together."""

    epoch: datetime
    first_s: float
    last_s: float
    group: str = ""

    def date(self, time_s: float | None) -> str:
        return wording.date(self.epoch, time_s)

    def cell(self, time_s: float | None) -> Html:
        """A date for a table."""
        return markup.unbroken(self.date(time_s))

    def plot(
        self,
        title: str,
        traces: Sequence[Trace],
        unit: str,
        height_px: int = 200,
        layout: Mapping[str, Any] = {},
        **y_axis: Any,
    ) -> Html:
        margin_s = 0.01 * max(self.last_s - self.first_s, 1.0)
        time = {
            "epoch_ms": 1e3 * self.epoch.timestamp(),
            "span_s": [self.first_s - margin_s, self.last_s + margin_s],
            "group": self.group,
        }
        layout = {"yaxis": {"title": {"text": unit}, **y_axis}, **layout}
        return markup.figure(title, {"data": traces, "layout": layout, "time": time}, height_px)

    def box_plot(
        self,
        title: str,
        times_s: ArrayLike,
        offsets: ArrayLike,
        half_width: float,
        unit: str,
        name: str = "",
    ) -> Html:
        """An offset from the centre of a box, between its limits."""
        ends_s = np.asarray(times_s)[[0, -1]]
        limits = (limit(ends_s, [side, side]) for side in (half_width, -half_width))
        return self.plot(title, [line(times_s, offsets, name), *limits], unit)


def _trace(x: ArrayLike, y: ArrayLike, name: str) -> Trace:
    x, y = (
        each if np.asarray(each).dtype == np.float32 else np.asarray(each, float) for each in (x, y)
    )
    return {"x": x, "y": y, "name": plot_text(name)}
