"""Lifetimes in words, for the terminal and the page."""

import math
from collections.abc import Iterator
from datetime import datetime

from groundsim.decay.disposal import GEO_ALTITUDE_M, GEO_REGION_M, GRAVEYARD_YEARS
from groundsim.decay.results import DAY_S, HORIZON_YEARS, Graveyard, Lifetime, Lifetimes, Rule
from interfaces import wording

NEVER = f"over {HORIZON_YEARS} years"
_TIMED_DAYS = 10  # A nearer re-entry is given with its time of day.


def summary(found: Lifetimes) -> Iterator[str]:
    for name, each in found.spacecraft.items():
        yield f"{name} {reentry(found.epoch, each)}"
        yield from (f"  {sentence}" for sentence, _ in verdicts(each))
    yield ""
    yield from found.notes


def when(epoch: datetime, days: float) -> str:
    date = wording.date(epoch, days * DAY_S)
    return date if days < _TIMED_DAYS else date[:10]


def after(days: float) -> str:
    return wording.span(days * DAY_S) if math.isfinite(days) else NEVER


def reentry(epoch: datetime, each: Lifetime) -> str:
    def limit(days: float) -> str:
        return f"{when(epoch, days)} ({after(days)})" if math.isfinite(days) else NEVER

    dead = "" if each.tumbling_days is None else f" If it tumbles: {limit(each.tumbling_days)}."
    if math.isinf(each.days):
        chance = f" The 5 % value is {limit(each.early_days)}." * math.isfinite(each.early_days)
        return f"will not come down within {HORIZON_YEARS} years.{chance}{dead}"
    return (
        f"re-enters on {when(epoch, each.days)}, after {after(each.days)}."
        f" From 5 to 95 %: {limit(each.early_days)} to {limit(each.late_days)}.{dead}"
    )


def verdicts(each: Lifetime) -> list[tuple[str, bool]]:
    """A sentence on each rule, and whether the rule holds."""
    if each.graveyard:
        return [(_graveyard(each.graveyard), each.graveyard.is_clear)]
    if not each.rules:
        return [("It starts outside the protected regions, so neither rule is judged.", True)]
    return [(_rule(rule), rule.holds) for rule in each.rules]


def _rule(rule: Rule) -> str:
    name = f"The {'five' if rule.years == 5 else rule.years}-year rule"
    chance = f"its chance from the epoch is {wording.percent(round(rule.chance, 2))}"
    starts = f"{rule.starts} starts through a solar cycle"
    if rule.holds:
        return f"{name} holds for all {starts}; {chance}."
    missed = f"{rule.starts - rule.starts_held} of" if rule.starts_held else "all"
    sentence = f"{name} fails for {missed} {starts}; {chance}."
    if not rule.disposal:
        return sentence
    height = wording.length(rule.disposal.perigee_altitude_m)
    cost = wording.speed(rule.disposal.dv_m_s)
    return f"{sentence} To meet it, lower the perigee to {height}, for {cost}."


def _graveyard(graveyard: Graveyard) -> str:
    region = f"the protected region, {wording.length(GEO_REGION_M)} either side of GEO"
    if graveyard.is_clear:
        margin = wording.length(graveyard.clearance_m)
        return f"It stays clear of {region}, for {GRAVEYARD_YEARS} years, by at least {margin}."
    sentence = f"It does not stay clear of {region}, for {GRAVEYARD_YEARS} years."
    if not graveyard.disposal:
        return f"{sentence} No circular orbit in its plane was found that does."
    rise = wording.length(graveyard.disposal.perigee_altitude_m - GEO_ALTITUDE_M)
    cost = wording.speed(graveyard.disposal.dv_m_s)
    return f"{sentence} A circular orbit {rise} above GEO does, for {cost}."
