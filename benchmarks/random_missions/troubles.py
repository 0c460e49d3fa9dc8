"""Errors, faults that can be recovered from, and other objects. Each is a row of `TROUBLES`."""

from functools import partial

from benchmarks.random_conjunctions import true_object
from benchmarks.random_missions.mission import Feature, Mission

_COMMIT_LEAD_S = 14_400.0  # By default, a collision is avoided this long before it.
_RETURN_ORBITS = 4.0


def _execution_errors(m: Mission) -> None:
    sigmas = {"thrust_sigma": m.uniform(0.005, 0.02), "pointing_sigma_deg": m.uniform(0.1, 0.7)}
    m.sat["errors"] |= sigmas


def _biases(m: Mission) -> None:
    scales = {"thrust_scale": m.uniform(0.93, 1.05), "mass_scale": m.uniform(0.98, 1.02)}
    m.sat["errors"] |= scales | {"misalignment_deg": m.uniform(0, 1)}
    m.delivered_share *= scales["thrust_scale"] / scales["mass_scale"]


def _drag_error(m: Mission) -> None:
    m.sat["errors"]["drag_scale"] = m.uniform(0.8, 1.25)


def blackout(kind: str, m: Mission) -> None:
    duration_s = min(m.orbits_s(0.1, 1.5), round(0.1 * m.span_s))
    m.add_fault(kind, duration_s=duration_s)
    m.idle_s += duration_s
    m.lost_s += duration_s + m.period_s  # The place for a burn comes round again.


def _restart(m: Mission) -> None:
    m.add_fault("restart")
    del m.tables["fault"][-1]["spacecraft"]


def _part_time_receiver(m: Mission) -> None:
    m.tables["navigation"]["on_s"] = m.orbits_s(0.2, 0.5)
    m.idle_s += m.period_s
    m.lost_s += 2 * m.period_s


def _thrust_falls(m: Mission) -> None:
    share = m.uniform(0.6, 0.9)
    m.add_fault("thrust-scale", value=share)
    m.delivered_share *= share
    lose_burns(m, 1)


def lose_burns(m: Mission, count: int) -> None:
    m.idle_s += count * m.period_s
    m.lost_s += (count + 1) * m.period_s


def _misfires(m: Mission) -> None:
    m.sat["errors"]["misfire_probability"] = 0.05
    m.delivered_share *= 0.9
    lose_burns(m, 1)


def _dead_branch(m: Mission) -> None:
    m.thruster["branches"] = 2
    m.add_fault("thrust-scale", value=0, branch=0)
    lose_burns(m, 3)


def _stuck_valve(m: Mission) -> None:
    m.thruster["branches"] = 2
    m.add_fault("thruster-stuck-on", branch=0)
    m.tables["cycle_s"] //= 2
    m.overrun_s = 3 * m.tables["cycle_s"]  # One cycle in which it sticks, and two to be sure.
    m.acceleration_m_s2 = min(m.acceleration_m_s2, 2e-3)
    m.lost_s += _RETURN_ORBITS * m.period_s
    m.outside_s += m.idle_s + _RETURN_ORBITS * m.period_s


def _storm(m: Mission) -> None:
    m.storm_scale = m.uniform(1.5, 3)
    m.add_fault("density-scale", value=m.storm_scale, duration_s=m.orbits_s(2, 8))
    del m.tables["fault"][-1]["spacecraft"]


def _largest_push_m_s(m: Mission) -> float:
    """That moves it by under half its tolerance before it can answer."""
    reach_s = 3 * (m.period_s + m.idle_s) if m.sets_place else 2 / m.rate_rad_s
    return min(m.task.tolerance_m / 2 / reach_s, 0.03)


def _push_m_s(m: Mission, size_m_s: float) -> list[float]:
    return [0, float(f"{size_m_s * (-1 if m.is_one_way else m.pick([-1, 1])):.2g}"), 0]


def _kick(m: Mission) -> None:
    size_m_s = _largest_push_m_s(m) * m.uniform(0.5, 1)
    m.add_fault("unannounced-burn", dv_rtn_m_s=_push_m_s(m, size_m_s))
    m.forced_m_s += size_m_s * undoing(m)


