"""What a reader wants first: whether it passed, and the figures behind that."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from groundsim.report import markup
from groundsim.report.markup import Html, Tone, badge, detailed, heading, join, unbroken
from groundsim.report.run import MAX_PLOTTED, Run
from groundsim.report.wording import describe_fault, describe_target
from groundsim.scoring.doubts import passive_approaches
from groundsim.scoring.summary import Approach, MemberScore
from groundsim.wording import reentry
from interfaces.wording import NONE, counted, length, number, percent, span, speed

_PASSIVE = "Closest, had a burn failed"

# The events by which the flight side shows that it has noticed each kind of fault.
_SIGNS = {
    "nav-outage": ("nav-stale",),
    "nav-outlier": ("nav-outlier",),
    "nav-freeze": ("nav-frozen",),
    "thrust-scale": ("thrust-calibrated", "thrust-changed", "burn-no-effect"),
    "thruster-stuck-on": ("valve-stuck",),
    "link-loss": ("nav-stale", "burn-failed"),
    "thruster-silent": ("burn-failed",),
    "slew-scale": ("slew-slow", "pointing-failed"),
    "pointing-error": ("pointing-offset", "pointing-lost", "pointing-failed"),
    "attitude-outage": ("attitude-stale",),
    "attitude-command-loss": ("command-unanswered", "slew-slow", "pointing-failed"),
    "unannounced-burn": ("manoeuvre-detected",),
}
_SIGN_DELAY_S = 600  # after a fault's end, since events are throttled for that long


class Figure(NamedTuple):
    label: str
    value: str
    detail: str = ""
    tone: Tone = "plain"


def verdict(run: Run) -> Html:
    shown = (f for f in _figures(run) if (f.label, f.value) != (_PASSIVE, NONE))
    tiles = markup.tiles(*(markup.tile(*figure) for figure in shown))
    return join([_banner(run), tiles, details(run)])


def comparison(runs: Sequence[Run]) -> Html:
    """The same figures, a column for each run."""
    rows = [["Verdict", *(badge(*_word(run)) for run in runs)]]
    for figures in zip(*map(_figures, runs), strict=True):
        cells = (detailed(markup.stressed(f.value, f.tone), f.detail) for f in figures)
        rows.append([figures[0].label, *cells])
    rows.append(["Laws", *(", ".join(dict.fromkeys(g.law for g in r.summary.goals)) for r in runs)])
    each = (join([heading(run.label), _banner(run), details(run)]) for run in runs)
    return join([markup.table(["", *(run.label for run in runs)], rows), *each])


def details(run: Run) -> Html:
    cut = f"The plots show {MAX_PLOTTED} of the {len(run.crafts)} spacecraft, any in trouble first."
    remark = markup.note(cut) if len(run.crafts) > MAX_PLOTTED else ""
    parts = _problems, _goals, _keeping, _faults, _expectations, _forces
    return join([*(part(run) for part in parts), remark])


def _forces(run: Run) -> Html:
    if not (forces := run.summary.forces):
        return Html()
    return markup.note(f"The truth has {forces.truth}. The flight side assumes {forces.flight}.")


def _word(run: Run) -> tuple[str, Tone]:
    if run.summary.failure:
        return "Broke off", "bad"
    if not run.summary.passed:
        return "Failed", "bad"
    return "Passed", "warn" if run.results.warnings else "good"


def _banner(run: Run) -> Html:
    summary = run.summary
    met, total = sum(goal.met for goal in summary.goals), len(summary.goals)
    if summary.failure or summary.problems:
        sentence = str(summary.failure or summary.problems[0])
    elif not total:
        sentence = "There was no goal: every spacecraft coasted"
    else:
        goals = f"{met} of {counted(total, 'goal')} met"
        if met == total:
            few = {1: "The goal was met", 2: "Both goals were met"}
            goals = few.get(total, f"All {total} goals were met")
        sentence = f"{goals} for {speed(_total_dv_m_s(run))}"
        sentence += "" if summary.broken_limits else ", with no limit broken"
    if name := summary.reentered:
        sentence += f"; {reentry(name, run.scenario.epoch, summary.reentries_s[name])}"
    if (others := len(summary.reentries_s) - 1) > 0:
        sentence += f", and {others} more later"
    if summary.passed and summary.expectations:
        sentence += f"; {counted(len(summary.expectations), 'expectation')} held"
    if warnings := run.results.warnings:
        sentence += f"; {counted(len(warnings), 'warning')} below"
    word, tone = _word(run)
    starts_with_a_name = sentence.startswith(run.scenario.names)
    sentence = sentence if starts_with_a_name else sentence[:1].upper() + sentence[1:]
    return markup.verdict(word, sentence.rstrip(".") + ".", tone)


def _figures(run: Run) -> list[Figure]:
    goals = run.summary.goals
    met = sum(goal.met for goal in goals)
    burns = counted(sum(craft.burns for craft in run.summary.spacecraft.values()), "burn")
    score = Figure(
        "Goals met", f"{met} of {len(goals)}", burns, "good" if met == len(goals) else "bad"
    )
    return [
        score if goals else Figure("Goals met", NONE, "none given"),
        _fuel(run),
        _error(run),
        _approach(run),
        _passive_approach(run),
        _alarms(run),
    ]


def _total_dv_m_s(run: Run) -> float:
    return sum(craft.dv_m_s for craft in run.summary.spacecraft.values())


def _members(run: Run) -> list[MemberScore]:
    return [member for goal in run.summary.goals for member in goal.members]


def _fuel(run: Run) -> Figure:
    bounded = [member for member in _members(run) if member.bound_m_s and member.met]
    detail = f"{number(sum(c.propellant_kg for c in run.summary.spacecraft.values()), 3)} kg"
    detail += " of propellant"
    if bounded:
        spent_m_s = sum(member.transfer_dv_m_s for member in bounded)
        bound_m_s = sum(member.bound_m_s or 0.0 for member in bounded)
        excess = 100 * (spent_m_s / bound_m_s - 1)
        detail = f"transfers {abs(excess):.1f} % {'under' if excess < 0 else 'over'} their bound"
    if wasteful := [member for member in _members(run) if member.is_wasteful]:
        spent_m_s = sum(member.keeping_dv_m_s or 0.0 for member in wasteful)
        needed_m_s = sum(member.needed_dv_m_s or 0.0 for member in wasteful)
        detail = f"keeping took {speed(spent_m_s)} where {speed(needed_m_s)} was needed"
    return Figure("Fuel", speed(_total_dv_m_s(run)), detail, "warn" if wasteful else "plain")


def _limit(value_m: float) -> str:
    return f"{number(value_m, 6)}\u00a0m" if value_m < 1e4 else length(value_m)


def _error(run: Run) -> Figure:
    measured = [member for member in _members(run) if member.error_m is not None]
    if not measured:
        return Figure("Worst error", NONE)
    worst = max(measured, key=lambda member: (member.largest_error_m or 0.0) / member.tolerance_m)
    tone: Tone = "warn" if worst.met else "bad"
    tone = "plain" if (worst.largest_error_m or 0.0) <= worst.tolerance_m else tone
    detail = f"tolerance {_limit(worst.tolerance_m)}"
    if worst.time_in_tolerance is not None:
        detail += f", held {percent(worst.time_in_tolerance)} of the time since arrival"
    if worst.time_kept is not None and worst.time_kept != worst.time_in_tolerance:
        detail += f" and {percent(worst.time_kept)} of all"
    return Figure(
        "Worst error", length(worst.largest_error_m), detail.replace(" %", "\u00a0%"), tone
    )


def _approach(run: Run) -> Figure:
    approach = run.summary.closest_approach
    if approach is None:
        return Figure("Closest approach", NONE, "one spacecraft")
    detail = _pair(approach, run.keep_out_m(approach.spacecraft, approach.t_s))
    is_broken = any(each.limit in ("keep-out", "collision") for each in run.summary.broken_limits)
    return Figure(
        "Closest approach", length(approach.distance_m), detail, "bad" if is_broken else "plain"
    )


def _passive_approach(run: Run) -> Figure:
    if not (found := passive_approaches(run.scenario, run.summary)):
        return Figure(_PASSIVE, NONE, "not worked out")
    approach, keep_out_m = found[0]
    tone: Tone = "warn" if approach.distance_m < keep_out_m else "plain"
    if any(each.limit == "passive-safety" for each in run.summary.broken_limits):
        tone = "bad"
    return Figure(_PASSIVE, length(approach.distance_m), _pair(approach, keep_out_m), tone)


def _pair(approach: Approach, keep_out_m: float) -> str:
    names, limit = " and ".join(approach.spacecraft), f"keep-out {_limit(keep_out_m)}"
    return join([f"{names}, ", unbroken(limit)]) if keep_out_m else names


def _alarms(run: Run) -> Figure:
    severities = [event.severity for event in run.results.events]
    warnings, errors = severities.count("warning"), severities.count("error")
    detail = f"on board: {counted(warnings, 'warning')}, {counted(errors, 'error')}"
    if safe := [name for name, craft in run.summary.spacecraft.items() if craft.mode == "safe"]:
        detail = f"{', '.join(safe[:3])} ended in safe mode"
    count = len(run.scenario.faults)
    tone: Tone = "warn" if errors or safe else "plain"
    return Figure("Faults injected", str(count or "None"), detail, tone)


def _problems(run: Run) -> Html:
    """Those that the banner has no room for, and then the warnings."""
    problems, warnings = run.summary.problems[1:], run.results.warnings
    return markup.bullets(problems, "bad") + markup.bullets(warnings, "warn")


def _goals(run: Run) -> Html:
    rows = []
    for place, goal in enumerate(run.summary.goals, start=1):
        for member in goal.members:
            target = describe_target(member.target) + (", kept" if goal.keep else "")
            rows.append(
                [
                    str(place),
                    run.swatch(member.spacecraft),
                    detailed(target, member.reason),
                    unbroken(goal.law),
                    badge(member.outcome, "good" if member.met else "bad"),
                    run.time.date(member.arrival_s),
                    _against_tolerance(member),
                    number(member.transfer_dv_m_s),
                    number(member.bound_m_s),
                ]
            )
    if not rows:
        return Html()
    titles = ["Goal", "Spacecraft", "Target", "Law", "Outcome", "Arrival", "Worst error"]
    titles += ["Transfer (m/s)", "Bound (m/s)"]
    return markup.sparse_table(titles, rows, first_numeric=5)


def _against_tolerance(member: MemberScore) -> str:
    if member.largest_error_m is None:
        return NONE
    position = f"{length(member.largest_error_m)} of {_limit(member.tolerance_m)}"
    if member.velocity_tolerance_m_s is None:
        return position
    velocity = f"{speed(member.velocity_error_m_s)} of {speed(member.velocity_tolerance_m_s)}"
    return detailed(position, velocity)


def _keeping(run: Run) -> Html:
    rows = [
        [
            str(place),
            run.swatch(member.spacecraft),
            *(
                NONE if s is None else percent(s)
                for s in (member.time_kept, member.time_in_tolerance)
            ),
            *map(length, (member.worst_error_m, member.rms_error_m, member.slot_rms_m)),
            number(member.keeping_dv_m_s, 3),
            number(member.needed_dv_m_s, 3),
            number(member.dv_per_day_m_s, 3),
        ]
        for place, goal in enumerate(run.summary.goals, start=1)
        for member in goal.members
        if goal.keep
    ]
    titles = ["Goal", "Spacecraft", "Kept, of all its time", "In tolerance", "Worst error"]
    titles += ["RMS error", "RMS from slot", "Spent (m/s)", "Needed (m/s)", "Spent a day (m/s)"]
    table = markup.sparse_table(titles, rows, first_numeric=2) if rows else ""
    return join([heading("Keeping, from arrival"), table]) if rows else Html()


def _faults(run: Run) -> Html:
    alarms = [event for event in run.results.events if event.severity != "info"]
    rows = []
    for fault in run.scenario.faults:
        # A stuck valve shows only after the next burn, whenever that is.
        is_open = fault.duration_s is None or fault.kind == "thruster-stuck-on"
        window_s = math.inf if is_open else (fault.duration_s or 0) + _SIGN_DELAY_S
        later = (
            f"{event.name} after {span(round(event.time_ns / 1e9 - fault.at_s))}"
            for event in alarms
            if event.name in _SIGNS.get(fault.kind, ())
            and 0 <= event.time_ns / 1e9 - fault.at_s <= window_s
            and fault.strikes(event.spacecraft)
        )
        lasting = "one sample" if fault.kind == "nav-outlier" else "to the end"
        if fault.kind in ("restart", "unannounced-burn"):
            lasting = NONE
        rows.append(
            [
                describe_fault(fault),
                run.swatch(fault.spacecraft) if fault.spacecraft else "all",
                run.time.cell(fault.at_s),
                lasting if fault.duration_s is None else span(fault.duration_s),
                next(later, "not noticed" if fault.kind in _SIGNS else NONE),
            ]
        )
    titles = ["Fault", "Spacecraft", "From", "Lasting", "First sign on board"]
    return join([heading("Injected faults"), markup.table(titles, rows)]) if rows else Html()


def _expectations(run: Run) -> Html:
    checks = run.summary.expectations
    rows = [
        [badge("held", "good") if check.passed else badge("failed", "bad"), check.text]
        for check in sorted(checks, key=lambda check: check.passed)
    ]
    title = f"{sum(check.passed for check in checks)} of {counted(len(checks), 'expectation')} held"
    return markup.folded(title, markup.table(["Outcome", "Expectation"], rows)) if rows else Html()
