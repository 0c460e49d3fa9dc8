import re

import numpy as np
import pytest

from groundsim.cli import main
from groundsim.errors import RunError
from groundsim.report import write_report
from groundsim.terminal import show_results
from interfaces.files import InputError
from tests.support.formation import CHIEF, DEPUTY, SCENARIO
from tests.support.report import Document
from tests.support.scenarios import pair

SECTIONS = ["verdict", "orbits", "error", "elements", "timeline", "burns", "estimation", "fuel"]
SECTIONS += ["scenario"]


@pytest.fixture(scope="module")
def flown(fly):
    return fly(SCENARIO)


@pytest.fixture(scope="module")
def document(flown):
    return Document(write_report(flown.folder))


def test_the_verdict_comes_first_with_its_figures(flown, document):
    assert list(document.text) == SECTIONS
    verdict = document.text["verdict"]
    assert verdict.split()[:2] == ["Verdict", "Passed"]
    assert f"{flown.spacecraft[DEPUTY].dv_m_s:.4g} m/s" in verdict
    assert "Navigation outlier of 500 m" in verdict
    assert "nav-outlier after 0 s" in verdict
    assert "60 s not noticed" in verdict  # The weak thrust, which no burn met.


def test_names_stay_text_and_nothing_is_fetched(document):
    assert DEPUTY in document.text["verdict"]
    assert CHIEF in document.text["verdict"]
    assert not [tag for tag, attributes in document.tags if tag == "img" or "src" in attributes]
    assert all(re.match("#|data:", a["href"]) for _, a in document.tags if "href" in a)


def test_the_relative_orbit_grows_from_one_ring_to_the_other(document):
    path, burns, *_ = document.plots["orbits"]["From above"]
    radii_m = np.hypot(path["x"], path["y"])
    assert radii_m[[0, -2]] == pytest.approx([1000, 2000], abs=25)
    assert len(burns["x"]) == 2


def test_the_elements_reach_their_target(document):
    def values(kind):
        y = document.trace("elements", "Inclination vector, a δix", kind)["y"]
        return y[np.isfinite(y)][[0, -1]]

    for kind in "osculating", "mean", "estimated":
        assert values(kind) == pytest.approx([1000, 2000], abs=5)
    assert values("target") == pytest.approx([2000, 2000], abs=0.01)
    errors_m = document.plots["error"][""][0]["y"]
    assert errors_m[0] == pytest.approx(1000, abs=1)
    assert errors_m[-2] < 20


def test_the_vectors_count_from_the_target(fly):
    results = fly(SCENARIO, {"goal.0.keep": True, "fault": []}, report=True)
    for title in "Eccentricity vector", "Inclination vector":
        path = Document(results.folder / "report.html").plots["keeping"][title][0]
        assert np.hypot(path["x"], path["y"]).max() < 10  # on a ring of 2 km


def test_estimation_errors_are_small_and_inside_their_band(document):
    _, band, error = document.plots["estimation"]["Cross-track"]
    assert 1e-3 < np.median(np.abs(error["y"])) < 0.1
    assert np.mean(np.abs(error["y"]) <= band["y"]) > 0.9


def test_the_timeline_and_the_fuel_follow_the_burns(flown, document):
    edges_s = [t for b in flown.burns for t in (b.start_s, b.start_s + b.duration_s)]
    windows_s = document.trace("timeline", "", "burn window")["x"]
    assert windows_s[np.isfinite(windows_s)] == pytest.approx(edges_s)
    checks_s = document.trace("timeline", "", "check point")["x"]
    assert checks_s == pytest.approx(np.array(edges_s[::2]) - 60, abs=30)
    assert document.plots["fuel"][""][0]["y"][-1] == pytest.approx(flown.spacecraft[DEPUTY].dv_m_s)


def test_runs_are_set_side_by_side(fly, flown, tmp_path):
    missed = fly(SCENARIO, {"duration_s": 900})
    with pytest.raises(SystemExit, match="0"):
        main(["report", str(flown.folder), str(missed.folder), "--out", str(tmp_path / "two.html")])
    text = Document(tmp_path / "two.html").text
    assert re.search(r"Verdict\s+Passed\s+Failed", text["verdict"])
    assert all(missed.folder.name in text[section] for section in SECTIONS)


def test_a_run_that_breaks_off_has_a_report(fly, tmp_path):
    def strike(time_s):
        raise RunError("the link is gone")

    with pytest.raises(RunError):
        fly(pair(), out=tmp_path, report=True, progress=strike)
    assert re.search("Broke off .*is gone", Document(tmp_path / "report.html").text["verdict"])


def test_a_re_entry_is_dated(fly, tmp_path):
    orbit = {"a_km": 6500, "e": 0.015, "i_deg": 0, "mean_anomaly_deg": 180}
    falling = {"duration_s": 9000, "spacecraft": [{"name": "a", "mass_kg": 1, "orbit": orbit}]}
    fly(falling, out=tmp_path, report=True)
    text = Document(tmp_path / "report.html").text["verdict"]
    assert re.search("Passed .*a re-entered .* at 2026-01-01T00:25:0", text)  # Kepler: 1504 s


def test_the_first_screen_has_the_terminals_warnings_and_the_keep_out_in_force(fly, capsys):
    behind = {"chief": "chief", "shape": "along-track", "offset_m": -3000}
    limits = {"keep_out_m": 150, "prefer_passive_safety_orbits": 3}
    actions = [{"kind": "configure", "limits": {"keep_out_m": 120}}]
    actions += [{"kind": "burn", "dv_rtn_m_s": [0, -0.056, 0]}]  # It gains 1 km in each orbit.
    overrides = {
        "spacecraft.deputy.orbit": behind,
        "spacecraft.deputy.limits": limits,
        "telecommand": [
            {"spacecraft": "deputy", "at_s": 10 * k, "action": a} for k, a in enumerate(actions)
        ],
        "fault": [{"kind": "nav-outage", "at_s": 400}],
    }
    results = fly(pair(overrides), report=True)
    show_results(results)
    warnings = re.findall(r"^Warning: (.*)\.$", capsys.readouterr().out, re.M)
    text = Document(results.folder / "report.html").text["verdict"]
    assert "under its keep-out of 120 m" in warnings[0]
    assert any(warning.startswith("nav-stale") for warning in warnings)
    assert all(warning in text for warning in warnings)
    assert re.search(r"had a burn failed\s+[\d.]+ m\s+deputy and chief,\s+keep-out 120", text)
    assert "keep-out 150" not in text


def test_a_disposal_that_re_entered_has_no_error_to_show(fly, tmp_path):
    orbit = {"a_km": 6600, "e": 0.025, "i_deg": 0, "mean_anomaly_deg": 180}
    thruster = {"thrust_n": 1e-3, "isp_s": 1500}
    target = {"kind": "elements", "perigee_altitude_km": 120, "apogee_altitude_km": 120}
    falling = {
        "duration_s": 9000,
        "spacecraft": [{"name": "a", "mass_kg": 100, "orbit": orbit, "thruster": thruster}],
        "goal": [{"spacecraft": "a", "target": target}],
    }
    assert fly(falling, out=tmp_path, report=True).summary.reentered == "a"
    assert not re.search(r"–\s+of\s", Document(tmp_path / "report.html").text["verdict"])


def test_a_report_replaces_only_a_report(flown, tmp_path):
    (tmp_path / "notes.html").write_text("mine")
    with pytest.raises(InputError, match="not a report"):
        write_report(flown.folder, tmp_path / "notes.html")
    assert (tmp_path / "notes.html").read_text() == "mine"
