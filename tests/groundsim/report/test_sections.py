import math
import re
import shutil

import numpy as np
import pymsis
import pytest

from groundsim.report import write_report
from tests.support.report import Document
from tests.support.scenarios import pair

PERIOD_S = 5954  # of the pair's chief


def table(document, section):
    titles, *rows = document.rows[section]
    return [dict(zip(titles, row, strict=True)) for row in rows]


@pytest.fixture(scope="module")
def commanded(fly):
    """Two manual burns, at 90 % of their thrust and then at none; an abort; a restart."""
    burn = {"kind": "burn", "dv_rtn_m_s": [0, 0.03, -0.04]}
    actions = {100: burn, 500: burn, 900: {"kind": "abort"}}
    overrides = {
        "duration_s": 1200,
        "spacecraft.deputy.errors": {"thrust_scale": 0.9},
        "telecommand": [
            {"spacecraft": "deputy", "at_s": t, "action": a} for t, a in actions.items()
        ],
        "fault": [
            {"kind": "thrust-scale", "at_s": 450, "value": 0},
            {"kind": "restart", "at_s": 1000},
        ],
    }
    return fly(pair(overrides), report=True).folder


def test_each_order_is_beside_what_it_delivered(commanded):
    weak, dead = table(Document(commanded / "report.html"), "burns")
    assert re.fullmatch(r"2026-01-01T00:0[23]:\d\dZ", weak["Start"])
    keys = "Planned m/s", "Delivered m/s", "T planned", "T delivered", "N planned", "N delivered"
    assert [float(weak[key]) for key in keys] == [0.05, 0.045, 0.03, 0.027, -0.04, -0.036]
    assert (weak["For"], weak["Size off %"], weak["Aim off deg"]) == ("manual", "-10.0", "0.0")
    assert (float(dead["Planned m/s"]), dead["Delivered m/s"]) == (0.05, "no thrust")


def test_a_damaged_recording_leaves_the_delivered_burns(commanded, tmp_path):
    folder = shutil.copytree(commanded, tmp_path / "run")
    (folder / "recording.mcap").write_text("not a recording")
    document = Document(write_report(folder))
    (weak,) = table(document, "burns")
    assert (weak["Planned m/s"], float(weak["Delivered m/s"])) == ("–", 0.045)
    assert "cannot be read" in document.text["burns"]


def test_telecommands_aborts_and_restarts_are_marked(commanded):
    document = Document(commanded / "report.html")
    for kind, times_s in ("telecommand", [100, 500]), ("abort", [900]), ("restart", [1000]):
        assert list(document.trace("timeline", "", kind)["x"]) == times_s
    assert ["2026-01-01T00:15:00Z", "deputy", "telecommand", "abort"] in document.rows["timeline"]


def test_a_close_pass_has_its_own_scale_and_no_revolution_is_lost(fly):
    # Twenty metres lower, it gains 3π × 20 m in each revolution, and passes 20 m below the chief.
    ring = {"a_km": 7100, "e": 0, "i_deg": 50}
    lower = ring | {"a_km": 7099.98, "mean_anomaly_deg": -math.degrees(8000 / 7100e3)}
    overrides = {
        "duration_s": 60 * PERIOD_S,
        "cycle_s": 60,
        "output_s": 6000,
        "environment": {"gravity_degree": 0},
        "spacecraft.chief.orbit": ring,
        "spacecraft.deputy.orbit": lower,
    }
    document = Document(fly(pair(overrides), report=True).folder / "report.html")
    whole = document.plots["orbits"]["From the side"][0]
    assert np.abs(np.diff(whole["x"])).max() < 3 * math.pi * 20 / 40
    near = document.plots["orbits"]["From the side, within 60 m"][0]
    assert np.nanmin(np.hypot(near["x"], near["y"])) == pytest.approx(20, abs=0.01)
    assert np.nanmax(np.abs(near["x"])) < 200
    apart = document.plots["orbits"]["To the nearest neighbour"][0]
    assert apart["y"].min() == pytest.approx(20, abs=0.01)
    assert apart["x"][apart["y"].argmin()] / PERIOD_S == pytest.approx(42.44, abs=0.02)


def falling(fly, duration_s, **tables):
    orbit = {"a_km": 6878.137, "e": 0.01, "i_deg": 0}
    craft = {"name": "a", "mass_kg": 1e4, "drag_area_m2": 1, "orbit": orbit}
    scenario = {"duration_s": duration_s, "cycle_s": 60, "spacecraft": [craft]} | tables
    return Document(fly(scenario, report=True).folder / "report.html").plots["air"]


def test_a_long_flight_has_its_height_and_density_as_bands(fly):
    air = {"density_kg_m3": 1e-12, "altitude_km": 500, "scale_height_km": 68.78137}
    storm = {"kind": "density-scale", "at_s": 150_000, "value": 3}
    environment = {"gravity_degree": 0, "atmosphere": air}
    plots = falling(fly, 260_000, environment=environment, fault=[storm])
    low, high, _ = plots["Height above the equatorial radius"]
    assert len(low["y"]) == 45
    assert (low["y"], high["y"]) == (pytest.approx(431.2, abs=0.3), pytest.approx(568.8, abs=0.3))
    # The mean of exp(cos E) over time is I0(1) − e I1(1).
    mean = plots["Density"][2]["y"]
    assert mean[[3, -3]] * 1e12 == pytest.approx([1.2604, 3 * 1.2604], rel=0.02)


def test_the_storm_of_may_2024_is_shown_with_its_weather(fly):
    environment = {"gravity_degree": 0, "atmosphere": {"model": "nrlmsise00"}}
    plots = falling(fly, 600, epoch="2024-05-11T01:00:00Z", environment=environment)
    (ap,), (flux,), (density,) = (
        plots[title] for title in ("Geomagnetic activity", "Solar flux, F10.7", "Density")
    )
    assert (list(ap["x"][:2]), ap["y"][0]) == ([-3600, 7200], 400)  # Kp was 9 from 0 to 3 h.
    assert flux["y"][0] == pytest.approx(213.7)
    # Sidereal time was 16 h 18 min, so the x axis was over 115.6° E.
    history = [[271, 400, 300, 300, 179, 10, 5]]
    moment, options = np.datetime64("2024-05-11T01:00"), {"version": 0, "geomagnetic_activity": -1}
    expected = pymsis.calculate(moment, 115.6, 0, 431.2, 223.4, 176, history, **options)
    assert density["y"][0] * 1e12 == pytest.approx(expected.ravel()[0] * 1e12, rel=0.03)
