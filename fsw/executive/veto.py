"""Which burns a veto means, and the times that it closes."""

from collections.abc import Sequence
from typing import Protocol

from fsw.executive.refusal import RefusedError
from fsw.executive.sequencer import SAME_BURN_ORBITS
from interfaces.messages.telecommands import Veto
from interfaces.timebase import to_s

_MOST_WINDOWS = 64  # A veto of a plan that lasts months closes only its first days.


class Timed(Protocol):
    @property
    def start_s(self) -> float: ...
    @property
    def end_s(self) -> float: ...


def vetoed_burns(
    veto: Veto, planned: Sequence[Timed], manual: Sequence[Timed], period_s: float
) -> tuple[Sequence[Timed], list[tuple[float, float]]]:
    """A window is as wide as a check point may move a burn, so the same one cannot come back."""
    slack_s, burns = SAME_BURN_ORBITS * period_s, planned
    if veto.burn_ns is not None:
        time_s = to_s(veto.burn_ns)

        def apart_s(burn: Timed) -> float:
            return max(burn.start_s - time_s, time_s - burn.end_s)

        burns = sorted((b for b in (*planned, *manual) if apart_s(b) <= slack_s), key=apart_s)[:1]
        if not burns:
            raise RefusedError(f"no burn is planned or ordered near {time_s:.0f} s")
    if not burns:
        raise RefusedError("no plan has a burn left to fly")
    return burns, [(b.start_s - slack_s, b.end_s + slack_s) for b in burns[:_MOST_WINDOWS]]
