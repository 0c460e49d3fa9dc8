"""Members of one geostationary box, each of which works out its own offsets."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from fsw.dynamics.onboard import onboard_model
from fsw.guidance.plan import NoPlanError
from fsw.guidance.targets import target_model
from fsw.guidance.targets.collocation import Pattern
from interfaces.astro.relative import RelativeElements, displaced, relative_elements
from interfaces.config.environment import DEFAULT_EPOCH, Environment
from interfaces.config.vehicle import Limits
from interfaces.messages.telecommands import Goal
from tests.support.situations import craft, situation, state_of_mean

FORCES = Environment(gravity_degree=2, third_bodies=("sun", "moon"), earth_orientation=True)
MODEL, BOX = onboard_model(FORCES, DEFAULT_EPOCH), {"kind": "geo-slot", "longitude_deg": 28.2}
HALF_WIDTH_M, DAY_S = 36_795, 86400.0


def centre(time_s=0.0):
    return target_model(Goal(target=BOX)).reference(MODEL, None, time_s)


def member(name, east_m=0.0, shape_m=0j, plane_m=0j, above_m=0.0):
    mean = displaced(centre(), RelativeElements(above_m, east_m, shape_m, plane_m), 0.0)
    return craft(name, state_of_mean(mean, FORCES))


def row(count):
    return [member(f"g{k}", 50e3 * (k / count - 0.5)) for k in range(count)]


def aim(own, fleet, keep_out_m=0.0, time_s=0.0):
    """Its e and i vectors, from the centre of the box."""
    request = situation(
        own, BOX, environment=FORCES, limits=Limits(keep_out_m=keep_out_m), keep=True
    )
    request = replace(request, neighbours=tuple(other for other in fleet if other is not own))
    goal = target_model(request.goal).destination(MODEL, request)
    wanted = target_model(goal).reference(MODEL, request, time_s)
    return np.array(relative_elements(wanted, centre(time_s), 0.0)[2:])


@pytest.mark.parametrize("count", [2, 3, 8])
@pytest.mark.parametrize("keep_out_m", [0, 4000])
def test_no_drift_along_the_track_can_bring_two_together(count, keep_out_m):
    fleet, turns = row(count), np.exp(-1j * np.linspace(0, 2 * np.pi, 180))
    aims_m = np.array([aim(own, fleet, keep_out_m, 40 * DAY_S) for own in fleet])
    for shape_m, plane_m in (a - b for a, b in combinations(aims_m, 2)):
        for lost_m in 0, 11e3j, -11e3j:  # Six days of the drift of i, had one lost its thrust.
            apart_m = np.hypot((shape_m * turns).real, ((plane_m + lost_m) * turns).imag)
            assert apart_m.min() > (6000 if lost_m else 8000)
    assert (np.abs(aims_m) * [2, 1]).max() < 0.8 * HALF_WIDTH_M


def test_members_keep_their_places_and_a_newcomer_takes_the_gap():
    fleet = row(3)
    places_m = [aim(own, fleet) for own in fleet]
    seated = [member(name, 0.0, *at_m) for name, at_m in zip("zyx", places_m, strict=True)]
    assert np.abs([aim(own, seated) for own in seated] - np.array(places_m)).max() < 1
    newcomer = member("a", 3e6, 90e3, 200e3)
    assert np.abs(aim(seated[0], [*seated, newcomer]) - places_m[0]).max() < 1
    shape_m, _ = aim(newcomer, [*seated, newcomer])
    assert min(abs(shape_m - at_m[0]) for at_m in places_m) > 4000


@pytest.mark.parametrize("keys", [{"east_m": 45e3}, {"above_m": 30e3}])
def test_one_in_the_next_box_or_passing_through_is_no_member(keys):
    fleet = [member("own"), member("other", **keys)]
    assert np.abs(aim(fleet[0], fleet)).max() < 1


def test_too_many_for_their_keep_out_are_refused():
    with pytest.raises(NoPlanError, match="8 spacecraft cannot stay keep_out_m apart"):
        aim((fleet := row(8))[0], fleet, 7000)


def test_the_shared_swing_of_the_inclination_is_that_of_a_coasting_orbit():
    """What is left is a straight drift, which costs no more to undo day by day than at once."""
    pattern, own, path_m, left_m = Pattern.of(2, 1e6, 0.0), member("own"), [], []
    for time_s in np.arange(0, 180, 3) * DAY_S:
        own = MODEL.advanced(own, time_s)
        path_m.append(relative_elements(MODEL.mean(own), centre(time_s), 0.0).inclination_m)
        left_m.append(path_m[-1] - pattern.swings_m(MODEL, time_s)[1])
    whole, left = (np.abs(np.diff(m)).sum() / abs(m[-1] - m[0]) for m in (path_m, left_m))
    assert left < 1.01 < 1.1 < whole
