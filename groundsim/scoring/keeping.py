"""How well a target was kept, over all the time from arrival."""

import math
from typing import Any

import numpy as np

from groundsim.scoring.need import needed_dv_m_s
from groundsim.scoring.sampling import grid, spread
from groundsim.scoring.targets.judge import TargetJudge
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit
from interfaces.timebase import to_ns, to_s

_DAY_S = 86400.0

# Mean elements change slowly between burns, and each sample costs two orbits of propagation.
_SAMPLES_AN_ORBIT = 2
_FEWEST_SAMPLES, _MOST_SAMPLES = 24, 400
_MOST_POSITIONS = 60_000  # A true position costs little to look up. This many take 20 MB.
_SAMPLES_IN_THE_LAST_ORBIT = 12
_SLOT_SAMPLES = 200

# Each round halves the doubt about when the tolerance was crossed, and about the highest peaks.
_REFINING_ROUNDS = 4
_PEAKS_REFINED, _MOST_CROSSINGS_REFINED, _MOST_BURNS = 3, 100, 12


def keeping_figures(
    judge: TargetJudge[Any], tolerance_m: float, first_ns: int, last_ns: int, spent_m_s: float
) -> dict[str, float | None]:
    """The fields of a `Score`. Raises ValueError if the target is no orbit."""
    truth, box_m = judge.truth, judge.box_half_width_m()
    period_ns = to_ns(Orbit.from_state(truth.body_at(judge.name, last_ns).state).period_s)
    tolerance_m = box_m or max(judge.tolerances_m or [tolerance_m])
    span_ns = last_ns - first_ns

    count = np.clip(_SAMPLES_AN_ORBIT * span_ns / period_ns, _FEWEST_SAMPLES, _MOST_SAMPLES)
    step_ns = 2 ** int(math.log2(max(span_ns / count, 1)) + 0.5)
    if judge.position_step_s:
        step_ns = max(min(to_ns(judge.position_step_s), step_ns), span_ns // _MOST_POSITIONS)
    grid_ns = grid(first_ns, last_ns, step_ns)
    # An excursion too short for the grid lies between two burns, and large ones make the worst.
    grid_ns += truth.burn_edges_ns(judge.name, first_ns, last_ns, _MOST_BURNS)
    times_ns, errors_m = _error_history(judge, tolerance_m, grid_ns)
    shares = _time_shares(times_ns)

    last_orbit_ns = spread(max(first_ns, last_ns - period_ns), last_ns, _SAMPLES_IN_THE_LAST_ORBIT)
    slot_m = judge.slot_distances_m(spread(first_ns, last_ns, _SLOT_SAMPLES))
    inside = max(1 - shares[errors_m > tolerance_m].sum(), 0.0) if span_ns else 0.0
    return {
        "tolerance_m": tolerance_m,
        "error_m": errors_m.max() if box_m else _rms(judge.kept_errors_m(last_orbit_ns)),
        "worst_error_m": errors_m.max(),
        "rms_error_m": math.sqrt(shares @ errors_m**2),
        "time_in_tolerance": inside,
        "time_kept": inside * span_ns / (last_ns - judge.given_ns),
        "slot_rms_m": None if slot_m is None else _rms(slot_m),
        "keeping_dv_m_s": spent_m_s,
        "needed_dv_m_s": needed_dv_m_s(judge, tolerance_m, first_ns, last_ns),
        "dv_per_day_m_s": spent_m_s * _DAY_S / to_s(span_ns) if span_ns else None,
    }


def _error_history(
    judge: TargetJudge[Any], tolerance_m: float, grid_ns: list[int]
) -> tuple[list[int], Array]:
    """The error on the grid, and more closely where it peaks or crosses the tolerance."""
    known_m: dict[int, float] = {}
    new_ns = set(grid_ns)
    for _ in range(_REFINING_ROUNDS + 1):
        if wanted_ns := sorted(new_ns - known_m.keys()):
            known_m.update(zip(wanted_ns, judge.kept_errors_m(wanted_ns).tolist(), strict=True))
        times_ns = sorted(known_m)
        errors_m = np.array([known_m[time_ns] for time_ns in times_ns])

        crossings = np.flatnonzero(np.diff(errors_m > tolerance_m))
        # Many crossings average out, and need no closer look.
        gaps = set(crossings.tolist()) if len(crossings) <= _MOST_CROSSINGS_REFINED else set()
        peaks = np.argsort(errors_m)[-_PEAKS_REFINED:].tolist()
        gaps |= {gap for k in peaks for gap in (k - 1, k) if 0 <= gap < len(times_ns) - 1}
        new_ns = set()
        for gap in gaps:  # The error turns sharply where a burn starts or ends.
            ends_ns = times_ns[gap], times_ns[gap + 1]
            new_ns |= {sum(ends_ns) // 2, *judge.truth.burn_edges_ns(judge.name, *ends_ns, 2)}
    return times_ns, errors_m


def _time_shares(times_ns: list[int]) -> Array:
    """The share of the span that is nearer to each time than to any other."""
    if len(times_ns) == 1:
        return np.ones(1)
    halves = np.diff(times_ns) / (2 * (times_ns[-1] - times_ns[0]))
    return np.r_[halves, 0] + np.r_[0, halves]


def _rms(values: Array) -> float:
    return math.sqrt(np.mean(values**2))
