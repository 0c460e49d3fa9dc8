"""`fsw plan`."""

import json
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rich.table import Table

    from fsw.api import Quote

_MOST_BURNS_SHOWN = 24


def register(app: typer.Typer) -> None:
    app.command()(plan)


def plan(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A scenario, or just its spacecraft and goal tables."),
    ],
    laws: Annotated[
        list[str] | None,
        typer.Option(
            "--law", metavar="NAME", help="Compare with this law only, not with all. Repeatable."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every quote as JSON.")] = False,
) -> None:
    """What would this cost? Price each goal with every law that applies, with no simulation.

    Exits with 1 if a goal's own law refuses it or would miss it.
    """
    from fsw import api

    quotes = api.plan(file, laws)
    if as_json:
        rows = [asdict(q) | {"burns": [burn._asdict() for burn in q.burns]} for q in quotes]
        print(json.dumps({"format": 1, "quotes": rows}, indent=2))
    else:
        _show(quotes)
    if not all(quote.is_met for quote in quotes if quote.is_chosen):
        raise typer.Exit(1)


def _show(quotes: list["Quote"]) -> None:
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False)
    for (number, name), group in groupby(quotes, lambda quote: (quote.goal, quote.spacecraft)):
        chosen, *others = group
        console.print(f"Goal {number}, {name}", style="bold")
        able = [quote for quote in (chosen, *others) if quote.refusal is None]
        if able:
            console.print(_laws_table(able))
        if chosen.remark:
            console.print(chosen.remark[0].upper() + chosen.remark[1:] + ".")
        if chosen.trade:
            console.print(_trade_table(chosen))
        elif chosen.burns:
            console.print(_burns_table(chosen))
        for quote in (chosen, *others):
            if quote.refusal:
                style = "red" if quote.is_chosen else "dim"
                console.print(f"{quote.law} refuses: {quote.refusal}", style=style)
        if any(quote.bound_m_s for quote in able):
            console.print("A bound holds for the linearised problem and its window.", style="dim")
        console.print()


def _laws_table(quotes: list["Quote"]) -> "Table":
    table = _table("law", "Δv m/s", "bound m/s", "fuel kg", "burns", "arrives s", "error m")
    for quote in sorted(quotes, key=lambda quote: (not quote.is_met, quote.dv_m_s)):
        table.add_row(
            quote.law,
            f"{quote.dv_m_s:.5f}",
            "" if quote.bound_m_s is None else f"{quote.bound_m_s:.5f}",
            f"{quote.propellant_kg:.4f}",
            "many" if quote.trade else str(len(quote.burns)),
            f"{quote.arrival_s:.0f}",
            f"{quote.error_m:.2f}" + ("" if quote.is_met else " missed"),
            style="bold" if quote.is_chosen else None,
        )
    return table


def _trade_table(quote: "Quote") -> "Table":
    table = _table("fuel against time", "arrives s", "on day", "Δv m/s")
    for arrival_s, dv_m_s in quote.trade:
        label = "planned" if arrival_s == quote.arrival_s else ""
        table.add_row(label, f"{arrival_s:.0f}", f"{arrival_s / 86400:.1f}", f"{dv_m_s:.2f}")
    return table


def _burns_table(quote: "Quote") -> "Table":
    table = _table(f"{quote.law} burn", "start s", "lasts s", "Δv R m/s", "Δv T m/s", "Δv N m/s")
    for number, burn in enumerate(quote.burns[:_MOST_BURNS_SHOWN], start=1):
        parts = (f"{part:.5f}" for part in burn.dv_rtn_m_s)
        table.add_row(str(number), f"{burn.start_s:.1f}", f"{burn.duration_s:.2f}", *parts)
    if (hidden := len(quote.burns) - _MOST_BURNS_SHOWN) > 0:
        table.caption = f"and {hidden} more; --json lists them all"
    return table


def _table(first: str, *numbers: str) -> "Table":
    from rich import box
    from rich.table import Column, Table

    columns = (Column(name, justify="right") for name in numbers)
    return Table(Column(first, no_wrap=True), *columns, box=box.SIMPLE_HEAD, pad_edge=False)
