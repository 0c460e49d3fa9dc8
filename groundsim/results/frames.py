"""A run's results as pandas tables: one value in a cell, units in the names, and times in UTC."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from groundsim.results.columns import BurnRow
from groundsim.results.names import named
from groundsim.results.reader import Table
from groundsim.scoring.summary import GoalScore, MemberScore
from interfaces.ephemeris.timescales import instant_of, utc_texts
from interfaces.messages.telemetry import Event, Figures, PlanReport

if TYPE_CHECKING:
    from pandas import DataFrame

    from groundsim.results.results import Results

Column = tuple[str, NDArray[Any]]

# The columns that count from the epoch. Each gets its date beside it.
_INSTANTS = {"t_s": "utc"} | {
    f"{stem}_s": f"{stem}_utc"
    for stem in ("start", "end", "closest", "arrival", "at", "judged", "until", "decide_by")
}


def frame(results: "Results", name: str, spacecraft: str | None) -> "DataFrame":
    make = _TABLES[name]
    try:
        import pandas as pd
    except ImportError:
        raise ImportError(
            "tables need pandas, which is the extra `pandas`: pip install 'orbitkeeper[pandas]'"
        ) from None
    whole = {}
    for key, cells in make(results):
        whole[key] = pd.Series(cells, dtype=cells.dtype).infer_objects()
        if key in _INSTANTS:
            whole[_INSTANTS[key]] = pd.to_datetime(_dates(results.scenario.epoch, cells), utc=True)
    table = pd.DataFrame(whole)
    if spacecraft is not None:
        table = table[table["spacecraft"] == spacecraft].reset_index(drop=True)
    return table


def _burns(results: "Results") -> Iterator[Column]:
    for key, kind in BurnRow.__annotations__.items():
        yield from _columns(key, kind, [getattr(burn, key) for burn in results.burns])


def _events(results: "Results") -> Iterator[Column]:
    yield from _fields(Event, results.events, but=("type", "figures"))
    yield from _fields(Figures, [event.figures or Figures() for event in results.events])


def _goals(results: "Results") -> Iterator[Column]:
    goals = [goal for goal in results.goals for _ in goal.members]
    members = [member for goal in results.goals for member in goal.members]
    yield from _columns("goal", str, [goal.id for goal in goals])
    yield from _columns("spacecraft", str, [member.spacecraft for member in members])
    yield from _columns("kind", str, [member.target.kind for member in members])
    yield from _fields(GoalScore, goals, but=("id", "members", *MemberScore.model_fields))
    yield from _fields(MemberScore, members, but=("spacecraft", "target"))


def _plans(results: "Results") -> Iterator[Column]:
    yield from _fields(PlanReport, results.plans, but=("type", "burns"))
    yield from _columns("burns", int, [len(plan.burns) for plan in results.plans])


def _fleet(results: "Results", table_of: Callable[[str], Table]) -> Iterator[Column]:
    """In order of time, as the file is."""
    tables = {name: table_of(name) for name in results.scenario.names}
    first, *_ = tables.values()
    whole = {key: np.concatenate([own[key] for own in tables.values()]) for key in first}
    counts = [len(own["t_s"]) for own in tables.values()]
    whole = {"t_s": whole["t_s"], "spacecraft": np.array([*tables], object).repeat(counts)} | whole
    order = np.argsort(whole["t_s"], kind="stable")
    return ((key, cells[order]) for key, cells in whole.items())


def _fields(
    model: type[BaseModel], rows: Sequence[BaseModel], but: Sequence[str] = ()
) -> Iterator[Column]:
    """From the model, so that a table with no rows has its columns too."""
    for key, field in model.model_fields.items():
        if key not in but:
            yield from _columns(key, field.annotation, [getattr(row, key) for row in rows])


def _columns(key: str, kind: object, cells: list[Any]) -> Iterator[Column]:
    """A number that is missing is NaN."""
    kinds = set(_parts(kind))
    if "_rtn_" in key:
        vectors = np.array([cell or [None] * 3 for cell in cells], float).reshape(-1, 3)
        yield from zip(
            (key.replace("_rtn_", f"_{axis}_") for axis in "rtn"), vectors.T, strict=True
        )
    elif key.endswith("_ns"):
        yield "t_s" if key == "time_ns" else f"{key[:-3]}_s", np.array(cells, float) / 1e9
    elif float in kinds or {int, type(None)} <= kinds:
        yield key, np.array(cells, float)
    else:
        yield key, np.array(cells, int if int in kinds else bool if bool in kinds else object)


def _parts(kind: object) -> Iterator[object]:
    """The plain types within an annotation."""
    if isinstance(kind, type):
        yield kind
    for part in get_args(kind):
        yield from _parts(part)


def _dates(epoch: datetime, times_s: NDArray[Any]) -> NDArray[Any]:
    """Leap seconds are counted. pandas cannot name one, so it shows as the midnight after it."""
    distinct_s, places = np.unique(np.nan_to_num(times_s), return_inverse=True)
    texts = utc_texts(instant_of(epoch) + np.round(1e9 * distinct_s).astype(np.int64), digits=6)
    minutes = np.array([text[:16] for text in texts], "datetime64[us]")
    rests = np.array([round(1e6 * min(float(text[17:]), 60)) for text in texts], "timedelta64[us]")
    return np.where(np.isnan(times_s), np.datetime64("NaT", "us"), (minutes + rests)[places])


_TABLES: dict[str, Callable[["Results"], Iterator[Column]]] = named(
    "table",
    {
        "burns": _burns,
        "events": _events,
        "goals": _goals,
        "plans": _plans,
        "truth": lambda results: _fleet(results, results.truth),
        "estimates": lambda results: _fleet(results, results.estimates),
    },
)
