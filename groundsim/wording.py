"""Phrases that the terminal and the reports share."""

import math


def percent(share: float) -> str:
    """Never rounded to all or nothing, unless it is."""
    margin = min(share, 1 - share)
    decimals = math.ceil(-math.log10(100 * margin)) if 1e-9 < margin < 1e-3 else 1
    return f"{100 * share:.{decimals}f} %"
