"""A body, thrusters that are fixed in it, and its faults. Each is a row of `BODIES`."""

from benchmarks.random_missions.mission import Feature, Mission
from benchmarks.random_missions.troubles import blackout, has_time_to_mend, lose_burns
from benchmarks.random_missions.vehicles import pause

_NOZZLES = [[1, 0, 0]], [[-1, 0, 0]], [[0, 0, 1]], [[0, 1, 0]], [[1, 0, 0], [-1, 0, 0]]
_NOZZLES += ([[1, 1, 0], [1, -1, 0], [0, 0, -1]],)
_BURNS_A_DAY = 12  # `max_off_pointing` leaves room for the turns of so many.


def _body(m: Mission) -> None:
    """Every spacecraft is of this build, and shows the air about the area drawn for it."""
    body = {"pointing": m.pick(["nadir", "nadir", "sun"])}
    body |= {"slew_deg_s": m.scale(0.3, 3), "settle_s": m.scale(10, 90)}
    shape = [1, m.uniform(1, 1.6), m.uniform(1, 3)]
    mean = 1 if body["pointing"] == "nadir" else sum(shape) / 2
    for craft in m.tables["spacecraft"]:
        area_m2, _ = craft.pop("drag_area_m2"), craft.pop("srp_area_m2")
        craft["body"] = body | {"faces_m2": [round(area_m2 * each / mean, 4) for each in shape]}
    m.features.append(f"{body['pointing']} pointing")


def _turn_s(m: Mission) -> float:
    """Half round, and then until it has been seen to be pointed."""
    body = m.sat["body"]
    return 180 / body["slew_deg_s"] + body["settle_s"] + 2 * m.tables["cycle_s"]


def _fixed_thruster(m: Mission) -> None:
    m.thruster.pop("slew_deg_s", None)
    m.thruster["body_directions"] = m.pick(_NOZZLES)
    pause(m, _turn_s(m))


def _off_pointing(m: Mission) -> None:
    firing = m.uniform(0.15, 0.4) if m.is_electric else m.uniform(0.03, 0.15)
    m.limits["max_off_pointing"] = round(
        min(firing + _BURNS_A_DAY * 2 * _turn_s(m) / 86400, 0.9), 3
    )
    m.open_share *= firing


def _slow_slew(m: Mission) -> None:
    share = m.uniform(0.3, 0.7)
    m.add_fault("slew-scale", value=share)
    pause(m, _turn_s(m) / share)
    lose_burns(m, 1)


def _pointing_error(m: Mission) -> None:
    m.add_fault("pointing-error", value=m.uniform(1, 8))
    lose_burns(m, 1)


def _can_be_fixed(m: Mission) -> bool:
    return "body" in m.sat and not {"directions", "layout"} & m.thruster.keys()


def _turns_in_its_own_time(m: Mission) -> bool:
    return "body_directions" in m.thruster and has_time_to_mend(m)


def _may_fail(m: Mission) -> bool:
    """A body that fails is off its pointing for longer than any plan can help."""
    return _turns_in_its_own_time(m) and "max_off_pointing" not in m.limits


BODIES = {
    "body": Feature(0.2, _body),
    "fixed thruster": Feature(1.0, _fixed_thruster, _can_be_fixed),
    "off pointing": Feature(0.35, _off_pointing, _turns_in_its_own_time),
    "slow slew": Feature(0.1, _slow_slew, _may_fail),
    "pointing error": Feature(0.1, _pointing_error, _may_fail),
    "attitude outage": Feature(0.1, lambda m: blackout("attitude-outage", m), _may_fail),
}
