"""What the runs show together, as `summary.json` holds it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy import stats

from groundsim.campaign.design import Design, Run
from groundsim.campaign.outcome import BROKEN, RunOutcome, Status
from groundsim.campaign.spec import Value
from interfaces.schema import Model

LESS_IS_WORSE = "time_in_tolerance", "time_kept", "closest_m", "reentry_s"
FIGURES = "dv_m_s", "error_m", "worst_error_m", *LESS_IS_WORSE
PERCENTILES = 0, 1, 5, 50, 95, 99, 100
CONFIDENCE = 0.95
FAILURE = "failure"

_FALSE_DRIVER_CHANCE = 0.01
_MOST_BINS = 10
_ROUNDING = 1e-6
_FEWEST_UNUSUAL = 3
_STEADY = 0.8  # The part of a driver's share that a trend must explain to give it a direction.


class Flown(NamedTuple):
    run: Run
    outcome: RunOutcome

    def figure(self, name: str) -> float | None:
        is_failure = float(self.outcome.status != "passed")
        return is_failure if name == FAILURE else getattr(self.outcome, name)


class Driver(Model):
    key: str
    label: str
    figure: str
    share: float
    """Of the variance of the figure's ranks, less what chance would explain."""
    trend: Literal["rises", "falls", "mixed"]


class Tally(Model):
    case: dict[str, Value]
    runs: int
    statuses: dict[Status, int]
    success_rate: float
    success_interval: tuple[float, float] | None
    """Exact (Clopper and Pearson), two-sided. Nil if all draws flew alike: they are no sample."""
    runs_with_missed_goals: int
    runs_with_keep_out_violations: int
    percentiles: dict[str, dict[int, float]]


class Summary(Model):
    format: Literal[1] = 1
    name: str
    seed: int
    passed: bool
    confidence: float = CONFIDENCE
    total: Tally
    cases: tuple[Tally, ...]
    """One for each law and swept value; none if nothing is compared."""
    drivers: tuple[Driver, ...]
    releases: tuple[str, ...] = ()
    """Of Orbitkeeper, that flew the runs."""


def summarise(design: Design, flown: Sequence[Flown], releases: Sequence[str] = ()) -> Summary:
    cases = [
        _tally(design, runs, design.case(runs[0].run.index)) for runs in by_case(design, flown)
    ]
    return Summary(
        name=design.scenario.name,
        seed=design.scenario.seed,
        passed=all(each.outcome.status == "passed" for each in flown),
        total=_tally(design, flown, {}),
        cases=tuple(cases) if design.axes else (),
        drivers=tuple(sorted(_drivers(design, flown), key=lambda driver: -driver.share)),
        releases=tuple(releases),
    )


def by_case(design: Design, flown: Sequence[Flown]) -> list[list[Flown]]:
    cases = defaultdict(list)
    for each in flown:
        cases[each.run.index % design.cases].append(each)
    return [cases[case] for case in sorted(cases)]


def figures(flown: Sequence[Flown], name: str) -> list[float]:
    return [value for each in flown if (value := each.figure(name)) is not None]


def worst(flown: Sequence[Flown], name: str) -> list[Flown]:
    """Worst first, and none if the figure is the same in all.

    Of failures: all, those that broke first, then by broken limits, then by error.
    """
    if name == FAILURE:
        return sorted((each for each in flown if each.figure(FAILURE)), key=_gravity, reverse=True)
    values = figures(flown, name)
    if not values or max(values) - min(values) <= _ROUNDING * abs(max(values)):
        return []
    known = (each for each in distinct(flown) if each.figure(name) is not None)
    return sorted(
        known, key=lambda each: each.figure(name) or 0.0, reverse=name not in LESS_IS_WORSE
    )


def distinct(flown: Sequence[Flown]) -> list[Flown]:
    """Without the runs that repeat an earlier one to the last digit."""
    firsts: dict[str, Flown] = {}
    for each in flown:
        firsts.setdefault(each.outcome.model_dump_json(exclude={"run"}), each)
    return list(firsts.values())


