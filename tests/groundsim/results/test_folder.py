import csv
import json
import shutil

import numpy as np
import pytest

from groundsim.results import Results, folder
from groundsim.truth.fleet import Fleet
from interfaces.files import InputError
from tests.support.scenarios import NOISE, PAIR, goal, pair

HEADERS = {
    "truth.csv": "t_s,spacecraft,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s,mass_kg,drag_area_m2",
    "burns.csv": "spacecraft,start_s,duration_s,dv_r_m_s,dv_t_m_s,dv_n_m_s,propellant_kg",
    "estimates.csv": "t_s,spacecraft,a_m,e,i_deg,raan_deg,argp_deg,mean_anomaly_deg",
    "events.csv": "t_s,spacecraft,severity,name,text",
}
ODD_NAME = '=SUM(1,"../é")'


@pytest.fixture(scope="module")
def raised(fly):
    order = goal({"kind": "change", "da_km": 0.2}, spacecraft=ODD_NAME, law="ipm")
    overrides = {"spacecraft.1.name": ODD_NAME, "goal": [order], "navigation": NOISE}
    return fly(PAIR, overrides | {"duration_s": 12_345.6})


def test_a_run_with_no_goal_writes_every_file_with_its_header(fly):
    path = fly(PAIR).folder
    for name, header in HEADERS.items():
        assert (path / name).read_text().startswith(header)
    summary = json.loads((path / "summary.json").read_text())
    assert (summary["format"], summary["passed"], summary["goals"]) == (1, True, [])
    assert summary["spacecraft"]["deputy"].items() >= {"dv_m_s": 0, "mode": "standby"}.items()
    assert (path / "flight.toml").exists()
    assert (path / "recording.mcap").exists()


def test_truth_has_rows_at_zero_each_output_and_the_end_at_full_precision(raised):
    truth = raised.truth("chief")
    assert truth["t_s"].tolist() == [*range(0, 12_345, 60), 12_345.6]
    assert np.array_equal(truth["vz_m_s"], raised.states("chief", truth["t_s"])[:, 5])


def test_states_asked_one_by_one_are_the_same_and_do_not_each_fly_from_the_start(
    raised, monkeypatch
):
    flown_ns, advance = [], Fleet.advance

    def counted(fleet, times_ns, *orders):
        flown_ns.append(times_ns[-1] - fleet.time_ns)
        return advance(fleet, times_ns, *orders)

    monkeypatch.setattr(Fleet, "advance", counted)
    loaded, truth = Results.load(raised.folder), raised.truth(ODD_NAME)
    for row in np.random.default_rng(1).permutation(len(truth["t_s"]))[:50]:
        assert loaded.states(ODD_NAME, [truth["t_s"][row]])[0, 0] == truth["x_m"][row]
    assert sum(flown_ns) / 1e9 < 2 * truth["t_s"][-1]


def test_the_folder_reads_back_as_it_was_written(raised):
    loaded = Results.load(raised.folder)
    assert loaded.burns
    for part in ("scenario", "summary", "burns", "events", "plans", "modes", "goal_statuses"):
        assert getattr(loaded, part) == getattr(raised, part)
    score = loaded.goals[0]
    errors_m = loaded.errors_m(0, ODD_NAME, [0, score.judged_s])
    assert errors_m == pytest.approx([200, score.error_m], abs=1e-4)
    spent_kg = sum(burn.propellant_kg for burn in loaded.burns)
    assert loaded.truth(ODD_NAME)["mass_kg"][-1] == pytest.approx(150 - spent_kg, abs=1e-12)


@pytest.mark.parametrize("name", HEADERS)
def test_a_name_stays_text_in_a_spreadsheet(raised, name):
    with (raised.folder / name).open(encoding="utf-8", newline="") as file:
        names = {row["spacecraft"] for row in csv.DictReader(file)}
    assert names - {"chief", ""} == {f"'{ODD_NAME}"}


def test_an_earlier_run_is_replaced_whole(tmp_path):
    folder.prepare(tmp_path, pair())
    for name in ("report.html", "recording-3.mcap", ".DS_Store"):
        (tmp_path / name).touch()
    folder.prepare(tmp_path, pair())
    assert {path.name for path in tmp_path.iterdir()} == {"scenario.toml", ".DS_Store"}


@pytest.mark.parametrize(
    ("after_a_run", "name"), [(True, "notes.txt"), (False, "scenario.toml"), (False, "truth.csv")]
)
def test_a_folder_with_anything_else_is_left_alone(tmp_path, after_a_run, name):
    if after_a_run:
        folder.prepare(tmp_path, pair())
    (tmp_path / name).write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for out in (tmp_path, tmp_path / name):
        with pytest.raises(InputError, match="choose"):
            folder.prepare(out, pair())
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_loading_what_is_no_finished_run_says_so(tmp_path):
    with pytest.raises(InputError, match="finished run"):
        Results.load(tmp_path)
    (tmp_path / "summary.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="later release"):
        Results.load(tmp_path)


def test_a_folder_from_before_the_drag_area_was_written_gives_the_spheres(fly, tmp_path):
    old = shutil.copytree(fly(PAIR, {"spacecraft.0.drag_area_m2": 1.5}).folder, tmp_path / "old")
    lines = (old / "truth.csv").read_text().splitlines()
    assert lines[1].endswith(",1.5")
    (old / "truth.csv").write_text("".join(line.rpartition(",")[0] + "\n" for line in lines))
    truth = Results.load(old).truth("chief")
    assert truth["drag_area_m2"].tolist() == [1.5] * len(truth["t_s"])
