"""Parts of a page, from `templates/parts.html`. A plain `str` is always escaped."""

import base64
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup as Html

from interfaces.wording import NONE

__all__ = ["Html"]

Tone = Literal["good", "warn", "bad", "plain"]


def _packed(value: object) -> object:
    """Numbers go as plotly's typed arrays: single precision if the array is, double otherwise."""
    if not isinstance(value, np.ndarray | np.generic):
        raise TypeError(f"a plot cannot hold a {type(value).__name__}")
    if value.ndim != 1 or value.dtype.kind != "f" or not value.size:
        return value.tolist()
    kind = "f4" if value.dtype == np.float32 else "f8"
    return {"dtype": kind, "bdata": base64.b64encode(value.astype(f"<{kind}").tobytes()).decode()}


templates = Environment(
    loader=PackageLoader("groundsim.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.policies["json.dumps_kwargs"] = {"default": _packed, "separators": (",", ":")}
_parts: Any = templates.get_template("parts.html").module

aside: Callable[[str], Html] = _parts.aside
badge: Callable[[str, Tone], Html] = _parts.badge
bullets: Callable[[Sequence[str], Tone], Html] = _parts.bullets
command: Callable[[str], Html] = _parts.command
detailed: Callable[[str, str], Html] = _parts.detailed
figure: Callable[[str, dict[str, Any], int], Html] = _parts.figure
folded: Callable[..., Html] = _parts.folded
heading: Callable[..., Html] = _parts.heading
legend: Callable[..., Html] = _parts.legend
line_key: Callable[..., Html] = _parts.line_key
listing: Callable[[str], Html] = _parts.listing
note: Callable[[str], Html] = _parts.note
stressed: Callable[[str, Tone], Html] = _parts.stressed
swatch: Callable[[str, str], Html] = _parts.swatch
table: Callable[..., Html] = _parts.table
tabs: Callable[[Sequence[tuple[str, str]]], Html] = _parts.tabs
tile: Callable[..., Html] = _parts.tile
tiles: Callable[..., Html] = _parts.tiles
unbroken: Callable[[str], Html] = _parts.unbroken
verdict: Callable[[str, str, Tone], Html] = _parts.verdict


def join(parts: Iterable[str]) -> Html:
    return Html().join(parts)


def grid(*items: str, columns: int = 2, least_px: int = 290) -> Html:
    return _parts.grid_of(items, columns, least_px) if items else Html()


def sparse_table(titles: Sequence[str], rows: Sequence[Sequence[str]], first_numeric: int) -> Html:
    """A table without the columns that hold nothing."""
    used = [k for k in range(len(titles)) if any(row[k] != NONE for row in rows)]
    numeric = [place for place, k in enumerate(used) if k >= first_numeric]
    return table([titles[k] for k in used], ([row[k] for k in used] for row in rows), numeric)
