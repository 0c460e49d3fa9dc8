"""The onboard model against vectors computed with Orekit."""

import json
import math
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from fsw.dynamics.onboard import FiniteBurn, SpacecraftState, onboard_model
from interfaces.astro.elements import Orbit
from interfaces.astro.relative import relative_elements
from interfaces.config.environment import DEFAULT_EPOCH, Atmosphere, Environment
from interfaces.config.onboard import DEFAULT_ONBOARD
from tests.support.situations import ZONALS, orbit

DATA = Path(__file__).parents[2] / "data" / "orekit"


def each_case(name):
    cases = json.loads((DATA / f"{name}.json").read_text())["cases"]
    return pytest.mark.parametrize("case", cases, ids=[case["name"] for case in cases])


def miss_m(case, environment, epoch=DEFAULT_EPOCH, **keys):
    expected = np.array(case["states"])
    craft = SpacecraftState("craft", 0.0, tuple(expected[0, :6]), **keys)
    states = onboard_model(environment, epoch).path(craft, case["t_s"])
    return np.linalg.norm(states[:, :3] - expected[:, :3], axis=1).max()


@each_case("zonal")
def test_zonals(case):
    assert miss_m(case, Environment(gravity_degree=case["zonal_degree"])) < 0.05


@each_case("drag")
def test_drag(case):
    air = Atmosphere(
        density_kg_m3=case["rho0"], altitude_km=case["h0"] / 1e3, scale_height_km=case["H"] / 1e3
    )
    environment = Environment(gravity_degree=case["zonal_degree"], atmosphere=air)
    assert miss_m(case, environment, drag_m2_kg=case["Cd"] * case["area"] / case["mass"]) < 0.05


@each_case("burn")
def test_finite_burns(case):
    force_n = tuple(case["thrust_N"] * share for share in case["direction_rtn"])
    flow_kg_s = case["thrust_N"] / (case["isp_s"] * 9.80665)
    burn = FiniteBurn(
        case["burn_start_s"], case["burn_duration_s"], force_n, case["mass0"], flow_kg_s
    )
    assert miss_m(case, Environment(gravity_degree=case["zonal_degree"]), firings=(burn,)) < 0.01


@each_case("geo")
def test_tesserals_sun_moon_and_sunlight(case):
    environment = Environment(
        gravity_degree=4,
        gravity_order=4,
        third_bodies=("sun", "moon") if case["sun_moon"] else (),
        solar_pressure=case["srp"],
    )
    epoch = datetime.fromisoformat(case["epoch_utc"]).replace(tzinfo=UTC)
    solar_m2_kg = case["Cr"] * case["area"] / case["mass"]
    assert miss_m(case, environment, epoch, solar_m2_kg=solar_m2_kg) < 1.5


def test_going_back_through_a_burn_returns_to_the_start():
    model = onboard_model(ZONALS, DEFAULT_EPOCH)
    burn = FiniteBurn(100.0, 200.0, (3.0, -4.0, 12.0), 100.0, 0.01)
    start = SpacecraftState("craft", 0.0, tuple(orbit(7000, 0.01, 50).to_state()), firings=(burn,))
    assert model.path(model.advanced(start, 5000.0), [0.0])[0] == pytest.approx(
        start.state, abs=1e-4
    )


@each_case("mean")
def test_mean_elements_agree_with_orekit_to_second_order_in_j2(case):
    model = onboard_model(Environment(gravity_degree=2), DEFAULT_EPOCH)
    ours = model.mean_of(np.array(case["state"]), 0.0, 0.0)
    miss = relative_elements(ours, Orbit(*case["dsst"]), 0.0)
    # The terms removed are about 10 km; those in J2², which Orekit's theory keeps, are tens of m.
    assert max(map(abs, miss)) < 70


def test_an_open_orbit_has_no_mean_elements():
    state = np.array([7e6, 0, 0, 0, 1.01 * math.sqrt(2 * 3.986e14 / 7e6), 0])
    with pytest.raises(ValueError, match="not closed"):
        onboard_model(ZONALS, DEFAULT_EPOCH).mean_of(state, 0.0, 0.0)


def test_zonals_alone_turn_about_the_pole_of_date():
    """The pole has moved 0.15° since 2000. Order 1 takes the general path, with C21 and S21 nil."""
    craft = SpacecraftState("craft", 0.0, tuple(orbit(7000, 0.001, 50).to_state()))
    ends = [
        onboard_model(Environment(gravity_degree=2, **keys), DEFAULT_EPOCH).path(craft, [86400])[0]
        for keys in ({"gravity_order": 1}, {"earth_orientation": True}, {})
    ]
    assert math.dist(ends[0][:3], ends[1][:3]) < 5 < 500 < math.dist(ends[0][:3], ends[2][:3])


def test_the_default_model_holds_what_a_geostationary_orbit_needs():
    case = json.loads((DATA / "geo.json").read_text())["cases"][-1]
    assert (case["sun_moon"], case["srp"]) == (True, True)
    epoch = datetime.fromisoformat(case["epoch_utc"]).replace(tzinfo=UTC)
    solar_m2_kg = case["Cr"] * case["area"] / case["mass"]
    assert miss_m(case, DEFAULT_ONBOARD, epoch, solar_m2_kg=solar_m2_kg) < 100
