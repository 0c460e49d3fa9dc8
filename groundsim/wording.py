"""Phrases that the terminal and the reports share."""

import math
from datetime import UTC, datetime, timedelta


def percent(share: float) -> str:
    """Never rounded to all or nothing, unless it is."""
    margin = min(share, 1 - share)
    decimals = math.ceil(-math.log10(100 * margin)) if 1e-9 < margin < 1e-3 else 1
    return f"{100 * share:.{decimals}f} %"


def span(time_s: float) -> str:
    for unit, size_s in (("days", 86400), ("h", 3600)):
        if time_s >= 2 * size_s:
            return f"{time_s / size_s:.3g} {unit}"
    return f"{time_s:g} s"


def reentry(name: str, epoch: datetime, time_s: float) -> str:
    moment = (epoch + timedelta(seconds=time_s)).astimezone(UTC)
    return f"{name} re-entered after {span(time_s)}, on {moment:%Y-%m-%d at %H:%M} UTC"
