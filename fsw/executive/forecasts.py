"""Where each spacecraft is going: its estimate, with all the burns that are known of."""

from collections.abc import Iterator, Mapping, Sequence

from fsw.dynamics.onboard import SpacecraftState
from fsw.executive.crosslink import Crosslink
from fsw.executive.disturbances import Disturbances
from fsw.executive.executive import Executive
from fsw.navigation.navigator import Navigator


class Forecasts:
    def __init__(
        self,
        navigator: Navigator,
        executives: Mapping[str, Executive],
        crosslink: Crosslink,
        disturbances: Disturbances,
    ) -> None:
        self._navigator, self._executives = navigator, executives
        self._crosslink, self._disturbances = crosslink, disturbances
        self._known: dict[int, SpacecraftState] | None = None

    def __call__(self, index: int) -> SpacecraftState:
        known = {} if self._known is None else self._known
        if index not in known:
            executive = self._executives.get(self._navigator.vehicles[index].name)
            craft = executive.forecast() if executive else self._crosslink.forecast(index)
            known[index] = self._disturbances.added_to(index, craft)
        return known[index]

    def approved(self, index: int) -> SpacecraftState:
        """Without the burns that wait for an operator's approval."""
        executive = self._executives.get(self._navigator.vehicles[index].name)
        if not (executive and executive.awaits_approval):
            return self(index)
        return self._disturbances.added_to(index, executive.forecast(unapproved=False))

    def shared_among(self, due: Sequence[Executive]) -> Iterator[Executive]:
        """Each in turn, for its step. Many of them may ask about the whole fleet in one cycle."""
        logs = self._navigator.logs
        known: dict[int, SpacecraftState] = {}
        self._known = known
        try:
            for executive in due:
                burns = logs[executive.index]
                yield executive
                known.pop(executive.index, None)
                if logs[executive.index] is not burns:  # Estimates relative to it may have moved.
                    known.clear()
        finally:
            self._known = None
