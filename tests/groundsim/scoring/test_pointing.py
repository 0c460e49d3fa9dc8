import numpy as np
import pytest

from groundsim.results import Results, folder
from groundsim.results.burns import rows_of
from groundsim.results.writer import ResultWriter
from groundsim.scoring.pointing import OffPointing
from groundsim.scoring.score import score
from groundsim.scoring.spiral import spiral_dv_m_s
from groundsim.scoring.truth_metrics import TruthMetrics
from interfaces.messages.attitude import Withdraw
from interfaces.messages.thrusters import Cancel
from tests.support.bodies import NADIR, ScriptedFlight, cubesat, fire, point, rotation

DAY_S = 86400


def judged(script, overrides=None):
    scenario = cubesat(overrides)
    flight = ScriptedFlight(scenario, script, most_cycles=10_000)
    return score(scenario, flight.history, flight.log)


def broken(summary):
    return [(each.limit, round(each.t_s)) for each in summary.broken_limits]


def test_time_away_is_what_sampling_the_attitude_shows():
    script = {0: [point(50, 400, 40), point(400, 900, -170, 2), point(1500, 1900, 1.5, 3)]}
    scenario = cubesat()
    history = ScriptedFlight(scenario, script | {2000: [point(0, 9000, 30, 4)]}).history
    sampled = history.states(0, np.arange(30_000) * 10**8, with_attitude=True)[:, 7:11]
    away_s = 0.1 * (np.degrees((NADIR.inv() * rotation(sampled)).magnitude()) > 2).sum()
    away = OffPointing(scenario.spacecraft[0].body, history.legs[0], history.end_ns)
    assert away.worst()[0] * DAY_S == pytest.approx(away_s, abs=0.5)


@pytest.mark.parametrize(("limit", "breaches"), [(0.3, ["off-pointing"]), (0.41, [])])
def test_the_limit_holds_for_any_day_and_not_only_from_midnight(limit, breaches):
    keys = {"duration_s": 2 * DAY_S, "cycle_s": 600, "output_s": 3600}
    keys["spacecraft.0.limits.max_off_pointing"] = limit
    summary = judged({0: [point(0.8 * DAY_S, 1.2 * DAY_S)]}, keys)
    assert summary.spacecraft["cube"].off_pointing == pytest.approx(0.4 + 200 / DAY_S, abs=1e-4)
    assert [each.limit for each in summary.broken_limits] == breaches
    assert summary.passed == (not breaches)


LOST = {0: [point(0, 2000), fire(300, 600)], 400: [Withdraw(spacecraft="cube", id=1)]}


@pytest.mark.parametrize(
    ("script", "overrides", "breaches"),
    [
        ({0: [point(0, 2000), fire(240, 600)]}, {}, []),
        ({0: [point(0, 2000), fire(240, 600)]}, {"spacecraft.0.errors.misalignment_deg": 9}, []),
        ({0: [point(0, 2000), fire(150, 600)]}, {}, [("not-pointed", 150)]),
        ({0: [fire(0, 5)]}, {}, [("not-pointed", 0)]),
        (LOST, {}, [("not-pointed", 440)]),
        (LOST | {420: [Cancel(spacecraft="cube", id=1)]}, {}, []),
        (LOST, {"fault": [{"kind": "link-loss", "at_s": 410, "duration_s": 600}]}, []),
    ],
)
def test_a_burn_must_start_pointed_and_stop_soon_after_pointing_is_lost(
    script, overrides, breaches
):
    assert broken(judged(script, overrides)) == breaches


def test_a_folder_gives_back_the_attitude_and_the_path_that_it_caused(tmp_path):
    air = {"density_kg_m3": 1e-11, "altitude_km": 500, "scale_height_km": 60}
    scenario = cubesat({"environment.atmosphere": air, "spacecraft.0.body.pointing": "sun"})
    flight = ScriptedFlight(scenario, LOST | {1000: [point(0, 2500, number=2)]})
    folder.prepare(tmp_path, scenario)
    with ResultWriter(tmp_path, scenario.names) as writer:
        writer.write_log(rows_of(scenario, flight.history.burns), flight.log)
        writer.write_attitudes(flight.history.legs)
        writer.finish(score(scenario, flight.history, flight.log, on_rows=writer.add_truth))
    results = Results.load(tmp_path)
    assert results.states("cube", [3000])[0] == pytest.approx(flight.states[3000], abs=1e-5)
    assert results.attitudes("cube", [1100])[0] == pytest.approx(flight.attitudes[1100])
    assert results.truth("cube")["drag_area_m2"][30] == pytest.approx(0.195, rel=1e-3)


def test_a_spirals_need_has_the_drag_of_the_attitude_that_it_was_flown_in():
    air = {"density_kg_m3": 1e-11, "altitude_km": 500, "scale_height_km": 60}
    scenario = cubesat({"environment.atmosphere": air, "duration_s": 150_000, "cycle_s": 600})
    history = ScriptedFlight(scenario, {0: [point(0, 150_000), fire(600, 149_000)]}).history
    need_m_s = spiral_dv_m_s(TruthMetrics(scenario, history), "cube", 0, history.end_ns)
    assert need_m_s == pytest.approx(0.001 / 5 * 149_000, rel=0.005)  # Drag is a ninth of that.
