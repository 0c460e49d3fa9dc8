"""A day's findings in sentences, for the terminal and the top of the report."""

import math
from collections.abc import Iterator
from itertools import islice

from groundsim.daily.day import Assessment, Day
from interfaces import wording
from interfaces.timebase import to_s

_MOST_LINES = 12
_ODD_SHARE, _ODD_SIGMAS = 0.2, 4.0  # A burn that is off by more than both was not as commanded.
_LATE_S = 5.0


def describe(day: Day) -> Iterator[str]:
    findings = day.findings
    for name, time_ns in findings.last_fixes_ns.items():
        yield f"{name}: the last fix is of {day.date(time_ns)}."
    assessed = (_assessed(day, entry) for entry in findings.assessments if entry.is_commanded)
    encounters = (
        f"{each.spacecraft} meets {each.coasting.other} at {day.date(each.coasting.closest_ns)}:"
        f" the probability is {wording.probability(each.coasting.probability)} as it coasts, and"
        f" {wording.probability(each.planned.probability if each.planned else None)} with the sheet"
        for each in sorted(findings.encounters, key=lambda e: -(e.coasting.probability or 0))
    )
    sheet = (
        f"{burn.spacecraft} at {day.date(burn.start_ns)}: {wording.vector(burn.dv_rtn_m_s)} m/s"
        f" in {wording.span(to_s(burn.duration_ns))}"
        for burn in findings.sheet
    )
    outlook = (
        f"{name} about {day.date(burn.nominal_ns)}: {wording.vector(burn.dv_rtn_m_s, 2)} m/s"
        for name, own in findings.outlooks.items()
        for burn in own.burns
    )
    yield from _listed("Commanded, and achieved on the RTN axes:", assessed)
    yield from _listed("Conjunctions:", encounters)
    yield from _listed(f"To fly by {day.date(findings.end_ns)}:", sheet)
    if not findings.sheet:
        yield f"No burn is planned up to {day.date(findings.end_ns)}."
    yield from _listed("Expected later:", outlook)
    yield from _listed("Look at:", concerns(day))


def concerns(day: Day) -> Iterator[str]:
    """What did not go as commanded, and then the service's alarms, one of each kind."""
    for entry in day.findings.assessments:
        burn = entry.as_achieved
        title = f"{burn.spacecraft} at {day.date(burn.start_ns)}"
        if not entry.is_commanded:
            yield f"{title}: an unannounced burn of {wording.vector(burn.dv_rtn_m_s)} m/s"
        elif remark := oddity(entry):
            yield f"{title}: the commanded burn {remark}"
    told = set()
    for event in day.findings.alarms:
        if (kind := (event.spacecraft, event.name)) not in told:
            told.add(kind)
            title = f"{event.spacecraft or 'the service'} at {day.date(event.time_ns)}"
            yield f"{title}, {event.name}: {event.text}"


def oddity(entry: Assessment) -> str:
    """How a commanded burn differs from its command, if it plainly does."""
    commanded, achieved, sigmas = entry.burn.dv_rtn_m_s, entry.achieved_rtn_m_s, entry.sigma_rtn_m_s
    if not (achieved and sigmas):
        return "could not be fitted to the fixes"
    size_m_s = math.hypot(*commanded)
    misses = ((a - c) / sigma for a, c, sigma in zip(achieved, commanded, sigmas, strict=True))
    if math.hypot(*misses) > _ODD_SIGMAS and math.dist(achieved, commanded) > _ODD_SHARE * size_m_s:
        ratios = (a / sigma for a, sigma in zip(achieved, sigmas, strict=True))
        if math.hypot(*ratios) < _ODD_SIGMAS:
            return "had no effect"
        return f"gave {wording.vector(achieved)} m/s for {wording.vector(commanded)}"
    if abs(entry.delay_s) > _LATE_S:
        return f"was {wording.span(abs(entry.delay_s))} {'late' if entry.delay_s > 0 else 'early'}"
    return ""


def _assessed(day: Day, entry: Assessment) -> str:
    burn, achieved, sigmas = entry.burn, entry.achieved_rtn_m_s, entry.sigma_rtn_m_s
    text = f"{burn.spacecraft} at {day.date(burn.start_ns)}: {wording.vector(burn.dv_rtn_m_s)}"
    if achieved and sigmas:
        text += f" and {wording.vector(achieved)} ± {wording.vector(sigmas, 2)}"
    return f"{text} m/s" + ", so far" * (not entry.is_final)


def _listed(title: str, lines: Iterator[str]) -> Iterator[str]:
    if shown := [f"  {line}" for line in islice(lines, _MOST_LINES)]:
        yield from (title, *shown)
    if more := sum(1 for _ in lines):
        yield f"  and {more:,} more"
