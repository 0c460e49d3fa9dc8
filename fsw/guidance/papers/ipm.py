"""The in-plane manoeuvre of Fumentì, Schlotterer and Theil (section 3.2).

Two transverse burns, one at each apsis of the mean orbit, set a and e. Their sizes come from the
vis-viva equation in place of the paper's linear equation 9, so a change may be of any size.
"""

import math

from fsw.guidance.law import Law
from fsw.guidance.papers.applicability import asked_beyond, unfit_for_elements
from fsw.guidance.papers.candidate_search import best_candidate
from fsw.guidance.papers.required_change import required_change
from fsw.guidance.plan import Axis, Burn, Free, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.scheduling import half_length_s
from fsw.guidance.targeting.secular_orbit import SecularOrbit
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.relative import RelativeElements

SIZE_AND_SHAPE = Axis.A | Axis.ECCENTRICITY
HOLDING_THE_PERIGEE = SIZE_AND_SHAPE | Axis.PERIGEE
_CIRCULAR_SHARE = 1e-3  # of the change: with a smaller a·e the apsides do not matter,
_CIRCULAR_E = 1e-5  # if e is also under this.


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
        target = problem.target_model
        circular = target.free_axes and not target.stated_axes & Axis.PERIGEE
        if others := asked_beyond(problem, HOLDING_THE_PERIGEE if circular else SIZE_AND_SHAPE):
            return f"ipm only sets a and e and cannot change {others}; use schaub-alfriend"
        return None

    def plan(self, problem: Problem) -> Plan:
        return best_candidate(
            problem, lambda start: [Plan(apsis_burns(problem, start), axes=HOLDING_THE_PERIGEE)]
        )


def apsis_burns(problem: Problem, skipped: int, line_rad: float | None = None) -> tuple[Burn, Burn]:
    """The pair that sets a and e, after letting `skipped` apsides go by.

    On an orbit that is nearly circular, any `line_rad` can stand for the line of apsides.
    """
    secular = SecularOrbit.of(problem)
    required = required_change(problem, (), problem.earliest_s)
    for _ in range(2):  # The change is taken at arrival, which depends on the change.
        largest_m = abs(required.a_m) + abs(required.eccentricity_m)
        from_s = problem.earliest_s + half_length_s(problem, largest_m * secular.rates_rad_s[2] / 4)
        apsides_rad = _apsides_rad(secular, required, from_s) if line_rad is None else line_rad
        place_rad = secular.next_on_line(apsides_rad, from_s) + skipped * math.pi
        required = required_change(problem, (), secular.time_at(place_rad + math.pi))
    return _pair(secular, required, place_rad)


def _apsides_rad(secular: SecularOrbit, required: RelativeElements, from_s: float) -> float:
    """An orbit that is circular for the purpose has its apsides wherever the first burn is."""
    largest_m = abs(required.a_m) + abs(required.eccentricity_m)
    circular = secular.a_m * secular.e < min(_CIRCULAR_SHARE * largest_m, _CIRCULAR_E * secular.a_m)
    return secular.place_at(from_s) if circular else secular.perigee_rad


def _pair(secular: SecularOrbit, required: RelativeElements, place_rad: float) -> tuple[Burn, Burn]:
    a_m, along = secular.a_m + required.a_m, complex(math.cos(place_rad), -math.sin(place_rad))
    e_now = secular.e * math.cos(place_rad - secular.perigee_rad)  # negative from the apogee
    e_wanted = e_now + (required.eccentricity_m * along).real / secular.a_m
    here_m, there_m = secular.a_m * (1 - e_now), a_m * (1 + e_wanted)

    first_m_s = _speed_m_s(here_m, there_m) - _speed_m_s(here_m, secular.a_m * (1 + e_now))
    second_m_s = _speed_m_s(there_m, a_m * (1 - e_wanted)) - _speed_m_s(there_m, here_m)
    free = Free.TRANSVERSE | Free.TIME
    first = Burn(secular.time_at(place_rad), (0.0, first_m_s, 0.0), free)
    second_s = secular.after(first).time_at(place_rad + math.pi)
    return first, Burn(second_s, (0.0, second_m_s, 0.0), free)


def _speed_m_s(radius_m: float, opposite_m: float) -> float:
    """At one apsis, given the radius of the other."""
    return math.sqrt(2 * MU_M3_S2 * opposite_m / (radius_m * (radius_m + opposite_m)))
