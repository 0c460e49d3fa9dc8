import pytest

from groundsim.campaign.outcome import RunOutcome
from groundsim.campaign.store import Store, read_design
from interfaces.files import InputError
from tests.support.campaigns import MASS, design, rows

HEAVIER = {"key": MASS, "uniform": [150, 200]}


def filled(folder, *runs, status="passed"):
    store = Store(folder, design(HEAVIER), 4)
    for run in runs:
        store.add(RunOutcome(run=run, status=status, dv_m_s=run / 3))
    return store


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_rows_are_in_run_order_whatever_order_they_come_in(tmp_path):
    filled(tmp_path, 2, 0)
    assert [row["run"] for row in rows(tmp_path)] == ["0"]
    assert filled(tmp_path, 1).missing() == [3]
    assert [float(row["dv_m_s"]) for row in rows(tmp_path)] == [0, 1 / 3, 2 / 3]


def test_a_journal_cut_at_any_byte_loses_only_the_runs_that_were_cut(tmp_path):
    campaign, journal = filled(tmp_path, 0, 1).design, tmp_path / "runs.jsonl"
    whole = journal.read_bytes()
    for size in range(len(whole)):
        journal.write_bytes(whole[:size])
        Store(tmp_path, campaign, 4).add(RunOutcome(run=3, status="passed"))
        kept = max(whole[:size].count(b"}") - 1, 0)
        assert Store(tmp_path, campaign, 4).missing() == [0, 1, 2][kept:]


def test_fewer_runs_lose_none_and_more_runs_extend(tmp_path):
    campaign = filled(tmp_path, 0, 1, 2, 3).design
    Store(tmp_path, campaign, 2)
    assert len(rows(tmp_path)) == 2
    assert Store(tmp_path, campaign, 6).missing() == [4, 5]


def test_broken_runs_are_flown_again_only_on_request(tmp_path):
    filled(tmp_path, 0, status="failed")
    campaign = filled(tmp_path, 1, status="hung").design
    assert Store(tmp_path, campaign, 2).missing() == []
    assert Store(tmp_path, campaign, 2, retry=True).missing() == [1]


@pytest.mark.parametrize(
    ("dispersion", "overrides", "differs_in"),
    [(HEAVIER, {"seed": 2}, "seed"), (HEAVIER | {"uniform": [150, 201]}, {}, "campaign")],
)
def test_another_campaigns_folder_is_left_alone(tmp_path, dispersion, overrides, differs_in):
    filled(tmp_path, 0)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"another campaign, which differs in {differs_in};"):
        Store(tmp_path, design(dispersion, **overrides), 4)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["runs.csv", "campaign.toml", "thesis.tex"])
def test_a_folder_of_other_files_is_left_alone(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"it holds {name}"):
        filled(tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_another_releases_campaign_goes_on_and_says_who_flew_it(tmp_path):
    filled(tmp_path)
    old = '{"format": 1, "release": "0.0.1"}\n{"run": 0, "status": "passed", "dv_m_s": 1.5}\n'
    (tmp_path / "runs.jsonl").write_text(old)
    assert filled(tmp_path).releases == ["0.0.1"]
    filled(tmp_path).add(RunOutcome(run=1, status="passed"))
    store = filled(tmp_path)
    assert [outcome.dv_m_s for outcome in store.outcomes()] == [1.5, None]
    assert len(store.releases) == 2


def test_a_later_format_is_refused(tmp_path):
    filled(tmp_path)
    (tmp_path / "runs.jsonl").write_text('{"format": 2, "release": "9.0"}\n')
    with pytest.raises(InputError, match=r"flown by Orbitkeeper 9\.0"):
        filled(tmp_path)


def test_the_folder_alone_gives_every_run(tmp_path):
    assert filled(tmp_path).design.run(77) == read_design(tmp_path).run(77)


def test_a_reason_is_never_a_formula(tmp_path):
    filled(tmp_path).add(RunOutcome(run=0, status="failed", reason='=cmd(), "x"\nmissed'))
    assert rows(tmp_path)[0]["reason"] == '\'=cmd(), "x"\nmissed'
