"""Objects that are only seen, from the telecommand to the estimate."""

import math
from datetime import UTC, datetime

import msgpack
import numpy as np
import pytest

from fsw.core import FlightCore
from fsw.service.inputs import after, first_cycle
from interfaces.codec import PartlyInvalid, decode_request, encode
from interfaces.messages.cycles import Coast
from interfaces.messages.sightings import Bearing
from interfaces.messages.telecommands import Telecommand
from tests.support.sightings import Flight, servicing, to_ellipse, told

# Vallado's check case for SGP4, which is 7,160.67 km from the Earth's centre at its epoch.
TLE = (
    "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753\n"
    "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667"
)
TLE_EPOCH = datetime(2000, 6, 27, 18, 50, 19, 733568, tzinfo=UTC)
NEAR = {"servicer.orbit.offset_m": -200, "servicer.ranger": {"every_s": 30}}


def last_range(flight):
    """As estimated, and its σ along the track."""
    client, servicer = (flight.telemetry(name)[-1] for name in ("client", "servicer"))
    return math.dist(client.position_m, servicer.position_m), client.relative_position_sigma_rtn_m[
        1
    ]


def test_bearings_alone_do_not_make_it_believe_in_a_range():
    flight = Flight(told({}, [0, 2000, 0], [100, 2000, 200], duration_s=12_000))
    range_m, sigma_m = last_range(flight)
    assert flight.events("object-acquired")
    assert not flight.events("range-known")
    assert 2000 < sigma_m > abs(range_m - 10_000) / 2


def test_a_burn_reveals_the_range_though_the_thruster_is_weak():
    burn = {"kind": "burn", "dv_rtn_m_s": [0, 0, 0.2]}
    keys = {"telecommand": [{"spacecraft": "servicer", "at_s": 3000, "action": burn}]}
    flight = Flight(told({}, [0, 2000, 0], [100, 2000, 200], duration_s=9000, **keys))
    range_m, sigma_m = last_range(flight)
    assert flight.events("range-known")
    assert abs(range_m - 10_000) < min(3 * sigma_m, 200)  # The thrust alone is 5 % off.


def test_the_ranger_finds_an_object_that_the_prior_has_on_the_wrong_side():
    flight = Flight(told(NEAR, [50, -2500, 100], [100, 2000, 200], duration_s=900))
    assert last_range(flight)[0] == pytest.approx(200, abs=0.5)


def test_a_prior_that_points_elsewhere_is_reported_and_nothing_is_fired():
    flight = Flight(
        told({}, [0, 0, 2000], [100, 2000, 200], goal=to_ellipse(6000), duration_s=5000)
    )
    assert flight.events("prior-contradicted")
    assert not flight.events("object-acquired")
    assert not flight.all("commands")


@pytest.mark.parametrize("overrides", [NEAR, {}], ids=["ranger", "camera"])
def test_so_is_the_state_of_quite_another_object(overrides):
    flight = Flight(
        told(overrides, [0, -9e6, 0], [100, 2000, 200], duration_s=3000 - 2700 * bool(overrides))
    )
    assert flight.events("prior-contradicted")
    assert not flight.events("object-acquired")


def test_a_ranger_that_falls_silent_loses_the_object():
    outage = {"kind": "ranger-outage", "at_s": 600}
    flight = Flight(servicing(NEAR, duration_s=900, fault=[outage]))
    (lost,) = flight.events("object-lost")
    assert (lost.spacecraft, lost.figures.other, lost.time_ns) == ("servicer", "client", 720e9)


def test_an_object_that_manoeuvres_is_acquired_again():
    push = {"kind": "unannounced-burn", "spacecraft": "client", "at_s": 600}
    flight = Flight(servicing(NEAR, duration_s=1500, fault=[push | {"dv_rtn_m_s": [0, 0, 0.1]}]))
    assert len(flight.events("object-acquired")) == 2
    swing_m = 0.1 / 1.102e-3 * math.sin(1.102e-3 * 900)  # by Hill's equations
    assert last_range(flight)[0] == pytest.approx(math.hypot(200, swing_m), abs=1.0)


