"""What a review finds out about one conjunction."""

from dataclasses import dataclass

from interfaces.messages.telemetry import EncounterGeometry


@dataclass(frozen=True)
class Risk:
    """On the worst of the paths that the spacecraft may yet fly."""

    probability: float
    miss_m: float
    is_dangerous: bool = False  # It is over the limit, or may be for all that navigation knows.
    is_due_to_plan: bool = False  # It would be safe without the burns that are not yet ordered.
    doubt: str = ""  # why the probability is not reliable
    mismatch: str = ""  # why the message is about another object
    is_swapped: bool = False  # The spacecraft is the message's second object.
    rests_on_plan: bool = False  # It is safe only if the burns before the commit time are flown.
    geometry: EncounterGeometry | None = None  # for the ground to draw
