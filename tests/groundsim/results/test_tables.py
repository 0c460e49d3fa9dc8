"""Results as pandas tables and as a notebook's cell, with a folder and without."""

import pickle
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

from groundsim import InputError, Results
from tests.support.formation import CHIEF, DEPUTY, SCENARIO
from tests.support.scenarios import PAIR, PCO, goal

TABLES = "burns", "events", "goals", "plans", "truth", "estimates"


@pytest.fixture(scope="module")
def stored(fly):
    return Results.load(fly(SCENARIO).folder)


@pytest.fixture(scope="module")
def unwritten(fly):
    return fly(SCENARIO, out=None)


@pytest.mark.parametrize("name", TABLES)
def test_a_table_has_plain_cells_and_is_the_same_with_no_folder(stored, unwritten, name):
    table = unwritten.table(name)
    cells = table.astype(object).to_numpy()[table.notna().to_numpy()]
    assert {type(cell) for cell in cells} <= {str, int, float, bool, pd.Timestamp}
    assert {str(table[key].dt.tz) for key in table if key.endswith("utc")} == {"UTC"}
    assert not [key for key in table if key.endswith("_ns")]
    assert DEPUTY in set(table["spacecraft"])
    pd.testing.assert_frame_equal(table, stored.table(name), rtol=1e-12, atol=1e-5)


@pytest.mark.parametrize("name", ["burns", "truth", "estimates"])
def test_a_table_holds_the_numbers_of_its_file(stored, unwritten, name):
    numbers = pd.read_csv(stored.folder / f"{name}.csv").select_dtypes("number").dropna(axis=1)
    assert len(numbers) >= 2
    np.testing.assert_allclose(unwritten.table(name)[numbers.columns], numbers, atol=1e-5)


def test_an_events_figures_are_columns(unwritten):
    events, burns = unwritten.table("events", DEPUTY), unwritten.table("burns")
    began = events[events["name"] == "burn-started"]
    assert began["order"].tolist() == burns["order"].tolist()
    assert began["start_utc"].tolist() == burns["start_utc"].tolist()
    assert set(unwritten.table("truth", CHIEF)["spacecraft"]) == {CHIEF}


def test_a_group_has_a_row_for_each_member(fly):
    other = PAIR["spacecraft"][1] | {"name": "other", "orbit": PCO | {"phase_deg": 180}}
    group = goal({"kind": "change", "da_km": 0.1}, spacecraft=["deputy", "other"], law="ipm")
    fleet = [*PAIR["spacecraft"], other]
    results = fly(PAIR, {"spacecraft": fleet, "goal": [group], "duration_s": 9000}, out=None)
    goals = results.table("goals").set_index(["goal", "spacecraft"])
    hohmann_m_s = pytest.approx(7493 * 0.1 / 7100 / 2, rel=0.02)
    assert goals["dv_m_s"].to_dict() == {("goal-1", n): hohmann_m_s for n in ("deputy", "other")}


def test_dates_count_the_leap_second_and_empty_tables_keep_their_columns(fly, unwritten):
    epoch = pd.Timestamp("2017-01-01T08:59:00+09:00").to_pydatetime()
    results = fly(PAIR, {"epoch": epoch, "duration_s": 150}, out=None)
    assert results.table("truth", "chief")["utc"].dt.strftime("%d %X").tolist() == [
        *("31 23:59:00", "01 00:00:00"),  # The second is 23:59:60.
        *("01 00:00:59", "01 00:01:29"),
    ]
    for name in ("burns", "events", "goals", "plans"):
        assert results.table(name).empty
        assert list(results.table(name)) == list(unwritten.table(name))


@pytest.mark.parametrize(
    ("call", "meant"),
    [
        (lambda r: r.table("burn"), "burns"),
        (lambda r: r.table("truth", "depty"), "deputy"),
        (lambda r: r.truth("Deputy"), "deputy"),
        (lambda r: r.truth("deputy")["mass"], "mass_kg"),
        (lambda r: r.estimates("cheif"), "chief"),
        (lambda r: r.states("depty", [0]), "deputy"),
        (lambda r: r.mean_orbits("depty", [0]), "deputy"),
        (lambda r: r.spacecraft["depty"], "deputy"),
    ],
)
def test_a_mistyped_name_says_what_is_meant(fly, call, meant):
    with pytest.raises(InputError, match=f"^no .* did you mean '{meant}'") as caught:
        call(fly(PAIR, out=None))
    assert isinstance(caught.value, KeyError)


def test_a_spacecraft_that_is_not_in_a_goal_is_told_so(unwritten):
    with pytest.raises(InputError, match="no spacecraft of goal-1"):
        unwritten.errors_m(0, CHIEF, [9000])


def test_without_pandas_the_extra_is_named(unwritten, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"pip install 'orbitkeeper\[pandas\]'"):
        unwritten.table("burns")


def test_results_can_be_sent_back_from_a_worker(unwritten):
    for name in TABLES:
        table = unwritten.table(name)
        assert pickle.loads(pickle.dumps(unwritten)).table(name).equals(table)


class Tags(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.found = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


def test_a_cell_shows_the_whole_report_in_a_sandbox_and_names_stay_text(stored, unwritten):
    (caption, _), (frame, attributes) = Tags(unwritten._repr_html_()).found
    assert (caption, frame) == ("p", "iframe")
    assert "allow-same-origin" not in attributes["sandbox"]
    inside = Tags(attributes["srcdoc"]).found
    assert not [tag for tag, keys in inside if tag == "img" or "src" in keys]
    assert [tag for tag, _ in inside].count("figure") > 20
    of_the_folder = Tags(Tags(stored._repr_html_()).found[1][1]["srcdoc"]).found
    assert [tag for tag, _ in inside] == [tag for tag, _ in of_the_folder]
