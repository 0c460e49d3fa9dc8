"""The manual against the product."""

import math
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from interfaces.config.flight import Parameters
from interfaces.messages.event_names import EVENT_NAMES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_every_page_is_in_the_index():
    pages = [page.relative_to(ROOT / "docs").as_posix() for page in PAGES[1:]]
    assert [page for page in pages if f"]({page})" not in text_of("index.md")] == ["index.md"]


def test_every_event_is_described():
    assert [name for name in EVENT_NAMES if f"`{name}`" not in text_of("faults.md")] == []


def test_every_parameter_is_given_with_its_default():
    for name, field in Parameters.model_fields.items():
        assert f"| `{name}` | {field.default:g} |" in text_of("flight.md")


def test_the_planning_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", text_of("planning.md"), re.DOTALL)[1], {})
    costs_m_s = [float(line.split()[1]) for line in capsys.readouterr().out.splitlines()]
    assert costs_m_s == pytest.approx([7546 * 5 / 7000 / 2] * 2, rel=0.01)  # Hohmann's v·Δa/2a


def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", text_of("python.md"), re.DOTALL)[1], names := {})
    turn_m_s = 7546 * math.radians(0.0582)  # v·Δi
    assert names["results"].goals[0].dv_m_s == pytest.approx(turn_m_s, rel=0.01)


def test_the_python_reference_matches_the_docstrings():
    is_current = runpy.run_path(ROOT / "docs/api_reference.py")["page"]() == text_of("api.md")
    assert is_current, "api.md has drifted; run `python docs/api_reference.py`"


def follow(page, folder):
    """Saves the page's scenario and runs its commands. Gives what the last one printed."""
    for language, block in re.findall(r"```(toml|sh)\n(.*?)```", text_of(page), re.DOTALL):
        if language == "toml":
            with (folder / "mission.toml").open("a", encoding="utf-8") as mission:
                mission.write(f"\n{block}")
            continue
        for line in block.splitlines():
            command = [sys.executable, "-m", *shlex.split(line)]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_tutorial_works_as_it_is_written(tmp_path):
    assert "bit for bit" in follow("tutorial.md", tmp_path)
    assert (tmp_path / "runs" / "first" / "report.html").exists()


@pytest.mark.slow
def test_the_days_work_goes_as_it_is_written(tmp_path):
    follow("daily.md", tmp_path)
    first, second = ((tmp_path / day / "manoeuvres.csv").read_text() for day in ("day-1", "day-2"))
    assert first.count("\n") > 1
    assert second.startswith(first)
    assert "REF_FRAME = ITRF" in (tmp_path / "day-2" / "sat.oem").read_text()
