import subprocess
import sys
import tomllib

import pytest
import tomli_w

from groundsim.results import Results
from groundsim.scenario import checks
from tests.support.plugins import ROGUES, ROOT, with_laws

EXAMPLE = ROOT / "examples/own_law"
MISBEHAVING = "raises", "notfinite", "toolong", "radial", "noplan", "turncoat"
SPACING_S = 2000


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """One flight: a goal for each rogue law, one that the example refuses and one it flies."""
    folder = tmp_path_factory.mktemp("own-law")
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    laws = project["entry-points"]["orbitkeeper.laws"] | ROGUES
    tables = tomllib.loads((EXAMPLE / "raise.toml").read_text())
    (goal,) = tables["goal"]
    unfit = goal | {"target": {"kind": "change", "di_deg": 0.01}}
    goals = [*(goal | {"law": law} for law in MISBEHAVING), unfit, goal]
    tables["goal"] = [each | {"at_s": place * SPACING_S} for place, each in enumerate(goals)]
    tables["duration_s"] += tables["goal"][-1]["at_s"]
    tables["spacecraft"][0]["limits"] = {"radial_thrust": False}
    (folder / "laws.toml").write_text(tomli_w.dumps(tables))

    command = [sys.executable, "-m", "groundsim", "run", "laws.toml", "--out", "run", "--no-report"]
    flown = subprocess.run(command, cwd=folder, env=with_laws(folder, laws, EXAMPLE), timeout=900)
    assert flown.returncode == 1
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checks, "installed_laws", lambda: tuple(laws))
        return Results.load(folder / "run")


def test_a_law_from_another_package_flies_after_the_rogues(results):
    goal = results.goals[-1]
    assert goal.met, goal.reason
    assert len(results.burns) == 2
    assert goal.dv_m_s == pytest.approx(1.0553, rel=0.005)  # n·Δa/2


def test_its_refusal_reaches_the_user(results):
    goal = results.goals[-2]
    assert goal.outcome == "refused"
    assert "semi-major axis alone" in goal.reason


@pytest.mark.parametrize("law", MISBEHAVING)
def test_a_rogue_law_never_reaches_the_thrusters(results, law):
    goal = results.goals[MISBEHAVING.index(law)]
    span_ns = range(int(goal.at_s * 1e9), int((goal.at_s + SPACING_S) * 1e9))
    told = {event.name for event in results.events if event.time_ns in span_ns}
    assert (goal.met, goal.dv_m_s) == (False, 0)
    assert told & {"law-failed", "plan-failed", "goal-refused"}


def test_an_exception_in_a_law_is_named(results):
    assert any(e.name == "law-failed" and "a slip in the law" in e.text for e in results.events)
