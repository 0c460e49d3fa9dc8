"""What an open-loop flight found, for the terminal."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import partial

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from groundsim.open_loop.flight import Outcome
from interfaces import wording
from interfaces.timebase import to_s

_MAX_ROWS = 20


def describe(outcome: Outcome, epoch: datetime) -> Iterator[RenderableType]:
    date = partial(wording.date, epoch)
    titles = ["a (km)", "e", "i (°)", "Ω (°)", "ω (°)", "M (°)"]
    last_s = to_s(max(row.time_ns for row in outcome.last_telemetry.values()))
    yield _table(f"Mean elements at {date(last_s)}", titles, _elements(outcome))

    titles = ["start", "lasts (s)", "R (m/s)", "T (m/s)", "N (m/s)"]
    first_plans = {(plan.goal, plan.spacecraft): plan for plan in reversed(outcome.log.plans)}
    planned = [
        _burn(plan.spacecraft, date(to_s(b.start_ns)), to_s(b.end_ns - b.start_ns), b.dv_rtn_m_s)
        for plan in sorted(first_plans.values(), key=lambda plan: plan.time_ns)
        for b in plan.burns
    ]
    commanded = [
        _burn(b.spacecraft, date(b.start_s), b.duration_s, (b.dv_r_m_s, b.dv_t_m_s, b.dv_n_m_s))
        for b in outcome.burns
    ]
    if planned:
        yield _table("Each goal's first plan", titles, planned)
    if commanded:
        yield _table("Burns commanded", titles, commanded)

    alarms = [event for event in outcome.log.events if event.severity != "info"]
    for event in alarms[:5]:
        yield Text(f"{date(to_s(event.time_ns))}, {event.spacecraft}, {event.name}: {event.text}")
    if len(alarms) > 5:
        yield Text(f"{len(alarms) - 5} more warnings are in events.csv.")
    if outcome.burns and any(event.time_ns / 1e9 > outcome.burns[0].start_s for event in alarms):
        yield Text(
            "Unless the states show a burn's effect, the flight side takes it for a failed one."
            " The first plan is then the one to read."
        )


def _elements(outcome: Outcome) -> Iterator[list[str]]:
    for name, row in outcome.last_telemetry.items():
        mean = row.mean
        angles_rad = mean.i_rad, mean.raan_rad, mean.argp_rad, mean.mean_anomaly_rad
        sizes = f"{mean.a_m / 1e3:.4f}", f"{mean.e:.7f}"
        yield [name, *sizes, *(f"{math.degrees(angle):.4f}" for angle in angles_rad)]


def _burn(name: str, start: str, duration_s: float, dv_m_s: Iterable[float]) -> list[str]:
    return [name, start, f"{duration_s:.3f}", *(f"{dv:.5f}" for dv in dv_m_s)]


def _table(title: str, titles: Sequence[str], rows: Iterable[list[str]]) -> Table:
    rows = list(rows)
    caption = f"and {len(rows) - _MAX_ROWS} more" if len(rows) > _MAX_ROWS else None
    table = Table("spacecraft", title=title, title_justify="left", caption=caption, box=None)
    for column in titles:
        table.add_column(column, justify="right", no_wrap=True)
    for row in rows[:_MAX_ROWS]:
        table.add_row(*map(Text, row))
    return table
