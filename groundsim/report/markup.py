"""Pieces of HTML. A plain `str` is always escaped, so a name can never become markup."""

import html
import math
from collections.abc import Iterable, Sequence
from typing import Literal

Tone = Literal["good", "warn", "bad", "plain"]
NONE = "–"


class Html(str):
    """Text that is markup already."""


def join(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else html.escape(part) for part in parts))


def tag(name: str, *children: str, **attributes: str) -> Html:
    """`class_` and `data_plot` give the attributes `class` and `data-plot`."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(value)}"'
        for key, value in attributes.items()
    )
    return Html(f"<{name}{written}>{join(children)}</{name}>")


def badge(text: str, tone: Tone) -> Html:
    return tag("span", text, class_=f"badge {tone}")


def swatch(name: str, colour: str) -> Html:
    """A name behind a dot of its colour in the plots."""
    return tag("span", tag("i", style=f"background:{colour}"), name, class_="swatch")


def legend(*keys: Html) -> Html:
    return tag("div", *keys, class_="legend")


def line_key(name: str, colour: str, style: str = "solid") -> Html:
    """A name behind a piece of its line, whose `style` is solid, dashed or dotted."""
    return tag("span", tag("s", style=f"border-top:2px {style} {colour}"), name, class_="swatch")


def note(*text: str) -> Html:
    return tag("p", *text, class_="note")


def verdict(word: str, sentence: str, tone: Tone) -> Html:
    return tag("div", tag("strong", word), tag("span", sentence), class_=f"verdict {tone}")


def tile(label: str, value: str, detail: str = "", tone: Tone = "plain") -> Html:
    return tag("div", tag("dt", label), tag("dd", value), tag("dd", detail), class_=f"tile {tone}")


def tiles(*items: Html) -> Html:
    return tag("dl", *items, class_="tiles")


def table(
    titles: Sequence[str], rows: Iterable[Sequence[str]], numeric: Iterable[int] = ()
) -> Html:
    """The `numeric` columns are set flush right."""
    styles = [{"class_": "number"} if k in set(numeric) else {} for k in range(len(titles))]

    def row(kind: str, cells: Sequence[str]) -> Html:
        return tag("tr", *(tag(kind, c, **style) for c, style in zip(cells, styles, strict=True)))

    body = tag("tbody", *(row("td", cells) for cells in rows))
    return tag("div", tag("table", tag("thead", row("th", titles)), body), class_="table")


def sparse_table(titles: Sequence[str], rows: Sequence[Sequence[str]], first_numeric: int) -> Html:
    """A table without the columns that hold nothing."""
    used = [k for k in range(len(titles)) if any(row[k] != NONE for row in rows)]
    numeric = [place for place, k in enumerate(used) if k >= first_numeric]
    return table([titles[k] for k in used], ([row[k] for k in used] for row in rows), numeric)


def folded(summary: str, *content: str) -> Html:
    return tag("details", tag("summary", summary), *content)


def grid(*items: str, columns: int = 2, least_px: int = 290) -> Html:
    """Side by side where the window is wide enough."""
    style = f"--columns:{columns};--least:{least_px}px"
    return tag("div", *(tag("div", item) for item in items), class_="grid", style=style)


def tabs(panels: Sequence[tuple[str, Html]]) -> Html:
    """One panel at a time. Choosing a label chooses it in every set of tabs that has it."""
    if len(panels) == 1:
        return panels[0][1]
    buttons = (
        tag("button", label, role="tab", aria_selected=str(not index).lower())
        for index, (label, _) in enumerate(panels)
    )
    bodies = (
        tag("div", body, role="tabpanel", **({"hidden": ""} if index else {}))
        for index, (_, body) in enumerate(panels)
    )
    return tag("div", tag("div", *buttons, role="tablist"), *bodies, class_="tabs")


def number(value: float | None, digits: int = 4) -> str:
    """To so many significant digits, with an exponent only if it is tiny."""
    if value is None or not math.isfinite(value):
        return NONE
    if abs(value) < 1e-5:
        return f"{value:.1e}".replace("-", "−") if value else "0"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    return f"{value:,.{decimals}f}".replace("-", "−")


def length(value_m: float | None) -> str:
    if value_m is None or not math.isfinite(value_m):
        return NONE
    if abs(value_m) < 1e-3:
        return "< 1 mm" if value_m else "0 m"
    if abs(value_m) < 0.1:
        return f"{number(value_m * 1e3, 2)} mm"
    return f"{number(value_m / 1e3)} km" if abs(value_m) >= 1e4 else f"{number(value_m, 3)} m"


def speed(value_m_s: float | None) -> str:
    return NONE if value_m_s is None else f"{number(value_m_s)} m/s"


def clock(time_s: float | None) -> str:
    """Mission time, as 3 d 04:05:06."""
    if time_s is None:
        return NONE
    minutes, seconds = divmod(round(time_s), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    return (f"{days} d " if days else "") + f"{hours:02}:{minutes:02}:{seconds:02}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
