"""One spacecraft's decay in the scenario's weather, and in draws of all that is not known."""

import math
import random
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from groundsim.averaged import YEAR_S, Areas, AveragedModel, Path
from groundsim.decay.results import HORIZON_YEARS, Heights
from groundsim.truth.fleet import Body, Fleet
from groundsim.truth.world import REENTRY_RADIUS_M
from interfaces.astro.arrays import Array, State
from interfaces.astro.constants import REENTRY_ALTITUDE_M
from interfaces.astro.elements import Orbit
from interfaces.config.environment import Nrlmsise
from interfaces.timebase import to_ns, to_s

# Each is one sigma, of a logarithm. docs/lifetime.md says what they rest on.
_DENSITY_ERROR, _BALLISTIC_ERROR = 0.20, 0.15
_FITTED_ERROR, _FIT_MEMORY_S = 0.12, YEAR_S / 2  # just after a fit, and for how long that lasts
_TIME_ERROR = 0.02  # of the averaged model
_PERIGEE_ERROR_M = 2e3  # times e, for the tesserals that it leaves out

_HORIZON_S = HORIZON_YEARS * YEAR_S
_PERCENTILES = 5, 95
_FEWEST_DRAWS, _MOST_DRAWS = 20, 70
_FEW_REVOLUTIONS = 30  # So few are flown whole, since the place in the orbit matters.
_POINTS = 2000


class Fit(NamedTuple):
    drag_m2_kg: float
    error: float  # one sigma, as a share
    span_s: tuple[float, float]
    samples: int
    boosts: int


class Spread(NamedTuple):
    drag_error: float
    best: Path
    reentry_s: float
    draws: list[Path]
    reentries_s: Array

    @property
    def limits_s(self) -> tuple[float, float]:
        """The 5 and 95 % values."""
        ranked_s = np.minimum(self.reentries_s, 10 * _HORIZON_S)
        early_s, late_s = np.percentile(ranked_s, _PERCENTILES, method="hazen").tolist()
        early_s, late_s = (each if each <= _HORIZON_S else math.inf for each in (early_s, late_s))
        return min(early_s, self.reentry_s), max(late_s, self.reentry_s)

    def heights(self, longest_s: float = _HORIZON_S) -> Heights:
        ends_s = np.minimum([self.reentry_s, *self.limits_s], longest_s)
        times_s = np.unique(np.r_[np.linspace(0, ends_s[-1], _POINTS), ends_s])

        def rows(apsis: str) -> Array:
            best, *draws = (
                np.interp(times_s, path.times_s, getattr(path, apsis), right=REENTRY_ALTITUDE_M)
                for path in (self.best, *self.draws)
            )
            best[times_s > self.reentry_s] = np.nan
            return np.vstack([best, np.percentile(draws, _PERCENTILES, axis=0, method="hazen")])

        return Heights(times_s, rows("perigee_altitudes_m"), rows("apogee_altitudes_m"))


def spread(
    model: AveragedModel, state: State, orbit: Orbit, areas: Areas, fit: Fit | None, steps: float
) -> Spread:
    """`orbit` is the mean one at `state`. The draws take about so many `steps` of the model."""
    best = model.coast(orbit, areas, 0.0, _HORIZON_S)
    varies, error = draws_weather(model), _drag_error(fit, best.reentry_s)
    if math.isinf(best.reentry_s):
        busy = model.in_weather("high") if varies else model
        soonest = busy.coast(orbit, areas.with_drag_times(math.exp(2 * error)), 0.0, _HORIZON_S)
        if math.isinf(soonest.reentry_s):
            return Spread(error, best, math.inf, [best], np.array([math.inf]))

    count = min(max(int(steps / len(best.times_s)), _FEWEST_DRAWS), _MOST_DRAWS)
    drag_zs, perigee_zs, time_zs = (_stratified(count, seed) for seed in range(3))
    draws = []
    for seed, (drag_z, perigee_z) in enumerate(zip(drag_zs, perigee_zs, strict=True)):
        stretch = 1 + perigee_z * _PERIGEE_ERROR_M / orbit.a_m
        start = orbit._replace(ex=stretch * orbit.ex, ey=stretch * orbit.ey)
        drawn = model.in_weather(seed=seed) if varies else model
        draws.append(
            drawn.coast(start, areas.with_drag_times(math.exp(error * drag_z)), 0.0, _HORIZON_S)
        )
    reentry_s, reentries_s = best.reentry_s, np.array([path.reentry_s for path in draws])
    if reentry_s < _FEW_REVOLUTIONS * orbit.period_s:
        reentry_s = (
            _flown_s(model, Body(state, 1.0, *areas), 2 * (reentry_s + orbit.period_s)) or reentry_s
        )
        reentries_s = np.maximum(reentries_s + reentry_s - best.reentry_s, 0.0)
    return Spread(error, best, reentry_s, draws, reentries_s * np.exp(_TIME_ERROR * time_zs))


def draws_weather(model: AveragedModel) -> bool:
    """A scenario that has chosen its future keeps it."""
    air = model.environment.atmosphere
    return isinstance(air, Nrlmsise) and (air.f107, air.seed, air.activity) == (
        None,
        None,
        "median",
    )


def _drag_error(fit: Fit | None, reentry_s: float) -> float:
    """A fit takes in the density model's error of its own days. Months later there is another."""
    if fit is None:
        return math.hypot(_DENSITY_ERROR, _BALLISTIC_ERROR)
    memory = math.exp(-max(reentry_s - fit.span_s[1], 0.0) / _FIT_MEMORY_S)
    drift = memory * _FITTED_ERROR**2 + (1 - memory) * 2 * _DENSITY_ERROR**2
    return math.sqrt(drift + fit.error**2)


def _stratified(count: int, seed: int) -> Array:
    """Normal deviates at even steps of probability, in a fixed order."""
    rng = random.Random(seed)
    ranks = np.argsort([rng.random() for _ in range(count)])
    return np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in ranks])


def _flown_s(model: AveragedModel, body: Body, longest_s: float) -> float | None:
    fleet = Fleet(model.environment, model.epoch, [body], floor_m=REENTRY_RADIUS_M)
    for time_s in np.linspace(0, longest_s, 9)[1:]:
        fleet.advance(np.array([to_ns(time_s)]))
        if fleet.reentries_ns:
            return to_s(fleet.reentries_ns[0])
    return None
