"""Folders that release 0.1.0 wrote still open whole."""

import json
import shutil
from pathlib import Path

import pytest

from groundsim.report import write_report
from groundsim.results import Results
from tests.support.campaigns import groundsim, rows

DATA = Path(__file__).parents[2] / "data" / "results"


def test_a_run_keeps_its_verdict_and_gets_a_report(tmp_path):
    stored = json.loads((DATA / "run-1" / "summary.json").read_text(encoding="utf-8"))
    results = Results.load(DATA / "run-1")
    assert results.summary.model_dump(mode="json", exclude_unset=True) == stored

    # The truth flown again from its burns is the truth that it stored.
    truth = results.truth("deputy")
    assert results.states("deputy", truth["t_s"])[:, 0] == pytest.approx(truth["x_m"], abs=1e-4)
    page = write_report(DATA / "run-1", tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The goal was met" in page


def test_a_campaign_keeps_its_runs_and_can_be_extended(tmp_path):
    def fuel_m_s(folder):
        return [row["dv_m_s"] for row in rows(folder)]

    folder = shutil.copytree(DATA / "campaign-1", tmp_path / "campaign")
    done = groundsim("campaign", DATA / "kept.toml", "--runs", 3, "--workers", 1, "--out", folder)
    assert done.returncode == 0, done.stderr
    assert fuel_m_s(folder)[:2] == fuel_m_s(DATA / "campaign-1")
    assert len(fuel_m_s(folder)) == 3