def test_coasts_single_cycles_and_restarts_give_the_same_estimates():
    scenario = servicing(NEAR, duration_s=900)
    flights = Flight(scenario), Flight(scenario, 1, restarts_s=(60, 150, 600))
    assert flights[0].all("telemetry") == flights[1].all("telemetry")
    coast = next(each for each in flights[0].inputs if isinstance(each, Coast))
    rest = after(coast, coast.time_ns, 30 * 10**9)
    assert first_cycle(coast).sightings
    assert first_cycle(coast).sightings + rest.sightings == coast.sightings


@pytest.mark.parametrize("at_s", [0, 90])
def test_a_tle_adds_an_object_in_flight_and_a_restart_keeps_it(at_s):
    action = {"kind": "track", "object": "vanguard", "tle": TLE.replace("\n", " ")}
    keys = {"telecommand": [{"action": action, "at_s": at_s, "sent_s": 0}], "epoch": TLE_EPOCH}
    flight = Flight(servicing(duration_s=600, output_s=30, **keys), restarts_s=[200])
    rows = flight.telemetry("vanguard")
    assert [row.time_ns / 1e9 for row in rows] == list(range(at_s, 601, 30))
    assert rows[-1].mean.e == pytest.approx(0.186, abs=1e-3)
    if not at_s:
        assert math.hypot(*rows[0].position_m) == pytest.approx(7_160_674, abs=20)


@pytest.fixture(scope="module")
def acquired():
    flight = Flight(servicing(duration_s=3600), 1)
    return flight.config, flight.core.snapshot(), flight.inputs[-1]


def stepped(acquired, **parts):
    config, stored, last = acquired
    core, time_ns = FlightCore.restore(config, stored), last.time_ns + 30 * 10**9
    keys = {"time_ns": time_ns, "navigation": (), "sightings": ()} | parts
    return core.step(last.model_copy(update=keys)), core.snapshot()["core"]["tracks"][0]["filter"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"object": "servicer", "tle": TLE}, "servicer sends fixes"),
        ({"object": "new", "tle": TLE[:-1] + "0"}, "checksum"),
        ({"object": "new", "tle": TLE}, "more than 30 days"),
        ({"object": "new", "position_m": (7e3, 0, 0), "velocity_m_s": (0, 7.5, 0)}, "in m and m/s"),
    ],
)
def test_a_bad_prior_is_refused(acquired, keys, words):
    sent = Telecommand(id="bad", action={"kind": "track"} | keys)
    (result,) = stepped(acquired, telecommands=(sent,))[0].results
    assert not result.accepted
    assert words in result.reason


def test_odd_sightings_do_no_harm(acquired):
    (last,) = acquired[2].sightings
    good = last.model_copy(update={"time_ns": last.time_ns + 10**9})
    assert stepped(acquired, sightings=(good, good))[1] == stepped(acquired, sightings=(good,))[1]
    behind = tuple(-part for part in good.direction)
    odd = [{"direction": (0.0, 0.0, 0.0)}, {"direction": behind}, {"object": "nobody"}]
    for keys in [*odd, {"time_ns": 2**61}, {"time_ns": 0}]:
        after_m = stepped(acquired, sightings=(good.model_copy(update=keys),))[1]["x"][:3]
        assert math.dist(after_m, stepped(acquired)[1]["x"][:3]) < 20


def test_a_sighting_that_is_not_finite_is_left_out_alone(acquired):
    fields = msgpack.unpackb(encode(acquired[2]))
    fields["sightings"].append(fields["sightings"][0] | {"direction": [np.nan, 0.0, 1.0]})
    with pytest.raises(PartlyInvalid) as caught:
        decode_request(msgpack.packb(fields))
    assert [type(each) for each in caught.value.rest.sightings] == [Bearing]
    assert "a sighting of servicer" in caught.value.left_out
