"""Manoeuvre sheets, which are written for the operator and read back as the burns commanded."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from groundsim.daily.day import Manoeuvre
from interfaces import wording
from interfaces.astro.arrays import Array
from interfaces.ephemeris.reading import blaming
from interfaces.ephemeris.timescales import instant_of, parse_instants, placed, utc_text
from interfaces.files import InputError, read_text, suggestion
from interfaces.files.cells import name_from_csv
from interfaces.files.references import meant
from interfaces.files.tables import find_table, title_key
from interfaces.timebase import to_ns, to_s

COLUMNS = ("spacecraft", "start_utc", "duration_s", "dv_r_m_s", "dv_t_m_s", "dv_n_m_s")

_LONGEST_S, _LARGEST_M_S, _MOST_BURNS = 30 * 86400.0, 1000.0, 100_000


def cells_of(burn: Manoeuvre, epoch: datetime) -> list[str | float]:
    start = utc_text(instant_of(epoch) + burn.start_ns, 3)
    return [burn.spacecraft, start, round(to_s(burn.duration_ns), 6), *rounded(burn.dv_rtn_m_s)]


def rounded(values_m_s: Iterable[float]) -> list[float]:
    return [round(value, 9) + 0.0 for value in values_m_s]


def read_sheet(path: Path, names: Sequence[str], epoch: datetime) -> list[Manoeuvre]:
    """Raises InputError, which names the line."""
    text = read_text(path)
    with blaming(path):
        table = find_table(text, lambda titles: bool(titles & set(COLUMNS[1:])), _MOST_BURNS)
        titles = [title_key(title) for title in table.titles] if table else []
        if text.strip() and (missing := [title for title in COLUMNS if title not in titles]):
            raise ValueError(f"it has no column {missing[0]}; a sheet has {', '.join(COLUMNS)}")
        if not (table and table.rows):
            return []
        columns = [titles.index(title) for title in COLUMNS]
        owners, dates = zip(*table.cells(columns[:2]), strict=True)
        with placed(f"line {line}" for line, _ in table.rows):
            starts_ns = parse_instants(dates, "UTC") - instant_of(epoch)
        rows = zip(table.rows, owners, starts_ns.tolist(), table.numbers(columns[2:]), strict=True)
        burns = (_burn(line, names, *cells) for (line, _), *cells in rows)
        return [burn for burn in burns if any(burn.dv_rtn_m_s)]


def overlap(one: Manoeuvre, other: Manoeuvre) -> bool:
    """By more than a sheet's rounding, or as impulses of one instant."""
    first, second = (one, other) if one.start_ns < other.start_ns else (other, one)
    is_shared = first.end_ns > second.start_ns + to_ns(0.002) or first.start_ns == second.start_ns
    return is_shared and one.spacecraft == other.spacecraft


def check_overlaps(burns: Iterable[Manoeuvre], epoch: datetime) -> None:
    for first, second in pairwise(sorted(burns, key=lambda b: (b.spacecraft, b.start_ns))):
        if overlap(first, second):
            dates = (wording.date(epoch, to_s(burn.start_ns)) for burn in (first, second))
            raise InputError(
                f"the burns of {first.spacecraft} at {' and '.join(dates)} overlap; keep one"
            )


def _burn(line: int, names: Sequence[str], owner: str, start_ns: int, numbers: Array) -> Manoeuvre:
    duration_s, *dv_m_s = numbers.tolist()
    if (name := meant(name_from_csv(owner), names)) not in names:
        raise ValueError(f"line {line}: no spacecraft is named {name!r}; {suggestion(name, names)}")
    if not (0 <= duration_s <= _LONGEST_S and math.hypot(*dv_m_s) <= _LARGEST_M_S):
        raise ValueError(
            f"line {line}: a burn lasts from 0 s to 30 days and gives at most {_LARGEST_M_S:g} m/s;"
            " check its units"
        )
    return Manoeuvre(
        spacecraft=name, start_ns=start_ns, duration_ns=to_ns(duration_s), dv_rtn_m_s=dv_m_s
    )
