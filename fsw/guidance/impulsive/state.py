"""What a transfer carries from one check point to the next."""

from dataclasses import dataclass

from fsw.guidance.law_state import LawState


@dataclass(frozen=True, eq=False)
class TransferState(LawState):
    end_s: float
    burns_end_s: float
    cost_m_s: float
    """Of the manoeuvre as first planned."""

    intrusion_m_s: float = 0.0
    """The price of the keep-out margin that could not be had. Check points try for no more."""
