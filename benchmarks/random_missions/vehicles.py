"""The limits of a vehicle and of its operations. Each is a row of `LIMITS`."""

import math

from benchmarks.random_missions.mission import Feature, Mission

_ALONG = [[0, 1, 0], [0, -1, 0]]
_ACROSS = [[0, 0, 1], [0, 0, -1]]
_CANTED = [[0, along, across] for along in (1, -1) for across in (1, -1)]


def pause(m: Mission, pause_s: float) -> None:
    """Between burns, of which an orbit may need four."""
    m.open_share *= m.period_s / (m.period_s + 4 * pause_s)
    m.idle_s += pause_s
    m.lost_s += 4 * pause_s


def _min_impulse(m: Mission) -> None:
    m.shortest_burn_s = m.scale(10, 120) if m.is_electric else m.scale(0.02, 0.5)


def _max_burn(m: Mission) -> None:
    m.thruster["max_burn_s"] = m.scale(600, 2400) if m.is_electric else m.scale(30, 300)


def _gap(m: Mission) -> None:
    gap_s = m.thruster["min_gap_s"] = m.scale(30, 600)
    m.open_share /= 1 + gap_s / m.thruster.get("max_burn_s", math.inf)
    pause(m, gap_s)


def _slew(m: Mission) -> None:
    m.thruster["slew_deg_s"] = m.scale(0.3, 3)
    pause(m, 180 / m.thruster["slew_deg_s"])


def _warm_up(m: Mission) -> None:
    warm_up_s = m.thruster["warm_up_s"] = m.scale(60, 900)
    m.idle_s += warm_up_s
    m.lost_s += 3 * warm_up_s


def _duty(m: Mission) -> None:
    m.limits["max_duty"] = m.uniform(0.2, 0.7) if m.is_electric else m.uniform(0.03, 0.3)


def _sunlit_only(m: Mission) -> None:
    m.limits["sunlit_only"] = True
    m.idle_s += min(0.42 * m.period_s, 4400)


def _closed_windows(m: Mission) -> None:
    """A few long ones, or a pass of the payload in every orbit."""
    if m.chance(0.5):
        every_s, length_s = round(m.period_s), m.orbits_s(0.05, 0.25)
    else:
        every_s = round(m.span_s * m.uniform(0.3, 1))
        length_s = round(min(m.orbits_s(0.5, 3), 0.25 * every_s))
    starts_s = range(int(m.rng.integers(every_s)), round(2 * m.span_s + 10 * m.period_s), every_s)
    m.limits["no_burn_s"] = [[start_s, start_s + length_s] for start_s in starts_s]
    m.idle_s += length_s
    m.lost_s += length_s


def _only_climbs(m: Mission) -> bool:
    """Or holds its height against drag."""
    is_low = m.period_s < 7000 or not m.task.keep_s
    return is_low and not m.sets[1:].any() and m.task.gap_m(0.0)[0] > -1


def _any_way(m: Mission) -> bool:
    return "directions" not in m.thruster and not m.task.is_point


def _stays_in_plane(m: Mission) -> bool:
    return _any_way(m) and (m.task.is_planar or not m.sets[3:5].any())


def _along_track_only(m: Mission) -> None:
    m.thruster["directions"] = _ALONG
    m.sets[3:5] = False


def _min_interval(m: Mission) -> None:
    m.goal["min_interval_s"] = m.orbits_s(1.5, 5)
    m.idle_s += m.goal["min_interval_s"]
    m.open_share *= m.period_s / (m.period_s + m.goal["min_interval_s"])


def _notice(m: Mission) -> None:
    m.goal["notice_s"] = m.pick([1800, 3600, 7200])
    m.idle_s += m.goal["notice_s"]
    m.lost_s += 3 * m.goal["notice_s"]  # The transfer, and two trims.


def _approval(m: Mission) -> None:
    """The operator has a contact within every notice, and approves what waits."""
    m.goal["needs_approval"] = True
    m.contact_s = 0.9 * m.goal["notice_s"]


def _keep_out(m: Mission) -> None:
    m.limits["keep_out_m"] = round(min(m.task.clearance_m * m.uniform(0.15, 0.35), 500))


def _has_chief(m: Mission) -> bool:
    return "chief" in m.task.target


def _ends_soon(m: Mission) -> None:
    m.task.keep_s = m.orbits_s(3, 8)


def _keeps_an_orbit(m: Mission) -> bool:
    return bool(m.task.keep_s) and not m.task.is_point


LIMITS = {
    "ends soon": Feature(0.15, _ends_soon, _keeps_an_orbit),
    "one-way thrust": Feature(
        0.4, lambda m: m.thruster.update(directions=_ALONG[:1]), _only_climbs
    ),
    "along-track thrust": Feature(0.25, _along_track_only, _stays_in_plane),
    "fixed directions": Feature(
        0.12, lambda m: m.thruster.update(directions=m.pick([_ALONG + _ACROSS, _CANTED])), _any_way
    ),
    "no radial thrust": Feature(0.12, lambda m: m.limits.update(radial_thrust=False), _any_way),
    "three-axis": Feature(
        0.15,
        lambda m: m.thruster.update(layout="three-axis"),
        lambda m: "directions" not in m.thruster,
    ),
    "throttle": Feature(0.15, lambda m: m.thruster.update(throttle=True)),
    "min impulse": Feature(0.3, _min_impulse),
    "max burn": Feature(0.2, _max_burn),
    "gap": Feature(0.15, _gap),
    "slew": Feature(0.15, _slew),
    "warm-up": Feature(0.15, _warm_up),
    "duty": Feature(0.15, _duty),
    "sunlit only": Feature(0.15, _sunlit_only),
    "no-burn windows": Feature(0.15, _closed_windows),
    "budget": Feature(0.15, lambda m: setattr(m, "budget_margin", m.uniform(1.0, 1.5))),
    "keep-out": Feature(0.4, _keep_out, _has_chief),
    "min interval": Feature(0.15, _min_interval, _keeps_an_orbit),
    "notice": Feature(0.15, _notice, lambda m: not m.task.is_point),
    # A scenario cannot tell which plan waits, so each contact approves them all. That is slow.
    "approval": Feature(0.6, _approval, lambda m: m.span_s < 30 * m.goal.get("notice_s", 0)),
    "barely enough thrust": Feature(
        0.4, lambda m: setattr(m, "thrust_margin", m.uniform(1.15, 1.4)), lambda m: m.is_electric
    ),
}
