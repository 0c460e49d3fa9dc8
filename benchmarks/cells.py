"""Figures as the manual's tables write them."""

from collections.abc import Iterable, Sequence

from groundsim.results import Results
from groundsim.scoring.summary import MemberScore
from interfaces.wording import length, percent


def spread(values: Iterable[float], form: str) -> str:
    """The least and the most, or one figure if they read alike."""
    values = list(values)
    return " to ".join(dict.fromkeys(format(end, form) for end in (min(values), max(values))))


def share(value: float, decimals: int = 1, sign: str = "") -> str:
    return f"{100 * value:{sign}z.{decimals}f} %".replace("-", "−")


def members_of(results: Results) -> list[MemberScore]:
    return [member for goal in results.goals for member in goal.members]


def burns(results: Results) -> str:
    return spread((results.spacecraft[m.spacecraft].burns for m in members_of(results)), ",")


def need(members: Sequence[MemberScore]) -> str:
    needs_m_s = [m.needed_dv_m_s for m in members if m.needed_dv_m_s is not None]
    return spread(needs_m_s, ".3f") if needs_m_s else ""


def accuracy(results: Results) -> str:
    """Of the worst member, and whatever went wrong."""
    members, parts = members_of(results), []
    if slots_m := [m.slot_rms_m for m in members if m.slot_rms_m is not None]:
        parts.append(f"{length(max(slots_m))} RMS from the slot")
    parts.append(f"{length(max(m.largest_error_m or 0 for m in members))} at worst")
    if shares := [m.time_in_tolerance for m in members if m.time_in_tolerance is not None]:
        parts.append(f"inside for {percent(min(shares))}")
    return "; ".join([*parts, *troubles(results)])


def troubles(results: Results) -> list[str]:
    outcomes = {f"**{goal.outcome}**" for goal in results.goals if not goal.met}
    broken = {f"**breaks `{each.limit}`**" for each in results.summary.broken_limits}
    return sorted(outcomes | broken)
