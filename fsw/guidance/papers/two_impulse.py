"""Two-impulse formation control (Vaddi, Alfriend, Vadali and Sengupta 2005), and keeping.

Two impulses half an orbit apart set the relative eccentricity and inclination vectors. The paper
assumes no error in a or along the track. Here the same pair corrects both, and where it is cheaper
a third burn ends a drift along the track.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from fsw.guidance.law import Law
from fsw.guidance.papers.applicability import unfit_for_directions, unfit_for_elements
from fsw.guidance.papers.candidate_search import best_candidate
from fsw.guidance.papers.opm import PLANE, plane_burns
from fsw.guidance.papers.required_change import required_change
from fsw.guidance.plan import Axis, Burn, Free, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.scheduling import half_length_s, joined, longest_s
from fsw.guidance.targeting.secular_orbit import SecularOrbit
from interfaces.astro.relative import RelativeElements
from interfaces.messages.targets import chief_of
from interfaces.wording import length

MAX_CHIEF_ECCENTRICITY = 0.05  # The paper's chief is circular; correction makes up for this much.
MAX_SHARE_OF_A = 0.02  # The Hill equations hold for changes much smaller than the orbit.
_ONE_ORBIT_OF_DRIFT_M = 2000.0  # A drift takes more orbits as the root of its length in these.
_IN_LINE_M = 0.1  # A tilt this near the pair's line needs no burn of its own,
_IN_LINE_RAD = 0.02  # nor does one within this angle: correction moves the pair to it.
_NEGLIGIBLE_E_SHARE = 0.02  # of the move along the track: the pair may then start at once
_DEAD_BAND_TOLERANCES = 0.25  # The rest is for the drift and the errors of a correction.
_DEAD_BAND_MINIMUM_IMPULSES = 4  # A pair for a smaller error would fall under the minimum impulse.
_NOISE_SIGMAS = 3  # An error under this may be navigation's alone.
_LOOK_AHEAD_ORBITS = 1.5  # Until a correction that was put off once would take effect.
_WAIT_HALF_ORBITS = 1.2  # for the line to come round, and for the last burn to end
_USUAL_ARRIVAL_ORBITS = 0.75  # a quarter of an orbit of waiting, and half for the pair
_LATEST_KEEPING_ORBITS = 1 / 12  # A burn 30° late does more good than one half an orbit later.
_DRIFT_GAIN = 10  # about 3π: a drift of an orbit moves it this much further than a burn does
_SHORT_BURN_ORBITS = 1 / 30  # A burn so short loses under 0.2 % by its length.
_UNSPLIT_SHARE = 0.9  # of the longest burn, which leaves a whole normal impulse room to grow


class TwoImpulse(Law):
    def unfit(self, problem: Problem) -> str | None:
        if reason := unfit_for_elements(problem) or unfit_for_directions(problem):
            return reason
        if chief_of(problem.target) is None:
            return "two-impulse needs a target about a chief; use schaub-alfriend or optimal"
        if not problem.limits.radial_thrust:
            return "two-impulse burns radially, and radial_thrust is false; use optimal"
        chief = problem.element_aim((), problem.earliest_s).reference
        if chief.e > MAX_CHIEF_ECCENTRICITY:
            return (
                f"two-impulse needs a chief with e up to {MAX_CHIEF_ECCENTRICITY}, and this one"
                f" has {chief.e:.3f}; use n-impulse or optimal"
            )
        required = required_change(problem, (), problem.earliest_s)
        change_m = max(abs(required.a_m), abs(required.eccentricity_m), abs(required.inclination_m))
        if change_m > MAX_SHARE_OF_A * chief.a_m:
            return (
                f"two-impulse is for nearby orbits, and the target's is {length(change_m)}"
                " away; use schaub-alfriend or optimal"
            )
        return None

    def plan(self, problem: Problem) -> Plan:
        # Another split of the normal impulse takes another path, which may clear a neighbour.
        shares = (None, 1.0, 0.0) if problem.request.neighbours else (None,)
        # A slot that is to be kept is entered ahead of its drift, as keeping would leave it.
        lead_s = problem.period_s / 4 * problem.goal.keep
        families = [_Candidates(problem, Axis.ALL, lead_s, share) for share in shares]
        return best_candidate(
            problem, lambda start: (p for s in families for p in s.any_way(start))
        )

    def keep(self, problem: Problem) -> Plan:
        """Coast inside a dead band, and otherwise fly the pair that centres the drift."""
        waiting = Plan((), arrival_s=problem.earliest_s + problem.period_s / 2)
        axes = _axes_to_correct(problem)
        if not axes:
            return waiting
        # The error is nil midway to the next pair, so a steady drift swings evenly about the slot.
        candidates = _Candidates(problem, axes, lead_s=problem.period_s / 4)
        plan = best_candidate(problem, candidates.paired if axes & PLANE else candidates.any_way)
        return plan if plan.burns else waiting


def _axes_to_correct(problem: Problem) -> int:
    """None inside the dead band; otherwise all those whose error stands out from the noise."""
    request, rate_rad_s = problem.request, problem.mean.rate_rad_s
    ahead_s = _LOOK_AHEAD_ORBITS * problem.period_s
    needs = [required_change(problem, (), problem.earliest_s + span_s) for span_s in (0.0, ahead_s)]
    plane_m = max(abs(required.inclination_m) for required in needs)
    # An error in the e vector shows twice over along the track.
    in_plane_m = max(max(abs(n.along_track_m), 2 * abs(n.eccentricity_m)) for n in needs)

    plane_noise_m = _NOISE_SIGMAS * request.position_sigma_m
    drift_noise_m = math.hypot(
        plane_noise_m, _NOISE_SIGMAS * request.a_sigma_m * 1.5 * rate_rad_s * ahead_s
    )
    band_m = max(
        _DEAD_BAND_TOLERANCES * problem.goal.tolerance_m,
        _DEAD_BAND_MINIMUM_IMPULSES * problem.propulsion.least_dv_m_s / rate_rad_s,
    )
    plane_is_out = plane_m > max(band_m, plane_noise_m)
    if not (plane_is_out or in_plane_m > max(band_m, drift_noise_m)):
        return 0
    return (PLANE if plane_is_out else 0) | (Axis.ALL & ~PLANE if in_plane_m > drift_noise_m else 0)


@dataclass(frozen=True)
class _Candidates:
    """Impulsive plans that take the miss on `axes` to zero, `lead_s` after their last burn."""

    problem: Problem
    axes: int
    lead_s: float = 0.0
    share: float | None = None  # of the normal impulse that the first burn gives; None: the best

    def paired(self, skipped: int) -> Iterator[Plan]:
        """The paper's pair, on the line about which the plane must turn (equation 32)."""
        yield self._candidate(cmath.phase(self._soon().inclination_m), skipped, 0)

    def any_way(self, skipped: int) -> Iterator[Plan]:
        """Also on the line of equation 61, or at once, each with and without a drift."""
        problem, required = self.problem, self._soon()
        lines_rad = [cmath.phase(required.inclination_m)] if self.axes & PLANE else []
        lines_rad.append(cmath.phase(required.eccentricity_m) + math.pi / 2)
        if abs(required.eccentricity_m) < _NEGLIGIBLE_E_SHARE * abs(required.along_track_m):
            lines_rad.append(SecularOrbit.of(problem).place_at(self._from_s(required)))

        orbits = math.ceil(math.sqrt(abs(required.along_track_m) / _ONE_ORBIT_OF_DRIFT_M))
        left_s = min(problem.deadline_s, problem.lapse_s) - problem.earliest_s
        orbits = int(min(orbits, left_s / problem.period_s - (skipped + _WAIT_HALF_ORBITS) / 2))
        for line_rad in lines_rad:
            yield self._candidate(line_rad, skipped, 0)
            yield self._candidate(line_rad, skipped, max(orbits, 1))

    def _soon(self) -> RelativeElements:
        return self._required(
            self.problem.earliest_s + _USUAL_ARRIVAL_ORBITS * self.problem.period_s + self.lead_s
        )

    def _required(self, time_s: float) -> RelativeElements:
        required = required_change(self.problem, (), time_s)
        if not self.axes & PLANE:
            return required._replace(inclination_m=0j)
        return (
            required if self.axes & Axis.A else RelativeElements(0, 0, 0j, required.inclination_m)
        )

    def _from_s(self, required: RelativeElements) -> float:
        size_m = abs(required.inclination_m) + abs(required.eccentricity_m) + abs(required.a_m)
        dv_m_s = (size_m + abs(required.along_track_m) / _DRIFT_GAIN) * self.problem.mean.rate_rad_s
        return self.problem.earliest_s + half_length_s(self.problem, dv_m_s)

    def _candidate(self, line_rad: float, skipped: int, drift_orbits: int) -> Plan:
        problem, secular = self.problem, SecularOrbit.of(self.problem)
        from_s = self._from_s(self._soon())
        late_s = _LATEST_KEEPING_ORBITS * problem.period_s if self.lead_s else 0.0
        place_rad = secular.next_on_line(line_rad, from_s - late_s) + skipped * math.pi
        turns = (0.0, 0.5, drift_orbits) if drift_orbits else (0.0, 0.5)
        places_rad = [place_rad + math.tau * turn for turn in turns]
        times_s = [secular.time_at(secular.with_node(p, secular.time_at(p))) for p in places_rad]
        if late_s:
            times_s[0] = max(times_s[0], from_s)
        arrival_s = times_s[-1] + self.lead_s

        required = self._required(arrival_s)
        to_line = cmath.rect(1, -place_rad)
        tilt_m = required.inclination_m * to_line
        in_line = abs(tilt_m.imag) < max(_IN_LINE_M, _IN_LINE_RAD * abs(tilt_m)) or (
            self.lead_s > 0 and bool(self.axes & PLANE)
        )
        lengths_m = _impulses_m(
            required._replace(
                eccentricity_m=required.eccentricity_m * to_line,
                inclination_m=tilt_m if in_line else 0j,
            ),
            [problem.mean.rate_rad_s * (arrival_s - time_s) for time_s in times_s],
            self._best_share(tilt_m) if self.share is None else self.share,
        )
        free = (Free.RADIAL | Free.TRANSVERSE if self.axes & Axis.A else 0) | (
            Free.NORMAL | Free.TIME if self.axes & PLANE else 0
        )
        burns = tuple(
            Burn(time_s, (0.0, 0.0, 0.0), free).with_dv([problem.mean.rate_rad_s * m for m in dv_m])
            for time_s, dv_m in zip(times_s, lengths_m, strict=True)
        )
        if not in_line:
            burns = joined(problem, [*burns, *plane_burns(problem, burns, skipped)])
        plan = Plan(burns, axes=self.axes)
        return replace(plan, arrival_s=arrival_s) if self.lead_s else plan

    def _best_share(self, tilt_m: complex) -> float:
        """The p of equations 35 and 36. Three axes gain nothing by it, but for shorter burns."""
        problem = self.problem
        duration_s = abs(tilt_m) * problem.mean.rate_rad_s / problem.propulsion.acceleration_m_s2
        is_short = duration_s < min(
            _UNSPLIT_SHARE * longest_s(problem), problem.period_s * _SHORT_BURN_ORBITS
        )
        whole = problem.propulsion.axes_per_thruster == 1 and is_short and not self.lead_s
        return 1.0 if whole else 0.5


def _impulses_m(
    required: RelativeElements, coasts_rad: list[float], first_share: float
) -> list[tuple[float, float, float]]:
    """Each RTN impulse over the mean motion, from equations 25 to 30, 41 and 45.

    The vectors' real axis points at the first impulse. `coasts_rad` runs from each to arrival.
    The radial signs are those that the equations give, which Table 1 has reversed.
    """
    shape_m, tilt_m = required.eccentricity_m, required.inclination_m.real
    here_m, opposite_m = (required.a_m + shape_m.real) / 4, (required.a_m - shape_m.real) / 4
    # What the transverse parts leave to do along the track.
    left_m = required.along_track_m + 3 * (here_m * coasts_rad[0] + opposite_m * coasts_rad[1])
    if len(coasts_rad) == 2:
        common_m, deferred_m = -left_m / 4, 0.0
    else:
        common_m, deferred_m = 0.0, left_m / (3 * (coasts_rad[0] - coasts_rad[2]))
    return [
        (common_m - shape_m.imag / 2, here_m - deferred_m, first_share * tilt_m),
        (common_m + shape_m.imag / 2, opposite_m, (first_share - 1) * tilt_m),
        (0.0, deferred_m, 0.0),
    ][: len(coasts_rad)]
