"""Phrases that the terminal and the reports share."""

from datetime import datetime

from interfaces.wording import date, span


def reentry(name: str, epoch: datetime, time_s: float) -> str:
    return f"{name} re-entered after {span(time_s)}, at {date(epoch, time_s)}"
