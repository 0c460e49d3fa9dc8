"""The stored keys of a transfer that is planned burn by burn."""

from typing import Any

from fsw.guidance.impulsive.state import TransferState
from fsw.snapshot.layout import Layout

LAYOUTS = [Layout(TransferState, "end_s burns_end_s cost_m_s safety margin risk")]


def from_numbers(memory: list[float]) -> dict[str, Any]:
    """Versions 1 and 2 stored a row of numbers."""
    keys = "end_s", "burns_end_s", "cost_m_s", "safety", "margin", "risk"
    return {"safety": 2, "margin": 1.0, "risk": 0.0} | dict(zip(keys, memory, strict=False))
