"""A budget in the terminal and in a notebook."""

from datetime import UTC, timedelta
from typing import TYPE_CHECKING, NamedTuple

from groundsim.sizing.result import Budget, Cost, SpacecraftBudget
from interfaces.terminal import FigureTable, plain_console
from interfaces.wording import number, span

if TYPE_CHECKING:
    from groundsim.report.page import Page


class _Table(NamedTuple):
    titles: list[str]
    rows: list[list[str]]


def show(budget: Budget) -> None:
    console = plain_console()
    for name, own in _worth_showing(budget).items():
        console.print(f"{name}, {_span(budget)}", style="bold")
        for titles, rows in _tables(budget, own):
            table = FigureTable(titles[:1], titles[1:])
            for row in rows:
                table.add_row(*row, style="bold" if row[0] in ("All goals", "Total") else None)
            console.print(table, "")
        for text in _remarks(own):
            console.print(text, soft_wrap=True)
        for text in own.problems:
            console.print(_sentence(text), style="red", soft_wrap=True)
        console.print()


def page(budget: Budget) -> "Page":
    from groundsim.report import markup
    from groundsim.report.page import Page

    whole = Page(f"The budget of {budget.name}", _span(budget))
    for name, own in _worth_showing(budget).items():
        tables = (markup.table(t, rows, range(1, len(t))) for t, rows in _tables(budget, own))
        problems = markup.bullets(list(map(_sentence, own.problems)), "bad")
        whole.section(name, problems, *tables, *map(markup.note, _remarks(own)))
    return whole


def _worth_showing(budget: Budget) -> dict[str, SpacecraftBudget]:
    busy = {name: own for name, own in budget.spacecraft.items() if own.lines or own.problems}
    return busy or budget.spacecraft


def _day(budget: Budget, time_s: float) -> str:
    return f"{budget.epoch.astimezone(UTC) + timedelta(seconds=time_s):%Y-%m-%d}"


def _span(budget: Budget) -> str:
    return f"{span(budget.duration_s)} from {_day(budget, 0)}"


def _tables(budget: Budget, own: SpacecraftBudget) -> list[_Table]:
    """Low and high activity have columns only where they make a difference."""
    if not own.lines:
        return []
    varies = any(len({line.low_m_s, line.dv_m_s, line.high_m_s}) > 1 for line in own.lines)
    levels = ["low\n", f"{budget.weather}\n", "high\n"] if varies else [""]
    titles = [level + unit for unit in ("Δv m/s", "kg") for level in levels]

    def row(title: str, cost: Cost) -> list[str]:
        every = (
            cost.low_m_s,
            cost.dv_m_s,
            cost.high_m_s,
            cost.low_kg,
            cost.propellant_kg,
            cost.high_kg,
        )
        figures = every if varies else every[1::3]
        return [title, *("not priced" if f is None else number(round(f, 6)) for f in figures)]

    rows = [row(f"Goal {line.goal}, {line.what}", line) for line in own.lines if line.goal]
    rows += [row("All goals", own)] * (len(rows) > 1)
    rows += [row(line.what.capitalize(), line) for line in own.lines if not line.goal]
    tables = [_Table(["", *titles], [*rows, row("Total", own.total)])]
    if len(own.years) > 1:
        years = [row(f"{y.year:>2}  {_day(budget, y.start_s)}", y) for y in own.years]
        tables.append(_Table(["Year, from", *titles], years))
    return tables


def _remarks(own: SpacecraftBudget) -> list[str]:
    texts = list(own.notes) if own.lines else ["it has no thruster, and spends nothing"]
    total = own.total
    if own.lines and own.tank_kg is None:
        texts.append("give it a propellant_kg to set this against its tank")
    elif own.fits and own.tank_kg is not None:
        most_kg = max(kg or 0.0 for kg in (total.low_kg, total.propellant_kg, total.high_kg))
        spare = number(own.tank_kg - most_kg, 3)
        texts.append(f"the tank's {number(own.tank_kg)} kg is enough, with {spare} kg to spare")
    return list(map(_sentence, texts))


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