def success_interval(passed: float, trials: float) -> tuple[float, float]:
    tail, failed = (1 - CONFIDENCE) / 2, trials - passed
    low = stats.beta.ppf(tail, passed, failed + 1) if passed else 0.0
    high = stats.beta.ppf(1 - tail, passed + 1, failed) if failed else 1.0
    return float(low), float(high)


def _gravity(each: Flown) -> tuple[bool, int, float]:
    outcome = each.outcome
    return outcome.status in BROKEN, outcome.limits_broken or 0, outcome.error_m or 0.0


def _tally(design: Design, flown: Sequence[Flown], case: dict[str, Value]) -> Tally:
    statuses = Counter(each.outcome.status for each in flown)
    rate = statuses["passed"] / len(flown)
    # Runs on the same draw are not independent, so the interval is that of the draws.
    draws = len({each.run.draw for each in flown})
    are_alike = all(len(distinct(runs)) == 1 for runs in by_case(design, flown))
    are_alike &= draws > 1 and bool(figures(flown, "dv_m_s"))
    return Tally(
        case=case,
        runs=len(flown),
        statuses=statuses,
        success_rate=rate,
        success_interval=None if are_alike else success_interval(rate * draws, draws),
        runs_with_missed_goals=sum(bool(each.outcome.goals_missed) for each in flown),
        runs_with_keep_out_violations=sum(bool(each.outcome.keep_out_violations) for each in flown),
        percentiles={
            name: dict(zip(PERCENTILES, np.percentile(values, PERCENTILES).tolist(), strict=True))
            for name in FIGURES
            if (values := figures(flown, name))
        },
    )


def _drivers(design: Design, flown: Sequence[Flown]) -> Iterator[Driver]:
    """By Kruskal and Wallis's test on bins of each key, which also finds the effect of an angle."""
    for figure in (*FIGURES, FAILURE):
        for key in design.keys:
            pairs = [(each.run.values[key], each.figure(figure)) for each in flown]
            known = [(value, y) for value, y in pairs if value is not None and y is not None]
            values, ys = [value for value, _ in known], np.array([y for _, y in known])
            bins = _bins(values)
            count = len(np.unique(bins))
            if not 1 < count < len(ys) or not _varies(ys):
                continue
            h = stats.kruskal(*(ys[bins == each] for each in np.unique(bins))).statistic
            # A random key repeats in each case, which tells no more about it than one case does.
            repeats = 1 if key in design.axes else design.cases
            if stats.chi2.sf(h / repeats, count - 1) < _FALSE_DRIVER_CHANCE / len(design.keys):
                share = float(h - count + 1) / (len(ys) - count)
                trend, label = _trend(values, ys, share), design.label(key)
                yield Driver(key=key, label=label, figure=figure, share=share, trend=trend)


def _varies(ys: np.ndarray) -> bool:
    """By more than rounding, and in enough runs for the test to hold."""
    middle = np.median(ys)
    return bool(np.count_nonzero(np.abs(ys - middle) > _ROUNDING * abs(middle)) >= _FEWEST_UNUSUAL)


def _bins(values: Sequence[Value]) -> np.ndarray:
    """Equally full bins of numbers; or, of a few values or of words, one bin each."""
    count = min(max(round(math.sqrt(len(values)) / 1.5), 2), _MOST_BINS)
    if len(set(values)) <= count or any(isinstance(value, str) for value in values):
        return np.unique([str(value) for value in values], return_inverse=True)[1]
    return (stats.rankdata(values, "min") - 1) * count // len(values)


def _trend(
    values: Sequence[Value], ys: np.ndarray, share: float
) -> Literal["rises", "falls", "mixed"]:
    if any(isinstance(value, str) for value in values):
        return "mixed"
    correlation = stats.spearmanr(np.array(values, float), ys).statistic
    if correlation**2 < _STEADY * share:
        return "mixed"
    return "rises" if correlation > 0 else "falls"
