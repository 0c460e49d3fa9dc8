"""The linear dynamics of a miss: the averaged model, seen through the target's own residual."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.averaged import PHASE, TURN, Averaged, impulse_effects
from fsw.dynamics.onboard import OnboardModel
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit

# The state is the miss, the steady rates that the forecast lacks, and a transient rate of decay.
MISS, BIAS, TRANSIENT, STATES = slice(0, 6), slice(6, 12), 12, 13
TRANSIENT_LIFE_S = 1.5 * 86400  # The thermosphere cools in about this long after a storm.

_DIFFERENCE_STEP = 1e-6  # of each element
_TAYLOR_TERMS = 8


class MissDynamics:
    """About a desired orbit, which is given now and `span_s` later, since its axes may turn."""

    def __init__(
        self,
        model: OnboardModel,
        residual_m: Callable[[Orbit, Orbit], Array],
        desired: tuple[Orbit, Orbit],
        span_s: float,
    ) -> None:
        averaged = Averaged(model, desired[0].sense, 1, 0.0)
        self._state = averaged.state(desired[0])
        steps = np.eye(len(self._state))
        steps[TURN] = 0.0  # The axes are no element, so this row is the orbit itself.
        starts = self._state + _DIFFERENCE_STEP * steps

        def jacobian(states: Array, about: Orbit) -> Array:
            misses_m = np.array([residual_m(averaged.orbit(state), about) for state in states])
            return (misses_m - misses_m[TURN]).T / _DIFFERENCE_STEP

        self._jacobian = jacobian(starts, desired[0])
        later = jacobian(averaged.drift(starts, np.array(span_s)), desired[1])
        before, after = (np.delete(each, TURN, axis=1) for each in (self._jacobian, later))
        # The trapezoidal rule, solved for the matrix: it keeps a rotation a rotation.
        matrix = np.zeros((STATES, STATES))
        matrix[MISS, MISS] = 2 / span_s * (after - before) @ np.linalg.inv(after + before)
        matrix[MISS, BIAS] = np.eye(6)
        matrix[0, TRANSIENT], matrix[TRANSIENT, TRANSIENT] = 1.0, -1 / TRANSIENT_LIFE_S
        self._fastest_per_s = max(1 / TRANSIENT_LIFE_S, np.abs(matrix[2:6, 2:6]).max())
        terms = [np.eye(STATES)]
        for power in range(1, _TAYLOR_TERMS + 1):
            terms.append(terms[-1] @ matrix / power)
        self._taylor_terms = np.reshape(terms, (len(terms), -1))
        self._transitions: dict[float, Array] = {}

    def transition(self, span_s: float) -> Array:
        if span_s not in self._transitions:
            self._transitions[span_s] = self.transitions([span_s])[0]
        return self._transitions[span_s]

    def transitions(self, spans_s: ArrayLike) -> Array:
        """[span, state, state]: the matrix exponential, by scaling and squaring."""
        spans_s = np.asarray(spans_s, dtype=np.float64)
        longest_s = np.abs(spans_s).max(initial=0)
        halvings = math.ceil(math.log2(max(4 * self._fastest_per_s * longest_s, 1.0)))
        powers = np.vander(spans_s / 2**halvings, _TAYLOR_TERMS + 1, increasing=True)
        result = (powers @ self._taylor_terms).reshape(-1, STATES, STATES)
        for _ in range(halvings):
            result = result @ result
        return result

    def gains(self, anomalies_rad: Array) -> Array:
        """[place, 6, 3]: the step in the miss for 1 m/s on each RTN axis, this far on the orbit."""
        return self._jacobian @ impulse_effects(self._state, self._state[PHASE] + anomalies_rad)
