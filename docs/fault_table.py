"""Writes the flight side's fault table into faults.md."""

import re
from pathlib import Path

from fsw.fdir.table import Fault

PAGE = Path(__file__).with_name("faults.md")
HEAD = "| Finding | Times in a row | Event | Response |\n| --- | --- | --- | --- |\n"


def row(rule):
    times, parameter = rule.persistence
    persistence = f"{times} × `{parameter}`".removeprefix("1 × ") if parameter else times
    event = f"`{rule.event}` ({rule.severity})" if rule.event else "None"
    responses = "; ".join(response.value for response in rule.responses).capitalize()
    return f"| {rule.finding} | {persistence} | {event} | {responses or 'None'} |\n"


def current_page():
    before, after = PAGE.read_text(encoding="utf-8").split(HEAD)
    rows = "".join(row(fault.value) for fault in Fault)
    return before + HEAD + rows + re.sub(r"\A(\|.*\n)*", "", after)


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
