"""`fsw conjunction`."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from interfaces.files import InputError
from interfaces.timebase import to_ns, to_s

if TYPE_CHECKING:
    from interfaces.ephemeris.conjunction import ConjunctionMessage

_LEADS_IN_ORBITS = (0.25, 0.5, 1, 2, 4)
_LEADS_H = (12, 24, 48, 72)


def register(app: typer.Typer) -> None:
    app.command()(conjunction)


def conjunction(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CDM: KVN, XML, JSON or CSV.")],
    radius_m: Annotated[
        float | None,
        typer.Option(help="The hard-body radius of both objects together. Default: the message's."),
    ] = None,
    limit: Annotated[
        float, typer.Option(help="The probability that a manoeuvre must get under.")
    ] = 1e-5,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """How dangerous is this conjunction? Give its probability, and burns that lower it."""
    from interfaces.ephemeris.conjunction import read_conjunction
    from interfaces.ephemeris.reading import blaming

    if not 1e-10 <= limit < 1:
        raise InputError(f"--limit is {limit:g}; give a probability from 1e-10 to below 1")
    message = read_conjunction(file, radius_m)
    with blaming(file):
        report = _report(message, limit)
    if as_json:
        print(json.dumps(report, indent=2))
    else:
        _show(report, message.radius_source)


def _report(message: "ConjunctionMessage", limit: float) -> dict[str, Any]:
    from fsw.conjunction.encounter import encounter_of
    from fsw.conjunction.probability import assess
    from fsw.conjunction.trade_space import options
    from interfaces.config.environment import DEFAULT_EPOCH
    from interfaces.ephemeris.timescales import utc_text

    encounter, repairs = encounter_of(message.to_action(DEFAULT_EPOCH))
    warnings = list(repairs)
    found = assess(encounter)
    if found.method != "two-dimensional":
        warnings.append(
            "the two-dimensional method does not hold, because the encounter is slow or its"
            f" uncertainty is curved; it would give {found.two_dimensional:.3e}"
        )
    if found.doubt:
        warnings.append(f"the probability is not reliable: {found.doubt}")
    if message.created_ns is not None and message.created_ns > message.closest_ns:
        warnings.append("the message was made after its closest approach")
    leads_s = _leads_s(message, encounter.period_s)
    burns = options(encounter, limit, leads_s) if found.probability > limit else []
    return {
        "format": 1,
        "primary": message.primary.label,
        "secondary": message.secondary.label,
        "closest_approach": utc_text(message.closest_ns),
        "created": None if message.created_ns is None else utc_text(message.created_ns),
        "miss_m": math.hypot(*encounter.relative_state[:3]),
        "speed_m_s": math.hypot(*encounter.relative_state[3:]),
        "radius_m": message.radius_m,
        "probability": found.probability,
        "reliable": found.is_reliable,
        "method": found.method,
        "two_dimensional_probability": found.two_dimensional,
        "two_dimensional_holds": found.is_reliable and found.method == "two-dimensional",
        "warnings": warnings,
        "limit": limit,
        "manoeuvres": [
            burn._asdict() | {"time_utc": utc_text(message.closest_ns - to_ns(burn.lead_s), 0)}
            for burn in burns
        ],
    }


def _leads_s(message: "ConjunctionMessage", period_s: float) -> list[float]:
    """None is before the message was made, even once its date is rounded."""
    leads_s = [orbits * period_s for orbits in _LEADS_IN_ORBITS]
    leads_s = [s for s in leads_s if s < 3600 * _LEADS_H[0]] + [3600.0 * h for h in _LEADS_H]
    if message.created_ns is None:
        return leads_s
    most_s = to_s(message.closest_ns - message.created_ns) - 1
    return sorted({min(lead_s, most_s) for lead_s in leads_s}) if most_s > 0 else []


def _show(report: dict[str, Any], radius_source: str) -> None:
    from interfaces.terminal import FigureTable, plain_console
    from interfaces.wording import length, probability, speed

    console = plain_console()
    console.print("{primary} and {secondary}, {closest_approach}".format(**report), style="bold")
    if report["created"]:
        console.print(f"Message made {report['created']}")
    console.print(f"Miss         {length(report['miss_m'])}, at {speed(report['speed_m_s'])}")
    console.print(f"Hard body    {length(report['radius_m'])}, {radius_source}")
    console.print("Probability  {probability:.3e}, {method}".format(**report))
    for warning in report["warnings"]:
        console.print(f"Warning: {warning}.", style="yellow")
    if report["probability"] <= report["limit"]:
        console.print(f"That is under the limit of {report['limit']:g}.")
        return
    if not report["manoeuvres"]:
        since = " after the message was made" * bool(report["created"])
        console.print(f"No single burn{since} was found that takes it under {report['limit']:g}.")
        return
    console.print(f"\nAny one of these burns takes it under {report['limit']:g}:")
    table = FigureTable(
        [], ("time", "lead h", "Δv mm/s", "R mm/s", "T mm/s", "N mm/s", "miss m", "Pc")
    )
    for burn in report["manoeuvres"]:
        table.add_row(
            burn["time_utc"],
            f"{burn['lead_s'] / 3600:.2f}",
            *(f"{1e3 * part:z.2f}" for part in (burn["dv_m_s"], *burn["dv_rtn_m_s"])),
            f"{burn['miss_m']:,.0f}",
            probability(burn["probability"]),
        )
    console.print(table)
