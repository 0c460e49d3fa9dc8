"""The truth of a finished run, flown again from its thrust for whatever times are asked."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from groundsim.truth.fleet import Fleet
from groundsim.truth.thrust import ThrustSegment
from interfaces.astro.arrays import Array, IntArray
from interfaces.timebase import to_ns

# Bookmarks bound how far `states` flies for one time. Each takes 1 kB for each spacecraft.
_FEWEST_BOOKMARKS, _MOST_BOOKMARKED_STATES = 128, 4096
_WANTED_SPACING_NS = to_ns(3 * 3600)
_SMALL_M_S = 0.03
_STATES_IN_A_CHUNK = 32_768


class Refusal(NamedTuple):
    """An order that an interlock kept from breaking a limit."""

    craft: int
    limit: str
    time_s: float
    text: str


class History:
    """Gives the very states that the run had, bit for bit, without having stored them."""

    def __init__(
        self,
        start: Fleet,
        burns: Sequence[Sequence[ThrustSegment]],
        end_ns: int,
        refusals: Sequence[Refusal] = (),
        reentry: tuple[int, int] | None = None,
    ) -> None:
        """`burns` holds each spacecraft's segments, in order.

        `reentry` is the spacecraft whose re-entry ended the run, and the goal that asked for it.
        """
        self.burns = burns
        self.end_ns = end_ns
        self.refusals, self.reentry = refusals, reentry
        self._bookmarks, self._bookmarked_ns = [start.copy()], np.array([start.time_ns])

    def sweep(self, *periods_ns: int) -> Iterator[tuple[IntArray, Array]]:
        """Times and states of all spacecraft, in chunks of bounded size.

        The times are the multiples of these periods, the end, and the edges of all but small burns.
        On the way it leaves bookmarks that speed `states` up.
        """
        large = (s for own in self.burns for s in own if math.hypot(*s.dv_rtn_m_s) > _SMALL_M_S)
        marks_ns = np.unique([self.end_ns, *(t for s in large for t in (s.start_ns, s.end_ns))])
        bookmarks = self._bookmarks[:1]
        fleet, everyone = bookmarks[0].copy(), range(len(self.burns))
        count = min(self.end_ns // _WANTED_SPACING_NS, _MOST_BOOKMARKED_STATES // len(everyone))
        bookmark_ns = max(self.end_ns // max(count, _FEWEST_BOOKMARKS), 16 * min(periods_ns))
        chunk_ns = min(bookmark_ns, min(periods_ns) * (_STATES_IN_A_CHUNK // len(everyone)))
        for first_ns in range(0, self.end_ns + 1, chunk_ns):
            stop_ns = min(first_ns + chunk_ns, self.end_ns + 1)
            grids = [np.arange(-(-first_ns // p), -(-stop_ns // p)) * p for p in periods_ns]
            grids.append(marks_ns[slice(*marks_ns.searchsorted([first_ns, stop_ns]))])
            times_ns = np.unique(np.concatenate(grids))
            yield times_ns, self._advance(fleet, everyone, times_ns)
            if stop_ns // bookmark_ns > first_ns // bookmark_ns:
                bookmarks.append(fleet.copy())
        self._bookmarks, self._bookmarked_ns = bookmarks, np.array([b.time_ns for b in bookmarks])

    def states(self, craft: int, times_ns: Sequence[int] | IntArray) -> Array:
        """One spacecraft's state and mass at rising times."""
        times_ns = np.asarray(times_ns, dtype=np.int64)
        # A new leg starts wherever there is a bookmark to jump to.
        marks = np.searchsorted(self._bookmarked_ns, times_ns, "right") - 1
        indices, firsts = np.unique(marks, return_index=True)
        legs = [
            self._advance(self._bookmarks[index].copy([craft]), [craft], leg_ns)[:, 0]
            for index, leg_ns in zip(indices, np.split(times_ns, firsts[1:]), strict=True)
        ]
        return np.concatenate(legs)

    def between(self, craft: int, first_ns: int, last_ns: int) -> Sequence[ThrustSegment]:
        """The spacecraft's segments that touch a span."""
        burns = self.burns[craft]
        first = bisect_left(burns, first_ns, key=lambda segment: segment.end_ns)
        return burns[first : bisect_right(burns, last_ns, key=lambda segment: segment.start_ns)]

    def _advance(self, fleet: Fleet, members: Sequence[int], times_ns: IntArray) -> Array:
        segments = [
            segment._replace(craft=row)
            for row, craft in enumerate(members)
            for segment in self.between(craft, fleet.time_ns, int(times_ns[-1]))
        ]
        return fleet.advance(times_ns, segments)
