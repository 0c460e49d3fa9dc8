"""`groundsim run`, `list`, `show`, `check` and `test`, by their output and exit codes."""

import gc
import json
import shutil
import signal
from xml.etree import ElementTree

import pytest
import tomli_w

from groundsim.cli import main
from tests.support.scenarios import PAIR, goal

OUT_OF_REACH = goal({"kind": "change", "di_deg": 20}, law="opm")


@pytest.fixture
def groundsim(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(gc, "freeze", lambda: None)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        return stop.value.code, *capsys.readouterr()

    return call


def save(path, **keys):
    path.parent.mkdir(exist_ok=True)
    path.write_text(tomli_w.dumps(PAIR | keys))


def test_a_listed_scenario_can_be_shown_saved_and_checked(groundsim, tmp_path):
    name, description = groundsim("list")[1].splitlines()[0].split(maxsplit=1)
    text = groundsim("show", name)[1]
    assert description in text
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    code, output, _ = groundsim("check", "mine.toml")
    assert (code, output.startswith("mine.toml is valid")) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["show", "vadi-pco"], "did you mean 'vaddi-pco'"),
        (["check", "absent.toml"], "absent.toml: there is no such file"),
        (["run", "opm", "--set", "cycle_s=-1"], "cycle_s: -1 is out of range"),
        (["run", "opm", "--realtime", "0"], "real-time rate"),
        (["run", "opm", "--connect", "nonsense"], "nonsense"),
        (["run", "opm", "--set", "expect.0.event=restarted"], "cannot be judged"),
        (["test", "."], "no scenario"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(groundsim, tmp_path, arguments, words):
    code, _, errors = groundsim(*arguments)
    assert code == 2
    assert words in errors
    assert not list(tmp_path.iterdir())


def test_a_refused_goal_exits_with_1_and_a_name_is_neither_path_nor_markup(groundsim, tmp_path):
    save(tmp_path / "s.toml", name="../[/bold]", goal=[OUT_OF_REACH])
    code, output, _ = groundsim("run", "s.toml", "--seed", "5", "--no-report")
    assert code == 1
    assert "goal 1 was refused" in output
    assert "../[/bold] failed" in output
    (summary,) = (tmp_path / "runs").glob("*/summary.json")
    assert json.loads(summary.read_text())["seed"] == 5


def test_a_folder_of_scenarios_and_recordings_gives_junit_xml(groundsim, fly, tmp_path):
    cases = tmp_path / "cases"
    save(cases / "foreseen.toml", goal=[OUT_OF_REACH], expect=[{"outcome": "refused"}])
    save(cases / "close.toml", expect=[{"min_distance_m": 5000}])
    for name in ("recording.mcap", "flight.toml"):
        shutil.copy(fly(PAIR).folder / name, cases)
    assert groundsim("test", "cases")[0] == 1

    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert {case.get("name"): [part.tag for part in case] for case in suite} == {
        "close.toml": ["failure"],
        "flight.toml": ["skipped"],
        "foreseen.toml": [],
        "recording.mcap": [],
    }
    assert (suite.get("tests"), suite.get("failures")) == ("4", "1")
    assert "min_distance_m = 5000" in suite.find("testcase/failure").text


def test_a_scenario_that_cannot_be_read_is_an_error_not_a_skip(groundsim, tmp_path):
    (tmp_path / "typo.toml").write_text("duration_s = 10 s\n")
    assert groundsim("test", ".", "--junit", "x/out.xml")[0] == 2
    assert "line 1" in ElementTree.parse(tmp_path / "x/out.xml").find(".//error").text


@pytest.mark.parametrize("junit", ["case.toml", ".", "case.toml/out.xml"])
def test_junit_xml_replaces_nothing_else_and_says_so_before_any_flight(groundsim, tmp_path, junit):
    save(tmp_path / "case.toml")
    code, output, errors = groundsim("test", ".", "--junit", junit)
    assert (code, output, "--junit" in errors) == (2, "", True)
    assert (tmp_path / "case.toml").read_text() == tomli_w.dumps(PAIR)


def test_an_interrupted_run_says_where_its_results_are(groundsim, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("groundsim.run.loops.lock_step", interrupt)
    code, _, errors = groundsim("run", "opm", "--out", "cut")
    assert (code, "so far is in cut" in errors) == (130, True)
    assert not json.loads((tmp_path / "cut/summary.json").read_text())["passed"]


def test_a_doubt_about_an_input_is_said_once_and_is_in_the_report(groundsim, tmp_path):
    save(path := tmp_path / "old.toml", duration_s=60)
    path.write_bytes(b"# Caf\xe9\n" + path.read_bytes())
    code, output, errors = groundsim("run", "old.toml", "--out", "run")
    assert (code, (output + errors).count("is not UTF-8")) == (0, 1)
    assert "old.toml is not UTF-8" in (tmp_path / "run/report.html").read_text("utf-8")
