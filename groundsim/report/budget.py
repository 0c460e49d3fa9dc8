"""The Δv budget: what each phase of the mission spent, beside what it needed."""

from collections.abc import Iterator
from typing import Any

from groundsim.report import markup
from groundsim.report.markup import Html
from groundsim.report.run import Run
from groundsim.results.columns import BurnRow
from groundsim.scoring.spiral import spiral_dv_m_s
from interfaces.timebase import to_ns, to_s
from interfaces.wording import NONE, number


def budget(run: Run) -> Html:
    rows = [[run.swatch(name), *row] for name in run.plotted for row in phases(run, name)]
    if not rows:
        return Html()
    titles = [
        "Spacecraft",
        "Phase",
        "From",
        "To",
        "Burns",
        "Spent (m/s)",
        "Needed (m/s)",
        "Need is",
    ]
    return markup.heading("By phase") + markup.table(titles, rows, range(4, 7))


def phases(run: Run, name: str) -> Iterator[list[str]]:
    avoidances_ns = run.results.log.avoidances_ns()[name]
    left: list[BurnRow] = []
    avoiding: list[BurnRow] = []
    for burn in run.burns[name]:
        is_avoiding = any(first <= to_ns(burn.start_s) < last for first, last in avoidances_ns)
        (avoiding if is_avoiding else left).append(burn)

    for index, score, first_s, last_s in run.goals_of(name):
        is_kept = score.keeping_dv_m_s is not None and score.arrival_s is not None
        end_s = min(score.arrival_s or 0.0, last_s) if is_kept else last_s
        own = [burn for burn in left if first_s <= burn.start_s < last_s]
        left = [burn for burn in left if not first_s <= burn.start_s < last_s]
        if (transfer := [burn for burn in own if burn.start_s < end_s]) or not is_kept:
            # After the last burn of a descent the air goes on, for nothing.
            fired_s = transfer[-1].start_s + transfer[-1].duration_s if transfer else end_s
            span_ns = to_ns(first_s), to_ns(min(score.arrival_s or end_s, end_s, fired_s))
            spiral_m_s = spiral_dv_m_s(run.results.judge(index, name).truth, name, *span_ns)
            need: tuple[Any, str] = score.bound_m_s, "the first plan's lower bound"
            need = need if spiral_m_s is None else (spiral_m_s, "the spiral, and drag")
            yield _row(run, f"Goal {index + 1}, transfer", transfer, span_ns[0], span_ns[1], *need)
        if is_kept:
            kept, need = own[len(transfer) :], (score.needed_dv_m_s, "the true drift")
            yield _row(run, f"Goal {index + 1}, keeping", kept, to_ns(end_s), to_ns(last_s), *need)
    for title, burns in ("Avoidance", avoiding), ("Other burns", left):
        if burns:
            last_ns = to_ns(burns[-1].start_s + burns[-1].duration_s)
            yield _row(run, title, burns, to_ns(burns[0].start_s), last_ns, None, "")


def _row(
    run: Run,
    title: str,
    burns: list[BurnRow],
    first_ns: int,
    last_ns: int,
    need_m_s: float | None,
    why: str,
) -> list[str]:
    count, spent_m_s = len({burn.order for burn in burns}), sum(burn.dv_m_s for burn in burns)
    span = run.time.cell(to_s(first_ns)), run.time.cell(to_s(last_ns))
    return [
        title,
        *span,
        f"{count:,}",
        number(spent_m_s),
        number(need_m_s),
        NONE if need_m_s is None else why,
    ]