def _wheel_unloadings(m: Mission) -> None:
    size_m_s, every_s = min(_largest_push_m_s(m) / 3, 0.002), m.orbits_s(3, 8)
    m.add_fault("wheel-unloading", dv_rtn_m_s=_push_m_s(m, size_m_s), every_s=every_s)
    m.forced_m_s += size_m_s * undoing(m) * (1 + (m.span_s + m.lost_s) // every_s)


def undoing(m: Mission) -> float:
    """What it costs to undo a push of 1 m/s: as much again, or twice that to win back a place."""
    return 2.0 if m.sets_place else 1.0


def _conjunction(m: Mission) -> None:
    """One burn along the track, half an orbit before, lifts it by 4 Δv / n there."""
    closest_s = round(m.uniform(25_000, m.span_s))
    other = true_object(m.rng, closest_s)
    at_s = round(m.uniform(max(closest_s - 60_000, 0), closest_s - 20_000))
    m.tables["conjunction"] = [{"spacecraft": "sat", "at_s": at_s, "object": other}]
    lift_m = 10 + 4 * other["sigma_rtn_m"][0] + abs(other["miss_m"][0])
    m.forced_m_s += m.rate_rad_s * lift_m / 4 * (1 + undoing(m))
    m.lost_s += _COMMIT_LEAD_S + 2 * m.period_s
    if m.task.tolerance_m < lift_m * (20 if m.sets_place else 1):
        m.outside_s += _COMMIT_LEAD_S + m.idle_s + _RETURN_ORBITS * m.period_s


def _neighbour(m: Mission) -> None:
    trail = {"chief": "sat", "shape": "along-track", "offset_m": m.scale(1e4, 1e5)}
    m.add_spacecraft("neighbour", trail)
    m.limits["keep_out_m"] = m.scale(100, 500)


def _has_air(m: Mission) -> bool:
    return "real weather" in m.features and m.period_s < 7000


def has_time_to_mend(m: Mission) -> bool:
    """A point to be met at an instant, or held by the minute, has none."""
    return not m.task.is_point


def _has_sound_thruster(m: Mission) -> bool:
    faults = {"thrust falls", "misfires", "dead branch", "stuck valve"}
    return has_time_to_mend(m) and not faults & set(m.features)


TROUBLES = {
    "execution errors": Feature(0.7, _execution_errors),
    "thruster biases": Feature(0.25, _biases),
    "drag error": Feature(0.4, _drag_error, _has_air),
    "storm": Feature(0.12, _storm, _has_air),
    "outage": Feature(0.07, partial(blackout, "nav-outage")),
    "frozen receiver": Feature(0.03, partial(blackout, "nav-freeze")),
    "link loss": Feature(0.04, partial(blackout, "link-loss")),
    "outlier": Feature(0.05, lambda m: m.add_fault("nav-outlier", value=m.scale(200, 1e5))),
    "restart": Feature(0.04, _restart),
    "part-time receiver": Feature(
        0.05, _part_time_receiver, lambda m: "navigation" in m.tables and has_time_to_mend(m)
    ),
    "thrust falls": Feature(0.05, _thrust_falls, _has_sound_thruster),
    "misfires": Feature(0.04, _misfires, _has_sound_thruster),
    "dead branch": Feature(0.04, _dead_branch, _has_sound_thruster),
    "stuck valve": Feature(
        0.05, _stuck_valve, lambda m: _has_sound_thruster(m) and not m.is_one_way
    ),
    "neighbour": Feature(0.07, _neighbour, lambda m: len(m.tables["spacecraft"]) == 1),
    "conjunction": Feature(
        0.1,
        _conjunction,
        lambda m: m.period_s < 7000 and m.span_s > 30_000 and has_time_to_mend(m),
    ),
    "kick": Feature(0.25, _kick, lambda m: m.task.keep_s),
    "wheel unloadings": Feature(0.08, _wheel_unloadings, lambda m: m.task.keep_s),
}
