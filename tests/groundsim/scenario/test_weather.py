import logging
from datetime import date

import pytest

from groundsim.scenario import parse_scenario, weather
from groundsim.scenario.flight import flight_configs
from groundsim.truth.space_weather import SpaceWeather, weather_of
from interfaces.files import InputError
from tests.support.scenarios import PAIR, pair

HEADER = "DATE,BSRN,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,F10.7_OBS,F10.7_OBS_CENTER81\n"
DAYS = "".join(f"2026-01-{day:02},1,1,2,3,4,5,6,7,{day},{100 + day},120\n" for day in range(1, 29))
FIFTEENTH = date(2026, 1, 15).toordinal()


def with_file(folder, text):
    (folder / "sw.csv").write_text(text)
    air = {"model": "nrlmsise00", "file": "sw.csv"}
    changes = {"environment.atmosphere": air, "epoch": "2026-01-15T00:00:00Z"}
    return parse_scenario(PAIR, "pair.toml", folder, changes)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_file_goes_into_the_scenario_which_then_stands_alone(tmp_path, delimiter):
    scenario = with_file(tmp_path, (HEADER + DAYS).replace(",", delimiter))
    again = parse_scenario(scenario.to_data())
    flux, mean_flux, history = weather_of(again.environment.atmosphere).indices(FIFTEENTH)
    assert (flux, mean_flux) == (114, 120)
    assert history[0, 1:4].tolist() == [1, 14, 7]  # Now, and 3 and 6 hours before.


def test_the_fixed_width_format():
    line = (
        "2024 05 11 2601 21 90 83 83 90 87 83 77 77 670 400 236 236 400 300 236 179 179 271 2.3 9"
        " 173 218.0 0 180.6 163.7 213.7 177.1 163.5"
    )
    rows = SpaceWeather.parse(f"DATATYPE CssiSpaceWeather\nBEGIN OBSERVED\n{line}\n").rows
    assert rows.tolist() == [[400, 236, 236, 400, 300, 236, 179, 179, 213.7, 177.1]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER, "holds no days"),
        (HEADER.replace("AP3", "X") + DAYS, "column AP3"),
        (HEADER + DAYS.replace(",103,", ",,"), "line 4: F10.7_OBS"),
        (HEADER + DAYS.replace("2026-01-02", "01/02/2026"), "line 3: .* not a clear date"),
        (HEADER + DAYS.replace("2026-01-28", "2026-09-28"), "months are missing"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=f"atmosphere.file: .*{words}"):
        with_file(tmp_path, text)


def test_a_flare_is_taken_out_of_the_flux():
    bundled = weather_of(pair({"environment.preset": "real"}).environment.atmosphere)
    assert 200 < bundled.indices(date(2024, 7, 31).toordinal())[0] < 260  # It read 400.7.


@pytest.mark.parametrize(("year", "warnings"), [(1985, 1), (2035, 0), (2060, 1)])
def test_dates_beyond_the_weather_warn_once(caplog, year, warnings):
    air = {"model": "nrlmsise00"}
    scenario = pair({"environment.atmosphere": air, "epoch": f"{year}-01-01T00:00:00Z"})
    weather._warn_once.cache_clear()
    with caplog.at_level(logging.WARNING):
        for _ in range(2):
            weather.warn_of_fallbacks(scenario)
    assert len(caplog.records) == warnings


def test_in_the_real_world_the_flight_configuration_takes_nothing_from_the_truth():
    other = {"preset": "real", "gravity_degree": 4, "atmosphere": False, "third_bodies": []}
    first, second = (flight_configs(pair({"environment": e})) for e in ({"preset": "real"}, other))
    assert first == second


def test_a_key_under_onboard_changes_only_that_part_of_the_flight_sides_own_model():
    scenario = pair({"environment.preset": "real", "onboard.gravity_degree": 8})
    onboard = flight_configs(scenario)[0].onboard
    assert (onboard.gravity_order, onboard.atmosphere, onboard.solar_pressure) == (
        8,
        "standard",
        True,
    )
