"""A spacecraft's recent telemetry, as rows of numbers for plots."""

import math

import numpy as np
from numpy.typing import NDArray

from interfaces.messages.telemetry import Telemetry
from interfaces.timebase import to_s

SAMPLES_KEPT = 1440
_LEAST_STEP_S = 30.0  # Denser telemetry would only shorten the history.
_FIGURES: tuple[str, ...] = "error_m", "tolerance_m", "thrust_scale", "drag_scale"
_FIGURES += "drag_area_m2", "off_pointing_share"
_ELEMENTS = "a_m", "e", "i_rad", "raan_rad", "argp_rad"

SAMPLE = np.dtype(
    [("time_s", float), ("state", float, 6), *((key, float) for key in _FIGURES + _ELEMENTS)]
)
Samples = NDArray[np.void]


def sample(telemetry: Telemetry) -> tuple[object, ...]:
    """A row of `SAMPLE`. What the telemetry lacks is NaN."""
    figures = (getattr(telemetry, key) for key in _FIGURES)
    return (
        to_s(telemetry.time_ns),
        (*telemetry.position_m, *(telemetry.velocity_m_s or [math.nan] * 3)),
        *(math.nan if figure is None else figure for figure in figures),
        *(getattr(telemetry.mean, key) for key in _ELEMENTS),
    )


class Track:
    """A ring of the last `SAMPLES_KEPT`. All of a fleet keep the same instants."""

    def __init__(self) -> None:
        self._ring: Samples = np.full(SAMPLES_KEPT, np.nan, SAMPLE)
        self._count, self._step = 0, -1.0

    def add(self, telemetry: Telemetry) -> None:
        if (step := to_s(telemetry.time_ns) // _LEAST_STEP_S) > self._step:
            self._ring[self._count % SAMPLES_KEPT] = sample(telemetry)
            self._count, self._step = self._count + 1, step

    def samples(self) -> Samples:
        """Oldest first."""
        rows = np.arange(max(self._count - SAMPLES_KEPT, 0), self._count)
        return self._ring[rows % SAMPLES_KEPT]
