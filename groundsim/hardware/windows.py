"""Which faults are in force in which cycles."""

from bisect import bisect_right
from collections.abc import Iterable

from groundsim.scenario.model import Fault
from interfaces.timebase import NEVER_NS

_ON_CYCLES: tuple[str, ...] = ("nav-outage", "nav-outlier", "nav-freeze", "link-loss", "restart")
_ON_CYCLES += ("attitude-outage", "attitude-command-loss")
_ON_CYCLES += ("camera-outage", "ranger-outage", "false-sighting")
_INSTANT = ("nav-outlier", "restart")


class FaultWindows:
    """Faults that act on whole cycles. Times are those of cycles."""

    def __init__(self, faults: Iterable[Fault], cycle_ns: int) -> None:
        self._windows = []
        for fault in (fault for fault in faults if fault.kind in _ON_CYCLES):
            first_ns, stop_ns = (cycle_at(t, cycle_ns) for t in (fault.start_ns, fault.end_ns))
            if fault.kind in _INSTANT and not fault.duration_s:
                stop_ns = first_ns + cycle_ns * (fault.kind == "nav-outlier")
            self._windows.append((first_ns, stop_ns, fault))
        self._edges_ns = sorted({edge for window in self._windows for edge in window[:2]})

    def in_force(self, time_ns: int) -> list[Fault]:
        return [
            fault for first_ns, stop_ns, fault in self._windows if first_ns <= time_ns < stop_ns
        ]

    def starting(self, time_ns: int) -> list[Fault]:
        return [fault for first_ns, _, fault in self._windows if first_ns == time_ns]

    def next_edge_ns(self, time_ns: int) -> int:
        """The next cycle in which a fault starts or is over."""
        index = bisect_right(self._edges_ns, time_ns)
        return self._edges_ns[index] if index < len(self._edges_ns) else NEVER_NS


def cycle_at(time_ns: int, cycle_ns: int) -> int:
    """The first cycle that is not before this time."""
    return -(-time_ns // cycle_ns) * cycle_ns
