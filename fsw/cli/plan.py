"""`fsw plan`."""

import json
import sys
from dataclasses import asdict
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rich.table import Table

    from fsw.api import Quote

_MOST_BURNS_SHOWN = 24
_NOT_IN_A_REFUSAL = "dv_m_s", "propellant_kg", "arrival_s", "arrival_utc", "error_m"


def register(app: typer.Typer) -> None:
    app.command()(plan)
    app.command("price", hidden=True)(price)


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

    A kept goal is priced up to its arrival; `groundsim budget` prices its keeping.
    Exits with 1 if a goal's own law refuses it or would miss it.
    """
    from fsw import api

    quotes = api.plan(file, laws)
    if as_json:
        print(json.dumps({"format": 1, "quotes": list(map(_as_data, quotes))}, indent=2))
    else:
        _show(quotes)
    if not all(quote.is_met for quote in quotes if quote.is_chosen):
        raise typer.Exit(1)


def price() -> None:
    """Answer `groundsim budget`, a line of JSON for each line of standard input."""
    from fsw.planning.pricing.transfers import answer

    for line in sys.stdin:
        print(answer(line), flush=True)


def _as_data(quote: "Quote") -> dict[str, object]:
    burns = [burn._asdict() | {"start_utc": _date(quote, burn.start_s, 3)} for burn in quote.burns]
    data = asdict(quote) | {"burns": burns, "arrival_utc": _date(quote, quote.arrival_s, 3)}
    return data | dict.fromkeys(_NOT_IN_A_REFUSAL if quote.refusal else ())


def _date(quote: "Quote", time_s: float, decimals: int = 0) -> str:
    from interfaces import wording

    return wording.date(datetime.fromisoformat(quote.epoch), time_s, decimals)


def _show(quotes: list["Quote"]) -> None:
    from interfaces.terminal import plain_console

    console = plain_console()
    for (number, name), group in groupby(quotes, lambda quote: (quote.goal, quote.spacecraft)):
        chosen, *others = group
        console.print(f"Goal {number}, {name}", style="bold")
        able = [quote for quote in (chosen, *others) if quote.refusal is None]
        if able:
            console.print(_laws_table(able))
        if chosen.unpriced:
            text = f"Not priced: {chosen.unpriced}. `groundsim budget` prices that."
            console.print(text, style="yellow", soft_wrap=True)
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
    is_kept = any(quote.unpriced for quote in quotes)
    cost = "to arrive m/s" if is_kept else "Δv m/s"
    table = _table("law", cost, "bound m/s", "fuel kg", "burns", "arrives", "error m")
    for quote in sorted(quotes, key=lambda quote: (not quote.is_met, quote.dv_m_s)):
        # A zero would be read as the cost of keeping.
        is_there = is_kept and not (quote.dv_m_s or quote.height_lost_m)
        is_long = quote.trade or quote.height_lost_m  # It is not flown to its end.
        error = ("" if is_long else f"{quote.error_m:,.2f}") + ("" if quote.is_met else " missed")
        table.add_row(
            quote.law,
            "no transfer" if is_there else f"{quote.dv_m_s:.5f}",
            "" if is_there or quote.bound_m_s is None else f"{quote.bound_m_s:.5f}",
            "" if is_there else f"{quote.propellant_kg:.4f}",
            "many" if is_long and quote.dv_m_s else str(len(quote.burns)),
            _date(quote, quote.arrival_s),
            error,
            style="bold" if quote.is_chosen else None,
        )
    return table


def _trade_table(quote: "Quote") -> "Table":
    table = _table("fuel against time", "arrives", "on day", "Δv m/s")
    for arrival_s, dv_m_s in quote.trade:
        label = "planned" if arrival_s == quote.arrival_s else ""
        table.add_row(label, _date(quote, arrival_s), f"{arrival_s / 86400:.1f}", f"{dv_m_s:.2f}")
    return table


def _burns_table(quote: "Quote") -> "Table":
    table = _table(f"{quote.law} burn", "start", "lasts s", "Δv R m/s", "Δv T m/s", "Δv N m/s")
    for number, burn in enumerate(quote.burns[:_MOST_BURNS_SHOWN], start=1):
        parts = (f"{part:z.5f}" for part in burn.dv_rtn_m_s)
        table.add_row(str(number), _date(quote, burn.start_s), f"{burn.duration_s:.2f}", *parts)
    if (hidden := len(quote.burns) - _MOST_BURNS_SHOWN) > 0:
        table.caption = f"and {hidden} more; --json lists them all"
    return table


def _table(first: str, *numbers: str) -> "Table":
    from interfaces.terminal import FigureTable

    return FigureTable([first], numbers)
