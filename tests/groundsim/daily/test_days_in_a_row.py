"""Going on from yesterday's folder."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from groundsim.daily.day import Day
from interfaces.files import InputError
from tests.support.fixes import (
    HOUR_S,
    burns_in,
    noisy,
    read_rows,
    true_states,
    utc,
    write_fixes,
    write_sheet,
)

TIMES_S = np.arange(0, 30 * HOUR_S, 60)
KEEP = """
[[goal]]
spacecraft = "sat"
target = { kind = "elements", a_km = 6992.7 }
keep = true
tolerance_m = 200
"""
SAMPLE = Path(__file__).parents[2] / "data" / "results" / "day-1"


def part(path, fixes, first_h, last_h):
    rows = slice(60 * first_h, 60 * last_h)
    return write_fixes(path, TIMES_S[rows], fixes[rows])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def body(path):
    return [line for line in path.read_text().splitlines() if "CREATION_DATE" not in line]


@pytest.mark.slow
def test_day_by_day_gives_what_one_run_gives(daily, tmp_path):
    # The first day is too short to settle on. One burn spans a day's end, and one just follows it.
    burns = [(12 * HOUR_S - 100, 200, (0, 0.02, 0)), (20 * HOUR_S - 30, 30, (0, 0.25, 0.1))]
    fixes = noisy(true_states(TIMES_S, burns))
    whole = part(tmp_path / "all.csv", fixes, 0, 30)
    once = daily("once", whole, more=KEEP, burns=[write_sheet(tmp_path / "burns.csv", burns)])

    after, assessed = None, {}
    for k, (hours, own) in enumerate(
        [((0, 2), []), ((2, 12), burns[:1]), ((10, 20), burns[:1]), ((20, 30), burns[1:])]
    ):
        files = [part(tmp_path / f"{k}-{h}.csv", fixes, h, h + 2) for h in range(*hours, 2)]
        before, sheet = after and contents(after), write_sheet(tmp_path / f"{k}.csv", own)
        today = daily(f"day-{k}", *files[::-1], more=KEEP, after=after, burns=[sheet])
        assert before == (after and contents(after))
        assessed |= {row["start_utc"]: row for row in read_rows(today / "assessment.csv")}
        after = today

    assert burns_in(once / "manoeuvres.csv")  # The second burn took it out of its box.
    for name in "sat.opm", "sat.oem", "manoeuvres.csv":
        assert body(after / name) == body(once / name)
    assert list(assessed.values()) == read_rows(once / "assessment.csv")


def test_a_day_with_no_new_fixes_repeats_the_last(daily, tmp_path):
    first = daily("first", part(tmp_path / "a.csv", noisy(true_states(TIMES_S)), 0, 9))
    (empty := tmp_path / "empty.csv").write_text("utc,x_m,y_m,z_m\n")
    for name, files in ("none", []), ("empty", [empty]), ("again", [tmp_path / "a.csv"]):
        assert body(daily(name, *files, after=first) / "sat.oem") == body(first / "sat.oem")


@pytest.mark.slow
def test_what_an_earlier_day_had_may_be_given_again(daily, tmp_path):
    old, recent = (2 * HOUR_S + 0.4, 10.2, (0, 0.100004, 0)), (12 * HOUR_S, 10, (0, 0.1, 0))
    fixes = noisy(true_states(TIMES_S, [old, recent]))

    def sheet(*burns):
        return [write_sheet(tmp_path / "burns.csv", burns)]

    mistaken = (recent[0] - 5, 10, (0, 0.09, 0))
    first = daily("first", part(tmp_path / "a.csv", fixes, 0, 14), burns=sheet(old, mistaken))
    rounded, early = (2 * HOUR_S, 10, (0, 0.1, 0)), part(tmp_path / "b.csv", fixes, 0, 2)
    out = daily("next", early, after=first, burns=sheet(rounded, recent, recent))
    assert [burn[0] for burn in burns_in(out / "assessment.csv")] == [old[0], recent[0]]
    assert read_rows(out / "assessment.csv")[0] == read_rows(first / "assessment.csv")[0]
    assert len(Day.load(out).ledger) == 2
    (warning,) = Day.load(out).findings.warnings
    assert "from 2024-03-01T00:00:00Z to 2024-03-01T01:59:00Z are left out" in warning
    with pytest.raises(InputError, match="overlap"):
        daily("two", after=first, burns=sheet(recent, (recent[0], 0, (0, 0, 0.1))))


def test_a_manual_burn_that_is_uploaded_is_not_ordered_again(daily, tmp_path):
    manual = f'[[telecommand]]\nspacecraft = "sat"\nat_s = {utc(8 * HOUR_S)}\n'
    manual += 'action = { kind = "burn", dv_rtn_m_s = [0, 0.1, 0] }\n'
    first = daily("first", part(tmp_path / "a.csv", noisy(true_states(TIMES_S)), 0, 6), more=manual)
    again = daily("again", after=first, more=manual, burns=[first / "manoeuvres.csv"])
    assert len(body(first / "manoeuvres.csv")) == 2
    assert body(again / "manoeuvres.csv") == body(first / "manoeuvres.csv")
    assert not Day.load(again).findings.alarms


@pytest.mark.slow
def test_a_changed_scenario_takes_effect(daily, tmp_path):
    fixes = noisy(true_states(TIMES_S))
    rise = KEEP.replace("6992.7", "6995")
    first = daily("first", part(tmp_path / "a.csv", fixes, 0, 9), more=rise)
    second = part(tmp_path / "b.csv", fixes, 9, 13)
    assert sum(dv[1] for *_, dv in burns_in(first / "manoeuvres.csv")) > 1

    lower = daily("lower", second, after=first, more=KEEP.replace("6992.7", "6990"))
    assert sum(dv[1] for *_, dv in burns_in(lower / "manoeuvres.csv")) < -1
    assert not burns_in(daily("no-goal", second, after=first) / "manoeuvres.csv")
    closed = f"limits = {{ no_burn_s = [[{utc(-HOUR_S)}, {utc(20 * HOUR_S)}]] }}\n"
    waits = daily("waits", second, after=first, more=closed + rise)
    assert burns_in(waits / "manoeuvres.csv")[0][0] >= 20 * HOUR_S
    with pytest.raises(InputError, match="drag_coefficient cannot change"):
        daily("other", second, after=first, more="drag_coefficient = 3\n")


def test_no_folder_is_replaced_but_an_earlier_day(daily, tmp_path):
    fixes = part(tmp_path / "a.csv", noisy(true_states(TIMES_S)), 0, 3)
    first = daily("first", fixes)
    with pytest.raises(InputError, match="yesterday's folder"):
        daily("first", fixes, after=first)
    before = contents(first)
    with pytest.raises(InputError, match="line 2: no spacecraft is named 'other'"):
        daily("first", fixes, burns=[write_sheet(tmp_path / "b.csv", [(9, 1, (0, 1, 0))], "other")])
    assert contents(first) == before
    assert contents(daily("first", fixes)).keys() == before.keys()
    (first / "mine.oem").write_text("CCSDS_OEM_VERS = 2.0")
    with pytest.raises(InputError, match=r"it holds mine\.oem"):
        daily("first", fixes)


def test_a_stored_day_of_format_1_is_gone_on_from(daily, tmp_path):
    fixes = noisy(true_states(TIMES_S, [(5 * HOUR_S, 10, (0, 0.1, 0))]))
    stored = shutil.copytree(SAMPLE, tmp_path / "stored")
    today = daily("today", part(tmp_path / "a.csv", fixes, 9, 12), after=stored)
    (entry,) = Day.load(today).ledger
    assert entry.achieved_rtn_m_s[1] == pytest.approx(0.1, abs=1e-3)
    assert not read_rows(today / "events.csv")

    text = (stored / "day.json").read_text()
    (stored / "day.json").write_text(text.replace('"format":1', '"format":2'))
    with pytest.raises(InputError, match="too new"):
        daily("later", after=stored)
