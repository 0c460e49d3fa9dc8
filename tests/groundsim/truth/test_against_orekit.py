"""The truth against vectors computed with Orekit; each data file names its settings."""

import csv
import json
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from groundsim.truth.fleet import Body, Fleet
from groundsim.truth.space_weather import bundled, weather_of
from groundsim.truth.thrust import ThrustSegment
from interfaces.config.environment import DEFAULT_EPOCH, Atmosphere, Environment, Nrlmsise
from interfaces.timebase import to_ns

DATA = Path(__file__).parents[2] / "data" / "orekit"


def each_case(name):
    cases = json.loads((DATA / f"{name}.json").read_text())["cases"]
    return pytest.mark.parametrize("case", cases, ids=[case["name"] for case in cases])


def flown(environment, body, times_s, segments=(), epoch=DEFAULT_EPOCH):
    times_ns = np.array([to_ns(time_s) for time_s in times_s])
    return Fleet(environment, epoch, [body]).advance(times_ns, segments)[:, 0]


def miss_m(states, expected):
    return np.linalg.norm(states[:, :3] - np.array(expected)[:, :3], axis=1).max()


@each_case("zonal")
def test_zonals_within_a_millimetre_in_a_day(case):
    environment = Environment(gravity_degree=case["zonal_degree"])
    states = flown(environment, Body(case["states"][0], 100.0), case["t_s"])
    assert miss_m(states, case["states"]) < 1e-3
    assert (states[:, 6] == 100.0).all()


@each_case("drag")
def test_drag_within_a_millimetre_in_a_day(case):
    air = Atmosphere(
        density_kg_m3=case["rho0"], altitude_km=case["h0"] / 1e3, scale_height_km=case["H"] / 1e3
    )
    environment = Environment(gravity_degree=case["zonal_degree"], atmosphere=air)
    body = Body(case["states"][0], case["mass"], drag_area_m2=case["Cd"] * case["area"])
    assert miss_m(flown(environment, body, case["t_s"]), case["states"]) < 1e-3


@each_case("burn")
def test_burns_within_a_millimetre_in_a_day(case):
    start_ns = to_ns(case["burn_start_s"])
    force_n = tuple(case["thrust_N"] * share for share in case["direction_rtn"])
    flow_kg_s = case["thrust_N"] / (case["isp_s"] * 9.80665)
    end_ns = start_ns + to_ns(case["burn_duration_s"])
    burn = ThrustSegment(start_ns, end_ns, 0, force_n, flow_kg_s, case["mass0"])
    environment = Environment(gravity_degree=case["zonal_degree"])
    body = Body(case["states"][0][:6], case["mass0"])
    for times, expected in (("t_s", "states"), ("burn_t_s", "burn_states")):
        states = flown(environment, body, case[times], [burn])
        assert miss_m(states, case[expected]) < 1e-3
        assert states[:, 6] == pytest.approx(np.array(case[expected])[:, 6], abs=1e-8)


@each_case("geo")
def test_geo_within_a_metre_in_a_day_and_15_in_a_month(case):
    environment = Environment(
        gravity_degree=4,
        gravity_order=4,
        third_bodies=("sun", "moon") if case["sun_moon"] else (),
        solar_pressure=case["srp"],
    )
    epoch = datetime.fromisoformat(case["epoch_utc"]).replace(tzinfo=UTC)
    body = Body(case["states"][0], case["mass"], sunlit_area_m2=case["Cr"] * case["area"])
    assert miss_m(flown(environment, body, case["t_s"], epoch=epoch), case["states"]) < 1
    assert miss_m(flown(environment, body, case["long_t_s"], epoch=epoch), case["long_states"]) < 15


@each_case("real")
def test_70x70_gravity_and_recorded_weather_within_half_a_metre_in_a_day(case):
    environment = Environment(preset="real", gravity_field="egm96", solid_tides=False)
    table = np.array(case["t_s_and_gcrf_state"])
    body = Body(table[0, 1:], 1.0, case["CdA_over_m"], case["CrA_over_m"])
    epoch = datetime.fromisoformat(case["epoch_utc"])
    assert miss_m(flown(environment, body, table[:, 0], epoch=epoch), table[:, 1:]) < 0.5


def test_the_weather_of_a_day_is_read_as_orekit_reads_it():
    weather = weather_of(Nrlmsise(model="nrlmsise00"))
    for row in csv.DictReader((DATA / "nrlmsise00.csv").read_text().splitlines()):
        moment = datetime.fromisoformat(row["utc"])
        flux, _, history = weather.indices(moment.toordinal())
        mean_flux = bundled().rows[
            moment.toordinal() - bundled().first_day, -1
        ]  # Orekit keeps flares.
        expected = [float(cell) for cell in list(row.values())[4:13]]
        assert [flux, mean_flux, *history[moment.hour // 3]] == pytest.approx(expected, abs=0.51)
