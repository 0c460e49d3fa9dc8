"""Choosing which spacecraft is filtered against which."""

import math
from collections.abc import Sequence

import numpy as np

from fsw.navigation.track import COASTING_STATES, NO_BASE, Tracks

_JOIN_M, _LEAVE_M = 300e3, 400e3
_LONGEST_SILENCE_S = (
    3600.0  # Until then, a silent base's differences coast better than they restart.
)
_SHARED = np.s_[:COASTING_STATES, :COASTING_STATES]


def regroup(tracks: Tracks, preference: Sequence[int]) -> None:
    """Give each track that shares noise the first base in `preference` that is near it."""
    positions_m, old = tracks["x"][:, :3].tolist(), tracks["base"].tolist()
    heard = tracks["time_s"] - tracks["accepted_s"] <= _LONGEST_SILENCE_S
    able = (tracks["alive"] & tracks["shares_noise"] & heard).tolist()
    bases: list[int] = []
    new = [NO_BASE] * len(tracks)
    for index in preference:
        if not able[index]:
            continue
        for base in bases:
            reach_m = _LEAVE_M if old[index] == base else _JOIN_M
            if math.dist(positions_m[index], positions_m[base]) < reach_m:
                new[index] = base
                break
        else:
            bases.append(index)
    moved = [index for index in preference if new[index] != old[index]]
    for index in moved:
        _detach(tracks, index)
    for index in moved:
        if new[index] != NO_BASE:
            tracks["p"][index][_SHARED] += tracks["p"][new[index]][_SHARED]
            tracks["base"][index] = new[index]
            tracks["separation_m"][index] = math.dist(positions_m[index], positions_m[new[index]])


def release_dependants(tracks: Tracks, base: int, doubt: Sequence[float]) -> None:
    """Filter on their own those that depend on a base whose state was wrong by `doubt`."""
    spread = np.repeat([math.hypot(*doubt[:3]), math.hypot(*doubt[3:])], 3) ** 2
    for index in np.flatnonzero(tracks["base"] == base).tolist():
        _detach(tracks, index)
        tracks["p"][index][:6, :6] += np.diag(spread)


def _detach(tracks: Tracks, index: int) -> None:
    base = tracks["base"][index]
    if base != NO_BASE:
        tracks["p"][index][_SHARED] += tracks["p"][base][_SHARED]
        tracks["base"][index] = NO_BASE
