"""Orbits given by altitude, local time or longitude."""

import math
import tomllib
from datetime import UTC, datetime

import erfa
import numpy as np
import pytest
import tomli_w

from fsw.api import plan
from groundsim.campaign.design import Design
from groundsim.scenario import parse_scenario
from groundsim.scenario.start import first_bodies, world_of
from interfaces.files import InputError

EPOCH = datetime(2024, 5, 9, 7, 30, tzinfo=UTC)
REAL = {"preset": "real", "gravity_degree": 8, "atmosphere": False, "solar_pressure": False}
SSO = {"altitude_km": 700, "local_time_h": 22.5}
DAY_S = 86400.0


def tables(orbit, environment=None):
    sat = {"name": "sat", "mass_kg": 100, "thruster": {"thrust_n": 50, "isp_s": 220}}
    world = {"epoch": EPOCH, "duration_s": 3 * DAY_S, "environment": environment or {}}
    return world | {"spacecraft": [sat | {"orbit": orbit}]}


def coasted(orbit, environment, time_s):
    """The true state and the mean one."""
    scenario = parse_scenario(tables(orbit, environment))
    world, body = world_of(scenario), first_bodies(scenario)[0]
    body = body._replace(state=world.coast(body, 0.0, np.array([time_s]))[0])
    return body.state, world.mean_orbit(body, time_s).to_state()


def earth_fixed(vector, time_s):
    day, fraction = erfa.dtf2d("UTC", *EPOCH.timetuple()[:6])
    fraction += time_s / DAY_S
    return erfa.c2t06a(day, fraction + 69.184 / DAY_S, day, fraction, 0, 0) @ vector


def plane(orbit, environment, time_s=0.0):
    """The inclination in degrees, and the local time in hours: UTC plus the node's longitude."""
    mean = coasted(orbit, environment, time_s)[1]
    x, y, z = earth_fixed(np.cross(mean[:3], mean[3:]), time_s)
    hour = 7.5 + time_s / 3600 + math.degrees(math.atan2(x, -y)) / 15
    return math.degrees(math.atan2(math.hypot(x, y), z)), hour % 24


def test_an_altitude_counts_from_the_equatorial_radius():
    state = coasted({"altitude_km": 500}, {"gravity_degree": 2}, 0.0)[0]
    assert state[:3] == pytest.approx([6_878_136.3, 0, 0])


@pytest.mark.parametrize(
    ("a_km", "i_deg"),
    [(7177.93, 98.627), (6883.51, 97.446), (7077.7, 98.21)],
    ids=["Sentinel-3", "TerraSAR-X", "Landsat 8"],
)
def test_the_inclination_is_that_of_real_sun_synchronous_missions(a_km, i_deg):
    found = plane({"a_km": a_km, "e": 0.0012, "local_time_h": 22.0}, REAL | {"gravity_degree": 30})
    assert found == pytest.approx((i_deg, 22.0), abs=0.004)


@pytest.mark.parametrize("keys", [{}, {"altitude_km": 300}, {"altitude_km": 3000, "e": 0.2}])
@pytest.mark.parametrize("zonals", [{"gravity_degree": 2}, {"gravity_degree": 8}])
def test_the_node_keeps_its_local_time(keys, zonals):
    hour = plane(SSO | keys, zonals | {"earth_orientation": True}, 10 * DAY_S)[1]
    assert hour == pytest.approx(22.5, abs=0.5 / 3600)  # J2 to first order errs by 3 s or more.


def test_it_does_so_too_where_the_bulge_is_on_the_equator_of_gcrf():
    first, last = (coasted(SSO, {"gravity_degree": 4}, time_s)[1] for time_s in (0.0, 10 * DAY_S))
    first, last = (complex(*np.cross(state[:3], state[3:])[:2]) for state in (first, last))
    assert np.angle(last / first, deg=True) == pytest.approx(10 * 360 / 365.2564, abs=0.002)


def test_a_local_time_goes_with_any_inclination():
    assert plane(SSO | {"i_deg": 53}, REAL) == pytest.approx((53, 22.5), abs=1e-4)


@pytest.mark.parametrize("environment", [{}, {"gravity_degree": 2}, REAL])
@pytest.mark.parametrize("longitude_deg", [19.2, -101.0])
def test_a_geostationary_spacecraft_stays_over_its_longitude(environment, longitude_deg):
    for time_s in np.linspace(0, 2 * DAY_S, 8):
        state = coasted({"longitude_deg": longitude_deg}, environment, time_s)[0]
        x, y, z = earth_fixed(state[:3], time_s)
        place_deg = np.degrees([math.atan2(y, x), z / math.hypot(x, y)])
        assert place_deg == pytest.approx([longitude_deg, 0], abs=0.02 if environment else 1e-3)


@pytest.mark.parametrize(
    ("orbit", "words"),
    [
        ({"a_km": 7000, "altitude_km": 600}, "a_km and altitude_km say the same"),
        (SSO | {"raan_deg": 0}, "raan_deg and local_time_h say the same"),
        ({"longitude_deg": 10, "i_deg": 0, "e": 0}, "drop it, or e, i_deg"),
        ({"longitude_deg": 10, "mean": False}, "drop it, or mean"),
        ({"local_time_h": 10}, "give a_km or altitude_km"),
        (SSO | {"altitude_km": 6100}, "no orbit this high is sun-synchronous"),
        (SSO | {"i_deg": 0}, "no node"),
        (SSO | {"mean": False}, "only a mean orbit"),
        (SSO | {"local_time_h": 1030}, "local_time_h: .*24"),
        ({"altitude_km": 500, "e": 0.2}, "under the ground; raise altitude_km"),
        ({"altitude_km": 80}, "re-entered"),
        ({"altitude_m": 500e3}, "write altitude_km = 500"),
    ],
)
def test_a_wrong_orbit_is_refused_with_its_cause(orbit, words):
    with pytest.raises(InputError, match=rf"spacecraft\[0\].orbit.*{words}"):
        parse_scenario(tables(orbit))


@pytest.mark.parametrize("orbit", [SSO, {"longitude_deg": 0.0}, SSO | {"i_deg": 53.0}])
def test_a_saved_scenario_has_the_orbit_as_it_was_typed(orbit):
    saved = tomllib.loads(tomli_w.dumps(parse_scenario(tables(orbit)).to_data()))
    assert saved["spacecraft"][0]["orbit"] == orbit


def test_a_campaign_disperses_what_was_typed():
    def design(key):
        rule = {"key": f"spacecraft.sat.orbit.{key}", "normal": {"sigma": 0.1}}
        return Design(parse_scenario(tables(SSO) | {"campaign": {"disperse": [rule]}}), "file")

    for key, typed in SSO.items():
        assert list(design(key).run(0).values.values()) == pytest.approx([typed], abs=0.5)
    with pytest.raises(InputError, match=r"gives no number for .*i_deg; add a mean"):
        design("i_deg")


@pytest.mark.parametrize(("orbit", "a_km"), [(SSO, 7078.136), ({"longitude_deg": 19.2}, 42164.2)])
def test_a_plan_starts_from_it(orbit, a_km):
    goal = {"spacecraft": "sat", "target": {"kind": "elements", "a_km": a_km + 10, "e": 0}}
    quote, *_ = plan(tables(orbit) | {"goal": [goal]}, laws=["optimal"])
    assert quote.dv_m_s == pytest.approx(math.sqrt(398600.44 / a_km**3) * 10e3 / 2, rel=0.01)
