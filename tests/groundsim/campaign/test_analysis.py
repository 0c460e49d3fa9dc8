import math

import pytest

from groundsim.campaign.analysis import Flown, success_interval, summarise, worst
from groundsim.campaign.outcome import RunOutcome
from groundsim.campaign.report import write_report
from tests.support.campaigns import MASS, design
from tests.support.report import Document
from tests.support.scenarios import fault

PHASE, IDLE = "spacecraft.deputy.orbit.phase_deg", "spacecraft.chief.mass_kg"


def flights(campaign, count, outcome):
    runs = map(campaign.run, range(count))
    return [Flown(run, RunOutcome(run=run.index, **outcome(run))) for run in runs]


@pytest.mark.parametrize(
    ("passed", "trials", "expected"),
    [(1000, 1000, (0.025**0.001, 1)), (0, 10, (0, 1 - 0.025**0.1)), (5, 10, (0.1871, 0.8129))],
)
def test_the_interval_is_clopper_and_pearsons(passed, trials, expected):
    assert success_interval(passed, trials) == pytest.approx(expected, abs=5e-5)


def test_planted_drivers_are_found_and_an_idle_key_is_not():
    campaign = design(
        {"key": MASS, "uniform": [100, 200]},
        {"key": PHASE, "uniform": [0, 360]},
        {"key": IDLE, "uniform": [100, 200]},
        {"key": "fault.0", "chance": 0.2},
        fault=[fault("nav-outage", 0)],
    )

    def outcome(run):
        return {
            "status": "failed" if run.values["fault.0"] else "passed",
            "dv_m_s": 100 / run.values[MASS],
            "error_m": 1 + math.cos(math.radians(run.values[PHASE])),  # It has no correlation.
            "closest_m": 500.0,
        }

    drivers = summarise(campaign, flights(campaign, 300, outcome)).drivers
    assert {(d.figure, d.key, d.trend) for d in drivers} == {
        ("dv_m_s", MASS, "falls"),
        ("error_m", PHASE, "mixed"),
        ("failure", "fault.0", "rises"),
    }
    assert all(0.85 < driver.share <= 1 + 1e-12 for driver in drivers)


def test_laws_are_tallied_apart_and_shared_draws_are_counted_once():
    campaign = design(laws=["opm", "optimal"])

    def outcome(run):
        return {"status": "passed", "dv_m_s": run.draw + 1000.0 * (run.values["law"] == "opm")}

    summary = summarise(campaign, flights(campaign, 202, outcome))
    assert [tally.case for tally in summary.cases] == [{"law": "opm"}, {"law": "optimal"}]
    assert summary.cases[1].percentiles["dv_m_s"] == {p: p for p in (0, 1, 5, 50, 95, 99, 100)}
    assert summary.cases[0].percentiles["dv_m_s"][50] == 1050
    assert summary.total.success_interval[0] == pytest.approx(0.025 ** (1 / 101))


def test_draws_that_flew_alike_get_no_interval_and_no_ranking(tmp_path):
    campaign = design(laws=["opm", "optimal"])

    def outcome(run):
        return {"status": "passed", "dv_m_s": 1.0 + (run.values["law"] == "opm"), "error_m": 3.0}

    flown = flights(campaign, 40, outcome)
    summary = summarise(campaign, flown)
    assert [tally.success_interval for tally in (summary.total, *summary.cases)] == [None] * 3
    assert [each.run.index for each in worst(flown, "dv_m_s")] == [0, 1]  # one for each law
    assert worst(flown, "error_m") == []

    write_report(tmp_path / "report.html", design(), flown[::2], summarise(design(), flown[::2]))
    assert list(Document(tmp_path / "report.html").text) == ["verdict", "dispersions"]


def test_every_failed_run_is_listed_with_its_command(tmp_path):
    campaign = design()
    flown = flights(campaign, 450, lambda run: {"status": "failed", "error_m": 1.0 + run.index})
    write_report(tmp_path / "report.html", campaign, flown, summarise(campaign, flown))
    text = Document(tmp_path / "report.html").text["worst-runs"]
    assert all(f"groundsim rerun {tmp_path} {run} " in text for run in range(450))


def test_broken_runs_count_against_success_and_come_first():
    campaign = design()
    outcomes = [
        {"status": "passed", "error_m": 1.0},
        {"status": "failed", "error_m": 90.0},
        {"status": "failed", "error_m": 2.0, "limits_broken": 1, "keep_out_violations": 1},
        {"status": "hung"},
    ]
    flown = flights(campaign, 4, lambda run: outcomes[run.index])
    total = summarise(campaign, flown).total
    assert (total.success_rate, total.runs_with_keep_out_violations) == (0.25, 1)
    assert [each.run.index for each in worst(flown, "failure")] == [3, 2, 1]


def test_the_report_takes_nothing_but_crashes_and_keeps_names_as_text(tmp_path):
    campaign = design(name="<img src=x>")
    flown = flights(campaign, 2, lambda run: {"status": "crashed", "reason": "<img src=y>"})
    write_report(tmp_path / "report.html", campaign, flown, summarise(campaign, flown))
    text = (tmp_path / "report.html").read_text("utf-8")
    assert "0 of 2 passed, 2 crashed" in text
    assert "&lt;img src=y&gt;" in text
    assert "<img src=x>" not in text
    assert "<img src=y>" not in text
