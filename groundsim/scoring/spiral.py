"""The Δv that a slow transfer between nearly circular orbits needs."""

import math

from groundsim.scoring.earth import earth_axes
from groundsim.scoring.geometry import Orbits
from groundsim.scoring.sampling import spread
from groundsim.scoring.truth_metrics import TruthMetrics
from groundsim.truth.fleet import Body
from interfaces.astro.elements import Orbit
from interfaces.timebase import to_ns, to_s

_LEAST_ORBITS, _LEAST_CLIMB_M, _MOST_E = 20, 10e3, 0.05
_DRAG_SAMPLES, _AREA_SAMPLES = 40, 4000


def spiral_dv_m_s(truth: TruthMetrics, name: str, first_ns: int, last_ns: int) -> float | None:
    """Between the true ends, with the true drag. None if it was no spiral.

    It is Edelbaum's formula without his factor of π/2 on the turn, since a thruster with time to
    spare can turn the plane at the nodes alone.
    """
    try:
        start, end = truth.mean_orbits(name, [first_ns, last_ns])
        is_long = to_s(last_ns - first_ns) > _LEAST_ORBITS * start.period_s
        if (
            not is_long
            or abs(end.a_m - start.a_m) < _LEAST_CLIMB_M
            or max(start.e, end.e) > _MOST_E
        ):
            return None
        times_ns = spread(first_ns, last_ns, _DRAG_SAMPLES)
        bodies = [truth.body_at(name, time_ns) for time_ns in times_ns]
        if (craft := truth.spacecraft(name)).body:  # As a sphere of the mean area that it showed.
            area_m2 = truth.table(name, spread(first_ns, last_ns, _AREA_SAMPLES))[:, -1].mean()
            area_m2 *= craft.drag_coefficient * craft.errors.drag_scale
            bodies = [body._replace(drag_area_m2=area_m2, box=None) for body in bodies]
        drags = [_drag_m_s2(truth, *pair) for pair in zip(bodies, times_ns, strict=True)]
    except ValueError:
        return None
    first_m_s, last_m_s = (orbit.a_m * orbit.rate_rad_s for orbit in (start, end))
    climb_m_s = first_m_s - last_m_s + sum(drags) / len(drags) * to_s(last_ns - first_ns)
    # Against any other pole than the one it precesses about, an orbit tilts by itself.
    i_rad = Orbits.of([start, end]).on(earth_axes(truth.world, [first_ns, last_ns])).i_rad
    turn_rad = i_rad[1] - i_rad[0]
    return math.hypot(climb_m_s, 2 * math.sqrt(first_m_s * last_m_s) * math.sin(turn_rad / 2))


def _drag_m_s2(truth: TruthMetrics, body: Body, time_ns: int) -> float:
    """From the height that it costs in one orbit."""
    orbit = Orbit.from_state(body.state)
    dragged, free = (
        Orbit.from_state(truth.coast(each, time_ns, [time_ns + to_ns(orbit.period_s)])[0])
        for each in (body, body._replace(drag_area_m2=0.0))
    )
    return (free.a_m - dragged.a_m) * orbit.rate_rad_s / 2 / orbit.period_s
