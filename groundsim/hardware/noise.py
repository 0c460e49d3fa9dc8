"""Random processes, sampled once a cycle. None depends on how its draws are batched."""

import math
from typing import Protocol

import numpy as np

from groundsim.hardware.streams import stream
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import kernel


class Process(Protocol):
    def draw(self, count: int) -> Array:
        """The next samples: a row each, of three independent axes with unit variance."""


class White:
    def __init__(self, seed: int, *name: str) -> None:
        self._generator = stream(seed, *name)

    def draw(self, count: int) -> Array:
        return self._generator.standard_normal((count, 3))


class GaussMarkov:
    """Of first order: its autocorrelation falls to 1/e in so many cycles."""

    def __init__(self, cycles: float, seed: int, *name: str) -> None:
        self._white = White(seed, *name, "correlated")
        self._decay = math.exp(-1 / cycles)
        self._last = self._white.draw(1)[0]

    def draw(self, count: int) -> Array:
        samples = math.sqrt(1 - self._decay**2) * self._white.draw(count)
        _accumulate(samples, self._decay, self._last)
        return samples


class Jumps:
    """Holds a value, and takes a new one at random, on average once in so many cycles."""

    def __init__(self, cycles: float, seed: int, *name: str) -> None:
        self._white, self._when = White(seed, *name, "jump"), stream(seed, *name, "jump time")
        self._chance = -math.expm1(-1 / cycles)
        self._last = self._white.draw(1)

    def draw(self, count: int) -> Array:
        jumps_so_far = np.cumsum(self._when.random(count) < self._chance)
        values = np.concatenate([self._last, self._white.draw(int(jumps_so_far[-1]))])
        self._last = values[-1:]
        return values[jumps_so_far]


@kernel
def _accumulate(samples: Array, decay: float, last: Array) -> None:
    for k in range(len(samples)):
        for axis in range(3):
            last[axis] = samples[k, axis] = samples[k, axis] + decay * last[axis]
