"""Writes what a finished campaign shows: its summary and its report."""

from groundsim.campaign.analysis import Flown, Summary, summarise
from groundsim.campaign.report import write_report
from groundsim.campaign.store import REPORT, SUMMARY, Store


def write_findings(store: Store, report: bool) -> tuple[Summary, list[Flown]]:
    flown = [Flown(store.design.run(outcome.run), outcome) for outcome in store.outcomes()]
    summary = summarise(store.design, flown, store.releases)
    (store.folder / SUMMARY).write_text(summary.model_dump_json(indent=2) + "\n", encoding="utf-8")
    if report:
        write_report(store.folder / REPORT, store.design, flown, summary)
    return summary, flown
