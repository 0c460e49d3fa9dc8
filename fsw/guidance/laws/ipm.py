"""The in-plane manoeuvre of Fumentì, Schlotterer and Theil (section 3.2).

Two transverse burns, one at each apsis of the mean orbit, set a and e. Their sizes come from the
vis-viva equation in place of the paper's linear equation 9, so a change may be of any size.
"""

import math

from fsw.dynamics.secular_orbit import SecularOrbit
from fsw.guidance.law import Law
from fsw.guidance.laws.applicability import asked_beyond, unfit_for_elements
from fsw.guidance.plan import Axis, Burn, Free, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.candidate_search import best_of
from fsw.guidance.targeting.required_change import need
from fsw.guidance.targeting.scheduling import half_length_s
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.relative import RelativeElements

SIZE_AND_SHAPE = Axis.A | Axis.ECCENTRICITY
HOLDING_THE_PERIGEE = SIZE_AND_SHAPE | Axis.PERIGEE


class InPlane(Law):
    def unfit(self, problem: Problem) -> str | None:
        if reason := unfit_for_elements(problem):
            return reason
        axes = problem.target_model.axes
        if axes & Axis.ALONG_TRACK:
            return "ipm leaves the place along the track to drift; use schaub-alfriend"
        if not axes & SIZE_AND_SHAPE:
            return "ipm only sets a and e, and the target leaves both free; use schaub-alfriend"
        # A target that is circular sets the perigee too, by having none.
        circular = problem.target_model.frees_unset_axes and not problem.target_model.sets_perigee
        if others := asked_beyond(problem, HOLDING_THE_PERIGEE if circular else SIZE_AND_SHAPE):
            return f"ipm only sets a and e and cannot change {others}; use schaub-alfriend"
        return None

    def plan(self, problem: Problem) -> Plan:
        return best_of(
            problem, lambda start: [Plan(apsis_burns(problem, start), axes=HOLDING_THE_PERIGEE)]
        )


def apsis_burns(problem: Problem, skipped: int, line_rad: float | None = None) -> tuple[Burn, Burn]:
    """The pair that sets a and e, after letting `skipped` apsides go by.

    On an orbit that is nearly circular, any `line_rad` can stand for the line of apsides.
    """
    track = SecularOrbit.of(problem)
    needed = need(problem, (), problem.earliest_s)
    for _ in range(2):  # The need is taken at arrival, which depends on the need.
        largest_m = abs(needed.a_m) + abs(needed.eccentricity_m)
        from_s = problem.earliest_s + half_length_s(problem, largest_m * track.rates_rad_s[2] / 4)
        apsides_rad = _apsides_rad(track, needed, from_s) if line_rad is None else line_rad
        place_rad = track.next_on_line(apsides_rad, from_s) + skipped * math.pi
        needed = need(problem, (), track.time_at(place_rad + math.pi))
    return _pair(track, needed, place_rad)


def _apsides_rad(track: SecularOrbit, needed: RelativeElements, from_s: float) -> float:
    """An orbit that is circular for the purpose has its apsides wherever the first burn is."""
    largest_m = abs(needed.a_m) + abs(needed.eccentricity_m)
    circular = track.a_m * track.e < min(1e-3 * largest_m, 1e-5 * track.a_m)
    return track.place_at(from_s) if circular else track.perigee_rad


def _pair(track: SecularOrbit, needed: RelativeElements, place_rad: float) -> tuple[Burn, Burn]:
    a_m, along = track.a_m + needed.a_m, complex(math.cos(place_rad), -math.sin(place_rad))
    e_now = track.e * math.cos(place_rad - track.perigee_rad)  # negative from the apogee
    e_wanted = e_now + (needed.eccentricity_m * along).real / track.a_m
    here_m, there_m = track.a_m * (1 - e_now), a_m * (1 + e_wanted)

    first_m_s = _speed_m_s(here_m, there_m) - _speed_m_s(here_m, track.a_m * (1 + e_now))
    second_m_s = _speed_m_s(there_m, a_m * (1 - e_wanted)) - _speed_m_s(there_m, here_m)
    free = Free.TRANSVERSE | Free.TIME
    first = Burn(track.time_at(place_rad), (0.0, first_m_s, 0.0), free)
    second_s = track.after(first).time_at(place_rad + math.pi)
    return first, Burn(second_s, (0.0, second_m_s, 0.0), free)


def _speed_m_s(radius_m: float, opposite_m: float) -> float:
    """At one apsis, given the radius of the other."""
    return math.sqrt(2 * MU_M3_S2 * opposite_m / (radius_m * (radius_m + opposite_m)))
