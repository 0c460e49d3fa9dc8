"""What it costs to hold a point beside a chief, which is no orbit."""

import math

import numpy as np

from groundsim.scenario.model import ScheduledGoal
from groundsim.scenario.start import body_of, first_fleet
from groundsim.scoring.geometry import Orbits, dot, size
from groundsim.scoring.targets.hill import HillJudge
from groundsim.scoring.truth_metrics import TruthMetrics
from groundsim.sizing.keeping import Kept
from groundsim.sizing.moment import scenario_at
from groundsim.sizing.program import Bound, Steps, least_dv
from groundsim.sizing.satellite import Satellite
from groundsim.truth.history import History
from interfaces.astro.arrays import Array
from interfaces.astro.averaging import osculating_state
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.elements import Orbit
from interfaces.astro.frames import from_hill
from interfaces.messages.targets import HillTarget
from interfaces.timebase import to_ns

_DEAD_BAND = 0.6  # of the tolerance
_STEPS = 48  # in an orbit
_MOST_ORBITS = 6  # are priced, evenly spread; each stands for its share of the time


def hold(own: Satellite, goal: ScheduledGoal, chief: Satellite, until_s: float) -> Kept:
    """Extends the course."""
    assert isinstance(goal.target, HillTarget)
    start_s = own.course.end_s
    period_s = math.tau / chief.at(start_s).rate_rad_s[0]
    count = int(np.clip((until_s - start_s) / 86400, 1, _MOST_ORBITS))
    edges_s, dv_m_s, lost_s = np.linspace(start_s, until_s, count + 1), [], []
    for first_s, span_s in zip(edges_s, np.diff(edges_s), strict=False):
        from_s = first_s + max(span_s - period_s, 0) / 2
        own.course.add([from_s], on_its_point(own, goal.target, chief, from_s))
        rate_m_s2, is_held = _cost_m_s2(own, goal, chief, from_s, min(span_s, period_s), period_s)
        dv_m_s.append(rate_m_s2 * span_s)
        lost_s += [first_s] * (not is_held)
    own.course.add([until_s], on_its_point(own, goal.target, chief, until_s))
    return Kept(edges_s, np.array(dv_m_s), min(lost_s, default=None))


def on_its_point(own: Satellite, target: HillTarget, chief: Satellite, time_s: float) -> Orbits:
    """The mean orbit of the state that the target asks for."""
    world, body = own.forces.world, body_of(own.craft, np.zeros(6))

    def mean(state: Array) -> Orbit:
        return world.mean_orbit(body._replace(state=state), time_s)

    state = osculating_state(chief.at(time_s).as_list()[0], mean)
    rolling_m_s2 = world.normal_acceleration_m_s2(body._replace(state=state), time_s)
    hill = np.array(target.position_m + target.velocity_m_s)
    return Orbits.of([mean(from_hill(state, hill, rolling_m_s2))])


def _cost_m_s2(
    own: Satellite,
    goal: ScheduledGoal,
    chief: Satellite,
    start_s: float,
    span_s: float,
    period_s: float,
) -> tuple[float, bool]:
    """And whether it stays near the point. Offsets are a position, then a velocity over n."""
    from scipy.linalg import expm

    assert isinstance(goal.target, HillTarget)
    assert own.craft.thruster
    pair, step_s, rate_rad_s = (
        scenario_at([own, chief], start_s),
        span_s / _STEPS,
        math.tau / period_s,
    )
    times_ns = [to_ns((k + 0.5) * step_s) for k in range(_STEPS)]
    truth = TruthMetrics(pair, History(first_fleet(pair), [[], []], to_ns(span_s)))
    pulls_m_s2 = HillJudge(goal.target, truth, own.craft.name, 0).pulls_m_s2(times_ns)
    raised_m = chief.pushes_m(start_s + np.array([0, span_s]))[0, 0]  # by the chief's own thrust
    pulls_m_s2[:, 1] -= raised_m * rate_rad_s / (2 * span_s)

    motion = _relative_motion(truth.states(chief.craft.name, times_ns), rate_rad_s)
    kick_s = np.eye(6, 3, -3) / rate_rad_s
    full_m_s = step_s * own.craft.thruster.thrust_n / own.mass_kg(start_s)
    steps = Steps(
        expm(motion * step_s / 2),
        pulls_m_s2 * step_s @ kick_s.T,
        np.tile(kick_s, (_STEPS, 1, 1, 1)),
        np.full((_STEPS, 1), full_m_s),
    )
    position = np.tile(np.eye(3, 6), (_STEPS, 1, 1))
    box = [Bound((position,), _DEAD_BAND * goal.tolerance_m)]
    if limits_m := goal.tolerances_m:
        box = [Bound((position[:, [k]],), _DEAD_BAND * m) for k, m in enumerate(limits_m)]
    first_m = np.zeros(6) if span_s < period_s else None
    found = least_dv(steps, box, own.craft, rate_rad_s, first_m)
    return float(found.dv_m_s.sum() / span_s), bool(found.excesses.max() < 1 / _DEAD_BAND - 1)


def _relative_motion(chiefs: Array, rate_rad_s: float) -> Array:
    """[time, 6, 6]: the linear equations about an eccentric chief (Tschauner and Hempel 1965)."""
    position, velocity = chiefs[:, :3], chiefs[:, 3:6]
    radius_m = size(position)
    spin, pull = size(np.cross(position, velocity)) / radius_m**2, MU_M3_S2 / radius_m**3
    spin_up = -2 * spin * dot(position, velocity) / radius_m**2
    motion = np.tile(rate_rad_s * np.eye(6, k=3), (len(chiefs), 1, 1))
    motion[:, 3, 0], motion[:, 4, 1], motion[:, 5, 2] = spin**2 + 2 * pull, spin**2 - pull, -pull
    motion[:, 3, 1], motion[:, 4, 0] = spin_up, -spin_up
    motion[:, 3:, :3] /= rate_rad_s
    motion[:, 3, 4], motion[:, 4, 3] = 2 * spin, -2 * spin
    return motion
