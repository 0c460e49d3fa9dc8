"""What the receivers measure: truth with errors, part shared and part each one's own."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from groundsim.hardware.noise import GaussMarkov, Jumps, Process, White
from groundsim.hardware.streams import stream
from groundsim.scenario.hardware import Navigation
from groundsim.scenario.model import Fault
from interfaces.astro.arrays import Array
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.frames import rtn_basis

_SMALLEST_DRAW = 256
_POSITION, _VELOCITY = slice(0, 3), slice(3, 6)


def stated_sigmas(navigation: Navigation) -> dict[str, Any]:
    """What a receiver says of its errors: their true RMS, unless the scenario has it lie."""
    relative_m = math.hypot(navigation.relative_position_m, math.sqrt(2) * navigation.jump_m)
    relative_m_s = navigation.relative_velocity_m_s
    bias_m = math.hypot(*navigation.position_bias_m) / math.sqrt(3)
    bias_m_s = math.hypot(*navigation.velocity_bias_m_s) / math.sqrt(3)
    shared_m = math.hypot(navigation.position_m, bias_m)
    shared_m_s = math.hypot(navigation.velocity_m_s, bias_m_s)
    scale = navigation.stated_sigma_scale
    return {
        "position_sigma_m": scale * math.hypot(shared_m, relative_m / math.sqrt(2)),
        "velocity_sigma_m_s": scale * math.hypot(shared_m_s, relative_m_s / math.sqrt(2)),
        "relative_position_sigma_m": scale * relative_m,
        "relative_velocity_sigma_m_s": scale * relative_m_s,
    }


class Sensors:
    """A cycle's sample is the same however cycles are batched, and however often it is taken."""

    def __init__(
        self, navigation: Navigation, names: Sequence[str], seed: int, cycle_s: float = 1.0
    ) -> None:
        self._navigation, self._names, self._seed, self._cycle_s = navigation, names, seed, cycle_s
        self.sigmas = stated_sigmas(navigation)
        self._sources = [
            (owner, *source)
            for owner, name in enumerate([(), *((name,) for name in names)])
            for source in self._sources_of(*name)
            if source[1]
        ]
        self._clock_errors_s = navigation.time_tag_error_s + np.array(
            [[stream(seed, "clock", name).normal(0, navigation.time_tag_sigma_s)] for name in names]
        )
        # Indexed [cycle, owner, component]. Owner 0 has the errors that all share.
        self._noise = np.zeros((0, 1 + len(names), 6))
        self._first_cycle = 0
        self._last_sample: Array | None = None

    def measure(self, cycle: int, truth: Array) -> Array:
        """Samples from this cycle on, indexed as `truth`."""
        self.draw_ahead(cycle, len(truth))
        offset, truth = cycle - self._first_cycle, truth[:, :, :6]
        noise = self._shaped(self._noise[offset : offset + len(truth)], truth)
        return self._biased(self._mistimed(truth)) + (noise[:, :1] + noise[:, 1:])

    def with_freezes(self, samples: Array, faults: Sequence[Fault]) -> Array:
        """The faults hold for all the samples."""
        for fault in faults:
            for craft in (k for k, name in enumerate(self._names) if fault.strikes(name)):
                if fault.kind == "nav-freeze":
                    held = samples[0] if self._last_sample is None else self._last_sample
                    samples[:, craft] = held[craft]
        return samples

    def with_outliers(self, cycle: int, samples: Array, faults: Sequence[Fault]) -> Array:
        """Apart from `with_freezes`, so that a freeze never holds on to an outlier."""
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
        fresh = np.zeros((max(missing, _SMALLEST_DRAW), *self._noise.shape[1:]))
        for owner, columns, sigma, process in self._sources:
            fresh[:, owner, columns] += sigma * process.draw(len(fresh))
        self._noise = np.concatenate([self._noise, fresh])[cycle - self._first_cycle :]
        self._first_cycle = cycle

    def _sources_of(self, *name: str) -> Iterator[tuple[slice, float, Process]]:
        """The errors of one spacecraft, or with no name those that all share."""
        keys, seed = self._navigation, self._seed
        sigmas = keys.position_m, keys.velocity_m_s
        if name:
            sigmas = (
                keys.relative_position_m / math.sqrt(2),
                keys.relative_velocity_m_s / math.sqrt(2),
            )
        for part, columns, sigma, correlation_s in (
            ("position", _POSITION, sigmas[0], keys.correlation_s),
            ("velocity", _VELOCITY, sigmas[1], keys.velocity_correlation_s),
        ):
            white_share = keys.white_share if correlation_s else 1.0
            yield columns, sigma * math.sqrt(white_share), White(seed, part, *name)
            if correlation_s:
                slow = GaussMarkov(correlation_s / self._cycle_s, seed, part, *name)
                yield columns, sigma * math.sqrt(1 - white_share), slow
        if name and keys.jump_m:
            yield _POSITION, keys.jump_m, Jumps(keys.jump_every_s / self._cycle_s, seed, *name)

    def _shaped(self, noise: Array, truth: Array) -> Array:
        """Larger along the vertical, at the same RMS. Shared errors take the first spacecraft's."""
        if (ratio := self._navigation.vertical_ratio) == 1:
            return noise
        positions = np.concatenate([truth[:, :1, None, :3], truth[:, :, None, :3]], axis=1)
        errors = noise.reshape(*noise.shape[:2], 2, 3)
        vertical = positions * (_dot(errors, positions) / _dot(positions, positions))
        level = math.sqrt(3 / (2 + ratio**2))
        return (level * (errors + (ratio - 1) * vertical)).reshape(noise.shape)

    def _mistimed(self, truth: Array) -> Array:
        """The states as they are when the clocks read the cycle's time: a fast clock is early."""
        if not self._clock_errors_s.any():
            return truth
        step_s, position, velocity = -self._clock_errors_s, truth[..., :3], truth[..., 3:]
        squared_m2 = _dot(position, position)
        change = -MU_M3_S2 * position / (squared_m2 * np.sqrt(squared_m2)) * step_s
        return truth + np.concatenate([(velocity + change / 2) * step_s, change], axis=-1)

    def _biased(self, states: Array) -> Array:
        biases = np.array([self._navigation.position_bias_m, self._navigation.velocity_bias_m_s])
        if not biases.any():
            return states
        axes = rtn_basis(states)[..., None, :, :]
        radial, transverse, normal = (biases[:, [k]] * axes[..., k, :] for k in range(3))
        return states + (radial + transverse + normal).reshape(states.shape)


def _dot(a: Array, b: Array) -> Array:
    """Written out, so that its rounding cannot depend on the size of the batch."""
    return a[..., :1] * b[..., :1] + a[..., 1:2] * b[..., 1:2] + a[..., 2:] * b[..., 2:]
