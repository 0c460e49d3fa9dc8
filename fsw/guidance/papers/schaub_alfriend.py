"""All three strategies of Schaub and Alfriend (2001), as Fumentì and others state them.

A normal burn sets i and Ω, a transverse pair at the apsides sets a and e, and a radial pair at the
same apsides sets ω and M. A strategy is flown only if the target sets one of its elements.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fsw.guidance.law import Law
from fsw.guidance.papers.applicability import unfit_for_elements
from fsw.guidance.papers.candidate_search import best_candidate
from fsw.guidance.papers.ipm import HOLDING_THE_PERIGEE, apsis_burns
from fsw.guidance.papers.opm import NEARLY_CIRCULAR, PLANE, plane_burns
from fsw.guidance.papers.required_change import required_change
from fsw.guidance.plan import Axis, Burn, Free, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.scheduling import joined
from fsw.guidance.targeting.secular_orbit import SecularOrbit


class SchaubAlfriend(Law):
    def unfit(self, problem: Problem) -> str | None:
        if reason := unfit_for_elements(problem):
            return reason
        if _needs_radial_pair(problem) and not problem.limits.radial_thrust:
            return (
                "schaub-alfriend sets the perigee and the place along the track with radial"
                " burns, and radial_thrust is false; use optimal or n-impulse"
            )
        return None

    def plan(self, problem: Problem) -> Plan:
        return best_candidate(problem, partial(_candidates, problem))


def _needs_radial_pair(problem: Problem) -> bool:
    return bool(problem.target_model.stated_axes & (Axis.PERIGEE | Axis.ALONG_TRACK))


def _candidates(problem: Problem, skipped: int) -> Iterator[Plan]:
    asked = problem.target_model.axes
    if not asked & ~PLANE:
        yield Plan(plane_burns(problem, (), skipped), axes=PLANE)
        return
    axes = asked | HOLDING_THE_PERIGEE | (PLANE if asked & PLANE else 0)
    for line_rad in _lines_rad(problem):
        pair = apsis_burns(problem, skipped, line_rad)
        for plane_skipped in (skipped, skipped ^ 1) if asked & PLANE else (skipped,):
            turning = plane_burns(problem, pair, plane_skipped) if asked & PLANE else ()
            burns = _with_radial(problem, pair, turning) if _needs_radial_pair(problem) else pair
            yield Plan(joined(problem, [*burns, *turning]), axes=axes)


def _lines_rad(problem: Problem) -> list[float | None]:
    """The apsides; on a circle also the lines that set the e vector with one pair alone."""
    if problem.mean.e >= NEARLY_CIRCULAR or not _needs_radial_pair(problem):
        return [None]
    along_rad = cmath.phase(required_change(problem, (), problem.earliest_s).eccentricity_m)
    return [None, along_rad, along_rad + math.pi / 2]


def _with_radial(
    problem: Problem, pair: tuple[Burn, Burn], turning: Sequence[Burn]
) -> tuple[Burn, Burn]:
    """Add to the pair the radial parts that turn the apsides and move the craft (equation 9)."""
    burns = sorted([*pair, *turning], key=lambda burn: burn.time_s)
    required = required_change(problem, burns, burns[-1].time_s)
    secular = SecularOrbit.of(problem)
    place_rad = secular.place_at(pair[0].time_s)
    e, eta = secular.e * math.cos(place_rad - secular.perigee_rad), math.sqrt(1 - secular.e**2)

    lean = e + e / (1 + eta)
    effects = np.array([[-eta, eta], [-2 + lean, -2 - lean]]) / problem.mean.rate_rad_s
    across_m = (required.eccentricity_m * cmath.rect(1, -place_rad)).imag
    along_m = required.along_track_m if problem.target_model.axes & Axis.ALONG_TRACK else 0.0
    first, second = (
        replace(burn.with_dv((radial, *burn.dv_rtn_m_s[1:])), free=Free.RADIAL | Free.TRANSVERSE)
        for burn, radial in zip(pair, np.linalg.solve(effects, [across_m, along_m]), strict=True)
    )
    return first, second
