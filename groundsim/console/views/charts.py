"""The form in which the page takes a chart. A series' role picks its colour and its dashes."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from groundsim.console.forms import Json
from groundsim.console.moment import Moment

Role = Literal["flown", "planned", "target", "other", "limit", "burn", "before", "after"]

_MOST_POINTS = 480


def line(label: str, role: Role, x: ArrayLike, y: ArrayLike, most: int = _MOST_POINTS) -> Json:
    """Thinned from its newest end, and without what is not finite."""
    points = np.column_stack([np.atleast_1d(x), np.atleast_1d(y)]).astype(float)
    points = points[np.isfinite(points).all(axis=1)]
    points = points[:: -max(math.ceil(len(points) / most), 1)][::-1]
    return {"label": label, "role": role, "points": points.tolist()}


def dots(label: str, role: Role, x: ArrayLike, y: ArrayLike, name: str = "") -> Json:
    """`name` is written beside the last."""
    return line(label, role, x, y) | {"isDots": True, "name": name}


def plane(title: str, x: str, y: str, series: list[Json], is_to_scale: bool = True) -> Json:
    axes = {"x": {"label": x}, "y": {"label": y}, "isToScale": is_to_scale}
    return {"title": title, "series": [each for each in series if each["points"]], **axes}


def over_time(moment: Moment, title: str, y: str, series: list[Json], **y_terms: object) -> Json:
    """x is in seconds since the epoch."""
    x = {"label": "UTC", "epochS": moment.epoch.timestamp()}
    return plane(title, "", y, series, False) | {"x": x, "y": {"label": y, **y_terms}}
