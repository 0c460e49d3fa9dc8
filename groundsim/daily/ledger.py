"""The list of every burn since the first fix, commanded or not, and what each achieved."""

import logging
import math
from collections.abc import Iterable, Mapping, Sequence

from groundsim.daily.assessment import MISTIMED_S, Assessor
from groundsim.daily.day import Assessment, Day, Manoeuvre
from groundsim.daily.inputs import Inputs
from groundsim.daily.sheet import check_overlaps, overlap
from interfaces import wording
from interfaces.files import InputError
from interfaces.messages.telemetry import Event
from interfaces.timebase import NS_PER_S, to_ns, to_s

Ledger = tuple[Assessment, ...]

_REAL_SIGMAS = 4.0  # An unannounced burn that the batch fit finds smaller was none.
_ROUNDING = 1e-3  # as a share of a burn's Δv

_log = logging.getLogger(__name__)


def as_known(commanded: Iterable[Manoeuvre], yesterday: Day | None) -> list[Manoeuvre]:
    """Each once, and in yesterday's figures if a spreadsheet has only rounded those."""
    known = {e.burn: e.burn for e in yesterday.ledger if e.is_commanded} if yesterday else {}
    burns = (known.get(b) or next((k for k in known if _is_alike(k, b)), b) for b in commanded)
    return list(dict.fromkeys(burns))


def opened(inputs: Inputs, yesterday: Day | None, commanded: Sequence[Manoeuvre]) -> Ledger:
    """Yesterday's and today's, which correct any that they overlap. Raises InputError.

    The filter will find again what it found after its restart file.
    """
    epoch, service = inputs.scenario.epoch, yesterday.service if yesterday else None
    since_ns = service.time_ns if service else -1
    old = [e for e in yesterday.ledger if (e.found_ns or -1) <= since_ns] if yesterday else []
    known = {entry.burn for entry in old}
    new = [burn for burn in commanded if burn not in known]
    check_overlaps(commanded, epoch)
    for burn in new:
        title = f"the burn of {burn.spacecraft} at {wording.date(epoch, to_s(burn.start_ns))}"
        if service and any(overlap(burn, told) for _, told in service.firings):
            raise InputError(f"{title} is in yesterday's folder otherwise; run that day again")
        if burn.end_ns <= max(since_ns, min(int(f.times_ns[0]) for f in inputs.fixes.values())):
            _log.warning(
                f"{title} is before this run's fixes, so the filter is not told of it; give it to"
                " the run of its own day"
            )
    standing = (entry for entry in old if not any(overlap(entry.burn, burn) for burn in new))
    return _in_order([*standing, *(Assessment(burn=burn) for burn in new)])


def with_unannounced(ledger: Ledger, events: Iterable[Event]) -> Ledger:
    """A surprise near a commanded burn is that burn, flown otherwise."""
    found = (
        Assessment(
            burn=Manoeuvre(
                spacecraft=event.spacecraft,
                start_ns=figures.start_ns or 0,
                duration_ns=0,
                dv_rtn_m_s=figures.dv_rtn_m_s,
            ),
            found_ns=event.time_ns,
        )
        for event in events
        if event.name == "manoeuvre-detected" and (figures := event.figures)
    )
    commanded, near_ns = [e.burn for e in ledger if e.is_commanded], to_ns(MISTIMED_S)
    return _in_order(
        entry
        for entry in (*ledger, *found)
        if entry.is_commanded
        or not any(
            burn.spacecraft == entry.burn.spacecraft
            and burn.start_ns - near_ns < entry.burn.start_ns < burn.end_ns + near_ns
            for burn in commanded
        )
    )


def assessed(ledger: Ledger, assessors: Mapping[str, Assessor], inputs: Inputs) -> Ledger:
    """Without the burns that are still to come."""
    entries = []
    for name, assessor in assessors.items():
        own = [entry for entry in ledger if entry.burn.spacecraft == name]
        entries += assessor.assess(
            [e for e in own if e.burn.start_ns <= inputs.fixes[name].last_ns]
        )
    return _in_order(entries)


def of_the_day(before: Ledger, after: Ledger, commanded: Sequence[Manoeuvre]) -> Ledger:
    """Those that were given today, or have new figures."""
    wanted = {*commanded, *(entry.burn for entry in before if not entry.is_final)}
    return tuple(entry for entry in after if entry.burn in wanted and _is_real(entry))


def _is_real(entry: Assessment) -> bool:
    if entry.is_commanded or not (entry.achieved_rtn_m_s and entry.sigma_rtn_m_s):
        return True
    ratios = (
        dv / sigma for dv, sigma in zip(entry.achieved_rtn_m_s, entry.sigma_rtn_m_s, strict=True)
    )
    return math.hypot(*ratios) > _REAL_SIGMAS


def _is_alike(one: Manoeuvre, other: Manoeuvre) -> bool:
    off_ns = max(abs(one.start_ns - other.start_ns), abs(one.duration_ns - other.duration_ns))
    return (
        one.spacecraft == other.spacecraft
        and off_ns < NS_PER_S
        and math.dist(one.dv_rtn_m_s, other.dv_rtn_m_s) < _ROUNDING * math.hypot(*one.dv_rtn_m_s)
    )


def _in_order(entries: Iterable[Assessment]) -> Ledger:
    return tuple(sorted(entries, key=lambda entry: (entry.burn.start_ns, entry.burn.spacecraft)))
