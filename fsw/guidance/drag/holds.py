"""From a share of a span to an attitude hold that `max_off_pointing` allows."""

from collections.abc import Sequence

from fsw.dynamics.onboard import Hold
from fsw.dynamics.turning import Turning
from fsw.guidance.drag.ability import AWAY_SHARE
from fsw.guidance.drag.state import DragShare
from fsw.vehicle.time_away import DAY_S, Span, away_in_the_day_s, joined
from interfaces.config.vehicle import Vehicle

_HALVINGS = 12
_OVERLAP_S = 1800.0  # A full step's hold outlasts it, so that the next plan's joins it.


def hold_for(vehicle: Vehicle, asked: DragShare, away_s: Sequence[Span]) -> tuple[Hold, ...]:
    """In the middle of the span, where it does as much as that share of all of it would.

    None if it would be over before the turn was. `away_s` has the earlier times off pointing.
    """
    if not (asked.share and (turning := Turning.of(vehicle))):
        return ()
    attitude = turning.greatest_area if asked.share > 0 else turning.least_area
    turn_s, span_s = turning.turn_s(attitude, None), asked.end_s - asked.start_s
    length_s, middle_s = abs(asked.share) * span_s, asked.start_s + span_s / 2
    if (share := vehicle.limits.max_off_pointing) == 1 and length_s > span_s - 2 * turn_s:
        return (Hold(asked.start_s, asked.end_s + _OVERLAP_S, attitude),)

    def fits(length_s: float) -> bool:
        spans_s = joined([*away_s, (middle_s - length_s / 2, middle_s + length_s / 2 + turn_s)])
        return away_in_the_day_s(spans_s, spans_s[-1][1]) <= AWAY_SHARE * share * DAY_S

    if share < 1 and not fits(length_s):
        whole_s, length_s = length_s, 0.0
        for halving in range(1, _HALVINGS):
            length_s += whole_s / 2**halving * fits(length_s + whole_s / 2**halving)
    if length_s <= turn_s:
        return ()
    return (Hold(middle_s - length_s / 2, middle_s + length_s / 2, attitude),)
