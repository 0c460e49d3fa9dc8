"""The stored keys of station keeping."""

from itertools import islice
from typing import Any

from fsw.guidance.keeping.state import NEVER_S, KeepingState
from fsw.snapshot.layout import Layout

_WIDTHS = {"state": 0, "covariance": 13, "innovations": 6, "long_period_m": 0}
_WIDTHS |= {"burns": 4, "chief_burns": 4, "outlook": 4}
_NUMBERS = "time_s fired_m_s pole_tilt_m last_burn_s interval_orbits searched_s last_feasible_s"

LAYOUTS = [
    Layout(
        KeepingState,
        " ".join([*_WIDTHS, _NUMBERS, "outlook_due_s tesseral_share trim_s"]),
        added={"outside_m": 3},
    )
]


def from_numbers(history: list[float]) -> dict[str, Any]:
    """Version 2 stored a row of numbers: a mark, each array after its length, then the rest.

    Three of the last four timed its burns, which are now timed by the miss alone.
    """
    numbers, state = iter(history[1:]), dict[str, Any]()
    for key, width in _WIDTHS.items():
        rows = range(int(next(numbers)))
        state[key] = [list(islice(numbers, width)) if width else next(numbers) for _ in rows]
    state |= dict(zip(_NUMBERS.split(), numbers, strict=False))
    state["interval_orbits"] = int(state["interval_orbits"])
    return state | {"outlook_due_s": history[-1], "tesseral_share": 1.0, "trim_s": NEVER_S}
