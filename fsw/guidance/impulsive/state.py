"""What a transfer carries from one check point to the next."""

from dataclasses import dataclass

from fsw.guidance.law_state import LawState


@dataclass(frozen=True, eq=False)
class TransferState(LawState):
    end_s: float
    burns_end_s: float
    cost_m_s: float
    """Of the manoeuvre as first planned."""

    safety: int = 2
    """The `Safety` that it keeps. Check points hold on to this, and try for no more."""

    margin: float = 1.0
    """The share of the keep-out margin that could be had."""

    risk: float = 0.0
    """As `RiskModel` found it; 0 if it was not weighed."""
