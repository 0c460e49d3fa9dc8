"""The out-of-plane manoeuvre of Fumentì, Schlotterer and Theil (section 3.1).

One normal burn turns the plane about the line through the place of the burn. The paper burns at
a node and stops at the analytic solution; here the burn also sets the node, and its start and
length are refined on the onboard model, so no length of burn leaves an error.
"""

import cmath
import math
from collections.abc import Sequence

from fsw.guidance.law import Law
from fsw.guidance.papers.applicability import asked_beyond, unfit_for_elements
from fsw.guidance.papers.candidate_search import best_candidate
from fsw.guidance.papers.required_change import required_change
from fsw.guidance.plan import Axis, Burn, Free, Plan
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.scheduling import half_length_s, longest_s
from fsw.guidance.targeting.secular_orbit import SecularOrbit

PLANE = Axis.INCLINATION | Axis.NODE
NEARLY_CIRCULAR = 0.01  # Under this e, a burn costs within 2 % of the same at either end of a line.
_EQUATORIAL_SHARE = 1e-3  # of the turn: an orbit tilted by less has no node that matters


class OutOfPlane(Law):
    def unfit(self, problem: Problem) -> str | None:
        if reason := unfit_for_elements(problem):
            return reason
        if others := asked_beyond(problem, PLANE):
            return f"opm only turns the plane and cannot change {others}; use schaub-alfriend"
        if not problem.target_model.axes & PLANE:
            return "opm only turns the plane, and the target leaves that free; use ipm"
        return None

    def plan(self, problem: Problem) -> Plan:
        return best_candidate(
            problem, lambda start: [Plan(plane_burns(problem, (), start), axes=PLANE)]
        )


def plane_burns(problem: Problem, others: Sequence[Burn], skipped: int) -> tuple[Burn, ...]:
    """The burn that sets the plane (equation 9), after letting `skipped` half orbits go by.

    One that is too long for the thruster is shared between both ends of its line.
    """
    secular = SecularOrbit.of(problem)
    arrival_s = max([problem.earliest_s, *(burn.time_s for burn in others)])
    for _ in range(2):  # The change is taken at arrival, which depends on the change.
        tilt_m = required_change(problem, others, arrival_s).inclination_m
        burns = _burns_for(problem, secular, others, tilt_m, skipped)
        arrival_s = max(arrival_s, burns[-1].time_s)
    return burns


def _burns_for(
    problem: Problem, secular: SecularOrbit, others: Sequence[Burn], tilt_m: complex, skipped: int
) -> tuple[Burn, ...]:
    dv_m_s = abs(tilt_m) * problem.mean.rate_rad_s
    from_s = problem.earliest_s + half_length_s(problem, dv_m_s)
    line_rad = cmath.phase(tilt_m)
    if _any_node_will_do(problem, tilt_m):
        line_rad = secular.place_at(from_s) if secular.e < NEARLY_CIRCULAR else secular.perigee_rad
    first_rad = secular.next_on_line(line_rad, from_s) + skipped * math.pi
    too_long = dv_m_s > problem.propulsion.acceleration_m_s2 * longest_s(problem)
    count = 2 if too_long and secular.e < NEARLY_CIRCULAR else 1

    burns = []
    for place_rad in (first_rad + k * math.pi for k in range(count)):
        then = _secular_at(secular, others, place_rad)
        time_s = then.time_at(secular.with_node(place_rad, then.time_at(place_rad)))
        speed_m_s = then.momentum_m2_s / then.radius_m(place_rad)
        turn_rad = math.cos(place_rad - line_rad) * abs(tilt_m) / secular.a_m / count
        burns.append(Burn(time_s, (0.0, 0.0, speed_m_s * turn_rad), Free.NORMAL | Free.TIME))
    return tuple(burns)


def _any_node_will_do(problem: Problem, tilt_m: complex) -> bool:
    """From the equator, the node is wherever the burn makes it."""
    own_m = problem.mean.a_m * math.sin(problem.mean.i_rad)
    return not problem.target_model.axes & Axis.NODE and own_m < _EQUATORIAL_SHARE * abs(tilt_m)


def _secular_at(secular: SecularOrbit, burns: Sequence[Burn], place_rad: float) -> SecularOrbit:
    for burn in burns:
        if burn.time_s < secular.time_at(place_rad):
            secular = secular.after(burn)
    return secular
