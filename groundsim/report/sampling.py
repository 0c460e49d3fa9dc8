"""Chooses a bounded number of samples, so that a report's size does not grow with its run."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from interfaces.astro.arrays import Array, IntArray

_MOST_REVOLUTIONS = 36
_REVOLUTIONS_IN_A_PLOT = 150
_POINTS = 61  # in a revolution


def scattered(count: int) -> Array:
    """One share of 0 to 1 in each equal part, placed so as not to keep step with the orbit."""
    within = np.random.default_rng(0).random(count)  # Any regular pattern beats with some period.
    return (np.arange(count) + within) / count


def spread_rows(row_count: int, most: int) -> IntArray:
    """Indices from the first row to the last."""
    if row_count <= most:
        return np.arange(row_count)
    return np.unique([0, *(scattered(most) * row_count).astype(np.int64), row_count - 1])


def first_in_each_part(times_s: Sequence[float], end_s: float, parts: int) -> list[int]:
    """All indices if they are few, or else one for each of so many equal parts of the run."""
    if len(times_s) <= parts:
        return list(range(len(times_s)))
    buckets = (np.array(times_s) * parts / max(end_s, 1e-9)).astype(np.int64)
    return np.unique(buckets, return_index=True)[1].tolist()


def revolutions(
    end_s: float, period_s: float, busy_s: Iterable[tuple[float, float]], tracks: int = 1
) -> list[Array]:
    """Runs of times, each dense enough to draw as a curve.

    A long flight keeps whole revolutions, since every nth point would only draw chords: the last,
    those in the `busy_s` spans, and others evenly spread.
    """
    count, most = end_s / period_s, min(_MOST_REVOLUTIONS, _REVOLUTIONS_IN_A_PLOT // tracks)
    if count <= most:
        return [np.linspace(0, end_s, int(np.clip(240 * count, 400, most * _POINTS)))]
    count = math.ceil(count)
    busy = sorted({k for a, b in busy_s for k in range(int(a / period_s), int(b / period_s) + 1)})
    kept = {busy[row] for row in spread_rows(len(busy), most // 2)} | {count - 2}
    kept |= set(np.linspace(0, count - 1, most - len(kept)).astype(int).tolist())
    spans_s = [(k * period_s, min((k + 1) * period_s, end_s)) for k in sorted(kept) if k < count]
    return [np.linspace(*span_s, _POINTS) for span_s in spans_s]


def with_gaps(pieces: Iterable[Any]) -> Array:
    """One array, with a NaN between the pieces to break the line."""
    return np.concatenate([[], *(np.append(piece, math.nan) for piece in pieces)])


def single(values: Any) -> Any:
    """In single precision, which halves what a plot stores."""
    return np.asarray(values, dtype=np.float32)
