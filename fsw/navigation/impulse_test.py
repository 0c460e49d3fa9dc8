"""A generalised likelihood ratio test for an unannounced impulse (Willsky and Jones, 1976).

Each hypothesis is an onset. Its signature is the error that 1 m/s on each RTN axis would have left
in the estimate, so it passes through the same transitions and gains. The innovations, correlated
with it, give the impulse and a χ² statistic. Hypothesis j lives 4 × 2^j ticks and then begins
again, so there is always one whose age is near any other.

With no impulse the statistics have a mean of 3. If they run higher the model is poorer than the
process noise says, and if lower, better: they are the gradient of that noise's likelihood.
"""

import math

from fsw.dynamics.forces import rtn_axes
from fsw.dynamics.integrator import as_six
from fsw.navigation.state import HYPOTHESES, IMPULSE, IMPULSE_SEEN, FilterState
from interfaces.astro.arrays import Array
from interfaces.astro.compiled import subroutine

THRESHOLD = 40.0  # χ² of 3 degrees: one test in 1e8, or one false alarm in many years.
LEAST_READINGS = 3  # One or two poor readings are no manoeuvre.
MOST_PROCESS_NOISE_M2_S3 = 1.0
_USUAL_MEMORY = 30.0  # In lives of a hypothesis, for the level that scales its threshold.
_SHORTEST_TUNER = 3  # Younger hypotheses tell of the receiver more than of the forces.
_TUNING_GAIN = 0.04  # e-folds of process noise, for each excess of 3 and each doubling of age
_TUNING_BALANCE = 1.2  # Above 1, so that noise which does no good dies away.
_DIRECT_GAIN, _DIRECT_BALANCE = 0.02, 0.5  # The same for each reading; forces come in bursts.
_PLAIN_MISFIT = 22.0  # χ² that chance gives once in 15,000 lives


@subroutine
def renew(state: FilterState, until_s: float, tick_s: float) -> None:
    """Before a time update: begin again each hypothesis whose life is over."""
    before, after = math.floor(state.time_s / tick_s), math.floor(until_s / tick_s)
    for j in range(HYPOTHESES):
        half_life = 2 << j
        if (before + half_life) >> (j + 2) == (after + half_life) >> (j + 2):
            continue
        if state.onset_readings[j] >= LEAST_READINGS:
            _retire(state, j)
        state.onsets_s[j], state.onset_readings[j], state.statistics[j] = state.time_s, 0.0, 0.0
        axes = rtn_axes(as_six(state.x))
        for axis in range(3):
            state.evidence[axis, j] = 0.0
            for i in range(IMPULSE):
                state.signatures[i, axis * HYPOTHESES + j] = 0.0
            for i in range(3):
                state.information[3 * axis + i, j] = 0.0
                state.signatures[3 + i, axis * HYPOTHESES + j] = axes[axis][i]


@subroutine
def _retire(state: FilterState, j: int) -> None:
    statistic, info = state.statistics[j], state.information
    if not statistic:
        return
    ratio = min(statistic / 3, 6.0)
    state.usual_statistics[j] += (ratio - state.usual_statistics[j]) / _USUAL_MEMORY
    if j < _SHORTEST_TUNER:
        return
    noise = state.process_noise_m2_s3 * math.exp(_TUNING_GAIN * (j - 1) * (ratio - _TUNING_BALANCE))
    if statistic > _PLAIN_MISFIT:  # From far below, steps would take orbits.
        squared_m2_s2 = statistic / (info[0, j] + info[4, j] + info[8, j])
        noise = max(noise, 0.1 * squared_m2_s2 / (state.time_s - state.onsets_s[j]))
    state.process_noise_m2_s3 = min(noise, MOST_PROCESS_NOISE_M2_S3)


@subroutine
def accumulate(
    state: FilterState, size: int, seen: Array, cross: Array, innovation: float, total: float
) -> None:
    """Follow one scalar update. `seen` is what each signature would have added to the reading."""
    signatures, evidence, information = state.signatures, state.evidence, state.information
    per_total = 1 / total
    for i in range(min(size, IMPULSE)):
        gain = cross[i] * per_total
        for column in range(len(seen) if gain else 0):  # A length not fixed is vectorised.
            signatures[i, column] -= gain * seen[column]
    for a in range(3):
        for j in range(HYPOTHESES):
            evidence[a, j] += seen[a * HYPOTHESES + j] * per_total * innovation
        for b in range(a, 3):  # The upper triangle alone.
            for j in range(HYPOTHESES):
                weight = seen[a * HYPOTHESES + j] * per_total
                information[3 * a + b, j] += weight * seen[b * HYPOTHESES + j]


@subroutine
def judge(state: FilterState) -> None:
    """After a reading: work out the statistics, by elimination."""
    evidence, info = state.evidence, state.information
    for j in range(HYPOTHESES):
        state.onset_readings[j] += 1
        if state.onset_readings[j] < LEAST_READINGS or not info[0, j] > 0:
            continue
        f, g = info[1, j] / info[0, j], info[2, j] / info[0, j]
        pivot, mixed = info[4, j] - f * info[1, j], info[5, j] - f * info[2, j]
        second, h = evidence[1, j] - f * evidence[0, j], mixed / pivot
        third = evidence[2, j] - g * evidence[0, j] - h * second
        statistic = evidence[0, j] ** 2 / info[0, j] + second**2 / pivot
        statistic += third**2 / (info[8, j] - g * info[2, j] - h * mixed)
        state.statistics[j] = statistic if 0 < statistic < math.inf else 0.0
        if state.statistics[j] > THRESHOLD * max(state.usual_statistics[j], 1.0):
            state.alerts |= IMPULSE_SEEN


@subroutine
def tune_on_innovations(state: FilterState, chi_square: float) -> None:
    """Readings so good that the forces rule their innovations show the process noise directly."""
    step = _DIRECT_GAIN * (min(chi_square / 3, 10.0) - _DIRECT_BALANCE)
    noise = state.process_noise_m2_s3 * math.exp(step)
    state.process_noise_m2_s3 = min(noise, MOST_PROCESS_NOISE_M2_S3)
