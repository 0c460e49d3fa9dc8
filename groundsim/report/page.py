"""One HTML file that holds its styles, scripts and data, and opens with no network."""

import base64
import html
import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from groundsim.report.markup import Html, join, note, tag
from interfaces.files import InputError

Trace = dict[str, Any]

# Paul Tol's vibrant and muted schemes, which stay apart for colour-blind readers.
COLOURS = (
    "#0077bb", "#ee7733", "#009988", "#ee3377", "#332288",
    "#33bbee", "#999933", "#aa4499", "#882255", "#117733",
)  # fmt: skip
INK, GREY, GOOD, WARN, BAD = "#1c2530", "#8793a1", "#1a7f4b", "#c27c0e", "#c62f2f"


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def plot_text(text: str) -> str:
    """plotly reads tags in labels, so a name needs escaping there too."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def plot(
    title: str,
    traces: Sequence[Trace],
    layout: Mapping[str, Any],
    height_px: int = 280,
    linked: str = "",
) -> Html:
    """A plotly figure from plain dicts, which may hold numpy arrays.

    Plots that are `linked` by the same word zoom their x axes together.
    """
    figure = json.dumps({"data": traces, "layout": layout}, default=_packed, separators=(",", ":"))
    return tag(
        "figure",
        tag("figcaption", title),
        tag(
            "div",
            class_="plot space" if "scene" in layout else "plot",
            style=f"height:{height_px}px",
            data_linked=linked,
        ),
        tag("script", Html(figure.replace("<", "\\u003c")), type="application/json"),
    )


class Page:
    def __init__(self, title: str, subtitle: str) -> None:
        self._title, self._subtitle = title, subtitle
        self._links: list[Html] = []
        self._sections: list[Html] = []

    def section(self, title: str, *content: str, lead: str = "") -> None:
        """`lead` says in a sentence or two how to read it. With no content it is left out."""
        if not any(content):
            return
        anchor = re.sub(r"\W+", "-", title.lower())
        self._links.append(tag("a", title, href=f"#{anchor}"))
        heading = tag("h2", title), note(lead) if lead else ""
        self._sections.append(tag("section", *heading, *content, id=anchor))

    def write(self, path: Path) -> None:
        """Replaces nothing but an earlier report."""
        if path.exists() and not _is_a_report(path):
            raise InputError(f"{path}: it exists and is not a report; choose another name")
        here = files(__package__)
        text = Template((here / "page.html").read_text("utf-8")).substitute(
            title=join([self._title]),
            subtitle=join([self._subtitle]),
            links=join(self._links),
            sections="\n".join(self._sections),
            style=(here / "page.css").read_text("utf-8"),
            plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
            script=(here / "page.js").read_text("utf-8"),
        )
        unfinished = path.with_name(f"{path.name}.part")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            unfinished.write_text(text, "utf-8", errors="replace")
            unfinished.replace(path)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}); choose another"
            ) from None
        finally:
            with suppress(OSError):
                unfinished.unlink()


def _is_a_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(500)
    return not head.strip() or b'name="generator" content="Orbitkeeper"' in head


def _packed(value: object) -> object:
    """Numbers go as plotly's typed arrays: single precision if the array is, double otherwise."""
    if not isinstance(value, np.ndarray | np.generic):
        raise TypeError(f"a plot cannot hold a {type(value).__name__}")
    if value.ndim != 1 or value.dtype.kind != "f" or not value.size:
        return value.tolist()
    kind = "f4" if value.dtype == np.float32 else "f8"
    return {"dtype": kind, "bdata": base64.b64encode(value.astype(f"<{kind}").tobytes()).decode()}
