import logging
import re
from datetime import date

import numpy as np
import pytest

from groundsim.scenario import parse_scenario, weather
from groundsim.scenario.flight import flight_configs
from groundsim.truth.space_weather import SpaceWeather, bundled, weather_of
from interfaces.files import InputError
from tests.support.scenarios import PAIR, pair

HEADER = "DATE,BSRN,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,F10.7_OBS,F10.7_OBS_CENTER81\n"
DAYS = "".join(f"2026-01-{day:02},1,1,2,3,4,5,6,7,{day},{100 + day},120\n" for day in range(1, 29))
FIFTEENTH = date(2026, 1, 15).toordinal()


def with_file(folder, text, **keys):
    (folder / "sw.csv").write_text(text)
    air = {"model": "nrlmsise00", "file": "sw.csv"} | keys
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
        (HEADER + DAYS.replace(",103,", ",high,"), "line 4: F10.7_OBS"),
        (HEADER + DAYS.replace(",103,", ",10.3,"), "line 4: F10.7_OBS"),
        (HEADER + DAYS.replace("2026-01-02", "01/02/2026"), "line 3: .* not a clear date"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=f"atmosphere.file: .*{words}"):
        with_file(tmp_path, text)


def test_a_flare_is_taken_out_of_the_flux():
    record = weather_of(pair({"environment.preset": "real"}).environment.atmosphere)
    assert 200 < record.indices(date(2024, 7, 31).toordinal())[0] < 260  # It read 400.7.


def test_a_flare_is_taken_out_of_the_mean_as_far_as_that_reaches(tmp_path):
    """A day at 505 among days at 100 adds 5 to the mean of 81."""
    days = {k: date.fromordinal(FIFTEENTH + 40 + k) for k in range(-90, 90)}
    rows = (
        f"{day},1{',5' * 8},{100 + 405 * (k == 0)},{100 + 5 * (abs(k) <= 40)}\n"
        for k, day in days.items()
    )
    stored = parse_scenario(with_file(tmp_path, HEADER + "".join(rows)).to_data())
    for day in (FIFTEENTH - 1, FIFTEENTH):
        assert weather_of(stored.environment.atmosphere).indices(day)[:2] == (100, 100)


def test_the_bundled_mean_is_free_of_the_flares_of_september_2005():
    """CelesTrak has 96.0. Three days read 157, 708 and 302, among days of about 99, 116 and 118."""
    record = weather_of(pair({"environment.preset": "real"}).environment.atmosphere)
    expected = 96.0 - (157 - 99 + 708 - 116 + 302 - 118) / 81
    assert record.indices(date(2005, 9, 20).toordinal())[1] == pytest.approx(expected, abs=0.1)
    assert not bundled().gaps(bundled().days[0], bundled().days[-1])


def without(pattern):
    return re.sub(rf"2026-01-{pattern}.*\n", "", DAYS)


@pytest.mark.parametrize(
    ("days", "named"),
    [
        (without("1[0-9]"), "2026-01-10 to 2026-01-19"),
        (without("1[24]"), "2026-01-12, 2026-01-14"),
        (DAYS.replace(",114,", ",0,"), "2026-01-14"),
        (DAYS.replace(",114,", ",,"), "2026-01-14"),
        (DAYS.replace(",115,120", ",115,"), "2026-01-15"),
        (DAYS.replace("1,2,3,4,5,6,7,13,", ",,,,,,,,"), "2026-01-13"),
        (without("(0[2-9]|[12])") + DAYS.replace("-01-", "-02-"), "2026-01-02 to 2026-01-31"),
    ],
    ids=range(7),
)
def test_a_gap_that_the_run_needs_is_refused_by_its_days(tmp_path, days, named):
    with pytest.raises(InputError, match=f"weather of {named} is missing"):
        with_file(tmp_path, HEADER + days)


@pytest.mark.parametrize(
    "days",
    [
        without("(0[2-9]|1[016-9])"),
        DAYS.replace(",103,", ",0,").replace(",113,", ",,").replace(",115,", ",-1,"),
        DAYS.replace("2026-01-28", "2026-09-28"),
    ],
    ids=range(3),
)
def test_a_gap_that_the_run_does_not_need_is_harmless(tmp_path, days):
    stored = parse_scenario(with_file(tmp_path, HEADER + days).to_data())
    found = weather_of(stored.environment.atmosphere)
    flux, mean_flux, history = found.indices(FIFTEENTH)
    assert (flux, mean_flux, history[0, 1:4].tolist()) == (114, 120, [1, 14, 7])
    assert all(np.isfinite(part).all() for k in (-1, 1) for part in found.indices(FIFTEENTH + k))


@pytest.mark.parametrize(("cell", "ap"), [("", 10), ("20", 20)])
def test_a_monthly_forecast_is_no_gap(tmp_path, cell, ap):
    months = ("2025-12", 100), ("2026-01", 100), ("2026-02", 131)
    rows = "".join(f"{month}-01,1{f',{cell}' * 8},{flux},120\n" for month, flux in months)
    found = weather_of(with_file(tmp_path, HEADER + rows, activity="smooth").environment.atmosphere)
    flux, _, history = found.indices(FIFTEENTH)
    assert (flux, history.min(), history.max()) == (113, ap, ap)


@pytest.mark.parametrize(
    ("year", "activity", "warnings"),
    [(1985, "smooth", 0), (2035, "smooth", 0), (2060, "smooth", 1), (2060, "median", 0)],
)
def test_dates_beyond_the_weather_warn_once(caplog, year, activity, warnings):
    air = {"model": "nrlmsise00", "activity": activity}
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
