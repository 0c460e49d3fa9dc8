"""Phrases that the terminal and the report share."""

import shlex
from collections.abc import Mapping
from pathlib import Path

from groundsim.campaign.analysis import CONFIDENCE, FAILURE, Driver, Tally
from groundsim.campaign.design import LAW
from groundsim.campaign.spec import Dispersion, Value
from interfaces.wording import NONE, length, percent, span, speed

TITLES = {
    "dv_m_s": "Δv",
    "error_m": "error",
    "worst_error_m": "worst kept error",
    "time_in_tolerance": "time in tolerance",
    "time_kept": "time kept",
    "closest_m": "closest approach",
    "reentry_s": "time to re-entry",
    FAILURE: "failure",
}
UNITS = {"dv_m_s": "m/s", "error_m": "m", "worst_error_m": "m", "closest_m": "m", "reentry_s": "s"}


def with_unit(figure: str) -> str:
    return f"{TITLES[figure]} ({UNITS[figure]})" if figure in UNITS else TITLES[figure]


def spelled(figure: str, amount: float | None) -> str:
    if amount is None:
        return NONE
    return {"m/s": speed, "m": length, "s": span, "": percent}[UNITS.get(figure, "")](amount)


def interval(tally: Tally) -> str:
    bounds = tally.success_interval
    return " to ".join(map(percent, bounds)) if bounds else "no interval: every draw flew alike"


def success(tally: Tally) -> str:
    others = (
        f"{n:,} {status}" for status, n in sorted(tally.statuses.items()) if status != "passed"
    )
    counts = ", ".join([f"{tally.statuses.get('passed', 0):,} of {tally.runs:,} passed", *others])
    if not tally.success_interval:
        return f"{counts}. Every draw flew alike, so they give no success rate."
    return (
        f"{counts}. The success rate is {percent(tally.success_rate)}"
        f" ({100 * CONFIDENCE:g} % confidence: {interval(tally)})."
    )


def value(drawn: Value | None) -> str:
    if isinstance(drawn, bool):
        return "yes" if drawn else "no"
    if isinstance(drawn, float):
        return f"{drawn:.6g}" if abs(drawn) < 1e5 else f"{drawn:.0f}"
    return "" if drawn is None else str(drawn)


def case(values: Mapping[str, Value]) -> str:
    parts = (value(v) if key == LAW else f"{key} = {value(v)}" for key, v in values.items())
    return ", ".join(parts) or "all runs"


def effect(driver: Driver) -> str:
    verb = "varies" if driver.trend == "mixed" else driver.trend
    return f"{TITLES[driver.figure]} {verb} with {driver.label}"


def distribution(dispersion: Dispersion) -> str:
    if normal := dispersion.normal:
        terms = (f"{name} {value(v)}" for name, v in normal.model_dump(exclude_none=True).items())
        return f"normal, {', '.join(terms)}"
    if dispersion.uniform:
        return f"uniform, {' to '.join(map(value, dispersion.uniform))}"
    if listed := dispersion.sweep or dispersion.choice:
        return f"{'each' if dispersion.sweep else 'one'} of {', '.join(map(value, listed))}"
    return f"happens in {percent(dispersion.chance or 0.0)} of draws"


def rerun_command(folder: Path, run: int) -> str:
    """It works from any folder."""
    return shlex.join(["groundsim", "rerun", str(folder.absolute()), str(run)])
