"""The stored keys of station keeping."""

from itertools import islice
from typing import Any

from fsw.guidance.keeping.state import KeepingState
from fsw.snapshot.layout import Layout

_WIDTHS = {"state": 0, "covariance": 13, "innovations": 6, "wobble_m": 0}
_WIDTHS |= {"burns": 4, "leaders": 4, "outlook": 4}
_NUMBERS = """time_s fired_m_s pole_tilt_m last_burn_s orbits_apart searched_s roomy_s due_s
    spare_m_s spare_until_s outlook_due_s"""

LAYOUTS = [Layout(KeepingState, " ".join([*_WIDTHS, _NUMBERS]))]


def from_numbers(history: list[float]) -> dict[str, Any]:
    """Version 2 stored a row of numbers: a mark, each array after its length, then the rest."""
    numbers, state = iter(history[1:]), dict[str, Any]()
    for key, width in _WIDTHS.items():
        rows = range(int(next(numbers)))
        state[key] = [list(islice(numbers, width)) if width else next(numbers) for _ in rows]
    return state | dict(zip(_NUMBERS.split(), numbers, strict=True))
