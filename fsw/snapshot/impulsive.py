"""The stored keys of a transfer that is planned burn by burn."""

from typing import Any

from fsw.guidance.impulsive.state import TransferState
from fsw.snapshot.layout import Layout

LAYOUTS = [Layout(TransferState, "end_s burns_end_s cost_m_s intrusion_m_s")]


def from_numbers(memory: list[float]) -> dict[str, Any]:
    """Versions 1 and 2 stored a row of numbers. The next check point finds its safety anew."""
    end_s, burns_end_s, cost_m_s = memory[:3]
    return {"end_s": end_s, "burns_end_s": burns_end_s, "cost_m_s": cost_m_s, "intrusion_m_s": 0.0}
