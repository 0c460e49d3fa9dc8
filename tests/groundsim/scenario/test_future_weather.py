"""The weather to come, against the record, and the weather of stored runs."""

import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from groundsim.campaign.design import Design
from groundsim.campaign.store import _MARK, SCENARIO, Store
from groundsim.scenario import parse_scenario
from groundsim.scenario.loading import load_as_flown
from groundsim.truth.space_weather import weather_of
from interfaces.config.environment import Nrlmsise
from interfaces.files import InputError
from tests.support.scenarios import PAIR

STORED = Path(__file__).parents[2] / "data" / "formats" / "weather"  # by release 197e83c
HEADER = "DATE," + "".join(f"AP{k}," for k in range(1, 9)) + "F10.7_OBS,F10.7_OBS_CENTER81\n"
NASA = """  TABLE 3 ESTIMATES OF 13-MONTH SMOOTH SOLAR ACTIVITY
    TIME         10.7 CM SOLAR FLUX   (F10.7)      GEOMAGNETIC INDEX   (Ap)
                  95.0%       50%      5.0%     95.0%       50%      5.0%
""" + "".join(
    f" {2032 + k / 12 + 0.0003:.4f}   {date(2000, k % 12 + 1, 1):%b}".upper()
    + "   160.0   120.0   90.0   20.0   14.0   8.0\n"
    for k in range(61)
)


def rows(first_year, end_year, air=None, **keys):
    weather = weather_of(air or Nrlmsise(model="nrlmsise00", **keys))
    return weather.between(date(first_year, 1, 1).toordinal(), date(end_year, 1, 1).toordinal())


def means(found):
    return found[:, 8].mean(), found[:, :8].mean()


def storms_a_year(found):
    return 365 * np.mean(found[:, :8].max(axis=1) >= 179)  # Kp 8


def scenario(folder=Path(), text=None, epoch="2034-01-01T00:00:00Z", **keys):
    if text:
        (folder / "sw.txt").write_text(text)
        keys["file"] = "sw.txt"
    changes = {"environment.atmosphere": {"model": "nrlmsise00"} | keys, "epoch": epoch}
    return parse_scenario(PAIR, "pair.toml", folder, changes)


def stored_air(found):
    return parse_scenario(found.to_data()).environment.atmosphere


@pytest.mark.parametrize("years", [(2027, 2038), (2031, 2086), (2200, 2255)])
def test_the_default_future_is_no_calmer_than_the_last_five_cycles(years):
    future, past = rows(*years), rows(1965, 2020)
    assert np.greater(means(future), np.multiply(0.98, means(past))).all()
    assert np.less(means(future), np.multiply(1.1, means(past))).all()
    assert storms_a_year(future) > 0.5 * storms_a_year(past)


def test_the_levels_peak_like_the_weakest_a_middling_and_the_strongest_cycles():
    """The 13-month means peaked at 146 in 2014, 199 in 2002 and 244 in 1958."""
    for activity, peak in (("low", 146), ("median", 199), ("high", 244)):
        flux = rows(2031, 2042, activity=activity)[:, 8]
        assert np.convolve(flux, np.ones(395) / 395).max() == pytest.approx(peak, rel=0.1)


def test_draws_repeat_differ_and_on_the_whole_are_like_the_record():
    draws = [rows(2031, 2086, seed=seed) for seed in range(12)]
    record = rows(1958, 2026)
    assert means(np.vstack(draws)) == pytest.approx(means(record), rel=0.05)
    assert storms_a_year(np.vstack(draws)) == pytest.approx(storms_a_year(record), rel=0.3)
    assert np.std([draw[1200:1565, 8].mean() for draw in draws]) > 15
    assert rows(2040, 2041, seed=3) == pytest.approx(draws[3][3287:][:367])  # whatever the span


