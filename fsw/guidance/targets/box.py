"""The control box: where the miss may be while a target is kept."""

from typing import NamedTuple

import numpy as np

from interfaces.astro.arrays import Array

A, ALONG_TRACK, ECCENTRICITY, INCLINATION = np.split(np.eye(6), [1, 2, 4])
"""Matrices that pick δa, the place along the track and the two vectors out of a miss."""

CLEARANCE_KEEP_OUTS = 1.25
"""How far the box stays from a neighbour, or from its box, so that no monitor need step in."""

# A reserve is held back from a limit, for errors of navigation, thrust and forecast. They come to
# about 10 m whatever the limit, so most of a tight tolerance is reserve and little of a wide one.
_USUAL_RESERVE_M = 10.0
_LEAST_RESERVE_SHARE, _MOST_RESERVE_SHARE = 0.1, 0.6
_TIGHT_RESERVES = 1.0, 3.0  # A limit of this many usual reserves is wholly tight, and not at all.


class Bound(NamedTuple):
    """One face of the box: the sum of ‖M (miss − centre)‖ over the `terms` M is within a limit."""

    terms: tuple[Array, ...]
    limit_m: float
    hidden_m: float = 0.0
    """What the true position adds to these mean elements, if the limit is on the true position."""

    centre_m: Array = np.zeros(6)
    is_steerable: bool = False
    """Natural motion gets no room in it, since tiny burns along the track undo that."""

    def control_limit_m(self, dispersion_m: float = 0.0) -> float:
        """The limit less its reserve, which holds errors of this size if it can."""
        reserve_m = max(_USUAL_RESERVE_M, _LEAST_RESERVE_SHARE * self.limit_m, dispersion_m)
        return self.limit_m - min(reserve_m + self.hidden_m, _MOST_RESERVE_SHARE * self.limit_m)

    @property
    def tightness(self) -> float:
        """From 0 for a limit that is room to be used, to 1 for one that asks for accuracy."""
        return float(np.interp(self.limit_m / _USUAL_RESERVE_M, _TIGHT_RESERVES, (1.0, 0.0))) ** 2

    @property
    def holds_the_place(self) -> bool:
        """Whether it bounds the place along the track."""
        return any(term[:, 1].any() for term in self.terms)

    @property
    def trades_the_place(self) -> bool:
        """Whether a drift along the track, given time, makes room in it for something dearer."""
        return self.holds_the_place and sum(map(len, self.terms)) > 1

    def limit_for_m(self, size_m: float) -> float:
        """The limit whose control limit is this size."""
        wide_m = max(size_m + _USUAL_RESERVE_M, size_m / (1 - _LEAST_RESERVE_SHARE))
        return min(wide_m + self.hidden_m, size_m / (1 - _MOST_RESERVE_SHARE))

    def sizes_m(self, misses_m: Array) -> Array:
        """For one miss, or for rows of them."""
        return self.spreads_m(misses_m - self.centre_m)

    def spreads_m(self, offsets_m: Array) -> Array:
        """The same for offsets from the centre."""
        return np.asarray(
            sum(np.sqrt(((offsets_m @ term.T) ** 2).sum(axis=-1)) for term in self.terms)
        )


def stretch_of_track(behind_m: float, ahead_m: float, hidden_m: float = 0.0) -> Bound:
    """The position along the track, with its swing on an eccentric orbit, between two ends."""
    centre_m = ALONG_TRACK[0] * (ahead_m + behind_m) / 2
    return Bound((ALONG_TRACK, 2 * ECCENTRICITY), (ahead_m - behind_m) / 2, hidden_m, centre_m)
