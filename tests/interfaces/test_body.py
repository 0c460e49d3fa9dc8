import math
import re

import msgpack
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw.service.inputs import after, first_cycle
from groundsim.scenario.flight import flight_configs
from interfaces.astro import quaternions
from interfaces.codec import MalformedMessage, PartlyInvalid, decode_request, encode
from interfaces.config.flight import FlightConfig
from interfaces.files import InputError
from interfaces.messages.cycles import Coast
from tests.support.bodies import NADIR, cubesat, rotation


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"drag_area_m2": 0.1}, "faces_m2 takes the place of drag_area_m2"),
        ({"srp_area_m2": 0.1}, "faces_m2 takes the place of srp_area_m2"),
        ({"body": None}, "body_directions are fixed in a body; add body"),
        ({"body": None, "thruster": None, "limits.max_off_pointing": 0.3}, "needs a pointing"),
        ({"body": None, "thruster": None, "errors.attitude_sigma_deg": 1}, "it has no attitude"),
        ({"thruster.directions": [[0, 1, 0]]}, "do not go with directions"),
        ({"thruster.layout": "three-axis"}, "do not go with layout"),
        ({"thruster.slew_deg_s": 1}, "do not go with slew_deg_s"),
        ({"thruster.body_directions": [[0, 0, 0]]}, "a direction has no length"),
        ({"body.faces_m2": [1, -1, 1]}, "faces_m2"),
    ],
)
def test_keys_that_contradict_each_other_are_named(keys, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        cubesat({f"spacecraft.0.{key}": value for key, value in keys.items()})


def test_a_fault_of_attitude_needs_a_body():
    sphere = {"spacecraft.0.body": None, "spacecraft.0.thruster": None}
    with pytest.raises(InputError, match="attitude-outage needs an attitude"):
        cubesat(sphere | {"fault": [{"kind": "attitude-outage"}]})


@pytest.mark.parametrize("steers", [False, True])
def test_the_flight_side_is_told_the_body_and_controls_one_that_steers_by_drag(steers):
    scenario = cubesat({"spacecraft.0.thruster": None, "spacecraft.0.body.steer_drag": steers})
    config = FlightConfig.model_validate(flight_configs(scenario)[0].model_dump(mode="json"))
    assert config.spacecraft[0].body == scenario.spacecraft[0].body
    assert len(config.controlled) == steers


def test_the_quaternions_are_hamiltons():
    turns_rad = np.random.default_rng(1).normal(size=(2, 20, 3))
    first, second = quaternions.about(turns_rad)
    one, two = map(Rotation.from_rotvec, turns_rad)
    both = quaternions.product(first, second)
    assert quaternions.rotated(both, turns_rad[0]) == pytest.approx((one * two).apply(turns_rad[0]))
    assert quaternions.angle_rad(first, -second) == pytest.approx((one.inv() * two).magnitude())
    assert rotation(quaternions.NADIR).as_matrix() == pytest.approx(NADIR.as_matrix())


def coast(rows, cycles=3):
    states, packed = np.full((cycles, 2, 6), 7e6).tobytes(), np.array(rows, "<f8").tobytes()
    keys = {"spacecraft": ("sphere", "box"), "bodies": ("box",), "time_ns": 0}
    return Coast.model_construct(**keys, states=states, quaternions=packed)


def test_a_coast_that_is_cut_keeps_each_attitude_with_its_cycle():
    whole = decode_request(encode(coast(np.eye(4)[:3])))
    assert whole.up_to(10, 10).quaternion_array().tolist() == np.eye(4)[:2, None].tolist()
    (attitude,) = first_cycle(after(whole, 10, 10)).attitudes
    assert (attitude.spacecraft, attitude.time_ns, attitude.quaternion) == ("box", 20, (0, 0, 1, 0))
    with pytest.raises(MalformedMessage, match="four doubles for each body in each cycle"):
        decode_request(encode(coast(np.eye(4))))


@pytest.mark.parametrize("bad", [[0, 0, 0, 0], [math.nan, 0, 0, 1], [1e300, 0, 0, 0]])
def test_an_impossible_attitude_costs_nothing_else(bad):
    good = [1, 0, 0, 0]
    with pytest.raises(PartlyInvalid) as later:
        decode_request(encode(coast([good, good, bad])))
    assert later.value.rest.cycles == 2
    with pytest.raises(PartlyInvalid) as first:
        decode_request(encode(coast([bad, good, good])))
    assert (len(first.value.rest.navigation), first.value.rest.attitudes) == (2, ())
    assert first.value.left_out.startswith("an attitude of box is left out, because its quaternion")


def test_a_coast_needs_no_word_of_bodies():
    fields = {"type": "coast", "time_ns": 0, "spacecraft": ["a"], "states": bytes(96)}
    assert first_cycle(decode_request(msgpack.packb(fields))).attitudes == ()
