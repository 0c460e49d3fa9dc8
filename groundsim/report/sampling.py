"""Chooses a bounded number of samples, so that a report's size does not grow with its run."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interfaces.astro.arrays import Array, IntArray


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


def runs_of(labels: Array | IntArray) -> list[slice]:
    """Each stretch of equal labels."""
    edges = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]
    return [slice(*pair) for pair in pairwise(edges)]


def extremes(values: Array, parts: int) -> IntArray:
    """The rows of the least and the most in each of so many parts, so that no peak is lost."""
    pieces = runs_of(np.arange(len(values)) * parts // len(values))
    rows = (p.start + pick(values[p]) for p in pieces for pick in (np.argmin, np.argmax))
    return np.unique([0, *rows, len(values) - 1])


def distinct(positions: Array, revolutions: IntArray, most: float) -> NDArray[np.bool_]:
    """Which positions to draw: all, or whole revolutions, since every nth point gives only chords.

    A revolution stays if it is the first to enter a cell of a grid in direction and log distance,
    so a near pass counts as much as a far one. The grid is the finest that leaves at most `most`.
    """
    is_kept, cells = np.ones(len(positions), bool), 128.0
    distances = np.maximum(np.linalg.norm(positions, axis=1), 1e-9)
    places = np.c_[positions / distances[:, None], np.log(distances)]
    while is_kept.sum() > most and cells > 0.1:
        keys = np.floor(cells * places).astype(np.int64) @ 1024 ** np.arange(4)
        rows = [*np.unique(keys, return_index=True)[1], distances.argmin(), -1]
        is_kept, cells = np.isin(revolutions, revolutions[rows]), cells / 1.5
    return is_kept


def with_gaps(pieces: Iterable[Any]) -> Array:
    """One array, with a NaN between the pieces to break the line."""
    return np.concatenate([[], *(np.append(piece, math.nan) for piece in pieces)])


def single(values: Any) -> Any:
    """In single precision, which halves what a plot stores."""
    return np.asarray(values, dtype=np.float32)
