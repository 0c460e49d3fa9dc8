"""What a review finds out about one conjunction."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Risk:
    """On the spacecraft's own predicted path, with the burns that it has ordered and planned."""

    probability: float
    miss_m: float
    is_dangerous: bool = False  # It is over the limit, or may be for all that navigation knows.
    is_due_to_plan: bool = False  # It would be safe without the burns that are not yet ordered.
    doubt: str = ""  # why the probability is not reliable
    mismatch: str = ""  # why the message seems to be about another object
