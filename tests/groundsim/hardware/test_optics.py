import math

import numpy as np
import pytest

from groundsim.hardware.optics import Optics
from groundsim.scenario.model import Fault
from groundsim.scenario.priors import priors
from groundsim.scenario.start import first_bodies
from groundsim.truth.fleet import ATTITUDE
from interfaces.astro.frames import rtn_basis
from interfaces.astro.quaternions import NADIR
from interfaces.files import InputError
from tests.support.sightings import servicing

EQUINOX = "2024-03-20T03:06:00Z"  # The Sun is along x, to within the precession since 2000.
NOON, MIDNIGHT, DUSK = (7e6, 0, 0), (-7e6, 0, 0), (0, 7e6, 0)
CAMERA = {"servicer.camera": {"sigma_deg": 0.02}}
RANGER = {"servicer.camera": None, "servicer.ranger": {"every_s": 60}}


def seen(overrides, place_m, gap_m, count=1, faults=(), seed=1, first=0):
    """By a servicer that stands still, on an orbit about z, pointing at nadir."""
    optics = Optics(servicing(overrides, epoch=EQUINOX, seed=seed))
    truth = np.zeros((count, 2, 12))
    truth[:, :, :3] = np.add(place_m, gap_m), place_m
    truth[:, :, 3:6], truth[:, :, ATTITUDE] = 1e-3 * np.cross([0, 0, 1], place_m), NADIR
    return optics.sightings(60 * 10**9 * (first + np.arange(count)), truth, faults, ())


@pytest.mark.parametrize(
    ("place_m", "gap_m", "by_camera", "by_ranger"),
    [
        (NOON, (0, 400, 0), 1, 2),
        (MIDNIGHT, (0, 400, 0), 0, 2),
        (DUSK, (400, 200, 0), 0, 2),  # 27° from the Sun
        (DUSK, (400, 280, 0), 1, 2),  # 35°
        (NOON, (0, 501, 0), 1, 0),
        (NOON, (0, 60_100, 0), 0, 0),
    ],
)
def test_what_each_sensor_can_see(place_m, gap_m, by_camera, by_ranger):
    assert len(seen(CAMERA, place_m, gap_m)) == by_camera
    assert len(seen(RANGER, place_m, gap_m)) == by_ranger


def test_a_body_sees_only_in_its_field():
    body = CAMERA | {"servicer.body": {"faces_m2": [1, 1, 1]}, "servicer.drag_area_m2": None}
    for off_deg, count in (14, 1), (16, 0), (180, 0):
        gap_m = 0, 1e3 * math.cos(math.radians(off_deg)), 1e3 * math.sin(math.radians(off_deg))
        assert len(seen(body, NOON, gap_m)) == count


@pytest.mark.parametrize(("range_m", "sigma_deg"), [(30_000, 0.02), (20, 0.573)])
def test_the_noise_is_as_stated_and_grows_as_the_object_fills_the_picture(range_m, sigma_deg):
    bearings = seen(CAMERA | {"client.radius_m": 2}, NOON, (0, range_m, 0), 400)
    assert math.degrees(bearings[0].sigma_rad) == pytest.approx(sigma_deg, rel=0.01)
    scatter_deg = np.degrees(np.std([each.direction for each in bearings], axis=0))
    assert scatter_deg[[0, 2]] == pytest.approx([sigma_deg] * 2, rel=0.12)


def test_a_bias_lasts_and_differs_by_seed():
    biased, offsets = {"servicer.camera": {"sigma_deg": 0, "bias_deg": 0.1}}, []
    for seed in range(40):
        first, second = seen(biased | {"client.radius_m": 0}, NOON, (0, 1e4, 0), 2, seed=seed)
        assert first.direction == second.direction
        offsets += first.direction[::2]
    assert math.degrees(np.std(offsets)) == pytest.approx(0.1, rel=0.25)


def test_false_sightings_and_faults():
    def off_deg(*arguments, **keys):
        return np.degrees(np.arccos([each.direction[1] for each in seen(*arguments, **keys)]))

    ahead = NOON, (0, 1e4, 0)
    errors_deg = off_deg({"servicer.camera": {"false_share": 0.2}}, *ahead, 300)
    assert (errors_deg > 0.2).mean() == pytest.approx(0.2, abs=0.06)
    assert errors_deg.max() < 15.1
    lock = [Fault(kind="false-sighting", value=3)]
    assert off_deg(CAMERA, *ahead, 5, lock) == pytest.approx([3] * 5, abs=0.1)
    assert not seen(CAMERA, *ahead, faults=[Fault(kind="camera-outage")])
    assert seen(CAMERA, *ahead, faults=[Fault(kind="ranger-outage")])


def test_a_sighting_does_not_depend_on_its_batch():
    assert seen(CAMERA, NOON, (0, 1e4, 0), 9)[4:] == seen(CAMERA, NOON, (0, 1e4, 0), 5, first=4)


def test_the_prior_has_the_stated_errors():
    scenario, errors_m = servicing(), []
    truth = first_bodies(scenario)[0].state
    for seed in range(150):
        ((_, sent),) = priors(scenario.model_copy(update={"seed": seed}))
        errors_m.append(rtn_basis(truth) @ (sent.action.position_m - truth[:3]))
    assert np.std(errors_m, axis=0) == pytest.approx([100, 2000, 200], rel=0.2)


@pytest.mark.parametrize(
    ("overrides", "keys", "words"),
    [
        ({"client.cooperative": True}, {}, "add cooperative = false"),
        ({"client.thruster": {"thrust_n": 1, "isp_s": 200}}, {}, "drop its thruster"),
        ({"servicer.camera.boresight": [0, 0, 0]}, {}, "no length"),
        ({}, {"fault": [{"kind": "ranger-outage"}]}, "strikes no ranger"),
    ],
)
def test_bad_keys_are_named(overrides, keys, words):
    with pytest.raises(InputError, match=words):
        servicing(overrides, **keys)
