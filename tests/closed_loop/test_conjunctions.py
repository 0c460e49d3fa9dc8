"""Conjunctions in closed loop, judged from truth."""

from datetime import UTC, datetime

import numpy as np
import pytest

from groundsim.hardware.screening_service import ScreeningService
from groundsim.report import write_report
from groundsim.scenario import load_scenario, parse_scenario
from groundsim.scenario.start import first_bodies
from interfaces.astro.frames import rtn_basis
from interfaces.files import InputError
from tests.support.conjunctions import as_kvn, crossing

SAT = {
    "name": "sat",
    "mass_kg": 500,
    "orbit": {"a_km": 7078, "i_deg": 98},
    "thruster": {"thrust_n": 1, "isp_s": 220},
    "limits": {"max_collision_probability": 1e-5},
    "errors": {"thrust_sigma": 0.02, "pointing_sigma_deg": 1},
}
BASE = {
    "duration_s": 22_000,
    "environment": {"gravity_degree": 6},
    "navigation": {"position_m": 2.0, "velocity_m_s": 0.005},
    "spacecraft": [SAT],
}
DEBRIS = {"spacecraft": "sat", "at_s": 600, "object": {"closest_s": 21_600, "every_s": 3600}}


def scenario(**tables):
    return parse_scenario(BASE | {"conjunction": [DEBRIS]} | tables)


@pytest.mark.slow
def test_a_true_collision_is_avoided_and_reported(fly, tmp_path):
    results = fly(scenario())
    (score,) = results.summary.conjunctions
    assert results.passed, results
    assert score.before.miss_m < 0.01 < 30 < score.after.miss_m
    assert score.before.probability > 1e-3 > 1e-5 > score.after.probability
    assert score.history[0][1] > 1e-4
    assert "The object in the encounter plane" in write_report(results.folder).read_text()


@pytest.mark.slow
def test_a_spacecraft_that_cannot_burn_is_hit_and_the_run_fails(fly):
    results = fly(scenario(spacecraft=[SAT | {"limits": {"no_burn_s": [[0, 30_000]]}}]))
    (broken,) = results.summary.broken_limits
    assert (broken.limit, results.passed) == ("collision-probability", False)
    assert "hit object-1" in broken.text
    assert any(event.name == "avoidance-failed" for event in results.events)


@pytest.mark.slow
def test_a_weak_burn_is_made_up_for(fly):
    weak = {"kind": "thrust-scale", "value": 0.6}
    early = DEBRIS | {"object": {"closest_s": 21_600, "sigma_rtn_m": [200, 100, 100]}}
    results = fly(scenario(fault=[weak], conjunction=[early]))
    assert results.passed, results
    assert len(results.burns) >= 2


@pytest.mark.slow
def test_a_message_file_gives_the_orbit_and_the_warning(fly, tmp_path):
    (tmp_path / "event.cdm").write_text(as_kvn(crossing()))
    tables = BASE | {
        "epoch": datetime(2025, 3, 2, 6, tzinfo=UTC),
        "spacecraft": [SAT | {"orbit": {"file": "event.cdm"}}],
        "conjunction": [{"spacecraft": "sat", "file": "event.cdm", "at_s": 600, "radius_m": 20}],
    }
    results = fly(parse_scenario(tables, folder=tmp_path))
    (score,) = results.summary.conjunctions
    assert (score.closest_s, score.radius_m) == (21_600, 20)
    assert score.before.miss_m == pytest.approx(20, abs=0.1)
    assert score.after.probability < 1e-5
    (tmp_path / "event.cdm").unlink()
    stored = load_scenario(results.folder / "scenario.toml")
    assert stored.conjunctions == results.scenario.conjunctions


def test_the_errors_of_a_series_are_as_stated_and_shrink():
    tables = [DEBRIS | {"object": {"closest_s": 173_400, "every_s": 86_400}}] * 100
    made = parse_scenario(BASE | {"conjunction": tables, "environment": {}})
    service, start = ScreeningService(made), np.append(first_bodies(made)[0].state, 500)
    service.coasted = lambda *_: start[:6]
    errors_m = {0: [], 1: []}
    for issue, sent in service.due(10**15, None):
        other, true = sent.action.secondary, service.objects[issue.table]
        error_m = rtn_basis(true) @ (other.position_m - true[:3])
        errors_m[issue.number].append(error_m)
    assert np.std(errors_m[1], axis=0) == pytest.approx([15, 300, 15], 0.2)
    assert np.std(errors_m[0], axis=0) == pytest.approx([22.5, 1020, 22.5], 0.2)
    assert other.covariance_rtn[:3:2] == pytest.approx([15**2, 300**2])


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (DEBRIS | {"spacecraft": "other"}, "none is named 'other'"),
        (DEBRIS | {"file": "event.cdm"}, "either a file or an object"),
        (DEBRIS | {"at_s": 30_000}, "closest_s must be after at_s"),
        ({"spacecraft": "sat", "file": "absent.cdm"}, r"conjunction\[0\].file: absent.cdm"),
    ],
)
def test_a_bad_table_is_refused_by_name(table, reason):
    with pytest.raises(InputError, match=reason):
        scenario(conjunction=[table])
