"""Navigation: truth with white noise, part shared and part each spacecraft's own, and faults."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from groundsim.hardware.streams import stream
from groundsim.scenario.model import Fault, Navigation
from interfaces.astro.arrays import Array

_SMALLEST_DRAW = 256


class Sensors:
    """A cycle's sample is the same however cycles are batched, and however often it is taken."""

    def __init__(self, navigation: Navigation, names: Sequence[str], seed: int) -> None:
        self._names, self._seed = names, seed
        shared = navigation.position_m, navigation.velocity_m_s
        relative = navigation.relative_position_m, navigation.relative_velocity_m_s
        own = [sigma / math.sqrt(2) for sigma in relative]
        self.sigmas: dict[str, Any] = {
            "position_sigma_m": math.hypot(shared[0], own[0]),
            "velocity_sigma_m_s": math.hypot(shared[1], own[1]),
            "relative_position_sigma_m": relative[0],
            "relative_velocity_sigma_m_s": relative[1],
        }
        self._sources = []
        for part, source in enumerate(("position", "velocity")):
            columns = slice(3 * part, 3 * part + 3)
            self._sources.append((shared[part], slice(None), columns, stream(seed, source)))
            for craft, name in enumerate(names):
                rows = slice(craft, craft + 1)
                self._sources.append((own[part], rows, columns, stream(seed, source, name)))
        self._noise = np.zeros((0, len(names), 6))
        self._first_cycle = 0
        self._last_sample: Array | None = None

    def measure(self, cycle: int, truth: Array, faults: Sequence[Fault] = ()) -> Array:
        """Samples from this cycle on, indexed as `truth`, under faults that hold throughout."""
        self.draw_ahead(cycle, len(truth))
        offset = cycle - self._first_cycle
        samples = truth[:, :, :6] + self._noise[offset : offset + len(truth)]
        for fault in faults:
            for craft in (k for k, name in enumerate(self._names) if fault.strikes(name)):
                if fault.kind == "nav-freeze":
                    held = samples[0] if self._last_sample is None else self._last_sample
                    samples[:, craft] = held[craft]
        return samples

    def with_outliers(self, cycle: int, samples: Array, faults: Sequence[Fault]) -> Array:
        """Apart from `measure`, so that a freeze never holds on to an outlier."""
        for fault in faults:
            if fault.kind == "nav-outlier" and fault.value:
                samples = samples.copy()
                for craft, name in enumerate(self._names):
                    for k in range(len(samples) * fault.strikes(name)):
                        towards = stream(self._seed, "outlier", name, str(cycle + k)).normal(size=3)
                        samples[k, craft, :3] += fault.value * towards / math.hypot(*towards)
        return samples

    def taken(self, sample: Array) -> None:
        """Note the last sample that the run has used, which is the one that a freeze repeats."""
        self._last_sample = sample

    def draw_ahead(self, cycle: int, count: int) -> None:
        """Have the noise of these cycles ready. Earlier cycles cannot be asked for afterwards."""
        missing = cycle + count - self._first_cycle - len(self._noise)
        if missing <= 0:
            return
        fresh = np.zeros((max(missing, _SMALLEST_DRAW), len(self._names), 6))
        for sigma, rows, columns, generator in self._sources:
            if sigma:
                fresh[:, rows, columns] += sigma * generator.standard_normal((len(fresh), 1, 3))
        self._noise = np.concatenate([self._noise, fresh])[cycle - self._first_cycle :]
        self._first_cycle = cycle