def test_every_future_keeps_the_record_and_goes_on_from_it():
    for keys in ({"activity": "low"}, {"activity": "high"}, {"seed": 1}):
        assert (rows(2024, 2026, **keys) == rows(2024, 2026)).all()
        flux = rows(2026, 2027, **keys)[:, 8]
        assert flux[100:190].mean() == pytest.approx(flux[10:100].mean(), rel=0.2)


@pytest.mark.parametrize(
    ("activity", "flux", "ap"), [("low", 90, 8), ("median", 120, 14), ("high", 160, 20)]
)
def test_nasas_percentiles_become_the_levels(tmp_path, activity, flux, ap):
    air = stored_air(scenario(tmp_path, NASA, activity=activity))
    found = rows(2032, 2037, air)
    assert found[:, 8].mean() == pytest.approx(flux, rel=0.01)
    assert found[:, :8].mean() == pytest.approx(ap, rel=0.08)
    assert found[:, :8].max() > 5 * ap
    assert (rows(2020, 2021, air) == rows(2020, 2021)).all()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("   8.0", "", "line 4: it needs six numbers"), ("160.0", "1600", "line 4: a smoothed")],
)
def test_a_bad_forecast_is_refused_by_its_line(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        scenario(tmp_path, NASA.replace(old, new))


def test_a_files_monthly_forecast_gets_storms_and_a_spread(tmp_path):
    months = "".join(f"{2032 + k // 12}-{k % 12 + 1:02}-01{',' * 8},110,110\n" for k in range(61))
    median, high = (
        rows(2034, 2037, stored_air(scenario(tmp_path, HEADER + months, activity=activity)))
        for activity in ("median", "high")
    )
    assert median[:, 8].mean() == pytest.approx(110, rel=0.01)
    assert median[:, :8].max() > 80
    assert high[:, 8].mean() > 120


def test_two_futures_at_once_are_refused():
    with pytest.raises(InputError, match="weather is given twice"):
        scenario(activity="high", seed=1)


def test_a_campaign_draws_the_weather():
    table = {"disperse": [{"key": "environment.atmosphere.seed", "uniform": [0, 1000000]}]}
    design = Design(parse_scenario(scenario().to_data() | {"campaign": table}), "pair.toml")
    flown = (parse_scenario(design.tables, overrides=design.run(k).overrides) for k in range(3))
    assert len({means(rows(2034, 2035, each.environment.atmosphere)) for each in flown}) == 3


@pytest.mark.parametrize(
    ("year", "fluxes"), [(1985, (114, 114)), (2030, (69.8387, 70.1)), (2060, (114, 114))]
)
def test_a_released_run_opens_in_the_weather_that_the_release_gave_it(year, fluxes):
    air = stored_air(load_as_flown(STORED / f"{year}.toml"))
    *found, history = weather_of(air).indices(date(year, 6, 1).toordinal())
    assert found == pytest.approx(fluxes, abs=1e-3)
    assert (history == 10).all()


def test_a_new_run_opens_in_the_weather_that_it_flew_in(tmp_path):
    flown = scenario()
    (tmp_path / "scenario.toml").write_text(tomli_w.dumps(flown.to_data()))
    air = load_as_flown(tmp_path / "scenario.toml").environment.atmosphere
    assert (rows(2034, 2035, air) == rows(2034, 2035)).all()


def test_a_released_campaign_goes_on_only_in_its_own_weather(tmp_path):
    tables = tomllib.loads((STORED / "2030.toml").read_text()) | {"name": "old", "campaign": {}}
    (tmp_path / SCENARIO).write_text(_MARK + tomli_w.dumps(tables))
    with pytest.raises(InputError, match="differs in environment"):
        Store(tmp_path, Design(parse_scenario(tables), "old.toml"), 2)
    smooth = parse_scenario(tables, overrides={"environment.atmosphere.activity": "smooth"})
    assert Store(tmp_path, Design(smooth, "old.toml"), 2).missing() == [0, 1]
