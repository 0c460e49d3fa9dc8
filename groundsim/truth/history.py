"""The truth of a finished run, flown again from its thrust and turns for any times."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from groundsim.truth.attitude import AttitudeLeg
from groundsim.truth.fleet import Fleet
from groundsim.truth.thrust import ThrustSegment
from interfaces.astro.arrays import Array, IntArray
from interfaces.timebase import to_ns

# Bookmarks bound how far `states` flies for one time. Each takes 1 kB for each spacecraft.
_FEWEST_BOOKMARKS, _MOST_BOOKMARKED_STATES = 128, 4096
_WANTED_SPACING_NS, _LEAST_SPACING_NS = to_ns(3 * 3600), to_ns(60)
_SMALL_M_S = 0.03
_STATES_IN_A_CHUNK = 32_768


class Refusal(NamedTuple):
    """An order that an interlock kept from breaking a limit."""

    craft: int
    limit: str
    time_s: float
    text: str


class _Bookmark(NamedTuple):
    time_ns: int
    fleet: Fleet
    row: int


class History:
    """Gives the very states that the run had, bit for bit, without having stored them."""

    def __init__(
        self,
        start: Fleet,
        burns: Sequence[Sequence[ThrustSegment]],
        end_ns: int,
        refusals: Sequence[Refusal] = (),
        reentries_ns: Mapping[int, int] | None = None,
        legs: Sequence[Sequence[AttitudeLeg]] = (),
    ) -> None:
        """`burns` holds each spacecraft's segments, in order, and `legs` those of its attitude.

        `reentries_ns` says when each spacecraft that came down did so.
        """
        self.burns, self.legs = burns, legs or [()] * len(burns)
        self.end_ns = end_ns
        self.refusals, self.reentries_ns = refusals, reentries_ns or {}
        self._start = start.copy()
        self._trails = _trails([self._start], len(burns))
        count = min(end_ns // _WANTED_SPACING_NS, _MOST_BOOKMARKED_STATES // len(burns))
        self._spacing_ns = max(end_ns // max(count, _FEWEST_BOOKMARKS), _LEAST_SPACING_NS)

    def last_ns(self, craft: int) -> int:
        """When a spacecraft's flight ended."""
        return self.reentries_ns.get(craft, self.end_ns)

    def sweep(
        self, *periods_ns: int, also_ns: Sequence[int] = (), with_attitude: bool = False
    ) -> Iterator[tuple[IntArray, Array]]:
        """Times and states of all spacecraft, in chunks of bounded size.

        The times are the multiples of these periods, `also_ns`, the end of each flight, and the
        edges of all but small burns. A spacecraft that is down has states of NaN.
        On the way it leaves bookmarks that speed `states` up.
        """
        large = (s for own in self.burns for s in own if math.hypot(*s.dv_rtn_m_s) > _SMALL_M_S)
        edges_ns = (time_ns for s in large for time_ns in (s.start_ns, s.end_ns))
        marks_ns = np.unique([self.end_ns, *self.reentries_ns.values(), *also_ns, *edges_ns])
        bookmarks, fleet, everyone = [self._start], self._start.copy(), range(len(self.burns))
        bookmark_ns = max(self._spacing_ns, 16 * min(periods_ns))
        chunk_ns = min(bookmark_ns, min(periods_ns) * (_STATES_IN_A_CHUNK // len(everyone)))
        for first_ns in range(0, self.end_ns + 1, chunk_ns):
            stop_ns = min(first_ns + chunk_ns, self.end_ns + 1)
            grids = [np.arange(-(-first_ns // p), -(-stop_ns // p)) * p for p in periods_ns]
            grids.append(marks_ns[slice(*marks_ns.searchsorted([first_ns, stop_ns]))])
            times_ns = np.unique(np.concatenate(grids))
            states = self._advance(fleet, everyone, times_ns, with_attitude)
            for craft, reentry_ns in self.reentries_ns.items():
                states[times_ns > reentry_ns, craft] = math.nan
            yield times_ns, states
            if stop_ns // bookmark_ns > first_ns // bookmark_ns:
                bookmarks.append(fleet.copy())
        self._trails = _trails(bookmarks, len(everyone))

    def states(
        self, craft: int, times_ns: Sequence[int] | IntArray, with_attitude: bool = False
    ) -> Array:
        """One spacecraft's state and mass at rising times. It leaves bookmarks on new ground."""
        trail, parts, left_ns = self._trails[craft], [], np.asarray(times_ns, dtype=np.int64)
        while len(left_ns):
            after = bisect_right(trail, left_ns[0], key=lambda bookmark: bookmark.time_ns)
            first_ns, fleet, row = trail[after - 1]
            fleet, is_new = fleet.copy([row]), after == len(trail)
            stop_ns = first_ns + self._spacing_ns if is_new else trail[after].time_ns
            count = left_ns.searchsorted(stop_ns)
            leg_ns, left_ns = left_ns[:count], left_ns[count:]
            if len(leg_ns):
                parts.append(self._advance(fleet, [craft], leg_ns, with_attitude)[:, 0])
            if is_new and len(left_ns):
                self._advance(fleet, [craft], np.array([stop_ns]))
                trail.append(_Bookmark(stop_ns, fleet, 0))
        return np.concatenate(parts)

    def between(self, craft: int, first_ns: int, last_ns: int) -> Sequence[ThrustSegment]:
        """The spacecraft's segments that touch a span."""
        burns = self.burns[craft]
        first = bisect_left(burns, first_ns, key=lambda segment: segment.end_ns)
        return burns[first : bisect_right(burns, last_ns, key=lambda segment: segment.start_ns)]

    def _advance(
        self, fleet: Fleet, members: Sequence[int], times_ns: IntArray, with_attitude: bool = False
    ) -> Array:
        segments = [
            segment._replace(craft=row)
            for row, craft in enumerate(members)
            for segment in self.between(craft, fleet.time_ns, int(times_ns[-1]))
        ]
        legs = [
            leg._replace(craft=row)
            for row, craft in enumerate(members)
            if self.legs[craft]
            for leg in _starting(self.legs[craft], fleet.time_ns, int(times_ns[-1]))
        ]
        return fleet.advance(times_ns, segments, legs, with_attitude)


def _starting(legs: Sequence[AttitudeLeg], first_ns: int, last_ns: int) -> Sequence[AttitudeLeg]:
    first, stop = (bisect_left(legs, t, key=lambda leg: leg.start_ns) for t in (first_ns, last_ns))
    return legs[first:stop]


def _trails(fleets: Sequence[Fleet], count: int) -> list[list[_Bookmark]]:
    """Each spacecraft's bookmarks in these fleets."""
    return [[_Bookmark(fleet.time_ns, fleet, row) for fleet in fleets] for row in range(count)]
