import numpy as np
import pytest

from groundsim.report.assembly import page_of
from groundsim.results import Results
from groundsim.results.burns import rows_of
from groundsim.results.kept import KeptEstimates
from groundsim.scoring.score import score
from interfaces.messages.telemetry import GoalStatus
from tests.support.bodies import CUBESAT, ScriptedFlight, cubesat, point
from tests.support.report import Document


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    (cube,) = CUBESAT["spacecraft"]
    ahead = cube | {"name": "ahead", "orbit": cube["orbit"] | {"mean_anomaly_deg": 25}}
    target = {"kind": "phasing", "spacing_deg": 30, "order": ["cube", "ahead"]}
    goal = {"spacecraft": ["cube", "ahead"], "target": target}
    limited = cube | {"limits": {"max_off_pointing": 0.3}}
    faults = [{"kind": "slew-scale", "at_s": 2500, "value": 0.5}]
    scenario = cubesat({"spacecraft": [limited, ahead], "goal": [goal], "fault": faults})
    flight = ScriptedFlight(scenario, {0: [point(500, 1364)]})
    history, log = flight.history, flight.log
    log.goals += [
        GoalStatus(time_ns=0, spacecraft=name, goal="goal-1", state="flying", target=target)
        for name in scenario.names
    ]
    summary, burns = score(scenario, history, log), rows_of(scenario, history.burns)
    path = tmp_path_factory.mktemp("bodies") / "report.html"
    page_of(Results(scenario, summary, burns, log, None, KeptEstimates(), history.legs)).write(path)
    return Document(path)


def test_the_area_and_the_time_off_pointing_are_plotted(report):
    area = report.trace("pointing", "Area that meets the air", "cube")
    assert np.interp([400, 1000, 2000], area["x"], area["y"]) == pytest.approx(
        [0.037, 0.195, 0.037]
    )
    caption = "Time off pointing in the last 24 hours"
    # From 4 s into the turn, until 2° short of the end of the turn back.
    away_s = 864 - 4 + 86 / 0.5 + (4 / 0.5 + 60) / 2
    assert report.trace("pointing", caption, "cube")["y"][-1] == pytest.approx(away_s / 864)
    assert report.trace("pointing", caption, "limit")["y"][0] == 30
    assert report.rows["pointing"][1][:3] == ["cube", "nadir", "1"]
    assert "Slew rate at 50%" in report.text["verdict"]


def test_a_group_is_plotted_against_its_slots(report):
    assert report.trace("phasing", "Ahead of cube", "ahead")["y"] == pytest.approx(25, abs=1e-3)
    assert np.nanmax(report.trace("phasing", "Ahead of cube", "slot")["y"]) == 30
    assert report.trace("phasing", "Mean height", "cube")["y"] == pytest.approx(500, abs=0.01)
